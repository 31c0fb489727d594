//! The format of `docs/snapshot-format.md`.

mod checksum;
mod numbers;
mod read;
#[cfg(all(test, feature = "std"))]
pub(crate) mod tests;
mod write;

pub use read::{ArrayList, Body, Platters, ReuseOrder, Store, read_body};
pub use write::{Machine, write};

use crate::Problem;

/// The version that is written, and the newest that is read.
pub const VERSION: u32 = 1;
const MAGIC: [u8; 8] = *b"\x89UMSNAP\n";
/// A longer array is stored in chunks of this many platters, so that those of zeros can be left out.
const CHUNK: usize = 256;
/// The number before a chunk.
const ZERO_CHUNK: u32 = 0;
const STORED_CHUNK: u32 = 1;

/// What a file says of the body that follows. It tells one snapshot from another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    length: u64,
    checksum: u32,
}

impl Header {
    /// Its size in a file.
    pub const BYTES: usize = 24;

    /// The start of the file.
    pub fn to_bytes(self) -> [u8; Header::BYTES] {
        let mut bytes = [0; Header::BYTES];
        bytes[..8].copy_from_slice(&MAGIC);
        bytes[8..12].copy_from_slice(&VERSION.to_le_bytes());
        bytes[12..20].copy_from_slice(&self.length.to_le_bytes());
        bytes[20..].copy_from_slice(&self.checksum.to_le_bytes());
        bytes
    }

    pub(crate) fn parse(mut bytes: &[u8]) -> Result<Header, Problem> {
        if bytes.is_empty() || bytes.iter().zip(MAGIC).any(|(&found, magic)| found != magic) {
            return Err(Problem::Foreign);
        }
        let _: [u8; MAGIC.len()] = take(&mut bytes).ok_or(Problem::CutShort)?;
        match u32::from_le_bytes(take(&mut bytes).ok_or(Problem::CutShort)?) {
            VERSION => {}
            version => return Err(Problem::Version(version)),
        }
        let length = u64::from_le_bytes(take(&mut bytes).ok_or(Problem::CutShort)?);
        let checksum = u32::from_le_bytes(take(&mut bytes).ok_or(Problem::CutShort)?);
        Ok(Header { length, checksum })
    }

    pub(crate) fn file_length(self) -> u64 {
        self.length.saturating_add(Header::BYTES as u64)
    }
}

fn take<const N: usize>(bytes: &mut &[u8]) -> Option<[u8; N]> {
    bytes.split_off(..N)?.try_into().ok()
}

/// Folds a difference so that small ones of either sign are small numbers.
fn zigzag(difference: u32) -> u32 {
    difference << 1 ^ (difference as i32 >> 31) as u32
}

fn unzigzag(number: u32) -> u32 {
    number >> 1 ^ (number & 1).wrapping_neg()
}
