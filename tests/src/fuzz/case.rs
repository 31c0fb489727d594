//! One experiment: a program, its input, how to translate it, and what it must do.
//!
//! The seed also picks one mode for the program, so it takes many cases to cover them all.

use std::fmt;
use std::time::Duration;

use fastrand::Rng;
use um_cli::text::Source;
use um_isa::Image;
use um_ref::{Machine, Script};
use um_test::random::{Audit, Sample, Shape, random_input};

use super::launch::Launch;
use super::relay::Relay;
use crate::{Behaviour, Program};

/// Instructions to aim for. Without a handover seed, `--run` translates nothing in a short run.
const BUDGETS: [u32; 4] = [5_000, 10_000, 20_000, 60_000];
const LONG_BUDGET: u32 = 300_000;

/// Which cases have the translator's parameters and switches drawn at random.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Tuning {
    /// Three in four. The rest have the defaults.
    Most,
    /// Every one.
    All,
    /// None, and `--tune` is not passed at all. This suits a release that lacks the option.
    None,
}

/// A terminating program with its input and its options for `um-aot`. It prints as assembly text,
/// with the rest in the opening comment.
#[derive(Clone, Debug)]
pub struct Case {
    sample: Sample,
    /// Whether the image is assembled with `-g`.
    has_debug_info: bool,
    shape: Shape,
    launch: Launch,
    options: Vec<&'static str>,
    /// The argument of `--tune`.
    tune: Option<String>,
    /// For a case that is also stopped and resumed.
    relay_seed: Option<u64>,
}

impl Case {
    /// The case for `seed`, which is the same on every machine.
    pub fn from_seed(seed: u64) -> Case {
        Case::new(seed, Tuning::Most)
    }

    /// The case for `seed`. Only its `--tune` option depends on `tuning`.
    pub fn new(seed: u64, tuning: Tuning) -> Case {
        let mut random = Rng::with_seed(seed);
        let shape = match random.u32(0..100) {
            0..6 => Shape::Overlays,
            6..14 => Shape::Identifiers,
            14..22 => Shape::Interpreter,
            22..30 => Shape::SparseHeap,
            30..48 => Shape::Frames,
            _ => Shape::Rounds,
        };
        let (is_run, is_seeded) = (random.bool(), random.u32(0..12) != 0);
        let budget = if is_run && !is_seeded { LONG_BUDGET } else { BUDGETS[random.usize(..4)] };
        let sample = Sample::generate(&mut random, shape, budget);
        let has_debug_info = random.u32(0..5) == 0;
        let mut options = match random.u32(0..20) {
            0 => vec!["--interpret"],
            1..4 if !is_run => vec!["-Os"],
            _ => vec![],
        };
        let earlier_input = match random.u32(0..if is_run && is_seeded { 8 } else { 4 }) {
            _ if options == ["--interpret"] => None,
            0 => Some(sample.input.clone()),
            1 => Some(random_input(&mut random)),
            _ => None,
        };
        let launch = if is_run {
            let earlier = earlier_input.and_then(|earlier| {
                let expected = earlier_behaviour(&sample, &earlier, has_debug_info)?;
                Some((earlier, expected))
            });
            Launch::run(is_seeded, earlier, &mut random)
        } else {
            Launch::Executable { training: earlier_input }
        };
        match random.u32(0..8) {
            _ if shape == Shape::Identifiers => {}
            choice if choice == 0 || sample.audit.observes_identifiers => {
                options.extend(["--ids", "sequential"])
            }
            1..=4 => options.extend(["--ids", "fast"]),
            _ => {}
        }
        if !is_run && random.u32(0..6) == 0 {
            options.push("--strip");
        }
        let is_relayed =
            shape == Shape::SparseHeap || random.u32(0..if is_run { 16 } else { 4 }) == 0;
        let relay_seed = is_relayed.then(|| random.u64(..));
        let tune = match tuning {
            Tuning::None => None,
            Tuning::Most if random.u32(0..4) == 0 => Some("verify=on".to_owned()),
            Tuning::Most | Tuning::All => Some(format!("seed={seed},verify=on")),
        };
        Case { sample, has_debug_info, shape, launch, options, tune, relay_seed }
    }

    fn all_options(&self) -> Vec<&str> {
        let tune = self.tune.iter().flat_map(|settings| ["--tune", settings]);
        self.options.iter().copied().chain(tune).collect()
    }

    /// What the oracle does.
    pub fn expected(&self) -> Behaviour {
        behaviour(&self.sample, &self.sample.input, &self.sample.audit, self.has_debug_info)
    }

    /// The number of instructions that the oracle runs.
    pub fn steps(&self) -> u64 {
        self.sample.audit.steps
    }

    /// Whether the result depends on identifiers, which `--ids auto` must then notice, unless the
    /// options include `--ids sequential`.
    pub fn observes_identifiers(&self) -> bool {
        self.sample.audit.observes_identifiers
    }

    /// The program, without debugging information.
    pub fn image(&self) -> &Image {
        &self.sample.image
    }

    /// Translates and runs the program. The error says how it departs from the oracle.
    pub fn check(&self) -> Result<(), String> {
        let Sample { image, input, audit, .. } = &self.sample;
        let described = self.has_debug_info.then(|| with_debug_info(&self.sample));
        let (program, options) =
            (&Program::new(described.as_ref().unwrap_or(image)), &self.all_options());
        let finished = self.launch.perform(program, options, input)?;
        let (duration, expected) = (finished.elapsed, self.expected());
        expected.difference(&finished.behaviour()).map_or(Ok(()), Err)?;
        let Some(seed) = self.relay_seed else { return Ok(()) };
        let has_executable = matches!(self.launch, Launch::Executable { .. });
        let stops_at_input = self.shape == Shape::SparseHeap;
        let steps = audit.steps;
        Relay { program, options, has_executable, stops_at_input, input, steps, duration }
            .check(&expected, Rng::with_seed(seed))
    }

    /// The smallest case found within `shrink_time` that is still `faulty`.
    pub fn shrink(self, shrink_time: Duration, faulty: impl Fn(&Case) -> bool) -> Case {
        let mut smallest = self.clone();
        self.sample.clone().shrink(shrink_time, |sample| {
            Some(self.with(sample.clone()).filter(&faulty).map(|case| smallest = case).is_some())
        });
        smallest
    }

    /// This case with another program, if the oracle's result for that is binding on `um-aot`.
    fn with(&self, sample: Sample) -> Option<Case> {
        let binding = !sample.audit.observes_identifiers
            || self.options.contains(&"sequential")
            || (self.shape == Shape::Identifiers && !self.options.contains(&"fast"));
        let (mut launch, options, tune) =
            (self.launch.clone(), self.options.clone(), self.tune.clone());
        if let Launch::Run { earlier: Some(earlier), .. } = &mut launch {
            earlier.expected = earlier_behaviour(&sample, &earlier.input, self.has_debug_info)?;
        }
        binding.then_some(Case { sample, launch, options, tune, ..*self })
    }
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "; options: {}", self.all_options().join(" "))?;
        if self.has_debug_info {
            writeln!(f, "; assembled with -g")?;
        }
        self.launch.fmt(f)?;
        writeln!(f, "; input: \"{}\"\n", self.sample.input.escape_ascii())?;
        f.write_str(&self.sample.text())
    }
}

/// What the program must do on the input of an `earlier` run. `None` if that run may not end, or if
/// its result may depend on identifiers.
fn earlier_behaviour(sample: &Sample, earlier: &[u8], has_debug_info: bool) -> Option<Behaviour> {
    let audit = match earlier == sample.input {
        true => sample.audit.clone(),
        false => sample.audit_on(earlier).filter(|other| !other.observes_identifiers)?,
    };
    Some(behaviour(sample, earlier, &audit, has_debug_info))
}

/// What the `audit` on `input` found. With debugging information, a call stack follows a failure.
fn behaviour(sample: &Sample, input: &[u8], audit: &Audit, has_debug_info: bool) -> Behaviour {
    let mut behaviour = Behaviour::expected(audit.output.clone(), audit.failure.clone());
    if has_debug_info && audit.failure.is_some() {
        let (image, info) = um_isa::debug::detach_if_whole(with_debug_info(sample));
        let mut machine = Machine::new(image);
        let Ok(_) = machine.run(&mut Script { input, output: Vec::new() }, audit.steps);
        machine.undo_wild_jump();
        behaviour.message += &info.expect("it was just attached").failure_report(&machine);
    }
    behaviour
}

/// The image that `um-asm -g` makes.
fn with_debug_info(sample: &Sample) -> Image {
    let source = Source::decode("case.uma", sample.text().as_bytes()).expect("the text is UTF-8");
    um_isa::assemble_source(&source).attach_debug_info(sample.image.clone()).expect("it is small")
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A case on input `a`, after a run on `b`.
    fn shrunk_to(text: &str) -> Option<Case> {
        let earlier = (b"b".to_vec(), Behaviour::expected(Vec::new(), None));
        let launch = Launch::run(false, Some(earlier), &mut Rng::with_seed(0));
        let mut case = Case { launch, ..Case::from_seed(0) };
        case.sample.input = b"a".into();
        case.with(case.sample.with_text(text)?)
    }

    #[test]
    fn shrinking_asks_the_oracle_about_the_earlier_run_too() {
        let Launch::Run { earlier, .. } = shrunk_to("in r1\nout r1\nhalt").unwrap().launch else {
            panic!("the launch changed")
        };
        assert_eq!(earlier.unwrap().expected.output, b"b");
        let endless_on_b = "in r1\nconst r2, 'a'\nsub r1, r1, r2\nspin: jnz r1, spin\nhalt";
        assert!(shrunk_to(endless_on_b).is_none());
    }
}
