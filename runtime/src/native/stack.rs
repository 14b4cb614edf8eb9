//! The Tiger stack, and the signal handler that turns running off its end into a message.
//!
//! One mapping holds, from low to high: the signal stack, the guard, and the stack proper.

use super::global::Global;
use super::system::{self, HUGE_PAGE, PAGE, Signal, SignalInformation};
use super::text::Size;
use super::{exit, io};
use crate::abi::STACK_GUARD_BYTES;

const SIGNAL_STACK_BYTES: usize = 256 << 10;
/// Added to the limit, for the runtime's own frames.
const RUNTIME_BYTES: usize = 32 << 10;
/// Most programs stay within this much stack, and should not pay for clearing a huge page.
const SMALL_PAGE_BYTES: usize = 256 << 10;

static GUARD_START: Global<usize> = Global::new(0);
static LIMIT: Global<usize> = Global::new(0);

/// Maps a stack of `limit` bytes, and returns its top.
pub(super) fn create(limit: usize) -> usize {
    let stack_bytes = limit.next_multiple_of(PAGE) + RUNTIME_BYTES;
    let refuse = || -> ! {
        exit::refuse_to_start(&[
            &"out of memory: cannot reserve a stack of ",
            &Size(limit),
            &" (TIGER_STACK_LIMIT)",
        ])
    };
    let start = system::map(SIGNAL_STACK_BYTES + STACK_GUARD_BYTES + stack_bytes).unwrap_or_else(|| refuse());
    let guard = start + SIGNAL_STACK_BYTES;
    let bottom = guard + STACK_GUARD_BYTES;
    // SAFETY: both ranges are parts of the new mapping.
    unsafe {
        system::forbid(guard, STACK_GUARD_BYTES).unwrap_or_else(|_| refuse());
        system::set_signal_stack(start, SIGNAL_STACK_BYTES);
    }
    if stack_bytes > 2 * HUGE_PAGE {
        system::prefer_huge_pages(bottom, stack_bytes - SMALL_PAGE_BYTES);
    }
    GUARD_START.set(guard);
    LIMIT.set(limit);
    for signal in [Signal::Illegal, Signal::Bus, Signal::Arithmetic, Signal::Segmentation] {
        system::handle(signal, on_crash);
    }
    bottom + stack_bytes
}

extern "C" fn on_crash(signal: u32, information: &SignalInformation) {
    if information.address.wrapping_sub(GUARD_START.get()) < STACK_GUARD_BYTES {
        exit::fail(&[&"stack overflow: the limit is ", &Size(LIMIT.get()), &" (TIGER_STACK_LIMIT)"]);
    }
    // Unchecked or foreign code went wrong. Keep what was printed, and crash as it would have.
    _ = io::try_flush();
    system::raise_unhandled(signal);
}
