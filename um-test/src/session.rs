//! Runs a plan's tests on one machine, in order, and decides which a failure makes pointless.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use crate::diagnose::{self, Cause, Diagnosis, Doctor, Effect};
use crate::explain::Failure;
use crate::machine::{Ending, LONGEST_TEST_FACTOR, Run, Usage, signals};
use crate::plan::Plan;
use crate::report::{Outcome, Record, Report};
use crate::test::{Growth, Launch, Role, Test};
use crate::verdict::{Fault, Judge};
use crate::{Error, Options, advice, generated};

const DEFAULT_PROGRAMS: u64 = 200;
/// Unless their number is given, generated programs stop after this long.
const GENERATED_TIME: Duration = Duration::from_secs(20);
/// Every submission of a class gets the same number, so it must suit a slow one.
const GRADED_PROGRAMS: u64 = 20;
/// The suite stops once this many tests have failed by being killed at a limit, as each may take long.
const MAX_KILLED: u32 = 3;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Explain,
    /// Nothing is shrunk, and there is no advice.
    Grade,
}

/// Adds the results to `report`, and returns the tests that have failed.
pub(crate) fn run(
    plan: &Plan,
    options: &Options,
    purpose: Purpose,
    report: &mut Report,
) -> Result<Vec<Test>, Error> {
    let judge = Judge::new(&options.command, options.limits(), options.strict)?;
    let mut session = Session {
        options,
        purpose,
        judge,
        doctor: Doctor::default(),
        report,
        standings: HashMap::new(),
        failed: Vec::new(),
        killed: 0,
        has_hung: false,
    };
    for (number, test) in plan.tests.iter().enumerate() {
        session.report.progress.show(&format!(
            "[{}/{}] {}",
            number + 1,
            plan.tests.len(),
            test.name
        ));
        session.attempt(test)?;
    }
    for &seed in &plan.seeds {
        session.run_generated(seed)?;
    }
    // Generated programs and advice use everything, and would only find the same faults again.
    let is_aside = |test: &Test| {
        test.launch != Launch::Plain || !matches!(test.role, Role::Ordinary | Role::Foundation)
    };
    if session.failed.iter().all(|failed| is_aside(&failed.test)) {
        if plan.has_generated {
            session.run_all_generated()?;
        }
        if purpose == Purpose::Explain && options.only.is_empty() {
            session.measure()?;
        }
    }
    for test in &plan.own_text {
        if matches!(test.role, Role::Shows(part) if session.judge.machine.frame.has(part)) {
            session.run_test(test, None)?;
        }
    }
    session.advise_on_manners();
    signals::check()?;
    Ok(session.failed.into_iter().map(|failed| failed.test).collect())
}

struct Session<'a> {
    options: &'a Options,
    purpose: Purpose,
    judge: Judge,
    doctor: Doctor,
    report: &'a mut Report,
    standings: HashMap<String, Standing>,
    failed: Vec<Failed>,
    killed: u32,
    /// Whether any test has been killed at a limit. No more are then tried that may well go the same way.
    has_hung: bool,
}

struct Failed {
    test: Test,
    causes: Vec<Cause>,
}

#[derive(Clone, Copy)]
enum Standing {
    Passed(Usage),
    /// It has failed, or was skipped because of a failure: this entry of `failed`.
    Lost(usize),
}

/// What earlier failures mean for a test. The number is an entry of `failed`.
enum Outlook {
    Clear,
    /// It is tried, but counts as skipped if it fails with no new cause.
    Doubtful(usize),
    Hopeless(usize),
}

impl Session<'_> {
    fn attempt(&mut self, test: &Test) -> Result<(), Error> {
        if self.options.only.contains(&test.name) || self.options.tests.is_some() {
            return self.run_test(test, None);
        }
        let doubt = match self.outlook(test) {
            Outlook::Clear => None,
            Outlook::Doubtful(failure) if !self.has_hung => Some(failure),
            Outlook::Doubtful(failure) | Outlook::Hopeless(failure) => {
                return self.skip(test, failure);
            }
        };
        if self.killed >= MAX_KILLED {
            let reason = format!("{MAX_KILLED} tests have already been killed at a limit");
            self.record(test, Outcome::Skipped(reason), Duration::ZERO)
        } else if let Some(reason) = self.excuse(test)? {
            self.record(test, Outcome::Excused(reason), Duration::ZERO)
        } else {
            self.run_test(test, doubt)
        }
    }

    fn outlook(&self, test: &Test) -> Outlook {
        let lost = |need: &String| match self.standings.get(need) {
            Some(&Standing::Lost(failure)) => Some(failure),
            _ => None,
        };
        let mut leant_on: Vec<usize> = test.needs.iter().filter_map(lost).collect();
        let is_sequel = |&failure: &usize| {
            matches!(test.role, Role::Larger(_))
                || [test, &self.failed[failure].test]
                    .iter()
                    .all(|test| test.launch == Launch::Dialogue)
        };
        if let Some(failure) = leant_on.iter().copied().find(is_sequel) {
            return Outlook::Hopeless(failure);
        }
        // The model would take long over a test that is to be left out anyway.
        if matches!(test.role, Role::Larger(_)) && !self.standings.contains_key(&test.needs[0]) {
            return Outlook::Clear;
        }
        let foundations = (0..self.failed.len())
            .filter(|&at| matches!(self.failed[at].test.role, Role::Foundation));
        let mut uses = None;
        leant_on.extend(foundations.filter(|&at| {
            let Failed { test: failed, causes } = &self.failed[at];
            !causes.is_empty()
                || failed.rule.is_some_and(|rule| {
                    uses.get_or_insert_with(|| diagnose::rules_used(test)).has(rule)
                })
        }));
        let mut outlook = Outlook::Clear;
        for failure in leant_on.into_iter().rev() {
            let causes = &self.failed[failure].causes;
            match (diagnose::effect(causes, test), &outlook) {
                (Effect::Spoils, _) => outlook = Outlook::Hopeless(failure),
                (_, Outlook::Hopeless(_)) => {}
                (Effect::None, _) if !causes.is_empty() => {}
                _ => outlook = Outlook::Doubtful(failure),
            }
        }
        outlook
    }

    /// Why even a valid machine might not get through this test here.
    fn excuse(&mut self, test: &Test) -> Result<Option<String>, Error> {
        if test.launch == Launch::LittleMemory {
            let idle = Test::unnamed("print \"ok\" | halt");
            let starts = self.judge.judge(&idle)?.1.is_some()
                || self.judge.judge(&idle.launch(test.launch))?.1.is_none();
            return Ok((!starts).then(|| "the machine cannot start with so little memory".into()));
        }
        let Role::Larger(Growth { counts: [from, to], slowdown, .. }) = test.role else {
            return Ok(None);
        };
        let (smaller, machine) = (&test.needs[0], &self.judge.machine);
        let Some(Standing::Passed(usage)) = self.standings.get(smaller) else {
            return Ok(Some(format!("{smaller} was not run")));
        };
        let passed = self.standings.values().filter_map(|standing| match standing {
            Standing::Passed(usage) => Some(usage.peak_memory),
            Standing::Lost(_) => None,
        });
        let growth = usage.peak_memory - passed.min().unwrap_or_default();
        let work = usage.processor_time.saturating_sub(machine.start_up.unwrap_or_default().1);
        Ok(if work * slowdown > LONGEST_TEST_FACTOR * machine.limits.time {
            let seconds = work.as_secs_f32();
            Some(format!(
                "{smaller} took {seconds:.1} s, so this one might take too long (--timeout allows more)"
            ))
        } else if 3 * growth * u64::from(to / from) > machine.limits.memory {
            // A table that is being doubled needs three times the room.
            let mib = growth >> 20;
            Some(format!(
                "{smaller} took {mib} MiB, so this one might take too much (--max-memory allows more)"
            ))
        } else {
            None
        })
    }

    fn run_test(&mut self, test: &Test, doubt: Option<usize>) -> Result<(), Error> {
        let (run, fault) = self.judge.judge(test)?;
        let Some(fault) = fault else {
            self.standings.insert(test.name.clone(), Standing::Passed(run.usage));
            return self.record(test, Outcome::Passed, run.elapsed);
        };
        if matches!((&test.role, run.ending), (Role::Larger(_), Ending::TooLarge(_)))
            && !self.options.only.contains(&test.name)
        {
            return self.record(
                test,
                Outcome::Excused(format!("the machine {}", run.ending)),
                run.elapsed,
            );
        }
        self.has_hung |= run.ending.was_killed_at_limit();
        let diagnosis = self.diagnose(test, &run, fault)?;
        match doubt {
            Some(failure) if !diagnosis.causes.iter().any(|cause| self.is_new(cause)) => {
                self.skip(test, failure)
            }
            _ => self.fail(test, &run, fault, diagnosis),
        }
    }

    fn diagnose(&mut self, test: &Test, run: &Run, fault: Fault) -> Result<Diagnosis, Error> {
        self.report.progress.show(&format!("looking for the cause of {}", test.name));
        self.doctor.diagnose(&mut self.judge, test, run, fault)
    }

    fn is_new(&self, cause: &Cause) -> bool {
        self.failed.iter().all(|failed| !failed.causes.contains(cause))
    }

    fn run_all_generated(&mut self) -> Result<(), Error> {
        let fixed =
            self.options.programs.or((self.purpose == Purpose::Grade).then_some(GRADED_PROGRAMS));
        let (began, count) = (Instant::now(), fixed.unwrap_or(DEFAULT_PROGRAMS));
        for number in 0..count {
            let seed = self.options.seed.wrapping_add(number);
            let name = generated::name(seed);
            self.report.progress.show(&format!("[{}/{count}] {name}", number + 1));
            let is_late = fixed.is_none() && began.elapsed() > GENERATED_TIME;
            if is_late || !self.options.skip.contains(&name) && !self.run_generated(seed)? {
                break;
            }
        }
        Ok(())
    }

    /// True if the machine passes.
    fn run_generated(&mut self, seed: u64) -> Result<bool, Error> {
        let sample = generated::sample(seed);
        let test = generated::unlisted(seed, &sample);
        let (run, fault) = self.judge.judge(&test)?;
        let Some(fault) = fault else {
            return self.record(&test, Outcome::Passed, run.elapsed).map(|()| true);
        };
        let mut failure = (generated::listed(seed, &sample), run, fault);
        if self.purpose == Purpose::Explain {
            let progress = |platters| {
                self.report.progress.show(&format!("shrinking {}: {platters} platters", test.name));
            };
            let mut small =
                generated::listed(seed, &generated::shrink(sample, &mut self.judge, progress)?);
            small.claim +=
                &format!(". This one is shrunk from {} platters", test.image.platters().len());
            // The fault may come and go.
            if let (run, Some(fault)) = self.judge.judge(&small)? {
                failure = (small, run, fault);
            }
        }
        let (test, run, fault) = failure;
        let diagnosis = self.diagnose(&test, &run, fault)?;
        self.fail(&test, &run, fault, diagnosis).map(|()| false)
    }

    fn fail(
        &mut self,
        test: &Test,
        run: &Run,
        fault: Fault,
        diagnosis: Diagnosis,
    ) -> Result<(), Error> {
        let has_crashed = !self.judge.has_halted(run)
            || run.ending != Ending::Exited(0) && fault == Fault::Output;
        let news = diagnosis.causes.iter().position(|cause| self.is_new(cause)).unwrap_or(0);
        let failure = Failure { test, run, fault, diagnosis: &diagnosis };
        let outcome =
            Outcome::Failed(failure.describe(news, has_crashed, self.options.rerun(test)));
        self.record(test, outcome, run.elapsed)?;
        self.killed += u32::from(run.ending.was_killed_at_limit());
        self.standings.insert(test.name.clone(), Standing::Lost(self.failed.len()));
        self.failed.push(Failed { test: test.clone(), causes: diagnosis.causes });
        Ok(())
    }

    fn skip(&mut self, test: &Test, failure: usize) -> Result<(), Error> {
        self.standings.insert(test.name.clone(), Standing::Lost(failure));
        let reason = format!("it needs {} to pass", self.failed[failure].test.name);
        self.record(test, Outcome::Skipped(reason), Duration::ZERO)
    }

    fn record(&mut self, test: &Test, outcome: Outcome, elapsed: Duration) -> Result<(), Error> {
        self.report.add(Record { group: test.group, name: test.name.clone(), outcome, elapsed })
    }

    fn measure(&mut self) -> Result<(), Error> {
        for (needed, probe) in advice::PROBES {
            if matches!(self.standings.get(needed), Some(Standing::Passed(_)))
                && self.options.tests.is_none()
            {
                self.report.progress.show("measuring memory and speed");
                self.report.advice.extend(probe(&mut self.judge.machine)?);
            }
        }
        Ok(())
    }

    /// Adds advice on how the machine behaves as a process.
    fn advise_on_manners(&mut self) {
        let status = self.judge.manners.unwrap_or_default().halt_status;
        if status != 0 {
            self.report.advice.push(format!(
                "The machine exits with status {status} after Halt. Scripts and graders take \
                 anything but 0 for a failure, and so does --strict."
            ));
        }
        if self.judge.machine.most_orphans > 0 {
            self.report.advice.push(format!(
                "The machine left processes running when it ended, up to {} in one test. They were killed.",
                self.judge.machine.most_orphans
            ));
        }
    }
}
