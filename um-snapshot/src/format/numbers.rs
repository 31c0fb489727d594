//! The coding of numbers: groups of four, each behind a byte that gives their widths.

use super::{Header, checksum};
use crate::{Errno, Problem};

const GROUP: u32 = 4;
const MAX_GROUP_BYTES: usize = 1 + 4 * GROUP as usize;
/// It is on the stack, which may be small.
const BUFFER_BYTES: usize = 8 << 10;
/// The bytes that each two-bit code stands for, and the largest number that fits in them.
const WIDTHS: [usize; 4] = [0, 1, 2, 4];
const MASKS: [u32; 4] = [0, 0xff, 0xffff, u32::MAX];

/// Takes a body, piece by piece.
pub(super) type Sink<'a> = &'a mut dyn FnMut(&[u8]) -> Result<(), Errno>;

/// Writes a body. The first error is kept for [`Encoder::finish`].
pub(super) struct Encoder<'a> {
    sink: Sink<'a>,
    written: Result<Header, Errno>,
    buffer: [u8; BUFFER_BYTES],
    length: usize,
    /// Where the open group's codes are in the buffer, and how many numbers it has.
    codes: usize,
    grouped: u32,
}

impl<'a> Encoder<'a> {
    #[inline]
    pub(super) fn new(sink: Sink<'a>) -> Encoder<'a> {
        let written = Ok(Header { length: 0, checksum: 0 });
        Encoder { sink, written, buffer: [0; BUFFER_BYTES], length: 0, codes: 0, grouped: GROUP }
    }

    /// Writes a length and then the bytes. They must come before any number.
    pub(super) fn byte_string(&mut self, bytes: impl Iterator<Item = u8> + Clone) {
        for byte in (bytes.clone().count() as u64).to_le_bytes().into_iter().chain(bytes) {
            if self.length == BUFFER_BYTES {
                self.flush();
            }
            self.buffer[self.length] = byte;
            self.length += 1;
        }
    }

    pub(super) fn numbers(&mut self, numbers: &[u32]) {
        for &number in numbers {
            if self.grouped == GROUP {
                if self.length + MAX_GROUP_BYTES > BUFFER_BYTES {
                    self.flush();
                }
                self.buffer[self.length] = 0;
                (self.codes, self.length, self.grouped) = (self.length, self.length + 1, 0);
            }
            let code: u8 = MASKS.iter().map(|&mask| u8::from(number > mask)).sum();
            self.buffer[self.codes] |= code << (2 * self.grouped);
            self.buffer[self.length..][..4].copy_from_slice(&number.to_le_bytes());
            self.length += WIDTHS[usize::from(code)];
            self.grouped += 1;
        }
    }

    fn flush(&mut self) {
        let bytes = &self.buffer[..core::mem::take(&mut self.length)];
        self.written = self.written.and_then(|Header { length, checksum }| {
            (self.sink)(bytes)?;
            let checksum = checksum::extend(checksum, bytes);
            Ok(Header { length: length + bytes.len() as u64, checksum })
        });
    }

    pub(super) fn finish(&mut self) -> Result<Header, Errno> {
        self.flush();
        self.written
    }
}

#[derive(Clone)]
pub(super) struct Decoder<'a> {
    bytes: &'a [u8],
    /// The codes that are left of the open group, and how many.
    codes: u8,
    left: u32,
}

impl<'a> Decoder<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Decoder<'a> {
        Decoder { bytes, codes: 0, left: 0 }
    }

    #[inline]
    pub(super) fn fill(&mut self, numbers: &mut [u32]) -> Result<(), Problem> {
        let Decoder { mut bytes, mut codes, mut left } = *self;
        for number in numbers {
            if left == 0 {
                (codes, left) = (*bytes.split_off_first().ok_or(Problem::Malformed)?, GROUP);
            }
            let code = usize::from(codes & 3);
            let word = bytes.first_chunk().map_or_else(
                || bytes.iter().rfold(0, |word, &byte| word << 8 | u32::from(byte)),
                |&word| u32::from_le_bytes(word),
            );
            *number = word & MASKS[code];
            bytes = bytes.get(WIDTHS[code]..).ok_or(Problem::Malformed)?;
            (codes, left) = (codes >> 2, left - 1);
        }
        *self = Decoder { bytes, codes, left };
        Ok(())
    }

    #[inline]
    pub(super) fn numbers<const N: usize>(&mut self) -> Result<[u32; N], Problem> {
        let mut numbers = [0; N];
        self.fill(&mut numbers).map(|()| numbers)
    }

    pub(super) fn is_finished(&self) -> bool {
        self.bytes.is_empty()
    }
}
