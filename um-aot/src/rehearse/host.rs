//! The rehearsal's host: it keeps the profiles, translates what is hot, and says when to stop.
#![allow(unsafe_code)]

use std::convert::Infallible;
use std::io::PipeWriter;
use std::sync::Arc;

use um_isa::Offset;
use um_runtime::abi::{self, Choice, Host, Load, Misprediction, Profiling, Report, Translation};
use um_runtime::hosted::{self, Console, Settings};

use super::survey::Survey;
use super::{Ending, ImageReport, Message, Outcome, child};
use crate::identifiers::{Budget, IMAGES_TO_EXAMINE, MADE_UP_TEXT, Verdict, decide};
use crate::incremental::{Code, ModuleSlot, Pace, Round, map_tables};
use crate::profile::{Images, Note};
use crate::{CodegenOptions, Identifiers, Mode, Options};

/// No rehearsal interprets more steps than this.
const REHEARSAL_INTERPRETED_STEPS: u64 = 150_000_000;
/// No rehearsal holds more bytes of arrays than this.
const REHEARSAL_BYTES: u64 = 448 << 20;
/// In an image that can load no other, the rehearsal ends after this many steps with no new instruction.
const IDLE_STEPS: u64 = 3_000_000;
/// The same, once training input has been used up, or if the image patches its code.
const TRAINED_IDLE_STEPS: u64 = 300_000_000;
/// It waits this many steps longer for each platter that may be part of a packed program.
const IDLE_STEPS_PER_PLATTER: u64 = 3000;
/// The most steps that all such platters add.
const IDLE_STEPS_FOR_PAYLOAD: u64 = 1_000_000_000;
/// Steps taken on made-up input after the first Input, for a profile of what follows.
const STEPS_PAST_INPUT: u64 = 1_000_000;
/// Between translations, it waits this many steps longer for each platter of native code.
const REHEARSAL_INTERVAL_PER_PLATTER: u64 = 100;
/// Native code runs this many steps between two looks at whether the rehearsal should end.
const NATIVE_SLICE: i32 = 1_000_000;
/// The interpreter runs this many steps between two looks at whether the rehearsal should end.
const INTERPRETED_SLICE: u64 = 250_000;
/// Steps between reports of progress.
const STEPS_PER_REPORT: u64 = 50_000_000;

/// What is kept for each image besides its profile.
#[derive(Default)]
struct ImageState {
    code: Option<Code>,
    slot: ModuleSlot,
    /// Steps interpreted since it was last translated.
    interpreted: u64,
    survey: Option<Survey>,
}

struct Rehearser {
    options: Options,
    pipe: PipeWriter,
    own: Arc<Vec<u32>>,
    images: Images,
    states: Vec<ImageState>,
    verdicts: Vec<(u32, Verdict)>,
    interpreted: u64,
    native: u64,
    /// The allowance that was last given.
    last_allowance: i32,
    /// How many different instructions have run, and the steps taken when that last rose.
    platters_run: usize,
    steps_at_new_code: u64,
    /// The steps taken at the first Input.
    steps_at_input: Option<u64>,
    scripts_given: u32,
    next_consultation: u64,
}

pub(super) fn run(image: Arc<Vec<u32>>, options: Options, pipe: PipeWriter) -> Infallible {
    let settings = Settings {
        image: Box::leak(Box::new(image.clone())),
        starts_with_positions: options.identifiers == Identifiers::Fast,
        allows_positions: true,
        backtrace: map_tables(None),
        tuning: options.tuning.for_runtime(),
        console: Console::Scripted { max_memory: REHEARSAL_BYTES },
    };
    let host = Rehearser {
        images: Images::new(image.clone(), options.tuning),
        options,
        pipe,
        own: image,
        states: Vec::new(),
        verdicts: Vec::new(),
        interpreted: 0,
        native: 0,
        last_allowance: 1,
        platters_run: 0,
        steps_at_new_code: 0,
        steps_at_input: None,
        scripts_given: 0,
        next_consultation: 0,
    };
    // SAFETY: this is a process of its own, with one thread.
    unsafe { hosted::run(settings, Box::leak(Box::new(host))) }
}

impl Rehearser {
    fn steps(&self) -> u64 {
        self.interpreted + self.native
    }

    fn deadline(&mut self) -> u64 {
        let is_trained = self.options.training.is_some();
        if let Some(steps) = self.steps_at_input.filter(|_| !is_trained) {
            return steps + STEPS_PAST_INPUT;
        }
        let Some(current) = self.images.current else { return 0 };
        let recorder = &self.images.all[current].recorder;
        let survey =
            self.states[current].survey.get_or_insert_with(|| Survey::of(recorder.platters()));
        let payload = survey.nonzero_platters.saturating_sub(recorder.platters_run) as u64;
        // A patch that is renewed now and then may have other forms to come.
        let mut patches = recorder.rewrites.patches.keys();
        let is_patching = patches.any(|&offset| recorder.notes.has(Offset(offset), Note::RanAgain));
        let idle = if is_trained || is_patching { TRAINED_IDLE_STEPS } else { IDLE_STEPS };
        let idle = idle + IDLE_STEPS_FOR_PAYLOAD.min(IDLE_STEPS_PER_PLATTER * payload);
        let is_reading_training = is_trained && self.scripts_given == 1;
        if survey.may_load || is_reading_training {
            self.options.tuning.rehearsal_steps
        } else {
            self.options.tuning.rehearsal_steps.min(self.steps_at_new_code + idle)
        }
    }

    /// Translates an image if that is due, and says whether there is new code.
    fn translate(&mut self, index: usize) -> bool {
        let (image, state) = (&self.images.all[index], &mut self.states[index]);
        let size = state.code.as_ref().map_or(0, Code::size) + image.recorder.edge_count();
        if state.interpreted
            < self.options.tuning.rehearsal_interval + REHEARSAL_INTERVAL_PER_PLATTER * size as u64
        {
            return false;
        }
        state.interpreted = 0;
        let codegen = CodegenOptions { numbering: image.numbering, counts_steps: true };
        let round = Round {
            codegen,
            threshold: self.options.tuning.rehearsal_threshold,
            pace: Pace::Thorough,
        };
        let profile = image.recorder.profile().sorted();
        let Some(code) = Code::update(state.code.as_ref(), profile, round) else {
            return false;
        };
        state.slot.offer(state.code.insert(code).load());
        true
    }

    fn finish(&mut self, ending: Ending) -> ! {
        self.interpreted += self.images.collect_all();
        for image in &self.images.all {
            let profile = image.recorder.profile();
            let is_own = Arc::ptr_eq(&profile.platters, &self.own);
            let report = ImageReport {
                platters: (!is_own).then(|| bytemuck::cast_slice(&profile.platters).to_vec()),
                notes: profile.notes.read(0..u32::MAX).collect(),
                edges: profile.edges,
                starts: profile.starts,
                steady: profile.steady,
                patches: profile.patches,
                platters_run: profile.platters_run as u64,
                numbering: image.numbering,
                switches: image.switches,
            };
            Message::Image(report).send(&mut self.pipe);
        }
        let (steps, ending) = match self.steps_at_input.filter(|_| self.options.training.is_none())
        {
            Some(steps) => (steps, Ending::WantedInput),
            None => (self.steps(), ending),
        };
        Message::Outcome(Outcome {
            steps,
            ending,
            verdicts: self.verdicts.clone(),
            setback: super::Setback::so_far(),
        })
        .send(&mut self.pipe);
        child::exit()
    }
}

// SAFETY: a module lives until the next is installed for its image, and the notes are the image's own.
unsafe impl Host for Rehearser {
    fn choose(&mut self, load: &Load) -> Option<Choice> {
        let (number, options) = (self.images.all.len(), &self.options);
        let choice = self.images.identify(load, || {
            if options.identifiers != Identifiers::Auto || number >= IMAGES_TO_EXAMINE {
                return false;
            }
            let input = options.training.as_deref().filter(|_| self.scripts_given == 0);
            let verdict = decide(load, input, Budget::Thorough);
            self.verdicts.push((number as u32, verdict));
            verdict == Verdict::AllocatesMuch
        });
        self.states.resize_with(self.images.all.len(), ImageState::default);
        choice
    }

    fn install(&mut self, image: usize) -> Option<&'static Translation> {
        // SAFETY: the runtime has let go of it by the next call for this image.
        unsafe { self.states[image].slot.install() }
    }

    fn enter(&mut self, image: Option<usize>, finger: u32) -> Option<&'static Profiling> {
        self.images.enter(image, finger).or_else(|| self.finish(Ending::OutOfMemory))
    }

    fn ran(&mut self, report: &Report) -> bool {
        let (_, steps) = self.images.ran(report);
        self.interpreted += steps;
        self.images.current.into_iter().for_each(|image| self.states[image].interpreted += steps);
        self.interpreted >= self.next_consultation
    }

    fn mispredicted(&mut self, what: Misprediction) {
        self.images.mispredicted(what);
    }

    fn consult(&mut self, allowance: &mut i32) -> Option<usize> {
        let reports = self.steps() / STEPS_PER_REPORT;
        self.native += (i64::from(self.last_allowance) - i64::from(*allowance)) as u64;
        self.last_allowance = NATIVE_SLICE;
        *allowance = self.last_allowance;
        self.next_consultation = self.interpreted + INTERPRETED_SLICE;
        if self.steps() / STEPS_PER_REPORT != reports {
            Message::Steps(self.steps()).send(&mut self.pipe);
        }
        let platters_run = self.images.all.iter().map(|image| image.recorder.platters_run).sum();
        if platters_run != self.platters_run {
            (self.platters_run, self.steps_at_new_code) = (platters_run, self.steps());
        }
        if self.steps() >= self.deadline() || self.interpreted >= REHEARSAL_INTERPRETED_STEPS {
            self.finish(Ending::OutOfSteps);
        }
        (0..self.states.len()).find(|&image| self.translate(image))
    }

    fn script(&mut self) -> &'static [u8] {
        self.interpreted += self.images.collect_all();
        self.steps_at_input.get_or_insert(self.steps());
        self.scripts_given += 1;
        match (&self.options.training, self.scripts_given) {
            // The last byte comes on its own, which shows when the others have been read.
            (Some(training), 1) if training.len() > 1 => {
                training[..training.len() - 1].to_vec().leak()
            }
            (Some(training), 1) => {
                self.scripts_given += 1;
                training.clone().leak()
            }
            (Some(training), 2) => training[training.len() - 1..].to_vec().leak(),
            // A small executable has only what the program itself was seen to need.
            (None, _) if self.options.mode == Mode::Small => self.finish(Ending::WantedInput),
            (None, 1) => MADE_UP_TEXT,
            _ => &[],
        }
    }

    fn ended(&mut self, ending: abi::Ending) {
        self.finish(match ending {
            abi::Ending::Halted | abi::Ending::Saved => Ending::Halted,
            abi::Ending::Failed => Ending::Failed,
            abi::Ending::OutOfMemory => Ending::OutOfMemory,
        })
    }
}
