//! Errors and warnings about a place in the source.

use std::fmt;

use um_cli::text;
pub(crate) use um_cli::text::{Advice, Problem, Severity, abridge};

/// An error or a warning. It displays in the manner of rustc: the cause, `file:line:column`, the
/// source line, and any hints.
#[derive(Clone, Debug)]
pub struct Diagnostic(text::Diagnostic);

impl Diagnostic {
    pub(crate) fn new(severity: Severity, problem: Problem, source: &text::Source) -> Diagnostic {
        Diagnostic(text::Diagnostic::new(severity, problem, source))
    }

    /// The cause, on one line.
    pub fn message(&self) -> &str {
        self.0.message()
    }

    /// The line, counted from 1.
    pub fn line(&self) -> usize {
        self.0.line()
    }

    /// The column in characters, counted from 1.
    pub fn column(&self) -> usize {
        self.0.column()
    }

    /// The displayed text, coloured with ANSI escape sequences.
    pub fn coloured(&self) -> String {
        self.0.coloured()
    }

    /// The same, in the form that the assembler's have too.
    #[doc(hidden)]
    pub fn shared(&self) -> &text::Diagnostic {
        &self.0
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
