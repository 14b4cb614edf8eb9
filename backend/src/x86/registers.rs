//! The registers and the calling convention.
//!
//! Calls follow System V, except that calls between Tiger functions pass two more arguments in `r10` and
//! `r11`, and the rest in [`Symbol::ExtraArguments`](crate::mir::Symbol::ExtraArguments).
//!
//! A Tiger function that may collect saves no register: its callers keep their references in the frame anyway.

use iced_x86::Register;

use crate::mir::{PReg, RegSet, Registers};

pub(crate) const RAX: PReg = PReg(0);
pub(crate) const RCX: PReg = PReg(1);
pub(crate) const RDX: PReg = PReg(2);
const RBX: PReg = PReg(3);
const RBP: PReg = PReg(5);
pub(crate) const RSI: PReg = PReg(6);
pub(crate) const RDI: PReg = PReg(7);
const R8: PReg = PReg(8);
const R9: PReg = PReg(9);
const R10: PReg = PReg(10);
pub(crate) const R11: PReg = PReg(11);
const R12: PReg = PReg(12);
const R13: PReg = PReg(13);
const R14: PReg = PReg(14);
const R15: PReg = PReg(15);
const FIRST_VECTOR: u8 = 16;
/// Never allocated: two-address vector code needs it when a result lands on its right operand.
pub(crate) const VECTOR_SCRATCH: PReg = PReg(31);

pub(crate) const ARGUMENTS: &[PReg] = &[RDI, RSI, RDX, RCX, R8, R9, R10, R11];
/// How many of those C uses.
pub(crate) const C_ARGUMENTS: usize = 6;
const CALLEE_SAVED: RegSet = RegSet::of(&[RBX, RBP, R12, R13, R14, R15]);
pub(crate) const CALLER_SAVED: RegSet = RegSet(!CALLEE_SAVED.0);
pub(crate) const EVERY: RegSet = RegSet(u32::MAX);
pub(crate) const VECTORS: RegSet = RegSet(u32::MAX << FIRST_VECTOR);

/// A select has four operands.
const FEWEST: usize = 4;
/// The order in which registers are granted under a limit, so that a few still include each kind.
const GRANTED: [PReg; 15] = [RDI, RBX, RSI, RAX, RBP, RDX, RCX, R12, R8, R9, R13, R10, R11, R14, R15];
/// Caller-saved ones first; of those, the ones that few instructions overwrite come last, for long ranges.
const PREFERRED: [PReg; 15] = [RAX, RCX, RDX, RSI, RDI, R8, R9, R10, R11, RBX, RBP, R14, R15, R12, R13];

const NAMES: &[&str] = &[
    "rax", "rcx", "rdx", "rbx", "rsp", "rbp", "rsi", "rdi", "r8", "r9", "r10", "r11", "r12", "r13", "r14",
    "r15", "xmm0", "xmm1", "xmm2", "xmm3", "xmm4", "xmm5", "xmm6", "xmm7", "xmm8", "xmm9", "xmm10", "xmm11",
    "xmm12", "xmm13", "xmm14", "xmm15",
];

/// The registers to allocate: all of them, or as near to `limit` in each class as instructions allow.
pub(crate) fn allocatable(limit: Option<usize>) -> Registers {
    let count = limit.unwrap_or(GRANTED.len()).clamp(FEWEST, GRANTED.len());
    let general = PREFERRED.into_iter().filter(|register| GRANTED[..count].contains(register)).collect();
    let vector = (FIRST_VECTOR..).map(PReg).take(count).collect();
    Registers::new([general, vector], CALLEE_SAVED, NAMES)
}

pub(crate) fn qword(register: PReg) -> Register {
    Register::RAX + u32::from(register.0)
}

pub(crate) fn dword(register: Register) -> Register {
    Register::EAX + (register as u32 - Register::RAX as u32)
}

pub(crate) fn word(register: Register) -> Register {
    Register::AX + (register as u32 - Register::RAX as u32)
}

pub(crate) fn byte(register: Register) -> Register {
    let number = register as u32 - Register::RAX as u32;
    // The four high-byte registers sit between `bl` and `spl`.
    Register::AL + if number < 4 { number } else { number + 4 }
}

pub(crate) fn vector(register: PReg, lanes: u8) -> Register {
    let first = match lanes {
        2 => Register::XMM0,
        4 => Register::YMM0,
        _ => Register::ZMM0,
    };
    first + u32::from(register.0 - FIRST_VECTOR)
}

/// The number that DWARF gives a general register.
pub(crate) fn dwarf_number(register: PReg) -> u16 {
    [0, 2, 1, 3, 7, 6, 4, 5].get(usize::from(register.0)).copied().unwrap_or(register.0.into())
}
