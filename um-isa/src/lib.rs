//! Instructions, image files and assembly text of the Universal Machine (UM-32).
//!
//! ```
//! use um_isa::{Image, assemble, disassemble};
//!
//! let image = assemble("const r1, 'A'\nout r1\nhalt")?;
//! assert_eq!(Image::from_bytes(&image.to_bytes())?, image);
//! assert_eq!(assemble(&disassemble(&image))?, image);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
#![forbid(unsafe_code)]

mod assembly;
pub mod debug;
mod disassembly;
#[doc(hidden)]
pub mod editing;
mod flow;
mod image;
mod instruction;
mod jumps;
mod mistake;
mod object;
mod reg_set;
mod slips;
mod spelling;
pub mod tufts;

pub use assembly::{
    Assembled, AssemblyError, Cause, assemble, assemble_source, assemble_with_labels, unescape,
};
pub use disassembly::{Platter, disassemble, disassemble_with_source};
pub use image::{Image, ImageError, ReadError};
pub use instruction::{Immediate, Instruction, Offset, Reg};
pub use mistake::Mistake;
pub use object::Object;
pub use reg_set::RegSet;
