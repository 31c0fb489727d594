//! The stack machine's stack, kept in registers as far as they reach.
//!
//! An operand is a constant that is not loaded yet, a register, or a platter of the frame to which
//! it was spilled. A register keeps its value for as long as an operand refers to it, so many
//! operands may share one, and it may go on serving as a copy of the variable it came from.

use um_isa::Reg;

use super::assembly::{Assembly, POOL, ZERO};
use super::layout::Place;

/// An operand that was taken from the stack, or is about to be pushed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Value {
    Constant(u32),
    Register(Reg),
}

#[derive(Clone, Copy, Default)]
struct Usage {
    /// How many operands on the stack are in this register.
    operands: usize,
    /// Whether the step at hand is working with it.
    pinned: bool,
    copy_of: Option<Place>,
    last_used: u64,
}

pub(super) struct Operands<'a> {
    pub(super) asm: &'a mut Assembly,
    /// `None` for an operand that is spilled.
    stack: Vec<Option<Value>>,
    /// No operand below this depth is in a register.
    settled: usize,
    usage: [Usage; Reg::ALL.len()],
    clock: u64,
    /// Where the operand at depth 0 spills to. The others follow it.
    spills: Place,
    slots: usize,
}

impl<'a> Operands<'a> {
    pub(super) fn new(asm: &'a mut Assembly, spills: Place) -> Self {
        let usage = Default::default();
        Operands { asm, stack: Vec::new(), settled: 0, usage, clock: 0, spills, slots: spills.slot }
    }

    /// How long the area must be to hold all that was spilled to it.
    pub(super) fn slots(&self) -> usize {
        self.slots
    }

    /// Starts a step at this depth. Only a step that follows a jump is shallower than the stack.
    pub(super) fn begin_step(&mut self, depth: usize) {
        while self.stack.len() > depth {
            self.discard();
        }
        self.usage.iter_mut().for_each(|usage| usage.pinned = false);
    }

    pub(super) fn push(&mut self, value: Value) {
        if let Value::Register(register) = value {
            self.usage[register.index()].operands += 1;
        }
        self.stack.push(Some(value));
    }

    pub(super) fn discard(&mut self) -> Option<Value> {
        let operand = self.stack.pop().expect("postfix code never pops an empty stack");
        self.settled = self.settled.min(self.stack.len());
        if let Some(Value::Register(register)) = operand {
            self.usage[register.index()].operands -= 1;
        }
        operand
    }

    pub(super) fn pop(&mut self) -> Value {
        match self.discard() {
            Some(Value::Register(register)) => Value::Register(self.pin(register)),
            Some(constant) => constant,
            None => {
                let register = self.fresh();
                self.spill_place(self.stack.len()).load(self.asm, register);
                Value::Register(register)
            }
        }
    }

    pub(super) fn pop_register(&mut self) -> Reg {
        let value = self.pop();
        self.register(value)
    }

    /// A register that holds `value`, to be read only.
    pub(super) fn register(&mut self, value: Value) -> Reg {
        match value {
            Value::Register(register) => register,
            Value::Constant(0) => ZERO,
            Value::Constant(value) => {
                let register = self.fresh();
                self.asm.constant(register, value);
                register
            }
        }
    }

    /// Puts `value` in `target`, just before a jump after which no other register counts.
    pub(super) fn hand_over(&mut self, value: Value, target: Reg) {
        match value {
            Value::Constant(value) => self.asm.constant(target, value),
            Value::Register(register) => self.asm.copy(target, register),
        }
    }

    /// A register that holds what `place` does, to be read only.
    pub(super) fn load(&mut self, place: Place) -> Reg {
        if let Some(&copy) = POOL.iter().find(|r| self.usage[r.index()].copy_of == Some(place)) {
            return self.pin(copy);
        }
        let register = self.fresh();
        place.load(self.asm, register);
        self.usage[register.index()].copy_of = Some(place);
        register
    }

    pub(super) fn pop_and_store(&mut self, place: Place) {
        let register = self.pop_register();
        place.store(self.asm, register);
        for usage in &mut self.usage {
            usage.copy_of.take_if(|copied| *copied == place);
        }
        self.usage[register.index()].copy_of = Some(place);
    }

    /// Passes the top operand to another frame. The register that carries it is free again after.
    pub(super) fn pop_and_pass(&mut self, place: Place) {
        let register = self.pop_register();
        place.store(self.asm, register);
        self.usage[register.index()].pinned = false;
    }

    /// A register to overwrite: an empty one, or else the stalest copy of a variable, or else the
    /// one that spilling the deepest operands frees first. No step pins the whole pool.
    pub(super) fn fresh(&mut self) -> Reg {
        loop {
            let usage = |register: &Reg| self.usage[register.index()];
            let idle = POOL.into_iter().filter(|r| usage(r).operands == 0 && !usage(r).pinned);
            if let Some(register) =
                idle.min_by_key(|r| usage(r).copy_of.map(|_| usage(r).last_used))
            {
                self.usage[register.index()].copy_of = None;
                return self.pin(register);
            }
            self.spill_deepest();
        }
    }

    /// Moves every operand out of the registers, as a call needs.
    pub(super) fn spill_all(&mut self) {
        while self.settled < self.stack.len() {
            self.spill_deepest();
        }
    }

    /// Puts the stack in the form on which all paths to a jump target agree. They differ at most
    /// in the top operand, so deeper constants may stay unloaded.
    pub(super) fn settle(&mut self) {
        self.spill_all();
        if let Some(Some(constant)) = self.stack.last_mut().map(Option::take) {
            let register = self.register(constant);
            self.spill(self.stack.len() - 1, register);
        }
    }

    pub(super) fn forget_copies(&mut self) {
        self.usage.iter_mut().for_each(|usage| usage.copy_of = None);
    }

    fn pin(&mut self, register: Reg) -> Reg {
        self.clock += 1;
        let usage = &mut self.usage[register.index()];
        (usage.pinned, usage.last_used) = (true, self.clock);
        register
    }

    fn spill_deepest(&mut self) {
        if let Some(Value::Register(register)) = self.stack[self.settled] {
            self.stack[self.settled] = None;
            self.usage[register.index()].operands -= 1;
            self.spill(self.settled, register);
        }
        self.settled += 1;
    }

    fn spill(&mut self, depth: usize, register: Reg) {
        let place = self.spill_place(depth);
        self.slots = self.slots.max(place.slot + 1);
        place.store(self.asm, register);
    }

    fn spill_place(&self, depth: usize) -> Place {
        self.spills.area.at(self.spills.slot + depth)
    }
}
