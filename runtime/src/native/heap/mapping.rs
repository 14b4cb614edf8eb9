//! Finds the addresses for a heap: one range for old and large objects, and one for the nursery, far above it.

use super::LARGE_OBJECT_BYTES;
use super::object::CACHE_LINE;
use super::policy::MAX_NURSERY;
use crate::abi::GENERATION_GAP;
use crate::native::system::{self, HUGE_PAGE, PAGE};
use crate::native::{exit, program};
use core::ops::Range;

/// Addresses cost nothing, up to about this many: valgrind has few more to give.
const AMPLE_ADDRESSES: usize = 32 << 30;
const FEWEST_ADDRESSES: usize = 4 * HUGE_PAGE;
/// Where a compact heap may start: above the executable, or else above valgrind too.
const COMPACT_STARTS: [usize; 2] = [0x1000_0000, 0x6000_0000];
/// The addresses above are left unmapped, so that a poisoned reference faults.
const COMPACT_END: usize = 0xffe0_0000;

/// What the user and the system allow, and what the program needs at least.
#[derive(Clone, Copy)]
pub(super) struct Allowance {
    pub(super) limit: usize,
    pub(super) address_space: usize,
    /// The most that one allocation takes of the nursery.
    pub(super) largest_young: usize,
}

/// A heap's addresses.
#[derive(Clone)]
pub(super) struct Mapping {
    pub(super) mature: Range<usize>,
    pub(super) young: Range<usize>,
}

impl Allowance {
    pub(super) fn new(limit: usize, address_space: usize) -> Self {
        let largest_inline = program::safepoints().iter().map(|safepoint| safepoint.allocation_bytes).max();
        let largest_young = (largest_inline.unwrap_or(0) as usize).max(LARGE_OBJECT_BYTES + CACHE_LINE);
        Self { limit, address_space, largest_young }
    }

    fn mature_addresses(self) -> usize {
        // Large objects never move, so the gaps between them need addresses too.
        let with_gaps = (2 * self.limit).max(self.limit.saturating_mul(16).min(AMPLE_ADDRESSES));
        (with_gaps + 2 * self.largest_young + 8 * HUGE_PAGE).next_multiple_of(HUGE_PAGE)
    }

    fn young_addresses(self) -> usize {
        let most = MAX_NURSERY.min(self.limit / 16).min(self.address_space / 16).max(self.largest_young);
        // A large nursery gets room to end on a huge page.
        (most + 2 * CACHE_LINE).next_multiple_of(PAGE) + if most >= MAX_NURSERY { HUGE_PAGE } else { 0 }
    }

    /// Reserves room for the limit, or for as much as the system allows.
    pub(super) fn map_wide(self) -> Mapping {
        let young = self.young_addresses();
        let mut bytes = self.mature_addresses().min(self.address_space.saturating_sub(young));
        while bytes >= FEWEST_ADDRESSES + 2 * self.largest_young {
            bytes = bytes / PAGE * PAGE;
            if let Some(mapping) = Mapping::together(bytes, young).or_else(|| Mapping::apart(bytes, young)) {
                return mapping;
            }
            bytes /= 2;
        }
        exit::refuse_to_start(&[&"out of memory: cannot reserve a heap"])
    }

    /// Reserves room below 4 GB, if the literals are there too and a wide heap could be mapped beside it.
    pub(super) fn map_compact(self) -> Option<Mapping> {
        let (bytes, young) = (self.mature_addresses(), COMPACT_END - self.young_addresses()..COMPACT_END);
        let least_wide = bytes.min(self.limit / 3 * 4 + 8 * HUGE_PAGE);
        let is_possible = |start: &usize| {
            program::global_roots().end < *start
                && least_wide + 2 * young.len() + bytes.min(COMPACT_END) <= self.address_space
        };
        COMPACT_STARTS.into_iter().filter(is_possible).find_map(|start| {
            let mature = start..(start + bytes).min(young.start - GENERATION_GAP);
            Mapping::beside(mature, system::map_at(young.start, young.len()).map(|_| young.clone())?)
        })
    }
}

impl Mapping {
    /// Maps the gap too, for a moment.
    fn together(mature_bytes: usize, young_bytes: usize) -> Option<Self> {
        let start = system::map(mature_bytes + GENERATION_GAP + young_bytes)?;
        let (gap, young) = (start + mature_bytes, start + mature_bytes + GENERATION_GAP);
        // SAFETY: the pages are new.
        unsafe { system::unmap(gap, GENERATION_GAP) };
        Some(Self { mature: start..gap, young: young..young + young_bytes })
    }

    /// For when addresses are rationed. The kernel hands them out from the top, so those further down are free.
    fn apart(mature_bytes: usize, young_bytes: usize) -> Option<Self> {
        let young = system::map(young_bytes)?;
        let start = (young / 2).saturating_sub(GENERATION_GAP + mature_bytes) / HUGE_PAGE * HUGE_PAGE;
        Self::beside(start..start + mature_bytes, young..young + young_bytes)
    }

    /// Maps the mature range for a young one that is mapped, or else gives that back.
    fn beside(mature: Range<usize>, young: Range<usize>) -> Option<Self> {
        if mature.start > 0 && system::map_at(mature.start, mature.len()).is_some() {
            return Some(Self { mature, young });
        }
        // SAFETY: the pages are new.
        unsafe { system::unmap(young.start, young.len()) };
        None
    }

    pub(super) fn bytes(&self) -> usize {
        self.mature.len() + self.young.len()
    }

    /// Where the nursery ends: on a huge page, if that leaves it this many bytes.
    pub(super) fn young_end(&self, bytes: usize) -> usize {
        let aligned = self.young.end / HUGE_PAGE * HUGE_PAGE;
        // Copying reads a little past an object's end.
        (if aligned >= self.young.start + bytes + 2 * CACHE_LINE { aligned } else { self.young.end })
            - CACHE_LINE
    }

    /// # Safety
    /// The heap is not used again.
    pub(super) unsafe fn release(self) {
        [self.mature, self.young].iter().for_each(|range| system::unmap(range.start, range.len()));
    }
}
