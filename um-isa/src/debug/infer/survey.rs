//! What one pass over the code shows: its calls, its procedures, and the labels in its jump tables.

use std::collections::{BTreeMap, BTreeSet};

use super::state::{State, Value};
use crate::{Instruction, Offset, Reg};

#[derive(Clone, Copy)]
pub(super) struct Call {
    /// `None` if it is computed.
    pub(super) target: Option<Offset>,
    pub(super) link: Reg,
    /// The jump's array operand, which must be 0.
    pub(super) zero: Reg,
}

pub(crate) struct Survey<'a> {
    platters: &'a [u32],
    /// For each platter, whether it is a part of a statement.
    is_code: Vec<bool>,
    pub(super) labels: BTreeSet<Offset>,
    /// By the offset of the jump.
    pub(super) calls: BTreeMap<Offset, Call>,
    /// The first call to each procedure, by its entry.
    pub(super) procedures: BTreeMap<Offset, Call>,
    /// Constants that the program keeps in memory. Those that are labels may be in a jump table.
    pub(super) stored: BTreeSet<Offset>,
}

impl<'a> Survey<'a> {
    /// Looks at each straight run of code alone, so any constant was set within it. `parts` says
    /// in order where code or data starts, with `true` for code.
    pub(crate) fn new(
        platters: &'a [u32],
        parts: &[(Offset, bool)],
        labels: BTreeSet<Offset>,
    ) -> Survey<'a> {
        let mut is_code = vec![false; platters.len()];
        let ends = parts.iter().skip(1).map(|(end, _)| end.index()).chain([platters.len()]);
        for ((start, _), end) in parts.iter().zip(ends).filter(|((_, is_code), _)| *is_code) {
            is_code[start.index().min(platters.len())..end.min(platters.len())].fill(true);
        }
        let (calls, procedures, stored) = Default::default();
        let mut survey = Survey { platters, is_code, labels, calls, procedures, stored };
        let mut state = State::unknown();
        for (offset, &platter) in (0..).map(Offset).zip(platters) {
            match survey.instruction(offset) {
                Some(Instruction::LoadProgram { b, c }) => {
                    survey.note_jump(offset, b, c, &state);
                    state = State::unknown();
                }
                Some(Instruction::Amend { c, .. }) => survey.note_stored(state.registers[c]),
                Some(instruction) => state.execute(instruction),
                None => {
                    survey.note_stored(Value::Constant(platter));
                    state.registers = [Value::Unknown; 8];
                }
            }
        }
        survey
    }

    /// `None` for data.
    pub(super) fn instruction(&self, offset: Offset) -> Option<Instruction> {
        self.is_code
            .get(offset.index())?
            .then(|| Instruction::decode(self.platters[offset.index()]))?
    }

    /// The first code that runs after going to `offset`. The machine runs through data that are
    /// small numbers, as it takes them for Conditional Moves.
    pub(super) fn code_reached_from(&self, offset: Offset) -> Option<Offset> {
        let is_passed = |&at: &usize| {
            let instruction = Instruction::decode(self.platters[at]);
            !self.is_code[at] && matches!(instruction, Some(Instruction::Move { .. }))
        };
        let first = Offset((offset.index()..self.platters.len()).find(|at| !is_passed(at))? as u32);
        self.instruction(first).map(|_| first)
    }

    /// The platter at `offset`, if it is data.
    pub(super) fn data(&self, offset: Offset) -> Option<u32> {
        (!self.is_code.get(offset.index())?).then(|| self.platters[offset.index()])
    }

    /// The offset of every instruction, in order.
    pub(super) fn code(&self) -> impl Iterator<Item = Offset> {
        (0..).map(Offset).zip(&self.is_code).filter(|(_, is_code)| **is_code).map(|(at, _)| at)
    }

    fn note_jump(&mut self, jump: Offset, zero: Reg, destination: Reg, state: &State) {
        let target = match state.registers[destination] {
            Value::Constant(target) => Some(Offset(target)),
            Value::Either(..) => return,
            _ => None,
        };
        let others = Reg::ALL.into_iter().filter(|&other| other != destination);
        let Some(link) = state.link(jump, others) else { return };
        let call = Call { target, link, zero };
        self.calls.insert(jump, call);
        if let Some(entry) = target.filter(|entry| self.labels.contains(entry)) {
            self.procedures.entry(entry).or_insert(call);
        }
    }

    fn note_stored(&mut self, value: Value) {
        if let Value::Constant(value @ 1..) = value {
            self.stored.extend(self.labels.get(&Offset(value)));
        }
    }
}
