//! Machine code that has no address yet.

use um_isa::Offset;
use um_runtime::abi::Service;

/// Code shared by all regions of an image. See `routines.rs`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Routine {
    Enter,
    /// Back to the runtime, with the finger in `eax`.
    Leave {
        must_interpret: bool,
        pins_hold: bool,
    },
    Output,
    /// Allocation of a length that is not known ahead of time.
    Allocate,
    Call(Service),
}

/// Code that usually runs is kept together, away from code that rarely does.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Part {
    Hot = 0,
    Cold = 1,
}

/// A place in a chunk.
#[derive(Clone, Copy)]
pub(crate) struct Spot {
    pub(crate) part: Part,
    pub(crate) byte: u32,
}

#[derive(Clone, Copy)]
pub(crate) enum Destination {
    Own(Spot),
    Region(Offset),
    Routine(Routine),
}

/// A jump or call that ends at `after` in a 32-bit distance still to be filled in.
#[derive(Clone, Copy)]
pub(crate) struct Fixup {
    pub(crate) after: Spot,
    pub(crate) destination: Destination,
}

pub(crate) struct Chunk {
    /// The bytes of each [`Part`].
    pub(crate) parts: [Vec<u8>; 2],
    pub(crate) fixups: Vec<Fixup>,
}

impl Chunk {
    pub(crate) fn size(&self) -> usize {
        self.parts.iter().map(Vec::len).sum()
    }
}
