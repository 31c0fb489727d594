//! The ways of running a workload that a benchmark compares.

use std::fmt;

use crate::Mode;

/// Something to time.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Contender {
    /// An executable from `um-aot`.
    Native(Mode),
    /// `um-aot --run` with an empty cache.
    FirstRun,
    /// `um-aot --run` with what one run has left in the cache.
    SecondRun,
    /// The workload's counterpart in C, if it has one, compiled by `gcc -O2`, if that is installed.
    C,
    /// `um-ref`.
    Oracle,
    /// A shell command. It gets the image's path in place of `{}`, or else as its last argument.
    Peer(String),
}

impl fmt::Display for Contender {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Native(mode) => f.write_str(&[&["um-aot"], mode.options()].concat().join(" ")),
            Self::FirstRun => f.write_str("um-aot --run, first"),
            Self::SecondRun => f.write_str("um-aot --run, second"),
            Self::C => f.write_str("gcc -O2"),
            Self::Oracle => f.write_str("um-ref"),
            Self::Peer(command) => f.write_str(command),
        }
    }
}
