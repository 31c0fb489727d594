//! Putting the arrays together again, from a snapshot or from one of the debugger's checkpoints.

use super::{ArrayId, Arrays, Slot};
use crate::Cause;

pub(crate) struct Restorer {
    arrays: Arrays,
    max_slots: usize,
}

impl Restorer {
    /// What a slot holds until it is known to be active, or is listed as abandoned.
    const UNMENTIONED: Option<ArrayId> = Some(ArrayId::PROGRAM);

    /// Identifiers from `max_slots` on get no slot, and go in [`Arrays::far`].
    pub(crate) fn new(program: Box<[u32]>, max_slots: usize) -> Restorer {
        Restorer { arrays: Arrays::new(program.into()), max_slots }
    }

    /// `id` must be higher than any before.
    pub(crate) fn add(&mut self, id: ArrayId, platters: Box<[u32]>) -> Result<(), Cause> {
        self.make_slot(id)?;
        self.arrays.set(id, Slot::Active(platters));
        Ok(())
    }

    /// `reuse_order` must be of distinct identifiers that are not active. The other slots come after
    /// them, lowest first.
    pub(crate) fn finish(mut self, reuse_order: &[ArrayId]) -> Result<Arrays, Cause> {
        for &id in reuse_order {
            self.make_slot(id)?;
            self.arrays.set(id, Slot::Abandoned { earlier: None });
        }
        let mut arrays = self.arrays;
        for id in (0..arrays.slots.len()).rev().map(|index| ArrayId(index as u32)) {
            if arrays.abandoned_before(id) == Self::UNMENTIONED {
                arrays.list_as_abandoned(id);
            }
        }
        reuse_order.iter().rev().for_each(|&id| arrays.list_as_abandoned(id));
        Ok(arrays)
    }

    fn make_slot(&mut self, id: ArrayId) -> Result<(), Cause> {
        let slots = &mut self.arrays.slots;
        if (slots.len()..self.max_slots).contains(&id.index()) {
            slots.try_reserve(id.index() + 1 - slots.len()).map_err(|_| Cause::OutOfMemory)?;
            slots.resize_with(id.index() + 1, || Slot::Abandoned { earlier: Self::UNMENTIONED });
        }
        Ok(())
    }

    pub(crate) fn is_active(&self, id: ArrayId) -> bool {
        self.arrays.active(id).is_some()
    }
}
