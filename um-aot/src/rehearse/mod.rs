//! Stage 1: run the program silently, to see the images that it loads and the paths that it takes.
//!
//! Nothing learnt here is trusted at run time. It only chooses what to translate and what to guess.

mod arrays;
mod images;
mod machine;
mod profile;

pub(crate) use profile::{Note, Profile};

use um_isa::Offset;

use crate::{Identifiers, Mode, Numbering, Options, Progress};
use images::Images;
use machine::{Machine, PLATTERS_PER_STEP, Pause};

/// No rehearsal takes more steps than this.
const MAX_STEPS: u64 = 3_000_000_000;
/// An untrained rehearsal ends after this many steps without a new instruction…
const PATIENCE: u64 = 3_000_000;
/// …plus this many for each platter that may be a packed program. Unpacking is a long, dull loop:
/// the contest's decompressor takes about 1,900 steps a platter.
const PATIENCE_PER_PLATTER: u64 = 3000;
/// With training input, the user has asked for a long rehearsal.
const TRAINED_PATIENCE: u64 = 300_000_000;
/// Steps between reports of progress.
const SLICE: u64 = 50_000_000;
/// Steps taken past the first Input, for hints on jump targets and on how identifiers are used.
const ENCORE: u64 = 1_000_000;

/// Why the rehearsal stopped.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Ending {
    Halted,
    Failed,
    WantedInput,
    OutOfSteps,
    OutOfMemory,
}

pub(crate) struct Rehearsal {
    /// One for each image, starting with the program's own.
    pub(crate) profiles: Vec<Profile>,
    pub(crate) numbering: Numbering,
    pub(crate) steps: u64,
    pub(crate) ending: Ending,
    /// The step at which the program failed, if it did so after allocating.
    failure: Option<u64>,
}

/// Rehearses `image`. With automatic identifiers, a program that fails with scattered ones and gets
/// further with 1, 2, 3… is given those.
pub(crate) fn rehearse(image: &[u32], options: &Options, report: &dyn Fn(Progress)) -> Rehearsal {
    let run = |numbering| Director::new(image, options, numbering).direct(report);
    if options.identifiers == Identifiers::Sequential {
        return run(Numbering::Sequential);
    }
    let scattered = run(Numbering::Positions);
    match scattered.failure {
        Some(step) if options.identifiers == Identifiers::Auto => {
            let sequential = run(Numbering::Sequential);
            if sequential.failure.is_none_or(|later| later > step) { sequential } else { scattered }
        }
        _ => scattered,
    }
}

/// Decides how long the machine runs, and keeps the right profile in front of it.
struct Director<'a> {
    machine: Machine<'a>,
    images: Images,
    current: usize,
    options: &'a Options,
    numbering: Numbering,
}

impl<'a> Director<'a> {
    fn new(image: &[u32], options: &'a Options, numbering: Numbering) -> Director<'a> {
        let mut machine =
            Machine::new(image, options.training.as_deref().unwrap_or(&[]), numbering);
        machine.input_ends = options.training.is_some();
        let mut images = Images::new(image);
        images.profiles[0].record_start(Offset(0));
        Director { machine, images, current: 0, options, numbering }
    }

    fn direct(mut self, report: &dyn Fn(Progress)) -> Rehearsal {
        let ending = self.perform(report);
        let steps = self.machine.steps;
        let mut failed = ending == Ending::Failed;
        if ending == Ending::WantedInput {
            self.images.profiles[self.current].record_sample(&self.machine.registers);
            failed = self.encore() == Pause::Failed;
        }
        let failure = (failed && self.machine.arrays.were_used()).then_some(self.machine.steps);
        let mut profiles = self.images.profiles;
        profiles.iter_mut().for_each(Profile::finish);
        Rehearsal { profiles, numbering: self.numbering, steps, ending, failure }
    }

    fn deadline(&self) -> u64 {
        let payload = self.images.profiles[self.current].payload() as u64;
        let training_remains = !self.machine.input.is_empty();
        let patience = match (self.options.mode, &self.options.training) {
            (Mode::Interpret, None) => return PATIENCE,
            (_, Some(_)) if training_remains => MAX_STEPS,
            (_, Some(_)) => TRAINED_PATIENCE + PATIENCE_PER_PLATTER * payload,
            (_, None) => PATIENCE + PATIENCE_PER_PLATTER * payload,
        };
        MAX_STEPS.min(self.machine.last_novelty + patience)
    }

    fn perform(&mut self, report: &dyn Fn(Progress)) -> Ending {
        let mut next_report = SLICE;
        while self.machine.steps < self.deadline() {
            if self.machine.steps >= next_report {
                report(Progress::Rehearsing { steps: self.machine.steps });
                next_report = self.machine.steps + SLICE;
            }
            let pause_at = self.deadline().min(next_report);
            match self.machine.run(&mut self.images.profiles[self.current], pause_at) {
                Pause::Deadline => {}
                Pause::Loaded => {
                    let machine = &mut self.machine;
                    let Some(index) = self.images.identify(&machine.program, &mut machine.steps)
                    else {
                        return Ending::OutOfMemory;
                    };
                    self.current = index;
                    self.images.profiles[index].record_start(machine.finger);
                    // Finding the profile takes about as long as this many instructions.
                    machine.steps += 4 * PLATTERS_PER_STEP;
                }
                Pause::Starved => return Ending::WantedInput,
                Pause::Halted => return Ending::Halted,
                Pause::Failed => return Ending::Failed,
                Pause::OutOfMemory => return Ending::OutOfMemory,
            }
        }
        Ending::OutOfSteps
    }

    /// Runs on a little, as if the input were empty.
    fn encore(&mut self) -> Pause {
        self.machine.input_ends = true;
        let deadline = self.machine.steps + ENCORE;
        let mut profile = Profile::new(vec![0; self.machine.program.len()]);
        let pause = self.machine.run(&mut profile, deadline);
        self.images.profiles[self.current].take_hints(profile);
        pause
    }
}
