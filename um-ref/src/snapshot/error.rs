//! What can be wrong with a snapshot or its file.

use std::io;
use std::path::{Path, PathBuf};

use um_cli::{describe, printable};
use um_snapshot::Problem;

/// A [`SnapshotProblem`] with a named file. It prints as `name: problem`.
#[derive(Debug, thiserror::Error)]
#[error("{name}: {problem}{}", instead(.rescue))]
#[non_exhaustive]
pub struct SnapshotError {
    /// The file, in a form that is safe to print.
    pub name: String,
    /// What went wrong.
    pub problem: SnapshotProblem,
    /// Where a session has saved the machine instead, which the message then says.
    pub rescue: Option<PathBuf>,
}

fn instead(rescue: &Option<PathBuf>) -> String {
    rescue.iter().map(|path| format!("; saved to {} instead", printable(path))).collect()
}

/// Why a snapshot could not be opened or saved.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message describes it")]
pub enum SnapshotProblem {
    #[error("cannot read: {}", describe(.0))]
    Read(io::Error),
    #[error("cannot save: {}", describe(.0))]
    Write(#[from] io::Error),
    #[error("{}", Problem::NotRegular)]
    NotRegular,
    #[error("{}", Problem::InUse)]
    InUse,
    #[error("{}", Problem::Foreign)]
    Foreign,
    #[error("{}", Problem::Version(*.0))]
    Version(u32),
    #[error("{}", Problem::CutShort)]
    CutShort,
    #[error("{}", Problem::Checksum)]
    Checksum,
    #[error("{}", Problem::Malformed)]
    Malformed,
    #[error("{}", Problem::OutOfMemory)]
    OutOfMemory,
    #[error("{}", Problem::Nameless)]
    Nameless,
}

impl SnapshotProblem {
    pub(super) fn new(problem: Problem) -> SnapshotProblem {
        match problem {
            Problem::Read(errno) => Self::Read(errno.into()),
            Problem::Write(errno) => Self::Write(errno.into()),
            Problem::NotRegular => Self::NotRegular,
            Problem::InUse => Self::InUse,
            Problem::Foreign => Self::Foreign,
            Problem::Version(version) => Self::Version(version),
            Problem::CutShort => Self::CutShort,
            Problem::Checksum => Self::Checksum,
            Problem::Malformed => Self::Malformed,
            Problem::OutOfMemory => Self::OutOfMemory,
            Problem::Nameless => Self::Nameless,
            Problem::MountPoint | Problem::Protected => {
                Self::Write(io::Error::other(problem.reason().to_string()))
            }
        }
    }
}

impl SnapshotError {
    pub(super) fn new(path: &Path, problem: Problem) -> SnapshotError {
        SnapshotError {
            name: printable(path),
            problem: SnapshotProblem::new(problem),
            rescue: None,
        }
    }
}
