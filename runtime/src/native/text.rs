//! Builds messages and paths in a fixed buffer, without the weight of `core::fmt`.

use super::system::{self, Errno};
use core::ffi::CStr;
use core::mem::MaybeUninit;

/// Room for the longest path and a sentence about it.
const CAPACITY: usize = 4096 + 512;

/// Bytes that are cut short, rather than overflow.
pub(super) struct Text {
    bytes: [MaybeUninit<u8>; CAPACITY],
    length: usize,
}

/// Something that can be shown in a message.
pub(super) trait Piece {
    fn append_to(&self, text: &mut Text);
}

impl Text {
    pub(super) fn new(pieces: &[&dyn Piece]) -> Self {
        let mut text = Self { bytes: [MaybeUninit::uninit(); CAPACITY], length: 0 };
        pieces.append_to(&mut text);
        text
    }

    #[inline(never)]
    fn append(&mut self, bytes: &[u8]) {
        for (place, &byte) in self.bytes.iter_mut().skip(self.length).zip(bytes) {
            place.write(byte);
            self.length += 1;
        }
    }

    fn bytes(&self) -> &[u8] {
        // SAFETY: the first `length` bytes have been written.
        unsafe { core::slice::from_raw_parts(self.bytes.as_ptr().cast(), self.length) }
    }

    /// Ends the text with a NUL, for the kernel.
    pub(super) fn terminate(&mut self) -> Result<&CStr, Errno> {
        self.append(&[0]);
        CStr::from_bytes_until_nul(self.bytes()).map_err(|_| Errno::NAME_TOO_LONG)
    }
}

/// Writes one line to standard error. If that fails, there is nowhere left to say so.
pub(super) fn report(pieces: &[&dyn Piece]) {
    _ = system::write_all(system::STDERR, Text::new(&[&pieces, &"\n"]).bytes());
}

/// The most bytes in the decimal form of an int.
pub(super) const MAX_DECIMAL_BYTES: usize = 20;

/// Writes the decimal form of `value` at the end of the buffer, and returns it.
#[inline(always)]
pub(super) fn decimal(value: i64, buffer: &mut [u8; MAX_DECIMAL_BYTES]) -> &[u8] {
    let mut rest = value.unsigned_abs();
    let mut start = MAX_DECIMAL_BYTES;
    while start > 1 {
        start -= 1;
        buffer[start] = b'0' + (rest % 10) as u8;
        rest /= 10;
        if rest == 0 {
            break;
        }
    }
    buffer[start - 1] = b'-';
    &buffer[start - usize::from(value < 0)..]
}

/// Splits off a leading decimal number, if there is one and it fits.
pub(super) fn split_number(text: &[u8]) -> Option<(usize, &[u8])> {
    let (digits, rest) = text.split_at(text.iter().take_while(|byte| byte.is_ascii_digit()).count());
    let append = |value: usize, digit: &u8| value.checked_mul(10)?.checked_add(usize::from(digit - b'0'));
    digits.first()?;
    Some((digits.iter().try_fold(0, append)?, rest))
}

/// A number of bytes, shown in the notation of the environment variables.
pub(super) struct Size(pub(super) usize);

impl Piece for Size {
    fn append_to(&self, text: &mut Text) {
        let (shift, unit) = match self.0 {
            bytes if bytes >= 10 << 20 || bytes.is_multiple_of(1 << 20) => (20, &b"M"[..]),
            ..1024 => (0, &b" bytes"[..]),
            _ => (10, &b"K"[..]),
        };
        (self.0 >> shift).append_to(text);
        text.append(unit);
    }
}

impl Piece for &[&dyn Piece] {
    fn append_to(&self, text: &mut Text) {
        self.iter().for_each(|piece| piece.append_to(text));
    }
}

impl Piece for &[u8] {
    fn append_to(&self, text: &mut Text) {
        text.append(self);
    }
}

impl Piece for &str {
    fn append_to(&self, text: &mut Text) {
        text.append(self.as_bytes());
    }
}

impl Piece for i64 {
    #[inline(never)]
    fn append_to(&self, text: &mut Text) {
        text.append(decimal(*self, &mut [0; MAX_DECIMAL_BYTES]));
    }
}

impl Piece for usize {
    fn append_to(&self, text: &mut Text) {
        (*self as i64).append_to(text);
    }
}

impl Piece for u32 {
    fn append_to(&self, text: &mut Text) {
        i64::from(*self).append_to(text);
    }
}

impl Piece for Errno {
    fn append_to(&self, text: &mut Text) {
        match self.description() {
            Some(description) => description.append_to(text),
            None => {
                text.append(b"system error ");
                self.0.append_to(text);
            }
        }
    }
}
