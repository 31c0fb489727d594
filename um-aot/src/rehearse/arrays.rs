//! The rehearsal's arrays, within a bound on memory.

use crate::Numbering;

/// Bytes that a rehearsed program may hold at once.
const MEMORY_BOUND: u64 = 448 << 20;
/// What each array costs beyond its platters: its slot, and the allocator's bookkeeping.
const OVERHEAD: u64 = 48;
/// Stands in for the heap positions of a real run: neither small nor consecutive.
const FIRST_SCATTERED: u32 = 0x4000_0000;

pub(super) struct Arrays {
    slots: Vec<Option<Box<[u32]>>>,
    vacant: Vec<u32>,
    bytes: u64,
    /// Slot `i` has the identifier `first + (i << spacing)`.
    first: u32,
    spacing: u32,
}

fn cost(length: usize) -> u64 {
    4 * length as u64 + OVERHEAD
}

impl Arrays {
    pub(super) fn new(numbering: Numbering) -> Arrays {
        let (first, spacing) = match numbering {
            Numbering::Positions => (FIRST_SCATTERED, 1),
            Numbering::Sequential => (1, 0),
        };
        Arrays { slots: Vec::new(), vacant: Vec::new(), bytes: 0, first, spacing }
    }

    pub(super) fn were_used(&self) -> bool {
        !self.slots.is_empty()
    }

    /// An identifier between two real ones rotates to a slot far out of range.
    #[inline]
    fn slot(&self, id: u32) -> u32 {
        id.wrapping_sub(self.first).rotate_right(self.spacing)
    }

    #[inline]
    pub(super) fn get(&mut self, id: u32) -> Option<&mut [u32]> {
        let slot = self.slot(id);
        self.slots.get_mut(slot as usize)?.as_deref_mut()
    }

    /// `None` when the bound would be passed.
    pub(super) fn allocate(&mut self, length: u32) -> Option<u32> {
        self.bytes = Some(self.bytes + cost(length as usize)).filter(|&sum| sum <= MEMORY_BOUND)?;
        let slot = self.vacant.pop().unwrap_or_else(|| {
            self.slots.push(None);
            self.slots.len() as u32 - 1
        });
        self.slots[slot as usize] = Some(vec![0; length as usize].into_boxed_slice());
        Some(self.first + (slot << self.spacing))
    }

    /// `None` when the array is not active.
    pub(super) fn abandon(&mut self, id: u32) -> Option<()> {
        let slot = self.slot(id);
        self.bytes -= cost(self.slots.get_mut(slot as usize)?.take()?.len());
        self.vacant.push(slot);
        Some(())
    }
}
