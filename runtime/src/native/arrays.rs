//! Creates arrays.

use super::heap::object::{self, Layout};
use super::heap::{self, Caller};
use super::memory::fill_words;
use crate::abi::compact::Storage;
use crate::abi::{DATA_OFFSET, MAX_LENGTH, WORD, header};

collecting_function!("tiger_new_int_array", "rcx", new_array);
collecting_function!("tiger_new_ref_array", "rdx", new_ref_array);

/// # Safety
/// `fill` is a reference, and the call is a safepoint.
unsafe extern "C" fn new_ref_array(length: usize, fill: usize, return_slot: usize) -> usize {
    new_array(length, fill, Storage::REFERENCE.array_header() as usize, return_slot)
}

/// # Safety
/// `fill` suits the compact header, and the call is a safepoint.
#[inline(always)]
unsafe extern "C" fn new_array(length: usize, fill: usize, header: usize, return_slot: usize) -> usize {
    in_layout!(try_new_array(length, fill, header))
        .unwrap_or_else(|| new_array_slowly(length, fill, header, return_slot))
}

/// # Safety
/// `fill` suits the compact header.
#[inline(always)]
unsafe fn try_new_array<L: Layout>(length: usize, fill: usize, header: usize) -> Option<usize> {
    if length >= (object::ALIGNED_ARRAY_BYTES - DATA_OFFSET) >> L::element_shift(header) {
        return None;
    }
    let array = heap::try_allocate(L::sequence_size(header, length))?;
    L::initialize(array, header, length);
    fill_elements::<L>(array, length, fill, header);
    Some(array)
}

/// # Safety
/// As for [`new_array`].
#[inline(never)]
unsafe extern "C" fn new_array_slowly(
    length: usize,
    fill: usize,
    header: usize,
    return_slot: usize,
) -> usize {
    if length as u64 > MAX_LENGTH {
        heap::out_of_memory();
    }
    let mut arguments = [fill];
    let references = if object::tag(header) == header::REF_ARRAY { &mut arguments[..] } else { &mut [] };
    let array = heap::allocate_sequence(header, length, &mut Caller::new(return_slot, references));
    let [fill] = arguments;
    if !(array.zeroed && fill == 0) {
        in_layout!(fill_elements(array.address, length, fill, header));
    }
    array.address
}

/// # Safety
/// The array has this length and this compact header.
#[inline(always)]
unsafe fn fill_elements<L: Layout>(array: usize, length: usize, fill: usize, header: usize) {
    const REPEATERS: [usize; 4] = [0x0101_0101_0101_0101, 0x0001_0001_0001_0001, 0x0000_0001_0000_0001, 1];
    let shift = L::element_shift(header);
    let word = (fill & usize::MAX >> (64 - (8 << shift))) * REPEATERS[shift as usize % 4];
    fill_words(array + DATA_OFFSET, (length << shift).div_ceil(WORD), word);
}
