//! Filling the table from a snapshot, whose identifiers may be any numbers.

use super::{Far, Identifiers, UNFILLED, VACANT};
use crate::abi::Slot;
use crate::memory::zone::{OutOfMemory, Usage};

/// The identifiers of a snapshot cannot be restored.
pub(crate) enum Refusal {
    /// One is 0, or is mentioned twice.
    Repeated,
    OutOfMemory,
}

impl From<OutOfMemory> for Refusal {
    fn from(_: OutOfMemory) -> Refusal {
        Refusal::OutOfMemory
    }
}

/// Fills an unused table with a snapshot's identifiers.
pub(crate) struct Restorer<'a> {
    table: &'a mut Identifiers,
    /// Identifiers from this one on are far.
    table_limit: u32,
}

impl Restorer<'_> {
    pub(crate) fn new(table: &mut Identifiers, table_limit: u32) -> Restorer<'_> {
        Restorer { table, table_limit: table_limit.clamp(1, Slot::MAX_COUNT) }
    }

    /// Records the position of an active array.
    #[inline(never)]
    pub(crate) fn add(&mut self, id: u32, slot: Slot) -> Result<(), Refusal> {
        let table = &mut *self.table;
        if id >= self.table_limit {
            let index = table.far_range.end;
            table.far.reserve(((index + 1) * size_of::<Far>()) as u64, Usage::Sparse)?;
            table.far.view_mut()[index] = Far { id, slot };
            table.far_range.end += 1;
            return Ok(());
        }
        table.lengthen(table.length().max(id + 1))?;
        if id == 0 || table.position(id).0 != UNFILLED {
            return Err(Refusal::Repeated);
        }
        table.set(id, slot);
        Ok(())
    }

    /// Records the abandoned identifiers, given in the order of their reuse. Those in the table that
    /// the snapshot does not mention come after them, lowest first.
    pub(crate) fn finish(
        mut self,
        reuse_order: impl Iterator<Item = u32> + Clone,
    ) -> Result<(), Refusal> {
        reuse_order.clone().try_for_each(|id| self.add(id, VACANT))?;
        let table = self.table;
        let far = &mut table.far.view_mut::<Far>()[table.far_range.clone()];
        far.sort_unstable_by_key(|far| far.id);
        if far.windows(2).any(|pair| pair[0].id == pair[1].id) {
            return Err(Refusal::Repeated);
        }
        table.lengthen(table.length())?;
        reuse_order.for_each(|id| table.release(id));
        table.finish_stack(1);
        Ok(())
    }
}
