//! The constants of the format.

pub(super) const MAGIC: [u8; 8] = *b"\x89UMSNAP\n";
pub(super) const VERSION: u32 = 1;
/// The magic number, the version, and the body's length and checksum.
pub(super) const HEADER_BYTES: usize = 24;
/// A longer array is stored in chunks of this many platters, so that those of zeros can be left out.
pub(super) const CHUNK: usize = 256;
/// The number before a chunk.
pub(super) const ZERO_CHUNK: u32 = 0;
pub(super) const STORED_CHUNK: u32 = 1;
/// Whether Allocation may give any identifiers, or must follow the order of reuse.
pub(super) const ANY_IDENTIFIERS: u32 = 0;
pub(super) const SEQUENTIAL_IDENTIFIERS: u32 = 1;

/// Folds a difference so that small ones of either sign are small numbers.
pub(super) fn zigzag(difference: u32) -> u32 {
    difference << 1 ^ (difference as i32 >> 31) as u32
}

pub(super) fn unzigzag(number: u32) -> u32 {
    number >> 1 ^ (number & 1).wrapping_neg()
}
