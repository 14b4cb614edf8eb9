//! Finds the addresses for a heap.

use super::LARGE_OBJECT_BYTES;
use super::object::CACHE_LINE;
use crate::native::system::{self, HUGE_PAGE};
use crate::native::{exit, program};
use core::ops::Range;

/// Addresses cost nothing, up to about this many: valgrind has few more to give.
const AMPLE_ADDRESSES: usize = 32 << 30;
/// Where a compact heap may start: above the executable, or else above valgrind too.
const COMPACT_STARTS: [usize; 2] = [0x1000_0000, 0x6000_0000];
/// The addresses above are left unmapped, so that a poisoned reference faults.
const COMPACT_END: usize = 0xffe0_0000;

/// What the user and the system allow.
#[derive(Clone, Copy)]
pub(super) struct Allowance {
    pub(super) limit: usize,
    pub(super) address_space: usize,
}

/// The most that one allocation takes of the nursery.
pub(super) fn largest_young() -> usize {
    let largest_inline = program::safepoints().iter().map(|safepoint| safepoint.allocation_bytes).max();
    (largest_inline.unwrap_or(0) as usize).max(LARGE_OBJECT_BYTES + CACHE_LINE)
}

impl Allowance {
    fn wanted_addresses(self) -> usize {
        // Large objects never move, so the gaps between them need addresses too.
        let with_gaps = (2 * self.limit).max(self.limit.saturating_mul(16).min(AMPLE_ADDRESSES));
        with_gaps + 3 * largest_young() + 8 * HUGE_PAGE
    }

    /// Reserves room for the limit, or for as much as the system allows.
    pub(super) fn map_wide(self) -> Range<usize> {
        let mut bytes = self.wanted_addresses().min(self.address_space);
        loop {
            if bytes < 3 * largest_young() + 6 * HUGE_PAGE {
                exit::refuse_to_start(&[&"out of memory: cannot reserve a heap"]);
            }
            match system::map(bytes) {
                Some(start) => return start..start + bytes,
                None => bytes /= 2,
            }
        }
    }

    /// Reserves room below 4 GB, if the literals are there too and a wide heap could be mapped beside it.
    pub(super) fn map_compact(self) -> Option<Range<usize>> {
        let bytes = self.wanted_addresses();
        let is_possible = |start: &usize| {
            program::global_roots().end < *start && bytes + bytes.min(COMPACT_END) <= self.address_space
        };
        COMPACT_STARTS.into_iter().filter(is_possible).find_map(|start| {
            let bytes = bytes.min(COMPACT_END - start);
            system::map_at(start, bytes).map(|start| start..start + bytes)
        })
    }
}
