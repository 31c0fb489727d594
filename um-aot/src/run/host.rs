//! The host for `--run`: it keeps the profiles, and says when to translate.
#![allow(unsafe_code)]

use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use fastrand::Rng;
use um_runtime::abi::{Choice, Ending, Host, Load, Misprediction, Profiling, Report, Translation};
use um_runtime::hosted::{self, Settings};

use super::cache::Cache;
use super::learned::{Learned, LearnedImage};
use super::memory;
use super::throttle::Throttle;
use super::translator::{Job, Translator};
use crate::identifiers::{Budget, IMAGES_TO_EXAMINE, Verdict, decide};
use crate::incremental::{ModuleSlot, Pace, Round};
use crate::profile::{Images, Recorder};
use crate::tuning::Tuning;
use crate::{CodegenOptions, Identifiers};

/// With no second core to translate on, a block may be translated once it has run this often.
const RUN_THRESHOLD_ON_ONE_CORE: u64 = 300;
/// An image waits this many steps longer for each platter of its code, as all of that is linked again.
const RUN_INTERVAL_PER_PLATTER: u64 = 8;
/// The interval doubles each time that there was nothing new, up to this many times.
const MAX_DOUBLINGS: u32 = 10;
/// At its end, a run waits for the translation in hand for at most one part in this many of its time.
const FINAL_WAIT_DIVISOR: u32 = 16;
/// An image whose code has changed since its last round waits this many times as long for the next, as
/// it may change again.
const REWRITING_FACTOR: u64 = 8;

/// With a seed, a block may be translated once it has run about this often.
const RANDOM_THRESHOLDS: Range<u64> = 1..4;
/// With a seed, a consultation comes within this many steps, and translates one time in that many.
const MAX_RANDOM_STEPS: i32 = 400;
const RANDOM_ODDS: u32 = 6;
/// Now and then it waits for longer, below two to this power, so that a long program still ends soon.
const MAX_RANDOM_EXPONENT: u32 = 20;

pub(super) struct Policy {
    pub(super) tuning: &'static Tuning,
    pub(super) translates: bool,
    pub(super) identifiers: Identifiers,
    pub(super) cache: Option<Cache>,
    /// Chooses when to translate, in place of the profile.
    pub(super) random: Option<Rng>,
}

/// What is kept for each image besides its profile.
#[derive(Default)]
struct ImageState {
    learned: Option<Arc<LearnedImage>>,
    slot: ModuleSlot,
    /// Steps to be interpreted in hot blocks before it is next translated.
    steps_left: u64,
    doublings: u32,
    /// The profile's count of rewrites at the last round, and whether that was more than before.
    rewrites: u64,
    is_rewriting: bool,
}

impl ImageState {
    fn has_hasty_code(&self) -> bool {
        self.learned.as_ref().is_some_and(|learned| learned.code.has_hasty_regions())
    }

    /// A round takes time for each platter of code, and for each edge of the profile.
    fn restart(&mut self, recorder: &Recorder, Policy { tuning, random, .. }: &mut Policy) {
        let code_size = self.learned.as_ref().map_or(0, |learned| learned.code.size());
        let size = code_size.max(recorder.edge_count()) as u64;
        let factor = if self.is_rewriting { REWRITING_FACTOR } else { 1 };
        let interval = match random {
            Some(random) => random.u64(1..MAX_RANDOM_STEPS as u64),
            None => factor * (tuning.run_interval + RUN_INTERVAL_PER_PLATTER * size),
        };
        self.steps_left = interval << self.doublings;
    }
}

struct Runner {
    policy: Policy,
    images: Images,
    states: Vec<ImageState>,
    translator: Translator,
    threshold: u64,
    began: Instant,
    throttle: Throttle,
}

pub(super) fn run(settings: Settings, image: Arc<Vec<u32>>, mut policy: Policy) -> ! {
    let tuning = policy.tuning;
    let host = Runner {
        images: Images::new(image, tuning),
        states: Vec::new(),
        translator: Translator::new(Learned::open(policy.cache.take())),
        threshold: policy
            .random
            .as_mut()
            .map_or(tuning.run_threshold, |random| random.u64(RANDOM_THRESHOLDS)),
        began: Instant::now(),
        throttle: Throttle::new(Instant::now()),
        policy,
    };
    // SAFETY: `super::run` lets this happen once, and its caller gives up the process.
    unsafe { hosted::run(settings, Box::leak(Box::new(host))) }
}

impl Runner {
    fn submit(&mut self, index: usize, mut pace: Pace) {
        if self.policy.random.is_none() && !self.translator.start() {
            // Without a thread there is no spare time in which to improve hasty code.
            (self.threshold, pace) = (RUN_THRESHOLD_ON_ONE_CORE, Pace::Thorough);
        }
        self.images.collect_all();
        let (image, state) = (&self.images.all[index], &mut self.states[index]);
        let rewrites = image.recorder.rewrites.count;
        state.is_rewriting = state.learned.is_some() && state.rewrites != rewrites;
        state.rewrites = rewrites;
        state.restart(&image.recorder, &mut self.policy);
        let codegen = CodegenOptions {
            numbering: image.numbering,
            counts_steps: self.policy.random.is_some(),
        };
        self.translator.submit(Job {
            image: index,
            profile: image.recorder.profile(),
            samples: image.recorder.samples.clone(),
            earlier: state.learned.clone(),
            round: Round { codegen, threshold: self.threshold, pace },
        });
    }

    /// An image to translate: one that is interpreted too much or, if the translator has been idle
    /// for a while, one with hasty code to improve.
    fn due(&mut self) -> Option<(usize, Pace)> {
        if let Some(index) = self.states.iter().position(|state| state.steps_left == 0) {
            return Some((
                index,
                if self.policy.tuning.hasty_tier { Pace::Urgent } else { Pace::Thorough },
            ));
        }
        let at_random = self.policy.random.as_mut().map(|random| random.u32(0..RANDOM_ODDS) == 0);
        at_random.unwrap_or(self.translator.is_calm()).then_some(())?;
        Some((self.states.iter().position(ImageState::has_hasty_code)?, Pace::Improving))
    }

    /// Takes the translator's result, if it is ready, and returns the image that has new code.
    fn collect(&mut self) -> Option<usize> {
        let done = self.translator.collect(Duration::ZERO)?;
        let state = &mut self.states[done.image];
        let Some((learned, module)) = done.result else {
            state.doublings = MAX_DOUBLINGS.min(state.doublings + 1);
            return None;
        };
        (state.learned, state.doublings) = (Some(learned), 0);
        state.slot.offer(module);
        // What was interpreted while the translator was busy says nothing of its result.
        state.restart(&self.images.all[done.image].recorder, &mut self.policy);
        Some(done.image)
    }

    /// With a seed, has the running code replaced by a new copy of itself now and then.
    fn reload_at_random(&mut self, allowance: &mut i32) -> Option<usize> {
        let random = self.policy.random.as_mut()?;
        let longest = 1 << random.u32(0..MAX_RANDOM_EXPONENT);
        *allowance = random.i32(1..=MAX_RANDOM_STEPS.max(longest));
        let index = self.images.current.filter(|_| random.u32(0..RANDOM_ODDS) == 0)?;
        let state = &mut self.states[index];
        state.slot.offer(state.learned.as_ref()?.code.load());
        Some(index)
    }
}

// SAFETY: a module lives until the next is installed for its image, and the notes are the image's own.
unsafe impl Host for Runner {
    fn choose(&mut self, load: &Load) -> Option<Choice> {
        memory::fail_when_exhausted(load.finger);
        let (number, translator) = (self.images.all.len(), &self.translator);
        let may_decide = self.policy.identifiers == Identifiers::Auto && number < IMAGES_TO_EXAMINE;
        let verdict = || translator.learned().verdict(load, || decide(load, None, Budget::Quick));
        let should_switch = || may_decide && verdict() == Verdict::AllocatesMuch;
        let may_profile = self.policy.translates && memory::reserve_for(load.platters.len());
        let choice = may_profile.then(|| self.images.identify(load, should_switch))??;
        if choice.image == number {
            let learned = translator.learned().recall(number, &mut self.images.all[number]);
            let mut state = ImageState { learned, ..ImageState::default() };
            state.slot.offer(state.learned.as_ref().and_then(|learned| learned.code.load()));
            state.restart(&self.images.all[number].recorder, &mut self.policy);
            if state.has_hasty_code() && self.policy.random.is_none() {
                self.translator.start();
            }
            self.states.push(state);
        }
        Some(choice)
    }

    fn install(&mut self, image: usize) -> Option<&'static Translation> {
        // SAFETY: the runtime has let go of it by the next call for this image.
        unsafe { self.states[image].slot.install() }
    }

    fn enter(&mut self, image: Option<usize>, finger: u32) -> Option<&'static Profiling> {
        self.images.enter(image, finger)
    }

    fn ran(&mut self, report: &Report) -> bool {
        memory::fail_when_exhausted(report.site);
        let (count, steps) = self.images.ran(report);
        if self.policy.tuning.throttle && self.policy.random.is_none() {
            self.images.rest(self.throttle.count(self.images.edge_count(), Instant::now));
        }
        let Some(current) = self.images.current else { return false };
        let steps_left = &mut self.states[current].steps_left;
        if count >= self.threshold {
            *steps_left = steps_left.saturating_sub(steps);
        }
        hosted::is_woken() || (*steps_left == 0 && !self.translator.is_busy())
    }

    fn mispredicted(&mut self, what: Misprediction) {
        self.images.mispredicted(what);
    }

    fn consult(&mut self, allowance: &mut i32) -> Option<usize> {
        *allowance = i32::MAX;
        if !self.translator.is_busy()
            && let Some((index, pace)) = self.due()
        {
            self.submit(index, pace);
        }
        self.collect().or_else(|| self.reload_at_random(allowance))
    }

    fn has_spare_memory(&self) -> bool {
        self.policy.translates
    }

    fn give_up_memory(&mut self) {
        (self.policy.translates, self.states) = (false, Vec::new());
        (self.images.all, self.images.current) = (Vec::new(), None);
        self.translator.dismiss();
    }

    fn ended(&mut self, ending: Ending) {
        if ending != Ending::OutOfMemory {
            // The machine goes on if saving it fails, so the result must not be lost.
            if ending != Ending::Saved {
                self.translator.collect(self.began.elapsed() / FINAL_WAIT_DIVISOR);
            }
            self.translator.save();
        }
    }
}
