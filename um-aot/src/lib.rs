//! A static recompiler from the Universal Machine (UM-32) to x86-64 Linux.
//!
//! ```
//! let image = um_isa::assemble("const r1, 'A'\nout r1\nhalt")?;
//! let translation = um_aot::translate(&image, um_aot::Options::default(), |_| {})?;
//! assert!(translation.executable()?.starts_with(b"\x7fELF"));
//! assert!(translation.ir().to_string().contains("output 65"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The pipeline is `rehearse`, `discover`, `select`, `lift`, `optimise`, `emit` and `link`.
//! `translation` drives it for an executable, and `incremental` for a program that is running.
#![deny(unsafe_code)]

// The stages, in order.
mod rehearse;

mod discover;

mod select;

mod lift;

mod optimise;

mod emit;

mod link;

// What drives them.
mod compile;
mod incremental;
mod run;
mod translation;

// What shows their results.
mod inspect;

// What they share.
mod error;
mod graph;
mod identifiers;
mod ir;
mod options;
mod profile;
mod ranges;
mod registers;
mod tuning;
mod workers;

pub use error::Error;
pub use options::{Identifiers, Mode, Options};
pub use run::{RunAllocator, RunOptions, cached_executable, run};
pub use translation::{Progress, Translation, translate};
#[doc(hidden)]
pub use tuning::TuningError;

use compile::Translated;
use options::{CodegenOptions, Numbering};
