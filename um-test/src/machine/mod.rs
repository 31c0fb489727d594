//! The machine under test, of which nothing is known but its command.

mod clock;
mod family;
mod process;
pub(crate) mod signals;
mod sys;

use std::ffi::OsString;
use std::time::{Duration, Instant};
use std::{fmt, fs};

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use signal_hook::consts::{SIGBUS, SIGSEGV};
use signal_hook::low_level;
use tempfile::TempDir;

use family::Family;
pub(crate) use process::Process;
pub(crate) use sys::Usage;

use crate::Error;
use crate::frame::Frame;
use crate::oracle::{self, Prompt};
use crate::test::{Launch, Test};

/// A test gets [`Limits::time`], and as much again for each so many of its steps.
const STEPS_PER_TIME_LIMIT: f64 = 1e6;
/// A byte of input or output counts as this many steps, as it may take a system call.
const STEPS_PER_BYTE: u64 = 100;
/// The most that a long test multiplies [`Limits::time`] by.
pub(crate) const LONGEST_TEST_FACTOR: u32 = 6;
/// What a machine is allowed for next to no work, besides a few times its start-up time.
const PATIENCE: Duration = Duration::from_secs(2);
/// The bytes that the system gives a machine under [`Launch::LittleMemory`].
const LITTLE_MEMORY: u64 = 1 << 30;
/// A shell gives this status, plus the signal's number, for a command that crashes.
const SHELL_SIGNAL_STATUS: i32 = 128;
/// How much is kept of each end of standard error.
const KEPT_ERROR_BYTES: usize = 2048;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    pub(crate) time: Duration,
    /// Bytes beyond the expected output.
    pub(crate) extra_output: usize,
    /// Resident bytes, in all of the machine's processes.
    pub(crate) memory: u64,
}

impl Limits {
    pub(crate) fn time_for(&self, test: &Test) -> Duration {
        let expected = oracle::expect(test);
        let bytes = (test.input.len() + expected.output.len()) as u64;
        let steps = expected.steps + STEPS_PER_BYTE * bytes;
        let factor = 1.0 + (steps as f64 / STEPS_PER_TIME_LIMIT).round();
        self.time.mul_f64(factor.min(LONGEST_TEST_FACTOR.into()))
    }
}

/// How a run ended. The last three hold the limit at which it was killed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    Exited(i32),
    Signalled(i32),
    TimedOut(Duration),
    Flooded(usize),
    TooLarge(u64),
}

impl Ending {
    pub(crate) fn was_killed_at_limit(self) -> bool {
        !matches!(self, Ending::Exited(_) | Ending::Signalled(_))
    }

    /// The signal that has ended the machine, also if a shell script stands in between.
    pub(crate) fn signal(self) -> Option<i32> {
        match self {
            Ending::Signalled(signal) => Some(signal),
            Ending::Exited(status) => {
                Some(status - SHELL_SIGNAL_STATUS).filter(|signal| (1..32).contains(signal))
            }
            _ => None,
        }
    }

    pub(crate) fn is_bad_access(self) -> bool {
        matches!(self.signal(), Some(SIGSEGV | SIGBUS))
    }
}

/// As the end of a sentence that starts with "The machine".
impl fmt::Display for Ending {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Ending::Exited(status) => write!(f, "exited with status {status}"),
            Ending::Signalled(signal) => match low_level::signal_name(signal) {
                Some(name) => write!(f, "crashed with {name}"),
                None => write!(f, "crashed with signal {signal}"),
            },
            Ending::TimedOut(time) => {
                let seconds = time.as_secs_f32();
                write!(f, "did not finish in {seconds} s, and was killed (--timeout allows more)")
            }
            Ending::Flooded(bytes) => {
                let mib = bytes >> 20;
                write!(
                    f,
                    "printed over {mib} MiB too much, and was killed (--max-output allows more)"
                )
            }
            Ending::TooLarge(bytes) => {
                let mib = bytes >> 20;
                write!(
                    f,
                    "used over {mib} MiB of memory, and was killed (--max-memory allows more)"
                )
            }
        }
    }
}

/// What the machine did with a test.
#[derive(Clone, Debug)]
pub(crate) struct Run {
    /// Without the text of the machine's own that the test does not mind.
    pub(crate) output: Vec<u8>,
    /// The start and the end of standard error.
    pub(crate) errors: Vec<u8>,
    pub(crate) ending: Ending,
    /// In a dialogue, the first prompt that the machine did not show, and how many bytes it had.
    pub(crate) withheld: Option<(Prompt, usize)>,
    pub(crate) elapsed: Duration,
    pub(crate) usage: Usage,
}

pub(crate) struct Machine {
    command: Vec<OsString>,
    pub(crate) limits: Limits,
    family: Family,
    /// Holds the image of the current test.
    folder: TempDir,
    /// The text that it is known to add to every program's output.
    pub(crate) frame: Frame,
    /// The least time that any run has taken, on the clock and on a processor.
    pub(crate) start_up: Option<(Duration, Duration)>,
    /// The most processes that any run has left behind.
    pub(crate) most_orphans: usize,
}

impl Machine {
    /// Takes over this process's children, and its handling of the signals that ask it to stop.
    pub(crate) fn new(command: &[OsString], limits: Limits) -> Result<Machine, Error> {
        signals::watch()?;
        // A hundred crashes should not leave a hundred core files. Lowering a limit cannot fail.
        let _ = setrlimit(Resource::Core, Rlimit { current: Some(0), ..getrlimit(Resource::Core) });
        let folder = TempDir::with_prefix("um-test-")
            .map_err(|error| Error::System("make a temporary folder", error))?;
        let (command, family) = (command.to_vec(), Family::found());
        let frame = Frame::default();
        Ok(Machine { command, limits, family, folder, frame, start_up: None, most_orphans: 0 })
    }

    /// The time after which a program that does next to nothing is taken to be stuck.
    pub(crate) fn patience(&self) -> Duration {
        PATIENCE + 4 * self.start_up.unwrap_or_default().0
    }

    pub(crate) fn run(&mut self, test: &Test, time: Duration) -> Result<Run, Error> {
        let [image, missing] = ["test.um", "missing.um"].map(|name| self.folder.path().join(name));
        // The machine may have removed the folder in an earlier run.
        fs::create_dir_all(self.folder.path())
            .and_then(|()| fs::write(&image, test.image.to_bytes()))
            .map_err(|error| Error::System("write a temporary file", error))?;
        let images = match test.launch {
            Launch::NoImage => Vec::new(),
            Launch::TwoImages => vec![&*image, &image],
            Launch::MissingImage => vec![&*missing],
            _ => vec![&*image],
        };
        let memory = (test.launch == Launch::LittleMemory).then_some(LITTLE_MEMORY);
        let mut prompts =
            if test.launch == Launch::Dialogue { oracle::prompts(test) } else { Vec::new() };
        prompts.retain(|prompt| prompt.starts_line);
        let (patience, extra_output) = (self.patience(), self.limits.extra_output);
        let (expected, frame) = (oracle::expect(test), self.frame.clone());

        let (began, mut process) = (Instant::now(), Process::start(self, &images, memory)?);
        let (mut sent, mut withheld) = (0, None);
        let ending = loop {
            let mut awaited = None;
            if !prompts.is_empty() {
                let printed = frame.strip(&process.output, test, false).len();
                awaited = prompts.iter().find(|prompt| prompt.printed > printed).copied();
                if let Some(prompt) = awaited
                    .take_if(|_| process.clock.asleep > patience || process.clock.used > time)
                {
                    // The rest of the run shows whether the output was only held back.
                    (withheld, prompts) = (Some((prompt, printed)), Vec::new());
                    process.clock.restart();
                }
            }
            let allowed = awaited.map_or(test.input.len(), |prompt| prompt.read).max(sent);
            let mut input = &test.input[sent..allowed];
            let is_last = awaited.is_none() && test.launch != Launch::OpenInput;
            let expects_more = process.output.len() < expected.output.len();
            let ending = process.exchange(&mut input, is_last, expects_more)?;
            if allowed - input.len() > sent {
                (sent, process.clock.asleep) = (allowed - input.len(), Duration::ZERO);
            }
            keep_ends(&mut process.errors);
            match ending {
                _ if process.output.len() > expected.output.len() + extra_output => {
                    break Ending::Flooded(extra_output);
                }
                Some(ending) => break ending,
                None if awaited.is_none() && process.clock.used > time => {
                    break Ending::TimedOut(time);
                }
                None => {}
            }
        };
        let (elapsed, usage, orphans) = (began.elapsed(), process.usage, process.count_orphans());
        let [output, errors] = [&mut process.output, &mut process.errors].map(std::mem::take);
        drop(process);

        self.most_orphans = self.most_orphans.max(orphans);
        let has_exited = matches!(ending, Ending::Exited(_));
        let output = frame.strip(&output, test, has_exited);
        if has_exited && images == [&image] {
            let (clock, processor) = self.start_up.unwrap_or((Duration::MAX, Duration::MAX));
            self.start_up = Some((clock.min(elapsed), processor.min(usage.processor_time)));
        }
        Ok(Run { output, errors, ending, withheld, elapsed, usage })
    }
}

/// Drops the middle of a long message. A cause may be at its start, or at its end after a backtrace.
pub(crate) fn keep_ends(errors: &mut Vec<u8>) {
    if errors.len() > 2 * KEPT_ERROR_BYTES {
        errors.drain(KEPT_ERROR_BYTES..errors.len() - KEPT_ERROR_BYTES);
    }
}
