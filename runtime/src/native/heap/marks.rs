//! The first half of a major collection: marks what is reachable (Appel's section 13.1).
//!
//! It runs when the nursery is empty, and sets a bit for every word of a live old object. References wait
//! on an explicit stack, and then in a short queue while their objects are prefetched. (Garner, Blackburn
//! and Frampton, "Effective Prefetch for Mark-Sweep Garbage Collection", 2007.)

use super::large::LargeSpace;
use super::object;
use super::remembered::{BLOCK_BYTES, SideTables, TABLES};
use super::roots::Caller;
use crate::abi::{DATA_OFFSET, FIELDS_OFFSET, WORD, header};
use crate::native::memory::{fill_words, load, opaque, prefetch, store};
use crate::native::vector::Vector;

const QUEUE_LENGTH: usize = 16;
/// Arrays and roots are put on the stack this many references at a time, to keep it short.
const BATCH: usize = 256;
/// An object this close to its parent is in the cache, or on its way, and so skips the queue.
const NEAR_BYTES: usize = 256;

/// The mark bits of the old space. They live in the remembered set's tables until [`Marks::clear`].
#[derive(Clone, Copy)]
pub(super) struct Marks {
    pub(super) tables: SideTables,
    pub(super) old_bytes: usize,
    /// Bytes of live objects in the old space.
    pub(super) live_bytes: usize,
    pub(super) stack_bytes: usize,
}

/// The elements of an array that are still to be scanned.
#[derive(Clone, Copy)]
pub(super) struct Slots {
    first: usize,
    count: usize,
}

/// Marks every reachable object, large ones included.
///
/// # Safety
/// The caller is stopped at a safepoint, and the nursery and the remembered set are empty.
pub(super) unsafe fn mark(
    old_end: usize,
    large: &LargeSpace,
    pending: &mut Vector<usize>,
    arrays: &mut Vector<Slots>,
    caller: &mut Caller,
) -> Marks {
    let tables = TABLES.get();
    let marks = Marks { tables, old_bytes: old_end - tables.heap_start, live_bytes: 0, stack_bytes: 0 };
    let mut live_bytes = 0;
    let stack_bytes = caller.for_each_root(|slot| {
        push_unless_nil(pending, load(slot));
        if pending.len() == BATCH {
            live_bytes += marks.trace(large, pending, arrays);
        }
    });
    live_bytes += marks.trace(large, pending, arrays);
    while let Some(Slots { first, count }) = arrays.pop() {
        if count > BATCH {
            arrays.push(Slots { first: first + BATCH * WORD, count: count - BATCH });
        }
        (0..count.min(BATCH)).for_each(|index| push_unless_nil(pending, load(first + index * WORD)));
        live_bytes += marks.trace(large, pending, arrays);
    }
    Marks { live_bytes, stack_bytes, ..marks }
}

#[inline(always)]
fn push_unless_nil(pending: &mut Vector<usize>, reference: usize) {
    if reference != 0 {
        pending.push(reference);
    }
}

impl Marks {
    pub(super) fn blocks(&self) -> usize {
        self.old_bytes.div_ceil(BLOCK_BYTES)
    }

    /// The address of the bitmap word that covers an old address, and its bit's position.
    #[inline(always)]
    pub(super) fn locate(&self, address: usize) -> (usize, usize) {
        (self.tables.bitmap + (address - self.tables.heap_start) / BLOCK_BYTES * WORD, address / WORD % 64)
    }

    /// Marks all that the pending references lead to, but for the elements of arrays, which it lists.
    /// Returns the old bytes that this adds.
    ///
    /// # Safety
    /// Each pending item is a reference.
    #[inline(never)]
    unsafe fn trace(
        self,
        large: &LargeSpace,
        pending: &mut Vector<usize>,
        arrays: &mut Vector<Slots>,
    ) -> usize {
        let mut queue = [0; QUEUE_LENGTH];
        let (mut head, mut tail, mut bytes) = (0, 0, 0);
        loop {
            while tail - head < QUEUE_LENGTH
                && let Some(reference) = pending.pop()
            {
                prefetch(reference);
                prefetch(
                    self.tables.bitmap.wrapping_add(reference.wrapping_sub(self.tables.heap_start) / 64),
                );
                queue[tail % QUEUE_LENGTH] = reference;
                tail += 1;
            }
            if head == tail {
                return bytes;
            }
            let mut object = queue[head % QUEUE_LENGTH];
            head += 1;
            while let Some(size) = self.claim(object, large) {
                bytes += size;
                object = scan(object, pending, arrays);
            }
        }
    }

    /// Marks an object, and returns the old bytes that it takes; `None` if it was marked or is not in the heap.
    ///
    /// # Safety
    /// The argument is a reference.
    #[inline(always)]
    unsafe fn claim(&self, reference: usize, large: &LargeSpace) -> Option<usize> {
        if reference.wrapping_sub(self.tables.heap_start) >= self.old_bytes {
            return (reference != 0 && large.claim(reference)).then_some(0);
        }
        let (mut word, mut bit) = self.locate(reference);
        let mut bits = load(word);
        if bits >> bit & 1 != 0 {
            return None;
        }
        let size = object::size(reference);
        let mut count = size / WORD;
        while bit + count > 64 {
            store(word, bits | usize::MAX << bit);
            (word, bit, count) = (word + WORD, 0, opaque(count - (64 - bit)));
            bits = load(word);
        }
        store(word, bits | usize::MAX >> (64 - count) << bit);
        Some(size)
    }

    /// Hands the bitmap back to the remembered set.
    ///
    /// # Safety
    /// The marks are not used again.
    pub(super) unsafe fn clear(self) {
        fill_words(self.tables.bitmap, self.blocks(), 0);
    }
}

/// Lists an object's references as work to do, but returns one that is near it, or else nil.
///
/// # Safety
/// The argument is an object.
#[inline(always)]
unsafe fn scan(object: usize, pending: &mut Vector<usize>, arrays: &mut Vector<Slots>) -> usize {
    let header = load(object);
    let mut near = 0;
    if object::tag(header) == header::RECORD {
        object::for_each_set_bit(object + FIELDS_OFFSET, header >> header::BITMAP_SHIFT, |slot| {
            let field = load(slot);
            if near == 0 && field.wrapping_sub(object - NEAR_BYTES) < 2 * NEAR_BYTES {
                near = field;
            } else {
                push_unless_nil(pending, field);
            }
        });
    } else if object::tag(header) == header::REF_ARRAY && object::length(object) > BATCH {
        arrays.push(Slots { first: object + DATA_OFFSET, count: object::length(object) });
    } else {
        object::for_each_slot(object, |slot| push_unless_nil(pending, load(slot)));
    }
    near
}
