//! What can go wrong with a file, in words for the user.

use std::io;

/// A [`Problem`] with a named file or stream. It prints as `name: problem`.
///
/// ```
/// let error = um_cli::Input::new(Some("/".as_ref())).read_text(100).unwrap_err();
/// assert_eq!(error.to_string(), "/: is a folder, not a file");
/// ```
#[derive(Debug, thiserror::Error)]
#[error("{name}: {problem}")]
pub struct Error {
    /// The file or stream, in a form that is safe to print.
    pub name: String,
    /// What went wrong.
    pub problem: Problem,
}

/// Why a file could not be read or written.
#[derive(Debug, thiserror::Error)]
pub enum Problem {
    /// The system refused to open or read it.
    #[error("cannot read: {}", describe(.0))]
    Read(io::Error),
    /// The system refused to create or write it.
    #[error("cannot write: {}", describe(.0))]
    Write(io::Error),
    /// It is a folder.
    #[error("is a folder, not a file")]
    Folder,
    /// It holds more than this many bytes.
    #[error("is larger than the limit of {}", size(*.0))]
    TooLarge(u64),
    /// Binary data was to come from a terminal.
    #[error("is a terminal, and a program cannot be typed in; name a file or use a pipe")]
    BinaryFromTerminal,
    /// Binary data was to go to a terminal.
    #[error("is a terminal, and the output is binary; name a file with -o or use a pipe")]
    BinaryToTerminal,
    /// The output is the same file as the input of this name.
    #[error("the output would overwrite the input ({0}); name another file with -o")]
    OverwritesInput(String),
}

/// The system's words for an error, without its number.
///
/// ```
/// let full = std::io::Error::from_raw_os_error(28);
/// assert_eq!(um_cli::describe(&full), "No space left on device");
/// ```
pub fn describe(error: &io::Error) -> String {
    let text = error.to_string();
    text.split(" (os error").next().unwrap_or(&text).to_owned()
}

fn size(bytes: u64) -> String {
    const MIB: u64 = 1 << 20;
    if bytes >= MIB && bytes.is_multiple_of(MIB) {
        format!("{} MiB", bytes / MIB)
    } else {
        format!("{bytes} bytes")
    }
}
