//! Mistakes that show in assembled code. Each is reported only where the code leaves little doubt.

use std::collections::BTreeSet;

use super::balance::Balance;
use super::state::{State, Value};
use super::survey::Survey;
use crate::{Instruction, Offset, Reg, RegSet};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Slip {
    /// A return from the procedure at `entry`, which has pushed `excess` more than it has popped.
    Unbalanced { entry: Offset, excess: i32 },
    /// A pop gives `register` what the push at `saved_at` saved of register `owner`.
    WrongSlot { register: Reg, owner: Reg, saved_at: Offset },
    /// An Output of this value, which is no byte.
    WideOutput(u32),
    /// What runs after this instruction is data.
    IntoData,
}

pub(crate) struct Slips {
    /// Each with the offset of its instruction.
    pub(crate) found: BTreeSet<(Offset, Slip)>,
    /// The jumps that return from a procedure.
    pub(crate) returns: BTreeSet<Offset>,
}

impl Slips {
    pub(crate) fn find(survey: &Survey) -> Slips {
        let balance = Balance::check(survey);
        let mut found = in_straight_code(survey, &balance);
        found.extend(balance.slips);
        Slips { found, returns: balance.returns }
    }
}

/// Looks at the code that follows the start or a label. Any other may be data in disguise, as
/// much of a disassembly is.
fn in_straight_code(survey: &Survey, balance: &Balance) -> BTreeSet<(Offset, Slip)> {
    let fresh = with_zero_registers(survey);
    let (mut found, mut state, mut reached) = (BTreeSet::new(), fresh.clone(), Some(Offset(0)));
    for offset in survey.code() {
        if survey.labels.contains(&offset) {
            (state, reached) = (fresh.clone(), Some(offset));
        }
        let Some(instruction) = survey.instruction(offset).filter(|_| reached == Some(offset))
        else {
            continue;
        };
        let next = Offset(offset.0 + 1);
        let goes_on = match instruction {
            Instruction::Halt => false,
            Instruction::LoadProgram { c, .. } => {
                let target = std::mem::replace(&mut state, fresh.clone()).registers[c];
                match (survey.calls.get(&offset), target) {
                    (Some(call), _) => call.target.is_some_and(|to| balance.is_known_to_return(to)),
                    (None, Value::Either(one, other)) => [one, other].contains(&next.0),
                    (None, _) => false,
                }
            }
            Instruction::Output { c } => {
                if let Value::Constant(value @ 256..) = state.registers[c] {
                    found.insert((offset, Slip::WideOutput(value)));
                }
                true
            }
            Instruction::Amend { .. } => true,
            _ => {
                state.execute(instruction);
                true
            }
        };
        // A small number reads as a Conditional Move. Any other is likely meant as an instruction.
        let is_plain_data =
            |platter| matches!(Instruction::decode(platter), None | Some(Instruction::Move { .. }));
        let is_plain_code = !matches!(instruction, Instruction::Move { .. });
        if goes_on && is_plain_code && survey.data(next).is_some_and(is_plain_data) {
            found.insert((offset, Slip::IntoData));
        }
        reached = goes_on.then_some(next);
    }
    found
}

/// Nothing is known, but that a register which is only ever given 0 holds 0.
fn with_zero_registers(survey: &Survey) -> State {
    let mut state = State::unknown();
    state.registers = [Value::Constant(0); 8];
    for instruction in survey.code().filter_map(|offset| survey.instruction(offset)) {
        if !matches!(instruction, Instruction::Orthography { value, .. } if value.get() == 0) {
            RegSet::written_by(instruction)
                .iter()
                .for_each(|it| state.registers[it] = Value::Unknown);
        }
    }
    state
}
