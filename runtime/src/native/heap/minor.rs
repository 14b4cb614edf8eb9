//! A minor collection: copies what is live in the nursery to the end of the old space.
//!
//! It is the copying collector of Appel's section 13.3 with the generations of 13.4, but depth first,
//! from an explicit stack of slots. That keeps a list or a subtree together in memory, and reads the
//! nursery nearly in order. A copied object's first word is replaced by the address of its copy.

use super::object::{self, ALIGNED_ARRAY_BYTES, CACHE_LINE, Layout};
use super::remembered;
use super::roots::Caller;
use crate::abi::{DATA_OFFSET, FIELDS_OFFSET, header};
use crate::native::memory::{copy_bytes, copy_one, load, opaque, prefetch, store};
use crate::native::vector::Vector;
use core::arch::x86_64::__m128i;
use core::ops::Range;

/// Records are copied in pieces of this type, so a piece beyond either space's end must be mapped.
type Piece = [__m128i; 2];

/// Roots are followed this many at a time, so that their cache misses overlap.
const ROOT_BATCH: usize = 32;

/// The most old space that promoting this much of the nursery can touch, alignment included.
pub(super) fn worst_case_promotion(young_bytes: usize) -> usize {
    young_bytes + young_bytes / ALIGNED_ARRAY_BYTES * CACHE_LINE + CACHE_LINE
}

pub(super) struct Outcome {
    pub(super) old_end: usize,
    pub(super) roots_visited: usize,
    /// The bytes copied from the half of the nursery that was filled first.
    pub(super) elder_bytes: usize,
}

#[derive(Clone, Copy)]
struct Copier {
    young_start: usize,
    young_bytes: usize,
    /// Objects from here up were made in the first half.
    middle: usize,
    /// The bottom of the stack of slots that still refer to the nursery.
    pending: *mut usize,
}

/// # Safety
/// The caller is stopped at a safepoint, and there is room at `old_end` for the worst case.
pub(super) unsafe fn collect<L: Layout>(
    nursery: Range<usize>,
    used_bytes: usize,
    mut old_end: usize,
    work_list: &mut Vector<usize>,
    barrier_spacing: usize,
    caller: &mut Caller,
) -> Outcome {
    // No slot is pushed twice, so the stack cannot outgrow the nursery.
    let pending = work_list.reserve(used_bytes / L::SLOT_BYTES + ROOT_BATCH + 1);
    let copier = Copier {
        young_start: nursery.start,
        young_bytes: nursery.len(),
        middle: nursery.end - used_bytes / 2,
        pending,
    };
    let mut elder_bytes = 0;
    let mut roots_visited = 0;
    let mut top = pending;
    let mut visit = |slot: usize| {
        roots_visited += 1;
        top = copier.push_if_young::<L>(slot, top);
        if top == pending.add(ROOT_BATCH) {
            old_end = copier.promote_pending::<L>(top, old_end, &mut elder_bytes);
            top = pending;
        }
    };
    caller.for_each_recent_root(barrier_spacing, &mut visit);
    remembered::drain(visit);
    if top != pending {
        old_end = copier.promote_pending::<L>(top, old_end, &mut elder_bytes);
    }
    Outcome { old_end, roots_visited, elder_bytes }
}

impl Copier {
    #[inline(always)]
    fn is_young(&self, reference: usize) -> bool {
        reference.wrapping_sub(self.young_start) < self.young_bytes
    }

    /// Returns the stack's new top.
    ///
    /// # Safety
    /// The slot holds a reference, and the stack has room.
    #[inline(always)]
    unsafe fn push_if_young<L: Layout>(&self, slot: usize, top: *mut usize) -> *mut usize {
        let reference = L::read(slot);
        if !self.is_young(reference) {
            return top;
        }
        prefetch(reference + L::BIAS);
        top.write(slot);
        top.add(1)
    }

    /// Copies every young object that the stacked slots lead to, from `free` on. Returns the end of the copies.
    ///
    /// # Safety
    /// The stack is not empty.
    #[inline(never)]
    unsafe fn promote_pending<L: Layout>(
        self,
        mut top: *mut usize,
        mut free: usize,
        elder_bytes: &mut usize,
    ) -> usize {
        let mut elder = 0;
        top = top.sub(1);
        let mut slot = *top;
        let mut object = L::read(slot);
        loop {
            let (header, is_elder, before) = (L::header(object), object >= self.middle, free);
            if object::tag(header) == header::RECORD {
                let (original, copy, (size, slots)) = (object, free, L::record(header));
                free += size;
                elder += size * usize::from(is_elder);
                copy_record(copy + L::BIAS, original + L::BIAS, size);
                L::write(slot, copy);
                // The last young field is followed at once, so a list never touches the stack.
                let mut has_successor = false;
                object::for_each_set_bit(FIELDS_OFFSET, L::SLOT_BYTES, slots, |offset| {
                    let field = L::read(original + offset);
                    if self.is_young(field) {
                        prefetch(field + L::BIAS);
                        top.write(slot);
                        top = top.add(has_successor.into());
                        (slot, object, has_successor) = (copy + offset, field, true);
                    }
                });
                store(original + L::BIAS, copy);
                if has_successor {
                    continue;
                }
            } else if object::tag(header) == 0 {
                L::write(slot, load(object + L::BIAS));
            } else {
                (free, top) = self.promote_other::<L>(slot, free, top);
                elder += (free - before) * usize::from(is_elder);
            }
            if top == self.pending {
                *elder_bytes += elder;
                return free;
            }
            top = top.sub(1);
            slot = *top;
            object = L::read(slot);
        }
    }

    /// Copies an array, a string or a wide record. Returns the new `free` and `top`.
    ///
    /// # Safety
    /// The slot refers to such an object in the nursery.
    #[inline(always)]
    unsafe fn promote_other<L: Layout>(
        &self,
        slot: usize,
        mut copy: usize,
        mut top: *mut usize,
    ) -> (usize, *mut usize) {
        let object = L::read(slot);
        let size = L::size(object);
        if size >= ALIGNED_ARRAY_BYTES {
            copy = (copy + DATA_OFFSET).next_multiple_of(CACHE_LINE) - DATA_OFFSET;
            copy_bytes(copy + L::BIAS, object + L::BIAS, size);
        } else {
            copy_record(copy + L::BIAS, object + L::BIAS, size);
        }
        store(object + L::BIAS, copy);
        L::write(slot, copy);
        L::for_each_slot(copy, |field| top = self.push_if_young::<L>(field, top));
        (copy + size, top)
    }
}

/// # Safety
/// Both ranges, rounded up to whole pieces, are mapped, and the excess at `to` is unused.
#[inline(always)]
unsafe fn copy_record(to: usize, from: usize, size: usize) {
    let mut offset = 0;
    loop {
        copy_one::<Piece>(to + offset, from + offset);
        offset = opaque(offset + size_of::<Piece>());
        if offset >= size {
            return;
        }
    }
}
