//! Register allocation, in one pass over the blocks, while their code is emitted.
//!
//! When registers run out, the value whose next use is furthest away is evicted. That is free if
//! memory holds the value anyway, as a cell of array 0 often does; otherwise it is spilled. A block
//! with one predecessor starts with the registers as that leaves them. `joins.rs` chooses the state
//! for the others.

use std::ops::Range;

use iced_x86::MemoryOperand;
use um_isa::Offset;

use super::assembler::Assembler;
use super::lifetimes::{Hint, Lifetimes, ProgramPoint};
use super::roles::{ALLOCATABLE, CellBase, Field, Gpr};
use super::x86::Source;
use crate::graph::Graph;
use crate::ir::{BlockId, Extent, Op, Operand, Region, Slot, Value};
use crate::tuning::Tuning;

/// How much nearer a use must be to justify a spill rather than an eviction that is free.
const SPILL_PENALTY: f32 = 3.0;
/// How many hints for a register are followed from one value to another.
const HINT_DEPTH: usize = 6;

/// The distance to the next use of a value that only guards' exits need.
const NEVER: f32 = 1e9;

/// Where a value is besides any register.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Backing {
    None,
    /// Its own spill slot.
    Slot,
    /// This cell, until that is next stored to.
    Cell(Offset),
    /// It is a constant, or the length of array 0.
    Permanent,
}

#[derive(Clone, Copy)]
pub(super) struct Location {
    pub(super) register: Option<Gpr>,
    pub(super) backing: Backing,
}

/// Where everything is at the start or the end of a block.
#[derive(Clone, Default)]
pub(super) struct RegisterState {
    /// By ascending value.
    pub(super) locations: Vec<(Value, Location)>,
    /// For each host register, a constant that it has held since the region was entered.
    pub(super) constants: [Option<u32>; 16],
}

impl RegisterState {
    pub(super) fn get(&self, value: Value) -> Location {
        let index = self.locations.binary_search_by_key(&value, |&(value, _)| value);
        self.locations[index.expect("a live value is somewhere")].1
    }
}

pub(super) struct RegisterAllocator<'a> {
    pub(super) region: &'a Region,
    pub(super) graph: &'a Graph<BlockId>,
    pub(super) lifetimes: Lifetimes,
    pub(super) cells: CellBase,
    pub(super) tuning: &'a Tuning,
    /// For each parameter, the register that its arguments should aim for.
    pub(super) wanted: Vec<Option<Gpr>>,
    /// For each value, the register that it had last.
    assigned: Vec<Option<Gpr>>,
    pub(super) slot_count: usize,
    slots: Vec<Option<u32>>,
    holders: [Option<Value>; 16],
    constants: [Option<u32>; 16],
    backings: Vec<Backing>,
    /// The values that a cell backs, and some that it no longer does.
    in_cells: Vec<(Offset, Value)>,
    /// For each value of the current block, the last point at which anything needs it.
    last_need: Vec<ProgramPoint>,
    /// A bit for each register that the current operation has been promised.
    reserved: u16,
    /// A bit for each register that the innermost loop's parameters will want back.
    carried: u16,
    loop_points: Range<ProgramPoint>,
    frequency: f32,
    block_end: ProgramPoint,
    now: ProgramPoint,
}

impl<'a> RegisterAllocator<'a> {
    pub(super) fn new(
        region: &'a Region,
        graph: &'a Graph<BlockId>,
        cells: CellBase,
        tuning: &'a Tuning,
    ) -> RegisterAllocator<'a> {
        let count = region.nodes.len();
        RegisterAllocator {
            region,
            graph,
            lifetimes: Lifetimes::of(region, graph),
            cells,
            tuning,
            wanted: vec![None; count],
            assigned: vec![None; count],
            slot_count: 0,
            slots: vec![None; count],
            holders: [None; 16],
            constants: [None; 16],
            backings: vec![Backing::None; count],
            in_cells: Vec::new(),
            last_need: vec![0; count],
            reserved: 0,
            carried: 0,
            loop_points: 0..0,
            frequency: 1.0,
            block_end: 0,
            now: 0,
        }
    }

    /// Starts on a block. `state` may hold values that are dead there.
    pub(super) fn begin(&mut self, id: BlockId, state: &RegisterState) {
        let (region, points) = (self.region, self.lifetimes.points[id].clone());
        (self.holders, self.constants) = ([None; 16], state.constants);
        self.in_cells.clear();
        for &(value, Location { register, backing }) in &state.locations {
            if self.lifetimes.live_in[id].contains(value.index())
                || region[id].parameters.contains(&value)
            {
                if let Some(register) = register {
                    self.holders[register.index()] = Some(value);
                    self.assigned[value.index()] = Some(register);
                }
                self.set_backing(value, backing);
                self.last_need[value.index()] = points.start;
            }
        }
        for (point, value) in points.clone().zip(&region[id].body) {
            self.last_need[value.index()] = point;
        }
        for point in points.clone() {
            self.lifetimes.needs_at(point).iter().for_each(|v| self.last_need[v.index()] = point);
        }
        let live_out = self.lifetimes.live_out(region, id);
        live_out.ones().for_each(|index| self.last_need[index] = ProgramPoint::MAX);

        let around = self.graph.loop_of(id).map(|index| &self.graph.loops[index]);
        self.loop_points = around.map_or(0..0, |l| self.lifetimes.points_of(self.graph, l));
        let carried = around.into_iter().flat_map(|cycle| &region[cycle.header].parameters);
        let carried = carried.filter_map(|parameter| self.wanted[parameter.index()]);
        self.carried = carried.fold(0, |set, register| set | register.bit());
        self.block_end = points.end;
        (self.frequency, self.now, self.reserved) = (region[id].frequency, points.start, 0);
    }

    /// Moves on to the next operation, or to the terminator.
    pub(super) fn advance(&mut self) {
        self.now += 1;
        self.reserved = 0;
    }

    /// The state at the end of the current block, which is `id`.
    pub(super) fn state_at_end(&self, id: BlockId) -> RegisterState {
        let mut live = self.lifetimes.live_out(self.region, id);
        live.extend(self.lifetimes.needs_at(self.now).iter().map(|value| value.index()));
        let values = live.ones().map(|index| Value(index as u32));
        RegisterState {
            locations: values.map(|value| (value, self.location(value))).collect(),
            constants: self.constants,
        }
    }

    pub(super) fn location(&self, value: Value) -> Location {
        let register =
            self.assigned[value.index()].filter(|r| self.holders[r.index()] == Some(value));
        Location { register, backing: self.backings[value.index()] }
    }

    pub(super) fn constant_in(&self, register: Gpr) -> Option<u32> {
        self.constants[register.index()]
    }

    /// Where `operand` is now.
    pub(super) fn locate(&self, operand: Operand) -> Source {
        match operand {
            Operand::Const(constant) => constant.into(),
            Operand::Value(value) => self.source(value, self.location(value)),
        }
    }

    pub(super) fn source(&self, value: Value, location: Location) -> Source {
        match (self.region[value].op, location.register, location.backing) {
            (Op::Constant(constant), ..) => constant.into(),
            (_, Some(register), _) => register.into(),
            (_, _, Backing::Cell(cell)) => self.cells.cell(cell).into(),
            (_, _, Backing::Permanent) => Field::PROGRAM_LENGTH.near(None).into(),
            (_, _, Backing::Slot) => self.existing_slot(value).into(),
            (_, _, Backing::None) => unreachable!("{value} is nowhere"),
        }
    }

    pub(super) fn existing_slot(&self, value: Value) -> MemoryOperand {
        Field::spill(self.slots[value.index()].expect("it has a slot")).near(None)
    }

    pub(super) fn slot(&mut self, value: Value) -> MemoryOperand {
        if self.slots[value.index()].is_none() {
            self.slots[value.index()] = Some(self.slot_count as u32);
            self.slot_count += 1;
        }
        self.existing_slot(value)
    }

    pub(super) fn is_wide(&self, value: Value) -> bool {
        matches!(self.region[value].op, Op::Address(_))
    }

    /// Says that `value` is in `register` already.
    pub(super) fn bind(&mut self, value: Value, register: Gpr) {
        (self.holders[register.index()], self.constants[register.index()]) = (Some(value), None);
        self.assigned[value.index()] = Some(register);
    }

    fn set_backing(&mut self, value: Value, backing: Backing) {
        self.backings[value.index()] = backing;
        if let Backing::Cell(cell) = backing {
            self.in_cells.push((cell, value));
        }
    }

    /// Says that `cell` holds `value`. A load needs no more than this until the value is used.
    pub(super) fn note_cell(&mut self, value: Value, cell: Offset) {
        if self.backings[value.index()] == Backing::None {
            self.set_backing(value, Backing::Cell(cell));
        }
    }

    /// Rescues the values that only cells in `extent` hold, as that is about to be stored to.
    pub(super) fn clobber(&mut self, asm: &mut Assembler, extent: Extent) {
        let (now, last_need, region) = (self.now, &self.last_need, self.region);
        let reach = Some(region.reach(extent));
        let is_doomed = |&(cell, _): &(Offset, Value)| region.may_reach(reach, Slot::of_cell(cell));
        self.in_cells.retain(|(_, value)| last_need[value.index()] >= now);
        while let Some(index) = self.in_cells.iter().position(is_doomed) {
            let (_, value) = self.in_cells.swap_remove(index);
            if self.location(value).register.is_none() {
                let (source, register) = (self.locate(value.into()), self.claim(asm, value, now));
                asm.load(register, source);
            }
            self.backings[value.index()] = Backing::None;
        }
    }

    /// Brings `value` into a register, which keeps it until the operation claims its result.
    pub(super) fn fetch(&mut self, asm: &mut Assembler, value: Value) -> Gpr {
        let register = self.location(value).register.unwrap_or_else(|| {
            let (source, register) = (self.locate(value.into()), self.claim(asm, value, self.now));
            match self.is_wide(value) {
                true => asm.load_wide(register, source),
                false => asm.load(register, source),
            }
            register
        });
        self.reserved |= register.bit();
        register
    }

    /// Keeps `value` where it is for the current operation, which can read memory. It is fetched only
    /// if it will be used again in this block, and a register is free.
    pub(super) fn hold(&mut self, asm: &mut Assembler, value: Value) {
        let is_reused = || {
            let mut uses = self.lifetimes.uses_of(value).iter();
            uses.any(|used| (self.now + 1..self.block_end).contains(&used.point))
        };
        let is_worth_fetching = || {
            !matches!(self.region[value].op, Op::Constant(_))
                && ALLOCATABLE.iter().any(|&register| self.is_free(register, self.now))
                && is_reused()
        };
        if self.location(value).register.is_some() || is_worth_fetching() {
            self.fetch(asm, value);
        }
    }

    /// A register for `value`, the current operation's result. It may be that of an operand that dies
    /// here, so operands must be located first. The flags are left alone.
    pub(super) fn result(&mut self, asm: &mut Assembler, value: Value) -> Gpr {
        self.claim(asm, value, self.now + 1)
    }

    fn is_free(&self, register: Gpr, point: ProgramPoint) -> bool {
        self.holders[register.index()].is_none_or(|held| self.last_need[held.index()] < point)
    }

    /// The values that `value` should share a register with, nearest first.
    fn relatives(&self, value: Value) -> impl Iterator<Item = Value> {
        let like = |value: &Value| match self.lifetimes.hints[value.index()] {
            Hint::Like(other) => Some(other),
            _ => None,
        };
        std::iter::successors(Some(value), like).take(HINT_DEPTH)
    }

    /// Only a parameter's own register, or a home, is worth waiting for.
    pub(super) fn preferred(&self, value: Value) -> Option<Gpr> {
        self.relatives(value).find_map(|relative| {
            let assigned = self.wanted[relative.index()];
            match (
                assigned.filter(|_| self.region[relative].op == Op::Parameter),
                self.lifetimes.hints[relative.index()],
            ) {
                (Some(register), _) | (_, Hint::Register(register)) => Some(register),
                _ => None,
            }
        })
    }

    /// Gives `value` a register whose holder is not needed from `point` on, evicting if need be.
    fn claim(&mut self, asm: &mut Assembler, value: Value, point: ProgramPoint) -> Gpr {
        let reluctance = |register: &Gpr| {
            let has = |set: u16| set & register.bit() != 0;
            (has(self.carried), self.constant_in(*register).is_some(), !has(self.reserved))
        };
        let free = ALLOCATABLE.into_iter().filter(|&register| self.is_free(register, point));
        let preferred = self.preferred(value).filter(|&register| self.is_free(register, point));
        let register = preferred.or_else(|| free.min_by_key(reluctance));
        let register = register.unwrap_or_else(|| self.evict(asm));
        self.bind(value, register);
        if let Hint::Like(other) = self.lifetimes.hints[value.index()] {
            self.wanted[other.index()].get_or_insert(register);
        }
        register
    }

    /// How far off the next use of `value` is. A rarer use counts as further.
    fn distance(&self, value: Value) -> f32 {
        let (uses, iteration) = (self.lifetimes.uses_of(value), &self.loop_points);
        let returns_next_iteration = self.last_need[value.index()] == ProgramPoint::MAX
            && uses.first().is_some_and(|first| first.point < self.now);
        let distances = uses.iter().filter_map(|used| {
            let ahead = match used.point.checked_sub(self.now) {
                Some(ahead) => ahead,
                None if returns_next_iteration && iteration.contains(&used.point) => {
                    iteration.end - self.now + used.point - iteration.start
                }
                None => return None,
            };
            Some(ahead as f32 * (self.frequency / used.frequency.max(1e-6)).max(1.0))
        });
        distances.fold(NEVER, f32::min)
    }

    fn evict(&mut self, asm: &mut Assembler) -> Gpr {
        let candidates = ALLOCATABLE.into_iter().filter(|r| self.reserved & r.bit() == 0);
        let scored = candidates.filter_map(|register| {
            let held = self.holders[register.index()]?;
            let is_backed = self.backings[held.index()] != Backing::None;
            Some((
                self.distance(held) * if is_backed { SPILL_PENALTY } else { 1.0 },
                register,
                held,
            ))
        });
        let (_, register, victim) = scored
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .expect("no operation reserves every register");
        if self.backings[victim.index()] == Backing::None {
            match self.is_wide(victim) {
                true => asm.store_wide(self.slot(victim), register),
                false => asm.store(self.slot(victim), register),
            }
            self.backings[victim.index()] = Backing::Slot;
        }
        register
    }
}
