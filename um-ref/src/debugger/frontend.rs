//! What the debugger needs of whoever uses it: a terminal, or an editor.

use super::DebuggerError;

/// The answer to a program that wants input.
pub enum Supply {
    /// The next part of it.
    Bytes(Vec<u8>),
    /// There is no more.
    End,
    /// There is none yet, and the program is to stop.
    Interrupted,
}

/// The user's side of a debugging session.
pub trait Frontend {
    /// Whether the user wants the command at hand to stop.
    fn is_interrupted(&self) -> bool;

    /// More input, as the program has read all that it was given.
    fn program_input(&self) -> Result<Supply, DebuggerError>;

    /// Shows what the program has written.
    fn show_output(&self, bytes: &[u8]) -> Result<(), DebuggerError>;

    /// Shows the debugger's own text, on a line of its own.
    fn say(&self, text: &str) -> Result<(), DebuggerError>;
}
