//! What the register allocator needs to know about the future of each value in a region.

use rustc_hash::FxHashMap;
use um_isa::Reg;

use super::roles::Gpr;
use crate::ir::{Array, Exit, Op, Region, Value};

/// The index of an operation. The region's end comes after them all.
pub(super) type Moment = u32;

pub(super) struct Lifetimes {
    /// Each value with each moment at which the main path uses it, in order.
    uses: Vec<(Value, Moment)>,
    /// For each value, the last moment at which anything needs it, exits included.
    last_need: Vec<Moment>,
    /// For each value, a register that would spare a move later.
    preferred: Vec<Option<Gpr>>,
    /// For each load or store of a cell, the next moment at which that cell may change.
    cell_changes: Vec<Moment>,
}

impl Lifetimes {
    pub(super) fn of(region: &Region) -> Lifetimes {
        let end = region.nodes.len() as Moment;
        let mut lifetimes = Lifetimes {
            uses: region.end.inputs().map(|value| (value, end)).collect(),
            last_need: vec![0; region.nodes.len()],
            preferred: vec![None; region.nodes.len()],
            cell_changes: vec![0; region.nodes.len()],
        };
        region.end.inputs().for_each(|value| lifetimes.last_need[value.index()] = end);
        lifetimes.prefer_homes(&region.end);
        let mut next_store = FxHashMap::default();
        let mut next_computed_store = Moment::MAX;
        for (index, node) in region.nodes.iter().enumerate().rev() {
            let now = index as Moment;
            lifetimes.note_needs(region, node.op, now);
            if let Op::Load(place) | Op::Store(place, _) = node.op
                && let Some(cell) = place.cell()
            {
                let next = next_store.get(&cell).copied().unwrap_or(Moment::MAX);
                lifetimes.cell_changes[index] = next.min(next_computed_store);
            }
            match node.op {
                Op::Store(place, _) if place.array == Array::Program => match place.cell() {
                    Some(cell) => drop(next_store.insert(cell, now)),
                    None => next_computed_store = now,
                },
                Op::StoreAny(..) => next_computed_store = now,
                _ => {}
            }
        }
        lifetimes.uses.sort_unstable();
        lifetimes
    }

    /// Called for each operation, from the last to the first.
    fn note_needs(&mut self, region: &Region, op: Op, now: Moment) {
        self.uses.extend(op.inputs().map(|value| (value, now)));
        for value in region.needs(op) {
            self.last_need[value.index()] = self.last_need[value.index()].max(now);
        }
        if let Op::Branch(_, exit) = op {
            self.prefer_homes(region.exit(exit));
        }
        // x86 overwrites the first operand, so one that dies here wants the result's register.
        let overwritten = match op {
            Op::Binary(_, first, _) | Op::Select(_, _, first) => first.value(),
            Op::Not(first) => Some(first),
            _ => None,
        };
        if let Some(first) = overwritten.filter(|&first| self.last_need(first) == now) {
            self.preferred[first.index()] = self.preferred[now as usize].or(self.preferred(first));
        }
    }

    fn prefer_homes(&mut self, exit: &Exit) {
        for (register, operand) in Reg::ALL.into_iter().zip(exit.registers) {
            if let Some(value) = operand.and_then(|operand| operand.value()) {
                self.preferred[value.index()].get_or_insert(Gpr::home(register));
            }
        }
    }

    pub(super) fn last_need(&self, value: Value) -> Moment {
        self.last_need[value.index()]
    }

    pub(super) fn preferred(&self, value: Value) -> Option<Gpr> {
        self.preferred[value.index()]
    }

    /// The next moment after `now` at which the main path uses `value`.
    pub(super) fn next_use(&self, value: Value, now: Moment) -> Option<Moment> {
        let next = self.uses.get(self.uses.partition_point(|&used| used <= (value, now)))?;
        (next.0 == value).then_some(next.1)
    }

    /// Whether the cell accessed at `now` keeps `value` for as long as that is needed.
    pub(super) fn cell_outlasts(&self, value: Value, now: Moment) -> bool {
        self.cell_changes[now as usize] > self.last_need(value)
    }
}
