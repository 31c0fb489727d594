//! A block: a stretch of the heap that holds the small arrays of one size class.
//!
//! Its first unit holds the next block of the class, and its size. Nothing records where its free space is:
//! that is read off the tags, which give the start and length of every active array.

use super::gaps::Gap;
use super::position::{LANES, Position};
use crate::abi::{BumpRange, tag, units_for};

/// Occupancy is estimated from runs of [`LANES`] tags that start this far apart.
const SAMPLE_STRIDE: u32 = 512;
/// A scan asks for the tags this far ahead.
const SCAN_LEAD: u32 = 8 * LANES;

/// A new one has at least the tuning's `block_units`. One that is laid around the arrays of a snapshot
/// may have any size.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Block {
    start: Position,
    end: u32,
}

impl Block {
    /// Makes a block, which must then be put in a ring. The `units` from `start` on must be unused, but
    /// for whole small arrays after the first.
    pub(super) fn format(start: Position, units: u32) -> Block {
        start.set_tag(tag::BLOCK);
        Block { start, end: start.0 + units }
    }

    pub(super) fn at(start: Position) -> Option<Block> {
        (start.tag() == tag::BLOCK).then(|| Block::linked(start))
    }

    /// A block that is in a ring must start at `start`.
    fn linked(start: Position) -> Block {
        Block { start, end: start.0 + start.unit()[1] }
    }

    /// Makes this ordinary free memory. It must be empty and in no ring.
    pub(super) fn dissolve(self) -> Gap {
        self.start.set_tag(tag::INACTIVE);
        Gap { start: self.start, units: self.units() }
    }

    pub(super) fn next(self) -> Block {
        Block::linked(Position(self.start.unit()[0]))
    }

    pub(super) fn set_next(self, next: Block) {
        self.start.set_unit([next.start.0, self.units()]);
    }

    pub(super) fn units(self) -> u32 {
        self.end - self.start.0
    }

    /// The first position that can hold an array.
    pub(super) fn first(self) -> u32 {
        self.start.0 + 1
    }

    pub(super) fn end(self) -> u32 {
        self.end
    }

    /// The first position from `from` on where an array starts, or else the block's end.
    #[inline]
    fn next_array(self, mut from: u32) -> u32 {
        while from < self.end() {
            let starts = Position(from).tagged();
            Position(from + SCAN_LEAD).prefetch_tag();
            if starts != 0 {
                return self.end().min(from + starts.trailing_zeros());
            }
            from += LANES;
        }
        self.end()
    }

    pub(super) fn is_empty(self) -> bool {
        self.next_array(self.first()) == self.end()
    }

    /// The first hole of at least `units` from `from` on, which must not lie inside an array.
    #[inline]
    pub(super) fn find_hole(self, mut from: u32, units: u32) -> Option<BumpRange> {
        loop {
            // An array has a tag only at its start, so the run begins with the rest of one.
            let run = self.next_untagged_run(from, units)?;
            let next = if run == from { from } else { self.end_of_array(run - 1) };
            let limit = self.next_array(run);
            if next + units <= limit {
                return Some(BumpRange { next, limit });
            }
            from = limit;
        }
    }

    /// Skips what cannot hold `units`, as its tags lie too close together. The result is `from` or
    /// follows a tag, and may still be too short.
    #[inline]
    fn next_untagged_run(self, mut from: u32, units: u32) -> Option<u32> {
        let doublings = units.min(LANES / 4).ilog2();
        while from < self.end() {
            let starts = Position(from).tagged();
            // Each shift doubles the number of untagged positions that a set bit stands for.
            let runs = (0..doublings).fold(!starts, |runs, power| runs & runs >> (1 << power));
            if runs != 0 {
                return Some(from + runs.trailing_zeros());
            }
            let last_start = starts.ilog2();
            from += last_start;
        }
        None
    }

    #[inline]
    fn end_of_array(self, start: u32) -> u32 {
        start + units_for(tag::thawed(Position(start).tag()) as u32)
    }

    /// Whether a sample of the tags suggests that a quarter of the block is free.
    pub(super) fn seems_quarter_free(self) -> bool {
        let runs = (self.first()..self.end()).step_by(SAMPLE_STRIDE as usize);
        let sampled = LANES * (self.units() - 1).div_ceil(SAMPLE_STRIDE);
        runs.map(|run| Position(run).used_units()).sum::<u32>() <= sampled / 4 * 3
    }
}
