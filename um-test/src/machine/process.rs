//! One run of the machine's command: its three pipes, its end, and the limits on it.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::{Pid, Signal, WaitOptions, kill_process, kill_process_group, waitpid};

use super::clock::Clock;
use super::sys::{self, Usage};
use super::{Ending, Machine, family, signals};
use crate::Error;

/// The longest that one wait lasts, and so how soon a signal or the machine's end is noticed.
const LONGEST_WAIT: Duration = Duration::from_millis(20);
/// A machine that has closed its pipes is most likely about to end.
const SHORTEST_WAIT: Duration = Duration::from_micros(200);
/// How soon the machine's processes are first inspected. The period then doubles, up to the other.
const FIRST_INSPECTION: Duration = Duration::from_millis(10);
const INSPECTION_PERIOD: Duration = Duration::from_millis(100);
/// How long after the machine's end a child of it, such as a `tee`, may still deliver output.
const GRACE: Duration = Duration::from_millis(500);
const READ_BYTES: usize = 1 << 16;

/// A running machine. Dropping it ends the machine and everything that it has started.
pub(crate) struct Process<'a> {
    machine: &'a mut Machine,
    pid: Pid,
    stdin: Option<File>,
    /// Standard output and standard error, until they end.
    sources: [Option<File>; 2],
    /// What has come on standard output. The caller may take it.
    pub(crate) output: Vec<u8>,
    /// What has come on standard error. The caller may take it.
    pub(crate) errors: Vec<u8>,
    pub(super) usage: Usage,
    ended: Option<(Ending, Instant)>,
    /// What this process held when it started the machine. Linux counts that in the machine's peak.
    inherited_memory: u64,
    pub(crate) clock: Clock,
    inspection_period: Duration,
    next_wait: Duration,
}

impl<'a> Process<'a> {
    /// Starts the command with `images` as more arguments, and perhaps with a limit on its `memory`.
    pub(crate) fn start(
        machine: &'a mut Machine,
        images: &[&Path],
        memory: Option<u64>,
    ) -> Result<Process<'a>, Error> {
        let (program, arguments) = machine.command.split_first().expect("a command is required");
        let mut command = Command::new(program);
        command.args(arguments).args(images).process_group(0);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        sys::die_with_parent(&mut command);
        memory.into_iter().for_each(|bytes| sys::limit_memory(&mut command, bytes));
        let inherited_memory = family::own_memory();
        let mut child = match command.spawn() {
            Ok(child) => child,
            Err(error) => return Err(Error::Start(um_cli::printable(program), error)),
        };
        let file = |pipe: Option<OwnedFd>| {
            pipe.filter(|pipe| rustix::io::ioctl_fionbio(pipe, true).is_ok()).map(File::from)
        };
        let sources = [child.stdout.take().map(Into::into), child.stderr.take().map(Into::into)];
        Ok(Process {
            machine,
            pid: Pid::from_child(&child),
            stdin: file(child.stdin.take().map(Into::into)),
            sources: sources.map(file),
            output: Vec::new(),
            errors: Vec::new(),
            usage: Usage::default(),
            ended: None,
            inherited_memory,
            clock: Clock::start(),
            inspection_period: FIRST_INSPECTION,
            next_wait: SHORTEST_WAIT,
        })
    }

    /// Waits a short while, writes what it can of `input`, and collects what has come. With
    /// `is_last_input`, the machine's input ends after that. Gives the machine's ending, once all
    /// of its output is in; `expects_more` allows its children a little time to add to that.
    pub(crate) fn exchange(
        &mut self,
        input: &mut &[u8],
        is_last_input: bool,
        expects_more: bool,
    ) -> Result<Option<Ending>, Error> {
        signals::check()?;
        self.send(input);
        if input.is_empty() && is_last_input {
            self.stdin = None;
        }
        let watch = |error| Error::System("watch the machine", error);
        if self.ended.is_none()
            && let Some((status, mut usage)) = sys::try_reap(self.pid).map_err(watch)?
        {
            let signalled = || Ending::Signalled(status.signal().unwrap_or_default());
            let ending = status.code().map_or_else(signalled, Ending::Exited);
            if usage.peak_memory <= self.inherited_memory {
                usage.peak_memory = 0;
            }
            usage.peak_memory = usage.peak_memory.max(self.usage.peak_memory);
            (self.ended, self.usage) = (Some((ending, Instant::now())), usage);
        }
        let has_received = self.receive().map_err(watch)?;
        let is_open = self.sources.iter().any(Option::is_some);
        if let Some((ending, when)) = self.ended {
            let may_get_more = has_received || is_open && expects_more;
            if !may_get_more
                || when.elapsed() > GRACE && !has_received
                || when.elapsed() > 4 * GRACE
            {
                return Ok(Some(ending));
            }
        }
        if !has_received {
            self.wait(!input.is_empty(), is_open);
        }
        Ok(self.inspect())
    }

    /// Processes that have outlived the machine.
    pub(super) fn count_orphans(&self) -> usize {
        if self.ended.is_some() { self.machine.family.count_alive() } else { 0 }
    }

    fn send(&mut self, input: &mut &[u8]) {
        let Some(stdin) = self.stdin.as_mut().filter(|_| !input.is_empty()) else { return };
        match stdin.write(input) {
            Ok(count) => *input = &input[count..],
            Err(error) if is_transient(&error) => {}
            // A machine is free to end without reading all of its input.
            Err(_) => self.stdin = None,
        }
    }

    fn receive(&mut self) -> io::Result<bool> {
        let (mut buffer, mut has_received) = ([0; READ_BYTES], false);
        for (source, bytes) in self.sources.iter_mut().zip([&mut self.output, &mut self.errors]) {
            match source.as_mut().map(|pipe| pipe.read(&mut buffer)) {
                Some(Ok(0)) => *source = None,
                Some(Ok(count)) => {
                    bytes.extend(&buffer[..count]);
                    has_received = true;
                }
                Some(Err(error)) if !is_transient(&error) => return Err(error),
                _ => {}
            }
        }
        Ok(has_received)
    }

    fn wait(&mut self, has_input: bool, is_open: bool) {
        let mut time = LONGEST_WAIT;
        if !is_open {
            time = self.next_wait;
            self.next_wait = LONGEST_WAIT.min(2 * time);
        }
        let readable = self.sources.iter().flatten().map(|pipe| PollFd::new(pipe, PollFlags::IN));
        let stdin = self.stdin.iter().filter(|_| has_input);
        let writable = stdin.map(|pipe| PollFd::new(pipe, PollFlags::OUT));
        let mut watched: Vec<PollFd<'_>> = readable.chain(writable).collect();
        // Whatever has ended the wait, the next transfer finds out.
        let _ = poll(&mut watched, Timespec::try_from(time).ok().as_ref());
    }

    fn inspect(&mut self) -> Option<Ending> {
        if self.clock.since_tick() < self.inspection_period {
            return None;
        }
        self.inspection_period = INSPECTION_PERIOD.min(2 * self.inspection_period);
        let members = self.machine.family.members();
        self.clock.tick(&members);
        let peak = members.iter().map(|member| member.peak_memory()).sum();
        self.usage.peak_memory = self.usage.peak_memory.max(peak);
        let limit = self.machine.limits.memory;
        let memory: u64 = members.iter().map(|member| member.memory).sum();
        (memory > limit).then_some(Ending::TooLarge(limit))
    }
}

impl Drop for Process<'_> {
    fn drop(&mut self) {
        // The group is usually empty by now.
        let _ = kill_process_group(self.pid, Signal::KILL);
        if self.ended.is_none() && kill_process(self.pid, Signal::KILL).is_ok() {
            let _ = waitpid(Some(self.pid), WaitOptions::empty());
        }
        self.machine.family.end_all();
    }
}

fn is_transient(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted)
}
