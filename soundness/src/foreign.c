/* The C functions that mutants call. `foreign.rs` gives each a twin in IR, for the interpreter. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tiger.h"

/* Takes all that the calling convention allows, and demands all that it promises. */
static void __attribute__((noinline)) use_convention(void) {
  if ((uintptr_t)__builtin_frame_address(0) % 16 != 0) abort();
  __asm__ volatile(
      ".irp r, rax, rcx, rdx, rsi, rdi, r8, r9, r10, r11\n mov $-77, %%\\r\n .endr\n"
      ".irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15\n pcmpeqd %%xmm\\n, %%xmm\\n\n .endr"
      :
      :
      : "rax", "rcx", "rdx", "rsi", "rdi", "r8", "r9", "r10", "r11", "xmm0", "xmm1", "xmm2", "xmm3", "xmm4", "xmm5",
        "xmm6", "xmm7", "xmm8", "xmm9", "xmm10", "xmm11", "xmm12", "xmm13", "xmm14", "xmm15");
}

/* Two of its arguments come on the stack. */
tiger_int foreign_mix(uint64_t a, uint64_t b, uint64_t c, uint64_t d, uint64_t e, uint64_t f, uint64_t g, uint64_t h) {
  use_convention();
  return ((((((a * 31 + b) * 31 + c) * 31 + d) * 31 + e) * 31 + f) * 31 + g) * 31 + h;
}

const tiger_string *foreign_join(const tiger_string *first, const tiger_string *second) {
  use_convention();
  tiger_string *joined = tiger_string_allocate(first->length + second->length);
  memcpy(joined->bytes, first->bytes, first->length);
  memcpy(joined->bytes + first->length, second->bytes, second->length);
  return joined;
}

void foreign_print(tiger_int number) {
  use_convention();
  printf("%" PRId64, number);
}
