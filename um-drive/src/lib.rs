//! Drives and forks native Universal Machines (UM-32).
//!
//! A [`Machine`] runs in a process of its own, and only while it is being sent input. It starts from
//! an executable that `um-aot` has made, or from an image, for which that tool must be installed.
//!
//! ```no_run
//! use std::time::Duration;
//! use um_drive::{Limits, Machine, State};
//!
//! let mut umix = Machine::start("umix.um")?;
//! umix.send(b"guest\n")?;
//! let mut trial = umix.fork()?;
//! let reply = trial.send_within(b"ls\n", Limits::default().timeout(Duration::from_secs(1)))?;
//! assert_eq!(reply.state, State::Waiting);
//! umix.save("game")?;
//! # Ok::<(), um_drive::Error>(())
//! ```
#![forbid(unsafe_code)]

mod link;
mod machine;
mod start;

pub use machine::{Limits, Machine, Reply, State};
pub use start::Options;

/// Why a machine could not do what was asked. A failure of its program is a [`State`], not this.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The system refused something to this process, such as another descriptor.
    #[error(transparent)]
    Io(#[from] std::io::Error),
    /// The machine could not be started, or it refused the request and is as it was.
    #[error("{0}")]
    Refused(String),
    /// Its process has been killed, or has ended in some other way that is no halt or failure.
    #[error("{0}")]
    Lost(String),
}
