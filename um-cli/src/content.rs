//! The kinds of content that reading and writing treat differently.

/// What a file holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    /// Text, which may go to a terminal.
    Text,
    /// Data that never goes to a terminal.
    Binary,
    /// Binary data that gets permission to run.
    Executable,
}
