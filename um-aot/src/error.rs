//! The one error of this crate.

use std::fmt::Display;

/// A fault in this crate. No program is ever refused.
#[derive(Debug, thiserror::Error)]
#[error("internal error: {0}")]
pub struct Error(String);

impl Error {
    pub(crate) fn new(cause: impl Display) -> Error {
        Error(cause.to_string())
    }
}
