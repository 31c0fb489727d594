//! Arrays by identifier: either a heap position itself, or 1, 2, 3… through a table.
//!
//! A machine may switch from the table to positions, once, while the table is short. The arrays that
//! are in it stay there. No position is as low as their identifiers, so native code takes them for
//! inactive, and leaves them to the interpreter.

use crate::abi::{Slot, units_for};
use crate::memory::headroom::Headroom;
use crate::memory::heap::{FIRST_POSITION, Heap, Position};
use crate::memory::identifiers::Identifiers;
use crate::memory::zone::OutOfMemory;
use crate::system::failure::Cause;

pub(crate) struct Arrays {
    pub(crate) heap: Heap,
    pub(crate) identifiers: Identifiers,
    pub(crate) headroom: Headroom,
    pub(crate) sequential: bool,
}

impl Arrays {
    pub(crate) fn new(sequential: bool) -> Result<Arrays, OutOfMemory> {
        Ok(Arrays {
            heap: Heap::new()?,
            identifiers: Identifiers::new()?,
            headroom: Headroom::NONE,
            sequential,
        })
    }

    pub(crate) fn may_switch(&self) -> bool {
        self.sequential && self.identifiers.are_all_below(FIRST_POSITION.0)
    }

    #[inline]
    fn is_in_table(&self, id: u32) -> bool {
        self.sequential || id < FIRST_POSITION.0
    }

    #[inline]
    pub(crate) fn position(&self, id: u32) -> Position {
        if self.is_in_table(id) { self.identifiers.position(id) } else { Position(id) }
    }

    /// `None` for 0 and for any identifier that is not active.
    #[inline(never)]
    pub(crate) fn get(&self, id: u32) -> Option<&[u32]> {
        self.heap.array(self.position(id))
    }

    #[inline]
    pub(crate) fn allocate(&mut self, length: u32) -> Result<u32, OutOfMemory> {
        let position = self.heap.allocate(length)?;
        if !self.sequential {
            return Ok(position.0);
        }
        let slot = Slot { position: position.0, length };
        self.issue(slot).inspect_err(|_| self.heap.abandon(position))
    }

    /// Gives a new array a sequential identifier.
    #[inline]
    pub(crate) fn issue(&mut self, slot: Slot) -> Result<u32, OutOfMemory> {
        self.identifiers.issue(slot).or_else(|_| {
            self.heap.release_ahead();
            self.identifiers.issue(slot)
        })
    }

    /// Hides an active array from native code, or shows it again. One of less than two platters cannot
    /// be hidden.
    #[cold]
    pub(crate) fn set_frozen(&mut self, id: u32, is_frozen: bool) {
        let position = self.position(id);
        if let Some(length) = self.heap.length(position).filter(|&length| length > 1) {
            self.heap.set_frozen(position, is_frozen);
            if self.sequential {
                let length = if is_frozen { 0 } else { length };
                self.identifiers.set(id, Slot { position: position.0, length });
            }
        }
    }

    /// The array must not be frozen, unless it is a large one whose memory is to be kept: see
    /// [`Heap::abandon_and_keep`].
    #[inline]
    pub(crate) fn abandon(&mut self, id: u32, keeps_memory: bool) -> Result<(), Cause> {
        let position = self.position(id);
        match self.heap.length(position) {
            None if id == 0 => return Err(Cause::AbandonProgram),
            None => return Err(Cause::AbandonInactive { id }),
            Some(length) if keeps_memory => self.heap.abandon_and_keep(position, length),
            Some(_) => self.heap.abandon(position),
        }
        if self.is_in_table(id) {
            self.identifiers.release(id);
        }
        Ok(())
    }

    /// Every active array but array 0, by ascending identifier.
    pub(crate) fn active(&self) -> impl Iterator<Item = (u32, &[u32])> {
        let (mut next_id, mut next_position, mut next_hidden) = (Some(1), 0, 0);
        core::iter::from_fn(move || {
            while let Some(id) = next_id.and_then(|from| self.identifiers.next_active(from)) {
                next_id = id.checked_add(1);
                if let Some(array) = self.get(id) {
                    return Some((id, array));
                }
            }
            next_id = None;
            loop {
                let from = Some(next_position).filter(|_| !self.sequential)?;
                let (position, array) = self.heap.next_active(from)?;
                next_position = position.0 + units_for(array.len() as u32);
                // An array that is in the table has been given already, under its identifier there.
                if next_hidden < position.0 {
                    next_hidden = self.identifiers.lowest_position_from(position.0);
                }
                if next_hidden != position.0 {
                    return Some((position.0, array));
                }
            }
        })
    }
}
