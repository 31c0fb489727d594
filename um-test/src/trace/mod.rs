//! `--trace`: compares a machine's trace of a real program with the oracle, as it streams in.
//!
//! Nothing is kept but the last few steps, so a trace may be of any length.

mod line;
mod lockstep;

use std::io::{self, Write};
use std::path::Path;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;
use um_cli::{Blocking, Input};
use um_isa::{Image, Instruction};

use lockstep::{Lockstep, Stop};

use crate::diagnose::Doctor;
use crate::explain::{Explanation, excerpt};
use crate::machine::{Ending, Machine, Process, keep_ends, signals};
use crate::report::Progress;
use crate::test::Rule;
use crate::verdict::{Judge, common_prefix};
use crate::{Error, Options};

const MAX_INPUT_BYTES: u64 = 256 << 20;
/// Only this much is kept of the end of a line, as a trace line is far shorter.
const MAX_LINE_BYTES: usize = 4096;
const PROGRESS_PERIOD: Duration = Duration::from_millis(200);
/// Where standard error is no terminal, progress takes a whole line each time, and so comes less often.
const LOG_PERIOD: Duration = Duration::from_secs(5);

/// True if the trace agrees to the end.
pub(crate) fn compare(path: &Path, options: &Options) -> Result<bool, Error> {
    let image = Image::read(&Input::new(Some(path)))?;
    let read = |path: &Path| Input::new(Some(path)).read_text(MAX_INPUT_BYTES);
    let input = options.input.as_deref().map(read).transpose()?.unwrap_or_default();
    let mut comparison = Comparison {
        lockstep: Lockstep::new(image, &input),
        other_text: Vec::new(),
        matched_bytes: 0,
        progress: Progress::new(),
        shown: Instant::now(),
    };
    signals::watch()?;
    let result = match options.command.is_empty() {
        true => comparison.follow_stdin(),
        false => comparison.follow_command(path, &input, options),
    };
    let steps = comparison.lockstep.steps;
    // The signal may have ended the machine as well, which is then not at fault.
    let mut result = signals::check().and(result).inspect_err(|error| {
        if let Error::Interrupted(_) = error {
            let problem = format!("None so far: the trace agrees for {steps} steps.");
            let text = comparison.lockstep.explain(&problem, None, |_| {});
            // The signal is reported in any case.
            let _ =
                comparison.progress.print(&format!("The comparison was interrupted.\n\n{text}"));
        }
    })?;
    if let (Err(Stop::Differs(text)), Some((platter, operands, value))) =
        (&mut result, comparison.lockstep.wrong_result)
        && !options.command.is_empty()
    {
        comparison.progress.show("looking for the cause");
        let mut judge = Judge::new(&options.command, options.limits(), false)?;
        text.causes(&Doctor::default().causes_of_result(&mut judge, platter, operands, value)?);
    }
    comparison.progress.print(&match &result {
        Ok(()) => format!("The trace agrees with the oracle for all {steps} steps.\n"),
        Err(Stop::MayFail(failure)) => format!(
            "The trace agrees with the oracle for {steps} steps. Then the program goes wrong, and a \
             machine may do anything:\n{failure}\n"
        ),
        Err(Stop::Differs(explanation)) => format!("The machine departs from the oracle.\n\n{explanation}"),
    })?;
    Ok(!matches!(result, Err(Stop::Differs(_))))
}

struct Comparison<'a> {
    lockstep: Lockstep<'a>,
    /// The ends of whatever else has come with the trace.
    other_text: Vec<u8>,
    /// How much output has been compared and dropped.
    matched_bytes: usize,
    progress: Progress,
    shown: Instant,
}

impl Comparison<'_> {
    fn follow_stdin(&mut self) -> Result<Result<(), Stop>, Error> {
        let (mut pending, mut buffer) = (Vec::new(), vec![0; 1 << 16]);
        loop {
            signals::check()?;
            let stdin = io::stdin();
            let timeout = Timespec::try_from(PROGRESS_PERIOD).ok();
            let count = match poll(&mut [PollFd::new(&stdin, PollFlags::IN)], timeout.as_ref()) {
                Ok(0) => Err(Errno::AGAIN),
                ready => ready.and_then(|_| rustix::io::read(&stdin, &mut buffer[..])),
            };
            match count {
                Ok(0) => break,
                Ok(count) => pending.extend(&buffer[..count]),
                Err(Errno::AGAIN | Errno::INTR) => {}
                Err(error) => return Err(Error::System("read the trace", error.into())),
            }
            if let Err(stop) = self.take_lines(&mut pending) {
                return Ok(Err(stop));
            }
            self.lockstep.console.output.clear();
        }
        Ok(self.check_end(&pending, None))
    }

    fn follow_command(
        &mut self,
        path: &Path,
        mut input: &[u8],
        options: &Options,
    ) -> Result<Result<(), Stop>, Error> {
        let limits = options.limits();
        let mut machine = Machine::new(&options.command, limits)?;
        let mut process = Process::start(&mut machine, &[path], None)?;
        let ending = loop {
            let (ending, steps) = (process.exchange(&mut input, true, true)?, self.lockstep.steps);
            let taken = self.take_lines(&mut process.errors);
            if let Err(stop) = taken.and_then(|()| self.check_output(&mut process.output, false)) {
                return Ok(Err(stop));
            }
            if self.lockstep.steps > steps {
                process.clock.restart();
            }
            match ending {
                Some(ending) => break ending,
                None if process.output.len() > limits.extra_output => {
                    break Ending::Flooded(limits.extra_output);
                }
                None if process.clock.used > limits.time => break Ending::TimedOut(limits.time),
                None => {}
            }
        };
        let ended = self.check_end(&process.errors, Some(ending));
        Ok(ended.and_then(|()| self.check_output(&mut process.output, true)))
    }

    /// Compares and removes the whole lines at the start of `pending`.
    fn take_lines(&mut self, pending: &mut Vec<u8>) -> Result<(), Stop> {
        // A trace is all ASCII, so without its zeros UTF-16 reads the same.
        if pending.contains(&0) {
            pending.retain(|&byte| byte != 0);
        }
        let ends_line = |byte: &u8| b"\r\n".contains(byte);
        let whole = pending.iter().rposition(ends_line).map_or(0, |at| at + 1);
        for text in pending[..whole].split_inclusive(ends_line) {
            match line::parse(text) {
                Some(state) => self.lockstep.accept(state)?,
                None => self.other_text.extend(text),
            }
        }
        pending.drain(..whole.max(pending.len().saturating_sub(MAX_LINE_BYTES)));
        keep_ends(&mut self.other_text);
        if self.shown.elapsed()
            > if self.progress.is_shown() { PROGRESS_PERIOD } else { LOG_PERIOD }
        {
            self.shown = Instant::now();
            let text = format!("{} steps agree", self.lockstep.steps);
            self.progress.show(&text);
            if !self.progress.is_shown() {
                // Progress that cannot be shown is no loss.
                let _ = writeln!(Blocking(io::stderr()), "{text}");
            }
        }
        Ok(())
    }

    /// Compares and removes as much output as both machines have. Either may be ahead until the end.
    fn check_output(&mut self, actual: &mut Vec<u8>, is_whole: bool) -> Result<(), Stop> {
        let expected = &mut self.lockstep.console.output;
        let right = common_prefix(expected, actual);
        expected.drain(..right);
        actual.drain(..right);
        self.matched_bytes += right;
        let differs =
            if is_whole { expected != actual } else { !expected.is_empty() && !actual.is_empty() };
        if !differs {
            return Ok(());
        }
        let mut text = Explanation::default();
        let (steps, byte) = (self.lockstep.steps, self.matched_bytes + 1);
        text.say(
            "Problem:",
            &format!("{steps} steps agree, but the output is wrong from byte {byte} on."),
        );
        text.say("Rule:", Rule::Output.text());
        text.quote("Expected:", [excerpt(&self.lockstep.console.output, 0)]);
        text.quote("Actual:", [excerpt(actual, 0)]);
        Err(Stop::Differs(text))
    }

    /// The trace has ended, with `rest` after its last newline.
    fn check_end(&mut self, rest: &[u8], ending: Option<Ending>) -> Result<(), Stop> {
        // A last line may have been cut short in a number, so it counts only if it agrees.
        if line::parse(rest)
            .is_none_or(|state| state.platter.0 >> 28 != 7 || self.lockstep.accept(state).is_err())
        {
            self.other_text.extend(rest);
        }
        let instruction = self.lockstep.instruction();
        let has_halted = instruction == Some(Instruction::Halt);
        if has_halted && matches!(ending, None | Some(Ending::Exited(_))) {
            return Ok(());
        }
        let mut problem = match (self.lockstep.steps, has_halted) {
            (0, _) => "No line of a trace came. Before each instruction, the machine must write `UM`, \
                       the finger, the platter and the eight registers, in hexadecimal, on standard error."
                .to_owned(),
            (_, true) => "The trace agrees up to Halt.".to_owned(),
            (_, false) => match self.lockstep.imminent_failure() {
                Some(failure) => return Err(Stop::MayFail(failure)),
                None => "The trace agrees so far, but ends before Halt. If it is buffered, its last \
                         lines may be lost."
                    .to_owned(),
            },
        };
        problem.extend(ending.map(|ending| format!(" The machine {ending}.")));
        let details = |text: &mut Explanation| text.errors(&self.other_text);
        Err(Stop::Differs(self.lockstep.explain(&problem, instruction.map(Rule::of), details)))
    }
}
