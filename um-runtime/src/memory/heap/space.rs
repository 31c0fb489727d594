//! The heap's address space, divided into blocks, large arrays and gaps.
//!
//! These tile everything below the top, and the first unit of each tells its size, so a sweep can
//! walk them and merge neighbouring gaps.

use super::block::Block;
use super::clearing::Clearer;
use super::density::Density;
use super::gaps::{Gap, Gaps};
use super::position::{LANES, Position};
use super::prefault;
use crate::abi::{UNIT, address, units_for};
use crate::context::{context, tuning};
use crate::memory::zone::{HUGE_PAGE, OutOfMemory, Usage, Zone};
use crate::system::sys::{self, PAGE};

/// The heap starts with this many bytes of ordinary pages, so a small program clears no huge one.
const SMALL_PAGE_BYTES: u64 = 256 << 10;
/// In a heap of more bytes than this, large arrays get no huge pages, as they may be barely touched.
const HUGE_PAGE_BYTES: u64 = 128 << 20;
/// The thread that asks for the heap's next pages works ahead by the heap's size, up to this many bytes.
const PREFAULT_LEAD_BYTES: u64 = 16 << 20;
/// Mapping waits for that thread, so this many bytes are mapped at once, unless `ulimit` counts them.
/// With 16 MiB, UMIX takes a sixth longer.
const MAPPING_STRIDE_BYTES: u64 = 256 << 20;
/// Empty blocks are released each time that one part in this many of the heap has been handed out.
const SWEEP_DIVISOR: u32 = 4;
/// Gaps are then merged, if one part in this many has been given back.
const MERGE_DIVISOR: u32 = 32;
const UNIT_BYTES: u64 = UNIT as u64;
/// A unit's platters and its tag.
const BYTES_WITH_TAG: u64 = UNIT_BYTES + 1;
/// The lowest position in use. The numbers below it are left for identifiers in the table.
pub(crate) const FIRST: Position = Position(4096);
/// No array lies above this, so that mapping ahead of the top, or adding a block, cannot overflow.
const MAX_UNITS: u64 = (1 << 32) - (1 << 24);
/// A heap without huge pages grows by this many bytes at a time.
const SPARSE_GROWTH: u64 = 256 << 10;

/// Memory that has been handed out.
pub(super) struct Extent {
    pub(super) start: Position,
    pub(super) units: u32,
    /// How many of its first units may not be zero.
    dirty: u32,
}

pub(super) struct Space {
    platters: Zone,
    tags: Zone,
    gaps: Gaps,
    clearer: Clearer,
    pub(super) density: Density,
    /// Everything from here up is free.
    top: Position,
    /// Everything from here up is still zero.
    untouched: Position,
    /// How far the top may rise before more must be mapped.
    capacity: u32,
    /// The most units that the machine's memory can back.
    limit: u32,
    /// The bytes from the heap's start that the second thread has been asked for.
    prefaulted: u64,
    /// Units handed out since the last sweep.
    taken: u64,
    /// Units given back since gaps were last merged.
    returned: u64,
}

impl Space {
    pub(super) fn new() -> Result<Space, OutOfMemory> {
        let mut space = Space {
            platters: Zone::new(address::HEAP),
            tags: Zone::new(address::TAGS.into()),
            gaps: Gaps::new(),
            clearer: Clearer::new(),
            density: Density::new(FIRST),
            top: FIRST,
            untouched: FIRST,
            capacity: 0,
            limit: Space::limit(),
            prefaulted: 0,
            taken: 0,
            returned: 0,
        };
        space.grow(0)?;
        Ok(space)
    }

    /// Refuses to grow past about this many bytes.
    #[cfg(not(freestanding))]
    pub(super) fn restrict(&mut self, bytes: u64) {
        self.limit = (bytes / BYTES_WITH_TAG).min(self.limit.into()) as u32;
    }

    /// Failing cleanly a little early beats being killed by the kernel.
    fn limit() -> u32 {
        let usable = sys::total_memory() / 16 * 15;
        (usable / BYTES_WITH_TAG).min(MAX_UNITS) as u32
    }

    /// Whether a space could be made with its top at `units`. There must be none yet.
    pub(super) fn could_reach(units: u64) -> bool {
        let bytes = units * BYTES_WITH_TAG;
        let mut trial = Zone::new(address::HEAP);
        let fits = units <= Space::limit().into() && trial.reserve(bytes, Usage::Sparse).is_ok();
        trial.truncate(0);
        fits
    }

    pub(super) fn top(&self) -> Position {
        self.top
    }

    /// Hands out everything from the top up to `end`, if that lies above it.
    #[inline]
    pub(super) fn raise_top(&mut self, end: u32) -> Result<(), OutOfMemory> {
        if end > self.capacity {
            self.grow(end - self.top.0)?;
        }
        self.top.0 = self.top.0.max(end);
        self.untouched.0 = self.untouched.0.max(end);
        Ok(())
    }

    #[inline]
    pub(super) fn contains(&self, position: Position) -> bool {
        position.0 < self.top.0
    }

    /// Hands out from `least` to `most` units of what is mapped already.
    pub(super) fn take(&mut self, least: u32, most: u32) -> Option<Extent> {
        let room = Gap { start: self.top, units: self.capacity - self.top.0 };
        let gap = self.gaps.take(least).or((room.units >= least).then_some(room))?;
        let (start, units) = (gap.start, gap.units.min(most));
        if start == self.top {
            self.top = start.plus(units);
        } else {
            self.gaps.insert(Gap { start: start.plus(units), units: gap.units - units });
        }
        let dirty = self.untouched.0.saturating_sub(start.0).min(units);
        self.untouched.0 = self.untouched.0.max(self.top.0);
        self.taken += u64::from(units);
        Some(Extent { start, units, dirty })
    }

    /// Zeroes what `take` has handed out.
    pub(super) fn clear(&mut self, Extent { start, dirty, .. }: &Extent) {
        self.clearer.clear(&mut self.platters, start.offset()..start.plus(*dirty).offset());
    }

    /// The gap must be exactly one earlier extent, now unused, with all its tags cleared.
    pub(super) fn give_back(&mut self, gap: Gap) {
        if gap.start.plus(gap.units) == self.top {
            self.top = gap.start;
        } else {
            self.returned += u64::from(gap.units);
            self.gaps.insert(gap);
        }
    }

    /// Maps enough for `units` more above the top.
    pub(super) fn grow(&mut self, units: u32) -> Result<(), OutOfMemory> {
        let wanted = u64::from(self.top.0) + u64::from(units);
        if wanted > self.limit.into() {
            return Err(OutOfMemory);
        }
        let bytes = wanted * UNIT_BYTES;
        // An array larger than a block may be barely touched, so a large heap gives it no huge pages.
        let dense = bytes > SMALL_PAGE_BYTES
            && !self.density.is_sparse()
            && (units <= tuning().block_units || bytes <= HUGE_PAGE_BYTES);
        let (usage, growth) =
            if dense { (Usage::Dense, HUGE_PAGE) } else { (Usage::Sparse, SPARSE_GROWTH) };
        let capacity = wanted.next_multiple_of(growth / UNIT_BYTES).min(self.limit.into());
        if !dense && bytes > self.prefaulted {
            // What was mapped further ahead has asked for huge pages.
            self.unmap_from(self.prefaulted.max(Position(self.capacity).offset()));
        }
        self.map(capacity * UNIT_BYTES, usage)?;
        if dense && tuning().prefaulting != 0 && bytes >= tuning().bytes_to_prefault.into() {
            let dense_bytes = bytes.saturating_sub(self.density.dense_from());
            self.prefault(bytes + dense_bytes.min(PREFAULT_LEAD_BYTES));
        }
        self.set_capacity(capacity as u32);
        Ok(())
    }

    /// Has the pages from the top up to `end` made ready, if they can be mapped.
    fn prefault(&mut self, end: u64) {
        let mapped = self.platters.mapped_bytes();
        if end > mapped {
            let stride = match sys::are_mappings_limited() {
                true => PREFAULT_LEAD_BYTES,
                false => MAPPING_STRIDE_BYTES,
            };
            if self.map(end.next_multiple_of(stride), Usage::Dense).is_err() {
                return self.unmap_from(mapped);
            }
        }
        self.prefaulted = end;
        prefault::request(self.top.offset() + HUGE_PAGE, end);
    }

    fn set_capacity(&mut self, capacity: u32) {
        self.capacity = capacity;
        context().heap_capacity.set(capacity);
    }

    fn map(&mut self, bytes: u64, usage: Usage) -> Result<(), OutOfMemory> {
        let units = bytes / UNIT_BYTES;
        self.platters.reserve(bytes, usage)?;
        self.tags.reserve(
            units + u64::from(LANES),
            if units > HUGE_PAGE { usage } else { Usage::Sparse },
        )
    }

    fn unmap_from(&mut self, bytes: u64) {
        self.platters.truncate(bytes);
        self.tags.truncate(bytes / UNIT_BYTES + u64::from(LANES));
    }

    /// Whether enough has been handed out, since this last said so, to pay for another sweep.
    pub(super) fn sweep_falls_due(&mut self, wanted: u32) -> bool {
        let is_due = self.taken + u64::from(wanted) >= u64::from(self.top.0 / SWEEP_DIVISOR);
        if is_due {
            self.taken = 0;
        }
        is_due
    }

    /// Whether enough has been given back for merging gaps to be of any use.
    pub(super) fn is_worth_merging(&self) -> bool {
        self.returned >= u64::from(self.top.0 / MERGE_DIVISOR)
    }

    /// Merges neighbouring gaps, and lowers the top over those that end there.
    pub(super) fn merge_gaps(&mut self) {
        (self.gaps, self.returned) = (Gaps::new(), 0);
        let (mut free_from, mut at) = (FIRST, FIRST);
        while at != self.top {
            let in_use = match Block::at(at) {
                Some(block) => Some(block.units()),
                None => at.plus(1).length().map(|length| 1 + units_for(length)),
            };
            let next = at.plus(in_use.unwrap_or(at.unit()[0]));
            if in_use.is_some() {
                self.gaps.insert(Gap { start: free_from, units: at.0 - free_from.0 });
                free_from = next;
            }
            at = next;
        }
        self.top = free_from;
    }

    /// Gives the kernel back what lies above the top.
    pub(super) fn trim(&mut self) {
        self.set_capacity(self.top.0);
        let units = u64::from(self.capacity);
        self.unmap_from(units * UNIT_BYTES);
        let kept = units.next_multiple_of(PAGE / UNIT_BYTES);
        self.untouched.0 = u64::from(self.untouched.0).min(kept) as u32;
    }
}
