//! Chooses where values are at the start of a join or a loop, and finds the moves for each edge there.

use super::moves::{Move, Moves};
use super::register_allocator::{Backing, Location, RegisterAllocator, RegisterState};
use super::roles::{ALLOCATABLE, Gpr};
use crate::graph::Loop;
use crate::ir::{BlockId, Op, Operand, Slot, Value};

/// Registers that a loop's own values must leave for those that come from outside.
const INVARIANT_REGISTERS: usize = 2;
/// A block rarer than this, in an iteration, does not count towards a loop's need for registers.
const RARE_FOR_REGISTERS: f32 = 0.2;

/// A state that is being put together.
#[derive(Default)]
struct Draft {
    state: RegisterState,
    taken: u16,
}

impl Draft {
    fn is_free(&self, register: &Gpr) -> bool {
        self.taken & register.bit() == 0
    }

    /// The first of `wishes` that is free, or else any register that is.
    fn find(&self, wishes: [Option<Gpr>; 2]) -> Option<Gpr> {
        wishes.into_iter().flatten().chain(ALLOCATABLE).find(|register| self.is_free(register))
    }

    /// A value with no other place gets its spill slot.
    fn put(&mut self, value: Value, register: Option<Gpr>, backing: Backing) {
        if let Some(register) = register {
            self.taken |= register.bit();
            self.state.constants[register.index()] = None;
        }
        let is_homeless = register.is_none() && backing == Backing::None;
        let backing = if is_homeless { Backing::Slot } else { backing };
        self.state.locations.push((value, Location { register, backing }));
    }
}

impl RegisterAllocator<'_> {
    fn live_in(&self, id: BlockId) -> Vec<Value> {
        self.lifetimes.live_in[id].ones().map(|index| Value(index as u32)).collect()
    }

    fn argument(&self, from: BlockId, state: &RegisterState, index: usize) -> Option<Location> {
        Some(state.get(self.region.arguments(from)[index].value()?))
    }

    fn finish(&mut self, id: BlockId, Draft { mut state, .. }: Draft) -> RegisterState {
        state.locations.sort_unstable_by_key(|&(value, _)| value);
        for &(value, Location { register, backing }) in &state.locations {
            if self.region[id].parameters.contains(&value) {
                self.wanted[value.index()] = register;
            }
            if backing == Backing::Slot {
                self.slot(value);
            }
        }
        state
    }

    /// Chooses where values are at the start of a join. As far as it can, it keeps them where the
    /// most frequent predecessor leaves them, so that its edge needs few moves.
    pub(super) fn state_for_join(
        &mut self,
        id: BlockId,
        sources: &[(BlockId, RegisterState)],
    ) -> RegisterState {
        let frequency = |source: &&(BlockId, RegisterState)| self.region[source.0].frequency;
        let (main, main_state) =
            sources.iter().max_by(|a, b| frequency(a).total_cmp(&frequency(b))).expect("a source");
        let mut draft = Draft::default();
        draft.state.constants = std::array::from_fn(|index| {
            let constant = main_state.constants[index];
            constant.filter(|_| sources.iter().all(|(_, state)| state.constants[index] == constant))
        });
        for value in self.live_in(id) {
            let Location { register, backing } = main_state.get(value);
            let is_common = sources.iter().all(|(_, state)| state.get(value).backing == backing);
            draft.put(value, register, if is_common { backing } else { Backing::None });
        }
        let mut unplaced = Vec::new();
        for (index, &parameter) in self.region[id].parameters.iter().enumerate() {
            let location = self.argument(*main, main_state, index);
            let backing = location.map(|location| location.backing).filter(|&backing| {
                let each = sources.iter().map(|(from, state)| self.argument(*from, state, index));
                matches!(backing, Backing::Cell(_))
                    && each.into_iter().all(|own| own.is_some_and(|own| own.backing == backing))
            });
            match (location.and_then(|own| own.register).filter(|r| draft.is_free(r)), backing) {
                (None, None) => unplaced.push(parameter),
                (register, _) => draft.put(parameter, register, backing.unwrap_or(Backing::None)),
            }
        }
        for parameter in unplaced {
            draft.put(parameter, draft.find([self.preferred(parameter), None]), Backing::None);
        }
        self.finish(id, draft)
    }

    /// A loop starts with its parameters in registers, and as many of the values that it uses most
    /// as leave room for its own.
    pub(super) fn state_for_loop(
        &mut self,
        cycle: &Loop<BlockId>,
        from: BlockId,
        before: &RegisterState,
    ) -> RegisterState {
        let iteration = self.lifetimes.points_of(self.graph, cycle);
        let weight = |value: Value| -> f32 {
            let uses = self.lifetimes.uses_of(value).iter();
            uses.filter(|used| iteration.contains(&used.point)).map(|used| used.frequency).sum()
        };
        let mut parameters: Vec<_> =
            self.region[cycle.header].parameters.iter().enumerate().collect();
        parameters.sort_by(|a, b| weight(*b.1).total_cmp(&weight(*a.1)));
        let mut invariants: Vec<_> =
            self.live_in(cycle.header).into_iter().map(|v| (v, weight(v))).collect();
        invariants.sort_by(|a, b| b.1.total_cmp(&a.1));

        let carried = parameters.len().min(ALLOCATABLE.len() - self.tuning.working_registers);
        let pressure = self.pressure(cycle);
        let own = pressure.min(ALLOCATABLE.len() - INVARIANT_REGISTERS).max(carried + 1);
        let (mut room, is_crowded) = (ALLOCATABLE.len() - own, pressure > own);
        let (mut draft, mut unplaced) = (Draft::default(), Vec::new());
        for (value, weight) in invariants {
            let Location { register, mut backing } = before.get(value);
            if matches!(backing, Backing::Cell(cell) if self.may_store(cycle, Slot::of_cell(cell)))
            {
                backing = Backing::None;
            }
            // Spilling it now is cheaper than in each iteration.
            if is_crowded && backing == Backing::None {
                backing = Backing::Slot;
            }
            let is_constant = matches!(self.region[value].op, Op::Constant(_));
            let is_wanted = weight > self.region[from].frequency && !is_constant;
            let stays = room > 0 && (is_wanted || (register.is_some() && backing == Backing::None));
            room -= usize::from(stays);
            match register {
                None if stays => unplaced.push((value, backing)),
                _ => draft.put(value, register.filter(|_| stays), backing),
            }
        }
        for (rank, (index, &parameter)) in parameters.into_iter().enumerate() {
            let register = self.argument(from, before, index).and_then(|own| own.register);
            let register = draft.find([register, self.preferred(parameter)]);
            draft.put(parameter, register.filter(|_| rank < carried), Backing::None);
        }
        for (value, backing) in unplaced {
            draft.put(value, draft.find([None, None]), backing);
        }
        self.finish(cycle.header, draft)
    }

    fn may_store(&self, cycle: &Loop<BlockId>, slot: Slot) -> bool {
        let bodies = self.graph.nodes_of(cycle).iter().flat_map(|&id| &self.region[id].body);
        bodies.into_iter().any(|&value| self.region.may_write(self.region[value].op, slot))
    }

    /// The most values of the loop's own that are live at once.
    fn pressure(&self, cycle: &Loop<BlockId>) -> usize {
        let (region, outside) = (self.region, &self.lifetimes.live_in[cycle.header]);
        let is_frequent = |&&id: &&BlockId| {
            region[id].frequency >= RARE_FOR_REGISTERS * region[cycle.header].frequency
        };
        let peaks = self.graph.nodes_of(cycle).iter().filter(is_frequent).map(|&id| {
            let mut live = self.lifetimes.live_out(region, id);
            live.difference_with(outside);
            let (mut count, mut peak) = (live.count_ones(..), 0);
            let points = self.lifetimes.points[id].clone();
            for point in points.clone().rev() {
                if let Some(defined) = region[id].body.get((point - points.start) as usize) {
                    count -= usize::from(live.contains(defined.index()));
                }
                for needed in self.lifetimes.needs_at(point) {
                    count +=
                        usize::from(!outside.contains(needed.index()) && !live.put(needed.index()));
                }
                peak = count.max(peak);
            }
            peak
        });
        peaks.max().unwrap_or(0)
    }

    /// The moves for the jump from `from`, which ends in the state `have`, to `to`, which wants `want`.
    pub(super) fn edge_moves(
        &self,
        from: BlockId,
        have: &RegisterState,
        to: BlockId,
        want: &RegisterState,
    ) -> Moves {
        let mut moves = Moves::new();
        for &(value, location) in &want.locations {
            let parameter = self.region[to].parameters.iter().position(|&own| own == value);
            let given = parameter.map_or(value.into(), |index| self.region.arguments(from)[index]);
            let source = match given {
                Operand::Const(constant) => constant.into(),
                Operand::Value(given) => self.source(given, have.get(given)),
            };
            let is_spilled = given == value.into() && have.get(value).backing == Backing::Slot;
            let slot = (location.backing == Backing::Slot && !is_spilled)
                .then(|| self.existing_slot(value).into());
            let is_there = given == value.into() && have.get(value).register == location.register;
            let register = location.register.filter(|_| !is_there).map(Into::into);
            let is_wide = self.is_wide(value);
            moves.extend(slot.into_iter().chain(register).map(|to| Move {
                to,
                from: source,
                is_wide,
            }));
        }
        moves
    }
}
