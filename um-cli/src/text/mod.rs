//! Source text for the compiler and the assembler: decoding it, naming places in it, and showing
//! what is wrong at a place.
//!
//! ```
//! use um_cli::text::{Diagnostic, Problem, Severity, Source, Span};
//!
//! let source = Source::decode("a.uma", b"halt\r\nstop")?;
//! let problem = Problem::new(Span::new(5..9), "unknown instruction").hint("write `halt`");
//! let diagnostic = Diagnostic::new(Severity::Error, problem, &source);
//! assert!(diagnostic.to_string().contains("a.uma:2:1"));
//! # Ok::<(), um_cli::text::DecodeError>(())
//! ```

mod diagnostic;
mod options;
#[doc(hidden)]
pub mod outline;
mod place;
mod source;
mod spelling;

pub use diagnostic::{Advice, Diagnostic, Problem, Severity, abridge};
pub use options::{Checking, MessageFormat};
pub use place::{Position, Span};
pub use source::{DecodeError, Source, with_plain_line_ends};
pub use spelling::nearest;
