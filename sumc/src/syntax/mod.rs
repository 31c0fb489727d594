//! From text to a syntax tree: [`lex`] makes [`token`]s, [`contextual`] settles those that depend
//! on the program's own names, and [`parse`] makes the [`ast`].
//!
//! [`lint`] warns about what is legal but misleading, with [`precedence`]. For an error, [`habits`]
//! and [`guess`] suggest what was meant.

pub(crate) mod ast;
pub(crate) mod contextual;
mod guess;
pub(crate) mod habits;
mod lex;
pub(crate) mod lint;
pub(crate) mod parse;
mod precedence;
pub(crate) mod token;
