//! The three spaces, and the order of the steps in allocating and collecting.
//!
//! One mapping holds them all. Only the pages in use are resident.
//! ```text
//! | side tables | old space -->      <-- large objects | <-- nursery |
//!               heap start                             young start
//! ```
//! Between the old space and the large objects there is always room to promote a full nursery.
//!
//! The *area* that the program allocates from is normally in the nursery. While pretenuring it is a piece
//! of the old space instead; the nursery is then empty, so no store needs remembering. The barrier still
//! remembers string literals where the executable lies above the heap.

use super::large::{Allocation, LargeSpace};
use super::object::{CACHE_LINE, POISON};
use super::policy::Policy;
use super::remembered::{BLOCK_BYTES, SideTables, TABLES};
use super::roots::Caller;
use super::{AREA_END, HEAP_LIMIT, HEAP_TOP, LARGE_OBJECT_BYTES, YOUNG_START};
use super::{compact, marks, minor, out_of_memory, remembered, statistics};
use crate::abi::{DATA_OFFSET, WORD};
use crate::native::memory::fill_words;
use crate::native::settings::Settings;
use crate::native::system::{self, HUGE_PAGE, PAGE};
use crate::native::vector::Vector;
use crate::native::{exit, program};

/// Addresses cost nothing, up to about this many: valgrind has few more to give.
const AMPLE_ADDRESSES: usize = 32 << 30;

pub(super) struct Heap {
    old_start: usize,
    old_end: usize,
    /// The old space's pages up to here may be resident.
    old_high_water: usize,
    large: LargeSpace,
    /// The end of the addresses set aside for the nursery.
    nursery_ceiling: usize,
    /// The area is full when allocation would pass this address.
    area_floor: usize,
    policy: Policy,
    /// The collectors' lists of work, kept to spare mapping them again.
    work_list: Vector<usize>,
    array_list: Vector<marks::Slots>,
    /// Set when foreign code, which must not collect, found the nursery full.
    pub(super) collection_put_off: bool,
}

impl Heap {
    pub(super) const fn unmapped() -> Self {
        Self {
            old_start: 0,
            old_end: 0,
            old_high_water: 0,
            large: LargeSpace::new(0),
            nursery_ceiling: 0,
            area_floor: 0,
            policy: Policy::new(0, 0, 0),
            work_list: Vector::new(),
            array_list: Vector::new(),
            collection_put_off: false,
        }
    }

    /// Reserves room for `limit` bytes, or for as many as `address_space` and the system allow.
    /// Returns the limit that holds.
    pub(super) fn map(&mut self, limit: usize, address_space: usize, settings: &Settings) -> usize {
        let largest_inline = program::safepoints().iter().map(|safepoint| safepoint.allocation_bytes).max();
        let largest_young = (largest_inline.unwrap_or(0) as usize).max(LARGE_OBJECT_BYTES + CACHE_LINE);
        // Large objects never move, so the gaps between them need addresses too.
        let with_gaps = (2 * limit).max(limit.saturating_mul(16).min(AMPLE_ADDRESSES));
        let mut bytes = (with_gaps + 3 * largest_young + 8 * HUGE_PAGE).min(address_space);
        let start = loop {
            if bytes < 3 * largest_young + 6 * HUGE_PAGE {
                exit::refuse_to_start(&[&"out of memory: cannot reserve a heap"]);
            }
            match system::map(bytes) {
                Some(start) => break start,
                None => bytes /= 2,
            }
        };
        self.policy = Policy::new(limit.min(bytes / 4 * 3), settings.stress_period, settings.size_divisor);
        self.policy.start();

        let table_bytes = (bytes / BLOCK_BYTES + 1) * WORD;
        self.old_start = (start + 2 * table_bytes).next_multiple_of(HUGE_PAGE);
        (self.old_end, self.old_high_water) = (self.old_start, self.old_start);
        TABLES.set(SideTables { heap_start: self.old_start, bitmap: start, list: start + table_bytes });
        let end = (start + bytes) / HUGE_PAGE * HUGE_PAGE;
        system::prefer_huge_pages(self.old_start, end - self.old_start);
        // Copying reads a little past an object's end.
        let young_end = end - CACHE_LINE;
        let young_start = (young_end - self.policy.max_nursery_bytes().max(largest_young)) / PAGE * PAGE;
        self.large = LargeSpace::new(young_start);
        YOUNG_START.set(young_start);
        self.nursery_ceiling = young_end;
        self.open_nursery(young_end);
        self.policy.limit
    }

    pub(super) fn contains(&self, address: usize) -> bool {
        (self.old_start..self.nursery_ceiling).contains(&address)
    }

    fn open_area(&mut self, floor: usize, end: usize) {
        AREA_END.set(end);
        HEAP_TOP.set(end);
        self.area_floor = floor;
        // Under stress every allocation takes the slow path, to be counted.
        HEAP_LIMIT.set(if self.policy.is_stressed() { usize::MAX } else { floor });
    }

    /// Starts an empty nursery that ends at `end`.
    fn open_nursery(&mut self, end: usize) {
        self.open_area((end - self.policy.nursery_bytes).max(YOUNG_START.get()), end);
    }

    fn is_pretenuring(&self) -> bool {
        self.area_floor < YOUNG_START.get()
    }

    /// The lowest address that large objects may take.
    fn large_floor(&self) -> usize {
        self.old_end + minor::worst_case_promotion(self.nursery_ceiling - YOUNG_START.get())
    }

    fn mature_bytes(&self) -> usize {
        self.old_end - self.old_start + self.large.occupied_bytes
    }

    /// Takes `size` bytes of the nursery, at the new heap top.
    ///
    /// # Safety
    /// The caller is stopped at a safepoint.
    pub(super) unsafe fn allocate_young(&mut self, size: usize, caller: &mut Caller) -> usize {
        if self.policy.stress_wants_collection() || HEAP_TOP.get() < self.area_floor + size {
            self.collect(0, caller);
            // An object larger than the nursery's present size overshoots the floor.
            if HEAP_TOP.get() < self.area_floor + size {
                self.open_nursery(self.nursery_ceiling);
            }
        }
        HEAP_TOP.set(HEAP_TOP.get() - size);
        HEAP_TOP.get()
    }

    /// Takes room in the nursery for an array whose elements start on a cache line.
    ///
    /// # Safety
    /// The caller is stopped at a safepoint.
    pub(super) unsafe fn allocate_young_aligned(&mut self, size: usize, caller: &mut Caller) -> usize {
        let start = self.allocate_young(size + CACHE_LINE - WORD, caller);
        (start + DATA_OFFSET).next_multiple_of(CACHE_LINE) - DATA_OFFSET
    }

    /// With `promote_arguments`, the caller's arguments are old afterwards, and so may be stored in the
    /// new object with no barrier.
    ///
    /// # Safety
    /// The caller is stopped at a safepoint.
    pub(super) unsafe fn allocate_large(
        &mut self,
        size: usize,
        promote_arguments: bool,
        caller: &mut Caller,
    ) -> Allocation {
        let is_young = |argument: &usize| (YOUNG_START.get()..self.nursery_ceiling).contains(argument);
        if self.policy.stress_wants_collection()
            || self.mature_bytes() + size > self.policy.major_threshold()
            || promote_arguments && caller.arguments().iter().any(is_young)
        {
            self.collect(size, caller);
        }
        self.take_large(size).unwrap_or_else(|| {
            self.collect_minor(caller);
            self.collect_major(size, caller);
            self.large.release_free_pages();
            self.take_large(size).unwrap_or_else(|| out_of_memory())
        })
    }

    fn take_large(&mut self, size: usize) -> Option<Allocation> {
        // Fresh large objects must read as zero, so they keep off pages that the old space has used.
        let floor = self.large_floor();
        if self.large.start < self.old_high_water + size + 2 * HUGE_PAGE {
            self.release_old_pages();
        }
        let allocation = self.large.allocate(size, floor)?;
        statistics::record(|counts| {
            counts.allocated_bytes += size;
            counts.peak_live_bytes = counts.peak_live_bytes.max(size);
        });
        self.after_growth();
        Some(allocation)
    }

    /// Finds room for a string while foreign code holds addresses that must stay valid.
    pub(super) fn allocate_without_collecting(&mut self, size: usize) -> usize {
        self.collection_put_off |= self.policy.stress_wants_collection();
        if size < LARGE_OBJECT_BYTES && HEAP_TOP.get() >= self.area_floor + size {
            HEAP_TOP.set(HEAP_TOP.get() - size);
            return HEAP_TOP.get();
        }
        self.collection_put_off = true;
        if self.mature_bytes() + size > self.policy.limit + self.policy.limit / 2 {
            out_of_memory();
        }
        if size >= LARGE_OBJECT_BYTES {
            return self.take_large(size).unwrap_or_else(|| out_of_memory()).address;
        }
        if self.large_floor() + size > self.large.start {
            out_of_memory();
        }
        statistics::record(|counts| counts.allocated_bytes += size);
        self.old_end += size;
        self.after_growth();
        self.old_end - size
    }

    /// Empties the nursery, and collects the rest too if `wanted_bytes` more of it would be too much.
    ///
    /// # Safety
    /// The caller is stopped at a safepoint.
    pub(super) unsafe fn collect(&mut self, wanted_bytes: usize, caller: &mut Caller) {
        self.collection_put_off = false;
        self.collect_minor(caller);
        if self.mature_bytes() + wanted_bytes > self.policy.major_threshold()
            || self.policy.stress_wants_major()
            || self.large_floor() > self.large.start
        {
            self.collect_major(wanted_bytes, caller);
        }
        if let Some(piece) = self.policy.next_pretenured_piece()
            && self.large_floor() + piece + wanted_bytes <= self.large.start
        {
            self.open_area(self.old_end, self.old_end + piece);
            self.old_end += piece;
            self.after_growth();
        }
    }

    /// # Safety
    /// The caller is stopped at a safepoint.
    unsafe fn collect_minor(&mut self, caller: &mut Caller) {
        let (top, ceiling) = (HEAP_TOP.get(), self.nursery_ceiling);
        let used_bytes = AREA_END.get() - top;
        statistics::record(|counts| counts.allocated_bytes += used_bytes);
        if self.is_pretenuring() {
            remembered::drain(|_| {});
            return self.open_nursery(ceiling);
        }
        let started = statistics::now();
        let (nursery, spacing) = (YOUNG_START.get()..ceiling, self.policy.barrier_spacing());
        let outcome = minor::collect(nursery, used_bytes, self.old_end, &mut self.work_list, spacing, caller);
        let promoted_bytes = outcome.old_end - self.old_end;
        self.old_end = outcome.old_end;
        self.after_growth();
        if self.policy.is_stressed() {
            fill_words(top, used_bytes / WORD, POISON);
            // Carrying on downwards keeps a stale reference pointing at poison, not at a new object.
            let has_room = top > (ceiling - self.policy.nursery_bytes / 2).max(ceiling - HUGE_PAGE / 2);
            self.open_nursery(if has_room { top } else { ceiling });
        } else {
            if used_bytes > self.policy.nursery_bytes / 2 {
                self.policy.after_minor(promoted_bytes, outcome.roots_visited);
            }
            self.open_nursery(ceiling);
        }
        statistics::record(|counts| {
            counts.minor_collections += 1;
            counts.promoted_bytes += promoted_bytes;
            counts.peak_live_bytes = counts.peak_live_bytes.max(promoted_bytes);
            counts.minor_microseconds += statistics::now() - started;
        });
    }

    /// # Safety
    /// The caller is stopped at a safepoint, and the nursery is empty.
    unsafe fn collect_major(&mut self, wanted_bytes: usize, caller: &mut Caller) {
        let started = statistics::now();
        let marks = marks::mark(self.old_end, &self.large, &mut self.work_list, &mut self.array_list, caller);
        self.large.sweep(self.policy.is_stressed());
        let live_bytes = marks.live_bytes + self.large.occupied_bytes + wanted_bytes;
        let garbage_bytes = self.old_end - self.old_start - marks.live_bytes;
        if live_bytes > self.policy.max_live_bytes() {
            out_of_memory();
        }
        let is_cramped = self.large_floor() + wanted_bytes > self.large.start;
        if is_cramped || self.policy.should_compact(marks.live_bytes, garbage_bytes, live_bytes) {
            compact::compact(&marks, &self.large, caller);
            self.old_end -= garbage_bytes;
            if self.policy.is_stressed() {
                fill_words(self.old_end, garbage_bytes / WORD, POISON);
            }
        }
        marks.clear();
        if is_cramped {
            self.large.release_free_pages();
            if self.large_floor() > self.large.start {
                out_of_memory();
            }
        }
        self.policy.after_major(live_bytes, marks.stack_bytes);
        statistics::record(|counts| {
            counts.major_collections += 1;
            counts.peak_live_bytes = counts.peak_live_bytes.max(live_bytes);
            counts.major_microseconds += statistics::now() - started;
        });
    }

    /// Free pages are kept for reuse only while the heap, counting them, stays near its planned size.
    fn after_growth(&mut self) {
        self.old_high_water = self.old_high_water.max(self.old_end);
        let planned = self.policy.major_threshold().max(self.mature_bytes());
        let resident = |heap: &Self| {
            heap.mature_bytes() + heap.large.resident_free_bytes + (heap.old_high_water - heap.old_end)
        };
        if resident(self) > planned + planned / 32 {
            self.large.release_free_pages();
        }
        if resident(self) > planned + planned / 32 {
            self.release_old_pages();
        }
        statistics::record(|counts| {
            counts.peak_heap_bytes = counts
                .peak_heap_bytes
                .max(resident(self) + self.policy.resident_nursery_bytes.max(self.policy.nursery_bytes));
        });
    }

    fn release_old_pages(&mut self) {
        // Copying writes a little past the last object.
        let (start, end) =
            (self.old_end.next_multiple_of(PAGE), (self.old_high_water + CACHE_LINE).next_multiple_of(PAGE));
        if start < end.min(self.large.start) {
            // SAFETY: the pages lie between the last old object and the first large one.
            unsafe { system::discard(start, end.min(self.large.start) - start) };
        }
        self.old_high_water = self.old_end;
    }
}
