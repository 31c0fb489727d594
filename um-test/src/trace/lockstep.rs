//! The oracle, kept in step with another machine's trace.

use std::collections::VecDeque;

use um_isa::{Image, Instruction, Platter, Reg};
use um_ref::{End, Machine, Script};

use super::line::{Number, State};

use crate::explain::Explanation;
use crate::test::Rule;

/// How many steps are shown before a difference.
const HISTORY: usize = 8;

/// Why there is no more to compare.
pub(super) enum Stop {
    /// The program fails here, so the other machine may do anything.
    MayFail(String),
    Differs(Explanation),
}

pub(super) struct Lockstep<'a> {
    oracle: Machine,
    pub(super) console: Script<'a>,
    /// The latest states, on which both agree. The oracle has not yet taken the last one's step.
    history: VecDeque<State>,
    /// The number of those states so far.
    pub(super) steps: u64,
    /// Once a register has differed: the last platter, the values of its A, B and C, and the machine's result.
    pub(super) wrong_result: Option<(u32, [u32; 3], i64)>,
}

impl<'a> Lockstep<'a> {
    pub(super) fn new(image: Image, input: &'a [u8]) -> Lockstep<'a> {
        let console = Script { input, output: Vec::new() };
        Lockstep {
            oracle: Machine::new(image),
            console,
            history: VecDeque::new(),
            steps: 0,
            wrong_result: None,
        }
    }

    /// The instruction of the last state that was accepted.
    pub(super) fn instruction(&self) -> Option<Instruction> {
        Instruction::decode(self.history.back()?.platter.0 as u32)
    }

    /// Takes the oracle's pending step, and compares the result with the other machine's `state`.
    pub(super) fn accept(&mut self, state: State) -> Result<(), Stop> {
        if self.steps > 0 {
            self.step(Some(&state))?;
        }
        let Some(platter) = self.oracle.platter(self.oracle.finger()) else {
            return self.step(None);
        };
        let registers = Reg::ALL.map(|register| self.oracle.register(register).into());
        let right =
            State { finger: self.oracle.finger().0.into(), platter: platter.into(), registers };
        if state != right {
            let register = (0..8).find(|&r| right.registers[r] != state.registers[r]);
            self.wrong_result = self
                .history
                .back()
                .zip(register)
                .map(|(before, r)| calculation(before, state.registers[r]));
            return Err(Stop::Differs(self.difference(&right, &state, register)));
        }
        if self.history.len() == HISTORY {
            self.history.pop_front();
        }
        self.history.push_back(state);
        self.steps += 1;
        Ok(())
    }

    /// Takes the pending step. An Allocation adopts the identifier in `after`, if that is given.
    pub(super) fn step(&mut self, after: Option<&State>) -> Result<(), Stop> {
        let is_outside = self.oracle.platter(self.oracle.finger()).is_none();
        if let (Some(Instruction::Allocate { b, .. }), Some(after), false) =
            (self.instruction(), after, is_outside)
        {
            let id = after.registers[b.index()];
            let problem = match u32::try_from(id.0) {
                Ok(id) if self.oracle.allocate_as(id) => return Ok(()),
                Ok(0) => Some("is that of array 0"),
                Ok(id) => self.oracle.array(id).map(|_| "is that of an active array"),
                Err(_) => Some("does not fit in 32 bits"),
            };
            if let Some(problem) = problem {
                let problem = format!("Allocation gave the identifier {id}, which {problem}.");
                return Err(Stop::Differs(self.explain(&problem, Some(Rule::Allocate), |_| {})));
            }
        }
        match self.oracle.run(&mut self.console, 1) {
            Ok(End::OutOfSteps) => Ok(()),
            Ok(End::Failed(failure)) => Err(Stop::MayFail(self.oracle.report(failure).to_string())),
            Ok(End::Halted) => {
                let problem = "The trace goes on after Halt.";
                Err(Stop::Differs(self.explain(problem, Some(Rule::Halt), |_| {})))
            }
        }
    }

    /// The failure that the oracle meets in its next two steps. A machine may notice that the finger
    /// has left array 0 before it writes another line.
    pub(super) fn imminent_failure(&mut self) -> Option<String> {
        let mut step = self.step(None);
        if step.is_ok() && self.oracle.platter(self.oracle.finger()).is_none() {
            step = self.step(None);
        }
        if let Err(Stop::MayFail(failure)) = step { Some(failure) } else { None }
    }

    /// The `problem`, what `details` adds, and the steps before.
    pub(super) fn explain(
        &self,
        problem: &str,
        rule: Option<Rule>,
        details: impl FnOnce(&mut Explanation),
    ) -> Explanation {
        let mut text = Explanation::default();
        text.say("Problem:", problem);
        if let Some(State { finger, platter, .. }) = self.history.back() {
            let (steps, instruction) = (self.steps, Platter(platter.0 as u32));
            text.say(
                "Instruction:",
                &format!("{instruction} (platter {platter}), step {steps}, at offset {}", finger.0),
            );
        }
        rule.iter().for_each(|rule| text.say("Rule:", rule.text()));
        details(&mut text);
        let first = self.steps + 1 - self.history.len() as u64;
        let row = |(at, state): (usize, &State)| {
            let after = self.history.get(at + 1).map_or(&state.registers, |next| &next.registers);
            let changed = (0..8).find(|&r| after[r] != state.registers[r]);
            let effect = changed.map(|r| format!("r{r} = {}", after[r])).unwrap_or_default();
            let (step, instruction) =
                (first + at as u64, Platter(state.platter.0 as u32).to_string());
            format!("{step:>10} {:>8}  {instruction:<20}{effect}", state.finger.0)
                .trim_end()
                .to_owned()
        };
        let heading =
            (self.steps > 0).then(|| format!("{:>10} {:>8}  instruction", "step", "offset"));
        text.quote(
            "Last steps:",
            heading.into_iter().chain(self.history.iter().enumerate().map(row)),
        );
        text
    }

    fn difference(&self, right: &State, actual: &State, register: Option<usize>) -> Explanation {
        let (before, instruction) = (self.history.back(), self.instruction());

        let own_rule = instruction.map_or(Rule::Start, Rule::of);
        let (problem, rule) = match register {
            Some(r) => (format!("Register r{r} is wrong"), own_rule),
            None if right.finger != actual.finger => ("The finger is wrong".to_owned(), own_rule),
            None if before.is_none() => ("The first platter is wrong".to_owned(), Rule::Start),
            None => ("The next instruction is not the one in array 0".to_owned(), Rule::Cycle),
        };
        let when = if before.is_some() { "after this step" } else { "at the start" };
        self.explain(&format!("{problem} {when}."), Some(rule), |text| {
            text.quote("States:", table(before, right, actual));
            let note = match (instruction, register) {
                (None, None) if right.finger != actual.finger => {
                    "The line must be written before the finger is advanced."
                }
                (Some(Instruction::Input { .. }), Some(_)) => {
                    "The oracle reads only what --input gives it."
                }
                (Some(Instruction::Index { .. }), Some(_)) => {
                    "A trace does not show arrays, so this one may have gone wrong earlier."
                }
                _ => return,
            };
            text.say("Note:", note);
        })
    }
}

fn calculation(before: &State, result: Number) -> (u32, [u32; 3], i64) {
    let platter = before.platter.0 as u32;
    let shifts = if platter >> 28 == 13 { [25, 3, 0] } else { [6, 3, 0] };
    let operands = shifts.map(|shift| before.registers[(platter >> shift & 7) as usize].0 as u32);
    (platter, operands, result.0 as i64)
}

/// The three states side by side, in hexadecimal.
fn table(before: Option<&State>, right: &State, actual: &State) -> Vec<String> {
    let numbers =
        |state: &State| [[state.finger, state.platter].as_slice(), &state.registers].concat();
    let names = ["finger", "platter", "r0", "r1", "r2", "r3", "r4", "r5", "r6", "r7"];
    let (before, right, actual) = (before.map(numbers), numbers(right), numbers(actual));
    let row = |(at, name): (usize, &str)| {
        let before = before.as_ref().map(|numbers| numbers[at].to_string()).unwrap_or_default();
        let mark = if right[at] == actual[at] { "" } else { "  <" };
        format!("{name:<8}{before:>10}{:>10} {:>9}{mark}", right[at], actual[at])
    };
    let heading = format!("{:<8}{:>10}{:>10}{:>10}", "", "before", "oracle", "machine");
    [heading].into_iter().chain(names.into_iter().enumerate().map(row)).collect()
}
