//! Whether a run is one that a valid machine could make.

use std::ffi::OsString;
use std::time::Duration;

use crate::machine::{Ending, Limits, Machine, Run};
use crate::manners::{Manners, split};
use crate::suite::WENT_ON;
use crate::test::{Launch, Role, Test};
use crate::{Error, oracle};

/// How a run departs from what a test expects.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fault {
    /// It did not end as it does after Halt. Its output may be wrong too.
    Ending,
    Output,
    /// The output is right, but some came only after the input that it should precede.
    LateOutput,
    /// It did not stop with a failure where `--strict` or `--course` asks for one.
    NoFailure,
    /// Under `--course`, it stopped but gave no reason.
    NoMessage,
}

/// Runs tests on a machine, and compares the runs with what is expected.
pub(crate) struct Judge {
    pub(crate) machine: Machine,
    is_strict: bool,
    /// They are looked into only once a run is not plainly right.
    pub(crate) manners: Option<Manners>,
}

impl Judge {
    pub(crate) fn new(
        command: &[OsString],
        limits: Limits,
        is_strict: bool,
    ) -> Result<Judge, Error> {
        Ok(Judge { machine: Machine::new(command, limits)?, is_strict, manners: None })
    }

    pub(crate) fn learn_manners(&mut self) -> Result<Manners, Error> {
        match self.manners {
            Some(manners) => Ok(manners),
            None => Ok(*self.manners.insert(Manners::learn(&mut self.machine)?)),
        }
    }

    pub(crate) fn judge(&mut self, test: &Test) -> Result<(Run, Option<Fault>), Error> {
        self.judge_within(test, self.machine.limits.time_for(test))
    }

    pub(crate) fn judge_within(
        &mut self,
        test: &Test,
        time: Duration,
    ) -> Result<(Run, Option<Fault>), Error> {
        // These need to know the machine's own text, and how long it takes to start.
        if test.launch != Launch::Plain {
            self.learn_manners()?;
        }
        let mut run = self.machine.run(test, time)?;
        if self.manners.is_none() && self.fault(test, &run).is_some() {
            self.learn_manners()?;
            let has_exited = matches!(run.ending, Ending::Exited(_));
            run.output = self.machine.frame.strip(&run.output, test, has_exited);
        }
        let fault = self.fault(test, &run);
        Ok((run, fault))
    }

    /// Whether the run ended as the machine does after Halt.
    pub(crate) fn has_halted(&self, run: &Run) -> bool {
        let status = self.manners.unwrap_or_default().halt_status;
        [Ending::Exited(0), Ending::Exited(status)].contains(&run.ending)
    }

    fn fault(&self, test: &Test, run: &Run) -> Option<Fault> {
        let expected = oracle::expect(test);
        let has_halted =
            if self.is_strict { run.ending == Ending::Exited(0) } else { self.has_halted(run) };
        let is_right = run.output == expected.output;
        let is_course = matches!(test.role, Role::Course);
        let is_blank = |text: &[u8]| text.trim_ascii().is_empty();
        if !is_course && expected.failure.is_none() {
            match has_halted {
                false => Some(Fault::Ending),
                true if !is_right => Some(Fault::Output),
                true => run.withheld.map(|_| Fault::LateOutput),
            }
        } else if test.launch == Launch::LittleMemory && is_right {
            // A machine that makes platters only as they are used has not run out.
            None
        } else if split(&run.output, WENT_ON).is_some() || run.ending == Ending::Exited(0) {
            Some(Fault::NoFailure)
        } else if run.ending.was_killed_at_limit() || is_course && run.ending.is_bad_access() {
            Some(Fault::Ending)
        } else {
            (is_course && is_blank(&run.errors) && is_blank(&run.output))
                .then_some(Fault::NoMessage)
        }
    }
}

/// The number of bytes at the start that are the same.
pub(crate) fn common_prefix(first: &[u8], second: &[u8]) -> usize {
    first.iter().zip(second).take_while(|(a, b)| a == b).count()
}
