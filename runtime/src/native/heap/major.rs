//! A major collection: marks from the roots, then slides the old space's live objects together.
//!
//! It runs when the nursery is empty. Marking (Appel's section 13.1) uses an explicit stack, and sets a
//! bit for every word of a live object. An object's new address is then the start of the space plus the
//! marked words before it, found from a running total per block, so one pass both updates and moves.
//! (Kermany and Petrank, "The Compressor", 2006.)

use super::large::LargeSpace;
use super::object;
use super::remembered::{BLOCK_BYTES, SideTables, TABLES};
use super::roots::Caller;
use crate::abi::WORD;
use crate::native::memory::{fill_words, load, opaque, store};
use crate::native::vector::Vector;

/// The mark bits of the old space. They live in the remembered set's tables until [`Marks::clear`].
#[derive(Clone, Copy)]
pub(super) struct Marks {
    tables: SideTables,
    old_bytes: usize,
    /// Bytes of live objects in the old space.
    pub(super) live_bytes: usize,
    pub(super) stack_bytes: usize,
}

/// Marks every reachable object, large ones included.
///
/// # Safety
/// The caller is stopped at a safepoint, and the nursery and the remembered set are empty.
pub(super) unsafe fn mark(
    old_end: usize,
    large: &LargeSpace,
    pending: &mut Vector<usize>,
    caller: &mut Caller,
) -> Marks {
    let tables = TABLES.get();
    let marks = Marks { tables, old_bytes: old_end - tables.heap_start, live_bytes: 0, stack_bytes: 0 };
    let mut live_bytes = 0;
    let stack_bytes = caller.for_each_root(|slot| {
        if marks.claim(load(slot), large) {
            live_bytes += marks.trace(load(slot), large, pending);
        }
    });
    Marks { live_bytes, stack_bytes, ..marks }
}

impl Marks {
    fn blocks(&self) -> usize {
        self.old_bytes.div_ceil(BLOCK_BYTES)
    }

    #[inline(always)]
    fn is_old(&self, reference: usize) -> bool {
        reference.wrapping_sub(self.tables.heap_start) < self.old_bytes
    }

    /// The address of the bitmap word that covers an old address, and its bit's position.
    #[inline(always)]
    fn locate(&self, address: usize) -> (usize, usize) {
        (self.tables.bitmap + (address - self.tables.heap_start) / BLOCK_BYTES * WORD, address / WORD % 64)
    }

    /// Marks the first word of an object. Returns false if it was marked, or is not in the heap.
    ///
    /// # Safety
    /// The argument is a reference.
    #[inline(always)]
    unsafe fn claim(&self, reference: usize, large: &LargeSpace) -> bool {
        if !self.is_old(reference) {
            return reference != 0 && large.claim(reference);
        }
        let (word, bit) = self.locate(reference);
        let bits = load(word);
        store(word, bits | 1 << bit);
        bits >> bit & 1 == 0
    }

    /// Marks all that a newly claimed object leads to, and returns the old bytes that this adds.
    ///
    /// # Safety
    /// The argument is an object.
    #[inline(never)]
    unsafe fn trace(self, mut object: usize, large: &LargeSpace, pending: &mut Vector<usize>) -> usize {
        let mut bytes = 0;
        loop {
            if self.is_old(object) {
                let size = object::size(object);
                self.mark_words(object, size / WORD);
                bytes += size;
            }
            object::for_each_slot(object, |slot| {
                if self.claim(load(slot), large) {
                    pending.push(load(slot));
                }
            });
            let Some(next) = pending.pop() else { return bytes };
            object = next;
        }
    }

    /// # Safety
    /// The words lie in the old space, and there is at least one.
    #[inline(always)]
    unsafe fn mark_words(&self, address: usize, mut count: usize) {
        let (mut word, mut bit) = self.locate(address);
        while bit + count > 64 {
            store(word, load(word) | usize::MAX << bit);
            (word, bit, count) = (word + WORD, 0, opaque(count - (64 - bit)));
        }
        store(word, load(word) | usize::MAX >> (64 - count) << bit);
    }

    /// Closes the gaps in the old space, and updates every reference to it.
    ///
    /// # Safety
    /// Nothing has changed since marking, and the large space has been swept.
    pub(super) unsafe fn compact(self, large: &LargeSpace, caller: &mut Caller) {
        let first_gap = self.total_blocks();
        let moving_bytes = (self.tables.heap_start + self.old_bytes).saturating_sub(first_gap);
        let update = |slot: usize| {
            if load(slot).wrapping_sub(first_gap) < moving_bytes {
                store(slot, self.new_address(load(slot)));
            }
        };
        caller.for_each_root(update);
        large.objects().for_each(|object| object::for_each_slot(object, update));
        let (mut from, mut to) = (self.tables.heap_start, self.tables.heap_start);
        while to < self.tables.heap_start + self.live_bytes {
            from = self.next_marked(from);
            let size = object::size(from);
            object::for_each_slot(from, update);
            if from != to {
                slide(to, from, size);
            }
            (from, to) = (from + size, to + size);
        }
    }

    /// Notes where each block's first live word will go. Returns an address below which nothing moves.
    ///
    /// # Safety
    /// Marking is complete.
    unsafe fn total_blocks(&self) -> usize {
        let mut destination = self.tables.heap_start;
        let mut first_gap = destination;
        for block in 0..self.blocks() {
            store(self.tables.list + block * WORD, destination);
            destination += load(self.tables.bitmap + block * WORD).count_ones() as usize * WORD;
            if destination == self.tables.heap_start + (block + 1) * BLOCK_BYTES {
                first_gap = destination;
            }
        }
        first_gap
    }

    /// # Safety
    /// The argument is a marked old object, and the blocks have been totalled.
    #[inline(always)]
    unsafe fn new_address(&self, object: usize) -> usize {
        let (word, bit) = self.locate(object);
        let marked_before = (load(word) & !(usize::MAX << bit)).count_ones() as usize;
        load(word - self.tables.bitmap + self.tables.list) + marked_before * WORD
    }

    /// # Safety
    /// Some word at or after the address is marked.
    #[inline(always)]
    unsafe fn next_marked(&self, mut address: usize) -> usize {
        loop {
            let (word, bit) = self.locate(address);
            match load(word) >> bit {
                0 => address += (64 - bit) * WORD,
                bits => return address + bits.trailing_zeros() as usize * WORD,
            }
        }
    }

    /// Hands the bitmap back to the remembered set.
    ///
    /// # Safety
    /// The marks are not used again.
    pub(super) unsafe fn clear(self) {
        fill_words(self.tables.bitmap, self.blocks(), 0);
    }
}

/// # Safety
/// Both ranges are valid, and `to` is the lower; they may overlap.
#[inline(always)]
unsafe fn slide(to: usize, from: usize, size: usize) {
    let mut offset = 0;
    while offset < size {
        store(to + offset, load(from + offset));
        offset = opaque(offset + WORD);
    }
}
