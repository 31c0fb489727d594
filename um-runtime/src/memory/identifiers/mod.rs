//! The table in front of the heap that gives `um-ref`'s identifiers: the one abandoned last, or else
//! the lowest that is not active.
//!
//! Every identifier in the table is active or on the stack of abandoned ones. A snapshot may hold
//! *far* ones, so high that a table for them would be mostly empty. Those are kept in a sorted list,
//! which native code never sees: to it they are inactive, so it leaves them to the interpreter. If a
//! program keeps using them, the table is widened to take them in.

mod restorer;

pub(crate) use restorer::{Refusal, Restorer};

use core::ops::Range;

use crate::abi::{NOWHERE, Slot, address};
use crate::context::{context, tuning};
use crate::memory::heap::Position;
use crate::memory::zone::{OutOfMemory, Usage, Zone, plain_struct};

/// With this many slots, the table gets huge pages.
const SLOTS_FOR_HUGE_PAGES: u32 = 1 << 17;
const VACANT: Slot = Slot { position: NOWHERE, length: 0 };
/// The position in a slot that has not been filled in yet.
const UNFILLED: u32 = 0;

plain_struct! {
    struct Far {
        id: u32,
        slot: Slot,
    }
}

pub(crate) struct Identifiers {
    slots: Zone,
    abandoned: Zone,
    far: Zone,
    /// The part of `far` that is in use. It is by ascending identifier, all beyond the table.
    far_range: Range<usize>,
    /// The time that far identifiers have cost so far, measured in the slots that could have been
    /// filled in meanwhile. It decides when widening the table pays.
    widening_credit: u32,
}

impl Identifiers {
    /// A table that holds identifier 0 alone, whose position is 0.
    pub(crate) fn new() -> Result<Identifiers, OutOfMemory> {
        let mut identifiers = Identifiers {
            slots: Zone::new(address::SLOTS),
            abandoned: Zone::new(address::ABANDONED),
            far: Zone::new(address::FAR_IDENTIFIERS),
            far_range: 0..0,
            widening_credit: 0,
        };
        identifiers.lengthen(1)?;
        Ok(identifiers)
    }

    #[inline]
    fn length(&self) -> u32 {
        context().identifier_count.get()
    }

    /// Also makes room on the stack, so that abandoning never needs memory.
    fn lengthen(&mut self, length: u32) -> Result<(), OutOfMemory> {
        if length > Slot::MAX_COUNT {
            return Err(OutOfMemory);
        }
        let capacity = length.next_multiple_of(tuning().slots_per_growth).min(Slot::MAX_COUNT);
        let is_dense = capacity >= SLOTS_FOR_HUGE_PAGES;
        let usage = if is_dense { Usage::Dense } else { Usage::Sparse };
        self.slots.reserve(u64::from(Slot::SIZE) * u64::from(capacity), usage)?;
        let most_abandoned = capacity as usize + self.far_range.len();
        self.abandoned.reserve((size_of::<u32>() * most_abandoned) as u64, Usage::Sparse)?;
        context().identifier_count.set(length);
        context().identifier_capacity.set(if self.far_range.is_empty() { capacity } else { 0 });
        Ok(())
    }

    pub(crate) fn are_all_below(&self, limit: u32) -> bool {
        self.length() <= limit && self.far_range.is_empty()
    }

    /// The lowest position in the table that is at least `from`, or else the highest that there is.
    pub(crate) fn lowest_position_from(&self, from: u32) -> u32 {
        let positions = (1..self.length()).map(|id| self.position(id).0);
        positions.filter(|&position| position >= from).min().unwrap_or(u32::MAX)
    }

    /// The far identifiers from `id` on.
    #[cold]
    #[inline(never)]
    fn far_from(&self, id: u32) -> &[Far] {
        let all = &self.far.view::<Far>()[self.far_range.clone()];
        &all[all.partition_point(|far| far.id < id)..]
    }

    /// [`NOWHERE`] if `id` is not active.
    #[inline]
    pub(crate) fn position(&self, id: u32) -> Position {
        let slot = match self.slots.view::<Slot>().get(id as usize) {
            Some(slot) if id < self.length() => Some(slot),
            _ => self.far_from(id).first().filter(|far| far.id == id).map(|far| &far.slot),
        };
        Position(slot.map_or(NOWHERE, |slot| slot.position))
    }

    /// `id` must be in the table or among the far ones.
    #[inline(never)]
    pub(crate) fn set(&mut self, id: u32, slot: Slot) {
        if id < self.length() {
            self.slots.view_mut()[id as usize] = slot;
        } else {
            let index = self.far_range.end - self.far_from(id).len();
            self.far.view_mut::<Far>()[index].slot = slot;
        }
    }

    /// Whether `issue` would give a far identifier.
    #[inline]
    pub(crate) fn next_is_far(&self) -> bool {
        self.abandoned().last().is_some_and(|&id| id >= self.length())
    }

    /// Notes that the program is using `id`, which need not be active.
    #[inline]
    pub(crate) fn note_use(&mut self, id: u32) {
        if !self.far_range.is_empty() && (self.length()..tuning().widened_slots).contains(&id) {
            self.widen_if_due(id);
        }
    }

    /// Takes in the far identifiers up to twice `id`, once they have cost about as long as that takes.
    #[cold]
    fn widen_if_due(&mut self, id: u32) {
        self.widening_credit += tuning().slots_per_far_use;
        if self.widening_credit < id {
            return;
        }
        self.widening_credit = 0;
        let count = self.far_range.len() - self.far_from(tuning().widened_slots.min(2 * id)).len();
        let (old_length, Some(last)) = (self.length(), self.far_from(0)[..count].last()) else {
            return;
        };
        // Without the memory, they only stay far.
        if self.lengthen(last.id + 1).is_ok() {
            (0..count).for_each(|_| self.take_in_first_far());
            self.turn_stack_over();
            self.finish_stack(old_length);
        }
    }

    /// Moves the lowest far identifier to its slot, which the table must have by now.
    fn take_in_first_far(&mut self) {
        let Far { id, slot } = self.far_from(0)[0];
        self.far_range.start += 1;
        self.set(id, slot);
        if self.far_range.is_empty() {
            // The length stays, so this needs no memory. It lets native code issue identifiers.
            let _ = self.lengthen(self.length());
        }
    }

    /// Given a stack that is upside down, adds the unfilled identifiers from `from` on, and turns it
    /// over. So those are reused after all others, lowest first.
    fn finish_stack(&mut self, from: u32) {
        for id in from..self.length() {
            if self.position(id).0 == UNFILLED {
                self.release(id);
            }
        }
        self.turn_stack_over();
    }

    #[inline(never)]
    fn turn_stack_over(&mut self) {
        self.abandoned.view_mut::<u32>()[..context().abandoned_count.get() as usize].reverse();
    }

    /// Gives a new array an identifier.
    #[inline]
    pub(crate) fn issue(&mut self, slot: Slot) -> Result<u32, OutOfMemory> {
        let id = match self.abandoned().last() {
            Some(&id) => {
                context().abandoned_count.update(|count| count - 1);
                id
            }
            None => self.fresh()?,
        };
        self.set(id, slot);
        Ok(id)
    }

    /// Lengthens the table up to the lowest identifier that is not active.
    fn fresh(&mut self) -> Result<u32, OutOfMemory> {
        loop {
            let id = self.length();
            self.lengthen(id + 1)?;
            // With nothing on the stack, every far identifier is active.
            if self.far_range.is_empty() || self.far_from(0)[0].id != id {
                return Ok(id);
            }
            self.take_in_first_far();
        }
    }

    /// `id` must be in the table or among the far ones, and not on the stack.
    #[inline]
    pub(crate) fn release(&mut self, id: u32) {
        self.set(id, VACANT);
        let height = context().abandoned_count.get();
        self.abandoned.view_mut()[height as usize] = id;
        context().abandoned_count.set(height + 1);
    }

    /// The stack, from the bottom up.
    #[inline]
    fn abandoned(&self) -> &[u32] {
        &self.abandoned.view()[..context().abandoned_count.get() as usize]
    }

    /// The lowest active identifier from `from` on, which must not be 0.
    #[inline]
    pub(crate) fn next_active(&self, from: u32) -> Option<u32> {
        (from..self.length()).find(|&id| self.position(id).0 != NOWHERE).or_else(|| {
            self.far_from(from).iter().find(|far| far.slot.position != NOWHERE).map(|far| far.id)
        })
    }

    /// The abandoned identifiers in the order of their reuse, but for those at the end that would
    /// come in that order anyway, each being the lowest that is not active.
    pub(crate) fn reuse_order(&self) -> impl ExactSizeIterator<Item = u32> {
        let mut above = self.length();
        let implied =
            self.abandoned().iter().take_while(|&&id| id < core::mem::replace(&mut above, id));
        self.abandoned()[implied.count()..].iter().rev().copied()
    }
}
