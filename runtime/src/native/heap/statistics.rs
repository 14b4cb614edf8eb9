//! The counts that `TIGER_GC_STATS` reports at exit.

use crate::native::global::Global;
use crate::native::system;
use crate::native::text::{Piece, report};

#[derive(Clone, Copy)]
pub(super) struct Statistics {
    pub(super) enabled: bool,
    pub(super) minor_collections: usize,
    pub(super) major_collections: usize,
    pub(super) allocated_bytes: usize,
    pub(super) promoted_bytes: usize,
    /// The most that any collection found alive.
    pub(super) peak_live_bytes: usize,
    pub(super) peak_heap_bytes: usize,
    pub(super) minor_microseconds: usize,
    pub(super) major_microseconds: usize,
    pub(super) widenings: usize,
}

static STATISTICS: Global<Statistics> = Global::new(Statistics {
    enabled: false,
    minor_collections: 0,
    major_collections: 0,
    allocated_bytes: 0,
    promoted_bytes: 0,
    peak_live_bytes: 0,
    peak_heap_bytes: 0,
    minor_microseconds: 0,
    major_microseconds: 0,
    widenings: 0,
});

pub(super) fn enable() {
    STATISTICS.set(Statistics { enabled: true, ..STATISTICS.get() });
}

/// Changes the counts, if they are wanted.
#[inline(always)]
pub(super) fn record(change: impl FnOnce(&mut Statistics)) {
    let mut statistics = STATISTICS.get();
    if statistics.enabled {
        change(&mut statistics);
        STATISTICS.set(statistics);
    }
}

/// Processor time in microseconds; 0, sparing the system call, if no one will see it.
pub(super) fn now() -> usize {
    if STATISTICS.get().enabled { system::processor_microseconds() } else { 0 }
}

/// `young_bytes` have been allocated since the last collection.
pub(super) fn print(young_bytes: usize) {
    let counts = STATISTICS.get();
    if !counts.enabled {
        return;
    }
    let line = |name: &str, value: usize| report(&[&"gc: " as &dyn Piece, &name, &": ", &value]);
    line("minor collections", counts.minor_collections);
    line("major collections", counts.major_collections);
    line("allocated bytes", counts.allocated_bytes + young_bytes);
    line("promoted bytes", counts.promoted_bytes);
    line("peak live bytes", counts.peak_live_bytes);
    line("peak heap bytes", counts.peak_heap_bytes.max(young_bytes));
    line("minor microseconds", counts.minor_microseconds);
    line("major microseconds", counts.major_microseconds);
    line("widenings", counts.widenings);
}
