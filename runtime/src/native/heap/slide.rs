//! The second half of a major collection: slides the old space's live objects together, in their order.
//!
//! An object's new address is the start of the space plus the marked words before it, found from a running
//! total per block, so one pass both updates and moves. (Kermany and Petrank, "The Compressor", 2006.)
//! The pass takes a run of adjacent live objects at a time, since they all move by the same distance.

use super::large::LargeSpace;
use super::marks::{BLOCK_BYTES, Marks};
use super::object::Layout;
use super::roots::Caller;
use crate::abi::WORD;
use crate::native::memory::{copy_one, load, opaque, store};
use core::arch::x86_64::__m128i;

/// A long run is moved in parts of about this size, while each is still in the cache.
const PART_BYTES: usize = 8 << 10;

/// Closes the gaps in the old space, and updates every reference to it.
///
/// # Safety
/// Nothing has changed since marking, and the large space has been swept.
pub(super) unsafe fn close_gaps<L: Layout>(&marks: &Marks, large: &LargeSpace, caller: &mut Caller) {
    let (start, end) = (marks.tables.heap_start, marks.tables.heap_start + marks.old_bytes);
    total_blocks(&marks);
    let first_gap = next_with_mark(&marks, start, false);
    let update = |slot: usize| {
        if L::read(slot).wrapping_sub(first_gap) < end - first_gap {
            L::write(slot, new_address(&marks, L::read(slot)));
        }
    };
    caller.for_each_root(update);
    large.objects().for_each(|object| L::for_each_slot(object, update));
    let (mut from, mut to) = (start, start);
    while to < start + marks.live_bytes {
        let run_start = next_with_mark(&marks, from, true);
        let run_end = next_with_mark(&marks, run_start, false);
        let distance = run_start - to;
        from = run_start;
        while from < run_end {
            let (part, part_limit) = (from, run_end.min(from + PART_BYTES));
            while from < part_limit {
                L::for_each_slot(from, |slot| match L::read(slot) {
                    target if target.wrapping_sub(run_start) < run_end - run_start => {
                        if distance > 0 {
                            L::write(slot, target - distance);
                        }
                    }
                    _ => update(slot),
                });
                from += L::size(from);
            }
            if distance > 0 {
                slide(part + L::BIAS - distance, part + L::BIAS, from - part);
            }
        }
        to = run_end - distance;
    }
}

/// Notes where each block's first live word will go.
///
/// # Safety
/// Marking is complete.
unsafe fn total_blocks(marks: &Marks) {
    let mut destination = marks.tables.heap_start;
    for block in 0..marks.blocks() {
        let bits = load(marks.tables.bitmap + block * WORD);
        if bits != 0 {
            store(marks.tables.list + block * WORD, destination);
            destination += if bits == usize::MAX { BLOCK_BYTES } else { bits.count_ones() as usize * WORD };
        }
    }
}

/// # Safety
/// The argument is a marked old object, and the blocks have been totalled.
#[inline(always)]
unsafe fn new_address(marks: &Marks, object: usize) -> usize {
    let (word, bit) = marks.locate(object);
    let marked_before = (load(word) & !(usize::MAX << bit)).count_ones() as usize;
    load(word - marks.tables.bitmap + marks.tables.list) + marked_before * WORD
}

/// The first word from `address` on that is marked, or that is not.
///
/// # Safety
/// There is one. All that lies past the old space is unmarked.
#[inline(always)]
unsafe fn next_with_mark(marks: &Marks, mut address: usize, marked: bool) -> usize {
    loop {
        let (word, bit) = marks.locate(address);
        let matching = if marked { load(word) } else { !load(word) };
        match matching >> bit {
            0 => address += (64 - bit) * WORD,
            bits => return address + bits.trailing_zeros() as usize * WORD,
        }
    }
}

/// # Safety
/// Both ranges are valid whole words, and `to` is the lower; they may overlap.
#[inline(always)]
unsafe fn slide(to: usize, from: usize, size: usize) {
    let mut offset = 0;
    while offset + size_of::<__m128i>() <= size {
        copy_one::<__m128i>(to + offset, from + offset);
        offset = opaque(offset + size_of::<__m128i>());
    }
    if offset < size {
        store(to + offset, load(from + offset));
    }
}
