//! The rehearsal's arrays, within a bound on memory.

use crate::Numbering;

/// Bytes that a rehearsed program may hold at once.
const MEMORY_BOUND: u64 = 448 << 20;
/// What each array costs beyond its platters: its slot, and the allocator's bookkeeping.
const OVERHEAD: u64 = 64;
/// Stands in for the heap positions of a real run: neither small nor consecutive.
const FIRST_SCATTERED: u32 = 0x4000_0000;
/// Low bits of a scattered identifier. They change when its slot is reused, as a real position is
/// seldom reused at once, and they keep neighbours apart.
const GENERATION_BITS: u32 = 4;

struct Slot {
    /// The identifier that it has, or had last.
    id: u32,
    platters: Option<Box<[u32]>>,
}

pub(super) struct Arrays {
    slots: Vec<Slot>,
    vacant: Vec<u32>,
    bytes: u64,
    /// Slot `i` has the identifiers from `first + (i << spacing)` up to the next slot's.
    first: u32,
    spacing: u32,
}

fn cost(length: usize) -> u64 {
    4 * length as u64 + OVERHEAD
}

impl Arrays {
    pub(super) fn new(numbering: Numbering) -> Arrays {
        let (first, spacing) = match numbering {
            Numbering::Positions => (FIRST_SCATTERED, GENERATION_BITS),
            Numbering::Sequential => (1, 0),
        };
        Arrays { slots: Vec::new(), vacant: Vec::new(), bytes: 0, first, spacing }
    }

    pub(super) fn were_used(&self) -> bool {
        !self.slots.is_empty()
    }

    #[inline]
    fn index(&self, id: u32) -> u32 {
        id.wrapping_sub(self.first) >> self.spacing
    }

    #[inline]
    fn slot(&mut self, id: u32) -> Option<&mut Slot> {
        let index = self.index(id);
        self.slots.get_mut(index as usize).filter(|slot| slot.id == id)
    }

    #[inline]
    pub(super) fn get(&mut self, id: u32) -> Option<&mut [u32]> {
        self.slot(id)?.platters.as_deref_mut()
    }

    /// `None` when the bound would be passed.
    pub(super) fn allocate(&mut self, length: u32) -> Option<u32> {
        self.bytes = Some(self.bytes + cost(length as usize)).filter(|&sum| sum <= MEMORY_BOUND)?;
        let index = self.vacant.pop().unwrap_or_else(|| {
            self.slots.push(Slot { id: 0, platters: None });
            self.slots.len() as u32 - 1
        });
        let slot = &mut self.slots[index as usize];
        let generation = slot.id.wrapping_add(1) & ((1 << self.spacing) - 1);
        slot.id = self.first + (index << self.spacing) + generation;
        slot.platters = Some(vec![0; length as usize].into_boxed_slice());
        Some(slot.id)
    }

    /// `None` when the array is not active.
    pub(super) fn abandon(&mut self, id: u32) -> Option<()> {
        self.bytes -= cost(self.slot(id)?.platters.take()?.len());
        self.vacant.push(self.index(id));
        Some(())
    }
}
