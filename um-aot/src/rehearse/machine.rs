//! The rehearsal's interpreter: silent, bounded, and taking notes.

use um_isa::{Instruction, Offset};

use super::arrays::Arrays;
use super::images::MAX_LOADED_PLATTERS;
use super::profile::{Note, Profile};
use crate::Numbering;

/// Allocating or copying this many platters counts as one step.
pub(super) const PLATTERS_PER_STEP: u64 = 4;

/// Why [`Machine::run`] returned.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Pause {
    /// The step count passed the deadline.
    Deadline,
    /// Array 0 was replaced, so the profile must be too.
    Loaded,
    /// The finger is at an Input, and there is none.
    Starved,
    Halted,
    Failed,
    OutOfMemory,
}

pub(super) struct Machine<'a> {
    pub(super) program: Vec<u32>,
    pub(super) arrays: Arrays,
    pub(super) registers: [u32; 8],
    pub(super) finger: Offset,
    pub(super) input: &'a [u8],
    /// Whether Input, once `input` is used up, gives all ones rather than pausing.
    pub(super) input_ends: bool,
    pub(super) steps: u64,
    /// The step count when an instruction last ran for the first time.
    pub(super) last_novelty: u64,
}

impl<'a> Machine<'a> {
    pub(super) fn new(program: &[u32], input: &'a [u8], numbering: Numbering) -> Machine<'a> {
        Machine {
            program: program.to_vec(),
            arrays: Arrays::new(numbering),
            registers: [0; 8],
            finger: Offset(0),
            input,
            input_ends: false,
            steps: 0,
            last_novelty: 0,
        }
    }

    /// Runs the image that `profile` describes.
    pub(super) fn run(&mut self, profile: &mut Profile, deadline: u64) -> Pause {
        loop {
            let start = self.finger;
            let (site, outcome) = self.run_straight(profile, deadline);
            self.steps += u64::from(site.0 - start.0) + 1;
            let (source, target) = match outcome {
                Ok(jump) => jump,
                Err(pause) => {
                    self.finger = site;
                    return pause;
                }
            };
            self.finger = target;
            if source != 0 {
                let Some(source) = self.arrays.get(source) else { return Pause::Failed };
                if source.len() > MAX_LOADED_PLATTERS {
                    return Pause::OutOfMemory;
                }
                source.clone_into(&mut self.program);
                self.steps += source.len() as u64 / PLATTERS_PER_STEP;
                return Pause::Loaded;
            }
            profile.record_jump(site, target, &self.registers);
            if self.steps >= deadline {
                return Pause::Deadline;
            }
        }
    }

    /// Runs up to a Load Program. Returns its offset, with the array and the finger that it names.
    #[inline(always)]
    fn run_straight(
        &mut self,
        profile: &mut Profile,
        deadline: u64,
    ) -> (Offset, Result<(u32, Offset), Pause>) {
        use Instruction::*;
        let (program, r) = (&mut self.program[..], &mut self.registers);
        let mut here = self.finger;
        macro_rules! or_pause {
            ($option:expr, $pause:ident) => {{
                let Some(value) = $option else { return (here, Err(Pause::$pause)) };
                value
            }};
        }
        macro_rules! platter {
            ($id:expr, $offset:expr) => {{
                let array = if $id == 0 {
                    profile.note(here, Note::ReachedProgram);
                    &mut *program
                } else {
                    profile.note(here, Note::ReachedHeap);
                    or_pause!(self.arrays.get($id), Failed)
                };
                or_pause!(array.get_mut($offset as usize), Failed)
            }};
        }
        loop {
            let platter = *or_pause!(program.get(here.index()), Failed);
            if profile.record_instruction(here, platter) {
                self.last_novelty = self.steps;
            }
            match or_pause!(Instruction::decode(platter), Failed) {
                Move { a, b, c } => r[a] = std::hint::select_unpredictable(r[c] != 0, r[b], r[a]),
                Index { a, b, c } => r[a] = *platter!(r[b], r[c]),
                Amend { a, b, c } => {
                    let old = std::mem::replace(platter!(r[a], r[b]), r[c]);
                    if r[a] == 0 && profile.has_run(Offset(r[b])) && old != r[c] {
                        profile.note(Offset(r[b]), Note::Overwritten);
                    }
                }
                Add { a, b, c } => r[a] = r[b].wrapping_add(r[c]),
                Multiply { a, b, c } => r[a] = r[b].wrapping_mul(r[c]),
                Divide { a, b, c } => {
                    if !r[c].is_power_of_two() {
                        profile.note(here, Note::UnevenDivisor);
                    }
                    r[a] = or_pause!(r[b].checked_div(r[c]), Failed);
                }
                Nand { a, b, c } => r[a] = !(r[b] & r[c]),
                Halt => return (here, Err(Pause::Halted)),
                Allocate { .. } if self.steps >= deadline => return (here, Err(Pause::Deadline)),
                Allocate { b, c } => {
                    self.steps += u64::from(r[c]) / PLATTERS_PER_STEP;
                    r[b] = or_pause!(self.arrays.allocate(r[c]), OutOfMemory);
                }
                Abandon { c } => or_pause!(self.arrays.abandon(r[c]), Failed),
                Output { c } if r[c] > 255 => return (here, Err(Pause::Failed)),
                Output { .. } => {}
                Input { c } => {
                    let byte = self.input.split_off_first().map(|&byte| byte.into());
                    r[c] = or_pause!(byte.or(self.input_ends.then_some(u32::MAX)), Starved);
                }
                LoadProgram { b, c } => return (here, Ok((r[b], Offset(r[c])))),
                Orthography { a, value } => r[a] = value.get(),
            }
            here.0 += 1;
        }
    }
}
