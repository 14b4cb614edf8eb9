//! A minor collection: copies what is live in the nursery to the end of the old space.
//!
//! It is the copying collector of Appel's section 13.3 with the generations of 13.4, but depth first,
//! from an explicit stack of slots. That keeps a list or a subtree together in memory, and reads the
//! nursery nearly in order. A copied object's header is replaced by the address of its copy.

use super::object::{self, ALIGNED_ARRAY_LENGTH, CACHE_LINE};
use super::remembered;
use super::roots::Caller;
use crate::abi::{DATA_OFFSET, FIELDS_OFFSET, WORD, header};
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
    young_bytes + young_bytes / (ALIGNED_ARRAY_LENGTH * WORD) * CACHE_LINE + size_of::<Piece>()
}

pub(super) struct Outcome {
    pub(super) old_end: usize,
    pub(super) roots_visited: usize,
}

#[derive(Clone, Copy)]
struct Copier {
    young_start: usize,
    young_bytes: usize,
    /// The bottom of the stack of slots that still refer to the nursery.
    pending: *mut usize,
}

/// # Safety
/// The caller is stopped at a safepoint, and there is room at `old_end` for the worst case.
pub(super) unsafe fn collect(
    nursery: Range<usize>,
    used_bytes: usize,
    mut old_end: usize,
    work_list: &mut Vector<usize>,
    barrier_spacing: usize,
    caller: &mut Caller,
) -> Outcome {
    // No slot is pushed twice, so the stack cannot outgrow the nursery.
    let pending = work_list.reserve(used_bytes / WORD + ROOT_BATCH + 1);
    let copier = Copier { young_start: nursery.start, young_bytes: nursery.len(), pending };
    let mut roots_visited = 0;
    let mut top = pending;
    let mut visit = |slot: usize| {
        roots_visited += 1;
        top = copier.push_if_young(slot, top);
        if top == pending.add(ROOT_BATCH) {
            old_end = copier.promote_pending(top, old_end);
            top = pending;
        }
    };
    caller.for_each_recent_root(barrier_spacing, &mut visit);
    remembered::drain(visit);
    if top != pending {
        old_end = copier.promote_pending(top, old_end);
    }
    Outcome { old_end, roots_visited }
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
    unsafe fn push_if_young(&self, slot: usize, top: *mut usize) -> *mut usize {
        let reference = load(slot);
        if !self.is_young(reference) {
            return top;
        }
        prefetch(reference);
        top.write(slot);
        top.add(1)
    }

    /// Copies every young object that the stacked slots lead to, from `free` on. Returns the end of the copies.
    ///
    /// # Safety
    /// The stack is not empty.
    #[inline(never)]
    unsafe fn promote_pending(self, mut top: *mut usize, mut free: usize) -> usize {
        top = top.sub(1);
        let mut slot = *top;
        let mut object = load(slot);
        loop {
            let header = load(object);
            if object::tag(header) == header::RECORD {
                let (original, copy) = (object, free);
                free += object::narrow_record_size(header);
                copy_record(copy, original, free - copy);
                store(original, copy);
                store(slot, copy);
                // The last young field is followed at once, so a list never touches the stack.
                let mut has_successor = false;
                object::for_each_set_bit(FIELDS_OFFSET, header >> header::BITMAP_SHIFT, |offset| {
                    let field = load(original + offset);
                    if self.is_young(field) {
                        prefetch(field);
                        top.write(slot);
                        top = top.add(has_successor.into());
                        (slot, object, has_successor) = (copy + offset, field, true);
                    }
                });
                if has_successor {
                    continue;
                }
            } else if object::tag(header) == 0 {
                store(slot, header);
            } else {
                (free, top) = self.promote_other(slot, free, top);
            }
            if top == self.pending {
                return free;
            }
            top = top.sub(1);
            slot = *top;
            object = load(slot);
        }
    }

    /// Copies an array, a string or a wide record. Returns the new `free` and `top`.
    ///
    /// # Safety
    /// The slot refers to such an object in the nursery.
    #[inline(always)]
    unsafe fn promote_other(&self, slot: usize, mut copy: usize, mut top: *mut usize) -> (usize, *mut usize) {
        let object = load(slot);
        let size = object::size(object);
        if size >= object::array_size(ALIGNED_ARRAY_LENGTH) {
            copy = (copy + DATA_OFFSET).next_multiple_of(CACHE_LINE) - DATA_OFFSET;
            copy_bytes(copy, object, size);
        } else {
            copy_record(copy, object, size);
        }
        store(object, copy);
        store(slot, copy);
        object::for_each_slot(copy, |field| top = self.push_if_young(field, top));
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
