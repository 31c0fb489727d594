//! CRC-32, as in gzip and PNG, taken eight bytes at a time.

const POLYNOMIAL: u32 = 0xedb8_8320;
const STRIDE: usize = 8;

/// `TABLES[n][byte]` is the remainder of `byte` followed by `n` zero bytes.
static TABLES: [[u32; 256]; STRIDE] = {
    let mut tables = [[0; 256]; STRIDE];
    let mut byte = 0;
    while byte < 256 {
        let (mut remainder, mut bit) = (byte as u32, 0);
        while bit < 8 * STRIDE {
            remainder = remainder >> 1 ^ POLYNOMIAL & (remainder & 1).wrapping_neg();
            tables[bit / 8][byte] = remainder;
            bit += 1;
        }
        byte += 1;
    }
    tables
};

/// The checksum of some bytes, whose own is `checksum`, followed by `bytes`. That of no bytes is 0.
pub(super) fn extend(checksum: u32, bytes: &[u8]) -> u32 {
    let (strides, rest) = bytes.as_chunks::<STRIDE>();
    let mut state = !checksum;
    for &stride in strides {
        let bytes = (u64::from_le_bytes(stride) ^ u64::from(state)).to_le_bytes();
        let parts = TABLES.iter().zip(bytes.into_iter().rev());
        state = parts.fold(0, |sum, (table, byte)| sum ^ table[usize::from(byte)]);
    }
    !rest.iter().fold(state, |state, &byte| state >> 8 ^ TABLES[0][usize::from(state as u8 ^ byte)])
}
