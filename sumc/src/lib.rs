//! A compiler from the S-UM language to the Universal Machine (UM-32).
//!
//! ```
//! use sumc::{Compiler, Source};
//!
//! let source = Source::decode("square.sum", b"scannum n  printnum n * n")?;
//! let program = Compiler::new(&source).compile()?;
//!
//! let mut output = Vec::new();
//! program.run(&b"12"[..], &mut output, None)?;
//! assert_eq!(output, b"144");
//!
//! let file = program.image()?.to_bytes();
//! assert!(file.len() < 1024);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
#![forbid(unsafe_code)]

// The pipeline, in order. `compiler` drives it.
mod source;

mod syntax;

mod semantics;

mod postfix;

mod flow;

mod optimise;

mod codegen;

// What the passes share.
mod compiler;
mod diagnostic;
mod error;
mod format;
mod graph;
mod limits;
mod listing;
mod operator;
mod suggestion;

pub use compiler::{Compiler, Program, Stage};
pub use diagnostic::Diagnostic;
pub use error::{Error, RunError, RunReport};
pub use limits::MAX_SOURCE_BYTES;
pub use source::Source;
#[doc(hidden)]
pub use syntax::habits::keywords;
