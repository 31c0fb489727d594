//! The collection of arrays, in a table indexed by identifier.
//!
//! Allocation gives the identifier that was abandoned last, or else the lowest that is not active.
//! Every request for memory can be refused, which is a failure of the machine rather than of this
//! process.

mod adoption;
mod restorer;

use std::collections::BTreeMap;
use std::iter;

use um_isa::Offset;

pub(crate) use restorer::Restorer;

use crate::Cause;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ArrayId(pub(crate) u32);

impl ArrayId {
    pub(crate) const PROGRAM: ArrayId = ArrayId(0);

    fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Debug)]
enum Slot {
    Active(Box<[u32]>),
    /// Abandoned slots form a list, so that abandonment needs no memory.
    Abandoned {
        earlier: Option<ArrayId>,
    },
}

#[derive(Clone, Debug)]
pub(crate) struct Arrays {
    slots: Vec<Slot>,
    /// Identifiers from a snapshot that lie too far beyond the slots to be given one.
    far: BTreeMap<u32, Slot>,
    last_abandoned: Option<ArrayId>,
}

impl Arrays {
    pub(crate) fn new(program: Vec<u32>) -> Arrays {
        Arrays {
            slots: vec![Slot::Active(program.into())],
            far: BTreeMap::new(),
            last_abandoned: None,
        }
    }

    #[inline(always)]
    pub(crate) fn index(&self, id: ArrayId, offset: Offset) -> Result<u32, Cause> {
        let array = self.active(id).ok_or(Cause::IndexInactive)?;
        array.get(offset.index()).copied().ok_or(Cause::IndexOutside)
    }

    #[inline(always)]
    pub(crate) fn amend(&mut self, id: ArrayId, offset: Offset, value: u32) -> Result<(), Cause> {
        let Some(Slot::Active(array)) = self.slot_mut(id) else {
            return Err(Cause::AmendInactive);
        };
        *array.get_mut(offset.index()).ok_or(Cause::AmendOutside)? = value;
        Ok(())
    }

    pub(crate) fn allocate(&mut self, length: u32) -> Result<ArrayId, Cause> {
        let slot = Slot::Active(zeros(length)?);
        if let Some(id) = self.last_abandoned {
            self.last_abandoned = self.abandoned_before(id);
            self.set(id, slot);
            return Ok(id);
        }
        loop {
            let id = u32::try_from(self.slots.len()).map_err(|_| Cause::OutOfMemory)?;
            self.slots.try_reserve(1).map_err(|_| Cause::OutOfMemory)?;
            match self.far.remove(&id) {
                Some(active) => self.slots.push(active),
                None => {
                    self.slots.push(slot);
                    return Ok(ArrayId(id));
                }
            }
        }
    }

    pub(crate) fn abandon(&mut self, id: ArrayId) -> Result<(), Cause> {
        if id == ArrayId::PROGRAM {
            return Err(Cause::AbandonProgram);
        }
        self.active(id).ok_or(Cause::AbandonInactive)?;
        self.list_as_abandoned(id);
        Ok(())
    }

    /// Replaces array 0 with a duplicate of array `id`, and returns its old platters.
    pub(crate) fn load_program(&mut self, id: ArrayId) -> Result<Box<[u32]>, Cause> {
        let original = self.active(id).ok_or(Cause::LoadInactive)?;
        let mut duplicate = Vec::new();
        duplicate.try_reserve_exact(original.len()).map_err(|_| Cause::OutOfMemory)?;
        duplicate.extend_from_slice(original);
        Ok(self.replace_program(duplicate.into()))
    }

    /// Makes `platters` array 0, and returns its old ones.
    pub(crate) fn replace_program(&mut self, platters: Box<[u32]>) -> Box<[u32]> {
        match &mut self.slots[ArrayId::PROGRAM.index()] {
            Slot::Active(program) => std::mem::replace(program, platters),
            Slot::Abandoned { .. } => unreachable!("array 0 is always active"),
        }
    }

    /// One more than the highest identifier so far, not counting those in `far`.
    pub(crate) fn slot_count(&self) -> usize {
        self.slots.len()
    }

    #[inline(always)]
    pub(crate) fn active(&self, id: ArrayId) -> Option<&[u32]> {
        match self.slot(id)? {
            Slot::Active(array) => Some(array),
            Slot::Abandoned { .. } => None,
        }
    }

    /// Every active array, array 0 included, by ascending identifier.
    pub(crate) fn all_active(&self) -> impl Iterator<Item = (ArrayId, &[u32])> {
        let ids = (0..=u32::MAX).take(self.slots.len()).chain(self.far.keys().copied());
        ids.map(ArrayId).filter_map(|id| Some((id, self.active(id)?)))
    }

    /// The abandoned identifiers in the order of their reuse, but for those at the end that would
    /// come in that order anyway, each being the lowest that is not active.
    pub(crate) fn reuse_order(&self) -> impl Iterator<Item = ArrayId> + Clone {
        let all = iter::successors(self.last_abandoned, |&id| self.abandoned_before(id));
        let is_out_of_turn = |id: ArrayId| {
            id.index() >= self.slots.len()
                || self.abandoned_before(id).is_some_and(|next| next.0 < id.0)
        };
        let last = all.clone().zip(1..).filter(|&(id, _)| is_out_of_turn(id)).last();
        all.take(last.map_or(0, |(_, count)| count))
    }

    #[inline]
    fn slot(&self, id: ArrayId) -> Option<&Slot> {
        self.slots.get(id.index()).or_else(|| far_slot(&self.far, id))
    }

    #[inline]
    fn slot_mut(&mut self, id: ArrayId) -> Option<&mut Slot> {
        self.slots.get_mut(id.index()).or_else(|| far_slot_mut(&mut self.far, id))
    }

    fn set(&mut self, id: ArrayId, slot: Slot) {
        match self.slots.get_mut(id.index()) {
            Some(old) => *old = slot,
            None => _ = self.far.insert(id.0, slot),
        }
    }

    fn abandoned_before(&self, id: ArrayId) -> Option<ArrayId> {
        if let Slot::Abandoned { earlier } = self.slot(id)? { *earlier } else { None }
    }

    fn list_as_abandoned(&mut self, id: ArrayId) {
        let earlier = self.last_abandoned.replace(id);
        self.set(id, Slot::Abandoned { earlier });
    }
}

#[cold]
fn far_slot(far: &BTreeMap<u32, Slot>, id: ArrayId) -> Option<&Slot> {
    far.get(&id.0)
}

#[cold]
fn far_slot_mut(far: &mut BTreeMap<u32, Slot>, id: ArrayId) -> Option<&mut Slot> {
    far.get_mut(&id.0)
}

/// The system hands out large zeroed blocks without touching their pages.
pub(crate) fn zeros(length: u32) -> Result<Box<[u32]>, Cause> {
    bytemuck::try_zeroed_slice_box(length as usize).map_err(|()| Cause::OutOfMemory)
}
