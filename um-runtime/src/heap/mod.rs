//! The allocator behind every array but array 0.
//!
//! Abandoning an array of any size clears its tag and pushes it on the free list for that tag,
//! which native code does inline. Small arrays are taken straight back from those lists. The list of
//! large ones is only a queue: they become gaps at the next visit here. Gaps, and failing that the
//! top of the heap, supply large arrays and batches of small ones.
//!
//! Links and sizes are kept only in memory that no active array covers, and tags outside the heap
//! altogether, so a program can reach neither.

mod gaps;
mod position;
mod sweep;

pub(crate) use position::Position;

use crate::abi::{CONTEXT, UNIT, address, tag};
use crate::sys::{self, PAGE};
use crate::zone::{self, HUGE_PAGE, OutOfMemory, Usage, Zone};
use gaps::{Gap, Gaps};
use position::units_for;

const UNIT_BYTES: u64 = UNIT as u64;
/// The lowest position in use.
const FIRST: Position = Position(8);
/// Units turned into small arrays of one length at a time.
const BATCH: u32 = 2048;
/// The heap starts with this many bytes of ordinary pages, which spares small programs the cost of
/// clearing a huge one.
const MODEST_HEAP: u64 = 128 << 10;
/// Beyond this many bytes of heap, large arrays get no huge pages, as they may be barely touched.
const GENEROUS_HEAP: u64 = 128 << 20;
/// Recycled arrays up to this length are always cleared by writing zeros.
const ALWAYS_WRITTEN: u32 = 32 << 10;
/// Recycled arrays above this length are always cleared by discarding their pages.
const NEVER_WRITTEN: u32 = 8 << 20;

pub(crate) struct Heap {
    platters: Zone,
    tags: Zone,
    gaps: Gaps,
    /// Everything from here up is free.
    top: Position,
    /// Everything from here up is still zero.
    untouched: Position,
    /// How far the top may rise before more must be mapped.
    capacity: u64,
    /// The most units that the machine's memory can back.
    limit: u64,
    /// Units handed out since the last sweep.
    carved: u64,
    /// Units in large arrays.
    large_units: u32,
    /// The longest large array abandoned so far. A program that comes back to a size is likely to
    /// use all of it, while one that asks for ever more may touch little.
    longest_abandoned: u32,
}

#[inline]
fn free_list(tag: i8) -> *mut u32 {
    // SAFETY: the context is mapped, and there is a list for every byte.
    unsafe { &raw mut (*CONTEXT).free_lists[usize::from(tag as u8)] }
}

#[inline]
fn small_tag(length: u32) -> i8 {
    if length == 0 { tag::EMPTY } else { length as i8 }
}

impl Heap {
    pub(crate) fn new() -> Result<Heap, OutOfMemory> {
        // Failing cleanly a little early beats being killed by the kernel.
        let usable = sys::total_memory() / 16 * 15;
        let mut heap = Heap {
            platters: Zone::new(address::HEAP),
            tags: Zone::new(address::TAGS.into()),
            gaps: Gaps::new(),
            top: FIRST,
            untouched: FIRST,
            capacity: 0,
            limit: (usable / (UNIT_BYTES + 1)).min(u32::MAX.into()),
            carved: 0,
            large_units: 0,
            longest_abandoned: 0,
        };
        // SAFETY: nothing lives just below the heap. Native code reads the unit before a position
        // ahead of knowing whether it needs it, even for position 0.
        unsafe { sys::map(address::HEAP - PAGE, PAGE) }.map_err(|_| OutOfMemory)?;
        heap.grow(FIRST.0.into(), Usage::Sparse)?;
        Ok(heap)
    }

    /// The length of the active array at `position`, which may be forged.
    #[inline]
    pub(crate) fn length(&self, position: Position) -> Option<u32> {
        // SAFETY: everything below the top is mapped.
        if position.0 < self.top.0 { unsafe { position.length() } } else { None }
    }

    #[inline]
    pub(crate) fn allocate(&mut self, length: u32) -> Result<Position, OutOfMemory> {
        if length > tag::MAX_SMALL {
            return self.allocate_large(length);
        }
        let list = free_list(small_tag(length));
        // SAFETY: a free list holds unused blocks with room for its length.
        unsafe {
            if *list == Position::NONE.0 {
                self.refill(length)?;
            }
            let position = Position(*list);
            *list = *position.platters();
            position.tag_pointer().write(small_tag(length));
            for unit in 0..units_for(length) {
                // Volatile, or this short loop becomes a slower call to `memset`.
                position.plus(unit).platters().cast::<u64>().write_volatile(0);
            }
            Ok(position)
        }
    }

    /// # Safety
    ///
    /// An active array must start at `position`.
    #[inline]
    pub(crate) unsafe fn abandon(&mut self, position: Position) {
        // SAFETY: the array is active, and even an empty one has room for the link.
        unsafe {
            let list = free_list(position.tag_pointer().replace(tag::INACTIVE));
            *position.platters() = list.replace(position.0);
        }
    }

    /// Fills the empty free list for small arrays of `length`, in address order.
    #[inline(never)]
    pub(crate) fn refill(&mut self, length: u32) -> Result<(), OutOfMemory> {
        let size = units_for(length);
        let batch = self.carve(size, BATCH / size)?;
        let mut link = free_list(small_tag(length));
        // SAFETY: the batch is unused memory, and a whole number of blocks.
        unsafe {
            for index in 0..batch.units / size {
                let block = batch.start.plus(index * size);
                *link = block.0;
                link = block.platters();
            }
            *link = Position::NONE.0;
        }
        self.untouched.0 = self.untouched.0.max(self.top.0);
        Ok(())
    }

    #[inline(never)]
    fn allocate_large(&mut self, length: u32) -> Result<Position, OutOfMemory> {
        let block = self.carve(1 + units_for(length), 1)?;
        let used_before = self.untouched.0.saturating_sub(block.start.0).min(block.units);
        let dirty = u64::from(used_before) * UNIT_BYTES;
        let familiar = length <= self.longest_abandoned.min(NEVER_WRITTEN);
        let position = block.start.plus(1);
        // SAFETY: the block is unused memory, and what is discarded is many pages long.
        unsafe {
            if familiar || used_before <= units_for(ALWAYS_WRITTEN) {
                zone::zero(block.start.address(), dirty);
            } else {
                zone::discard(block.start.address(), dirty);
            }
            position.header().set_unit([length, 0]);
            position.tag_pointer().write(tag::LARGE);
        }
        self.untouched.0 = self.untouched.0.max(self.top.0);
        self.large_units += block.units;
        Ok(position)
    }

    /// Turns the large arrays abandoned since the last call into gaps.
    fn collect_large(&mut self) {
        // SAFETY: each array on the list is unused, and its header is intact.
        unsafe {
            let mut position = Position(free_list(tag::LARGE).replace(Position::NONE.0));
            while position != Position::NONE {
                let (start, next) = (position.header(), Position(*position.platters()));
                let length = start.unit()[0];
                let units = 1 + units_for(length);
                self.large_units -= units;
                self.longest_abandoned = self.longest_abandoned.max(length);
                if start.plus(units) == self.top {
                    self.top = start;
                } else {
                    self.gaps.insert(Gap { start, units });
                }
                position = next;
            }
        }
    }

    /// Finds room for at least one and at most `count` blocks of `size` units.
    fn carve(&mut self, size: u32, count: u32) -> Result<Gap, OutOfMemory> {
        self.collect_large();
        if let Some(found) = self.carve_mapped(size, count) {
            return Ok(found);
        }
        if self.sweep_would_pay(size) {
            self.sweep();
        } else if self.grow_for(size).is_err() {
            self.release_unused();
        }
        if let Some(found) = self.carve_mapped(size, count) {
            return Ok(found);
        }
        self.grow_for(size)?;
        self.carve_mapped(size, count).ok_or(OutOfMemory)
    }

    fn carve_mapped(&mut self, size: u32, count: u32) -> Option<Gap> {
        let fitting = |room: u32| (room / size).min(count) * size;
        let found = if let Some(gap) = self.gaps.take(size) {
            let units = fitting(gap.units);
            let rest = Gap { start: gap.start.plus(units), units: gap.units - units };
            // SAFETY: the rest of a gap is unused.
            unsafe { self.gaps.insert(rest) };
            Gap { start: gap.start, units }
        } else {
            let found = Gap { start: self.top, units: fitting(self.capacity as u32 - self.top.0) };
            self.top = self.top.plus(found.units);
            found
        };
        self.carved += u64::from(found.units);
        (found.units > 0).then_some(found)
    }

    fn grow_for(&mut self, size: u32) -> Result<(), OutOfMemory> {
        let units = u64::from(self.top.0) + u64::from(size);
        let bytes = units * UNIT_BYTES;
        let dense = bytes > MODEST_HEAP && (size <= BATCH || bytes <= GENEROUS_HEAP);
        self.grow(units, if dense { Usage::Dense } else { Usage::Sparse })
    }

    fn grow(&mut self, units: u64, usage: Usage) -> Result<(), OutOfMemory> {
        if units > self.limit {
            return Err(OutOfMemory);
        }
        let step = if usage == Usage::Dense { HUGE_PAGE } else { MODEST_HEAP };
        let capacity = units.next_multiple_of(step / UNIT_BYTES).min(self.limit);
        self.platters.reserve(capacity * UNIT_BYTES, usage)?;
        self.tags.reserve(capacity, if capacity > HUGE_PAGE { usage } else { Usage::Sparse })?;
        self.capacity = capacity;
        Ok(())
    }

    /// Merges all free memory, and gives the kernel back what lies above the last array.
    #[cold]
    pub(crate) fn release_unused(&mut self) {
        self.sweep();
        self.capacity = self.top.0.into();
        // SAFETY: nothing above the top is in use, and the capacity now ends there.
        unsafe {
            self.platters.truncate(self.capacity * UNIT_BYTES);
            self.tags.truncate(self.capacity);
        }
        let kept = self.capacity.next_multiple_of(PAGE / UNIT_BYTES);
        self.untouched.0 = u64::from(self.untouched.0).min(kept) as u32;
    }
}
