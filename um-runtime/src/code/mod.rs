//! Array 0 and what runs it: the interpreter, and the choice of native code that is right for it.

pub(crate) mod activation;
mod backtrace;
pub(crate) mod interpreter;
pub(crate) mod machine;
pub(crate) mod matching;
mod platters;
pub(crate) mod program;
mod sources;
mod steps;
#[cfg(test)]
mod tests;
mod watches;
