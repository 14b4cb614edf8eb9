//! Creates arrays.

use super::heap::{self, Caller, object};
use super::memory::{fill_words, store};
use crate::abi::{DATA_OFFSET, LENGTH_OFFSET, MAX_LENGTH, header};

collecting_function!("tiger_new_int_array", "rdx", new_array::<{ header::INT_ARRAY }>);
collecting_function!("tiger_new_ref_array", "rdx", new_array::<{ header::REF_ARRAY }>);

/// # Safety
/// `fill` suits the header, and the call is a safepoint.
unsafe extern "C" fn new_array<const HEADER: u64>(length: usize, fill: usize, return_slot: usize) -> usize {
    if length < object::ALIGNED_ARRAY_LENGTH
        && let Some(array) = heap::try_allocate(object::array_size(length))
    {
        store(array, HEADER as usize);
        store(array + LENGTH_OFFSET, length);
        fill_words(array + DATA_OFFSET, length, fill);
        return array;
    }
    new_array_slowly(length, fill, return_slot, HEADER)
}

/// # Safety
/// As for [`new_array`].
#[inline(never)]
unsafe extern "C" fn new_array_slowly(length: usize, fill: usize, return_slot: usize, kind: u64) -> usize {
    if length as u64 > MAX_LENGTH {
        heap::out_of_memory();
    }
    let mut arguments = [fill];
    let references = if kind == header::REF_ARRAY { &mut arguments[..] } else { &mut [] };
    let array = heap::allocate_array(object::array_size(length), &mut Caller::new(return_slot, references));
    let [fill] = arguments;
    store(array.address, kind as usize);
    store(array.address + LENGTH_OFFSET, length);
    if !(array.zeroed && fill == 0) {
        fill_words(array.address + DATA_OFFSET, length, fill);
    }
    array.address
}
