//! Running a program in legs: each is stopped at an arbitrary point and saved, and the next resumes
//! it in another engine. Together they must do what an unbroken run does.

use std::fs::{self, File};
use std::io::Seek;
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::Command;
use std::time::{Duration, Instant};

use fastrand::Rng;
use rustix::process::Signal;

use crate::{Behaviour, Engine, Finished, Mode, Program, Running, with_pipes};

const MAX_STOPS: u32 = 4;
/// The status of `um-ref` at `--max-steps`.
const OUT_OF_STEPS: i32 = 124;

/// A program that has been translated, and what its unbroken run was like.
pub(super) struct Relay<'a> {
    pub(super) program: &'a Program,
    /// The options that it was translated with.
    pub(super) options: &'a [&'a str],
    /// Otherwise `--run` takes the executable's turns.
    pub(super) has_executable: bool,
    /// Whether most stops are at one of the first Inputs, which come after the program's set-up.
    pub(super) stops_at_input: bool,
    pub(super) input: &'a [u8],
    pub(super) steps: u64,
    pub(super) duration: Duration,
}

#[derive(Clone, Copy, Debug)]
enum Runner {
    Oracle,
    Executable,
    /// `--run`, with the seed for its handovers.
    Run(u64),
    /// The executable of some other program.
    OtherExecutable(Mode),
}

#[derive(Clone, Copy, Debug)]
enum Stop {
    /// The input ends after this many more bytes.
    EndOfInput(usize),
    Steps(u64),
    Signal(Signal, Duration),
    /// This is the last leg, which has no `--save`.
    Never,
}

impl Relay<'_> {
    /// The error lists the legs, and says how they depart from `expected`.
    pub(super) fn check(&self, expected: &Behaviour, mut random: Rng) -> Result<(), String> {
        let (mut output, mut used, mut legs) = (Vec::new(), 0, Vec::new());
        for stops_left in (0..=random.u32(1..=MAX_STOPS)).rev() {
            let runner = self.pick_runner(&mut random);
            let stop = if stops_left == 0 {
                Stop::Never
            } else {
                self.pick_stop(runner, used, &mut random)
            };
            legs.push((runner, stop));
            let before = self.snapshot_version();
            let (finished, read) = self
                .run_leg(runner, stop, &self.input[used..])
                .map_err(|error| format!("{legs:?}: {error}"))?;
            let was_signalled = match stop {
                Stop::Signal(signal, _) => finished.status.signal() == Some(signal.as_raw()),
                _ => false,
            };
            let whole = [&output[..], &finished.stdout].concat();
            if self.snapshot_version() != before {
                if !was_signalled && !matches!(finished.status.code(), Some(0 | OUT_OF_STEPS)) {
                    return Err(format!(
                        "{legs:?}: saved, with {}: {}",
                        finished.status, finished.stderr
                    ));
                }
                (output, used) = (whole, used + read);
            } else if !was_signalled {
                let actual = Behaviour { output: whole, ..finished.behaviour() };
                return without_stack(expected.clone())
                    .difference(&without_stack(actual))
                    .map_or(Ok(()), |how| Err(format!("{legs:?}: {how}")));
            } else if !finished.stdout.is_empty() && whole != expected.output {
                // Only a signal before the program's start, or after its end, saves nothing.
                return Err(format!("{legs:?}: a signal ended the program unsaved"));
            }
        }
        Err(format!("{legs:?}: a run without --save changed the snapshot"))
    }

    fn snapshot_path(&self) -> PathBuf {
        self.program.folder().join("snapshot")
    }

    /// Saving makes a new file while the old one still exists, so this changes each time.
    fn snapshot_version(&self) -> Option<u64> {
        self.snapshot_path().metadata().ok().map(|file| file.ino())
    }

    fn pick_runner(&self, random: &mut Rng) -> Runner {
        match random.u32(0..if self.snapshot_version().is_some() { 10 } else { 8 }) {
            // The oracle is no use for the legs that a sparse heap is meant to test.
            0..3 if !self.stops_at_input || self.snapshot_version().is_none() => Runner::Oracle,
            0..7 if self.has_executable => Runner::Executable,
            0..8 => Runner::Run(random.u64(..1_000_000)),
            8 => Runner::OtherExecutable(Mode::FastIds),
            _ => Runner::OtherExecutable(Mode::SequentialIds),
        }
    }

    fn pick_stop(&self, runner: Runner, used: usize, random: &mut Rng) -> Stop {
        match (runner, random.u32(0..3)) {
            _ if self.stops_at_input && random.u32(0..4) != 0 => {
                Stop::EndOfInput(random.usize(0..2).min(self.input.len() - used))
            }
            (_, 0) => {
                Stop::EndOfInput(random.usize(..=self.input.len() - used) >> random.u32(0..4))
            }
            (Runner::Oracle, _) => Stop::Steps(random.u64(..=self.steps) >> random.u32(0..4)),
            _ => {
                let signal = [Signal::INT, Signal::TERM, Signal::HUP][random.usize(0..3)];
                Stop::Signal(signal, self.duration.mul_f32(random.f32()))
            }
        }
    }

    /// Also gives how much of `input` was read.
    fn run_leg(
        &self,
        runner: Runner,
        stop: Stop,
        input: &[u8],
    ) -> std::io::Result<(Finished, usize)> {
        let other = Program::assemble("halt");
        let mut command = with_pipes(self.command(runner, &other));
        if self.snapshot_version().is_some() {
            command.arg("--resume").arg(self.snapshot_path());
        }
        if !matches!(stop, Stop::Never) {
            command.arg("--save").arg(self.snapshot_path());
        }
        if let Stop::Steps(steps) = stop {
            command.args(["--max-steps", &steps.to_string()]);
        }
        let path = self.program.folder().join("input");
        fs::write(
            &path,
            if let Stop::EndOfInput(length) = stop { &input[..length] } else { input },
        )?;
        let mut stdin = File::open(path)?;
        let start = Instant::now();
        let running = Running::start(command.stdin(stdin.try_clone()?));
        if let Stop::Signal(signal, delay) = stop {
            // Sleeping is too coarse for a program that runs for a millisecond.
            while start.elapsed() < delay {
                std::thread::yield_now();
            }
            running.signal(signal);
        }
        let finished = running.try_finish().map_err(std::io::Error::other)?;
        Ok((finished, stdin.stream_position()? as usize))
    }

    fn command(&self, runner: Runner, other: &Program) -> Command {
        match runner {
            Runner::Oracle => self.program.command(Engine::Oracle, b""),
            Runner::Executable => self.program.executable(),
            Runner::OtherExecutable(mode) => other.command(Engine::Native(mode), b""),
            Runner::Run(seed) => {
                let mut command = self.program.command(Engine::Run, b"");
                command.args(self.options).env("UM_HANDOVER_SEED", seed.to_string());
                command
            }
        }
    }
}

/// An engine that resumes another program's snapshot has no debugging information for it. The
/// warning that a run was not saved goes too.
fn without_stack(mut behaviour: Behaviour) -> Behaviour {
    let is_kept = |line: &&str| !line.starts_with("  ") && !line.contains("was not saved");
    behaviour.message = behaviour.message.lines().filter(is_kept).collect();
    behaviour
}
