//! Room for recursion over trees, whatever the caller's stack.
//!
//! Trees live in arenas, so dropping one never recurses, and chains of operators, `else if`s,
//! statements and declarations are lists. What recursion is left follows nesting, and every cycle of
//! it passes through [`with_room`].

/// More than any stretch between two calls of [`with_room`] uses, even without optimization.
const RED_ZONE_BYTES: usize = 192 << 10;
const SEGMENT_BYTES: usize = 8 << 20;

/// Runs `step`, on a new stack segment if this one is nearly full.
#[inline]
pub(crate) fn with_room<T>(step: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(RED_ZONE_BYTES, SEGMENT_BYTES, step)
}
