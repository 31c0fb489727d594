//! What a procedure has done to its registers and its frame, for the [`balance`](super::balance) check.

use super::slips::Slip;
use super::state::{State, Value};
use crate::{Instruction, Offset, Reg, RegSet};

/// The most slots of a frame that are followed.
const MOST_SLOTS: usize = 64;

/// A platter at a register's value on entry, plus a number.
pub(super) type Address = (Reg, i32);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Slot {
    pub(super) address: Address,
    pub(super) value: Value,
    pub(super) saved_at: Offset,
}

/// Where a register got its value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Load {
    pub(super) at: Offset,
    pub(super) address: Address,
}

/// What is known on the paths that reach an instruction with one stack pointer.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Path {
    pub(super) state: State,
    pub(super) slots: Vec<Slot>,
    pub(super) loads: [Option<Load>; 8],
    /// For each register, the pop that gave it another's saved value on any of the paths.
    pub(super) doubts: [Option<(Offset, Slip)>; 8],
    /// Where the link is saved.
    pub(super) link_slot: Option<Address>,
    /// The registers whose values on entry have been pushed.
    pub(super) saved: [bool; 8],
}

impl Path {
    /// At a procedure's entry, where register `zero` holds 0.
    pub(super) fn at_entry(zero: Reg) -> Path {
        let (slots, loads, doubts, link_slot, saved) = Default::default();
        let mut path = Path { state: State::at_entry(), slots, loads, doubts, link_slot, saved };
        path.state.registers[zero] = Value::Constant(0);
        path
    }

    /// Tells whether anything changed.
    pub(super) fn join(&mut self, other: &Path) -> bool {
        let before = self.clone();
        self.state.join(&other.state);
        let is_shared = |own: &Slot| {
            other.slots.iter().any(|slot| (slot.address, slot.value) == (own.address, own.value))
        };
        self.slots.retain(is_shared);
        for register in Reg::ALL {
            let address = other.loads[register].map(|load| load.address);
            self.loads[register].take_if(|load| Some(load.address) != address);
            self.doubts[register] = self.doubts[register].or(other.doubts[register]);
            self.saved[register] &= other.saved[register];
        }
        self.link_slot.take_if(|slot| Some(*slot) != other.link_slot);
        *self != before
    }

    pub(super) fn address(&self, offset: Reg) -> Option<Address> {
        let Value::Entry(base, distance) = self.state.registers[offset] else { return None };
        Some((base, distance.cast_signed()))
    }

    fn slot(&self, address: Address) -> Option<&Slot> {
        self.slots.iter().find(|slot| slot.address == address)
    }

    pub(super) fn store(&mut self, at: Offset, address: Address, value: Value, link: Reg) {
        self.slots.retain(|slot| slot.address != address);
        if self.slots.len() < MOST_SLOTS && value != Value::Unknown {
            self.slots.push(Slot { address, value, saved_at: at });
        }
        if let (Value::Entry(register, 0), true) = (value, is_in_frame(address, self)) {
            self.saved[register] = true;
            self.link_slot = self.link_slot.or((register == link).then_some(address));
        }
    }

    pub(super) fn load(&mut self, at: Offset, register: Reg, address: Option<Address>) {
        let slot = address.and_then(|address| self.slot(address)).copied();
        self.state.registers[register] = slot.map_or(Value::Unknown, |slot| slot.value);
        self.loads[register] = address.map(|address| Load { at, address });
        self.doubts[register] = slot.and_then(|Slot { value, saved_at, .. }| match value {
            Value::Entry(owner, 0) if owner != register => {
                Some((at, Slip::WrongSlot { register, owner, saved_at }))
            }
            _ => None,
        });
    }

    /// For an instruction that neither loads, stores nor jumps.
    pub(super) fn compute(&mut self, instruction: Instruction) {
        let before = self.state.registers;
        self.state.execute(instruction);
        let copied = match instruction {
            Instruction::Add { b, c, .. } if before[c] == Value::Constant(0) => Some(b),
            Instruction::Move { b, c, .. } if matches!(before[c], Value::Constant(1..)) => Some(b),
            _ => None,
        };
        for register in RegSet::written_by(instruction).iter() {
            self.loads[register] = copied.and_then(|from| self.loads[from]);
            self.doubts[register] = None;
        }
    }
}

/// Whether a store there is a push: on the side of the entry's stack pointer that it has moved to,
/// or for a stack that grows upwards, at the pointer itself.
fn is_in_frame((base, distance): Address, path: &Path) -> bool {
    matches!(path.state.registers[base], Value::Entry(same, top)
        if same == base && top.cast_signed() == distance)
        || distance < 0
}
