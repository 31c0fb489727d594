//! From a file to the parts of a machine. Nothing in the file is trusted, whatever its checksum.

use core::ops::Range;

use super::numbers::Decoder;
use super::{CHUNK, Header, STORED_CHUNK, ZERO_CHUNK, checksum, take, unzigzag};
use crate::Errno;
use crate::Problem::{self, CutShort, Malformed};

/// Memory that a file is read into.
pub trait Store {
    /// The bytes at these offsets, which follow those that are filled. `None` if memory is short.
    fn room(&mut self, offsets: Range<usize>) -> Option<&mut [u8]>;
}

#[cfg(feature = "std")]
impl Store for std::vec::Vec<u8> {
    fn room(&mut self, offsets: Range<usize>) -> Option<&mut [u8]> {
        self.try_reserve(offsets.end.saturating_sub(self.len())).ok()?;
        self.resize(offsets.end, 0);
        Some(&mut self[offsets])
    }
}

/// Reads a whole snapshot, and leaves its body in `store`. Returns the header and the body's length.
/// `fill` reads as [`File::fill`](crate::files::File::fill) does.
pub fn read_body(
    mut fill: impl FnMut(&mut [u8]) -> Result<usize, Errno>,
    store: &mut impl Store,
) -> Result<(Header, usize), Problem> {
    const PIECE_BYTES: u64 = 2 << 20;
    let mut fill = |buffer: &mut [u8]| fill(buffer).map_err(Problem::Read);
    let mut header = [0; Header::BYTES];
    let count = fill(&mut header)?;
    let header = Header::parse(&header[..count])?;
    let (mut length, mut sum) = (0, 0);
    // The header's length is not trusted with memory, which grows only as bytes arrive.
    while (length as u64) < header.length {
        let wanted = (header.length - length as u64).min(PIECE_BYTES) as usize;
        let piece = store.room(length..length + wanted).ok_or(Problem::OutOfMemory)?;
        if fill(piece)? != wanted {
            return Err(CutShort);
        }
        (length, sum) = (length + wanted, checksum::extend(sum, piece));
    }
    if sum != header.checksum || fill(&mut [0])? != 0 {
        return Err(Problem::Checksum);
    }
    Ok((header, length))
}

/// A body that has been checked, up to its platters.
#[derive(Clone)]
pub struct Body<'a> {
    /// Input that was read ahead and not used.
    pub input: &'a [u8],
    /// Output that could not be written.
    pub output: &'a [u8],
    /// The registers.
    pub registers: [u32; 8],
    /// The offset of the next instruction, which may be outside array 0.
    pub finger: u32,
    /// Whether Allocation must follow the order of reuse.
    pub is_sequential: bool,
    /// The length of array 0.
    pub program_length: u32,
    /// The other active arrays.
    pub arrays: ArrayList<'a>,
    /// The engine must see to it that these are distinct, and not active.
    pub reuse_order: ReuseOrder<'a>,
    /// Those of array 0, and then of the others in order.
    pub platters: Platters<'a>,
    /// A measure of the snapshot's real size, which bounds the memory that may be spent on the gaps
    /// between its identifiers: their number plus the platters, of which no more count than the body
    /// has bytes.
    pub weight: u64,
}

impl<'a> Body<'a> {
    /// A table of identifiers may have this many slots for each unit of weight, beyond a fixed number.
    pub const SLOTS_PER_WEIGHT: u64 = 4;

    /// `survey` gets the identifier and the length of each of [`Body::arrays`].
    pub fn parse(mut body: &'a [u8], mut survey: impl FnMut(u32, u32)) -> Result<Self, Problem> {
        let (input, output) = (byte_string(&mut body)?, byte_string(&mut body)?);
        let mut numbers = Decoder::new(body);
        let registers = numbers.numbers()?;
        let [finger, sequential, program_length, active, abandoned] = numbers.numbers()?;
        if !matches!((sequential, abandoned), (1, _) | (0, 0)) {
            return Err(Malformed);
        }
        let arrays = ArrayList { numbers, left: active, previous: 0 };
        let (mut rest, mut platters) = (arrays.clone(), 0);
        for _ in 0..active {
            let (id, length) = rest.next().ok_or(Malformed)?;
            survey(id, length);
            platters += u64::from(length);
        }
        let reuse_order = ReuseOrder { numbers: rest.numbers, left: abandoned, previous: 0 };
        let mut rest = reuse_order.clone();
        if rest.by_ref().count() != abandoned as usize {
            return Err(Malformed);
        }
        Ok(Body {
            input,
            output,
            registers,
            finger,
            is_sequential: sequential == 1,
            program_length,
            arrays,
            reuse_order,
            platters: Platters(rest.numbers),
            weight: u64::from(active) + u64::from(abandoned) + platters.min(body.len() as u64),
        })
    }
}

fn byte_string<'a>(body: &mut &'a [u8]) -> Result<&'a [u8], Problem> {
    let length = u64::from_le_bytes(take(body).ok_or(Malformed)?);
    usize::try_from(length).ok().and_then(|length| body.split_off(..length)).ok_or(Malformed)
}

/// The identifier and the length of each array, by ascending identifier.
#[derive(Clone)]
pub struct ArrayList<'a> {
    numbers: Decoder<'a>,
    left: u32,
    previous: u32,
}

impl Iterator for ArrayList<'_> {
    type Item = (u32, u32);

    #[inline]
    fn next(&mut self) -> Option<(u32, u32)> {
        self.left = self.left.checked_sub(1)?;
        let [skipped, length] = self.numbers.numbers().ok()?;
        self.previous = self.previous.checked_add(skipped)?.checked_add(1)?;
        Some((self.previous, length))
    }
}

/// The abandoned identifiers, in the order of reuse.
#[derive(Clone)]
pub struct ReuseOrder<'a> {
    numbers: Decoder<'a>,
    left: u32,
    previous: u32,
}

impl Iterator for ReuseOrder<'_> {
    type Item = u32;

    #[inline]
    fn next(&mut self) -> Option<u32> {
        self.left = self.left.checked_sub(1)?;
        let [difference] = self.numbers.numbers().ok()?;
        self.previous = self.previous.wrapping_add(unzigzag(difference));
        Some(self.previous)
    }
}

/// The contents of the arrays.
#[derive(Clone)]
pub struct Platters<'a>(Decoder<'a>);

impl Platters<'_> {
    /// Reads the next array into `zeros`, which has its length. Chunks of zeros are not touched.
    pub fn fill(&mut self, zeros: &mut [u32]) -> Result<(), Problem> {
        if zeros.len() <= CHUNK {
            return self.0.fill(zeros);
        }
        zeros.chunks_mut(CHUNK).try_for_each(|chunk| match self.0.numbers()? {
            [ZERO_CHUNK] => Ok(()),
            [STORED_CHUNK] => self.0.fill(chunk),
            _ => Err(Malformed),
        })
    }

    /// Checks that nothing follows the last array.
    pub fn finish(self) -> Result<(), Problem> {
        if self.0.is_finished() { Ok(()) } else { Err(Malformed) }
    }
}
