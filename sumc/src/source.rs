//! Source text: [`um_cli::text`] decodes it, within this compiler's limit.

use um_cli::text;
pub(crate) use um_cli::text::{Position, Span};

use crate::error::Error;
use crate::limits::MAX_SOURCE_BYTES;

/// The text of a program, and the name by which diagnostics call it.
#[derive(Clone, Debug)]
pub struct Source(text::Source);

impl Source {
    /// Decodes the contents of a file: UTF-8 or UTF-16, with or without a byte-order mark, or else
    /// Windows-1252. Lines may end in LF, CRLF or CR.
    ///
    /// # Errors
    ///
    /// When the contents are not text, or are longer than [`MAX_SOURCE_BYTES`].
    pub fn decode(name: impl Into<String>, bytes: &[u8]) -> Result<Source, Error> {
        let name = name.into();
        if bytes.len() > MAX_SOURCE_BYTES {
            return Err(Error::SourceTooLarge { name });
        }
        match text::Source::decode(&name, bytes) {
            Ok(source) => Ok(Source(source)),
            Err(error) => Err(Error::NotText { name, looks_like: error.looks_like }),
        }
    }

    pub(crate) fn decoded(&self) -> &text::Source {
        &self.0
    }

    pub(crate) fn name(&self) -> &str {
        self.0.name()
    }

    pub(crate) fn text(&self) -> &str {
        self.0.text()
    }

    pub(crate) fn position(&self, span: Span) -> Position {
        self.0.position(span)
    }
}
