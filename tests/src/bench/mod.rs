//! Timing programs as executables, under `um-aot --run` and `um-ref`, and under other implementations.
//!
//! A [`Benchmark`] takes a [`Workload`] to a [`Report`], and a [`table`] shows the reports.

mod contender;
mod measure;
mod report;
mod snapshot;
mod workload;

pub use contender::Contender;
pub use measure::Benchmark;
pub use report::{Report, against_c, table};
pub use snapshot::SNAPSHOT_HEADINGS;
pub use workload::Workload;

/// Why a workload could not be timed.
#[derive(Debug, thiserror::Error)]
pub enum BenchError {
    /// A file could not be read.
    #[error(transparent)]
    File(#[from] um_cli::Error),
    /// A file does not hold an image.
    #[error(transparent)]
    Image(#[from] um_isa::ReadError),
    /// A step failed: the workload or file that it was for, and the reason.
    #[error("{0}: {1}")]
    Step(String, String),
}
