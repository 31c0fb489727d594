//! From postfix code to UM assembly text.
//!
//! [`translate`] arranges the program, and [`steps`] walks each body. That keeps the stack of
//! [`operands`] in registers, asks [`layout`] where a variable lives, builds the operators that the
//! machine lacks in [`operations`], calls the [`runtime`] for the larger jobs, and writes
//! [`assembly`] with its [`labels`].
//!
//! The code never amends an instruction, never loads another array as the program, and takes
//! every array identifier from an Allocation.

mod assembly;
mod labels;
mod layout;
mod operands;
mod operations;
mod runtime;
mod steps;
pub(crate) mod translate;
