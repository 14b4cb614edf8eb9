//! The string functions of the library. Every result of length 0 or 1 is one of the shared short strings.

use super::heap::{self, Caller, object};
use super::memory::{copy_bytes, load, store};
use crate::abi::{DATA_OFFSET, LENGTH_OFFSET, SHORT_STRING_STRIDE, WORD, header};
use core::arch::x86_64::{_mm_cmpeq_epi8, _mm_loadu_si128, _mm_movemask_epi8};
use core::cmp::Ordering;

#[derive(Clone, Copy)]
#[repr(C, align(32))]
struct ShortString {
    header: u64,
    length: u64,
    byte: u64,
}

const _: () = assert!(size_of::<ShortString>() == SHORT_STRING_STRIDE);

#[unsafe(export_name = "tiger_short_strings")]
static SHORT_STRINGS: [ShortString; 257] = {
    let mut strings = [ShortString { header: header::STRING, length: 0, byte: 0 }; 257];
    let mut byte = 0;
    while byte < 256 {
        strings[byte + 1] = ShortString { header: header::STRING, length: 1, byte: byte as u64 };
        byte += 1;
    }
    strings
};

pub(super) fn empty() -> usize {
    &raw const SHORT_STRINGS[0] as usize
}

pub(super) fn of_byte(byte: u8) -> usize {
    &raw const SHORT_STRINGS[usize::from(byte) + 1] as usize
}

/// # Safety
/// The argument is a string, and the slice is not used after a collection.
#[inline(always)]
pub(super) unsafe fn bytes<'a>(string: usize) -> &'a [u8] {
    core::slice::from_raw_parts((string + DATA_OFFSET) as *const u8, object::length(string))
}

/// # Safety
/// `string` is newly allocated, with room for `length` bytes.
#[inline(always)]
pub(super) unsafe fn initialize(string: usize, length: usize) -> usize {
    store(string, header::STRING as usize);
    store(string + LENGTH_OFFSET, length);
    string
}

collecting_function!("tiger_concat", "rdx", concat);

/// # Safety
/// Both arguments are strings, and the call is a safepoint.
unsafe extern "C" fn concat(left: usize, right: usize, return_slot: usize) -> usize {
    match (object::length(left), object::length(right)) {
        (0, _) => right,
        (_, 0) => left,
        (left_length, right_length) => {
            match heap::try_allocate(object::string_size(left_length + right_length)) {
                Some(result) => join(result, left, right),
                None => concat_slowly(left, right, return_slot),
            }
        }
    }
}

/// # Safety
/// As for [`concat`].
#[cold]
#[inline(never)]
unsafe extern "C" fn concat_slowly(left: usize, right: usize, return_slot: usize) -> usize {
    let size = object::string_size(object::length(left) + object::length(right));
    let mut arguments = [left, right];
    let result = heap::allocate(size, &mut Caller::new(return_slot, &mut arguments));
    join(result.address, arguments[0], arguments[1])
}

/// # Safety
/// `result` is newly allocated, with room for both strings.
#[inline(always)]
unsafe fn join(result: usize, left: usize, right: usize) -> usize {
    let (left_length, right_length) = (object::length(left), object::length(right));
    copy_bytes(result + DATA_OFFSET, left + DATA_OFFSET, left_length);
    copy_bytes(result + DATA_OFFSET + left_length, right + DATA_OFFSET, right_length);
    initialize(result, left_length + right_length)
}

collecting_function!("tiger_substring", "rcx", substring);

/// # Safety
/// The range lies within the string, and the call is a safepoint.
unsafe extern "C" fn substring(string: usize, first: usize, count: usize, return_slot: usize) -> usize {
    match count {
        0 => empty(),
        1 => of_byte(*bytes(string).get_unchecked(first)),
        _ if count == object::length(string) => string,
        _ => match heap::try_allocate(object::string_size(count)) {
            Some(result) => extract(result, string, first, count),
            None => substring_slowly(string, first, count, return_slot),
        },
    }
}

/// # Safety
/// As for [`substring`].
#[cold]
#[inline(never)]
unsafe extern "C" fn substring_slowly(
    string: usize,
    first: usize,
    count: usize,
    return_slot: usize,
) -> usize {
    let mut arguments = [string];
    let result = heap::allocate(object::string_size(count), &mut Caller::new(return_slot, &mut arguments));
    extract(result.address, arguments[0], first, count)
}

/// # Safety
/// `result` is newly allocated with room for the range, which lies within the string.
#[inline(always)]
unsafe fn extract(result: usize, string: usize, first: usize, count: usize) -> usize {
    copy_bytes(result + DATA_OFFSET, string + DATA_OFFSET + first, count);
    initialize(result, count)
}

/// Compares the first `count` bytes of two strings.
///
/// # Safety
/// Both have at least that many. Whole words are read, which the padding allows.
#[inline(always)]
unsafe fn compare_prefixes(left: usize, right: usize, count: usize) -> Ordering {
    let mut offset = DATA_OFFSET;
    let end = DATA_OFFSET + count;
    while offset + 16 <= end {
        let same =
            _mm_cmpeq_epi8(_mm_loadu_si128((left + offset) as _), _mm_loadu_si128((right + offset) as _));
        if _mm_movemask_epi8(same) != 0xffff {
            break;
        }
        offset += 16;
    }
    while offset < end {
        let (left_word, right_word) = (load(left + offset), load(right + offset));
        if left_word != right_word {
            let first_difference = offset + (left_word ^ right_word).trailing_zeros() as usize / 8;
            let order = left_word.swap_bytes().cmp(&right_word.swap_bytes());
            return if first_difference < end { order } else { Ordering::Equal };
        }
        offset += WORD;
    }
    Ordering::Equal
}

/// # Safety
/// Both arguments are strings.
#[unsafe(no_mangle)]
unsafe extern "C" fn tiger_string_equal(left: usize, right: usize) -> i64 {
    let length = object::length(left);
    (left == right || length == object::length(right) && compare_prefixes(left, right, length).is_eq()).into()
}

/// # Safety
/// Both arguments are strings.
#[unsafe(no_mangle)]
unsafe extern "C" fn tiger_string_compare(left: usize, right: usize) -> i64 {
    let (left_length, right_length) = (object::length(left), object::length(right));
    compare_prefixes(left, right, left_length.min(right_length)).then(left_length.cmp(&right_length)) as i64
}
