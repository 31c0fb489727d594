//! A plain reference interpreter for the Universal Machine (UM-32).
//!
//! [`Machine`] follows the specification operator by operator, and fails wherever that says "may
//! Fail". It is the oracle that translated programs are compared with.
//!
//! ```
//! let image = um_isa::assemble("in r1\nout r1\ndiv r1, r1, r0")?;
//! let outcome = um_ref::run(&image, b"A", 1000);
//! assert_eq!(outcome.output, b"A");
//! let um_ref::End::Failed(failure) = outcome.end else { panic!() };
//! assert_eq!(failure.to_string(), "machine failure at offset 2: division by zero");
//! # Ok::<(), um_isa::AssemblyError>(())
//! ```
#![forbid(unsafe_code)]

mod arrays;
mod debugger;
mod failure;
mod machine;
mod profile;
mod report;
mod scripted;
mod session;
mod signals;
mod snapshot;
mod source;
mod stdio;
mod trace;

#[doc(hidden)]
pub use debugger::remote;
pub use debugger::{DebuggerError, debug, debug_image};
pub use failure::{Cause, Failure};
pub use machine::{Console, End, Machine};
pub use report::Report;
pub use scripted::{Outcome, Script, run};
pub use session::{Ending, Session};
pub use snapshot::{SaveFile, Snapshot, SnapshotError, SnapshotProblem};
pub use stdio::{StdioError, Transcript};
