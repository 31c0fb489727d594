//! Generated programs as tests.

use std::time::Duration;

use fastrand::Rng;

use crate::Error;

use crate::random::{Sample, Shape};
use crate::test::{Source, Test};
use crate::verdict::Judge;

pub(crate) const GROUP: &str = "generated";
/// Programs are kept small enough for a slow machine, which may also decode all that it loads.
const MAX_STEPS: u64 = 60_000;
const MAX_PLATTERS_CREATED: u64 = 300_000;
/// The time for shrinking, as a multiple of the time for one test.
const SHRINKING_FACTOR: u32 = 3;
/// While shrinking, a run is cut off after this, plus a few times the machine's start-up time.
const SHRINKING_PATIENCE: Duration = Duration::from_millis(300);

pub(crate) fn name(seed: u64) -> String {
    format!("{GROUP}-{seed}")
}

pub(crate) fn seed_of(name: &str) -> Option<u64> {
    name.strip_prefix(GROUP)?.strip_prefix('-')?.parse().ok()
}

/// The program for `seed`, which is the same on every computer.
pub(crate) fn sample(seed: u64) -> Sample {
    let mut random = Rng::with_seed(seed);
    let shape = match random.u32(0..10) {
        0 => Shape::Overlays,
        1 => Shape::Interpreter,
        _ => Shape::Rounds,
    };
    let budget = [2_000, 5_000, 20_000][random.usize(..3)];
    loop {
        let sample = Sample::generate(&mut random, shape, budget);
        if is_fair(&sample) {
            return sample;
        }
    }
}

/// Whether every valid machine must do what the oracle does, and in little time.
fn is_fair(Sample { audit, input, .. }: &Sample) -> bool {
    audit.failure.is_none()
        && !audit.observes_identifiers
        && audit.inputs <= input.len() + 1
        && audit.steps <= MAX_STEPS
        && audit.platters_created <= MAX_PLATTERS_CREATED
}

/// The test without its listing, which takes time to make.
pub(crate) fn unlisted(seed: u64, sample: &Sample) -> Test {
    let claim = "A generated program does what it does on the oracle";
    let test = Test::of_image(&name(seed), GROUP, claim, sample.image.clone());
    let (output, steps) = (sample.audit.output.clone(), sample.audit.steps);
    let used_input = &sample.input[..sample.audit.inputs.min(sample.input.len())];
    test.input(used_input).printing(output, steps)
}

pub(crate) fn listed(seed: u64, sample: &Sample) -> Test {
    Test { source: Some(Source::assemble(&sample.text()).0), ..unlisted(seed, sample) }
}

/// The smallest program found that the machine still gets wrong.
pub(crate) fn shrink(
    sample: Sample,

    judge: &mut Judge,
    progress: impl Fn(usize),
) -> Result<Sample, Error> {
    let patience = SHRINKING_PATIENCE + 4 * judge.machine.start_up.unwrap_or_default().0;
    let time = SHRINKING_FACTOR * judge.machine.limits.time;
    let mut hangs = None;
    let mut is_wrong = |sample: &Sample| {
        let (run, fault) = judge.judge_within(&unlisted(0, sample), patience)?;
        // A run that is merely cut off early is no sign of a fault that was not a hang.
        let is_alike = *hangs.get_or_insert(run.ending.was_killed_at_limit())
            == run.ending.was_killed_at_limit();
        Ok::<_, Error>(is_alike && fault.is_some())
    };
    is_wrong(&sample)?;
    let mut result = Ok(());
    let shrunk =
        sample.shrink(time, |candidate| match is_fair(candidate).then(|| is_wrong(candidate)) {
            Some(Ok(true)) => {
                progress(candidate.image.platters().len());
                Some(true)
            }
            Some(Err(error)) => {
                result = Err(error);
                None
            }
            _ => Some(false),
        });
    result.map(|()| shrunk)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::oracle;

    #[test]
    fn programs_do_not_depend_on_identifiers_and_match_their_listings() {
        for seed in 0..150 {
            let test = listed(seed, &sample(seed));
            assert!(!oracle::depends_on_identifiers(&test), "{seed}");
            assert_eq!(um_isa::assemble(&test.source.unwrap().plain).unwrap(), test.image);
        }
    }
}
