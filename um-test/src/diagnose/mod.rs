//! Finds the cause of a failure, or none.
//!
//! The failed test alone proves little, as many mistakes give the same wrong output. So `survey`
//! runs `probes` on the machine to find which of the known `mistake`s it really makes. Those are the
//! cause if the `model` with them also does what the machine did in the test. `conduct` has the
//! causes that lie outside any instruction.
//!
//! Nothing here depends on which other tests have run, so a test gets the same cause by itself.

mod arithmetic;
mod conduct;
mod mistake;
mod model;
mod probes;
mod survey;
#[cfg(test)]
mod tests;

use std::fmt;

use arithmetic::WideDivision;
use mistake::{Mistake, Topic};
use model::Fate;
use survey::{End, Fit, Observer, Seen};

use crate::machine::Run;
use crate::test::{Rule, Rules, Test};
use crate::verdict::{Fault, Judge};
use crate::{Error, oracle};

/// The model follows a test for at most this many steps.
const MAX_STEPS: u64 = 3_000_000;

/// Each topic, the operators that make it matter to a test, and whether later topics lean on it.
const TOPICS: [(Topic, &[Rule], bool); 10] = {
    use Rule::*;
    [
        (Topic::Start, &[Start], true),
        (Topic::OutputBytes, &[Output], false),
        (Topic::Arithmetic, &[Move, Add, Multiply, Divide, Nand], true),
        (Topic::Input, &[Input], true),
        (Topic::InputBytes, &[Input], false),
        (Topic::EndOfInput, &[Input], false),
        (Topic::Jumps, &[Jump], true),
        (Topic::Arrays, &[Index, Amend, Allocate, Abandon], true),
        (Topic::Rewriting, &[Amend], false),
        (Topic::Loading, &[Load], true),
    ]
};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Cause {
    Mistake(Mistake),
    Conduct(String),
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Cause::Mistake(mistake) => mistake.fmt(f),
            Cause::Conduct(text) => f.write_str(text),
        }
    }
}

#[derive(Debug, Default)]
pub(crate) struct Diagnosis {
    pub(crate) causes: Vec<Cause>,
    /// Whether the probes of the test's operators find nothing amiss, so that its hint is worth giving.
    pub(crate) are_operators_sound: bool,
}

/// What is known of one machine's mistakes.
#[derive(Default)]
pub(crate) struct Doctor {
    /// For each topic that has been examined, its mistakes unless it is unexplained.
    findings: [Option<Option<Vec<Mistake>>>; TOPICS.len()],
}

impl Doctor {
    pub(crate) fn diagnose(
        &mut self,
        judge: &mut Judge,
        test: &Test,
        run: &Run,
        fault: Fault,
    ) -> Result<Diagnosis, Error> {
        if matches!(test.rule, Some(Rule::Failure | Rule::Misuse | Rule::Memory))
            || judge.learn_manners()?.is_stuck
        {
            return Ok(Diagnosis::default());
        }
        if let Some(text) = conduct::of_console(judge, test, run, fault)? {
            return Ok(Diagnosis {
                causes: vec![Cause::Conduct(text.into())],
                are_operators_sound: false,
            });
        }
        let seen = seen(judge, run);
        let mut diagnosis = self.explain(test, &seen, &mut |probe| observe(judge, probe))?;
        if diagnosis.are_operators_sound {
            diagnosis.causes.extend(conduct::of_size(judge, test)?.map(Cause::Conduct));
        }
        Ok(diagnosis)
    }

    /// The mistakes by which `platter` gives `result`, from these values of its registers A, B and C.
    pub(crate) fn causes_of_result(
        &mut self,
        judge: &mut Judge,
        platter: u32,
        operands: [u32; 3],
        result: i64,
    ) -> Result<Vec<Cause>, Error> {
        let mut uses = Rules::default();
        uses.add(Rule::Add);
        judge.learn_manners()?;
        let mut mistakes = self.survey(uses, &mut |probe| observe(judge, probe))?.0;
        mistakes.retain(|&mistake| {
            arithmetic::compute(&[mistake], WideDivision::Masked, platter, operands.map(Into::into))
                == Ok(result)
        });
        Ok(mistakes.into_iter().map(Cause::Mistake).collect())
    }

    /// The mistakes that bear on a program that `uses` these operators, and whether they explain every probe.
    fn survey(
        &mut self,
        uses: Rules,
        observe: &mut Observer<'_>,
    ) -> Result<(Vec<Mistake>, bool), Error> {
        let matters = |rules: &[Rule]| rules.iter().any(|&rule| uses.has(rule));
        let last = TOPICS.iter().rposition(|(_, rules, _)| matters(rules)).unwrap_or(0);
        let (mut known, mut is_explained) = (Vec::new(), true);
        for ((topic, rules, is_leant_on), findings) in
            TOPICS[..=last].iter().zip(&mut self.findings)
        {
            // No other topic's probes read input.
            if *rules == [Rule::Input] && !matters(rules) {
                continue;
            }
            let found = match findings {
                Some(found) => found,
                None => findings.insert(survey::examine(*topic, &known, observe)?),
            };
            match found {
                Some(mistakes) => known.extend(&*mistakes),
                None if *is_leant_on => return Ok((known, false)),
                None => is_explained = false,
            }
        }
        Ok((known, is_explained))
    }

    fn explain(
        &mut self,
        test: &Test,
        seen: &Seen,
        observe: &mut Observer<'_>,
    ) -> Result<Diagnosis, Error> {
        let (mut mistakes, is_explained) = self.survey(rules_used(test), observe)?;
        let predict = |set: &[Mistake]| model::predict(set, test, step_limit(test));
        let are_operators_sound = is_explained && predict(&mistakes) == predict(&[]);
        // Where the model cannot tell what follows, a fault that is not known might be the cause as well.
        let least = if is_explained { Fit::Open } else { Fit::Exact };
        let fit = |set: &[Mistake]| seen.fit(&predict(set)).filter(|&fit| fit >= least);
        let best = fit(&mistakes);
        for mistake in mistakes.clone().into_iter().rev() {
            let rest: Vec<Mistake> =
                mistakes.iter().copied().filter(|&other| other != mistake).collect();
            if fit(&rest) >= best {
                mistakes = rest;
            }
        }
        Ok(Diagnosis {
            causes: mistakes.into_iter().map(Cause::Mistake).collect(),
            are_operators_sound,
        })
    }
}

/// What some causes would do to a test.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Effect {
    None,
    Unknown,
    Spoils,
}

pub(crate) fn effect(causes: &[Cause], test: &Test) -> Effect {
    let mistake =
        |cause: &Cause| if let Cause::Mistake(mistake) = cause { Some(*mistake) } else { None };
    let mistakes: Vec<Mistake> = causes.iter().filter_map(mistake).collect();
    let [right, predictions] =
        [&[][..], &mistakes].map(|set| model::predict(set, test, step_limit(test)));
    let is_wrong = |prediction: &model::Prediction| match prediction.fate {
        Fate::GoesAstray | Fate::Garbles => !right[0].output.starts_with(&prediction.output),
        _ => *prediction != right[0],
    };
    if predictions.iter().all(|prediction| *prediction == right[0]) {
        Effect::None
    } else if predictions.iter().all(is_wrong) {
        Effect::Spoils
    } else {
        Effect::Unknown
    }
}

/// The rules on which a right run of `test` leans.
pub(crate) fn rules_used(test: &Test) -> Rules {
    model::rules_used(test, step_limit(test))
}

fn step_limit(test: &Test) -> u64 {
    MAX_STEPS.min(2 * oracle::expect(test).steps + 1000)
}

fn observe(judge: &mut Judge, probe: &Test) -> Result<Seen, Error> {
    let run = judge.machine.run(probe, judge.machine.patience().min(judge.machine.limits.time))?;
    Ok(seen(judge, &run))
}

fn seen(judge: &Judge, run: &Run) -> Seen {
    let end = match run.ending.was_killed_at_limit() {
        true => End::Killed,
        false if judge.has_halted(run) => End::Halted,
        false => End::Crashed,
    };
    Seen { output: run.output.clone(), end }
}
