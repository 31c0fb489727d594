//! From text to a syntax tree: [`lex`] makes [`token`]s, [`parse`] makes the [`ast`], and [`lint`]
//! warns about what is legal but misleading.

pub(crate) mod ast;
pub(crate) mod hint;
pub(crate) mod lex;
pub(crate) mod lint;
pub(crate) mod parse;
pub(crate) mod token;
