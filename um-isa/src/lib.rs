//! Instructions, image files and assembly text of the Universal Machine (UM-32).

mod instruction;

pub use instruction::{Immediate, Instruction, Offset, Reg};
