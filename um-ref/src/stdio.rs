//! The console on standard input and output.
//!
//! Output is buffered, but never for long: it is flushed before Input waits, shortly after it is
//! produced, and when a signal stops the machine.

use std::collections::VecDeque;
use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::os::fd::AsFd;
use std::time::{Duration, Instant};

use rustix::event::PollFlags;
use rustix::io::Errno;
use um_cli::{Blocking, describe};
use um_snapshot::files::{Disk, Record};

use crate::signals::StopSignals;
use crate::{Console, Machine, Snapshot};

const BUFFER_BYTES: usize = 1 << 16;
/// How long output may wait in the buffer while the program computes.
const FLUSH_DELAY: Duration = Duration::from_millis(20);

/// A fault of the process's standard streams.
#[derive(Debug, thiserror::Error)]
pub enum StdioError {
    /// The console's signal handlers could not be set up.
    #[error("cannot start the console: {}", describe(.0))]
    Start(io::Error),
    /// Reading failed.
    #[error("cannot read standard input: {}", describe(.0))]
    Read(io::Error),
    /// Writing the program's output failed.
    #[error("cannot write standard output: {}", describe(.0))]
    Write(io::Error),
    /// Writing a trace or a profile failed.
    #[error("cannot write standard error: {}", describe(.0))]
    Report(io::Error),
}

impl StdioError {
    /// Whether the reader of a pipe has gone, which calls for a quiet end.
    pub fn is_closed_pipe(&self) -> bool {
        let (Self::Write(error) | Self::Report(error)) = self else { return false };
        error.kind() == io::ErrorKind::BrokenPipe
    }
}

/// Why the console did not let an instruction finish.
pub(crate) enum Interruption {
    /// A signal has come, or the input of a machine that is to be saved has ended.
    Stop,
    /// The machine is to be saved, and to go on.
    Checkpoint,
    Error(StdioError),
}

impl From<StdioError> for Interruption {
    fn from(error: StdioError) -> Interruption {
        Interruption::Error(error)
    }
}

/// `--script`, `--echo` and `--record`.
#[doc(hidden)]
#[derive(Default)]
pub struct Transcript<'a> {
    /// What comes before standard input.
    pub script: Vec<u8>,
    /// Whether input that no terminal has shown is copied to the output, as the program takes it.
    pub echoes: bool,
    /// Where the script and standard input are kept.
    pub record: Option<Record<'a, Disk>>,
}

/// Prints a line on standard error.
pub(crate) fn say(line: impl Display) {
    // There is nowhere left to report a failure of standard error.
    let _ = Blocking(io::stderr()).write_all(format!("{line}\n").as_bytes());
}

fn record(record: &mut Option<Record<'_, Disk>>, input: &[u8]) {
    if let Some(Err(error)) = record.as_mut().map(|record| record.add(input)) {
        say(format_args!("{error}; the program goes on"));
    }
}

pub(crate) struct Stdio<'a> {
    pub(crate) signals: StopSignals,
    /// Whether a stop is to save the machine.
    pub(crate) is_saving: bool,
    /// Read and not yet used.
    input: VecDeque<u8>,
    input_has_ended: bool,
    /// Whether `input` is to be echoed.
    echoes: bool,
    record: Option<Record<'a, Disk>>,
    /// Not yet written. After a flush, this is what could not be, and is kept for the snapshot.
    pub(crate) output: Vec<u8>,
    /// Lines of a trace that are not yet written. They all come before `output`.
    trace: Vec<u8>,
    flush_time: Instant,
}

impl<'a> Stdio<'a> {
    pub(crate) fn open(
        input: Vec<u8>,
        mut output: Vec<u8>,
        is_saving: bool,
        mut transcript: Transcript<'a>,
    ) -> Result<Stdio<'a>, StdioError> {
        // The arrays may come to use up all memory.
        let mut input = VecDeque::from(input);
        input.extend(&transcript.script);
        input.reserve(BUFFER_BYTES);
        output.reserve(BUFFER_BYTES);
        let signals = StopSignals::install(is_saving).map_err(StdioError::Start)?;
        record(&mut transcript.record, &transcript.script);
        Ok(Stdio {
            signals,
            is_saving,
            input,
            input_has_ended: false,
            echoes: transcript.echoes,
            record: transcript.record,
            output,
            trace: Vec::new(),
            flush_time: Instant::now(),
        })
    }

    /// Heeds a signal, and writes output that is due. Call it often while the machine computes.
    #[inline]
    pub(crate) fn poll(&mut self) -> Result<(), Interruption> {
        self.heed_signals()?;
        if !self.output.is_empty() && Instant::now() >= self.flush_time {
            self.flush()?;
        }
        Ok(())
    }

    #[inline]
    fn heed_signals(&mut self) -> Result<(), Interruption> {
        if self.signals.latest().is_some() {
            Err(Interruption::Stop)
        } else if self.signals.take_snapshot_request() {
            Err(Interruption::Checkpoint)
        } else {
            Ok(())
        }
    }

    /// Adds to the trace on standard error, which is written in large pieces and in order with the output.
    pub(crate) fn trace(&mut self, lines: &str) -> Result<(), StdioError> {
        // The instruction's own output comes after its line.
        self.trace.extend(lines.as_bytes());
        if self.trace.len() >= BUFFER_BYTES || !self.output.is_empty() {
            self.flush()
        } else {
            Ok(())
        }
    }

    /// Writes the trace and all output, unless a signal has come and that proves impossible.
    pub(crate) fn flush(&mut self) -> Result<(), StdioError> {
        while !self.trace.is_empty() && !self.signals.is_forced() {
            match write_some(&mut self.signals, io::stderr(), &self.trace) {
                Ok(count) => _ = self.trace.drain(..count),
                Err(error) => {
                    self.trace.clear();
                    // The signal that stops the machine may have stopped the trace's reader too.
                    if self.signals.latest().is_none() {
                        return Err(StdioError::Report(error.into()));
                    }
                }
            }
        }
        while !self.output.is_empty() && !self.signals.is_forced() {
            match write_some(&mut self.signals, io::stdout(), &self.output) {
                Ok(count) => _ = self.output.drain(..count),
                Err(error) if self.is_saved_despite(io::stdout(), error) => break,
                Err(error) => return Err(StdioError::Write(error.into())),
            }
        }
        Ok(())
    }

    /// Writes to standard error, as long as no signal says to stop.
    pub(crate) fn report(&mut self, text: &str) -> Result<(), StdioError> {
        let mut bytes = text.as_bytes();
        while !bytes.is_empty() && self.signals.latest().is_none() {
            let count = write_some(&mut self.signals, io::stderr(), bytes);
            bytes = &bytes[count.map_err(|error| StdioError::Report(error.into()))?..];
        }
        Ok(())
    }

    /// Whether a user is there to try again.
    pub(crate) fn is_at_terminal(&self) -> bool {
        io::stdin().is_terminal()
    }

    /// Whether a user is likely to see standard error.
    pub(crate) fn is_watched(&self) -> bool {
        self.is_at_terminal() || io::stderr().is_terminal()
    }

    /// Joins `machine` with the input that it has not used, and the output not yet written.
    pub(crate) fn snapshot(&self, machine: Machine) -> Snapshot {
        Snapshot {
            input: self.input.clone().into(),
            output: self.output.clone(),
            ..Snapshot::new(machine)
        }
    }

    /// Whether the machine is to be saved although `stream` has failed. The signal that stops it may
    /// have stopped its reader too, and a terminal that hangs up may fail before SIGHUP arrives.
    fn is_saved_despite(&self, stream: impl AsFd, error: Errno) -> bool {
        let is_terminal = || rustix::termios::tcgetattr(stream).err() != Some(Errno::NOTTY);
        if self.is_saving && error == Errno::IO && is_terminal() {
            self.signals.note_hangup();
        }
        self.is_saving && self.signals.latest().is_some()
    }

    fn refill(&mut self) -> Result<(), Interruption> {
        self.flush()?;
        // The spare capacity of a vector is room that need not be cleared first.
        let mut buffer = Vec::from(std::mem::take(&mut self.input));
        let result = self.read(&mut buffer);
        record(&mut self.record, &buffer);
        self.input = buffer.into();
        result?;
        self.echoes = self.echoes && !self.is_at_terminal();
        if self.input.is_empty() && self.is_saving {
            return Err(Interruption::Stop);
        }
        self.input_has_ended = self.input.is_empty();
        Ok(())
    }

    fn read(&mut self, buffer: &mut Vec<u8>) -> Result<(), Interruption> {
        loop {
            self.heed_signals()?;
            if self.signals.wait(io::stdin(), PollFlags::IN) {
                match rustix::io::read(io::stdin(), rustix::buffer::spare_capacity(buffer)) {
                    Ok(_) => return Ok(()),
                    Err(Errno::INTR | Errno::AGAIN) => {}
                    Err(error) if self.is_saved_despite(io::stdin(), error) => {}
                    Err(error) => return Err(StdioError::Read(error.into()).into()),
                }
            }
        }
    }
}

/// A blocked write that has written nothing is restarted after a signal, while one that has written
/// something returns. Waiting for room first makes it the second kind, so a signal ends it.
fn write_some(signals: &mut StopSignals, stream: impl AsFd, bytes: &[u8]) -> Result<usize, Errno> {
    if !signals.wait(&stream, PollFlags::OUT) {
        return Ok(0);
    }
    match rustix::io::write(stream, bytes) {
        Err(Errno::INTR | Errno::AGAIN) => Ok(0),
        result => result,
    }
}

impl Console for Stdio<'_> {
    type Error = Interruption;

    fn input(&mut self) -> Result<Option<u8>, Interruption> {
        if self.input.is_empty() && !self.input_has_ended {
            self.refill()?;
        }
        if let Some(&byte) = self.input.front().filter(|_| self.echoes) {
            self.output(byte)?;
        }
        Ok(self.input.pop_front())
    }

    fn output(&mut self, byte: u8) -> Result<(), Interruption> {
        if self.output.len() >= BUFFER_BYTES {
            self.flush()?;
            if !self.output.is_empty() {
                return Err(Interruption::Stop);
            }
        }
        if self.output.is_empty() {
            self.flush_time = Instant::now() + FLUSH_DELAY;
        }
        self.output.push(byte);
        Ok(())
    }
}
