/* The C half of shout.tig. */
#include <ctype.h>

#include "tiger.h"

const tiger_string *shout(const tiger_string *text) {
  tiger_string *loud = tiger_string_allocate(text->length);
  for (tiger_int i = 0; i < text->length; i++) loud->bytes[i] = (char)toupper((unsigned char)text->bytes[i]);
  return loud;
}
