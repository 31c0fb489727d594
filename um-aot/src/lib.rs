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
//! The modules are the pipeline: `rehearse`, `discover`, `lift`, `optimise`, `emit`, `link`.
#![forbid(unsafe_code)]

mod discover;
mod emit;
mod inspect;
mod ir;
mod lift;
mod link;
mod optimise;
mod options;
mod rehearse;
mod translation;

pub use options::{Identifiers, Mode, Options};
pub use translation::{Error, Progress, Translation, translate};

use options::Numbering;
use translation::Translated;
