//! Tests any implementation of the Universal Machine (UM-32), and says what is wrong with it.
//!
//! This library is the inside of the `um-test` command, and has no stable interface. The command
//! takes charge of its whole process, which adopts and ends whatever a machine leaves running.
//!
//! A `plan` takes tests from the `suite` or from a `folder`, and a `session` runs them, and programs
//! from the generator in `random`. The `oracle` says what each must do, `machine` runs it, and `verdict`
//! compares the two, allowing for the machine's `manners`. For a failure, `diagnose` looks for the cause
//! and `explain` puts it all into words. `class` runs a session for each submission, `timing` measures
//! speed, and `trace` compares a long run step by step.
#![deny(unsafe_code)]

mod advice;
mod class;
mod command;
mod diagnose;
mod error;
mod explain;
mod folder;
mod frame;
mod generated;
mod junit;
mod machine;
mod manners;
mod options;
mod oracle;
mod plan;
#[doc(hidden)]
pub mod random;
mod report;
mod session;
mod suite;
mod table;
mod test;
mod timing;
mod trace;
mod verdict;

#[doc(hidden)]
pub use {command::run, error::Error, options::Options};
