//! `um-ref --debug`: a debugger with gdb's words, which also runs backwards.
//!
//! The [`terminal`] reads a line, and [`commands`] carries it out. Those that run the program set a
//! [`goal`], and [`motion`] moves through the [`history`] until that is met or one of the
//! [`breakpoints`] is hit. The instructions themselves are run by the ordinary [`Machine`]. An
//! editor takes the terminal's place as the [`frontend`], and works through [`remote`].

mod breakpoints;
mod commands;
mod editor;
mod expression;
mod frontend;
mod goal;
mod history;
mod motion;
#[doc(hidden)]
pub mod remote;
mod script;
mod symbols;
mod terminal;
mod terminal_guard;
mod watch;

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::path::Path;

use breakpoints::Breakpoints;
use commands::{Displays, Examination};
use editor::Completions;
use expression::Printed;
use frontend::Frontend;
use history::{History, Limits};
use motion::{Journey, Stop};
use symbols::Symbols;
use terminal::Terminal;
use um_isa::debug::{DebugInfo, FileId};

use crate::{Machine, StdioError};

/// Why the debugger could not go on. A failure of the machine is not such a reason.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum DebuggerError {
    /// A standard stream is unusable.
    #[error(transparent)]
    Stdio(#[from] StdioError),
    /// The program's input cannot be read.
    #[error(transparent)]
    Input(#[from] um_cli::Error),
    /// There was no memory for an earlier state of the machine.
    #[error("out of memory while going back")]
    OutOfMemory,
}

struct Debugger<'a> {
    symbols: &'a Symbols<'a>,
    history: History,
    breakpoints: Breakpoints<'a>,
    terminal: &'a dyn Frontend,
    /// The frame that commands look at, counting from the innermost.
    selected: usize,
    /// The line from which a bare `list` goes on.
    listed: Option<(FileId, u32)>,
    /// The values that `print` has numbered.
    printed: Vec<Printed>,
    displays: Displays,
    /// The last `x`, from which a bare one goes on.
    examined: Examination,
    /// Why the program stopped, after a command that ran it, and what was said of watchpoints.
    last_stop: Option<(Stop, String)>,
    /// The run forwards that was last interrupted.
    unfinished: Option<Journey>,
    /// A note on an expression of the command at hand, which S-UM would group otherwise.
    regrouping: RefCell<Option<String>>,
    /// The file that the program reads.
    input: Option<&'a Path>,
    /// The file that the program came from.
    image: Option<&'a Path>,
}

/// Debugs `machine` with commands from standard input, until `quit` or their end.
///
/// The program reads `read_ahead` and then the file `input`. Without a file it reads the terminal,
/// if standard input is one. Call this once: it takes over the process's handling of SIGINT,
/// and on a terminal that of the other signals that end a process.
pub fn debug(
    machine: Machine,
    info: Option<&DebugInfo>,
    read_ahead: &[u8],
    input: Option<&Path>,
) -> Result<(), DebuggerError> {
    debug_image(None, machine, info, read_ahead, input)
}

/// As [`debug`], for a program from the file `image`, which `save` then refuses to replace.
#[doc(hidden)]
pub fn debug_image(
    image: Option<&Path>,
    machine: Machine,
    info: Option<&DebugInfo>,
    read_ahead: &[u8],
    input: Option<&Path>,
) -> Result<(), DebuggerError> {
    let nothing = DebugInfo::default();
    let symbols = Symbols::new(info.unwrap_or(&nothing));
    let terminal = RefCell::new(Terminal::open(input, completions(&symbols))?);
    let mut debugger = Debugger { input, image, ..Debugger::new(machine, &symbols, &terminal) };
    debugger.history.tape.supply(read_ahead);
    debugger.command_loop(&terminal)
}

impl<'a> Debugger<'a> {
    fn new(machine: Machine, symbols: &'a Symbols<'a>, terminal: &'a dyn Frontend) -> Self {
        Debugger {
            symbols,
            terminal,
            history: History::new(machine, Limits::default()),
            breakpoints: Breakpoints::default(),
            selected: 0,
            listed: None,
            printed: Vec::new(),
            displays: Displays::default(),
            examined: Examination::default(),
            last_stop: None,
            unfinished: None,
            regrouping: RefCell::default(),
            input: None,
            image: None,
        }
    }
}

fn completions(symbols: &Symbols) -> Completions {
    let info = symbols.info;
    let variables = info.variables().iter().map(|variable| variable.name());
    let names = symbols.code_names().chain(variables).chain(["$pc", "$steps"]).map(String::from);
    let files = info.files().map(|file| format!("{}:", info.file_name(file)));
    let registers = um_isa::Reg::ALL.map(|register| register.to_string());
    let names: BTreeSet<String> = names.chain(files).chain(registers).collect();
    Completions {
        keywords_after: commands::keywords_after,
        names: names.into_iter().collect(),
        is_off: false,
    }
}
