//! The process's dealings with Linux. Each module uses only those before it in this order: `sys`,
//! `link`, `message`, `stats`, `stop`, `console`, `output`, `input`, `failure`, `signals`, `arguments`.
//!
//! Their statics are what a signal handler needs, or the end of the process, which may come in one.

pub(crate) mod arguments;
pub(crate) mod console;
pub(crate) mod failure;
pub(crate) mod input;
pub(crate) mod link;
pub(crate) mod message;
pub(crate) mod output;
pub(crate) mod signals;
pub(crate) mod stats;
pub(crate) mod stop;
pub(crate) mod sys;
