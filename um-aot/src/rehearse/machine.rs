//! The rehearsal's interpreter: silent, bounded, and taking notes.

use um_isa::{Instruction, Offset};

use super::arrays::Arrays;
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
        let mut r = self.registers;
        let (mut here, mut steps) = (self.finger, self.steps);
        let pause = loop {
            let Some(&platter) = self.program.get(here.index()) else { break Pause::Failed };
            if profile.record_instruction(here, platter) {
                self.last_novelty = steps;
            }
            steps += 1;
            if let Some(Instruction::Orthography { a, value }) = Instruction::decode(platter) {
                r[a.index()] = value.get();
                here.0 += 1;
                continue;
            }
            match self.step(platter, &mut here, &mut r, &mut steps, profile) {
                Err(pause) => break pause,
                Ok(()) if steps >= deadline => break Pause::Deadline,
                Ok(()) => {}
            }
        };
        (self.registers, self.finger, self.steps) = (r, here, steps);
        pause
    }

    #[inline(always)]
    fn step(
        &mut self,
        platter: u32,
        finger: &mut Offset,
        r: &mut [u32; 8],
        steps: &mut u64,
        profile: &mut Profile,
    ) -> Result<(), Pause> {
        use Instruction::*;
        let here = *finger;
        match Instruction::decode(platter).ok_or(Pause::Failed)? {
            Move { a, b, c } => r[a.index()] = r[if r[c.index()] == 0 { a } else { b }.index()],
            Index { a, b, c } => {
                r[a.index()] = *self.platter(r[b.index()], r[c.index()], here, profile)?;
            }
            Amend { a, b, c } => {
                let (id, offset, value) = (r[a.index()], Offset(r[b.index()]), r[c.index()]);
                let old = std::mem::replace(self.platter(id, offset.0, here, profile)?, value);
                if id == 0 && profile.has_run(offset) && old != value {
                    profile.note(offset, Note::Overwritten);
                }
            }
            Add { a, b, c } => r[a.index()] = r[b.index()].wrapping_add(r[c.index()]),
            Multiply { a, b, c } => r[a.index()] = r[b.index()].wrapping_mul(r[c.index()]),
            Divide { a, b, c } => {
                r[a.index()] = r[b.index()].checked_div(r[c.index()]).ok_or(Pause::Failed)?;
            }
            Nand { a, b, c } => r[a.index()] = !(r[b.index()] & r[c.index()]),
            Halt => return Err(Pause::Halted),
            Allocate { b, c } => {
                *steps += u64::from(r[c.index()]) / PLATTERS_PER_STEP;
                r[b.index()] = self.arrays.allocate(r[c.index()]).ok_or(Pause::OutOfMemory)?;
            }
            Abandon { c } => self.arrays.abandon(r[c.index()]).ok_or(Pause::Failed)?,
            Output { c } if r[c.index()] > 255 => return Err(Pause::Failed),
            Output { .. } => {}
            Input { c } => {
                r[c.index()] = match self.input.split_off_first() {
                    Some(&byte) => byte.into(),
                    None if self.input_ends => u32::MAX,
                    None => return Err(Pause::Starved),
                };
            }
            LoadProgram { b, c } => {
                *finger = Offset(r[c.index()]);
                if r[b.index()] == 0 {
                    profile.record_jump(here, *finger, r);
                    return Ok(());
                }
                let source = self.arrays.get(r[b.index()]).ok_or(Pause::Failed)?;
                source.clone_into(&mut self.program);
                *steps += source.len() as u64 / PLATTERS_PER_STEP;
                return Err(Pause::Loaded);
            }
            Orthography { a, value } => r[a.index()] = value.get(),
        }
        finger.0 += 1;
        Ok(())
    }

    #[inline(always)]
    fn platter(
        &mut self,
        id: u32,
        offset: u32,
        site: Offset,
        profile: &mut Profile,
    ) -> Result<&mut u32, Pause> {
        let array = if id == 0 {
            profile.note(site, Note::ReachedProgram);
            &mut self.program
        } else {
            profile.note(site, Note::ReachedHeap);
            self.arrays.get(id).ok_or(Pause::Failed)?
        };
        array.get_mut(offset as usize).ok_or(Pause::Failed)
    }
}
