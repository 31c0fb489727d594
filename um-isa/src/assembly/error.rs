//! What can be wrong with assembly text.

use um_cli::text::Span;

use crate::{Image, Immediate, Reg};

/// A [`Cause`] and its place.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line}: {cause}")]
pub struct AssemblyError {
    /// The line, counted from 1.
    pub line: usize,
    /// What is wrong there.
    pub cause: Cause,
}

/// Why a line does not assemble. Quoted text is shortened, and safe to print.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Cause {
    /// The first thing was needed, and the second was found.
    #[error("expected {0}, found {1}")]
    Expected(&'static str, String),
    /// No instruction or directive has this name.
    #[error("unknown instruction or directive {0}")]
    UnknownStatement(String),
    /// No label or constant has this name.
    #[error("{0} is not defined")]
    Undefined(String),
    /// A directive that decides the layout uses a name from a later line.
    #[error("{0} must be defined before this line")]
    NotYetDefined(String),
    /// The name is in use.
    #[error("{0} is already defined")]
    Redefined(String),
    /// The name has a meaning of its own.
    #[error("{0} cannot name a label or constant")]
    Reserved(String),
    /// A number is malformed or too large.
    #[error("{0} is not a number of at most 32 bits")]
    BadNumber(String),
    /// A value does not fit an Orthography instruction.
    #[error(
        "{0} is above {max}, the most that `const` holds; `set` takes any value",
        max = Immediate::MAX
    )]
    TooWide(u32),
    /// A backslash starts no known escape.
    #[error(r#"unknown escape; use \n, \r, \t, \0, \\, \', \" or \x with two digits"#)]
    BadEscape,
    /// A quotation is open at the end of the line.
    #[error("the closing quote is missing")]
    Unterminated,
    /// A character literal holds more or less than one byte.
    #[error("a character must be exactly one byte")]
    BadCharacter,
    /// A pseudo-instruction was given a register that it overwrites.
    #[error("pseudo-instructions overwrite r6 and r7, so {0} cannot be an operand")]
    Scratch(Reg),
    /// The image would pass its size limit.
    #[error("the image passes the limit of {} MiB", Image::MAX_BYTES >> 20)]
    TooLarge,
    /// The text makes no platters.
    #[error("there is nothing to assemble")]
    Empty,
}

/// A [`Cause`], and the part of the text that is to blame.
pub(super) struct Fault {
    pub(super) line: usize,
    pub(super) span: Span,
    pub(super) cause: Cause,
}

/// A piece of the source, fit for a message.
pub(crate) fn quote(text: &str) -> String {
    const MAX_CHARACTERS: usize = 40;
    let start: String = text.chars().take(MAX_CHARACTERS).collect();
    let ellipsis = if start.len() < text.len() { "..." } else { "" };
    format!("`{}{ellipsis}`", um_cli::printable(start))
}
