//! The allocator behind every array but array 0.
//!
//! A small array is cut from the bump range of its size class, and abandoned by clearing its tag;
//! native code does both inline. When a range runs out, the tags show where the next hole is. Arrays
//! made one after another therefore lie one after another, which is the order in which programs, and
//! their garbage collectors above all, tend to visit them. Large arrays come from the [`Space`].
//!
//! Links and sizes are kept only in memory that no active array covers, and tags outside the heap
//! altogether, so a program can reach neither.

mod block;
mod clearing;
mod density;
mod gaps;
mod placement;
mod position;
mod prefault;
mod ring;
mod space;

pub(crate) use placement::{Placer, Survey};
pub(crate) use position::Position;
pub(crate) use space::FIRST as FIRST_POSITION;

use crate::abi::{BumpRange, Request, SIZE_CLASSES, size_class_for, tag, units_for};
use crate::context::{context, tuning};
use crate::memory::zone::OutOfMemory;
use block::Block;
use gaps::Gap;
use ring::Ring;
use space::{Extent, Space};

pub(crate) struct Heap {
    space: Space,
    rings: [Ring; SIZE_CLASSES.len()],
    /// The memory of an abandoned array that is still running in place.
    kept: Option<Block>,
}

impl Heap {
    pub(crate) fn new() -> Result<Heap, OutOfMemory> {
        Ok(Heap { space: Space::new()?, rings: [Ring::EMPTY; SIZE_CLASSES.len()], kept: None })
    }

    /// The length of the active array at `position`, which may be forged.
    #[inline]
    pub(crate) fn length(&self, position: Position) -> Option<u32> {
        if self.space.contains(position) { position.length() } else { None }
    }

    /// Refuses to grow past about this many bytes.
    #[cfg(not(freestanding))]
    pub(crate) fn restrict(&mut self, bytes: u64) {
        self.space.restrict(bytes);
    }

    /// An active array of two platters or more must start at `position`.
    #[inline]
    pub(super) fn set_frozen(&mut self, position: Position, is_frozen: bool) {
        let thawed = tag::thawed(position.tag());
        position.set_tag(if is_frozen { tag::frozen(thawed) } else { thawed });
    }

    /// Whether a frozen array starts at `position`, which may be forged.
    #[inline]
    pub(crate) fn is_frozen(&self, position: Position) -> bool {
        self.space.contains(position) && position.tag() < tag::BLOCK
    }

    /// The first active array from `from` on. `from` must not lie inside an array.
    #[inline]
    pub(crate) fn next_active(&self, from: u32) -> Option<(Position, &[u32])> {
        let mut positions = (from..self.space.top().0).map(Position);
        positions.find_map(|position| Some((position, self.array(position)?)))
    }

    #[inline]
    pub(crate) fn allocate(&mut self, length: u32) -> Result<Position, OutOfMemory> {
        if length > tag::MAX_SMALL {
            return self.allocate_large(length);
        }
        let (class, units) = (size_class_for(length), units_for(length));
        let range = &context().bump_ranges[class];
        if range.get().next + units > range.get().limit {
            self.refill(Request { class, units })?;
        }
        let BumpRange { next, limit } = range.get();
        range.set(BumpRange { next: next + units, limit });
        Position(next).mark_active(length);
        (next..next + units).for_each(|unit| Position(unit).clear_unit());
        Ok(Position(next))
    }

    /// An active array that is not frozen must start at `position`.
    #[inline]
    pub(crate) fn abandon(&mut self, position: Position) {
        let is_large = position.tag() == tag::LARGE;
        position.set_tag(tag::INACTIVE);
        if is_large {
            let start = position.header();
            self.space.give_back(Gap { start, units: 1 + units_for(start.unit()[0]) });
        }
    }

    /// As `abandon`, but for a large array whose platters must stay as they are until `release_kept`. They
    /// become a block that is in no ring. Any that were kept before are released.
    pub(crate) fn abandon_and_keep(&mut self, position: Position, length: u32) {
        self.release_kept();
        position.set_tag(tag::INACTIVE);
        let block = Block::format(position.header(), 1 + units_for(length));
        block.set_next(block);
        self.kept = Some(block);
    }

    #[inline]
    pub(crate) fn release_kept(&mut self) {
        if let Some(block) = self.kept.take() {
            self.space.give_back(block.dissolve());
        }
    }

    /// Moves a size class's bump range to where the request fits.
    #[inline(never)]
    pub(crate) fn refill(&mut self, Request { class, units }: Request) -> Result<(), OutOfMemory> {
        let hole = loop {
            match self.rings[class].next_hole(units) {
                Some(hole) => break hole,
                None => self.extend_ring(class, units)?,
            }
        };
        context().bump_ranges[class].set(hole);
        Ok(())
    }

    /// Sees to it that the ring's next search finds a hole of `units`.
    #[inline(never)]
    fn extend_ring(&mut self, class: usize, units: u32) -> Result<(), OutOfMemory> {
        let Ok(extent) = self.obtain(tuning().block_units, self.rings[class].largest_block())
        else {
            return self.rings[class].scavenge(units).ok_or(OutOfMemory);
        };
        self.space.density.note_block(extent.start, extent.units);
        self.rings[class].insert(Block::format(extent.start, extent.units));
        Ok(())
    }

    #[inline(never)]
    fn allocate_large(&mut self, length: u32) -> Result<Position, OutOfMemory> {
        let units = 1 + units_for(length);
        let extent = self.obtain(units, units)?;
        self.space.clear(&extent);
        extent.start.plus(1).mark_active(length);
        Ok(extent.start.plus(1))
    }

    /// Finds `units` of space, or up to `most`: in what is free, in what a sweep frees, or in new memory.
    fn obtain(&mut self, units: u32, most: u32) -> Result<Extent, OutOfMemory> {
        if let Some(extent) = self.space.take(units, most) {
            return Ok(extent);
        }
        if self.space.sweep_falls_due(units) {
            self.release_empty_blocks();
            if self.space.is_worth_merging() {
                self.space.merge_gaps();
            }
        } else if self.space.grow(units).is_err() {
            self.release_unused();
        }
        if let Some(extent) = self.space.take(units, most) {
            return Ok(extent);
        }
        self.space.grow(units)?;
        self.space.take(units, most).ok_or(OutOfMemory)
    }

    /// Makes their memory available to arrays of any size.
    fn release_empty_blocks(&mut self) {
        for ring in &mut self.rings {
            ring.release_empty(|block| self.space.give_back(block.dissolve()));
        }
    }

    /// Gives the kernel back what has been mapped ahead of need.
    #[cold]
    pub(super) fn release_ahead(&mut self) {
        self.space.trim();
    }

    /// Gives the kernel back as much as possible.
    #[cold]
    pub(crate) fn release_unused(&mut self) {
        self.release_empty_blocks();
        self.space.merge_gaps();
        self.space.trim();
    }
}
