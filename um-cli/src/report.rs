//! Errors and warnings on standard error, as `tool: message`.

use std::ffi::OsStr;
use std::fmt::Display;
use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::process::ExitCode;

use anstream::{AutoStream, ColorChoice};
use anstyle::{AnsiColor, Style};

use crate::Blocking;

/// The exit status for a tool's result: its own, or 1 after printing the error.
///
/// ```
/// use std::process::ExitCode;
///
/// assert_eq!(um_cli::finish("um-asm", Err("no sand")), ExitCode::FAILURE);
/// ```
pub fn finish(tool: &str, result: Result<ExitCode, impl Display>) -> ExitCode {
    result.unwrap_or_else(|error| {
        say(AnsiColor::Red, &format!("{tool}:"), error);
        ExitCode::FAILURE
    })
}

/// Prints `tool: warning: message`.
///
/// ```
/// um_cli::warn("um-ref", "this looks like text");
/// ```
pub fn warn(tool: &str, message: impl Display) {
    say(AnsiColor::Yellow, &format!("{tool}: warning:"), message);
}

/// Whether to colour standard error: it is a terminal, and `NO_COLOR` and its kin allow it.
///
/// ```
/// let bold = if um_cli::stderr_has_colour() { "\x1b[1m" } else { "" };
/// eprintln!("{bold}");
/// ```
pub fn stderr_has_colour() -> bool {
    AutoStream::choice(&io::stderr()) != ColorChoice::Never
}

/// A name or piece of input with escapes for whatever could upset a terminal.
///
/// ```
/// assert_eq!(um_cli::printable("caf\u{e9}\x1b[2J\n.um"), "caf\u{e9}\\u{1b}[2J\\n.um");
/// ```
pub fn printable(name: impl AsRef<OsStr>) -> String {
    um_snapshot::Printable(name.as_ref().as_bytes()).to_string()
}

fn say(colour: AnsiColor, heading: &str, message: impl Display) {
    let style = if stderr_has_colour() { colour.on_default().bold() } else { Style::new() };
    let line = format!("{style}{heading}{style:#} {message}\n");
    // There is nowhere left to report a failure of standard error.
    let _ = Blocking(io::stderr()).write_all(line.as_bytes());
}
