//! The heap's address space, divided into blocks, large arrays and gaps.
//!
//! These tile everything below the top, and the first unit of each tells its size, so a sweep can
//! walk them and merge neighbouring gaps.

use super::block::{BLOCK_UNITS, Block, LANES};
use super::gaps::{Gap, Gaps};
use super::position::Position;
use super::prefault;
use crate::abi::{CONTEXT, UNIT, address, units_for};
use crate::memory::zone::{HUGE_PAGE, OutOfMemory, Usage, Zone};
use crate::system::sys::{self, PAGE};

pub(super) const UNIT_BYTES: u64 = UNIT as u64;
/// The lowest position in use. The numbers below it are left for identifiers in the table.
pub(crate) const FIRST: Position = Position(BLOCK_UNITS);
/// The heap starts with this many bytes of ordinary pages, which spares small programs the cost of
/// clearing a huge one.
const SMALL_PAGE_BYTES: u64 = 256 << 10;
/// Beyond this many bytes of heap, large arrays get no huge pages, as they may be barely touched.
const HUGE_PAGE_LIMIT: u64 = 128 << 20;

/// From this many bytes on, a growing heap has its pages prepared ahead…
const PREFAULT_FROM: u64 = 4 << 20;
/// …by as much again, up to this many bytes.
const MAX_LEAD: u64 = 16 << 20;

/// A sweep is due once this share of the heap has been handed out…
const SWEEP_DIVISOR: u32 = 8;
/// …and walks the whole heap only if this share has been given back.
const MERGE_DIVISOR: u32 = 32;

/// Memory that has been handed out.
pub(super) struct Grant {
    pub(super) start: Position,
    /// How many of its first units may not be zero.
    pub(super) dirty: u32,
}

pub(super) struct Space {
    platters: Zone,
    tags: Zone,
    gaps: Gaps,
    /// Everything from here up is free.
    top: Position,
    /// Everything from here up is still zero.
    untouched: Position,
    /// How far the top may rise before more must be mapped.
    capacity: u32,
    /// The most units that the machine's memory can back.
    limit: u32,
    /// Units handed out since the last sweep.
    granted: u64,
    /// Units given back since gaps were last merged.
    returned: u64,
}

impl Space {
    pub(super) fn new() -> Result<Space, OutOfMemory> {
        let mut space = Space {
            platters: Zone::new(address::HEAP),
            tags: Zone::new(address::TAGS.into()),
            gaps: Gaps::new(),
            top: FIRST,
            untouched: FIRST,
            capacity: 0,
            limit: Space::limit(),
            granted: 0,
            returned: 0,
        };
        space.grow(0)?;
        Ok(space)
    }

    /// Refuses to grow past about this many bytes.
    #[cfg(not(freestanding))]
    pub(super) fn restrict(&mut self, bytes: u64) {
        self.limit = (bytes / (UNIT_BYTES + 1)).min(self.limit.into()) as u32;
    }

    /// Failing cleanly a little early beats being killed by the kernel.
    fn limit() -> u32 {
        let usable = sys::total_memory() / 16 * 15;
        (usable / (UNIT_BYTES + 1)).min((1 << 32) - 2 * MAX_LEAD / UNIT_BYTES) as u32
    }

    /// Whether a space could be made with its top at `units`. There must be none yet.
    pub(super) fn could_reach(units: u64) -> bool {
        let bytes = units * (UNIT_BYTES + 1);
        let mut trial = Zone::new(address::HEAP);
        let fits = units <= Space::limit().into() && trial.reserve(bytes, Usage::Sparse).is_ok();
        // SAFETY: the zone was never used.
        unsafe { trial.truncate(0) };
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

    /// Hands out `units` from what is mapped already.
    pub(super) fn take(&mut self, units: u32) -> Option<Grant> {
        let start = match self.gaps.take(units) {
            Some(gap) => {
                let rest = Gap { start: gap.start.plus(units), units: gap.units - units };
                // SAFETY: the rest of a gap is unused.
                unsafe { self.gaps.insert(rest) };
                gap.start
            }
            None if units <= self.capacity - self.top.0 => {
                let raised = self.top.plus(units);
                core::mem::replace(&mut self.top, raised)
            }
            None => return None,
        };
        let dirty = self.untouched.0.saturating_sub(start.0).min(units);
        self.untouched.0 = self.untouched.0.max(self.top.0);
        self.granted += u64::from(units);
        Some(Grant { start, dirty })
    }

    /// # Safety
    ///
    /// The gap must be exactly one earlier grant, now unused, with all its tags cleared.
    pub(super) unsafe fn give_back(&mut self, gap: Gap) {
        if gap.start.plus(gap.units) == self.top {
            self.top = gap.start;
        } else {
            self.returned += u64::from(gap.units);
            // SAFETY: the caller gives the gap up.
            unsafe { self.gaps.insert(gap) };
        }
    }

    /// Maps enough for `units` more above the top.
    pub(super) fn grow(&mut self, units: u32) -> Result<(), OutOfMemory> {
        let wanted = u64::from(self.top.0) + u64::from(units);
        if wanted > self.limit.into() {
            return Err(OutOfMemory);
        }
        let bytes = wanted * UNIT_BYTES;
        let dense = bytes > SMALL_PAGE_BYTES && (units <= BLOCK_UNITS || bytes <= HUGE_PAGE_LIMIT);
        let (usage, step) =
            if dense { (Usage::Dense, HUGE_PAGE) } else { (Usage::Sparse, SMALL_PAGE_BYTES) };
        let capacity = wanted.next_multiple_of(step / UNIT_BYTES).min(self.limit.into());
        self.map(capacity * UNIT_BYTES, usage)?;
        if dense && bytes >= PREFAULT_FROM {
            // Mapping waits for the other thread, so it is done in long strides.
            let lead = bytes + bytes.min(MAX_LEAD);
            if self.map(lead.next_multiple_of(MAX_LEAD), usage).is_ok() {
                prefault::request(u64::from(self.top.0) * UNIT_BYTES + HUGE_PAGE, lead);
            }
        }
        self.set_capacity(capacity as u32);
        Ok(())
    }

    fn set_capacity(&mut self, capacity: u32) {
        self.capacity = capacity;
        // SAFETY: the context is mapped.
        unsafe { (*CONTEXT).heap_capacity = capacity };
    }

    fn map(&mut self, bytes: u64, usage: Usage) -> Result<(), OutOfMemory> {
        let units = bytes / UNIT_BYTES;
        self.platters.reserve(bytes, usage)?;
        self.tags.reserve(
            units + u64::from(LANES),
            if units > HUGE_PAGE { usage } else { Usage::Sparse },
        )
    }

    /// Whether enough has been handed out, since this last said so, to pay for another sweep.
    pub(super) fn sweep_falls_due(&mut self, wanted: u32) -> bool {
        let is_due = self.granted + u64::from(wanted) >= u64::from(self.top.0 / SWEEP_DIVISOR);
        if is_due {
            self.granted = 0;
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
            // SAFETY: the walk visits the first unit of each tile, and tags are mapped past the top.
            // The bins were emptied, so what lies between tiles in use is listed nowhere.
            unsafe {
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
        }
        self.top = free_from;
    }

    /// Gives the kernel back what lies above the top.
    pub(super) fn trim(&mut self) {
        self.set_capacity(self.top.0);
        let units = u64::from(self.capacity);
        // SAFETY: nothing above the top is in use, and the capacity now ends there.
        unsafe {
            self.platters.truncate(units * UNIT_BYTES);
            self.tags.truncate(units + u64::from(LANES));
        }
        let kept = units.next_multiple_of(PAGE / UNIT_BYTES);
        self.untouched.0 = u64::from(self.untouched.0).min(kept) as u32;
    }
}
