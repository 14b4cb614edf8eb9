//! The size of an object and the places of its references, read from its header.

use crate::abi::{DATA_OFFSET, FIELDS_OFFSET, LENGTH_OFFSET, WORD, header};
use crate::native::exit;
use crate::native::memory::load;

pub(super) const CACHE_LINE: usize = 64;
/// An array this long starts its elements on a cache line when made or promoted, for vector loops.
pub(crate) const ALIGNED_ARRAY_LENGTH: usize = 128;
/// Fills freed memory under stress. It is no valid header, and following it faults.
pub(super) const POISON: usize = 0xdead_beef_dead_beef;

/// # Safety
/// The argument is an array or a string.
#[inline(always)]
pub(crate) unsafe fn length(object: usize) -> usize {
    load(object + LENGTH_OFFSET)
}

pub(crate) fn array_size(length: usize) -> usize {
    DATA_OFFSET + length * WORD
}

pub(crate) fn string_size(length: usize) -> usize {
    (DATA_OFFSET + length + WORD - 1) & !(WORD - 1)
}

pub(super) fn tag(header: usize) -> u64 {
    header as u64 & header::TAG_MASK
}

pub(super) fn narrow_record_size(header: usize) -> usize {
    const COUNT_MASK: usize = (1 << (header::BITMAP_SHIFT - header::COUNT_SHIFT)) - 1;
    FIELDS_OFFSET + (header >> header::COUNT_SHIFT & COUNT_MASK) * WORD
}

/// # Safety
/// The argument is an object that has not been forwarded.
#[inline(always)]
pub(super) unsafe fn size(object: usize) -> usize {
    let header = load(object);
    if tag(header) == header::RECORD {
        return narrow_record_size(header);
    }
    match tag(header) {
        header::INT_ARRAY | header::REF_ARRAY => array_size(length(object)),
        header::STRING => string_size(length(object)),
        header::WIDE_RECORD => {
            let fields = header >> header::COUNT_SHIFT;
            FIELDS_OFFSET + (fields + fields.div_ceil(64)) * WORD
        }
        _ => exit::internal_error("the collector followed a reference to something that is no object"),
    }
}

/// Visits the word at `first + n` words for each set bit `n`, lowest first.
#[inline(always)]
pub(super) fn for_each_set_bit(first: usize, mut bits: usize, mut visit: impl FnMut(usize)) {
    while bits != 0 {
        visit(first + bits.trailing_zeros() as usize * WORD);
        bits &= bits - 1;
    }
}

/// Visits the address of each of the object's references.
///
/// # Safety
/// As for [`size`].
#[inline(always)]
pub(super) unsafe fn for_each_slot(object: usize, mut visit: impl FnMut(usize)) {
    let header = load(object);
    let first_field = object + FIELDS_OFFSET;
    if tag(header) == header::RECORD {
        for_each_set_bit(first_field, header >> header::BITMAP_SHIFT, visit);
    } else if tag(header) == header::REF_ARRAY {
        for index in 0..length(object) {
            visit(object + DATA_OFFSET + index * WORD);
        }
    } else if tag(header) == header::WIDE_RECORD {
        let fields = header >> header::COUNT_SHIFT;
        for group in 0..fields.div_ceil(64) {
            let bits = load(first_field + (fields + group) * WORD);
            for_each_set_bit(first_field + group * 64 * WORD, bits, &mut visit);
        }
    }
}
