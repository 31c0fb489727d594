//! The public face of a machine.

use std::ffi::OsString;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::fs::MetadataExt;
use std::path::{self, Path, PathBuf};
use std::time::{Duration, Instant};

use crate::link::{Link, Request, kind};
use crate::{Error, Options};

/// Why a machine has stopped.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum State {
    /// It wants more input.
    Waiting,
    /// It has been paused at one of its [`Limits`]. It can go on, be forked or be saved.
    Running,
    /// Its program has reached Halt.
    Halted,
    /// It has failed, with the message that an executable would print.
    Failed(String),
}

/// What a machine did with some input.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reply {
    /// All that it has printed since the last reply.
    pub output: Vec<u8>,
    /// Why it has stopped.
    pub state: State,
}

/// When to pause a machine that has not stopped by itself. By default, never.
#[derive(Clone, Copy, Debug, Default)]
pub struct Limits {
    timeout: Option<Duration>,
    max_output: Option<u64>,
}

impl Limits {
    /// Also after this long.
    pub fn timeout(self, timeout: Duration) -> Limits {
        Limits { timeout: Some(timeout), ..self }
    }

    /// Also when it prints more than this. The rest comes in the next reply.
    pub fn max_output(self, bytes: u64) -> Limits {
        Limits { max_output: Some(bytes), ..self }
    }
}

#[derive(Debug)]
enum Life {
    Live(Link),
    Over(State),
}

/// A machine in a process of its own, which ends when this is dropped, or when this program does.
/// Different machines run in parallel.
#[derive(Debug)]
pub struct Machine {
    life: Life,
    program: PathBuf,
    warnings: String,
}

impl Machine {
    /// Makes a machine that has not yet run an instruction, from an image or an executable.
    pub fn start(program: impl AsRef<Path>) -> Result<Machine, Error> {
        Machine::start_with(program, &Options::default())
    }

    /// The same, with options.
    pub fn start_with(program: impl AsRef<Path>, options: &Options) -> Result<Machine, Error> {
        let program = path::absolute(program)?;
        let mut link = crate::start::start(&program, options)?;
        Ok(Machine { warnings: link.take_message(), life: Life::Live(link), program })
    }

    /// What `um-aot` had to say of the image, such as why its code may be slow. There is usually nothing.
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.warnings.lines()
    }

    /// The number of its process, until it has halted or failed.
    pub fn id(&self) -> Option<u32> {
        let Life::Live(link) = &self.life else { return None };
        link.process.map(|process| process.as_raw_pid() as u32)
    }

    /// Adds to its input, and runs it until it wants more, halts or fails. A machine that has halted or
    /// failed says so again.
    pub fn send(&mut self, input: &[u8]) -> Result<Reply, Error> {
        self.send_within(input, Limits::default())
    }

    /// The same, but it is paused at the `limits`. Nothing is lost, and sending again lets it go on.
    pub fn send_within(&mut self, input: &[u8], limits: Limits) -> Result<Reply, Error> {
        self.run(Request::Run, input, limits)
    }

    /// The same, and its input ends there.
    pub fn send_last(&mut self, input: &[u8], limits: Limits) -> Result<Reply, Error> {
        self.run(Request::RunToEnd, input, limits)
    }

    fn run(&mut self, request: Request, input: &[u8], limits: Limits) -> Result<Reply, Error> {
        let mut output = Vec::new();
        let link = match &mut self.life {
            Life::Live(link) => link,
            Life::Over(state) => return Ok(Reply { output, state: state.clone() }),
        };
        link.request(request, input, limits.max_output.unwrap_or(u64::MAX))?;
        let mut deadline = limits.timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        let state = loop {
            if deadline.take_if(|deadline| !link.wait(*deadline)).is_some() {
                link.pause();
            }
            match link.receive(&mut output)? {
                kind::WAITING => break State::Waiting,
                kind::RUNNING => break State::Running,
                kind::HALTED => break State::Halted,
                kind::FAILED => break State::Failed(link.take_message()),
                kind => debug_assert!(matches!(kind, kind::OUTPUT | kind::MESSAGE)),
            }
        };
        if matches!(state, State::Halted | State::Failed(_)) {
            self.life = Life::Over(state.clone());
        }
        Ok(Reply { output, state })
    }

    /// An independent copy, which shares memory with this machine until either changes it.
    pub fn fork(&self) -> Result<Machine, Error> {
        let life = match &self.life {
            Life::Live(link) => Life::Live(link.fork()?),
            Life::Over(state) => Life::Over(state.clone()),
        };
        Ok(Machine { life, program: self.program.clone(), warnings: self.warnings.clone() })
    }

    /// Writes an ordinary snapshot. Returns the backup's name, if an earlier file was kept.
    pub fn save(&mut self, path: impl AsRef<Path>) -> Result<Option<PathBuf>, Error> {
        let (path, mut backup) = (path::absolute(path)?, Vec::new());
        let Life::Live(link) = &mut self.life else {
            return Err(Error::Refused("cannot save a machine that has halted or failed".into()));
        };
        let identity = |path: &Path| path.metadata().ok().map(|file| (file.dev(), file.ino()));
        if identity(&path).is_some_and(|file| Some(file) == identity(&self.program)) {
            return Err(Error::Refused(format!(
                "{}: cannot save: it is the program",
                path.display()
            )));
        }
        link.request(Request::Save, path.as_os_str().as_bytes(), 0)?;
        while let kind::MESSAGE | kind::KEPT = link.receive(&mut backup)? {}
        Ok((!backup.is_empty()).then(|| OsString::from_vec(backup).into()))
    }
}
