//! The blocks of one size class, which allocation goes round and round, filling the holes that it finds.

use super::block::Block;
use crate::abi::BumpRange;
use crate::context::tuning;

/// No block has more units than this, or than the tuning's `block_units`. Without such large blocks, UMIX
/// takes an eighth longer.
const LARGEST_BLOCK_UNITS: u32 = 1 << 15;
/// While a size class is crowded, it gains a block for about every this many that were of no use.
const MISSES_PER_NEW_BLOCK: u32 = 4;
/// A hole of fewer units is narrow, and is passed over, as finding one takes several Allocations' time.
const WIDE_HOLE_UNITS: u32 = 32;

/// What has been found since allocation last went all the way round.
#[derive(Clone, Copy)]
struct Round {
    /// Units in the blocks that have been visited.
    visited: u32,
    /// Units in their holes.
    units: u32,
    wide_units: u32,
}

impl Round {
    const START: Round = Round { visited: 0, units: 0, wide_units: 0 };
}

#[derive(Clone, Copy)]
pub(super) struct Ring {
    current: Option<Block>,
    /// How far `current` has been searched.
    cursor: u32,
    /// In all its blocks.
    units: u32,
    round: Round,
    /// Whether holes below the tuning's `wide_hole_units` are used too.
    uses_narrow_holes: bool,
    /// Whether even blocks that are nearly full are searched, as the ring could not grow.
    searches_all: bool,
    /// Whether the last round found less than a third of the ring free.
    crowded: bool,
    /// A budget for searching: finding room adds to it, and moving to another block takes from it.
    /// When it is spent, a crowded ring gets a new block instead of being searched further.
    credit: u32,
}

impl Ring {
    pub(super) const EMPTY: Ring = Ring {
        current: None,
        cursor: 0,
        units: 0,
        round: Round::START,
        uses_narrow_holes: false,
        searches_all: false,
        crowded: true,
        credit: 0,
    };

    /// The next hole of at least `units`, or `None` if the ring had better grow.
    #[inline]
    pub(super) fn next_hole(&mut self, units: u32) -> Option<BumpRange> {
        loop {
            let wanted = if self.uses_narrow_holes { units } else { units.max(WIDE_HOLE_UNITS) };
            let block = self.current?;
            if let Some(hole) = block.find_hole(self.cursor, wanted) {
                let size = hole.limit - hole.next;
                self.cursor = hole.limit;
                self.round.units = self.round.units.saturating_add(size);
                self.round.wide_units =
                    self.round.wide_units.saturating_add(size * u32::from(size >= WIDE_HOLE_UNITS));
                self.credit = block.units().min(self.credit + size);
                return Some(hole);
            }
            self.advance()?;
        }
    }

    /// Moves on to the next block, unless the ring had better grow.
    fn advance(&mut self) -> Option<()> {
        let block = self.current?;
        self.cursor = block.end();
        if self.round.visited >= self.units {
            self.finish_round();
        }
        if self.crowded && self.credit == 0 {
            return None;
        }
        self.credit = self.credit.saturating_sub(block.units().div_ceil(MISSES_PER_NEW_BLOCK));
        self.visit(block.next());
        Some(())
    }

    /// Makes `block` the current one. If it is nearly full, it counts as searched already.
    fn visit(&mut self, block: Block) {
        self.current = Some(block);
        let is_promising =
            self.searches_all || tuning().block_sampling == 0 || block.seems_quarter_free();
        self.cursor = if is_promising { block.first() } else { block.end() };
        self.round.visited += block.units();
    }

    /// Plans the next round by the room that this one found.
    fn finish_round(&mut self) {
        let found = core::mem::replace(&mut self.round, Round::START);
        // It is never zero, so a round that finds nothing always ends the search.
        let third_of_ring = self.units.div_ceil(3);
        let needs_narrow_holes = tuning().narrow_holes != 0
            && self.units >= tuning().units_for_narrow_holes
            && found.wide_units < third_of_ring;
        // Before growing, a large ring tries a round of its narrow holes.
        let narrow_holes_are_untried = needs_narrow_holes && !self.uses_narrow_holes;
        self.crowded = found.units < third_of_ring && !narrow_holes_are_untried;
        (self.uses_narrow_holes, self.searches_all) = (needs_narrow_holes, false);
    }

    /// Moves to any hole of at least `units` in the whole ring. This is for when it cannot grow, and
    /// starts a round that uses every hole, since finding that out again takes a sweep.
    #[cold]
    pub(super) fn scavenge(&mut self, units: u32) -> Option<()> {
        (self.round, self.crowded) = (Round::START, false);
        (self.uses_narrow_holes, self.searches_all) = (true, true);
        let last = self.current?;
        loop {
            let block = self.current?.next();
            self.current = Some(block);
            let hole = block.find_hole(block.first(), units);
            self.cursor = hole.map_or(block.end(), |hole| hole.next);
            if hole.is_some() || block == last {
                return hole.map(drop);
            }
        }
    }

    /// Makes `block` the current one, so that the round goes on from where it was.
    pub(super) fn insert(&mut self, block: Block) {
        block.set_next(self.current.map_or(block, Block::next));
        if let Some(previous) = self.current.replace(block) {
            previous.set_next(block);
        }
        self.cursor = block.first();
        self.units += block.units();
        self.round.visited += block.units();
    }

    /// The most units for its next block. Larger blocks cost fewer cache misses, here and in a program
    /// that visits its arrays in order, but are less often wholly empty.
    pub(super) fn largest_block(&self) -> u32 {
        let share = self.units / tuning().blocks_per_ring;
        share.min(LARGEST_BLOCK_UNITS).max(tuning().block_units)
    }

    /// Passes on the empty blocks, but for the current one, which the bump range may point into.
    pub(super) fn release_empty(&mut self, mut release: impl FnMut(Block)) {
        let Some(current) = self.current else { return };
        let mut previous = current;
        while previous.next() != current {
            let block = previous.next();
            if block.is_empty() {
                previous.set_next(block.next());
                self.units -= block.units();
                release(block);
            } else {
                previous = block;
            }
        }
    }
}
