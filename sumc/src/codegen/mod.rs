//! From postfix code to UM assembly text.
//!
//! [`translate`] walks the steps. It keeps the stack of [`operands`] in registers, asks [`layout`]
//! where a variable lives, builds the operators that the machine lacks in [`operations`], calls
//! the [`runtime`] for the larger jobs, and writes through [`assembly`].
//!
//! The code never amends an instruction, never loads another array as the program, and takes
//! every array identifier from an Allocation.

mod assembly;
mod layout;
mod operands;
mod operations;
mod runtime;
pub(crate) mod translate;
