//! One experiment: a program, its input, how to translate it, and what it must do.
//!
//! The seed also picks one mode for the program, so it takes many cases to cover them all.

use std::fmt;
use std::time::{Duration, Instant};

use fastrand::Rng;
use um_isa::Image;

use super::audit::{Audit, audit};
use super::generate::{Shape, generate};
use super::launch::Launch;
use super::listing::Listing;
use super::relay::Relay;
use crate::{Behaviour, Program};

/// Instructions to aim for. Without a handover seed, `--run` translates nothing in a short run.
const BUDGETS: [u32; 4] = [5_000, 10_000, 20_000, 60_000];
const LONG_BUDGET: u32 = 300_000;

/// A terminating program with its input and its options for `um-aot`. It prints as assembly text,
/// with the rest in the opening comment.
#[derive(Clone, Debug)]
pub struct Case {
    listing: Listing,
    image: Image,
    audit: Audit,
    input: Vec<u8>,
    shape: Shape,
    launch: Launch,
    options: Vec<&'static str>,
    /// For a case that is also stopped and resumed.
    relay_seed: Option<u64>,
}

impl Case {
    /// The case for `seed`, which is the same on every machine.
    pub fn from_seed(seed: u64) -> Case {
        let mut random = Rng::with_seed(seed);
        let shape = match random.u32(0..100) {
            0..6 => Shape::Overlays,
            6..14 => Shape::Identifiers,
            _ => Shape::Rounds,
        };
        let (is_run, is_seeded) = (random.bool(), random.u32(0..12) != 0);
        let budget = if is_run && !is_seeded { LONG_BUDGET } else { BUDGETS[random.usize(..4)] };
        let (listing, image, input, audit) = loop {
            let listing = generate(random.fork(), shape, budget);
            let image = um_isa::assemble(&listing.text()).expect("generated text assembles");
            let input = random_input(&mut random);
            if let Some(audit) = audit(&image, &input) {
                break (listing, image, input, audit);
            }
        };
        let mut options = match random.u32(0..20) {
            0 => vec!["--interpret"],
            1..4 if !is_run => vec!["-Os"],
            _ => vec![],
        };
        let earlier_input = match random.u32(0..if is_run && is_seeded { 8 } else { 4 }) {
            _ if options == ["--interpret"] => None,
            0 => Some(input.clone()),
            1 => Some(random_input(&mut random)),
            _ => None,
        };
        let launch = if is_run {
            let earlier = earlier_input.and_then(|earlier| {
                let expected = earlier_behaviour(&image, &earlier, &input, &audit)?;
                Some((earlier, expected))
            });
            Launch::run(is_seeded, earlier, &mut random)
        } else {
            Launch::Executable { training: earlier_input }
        };
        match random.u32(0..8) {
            _ if shape == Shape::Identifiers => {}
            choice if choice == 0 || audit.observes_identifiers => {
                options.extend(["--ids", "sequential"])
            }
            1..=4 => options.extend(["--ids", "fast"]),
            _ => {}
        }
        let relay_seed = (!is_run && random.u32(0..4) == 0).then(|| random.u64(..));
        Case { listing, image, audit, input, shape, launch, options, relay_seed }
    }

    /// What the oracle does.
    pub fn expected(&self) -> &Behaviour {
        &self.audit.behaviour
    }

    /// The number of instructions that the oracle runs.
    pub fn steps(&self) -> u64 {
        self.audit.steps
    }

    /// Whether the result depends on identifiers, which `--ids auto` must then notice, unless the
    /// options include `--ids sequential`.
    pub fn observes_identifiers(&self) -> bool {
        self.audit.observes_identifiers
    }

    /// The program.
    pub fn image(&self) -> &Image {
        &self.image
    }

    /// Translates and runs the program. The error says how it departs from the oracle.
    pub fn check(&self) -> Result<(), String> {
        let program = Program::new(&self.image);
        let finished = self.launch.perform(&program, &self.options, &self.input)?;
        let duration = finished.elapsed;
        self.expected().difference(&finished.behaviour()).map_or(Ok(()), Err)?;
        let Some(seed) = self.relay_seed else { return Ok(()) };
        let (options, input, steps) = (&self.options[..], &self.input[..], self.steps());
        Relay { program: &program, options, input, steps, duration }
            .check(self.expected(), Rng::with_seed(seed))
    }

    /// The smallest case found within `shrink_time` that is still `faulty`.
    pub fn shrink(mut self, shrink_time: Duration, faulty: impl Fn(&Case) -> bool) -> Case {
        let start = Instant::now();
        let mut progress = true;
        while std::mem::take(&mut progress) {
            for cut in self.listing.cuts().into_iter().take_while(|_| start.elapsed() < shrink_time)
            {
                let shorter = self.listing.without(cut).and_then(|listing| self.with(listing));
                if let Some(case) = shorter.filter(&faulty) {
                    (self, progress) = (case, true);
                }
            }
        }
        self
    }

    /// This case with another program, if the oracle's result for that is binding on `um-aot`.
    fn with(&self, listing: Listing) -> Option<Case> {
        let image = um_isa::assemble(&listing.text()).ok()?;
        let audit = audit(&image, &self.input)?;
        let binding = !audit.observes_identifiers
            || self.options.contains(&"sequential")
            || (self.shape == Shape::Identifiers && !self.options.contains(&"fast"));
        let mut launch = self.launch.clone();
        if let Launch::Run { earlier: Some(earlier), .. } = &mut launch {
            earlier.expected = earlier_behaviour(&image, &earlier.input, &self.input, &audit)?;
        }
        binding.then(|| Case { listing, image, audit, launch, ..self.clone() })
    }
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "; options: {}", self.options.join(" "))?;
        self.launch.fmt(f)?;
        writeln!(f, "; input: \"{}\"\n", self.input.escape_ascii())?;
        f.write_str(&self.listing.text())
    }
}

/// What `image` must do on the input of an `earlier` run, given what is `known` of it on `input`.
/// `None` if that run may not end, or if its result may depend on identifiers.
fn earlier_behaviour(
    image: &Image,
    earlier: &[u8],
    input: &[u8],
    known: &Audit,
) -> Option<Behaviour> {
    if earlier == input {
        return Some(known.behaviour.clone());
    }
    audit(image, earlier).filter(|other| !other.observes_identifiers).map(|other| other.behaviour)
}

fn random_input(random: &mut Rng) -> Vec<u8> {
    let length = if random.bool() { random.usize(0..6) } else { random.usize(0..200) };
    (0..length).map(|_| if random.u32(0..4) == 0 { 0 } else { random.u8(..) }).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A case on input `a`, after a run on `b`.
    fn shrunk_to(text: &str) -> Option<Case> {
        let earlier = (b"b".to_vec(), Behaviour::expected(Vec::new(), None));
        let launch = Launch::run(false, Some(earlier), &mut Rng::with_seed(0));
        let listing = Listing { lines: vec![text.into()], statements: Vec::new() };
        Case { input: b"a".into(), launch, ..Case::from_seed(0) }.with(listing)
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
