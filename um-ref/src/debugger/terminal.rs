//! The debugger's side of the standard streams, the program's input, and Ctrl-C.

use std::cell::RefCell;
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use signal_hook::consts::SIGINT;
use um_cli::{Blocking, Problem, printable};

use super::DebuggerError;
use super::editor::{Completions, Line, Lines};
use super::frontend::{Frontend, Supply};
use crate::StdioError;

const PROMPT: &str = "(um) ";
const CHUNK_BYTES: usize = 1 << 16;
/// The most of the program's last line that is drawn again as the prompt for its input.
const LONGEST_PROMPT: usize = 200;
/// How long a wait for input may miss an interruption that came just before it.
const POLL_PERIOD: Timespec = Timespec { tv_sec: 0, tv_nsec: 100_000_000 };

pub(super) struct Terminal {
    lines: Lines,
    /// The program's input, with its printable name.
    input: Option<(File, String)>,
    /// The start of the program's output since the last line ended.
    open_line: Vec<u8>,
    interrupted: Arc<AtomicBool>,
}

impl Terminal {
    /// Takes over SIGINT.
    pub(super) fn open(
        input: Option<&Path>,
        completions: Completions,
    ) -> Result<Terminal, DebuggerError> {
        let input = input.map(|path| {
            let name = printable(path);
            match File::open(path) {
                Ok(_) if path.is_dir() => Err(um_cli::Error { name, problem: Problem::Folder }),
                Ok(file) => Ok((file, name)),
                Err(error) => Err(um_cli::Error { name, problem: Problem::Read(error) }),
            }
        });
        let input = input.transpose()?;
        let interrupted = Arc::new(AtomicBool::new(false));
        signal_hook::flag::register(SIGINT, interrupted.clone()).map_err(StdioError::Start)?;
        Ok(Terminal { lines: Lines::open(completions)?, input, open_line: Vec::new(), interrupted })
    }

    pub(super) fn is_interactive(&self) -> bool {
        self.lines.is_terminal()
    }

    /// Whether Ctrl-C has been pressed since the command was read.
    fn is_interrupted(&self) -> bool {
        self.interrupted.load(Ordering::Relaxed)
    }

    /// `None` at the end of standard input.
    pub(super) fn command(&mut self) -> Result<Option<String>, StdioError> {
        loop {
            let line = self.lines.command(PROMPT)?;
            self.interrupted.store(false, Ordering::Relaxed);
            match line {
                Line::Text(text) => return Ok(Some(text)),
                Line::End => return Ok(None),
                Line::Interrupted => {}
            }
        }
    }

    /// From the file if there is one. Otherwise it is typed, or without a terminal there is none.
    fn program_input(&mut self) -> Result<Supply, DebuggerError> {
        if let Some((file, name)) = &self.input {
            let failed =
                |error| um_cli::Error { name: name.clone(), problem: Problem::Read(error) };
            return Ok(self.read_chunk(file).map_err(failed)?);
        }
        if !self.is_interactive() {
            return Ok(Supply::End);
        }
        // The editor draws the whole line, so the program's own prompt has to be the editor's.
        let prompt = printable(&*String::from_utf8_lossy(&std::mem::take(&mut self.open_line)));
        write(b"\r")?;
        Ok(match self.lines.text(&prompt)? {
            Line::Text(text) => Supply::Bytes(format!("{text}\n").into()),
            Line::End => Supply::End,
            Line::Interrupted => Supply::Interrupted,
        })
    }

    fn read_chunk(&self, file: &File) -> io::Result<Supply> {
        while !self.is_interrupted() {
            match poll(&mut [PollFd::new(file, PollFlags::IN)], Some(&POLL_PERIOD)) {
                Ok(0) | Err(rustix::io::Errno::INTR) => continue,
                result => result?,
            };
            let mut bytes = vec![0; CHUNK_BYTES];
            let length = Blocking(file).read(&mut bytes)?;
            bytes.truncate(length);
            return Ok(if length == 0 { Supply::End } else { Supply::Bytes(bytes) });
        }
        Ok(Supply::Interrupted)
    }

    fn show_output(&mut self, bytes: &[u8]) -> Result<(), StdioError> {
        let last_line = bytes.rsplit(|&byte| byte == b'\n').next().unwrap_or_default();
        if last_line.len() < bytes.len() {
            self.open_line.clear();
        }
        self.open_line.extend(last_line);
        self.open_line.truncate(LONGEST_PROMPT);
        write(bytes)
    }

    /// Prints the debugger's own text, on a line of its own.
    fn say(&mut self, text: &str) -> Result<(), StdioError> {
        self.end_line()?;
        write(format!("{text}\n").as_bytes())
    }

    /// Prints why a command was refused.
    pub(super) fn complain(&mut self, text: &str) -> Result<(), StdioError> {
        self.end_line()?;
        let line = format!("error: {text}\n");
        Blocking(io::stderr()).write_all(line.as_bytes()).map_err(StdioError::Report)
    }

    fn end_line(&mut self) -> Result<(), StdioError> {
        if std::mem::take(&mut self.open_line).is_empty() { Ok(()) } else { write(b"\n") }
    }
}

impl Frontend for RefCell<Terminal> {
    fn is_interrupted(&self) -> bool {
        self.borrow().is_interrupted()
    }

    fn program_input(&self) -> Result<Supply, DebuggerError> {
        self.borrow_mut().program_input()
    }

    fn show_output(&self, bytes: &[u8]) -> Result<(), DebuggerError> {
        Ok(self.borrow_mut().show_output(bytes)?)
    }

    fn say(&self, text: &str) -> Result<(), DebuggerError> {
        Ok(self.borrow_mut().say(text)?)
    }
}

fn write(bytes: &[u8]) -> Result<(), StdioError> {
    Blocking(io::stdout()).write_all(bytes).map_err(StdioError::Write)
}
