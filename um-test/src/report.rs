//! The results: lines on standard output as they come, and progress on a terminal.

use std::io::{self, IsTerminal, Write};
use std::time::Duration;

use um_cli::Blocking;

use crate::explain::{Description, wrapped};
use crate::test::Test;
use crate::{Error, folder};

/// Returns to the start of the line, and clears it.
const CLEAR_LINE: &str = "\r\x1b[K";
/// A longer line of progress might wrap, and could then not be cleared.
const PROGRESS_WIDTH: usize = 60;
const SUMMARY_WIDTH: usize = 110;

pub(crate) enum Outcome {
    Passed,
    Failed(Description),
    /// Not counted, because of another failure. This and the next two hold the reason.
    Skipped(String),
    /// Not run, as even a valid machine might not get through it here.
    Excused(String),
    /// A test from a folder that the oracle does not pass.
    Invalid(String),
}

pub(crate) struct Record {
    pub(crate) group: &'static str,
    /// Safe to print.
    pub(crate) name: String,
    pub(crate) outcome: Outcome,
    pub(crate) elapsed: Duration,
}

/// One line on a terminal that says what is going on, and that each result replaces.
pub(crate) struct Progress {
    is_shown: bool,
}

impl Progress {
    pub(crate) fn new() -> Progress {
        let is_dumb = std::env::var_os("TERM").is_some_and(|name| name == "dumb");
        Progress { is_shown: io::stderr().is_terminal() && !is_dumb }
    }

    pub(crate) fn is_shown(&self) -> bool {
        self.is_shown
    }

    pub(crate) fn show(&self, text: &str) {
        if self.is_shown {
            let text: String = text.chars().take(PROGRESS_WIDTH).collect();
            // Progress that cannot be shown is no loss.
            let _ = Blocking(io::stderr()).write_all(format!("{CLEAR_LINE}{text}").as_bytes());
        }
    }

    /// Prints on standard output.
    pub(crate) fn print(&self, text: &str) -> Result<(), Error> {
        self.show("");
        Ok(um_cli::print(text)?)
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.show("");
    }
}

pub(crate) struct Report {
    pub(crate) progress: Progress,
    pub(crate) records: Vec<Record>,
    pub(crate) advice: Vec<String>,
    /// Whether standard output is kept for something else.
    is_silent: bool,
}

impl Report {
    pub(crate) fn new(is_silent: bool) -> Report {
        Report { progress: Progress::new(), records: Vec::new(), advice: Vec::new(), is_silent }
    }

    /// Prints a line with a word in the margin.
    pub(crate) fn line(&self, word: &str, text: &str) -> Result<(), Error> {
        let lines = wrapped(text, SUMMARY_WIDTH).join("\n         ");
        self.print(&format!("{word:<9}{lines}\n"))
    }

    pub(crate) fn print(&self, text: &str) -> Result<(), Error> {
        if self.is_silent { Ok(()) } else { self.progress.print(text) }
    }

    pub(crate) fn add(&mut self, record: Record) -> Result<(), Error> {
        if self.records.last().is_some_and(|last| last.group != record.group) {
            self.end_group()?;
        }
        let name = &record.name;
        match &record.outcome {
            Outcome::Failed(Description { summary, message, .. }) => {
                self.line("FAILED", &format!("{name}: {summary}"))?;
                message.iter().try_for_each(|line| self.print(&format!("         | {line}\n")))?;
            }
            Outcome::Excused(reason) => self.line("skipped", &format!("{name}: {reason}"))?,
            Outcome::Invalid(reason) => self.line("invalid", &format!("{name}: {reason}"))?,
            Outcome::Passed | Outcome::Skipped(_) => {}
        }
        self.records.push(record);
        Ok(())
    }

    /// Adds each name, with the reason.
    pub(crate) fn add_invalid(&mut self, invalid: &[(String, String)]) -> Result<(), Error> {
        invalid.iter().cloned().try_for_each(|(name, reason)| {
            let (outcome, elapsed) = (Outcome::Invalid(reason), Duration::ZERO);
            self.add(Record { group: folder::GROUP, name, outcome, elapsed })
        })
    }

    /// Ends a check of a folder, with no machine. True if all of its tests are valid.
    pub(crate) fn finish_checking(&mut self, valid: &[Test]) -> Result<bool, Error> {
        let invalid = self.records.len();
        self.records.extend(valid.iter().map(|Test { group, name, .. }| Record {
            group,
            name: name.clone(),
            outcome: Outcome::Passed,
            elapsed: Duration::ZERO,
        }));
        self.print(&format!("{} valid, {invalid} invalid.\n", valid.len()))?;
        Ok(invalid == 0)
    }

    /// Sums up the latest group, if any of it was run.
    fn end_group(&self) -> Result<(), Error> {
        let Some(Record { group, .. }) = self.records.last() else { return Ok(()) };
        let tally = Tally::of(self.records.iter().filter(|record| record.group == *group));
        match tally {
            Tally { passed: 0, failed: 0, .. } => Ok(()),
            Tally { failed: 0, .. } => self.line("ok", &format!("{group}: {tally}")),
            _ => self.line("not ok", &format!("{group}: {tally}")),
        }
    }

    /// Prints the advice, the first failure in full, and the totals. True if the machine has passed.
    pub(crate) fn finish(&self) -> Result<bool, Error> {
        self.end_group()?;
        self.advice.iter().try_for_each(|advice| self.line("advice", advice))?;
        let failures = self.records.iter().filter_map(|record| match &record.outcome {
            Outcome::Failed(failure) => Some((&record.name, failure)),
            _ => None,
        });
        // The line for a machine's own text says all there is to say, so any other failure comes first.
        if let Some((name, failure)) = failures.min_by_key(|(_, failure)| failure.is_own_text) {
            self.print(&format!("\nThe first failure is {name}.\n\n{}", failure.explanation))?;
        }
        let tally = Tally::of(self.records.iter());
        self.print(&format!("\n{tally}.\n"))?;
        Ok(tally.failed == 0 && tally.passed > 0)
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Tally {
    pub(crate) passed: usize,
    pub(crate) failed: usize,
    pub(crate) skipped: usize,
}

impl Tally {
    pub(crate) fn of<'a>(records: impl Iterator<Item = &'a Record>) -> Tally {
        let mut tally = Tally::default();
        for record in records {
            match record.outcome {
                Outcome::Passed => tally.passed += 1,
                Outcome::Failed(_) => tally.failed += 1,
                Outcome::Skipped(_) | Outcome::Excused(_) | Outcome::Invalid(_) => {
                    tally.skipped += 1
                }
            }
        }
        tally
    }
}

impl std::fmt::Display for Tally {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} passed", self.passed)?;
        let mut others = [(self.failed, "failed"), (self.skipped, "skipped")].into_iter();
        others.try_for_each(
            |(count, word)| if count > 0 { write!(f, ", {count} {word}") } else { Ok(()) },
        )
    }
}
