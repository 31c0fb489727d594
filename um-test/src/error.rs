//! What keeps the tests from being run. A machine that fails a test is no error.

use std::io;

use um_cli::describe;

/// Why `um-test` could not do what was asked. Every name in it is safe to print.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message describes it")]
pub enum Error {
    #[error(transparent)]
    File(#[from] um_cli::Error),
    #[error(transparent)]
    Image(#[from] um_isa::ReadError),
    #[error("{0}: cannot run: {why}", why = describe(.1))]
    Start(String, io::Error),
    #[error("cannot {0}: {why}", why = describe(.1))]
    System(&'static str, io::Error),
    #[error("{0}: already exists with other contents; give a new name")]
    WouldReplace(String),
    #[error("there is no test named `{0}`; --list gives those of the suite")]
    UnknownTest(String),
    #[error("there is no workload named `{0}`; they are {1}")]
    UnknownWorkload(String, String),
    #[error("{0}: {1}")]
    BadFile(String, String),
    #[error("the command of --versus is empty, or has a quote that is not closed")]
    BadVersus,
    #[error("no test is left to run")]
    NothingToRun,
    #[error("stopped by signal {0}")]
    Interrupted(i32),
}
