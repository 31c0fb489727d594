//! Keeps values in host registers, in one pass down a region.
//!
//! When registers run out, the value needed latest gives its up. That is free if a cell of array 0
//! holds the value anyway; otherwise it goes to a spill slot.

use iced_x86::MemoryOperand;
use um_isa::Reg;

use super::assembler::{Assembler, Source};
use super::lifetimes::{Lifetimes, Moment};
use super::roles::{Field, Gpr, HOMES, TEMPORARIES};
use crate::discover::Pins;
use crate::ir::{Operand, Region, Value};

/// How much nearer a use must be to justify a store rather than a free eviction.
const SPILL_PENALTY: u32 = 4;

pub(super) struct Allocator {
    lifetimes: Lifetimes,
    /// Registers that may hold values, those that no exit needs first.
    pool: Vec<Gpr>,
    holders: [Option<Value>; 16],
    /// For each value, a place in memory that has it until its last need.
    backing: Vec<Option<MemoryOperand>>,
    /// Registers that the current operation has been promised.
    reserved: Vec<Gpr>,
    spill_count: usize,
    now: Moment,
}

impl Allocator {
    pub(super) fn new(region: &Region, pins: Pins) -> Allocator {
        let mut pool = TEMPORARIES.to_vec();
        pool.extend(pins.iter().map(|(register, _)| Gpr::home(register)));
        let unpinned = Reg::ALL.into_iter().filter(|&register| pins.get(register).is_none());
        pool.extend(unpinned.map(Gpr::home));
        debug_assert_eq!(pool.len(), TEMPORARIES.len() + HOMES.len());
        Allocator {
            lifetimes: Lifetimes::of(region),
            pool,
            holders: [None; 16],
            backing: vec![None; region.nodes.len()],
            reserved: Vec::new(),
            spill_count: 0,
            now: 0,
        }
    }

    /// Moves on to the operation that defines `value`.
    pub(super) fn advance(&mut self, value: Value) {
        self.now = value.0;
        self.reserved.clear();
    }

    /// Says that the current operation's result is in `register` already.
    pub(super) fn bind(&mut self, register: Gpr) {
        self.holders[register.index()] = Some(Value(self.now));
    }

    /// Says that the current operation left `value` in the cell at `address`.
    pub(super) fn note_cell(&mut self, value: Value, address: MemoryOperand) {
        if self.lifetimes.cell_outlasts(value, self.now) {
            self.backing[value.index()].get_or_insert(address);
        }
    }

    /// Where `operand` is now.
    pub(super) fn locate(&self, operand: Operand) -> Source {
        match operand {
            Operand::Const(constant) => Source::Immediate(constant),
            Operand::Value(value) => {
                let held =
                    self.pool.iter().find(|register| self.holders[register.index()] == Some(value));
                let backing =
                    || self.backing[value.index()].expect("an evicted value is in memory");
                held.map_or_else(|| Source::Memory(backing()), |&register| register.into())
            }
        }
    }

    /// Brings `value` into a register, which keeps it until the operation claims its result.
    pub(super) fn fetch(&mut self, asm: &mut Assembler, value: Value) -> Gpr {
        let register = match self.locate(Operand::Value(value)) {
            Source::Register(register) => register,
            source => {
                let register = self.claim(asm, value, self.now);
                asm.load(register, source);
                register
            }
        };
        self.reserved.push(register);
        register
    }

    /// Like `fetch`, but a constant stays an immediate.
    pub(super) fn fetch_operand(&mut self, asm: &mut Assembler, operand: Operand) -> Source {
        match operand {
            Operand::Value(value) => self.fetch(asm, value).into(),
            Operand::Const(constant) => constant.into(),
        }
    }

    /// A register for the current operation's result. It may be that of an operand that dies here.
    /// The flags are left alone.
    pub(super) fn result(&mut self, asm: &mut Assembler) -> Gpr {
        self.claim(asm, Value(self.now), self.now + 1)
    }

    /// Gives `value` a register whose holder is not needed from `moment` on, evicting if need be.
    fn claim(&mut self, asm: &mut Assembler, value: Value, moment: Moment) -> Gpr {
        let is_free = |register: &Gpr| {
            self.holders[register.index()]
                .is_none_or(|held| self.lifetimes.last_need(held) < moment)
        };
        let choices = self.lifetimes.preferred(value).into_iter();
        let mut choices = choices.chain(self.reserved.iter().chain(&self.pool).copied());
        let register = choices.find(is_free).unwrap_or_else(|| self.evict(asm));
        self.holders[register.index()] = Some(value);
        register
    }

    fn evict(&mut self, asm: &mut Assembler) -> Gpr {
        let candidates = self.pool.iter().filter(|register| !self.reserved.contains(register));
        let (register, victim) = candidates
            .filter_map(|&register| Some((register, self.holders[register.index()]?)))
            .max_by_key(|&(_, held)| {
                let next_use = self.lifetimes.next_use(held, self.now);
                let distance = next_use.map_or(u32::MAX / SPILL_PENALTY, |next| next - self.now);
                distance * if self.backing[held.index()].is_some() { SPILL_PENALTY } else { 1 }
            })
            .expect("no operation reserves every register");
        if self.backing[victim.index()].is_none() {
            let slot = Field::spill(self.spill_count).near(None);
            self.spill_count += 1;
            asm.store(slot, register);
            self.backing[victim.index()] = Some(slot);
        }
        register
    }
}
