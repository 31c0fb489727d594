//! The snapshot format, and the rules for the files of a game, as every engine uses them.
//!
//! This crate is private to the toolchain, and may change in any release. Programs open and save
//! snapshots through `um-ref`.
//!
//! Without its feature `std` it needs neither `std` nor an allocator, so it is part of every
//! executable. An engine supplies its machine as a [`format::Machine`], and its system calls as
//! [`files::Files`].
#![doc(hidden)]
#![no_std]
#![forbid(unsafe_code)]

#[cfg(feature = "std")]
extern crate std;

mod errno;
pub mod files;
pub mod format;
mod problem;

pub use errno::Errno;
pub use problem::{Printable, Problem};

/// This crate's folder, from which the runtime's build script compiles it again.
pub const FOLDER: &str = env!("CARGO_MANIFEST_DIR");
