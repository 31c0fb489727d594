//! Timing programs as executables, under `um-aot --run` and `um-ref`, and under other implementations.
//!
//! A [`Benchmark`] takes a [`Workload`] to a [`Report`], and a [`table`] shows the reports. A
//! [`Comparison`] times one [`Setting`] of `um-aot` against others, for [`comparison_tables`].

mod compare;
mod contender;
mod findings;
mod list;
mod measure;
mod ratios;
mod report;
mod setting;
mod snapshot;
mod typing;
mod workload;

pub use compare::Comparison;
pub use contender::Contender;
pub use findings::{Finding, comparison_tables};
pub use measure::Benchmark;
pub use report::{Report, against_c, table};
pub use setting::Setting;
pub use snapshot::SNAPSHOT_HEADINGS;
pub use typing::typing_table;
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
    /// Something else failed: the workload, setting or file that it was for, and the reason.
    #[error("{0}: {1}")]
    Step(String, String),
}
