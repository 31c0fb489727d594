//! The console on standard input and output.
//!
//! Output is buffered, but never for long: it is flushed before Input waits, by a second thread
//! shortly after it is produced, and when a signal ends the process.

use std::io::{self, BufRead, BufReader, BufWriter, Stdin, Stdout, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, Thread};
use std::time::Duration;

use um_cli::{Blocking, describe};

use crate::{Console, signals};

const BUFFER_BYTES: usize = 1 << 16;
/// How long output may wait in the buffer while the program computes.
const FLUSH_DELAY: Duration = Duration::from_millis(20);

/// A fault of the process's standard streams.
#[derive(Debug, thiserror::Error)]
pub enum StdioError {
    /// The console's threads or signal handlers could not be set up.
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

/// The output buffer, shared with the threads that flush it. Bytes that they fail to write stay
/// in the buffer, so the machine's own thread meets the same error and reports it.
#[derive(Clone)]
struct Screen(Arc<Mutex<BufWriter<Blocking<Stdout>>>>);

impl Screen {
    fn lock(&self) -> MutexGuard<'_, BufWriter<Blocking<Stdout>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(crate) struct Stdio {
    /// `None` once the end of input has been signalled.
    keyboard: Option<BufReader<Blocking<Stdin>>>,
    screen: Screen,
    flusher: Thread,
}

impl Stdio {
    pub(crate) fn open() -> Result<Stdio, StdioError> {
        let writer = BufWriter::with_capacity(BUFFER_BYTES, Blocking(io::stdout()));
        let screen = Screen(Arc::new(Mutex::new(writer)));
        let (last, later) = (screen.clone(), screen.clone());
        signals::before_death(move || {
            let mut writer = last.lock();
            let _ = writer.flush();
            // Keeping the lock stops the machine from producing output that would be lost.
            std::mem::forget(writer);
        })
        .map_err(StdioError::Start)?;
        let flusher = thread::Builder::new().spawn(move || {
            loop {
                thread::park();
                thread::sleep(FLUSH_DELAY);
                let _ = later.lock().flush();
            }
        });
        let flusher = flusher.map_err(StdioError::Start)?.thread().clone();
        let keyboard = Some(BufReader::with_capacity(BUFFER_BYTES, Blocking(io::stdin())));
        Ok(Stdio { keyboard, screen, flusher })
    }

    pub(crate) fn flush(&self) -> Result<(), StdioError> {
        self.screen.lock().flush().map_err(StdioError::Write)
    }
}

impl Console for Stdio {
    type Error = StdioError;

    fn input(&mut self) -> Result<Option<u8>, StdioError> {
        if self.keyboard.as_ref().is_some_and(|keyboard| keyboard.buffer().is_empty()) {
            self.flush()?;
        }
        let Some(keyboard) = &mut self.keyboard else { return Ok(None) };
        let byte = keyboard.fill_buf().map_err(StdioError::Read)?.first().copied();
        match byte {
            Some(_) => keyboard.consume(1),
            None => self.keyboard = None,
        }
        Ok(byte)
    }

    fn output(&mut self, byte: u8) -> Result<(), StdioError> {
        let mut writer = self.screen.lock();
        writer.write_all(&[byte]).map_err(StdioError::Write)?;
        if writer.buffer().len() == 1 {
            self.flusher.unpark();
        }
        Ok(())
    }
}
