//! Runs an executable straight from memory, so that nothing is left on disk.

use std::convert::Infallible;
use std::fs::File;
use std::io::{self, Write};
use std::os::fd::AsRawFd;
use std::os::unix::process::CommandExt;
use std::process::Command;

use rustix::fs::{MemfdFlags, memfd_create};

/// Replaces this process with `executable`, which thereby gets its console, signals and status.
pub(crate) fn launch(executable: &[u8]) -> io::Result<Infallible> {
    let mut file = File::from(memfd_create("um-program", MemfdFlags::CLOEXEC)?);
    file.write_all(executable)?;
    Err(Command::new(format!("/proc/self/fd/{}", file.as_raw_fd())).arg0("um-program").exec())
}
