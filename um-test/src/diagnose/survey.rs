//! Finds which mistakes a machine makes, from what it does with the probes.
//!
//! A set of mistakes is accepted only if the model with them agrees with the machine on every probe
//! of a topic, each of them foresees something that the others do not, and no other set as small
//! does as well. Otherwise the topic is *unexplained*, and none of its mistakes is named.

use super::mistake::{Mistake, Topic};
use super::model::{self, Fate, Prediction};
use super::probes::{self, Probe};
use crate::Error;
use crate::test::Test;

/// Every probe halts well within this, unless a mistake makes it loop.
const PROBE_STEPS: u64 = 100_000;
/// The most mistakes that are sought in one topic.
const MAX_MISTAKES: usize = 4;
/// The rest of a topic's probes are left out once this many have had to be killed.
const MAX_KILLED: usize = 3;

/// What the machine did with a program.
#[derive(Clone, Debug)]
pub(super) struct Seen {
    pub(super) output: Vec<u8>,
    pub(super) end: End,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum End {
    Halted,
    Crashed,
    Killed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Fit {
    /// The machine agrees as far as the model can tell.
    Open,
    Exact,
}

impl Seen {
    /// `None` if no prediction allows what was seen. A crash may lose output that was in a buffer.
    pub(super) fn fit(&self, predictions: &[Prediction]) -> Option<Fit> {
        let fit = |Prediction { output, fate }: &Prediction| {
            let was_cut = self.end != End::Halted && output.starts_with(&self.output);
            let agrees = was_cut || self.output.starts_with(output);
            match (fate, self.end) {
                // A machine that prints nothing at all would look as if it stopped at once.
                (Fate::Stops, End::Halted) if output.is_empty() => None,
                (Fate::Halts | Fate::Stops, End::Halted) => {
                    (self.output == *output).then_some(Fit::Exact)
                }
                (Fate::Stops, End::Crashed) => agrees.then_some(Fit::Exact),
                // It may refuse the value, or write it as a character of some encoding.
                (Fate::Garbles, End::Halted) => {
                    let next = self.output.get(output.len());
                    (agrees && next.is_none_or(|&byte| byte > 127 || byte == b'?'))
                        .then_some(Fit::Open)
                }
                (Fate::GoesAstray | Fate::Garbles, _) | (Fate::RunsOn, End::Killed) => {
                    agrees.then_some(Fit::Open)
                }
                _ => None,
            }
        };
        predictions.iter().filter_map(fit).max()
    }
}

/// Runs a program on the machine.
pub(super) type Observer<'a> = dyn FnMut(&Test) -> Result<Seen, Error> + 'a;

/// The work on one topic.
struct Survey<'a> {
    topic: Topic,
    /// The mistakes of earlier topics.
    known: &'a [Mistake],
    /// Each probe, with what the machine did once it has been run.
    trials: Vec<(Probe, Option<Seen>)>,
}

/// The mistakes in `topic`, given those `known` from earlier ones. `None` if no set explains its probes.
pub(super) fn examine(
    topic: Topic,
    known: &[Mistake],
    observe: &mut Observer<'_>,
) -> Result<Option<Vec<Mistake>>, Error> {
    let trials = probes::of(topic).into_iter().map(|probe| (probe, None)).collect();
    let mut survey = Survey { topic, known, trials };
    let says_nothing = |prediction: &Prediction| match prediction.fate {
        Fate::GoesAstray => prediction.output.is_empty(),
        fate => fate == Fate::RunsOn,
    };
    for at in 0..survey.trials.len() {
        let probe = &survey.trials[at].0;
        if !probe.is_tie_breaker
            && !survey.has_given_up()
            && !survey.predict(&[], probe).iter().all(says_nothing)
        {
            survey.run(at, observe)?;
        }
    }
    survey.explain(observe)
}

impl Survey<'_> {
    fn predict(&self, set: &[Mistake], probe: &Probe) -> Vec<Prediction> {
        model::predict(&[self.known, set].concat(), &probe.test, PROBE_STEPS)
    }

    fn run(&mut self, at: usize, observe: &mut Observer<'_>) -> Result<(), Error> {
        let probe = &self.trials[at].0;
        // The oracle is not asked, as a tie-breaker may never end there.
        let output = self.predict(&[], probe).swap_remove(0).output;
        self.trials[at].1 = Some(observe(&probe.test.clone().printing(output, PROBE_STEPS))?);
        Ok(())
    }

    fn observed(&self) -> impl Iterator<Item = (&Probe, &Seen)> {
        self.trials.iter().filter_map(|(probe, seen)| Some((probe, seen.as_ref()?)))
    }

    fn has_given_up(&self) -> bool {
        self.observed().filter(|(_, seen)| seen.end == End::Killed).count() >= MAX_KILLED
    }

    /// The first ordinary probe that `set` does not fit, as a position in `trials`.
    fn first_misfit(&self, set: &[Mistake]) -> Option<usize> {
        (0..self.trials.len()).find(|&at| !self.trials[at].0.is_tie_breaker && !self.fits(set, at))
    }

    fn fits(&self, set: &[Mistake], at: usize) -> bool {
        let (probe, seen) = &self.trials[at];
        seen.as_ref().is_none_or(|seen| seen.fit(&self.predict(set, probe)).is_some())
    }

    /// Grows sets by one mistake at a time, each of which must fit the probe at which its set was stuck.
    fn explain(&mut self, observe: &mut Observer<'_>) -> Result<Option<Vec<Mistake>>, Error> {
        let Some(first) = self.first_misfit(&[]) else { return Ok(Some(Vec::new())) };
        let (candidates, mut partial) = (Mistake::all_in(self.topic), vec![(Vec::new(), first)]);
        for _ in 0..MAX_MISTAKES {
            let mut whole = Vec::new();
            for (set, stuck) in std::mem::take(&mut partial) {
                for &mistake in candidates.iter().filter(|mistake| mistake.can_join(&set)) {
                    let set = [&set[..], &[mistake]].concat();
                    match self.fits(&set, stuck).then(|| self.first_misfit(&set)) {
                        Some(None) => whole.push(set),
                        Some(Some(next)) if next > stuck => partial.push((set, next)),
                        _ => {}
                    }
                }
            }
            self.break_ties(&whole, observe)?;
            whole.retain(|set| {
                (0..self.trials.len()).all(|at| self.fits(set, at)) && self.is_proven(set)
            });
            if !whole.is_empty() {
                let is_best =
                    |set: &&Vec<Mistake>| !whole.iter().any(|rival| self.foresees_more(rival, set));
                let mut best = whole.iter().filter(is_best);
                let is_same =
                    |one: &[Mistake], other: &[Mistake]| one.iter().all(|m| other.contains(m));
                return Ok(best
                    .next()
                    .filter(|set| best.all(|other| is_same(set, other)))
                    .cloned());
            }
        }
        Ok(None)
    }

    /// Whether `one` foresees the whole output of some probe, where `other` cannot tell.
    fn foresees_more(&self, one: &[Mistake], other: &[Mistake]) -> bool {
        let mut halted = self.observed().filter(|(_, seen)| seen.end == End::Halted);
        one != other
            && halted.any(|(probe, seen)| {
                seen.fit(&self.predict(one, probe)) > seen.fit(&self.predict(other, probe))
            })
    }

    /// Runs each tie-breaker for which one of the `sets` foresees an end that would not come without it.
    fn break_ties(
        &mut self,
        sets: &[Vec<Mistake>],
        observe: &mut Observer<'_>,
    ) -> Result<(), Error> {
        for at in 0..self.trials.len() {
            let (probe, seen) = &self.trials[at];
            let is_telling = |set: &Vec<Mistake>| {
                let predictions = self.predict(set, probe);
                predictions.iter().all(|p| matches!(p.fate, Fate::Halts | Fate::Stops))
                    && predictions != self.predict(&[], probe)
            };
            if probe.is_tie_breaker && seen.is_none() && sets.iter().any(is_telling) {
                self.run(at, observe)?;
            }
        }
        Ok(())
    }

    /// Whether the probes show each mistake of `set` at work.
    fn is_proven(&self, set: &[Mistake]) -> bool {
        // A crash shows something only beside programs that do not crash.
        let halts = |(probe, seen): (&Probe, &Seen)| {
            seen.end == End::Halted && seen.fit(&self.predict(set, probe)) == Some(Fit::Exact)
        };
        let do_crashes_count =
            !self.has_given_up() && (self.topic != Topic::Start || self.observed().any(halts));
        set.iter().all(|&mistake| {
            let rest: Vec<Mistake> =
                set.iter().copied().filter(|&other| other != mistake).collect();
            let sign = |(probe, seen)| {
                Sign::of(seen, &self.predict(set, probe), &self.predict(&rest, probe))
            };
            let signs: Vec<Sign> = self.observed().filter_map(sign).collect();
            let [foreseen, stopped, crashed, strayed, survived] =
                [Sign::Foreseen, Sign::Stopped, Sign::Crashed, Sign::Strayed, Sign::Survived]
                    .map(|kind| signs.iter().filter(|&&sign| sign == kind).count());
            let is_stop = mistake.stops() && stopped > 0;
            let is_contrast =
                mistake.is_shown_by_contrast() && crashed + strayed >= 2 && survived == 0;
            foreseen > 0 && foreseen >= strayed || (is_stop || is_contrast) && do_crashes_count
        })
    }
}

/// What one probe says of one mistake.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Sign {
    /// The machine printed just the wrong output that the mistake gives.
    Foreseen,
    /// The machine crashed where the mistake makes it stop.
    Stopped,
    /// The mistake makes the program go astray, and the machine crashed or hung.
    Crashed,
    /// The same, but the machine ran on to some wrong output, which any other fault might give too.
    Strayed,
    /// The same, but the machine came through.
    Survived,
}

impl Sign {
    fn of(seen: &Seen, with: &[Prediction], without: &[Prediction]) -> Option<Sign> {
        let is_news = |prediction: &Prediction| {
            matches!(prediction.fate, Fate::GoesAstray | Fate::Garbles)
                && seen.output.starts_with(&prediction.output)
                && without.iter().all(|other| !other.output.starts_with(&prediction.output))
        };
        match (seen.fit(with)?, seen.fit(without), seen.end) {
            (Fit::Exact, Some(Fit::Exact), _) => None,
            (Fit::Exact, _, End::Halted) => Some(Sign::Foreseen),
            (Fit::Exact, ..) => Some(Sign::Stopped),
            (Fit::Open, Some(Fit::Exact), _) => Some(Sign::Survived),
            _ if with.iter().any(is_news) => Some(Sign::Foreseen),
            (Fit::Open, None, _) if with.iter().any(|p| p.fate == Fate::Garbles) => None,
            (Fit::Open, None, End::Halted) => Some(Sign::Strayed),
            (Fit::Open, None, _) => Some(Sign::Crashed),
            (Fit::Open, Some(Fit::Open), _) => None,
        }
    }
}
