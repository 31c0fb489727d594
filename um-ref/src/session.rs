//! Running a program on the process's own console, watched or not.

use um_cli::printable;
use um_isa::debug::{self, DebugInfo};
use um_isa::{Image, Offset};

use crate::arrays::zeros;
use crate::profile::Profile;
use crate::source::Site;
use crate::stdio::{Interruption, Stdio, Transcript, say};
use crate::trace::Trace;
use crate::{End, Machine, Report, SaveFile, Snapshot, SnapshotError, StdioError};

/// Cycles between looks at the clock and at signals.
const STEPS_PER_SLICE: u64 = 512;
/// Memory set aside for a snapshot or for the call stack, as the arrays may use up all the rest.
const RESERVE_PLATTERS: u32 = 1 << 20;

/// How to run a program on standard input and output.
///
/// ```
/// let session = um_ref::Session { max_steps: Some(10), ..Default::default() };
/// assert_eq!(session.run(um_isa::assemble("halt")?)?, um_ref::End::Halted);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct Session {
    /// Describe each cycle on standard error.
    pub trace: bool,
    /// Print counts on standard error when the machine stops.
    pub profile: bool,
    /// Stop after this many cycles.
    pub max_steps: Option<u64>,
}

/// How [`Session::resume`] ended.
#[derive(Debug)]
#[non_exhaustive]
pub enum Ending {
    /// The program reached Halt.
    Halted,
    /// The machine failed. The text is the lines that follow the report: the call stack, given
    /// debugging information, and a warning if the run was not saved.
    Failed(Report, String),
    /// The steps allowed are used up. The machine is saved, if it was to be.
    OutOfSteps,
    /// The machine is saved, at the end of input.
    Saved,
    /// The machine stopped to be saved, and could not be saved in its file. The error says
    /// whether it is elsewhere.
    NotSaved(SnapshotError),
    /// In place of [`Ending::OutOfSteps`], from [`Session::resume_with`]: the finger, and the call
    /// stack's lines.
    #[doc(hidden)]
    StoppedAt(Offset, String),
}

/// What a session prints of the cycles.
struct Observers<'a> {
    info: Option<&'a DebugInfo>,
    trace: Option<Trace<'a>>,
    profile: Option<Profile<'a>>,
}

impl Session {
    /// Runs the program and flushes its output. Call it once: it takes over the process's
    /// standard streams and its handling of SIGINT, SIGTERM and SIGHUP.
    pub fn run(&self, image: Image) -> Result<End, StdioError> {
        let (image, info) = debug::detach(image);
        let start = Snapshot::new(Machine::new(image));
        Ok(match self.resume(start, info.ok().flatten().as_ref(), None)? {
            Ending::Halted => End::Halted,
            Ending::Failed(report, _) => End::Failed(report.failure()),
            _ => End::OutOfSteps,
        })
    }

    /// As [`Session::run`], from any state. With a `save_file`, the machine is saved there when it
    /// asks for input after the end, when the steps are used up, and before dying by a signal. If that
    /// fails it is saved elsewhere. SIGUSR1 saves it too, and it goes on. A machine that was to be saved
    /// gets a warning if it ends unsaved, and at a terminal so does one that was resumed from a file.
    pub fn resume(
        &self,
        start: Snapshot,
        info: Option<&DebugInfo>,
        save_file: Option<&SaveFile>,
    ) -> Result<Ending, StdioError> {
        Ok(match self.resume_with(start, info, save_file, Transcript::default())? {
            Ending::StoppedAt(..) => Ending::OutOfSteps,
            ending => ending,
        })
    }

    /// As [`Session::resume`], with more options for its input.
    #[doc(hidden)]
    pub fn resume_with(
        &self,
        start: Snapshot,
        info: Option<&DebugInfo>,
        save_file: Option<&SaveFile>,
        transcript: Transcript<'_>,
    ) -> Result<Ending, StdioError> {
        let Snapshot { mut machine, input, output, origin } = start;
        let mut console = Stdio::open(input, output, save_file.is_some(), transcript)?;
        let unsaved = |name: &str, why| format!("{name}: this run was not saved{why}");
        let mut warning = match (save_file, origin.as_ref().filter(|_| console.is_watched())) {
            (Some(file), _) => Some(unsaved(&file.name(), ", as the program ended")),
            (None, origin) => origin.map(|origin| unsaved(&origin.name, "; use --state for that")),
        };
        let trace = self.trace.then(|| Trace::new(info));
        let mut observers =
            Observers { info, trace, profile: self.profile.then(|| Profile::new(info)) };
        let ending = loop {
            let needs_reserve = info.is_some() || save_file.is_some();
            let reserve = needs_reserve.then(|| zeros(RESERVE_PLATTERS));
            let stop = self.compute(&mut machine, &mut console, &mut observers);
            drop(std::hint::black_box(reserve));
            machine.undo_wild_jump();
            let ending = match stop {
                Ok(End::Halted) => break Ok(Ending::Halted),
                Ok(End::Failed(failure)) => {
                    let stack = info.map(|info| info.failure_report(&machine));
                    let lines = stack.into_iter().chain(warning.take().map(|line| line + "\n"));
                    break Ok(Ending::Failed(machine.report_with(failure, info), lines.collect()));
                }
                Ok(End::OutOfSteps) => {
                    let stack = info.map(|info| info.failure_report(&machine));
                    Some(Ending::StoppedAt(machine.finger(), stack.unwrap_or_default()))
                }
                Err(Interruption::Stop) => Some(Ending::Saved),
                Err(Interruption::Checkpoint) => None,
                Err(Interruption::Error(error)) => break Err(error),
            };
            let Some(file) = save_file else { break Ok(ending.unwrap_or(Ending::Saved)) };
            if let Err(error) = console.flush() {
                break Err(error);
            }
            let may_go_on = match ending {
                Some(Ending::Saved) => console.output.is_empty() && console.is_at_terminal(),
                _ => ending.is_none(),
            };
            let snapshot = Snapshot { origin: origin.clone(), ..console.snapshot(machine) };
            let saved = file.save(&snapshot).map_err(|error| (error, file.rescue(&snapshot)));
            machine = snapshot.machine;
            match saved {
                Ok(()) => {
                    if console.is_watched() {
                        say(format_args!("saved to {}", file.name()));
                    }
                    if let Some(ending) = ending {
                        console.output.clear();
                        warning = None;
                        break Ok(ending);
                    }
                }
                Err((error, rescue)) if may_go_on => {
                    if ending.is_some() {
                        console.signals.cancel();
                    }
                    say(format_args!("{error}; the program goes on"));
                    if let Some(path) = rescue {
                        say(format_args!("saved to {} instead", printable(path)));
                    }
                }
                Err((error, rescue)) => {
                    return Ok(Ending::NotSaved(SnapshotError { rescue, ..error }));
                }
            }
        };
        // The arrays may have used up all memory, and reporting needs some.
        drop(machine);
        console.is_saving = false;
        let flushed = console.flush();
        warning.into_iter().for_each(say);
        flushed?;
        console.signals.die_if_asked();
        if let Some(profile) = observers.profile {
            console.report(&profile.to_string())?;
            console.signals.die_if_asked();
        }
        ending
    }

    /// Runs the machine until something stops it.
    fn compute(
        &self,
        machine: &mut Machine,
        console: &mut Stdio,
        observers: &mut Observers<'_>,
    ) -> Result<End, Interruption> {
        let mut end = End::OutOfSteps;
        while end == End::OutOfSteps {
            let steps_left = self.max_steps.unwrap_or(u64::MAX).saturating_sub(machine.steps());
            if steps_left == 0 {
                break;
            }
            console.poll()?;
            end = if self.trace || self.profile {
                observers.step(machine, console)?
            } else {
                machine.run(console, steps_left.min(STEPS_PER_SLICE))?
            };
        }
        Ok(end)
    }
}

impl Observers<'_> {
    fn step(&mut self, machine: &mut Machine, console: &mut Stdio) -> Result<End, Interruption> {
        let offset = machine.finger();
        let platter = machine.platter(offset);
        let is_described = self.info.is_some_and(|info| machine.is_described_by(info));
        let end = machine.run(console, 1)?;
        let Some(platter) = platter else { return Ok(end) };
        let site = Site { offset, platter, is_described };
        if let Some(profile) = &mut self.profile {
            profile.count(site);
        }
        if let Some(trace) = &mut self.trace {
            console.trace(&trace.lines(site, machine, end))?;
        }
        Ok(end)
    }
}
