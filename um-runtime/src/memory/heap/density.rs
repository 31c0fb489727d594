//! Notices a program that leaves its large arrays mostly untouched.
//!
//! Huge pages and prefaulting both make memory present before it is used. That pays for blocks, which
//! are filled at once, but a large array that lies between blocks is then made present with them.

use super::position::Position;
use crate::abi::UNIT;

/// Fewer units of large arrays than this, between two blocks, waste too little to matter.
const LEAST_UNITS: u32 = (128 << 10) / UNIT;
/// The places at which they are examined.
const SAMPLES: u32 = 16;
/// The heap is sparse after this many blank stretches, so a few tables that are filled later are not.
const BLANK_STRETCHES: u32 = 4;
/// It is dense again after this many units of blocks in a row.
const SOLID_UNITS: u32 = (4 << 20) / UNIT;

pub(super) struct Density {
    /// The end of the highest block.
    blocks_end: u32,
    /// The end of the highest blank stretch.
    blank_end: Position,
    blank_stretches: u32,
}

impl Density {
    pub(super) const fn new(first: Position) -> Density {
        Density { blocks_end: first.0, blank_end: Position::NONE, blank_stretches: 0 }
    }

    pub(super) fn is_sparse(&self) -> bool {
        self.blank_stretches >= BLANK_STRETCHES
    }

    /// The offset of the byte from which the heap has been dense.
    pub(super) fn dense_from(&self) -> u64 {
        self.blank_end.offset()
    }

    /// Notes a new block, and examines the large arrays between it and the one before.
    pub(super) fn note_block(&mut self, start: Position, units: u32) {
        let Some(stretch) = start.0.checked_sub(self.blocks_end) else { return };
        if stretch >= LEAST_UNITS {
            let place = |sample| self.blocks_end + stretch / (2 * SAMPLES) * (2 * sample + 1);
            let used = (0..SAMPLES).filter(|&sample| Position(place(sample)).unit() != [0; 2]);
            if used.count() as u32 <= SAMPLES / 8 {
                (self.blank_end, self.blank_stretches) = (start, self.blank_stretches + 1);
            } else {
                self.blank_stretches = 0;
            }
        } else if start.0 - self.blank_end.0 >= SOLID_UNITS {
            self.blank_stretches = 0;
        }
        self.blocks_end = start.0 + units;
    }
}
