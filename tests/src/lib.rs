//! Differential tests, fuzzing and benchmarks of the whole toolchain.
//!
//! The tests use the tools as a user does: a [`Tool`] is a release binary, [`run`] runs one with
//! input and a timeout, and a [`Program`] runs an image on any [`Engine`].
//!
//! ```no_run
//! use um_tests::{Engine, Mode, Program};
//!
//! let program = Program::assemble("in r1\nout r1\nhalt");
//! assert_eq!(program.run(Engine::Native(Mode::Default), b"A").stdout, b"A");
//! ```

pub mod bench;
mod dialogue;
mod fixture;
pub mod fuzz;
mod generated;
mod process;
mod program;
mod protocol;
mod stats;
mod syscalls;
mod terminal;
mod tools;

pub use dialogue::with_pipes;
pub use fixture::{Fixture, Identifiers};
pub use generated::{Generated, booted};
pub use process::{Behaviour, Finished, HANG, RunError, Running, run, try_run};
pub use program::{Engine, Mode, Program, limited};
pub use protocol::{LanguageClient, Server};
pub use stats::{Stats, observe};
pub use syscalls::{Instead, NEW_TASKS, RENAMES, intercept};
pub use terminal::Terminal;
pub use tools::{CACHE_HOME, Tool, workspace_root};
