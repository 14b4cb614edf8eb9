//! Refuses to run code on a processor that lacks its instructions.
//!
//! The levels are those of the System V x86-64 psABI, "Micro-Architecture Levels".

use super::exit;
use core::arch::x86_64::{__cpuid, __cpuid_count, _xgetbv};

/// The bits that a level needs in CPUID's three feature words and in XCR0.
struct Features {
    basic: u32,
    structured: u32,
    extended: u32,
    saved_state: u32,
}

const OS_SAVES_STATE: u32 = 1 << 27;

/// Levels 2, 3 and 4.
const LEVELS: [Features; 3] = [
    // SSE3, SSSE3, CMPXCHG16B, SSE4.1, SSE4.2, POPCNT; LAHF.
    Features {
        basic: 1 | 1 << 9 | 1 << 13 | 1 << 19 | 1 << 20 | 1 << 23,
        structured: 0,
        extended: 1,
        saved_state: 0,
    },
    // FMA, MOVBE, AVX, F16C; BMI1, AVX2, BMI2; LZCNT; the XMM and YMM registers.
    Features {
        basic: 1 << 12 | 1 << 22 | 1 << 28 | 1 << 29,
        structured: 1 << 3 | 1 << 5 | 1 << 8,
        extended: 1 << 5,
        saved_state: 0b110,
    },
    // AVX-512 F, DQ, CD, BW and VL; the mask and ZMM registers.
    Features {
        basic: 0,
        structured: 1 << 16 | 1 << 17 | 1 << 28 | 1 << 30 | 1 << 31,
        extended: 0,
        saved_state: 0b1110_0000,
    },
];

fn supported_level() -> u32 {
    let basic = __cpuid(1).ecx;
    let structured = if __cpuid(0).eax >= 7 { __cpuid_count(7, 0).ebx } else { 0 };
    let extended = __cpuid(0x8000_0001).ecx;
    // SAFETY: this feature bit says that the instruction is there.
    let saved_state = if basic & OS_SAVES_STATE != 0 { unsafe { _xgetbv(0) as u32 } } else { 0 };
    let has_all = |needed: &&Features| {
        needed.basic & !basic == 0
            && needed.structured & !structured == 0
            && needed.extended & !extended == 0
            && needed.saved_state & !saved_state == 0
    };
    1 + LEVELS.iter().take_while(has_all).count() as u32
}

pub(super) fn require_level(needed: u32) {
    // CPUID is slow under a hypervisor, so plain x86-64 code does not ask.
    let supported = if needed > 1 { supported_level() } else { 1 };
    if supported < needed {
        exit::refuse_to_start(&[
            &"this program was compiled for x86-64-v",
            &needed,
            &", but this CPU supports only level ",
            &supported,
            &"; compile it again with a lower -march",
        ]);
    }
}
