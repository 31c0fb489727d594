//! The files of a game: its snapshot, the backups of that, its script and its record.
//!
//! Names are bytes, as Linux has them.

mod backup;
#[cfg(feature = "std")]
mod disk;
mod path;
pub mod replace;
mod save_file;
#[cfg(all(test, feature = "std"))]
mod tests;
mod transcript;

use core::ffi::CStr;

pub use backup::Kept;
#[cfg(feature = "std")]
pub use disk::Disk;
pub use path::Path;
pub use save_file::{Ancestor, Lineage, SaveFile};
pub use transcript::{Record, RecordError, read_script};

use crate::Errno;

/// How to open a file.
#[derive(Clone, Copy)]
pub enum Open {
    /// For reading.
    Read,
    /// For writing at its end. It is created if need be.
    Append,
    /// For writing, with these permissions less the umask. It must not exist.
    Create(u32),
}

/// What `stat` tells of a file.
#[derive(Clone, Copy)]
#[allow(missing_docs, reason = "the names say it")]
pub struct Status {
    pub device: u64,
    pub inode: u64,
    pub links: u64,
    pub mode: u32,
    pub user: u32,
    pub group: u32,
    pub length: u64,
}

impl Status {
    fn is_regular(&self) -> bool {
        self.mode & 0o170_000 == 0o100_000
    }

    fn is_same_file(&self, other: &Status) -> bool {
        (self.device, self.inode) == (other.device, other.inode)
    }
}

/// An open file, which is closed when it is dropped. Each method is the system call that it names.
pub trait File {
    /// `read`.
    fn read(&self, buffer: &mut [u8]) -> Result<usize, Errno>;
    /// `write`, until all is written.
    fn write_all(&self, bytes: &[u8]) -> Result<(), Errno>;
    /// `lseek` to the start.
    fn rewind(&self) -> Result<(), Errno>;
    /// `fsync`.
    fn sync(&self) -> Result<(), Errno>;
    /// `close`. A network file system may report a full disk only now.
    fn close(self) -> Result<(), Errno>;
    /// `flock`, exclusive and without waiting.
    fn try_lock(&self) -> Result<(), Errno>;
    /// `fchown`.
    fn set_owner(&self, user: Option<u32>, group: Option<u32>) -> Result<(), Errno>;
    /// `fchmod`.
    fn set_mode(&self, mode: u32) -> Result<(), Errno>;

    /// Reads until the buffer is full or the file ends, and returns the count.
    fn fill(&self, buffer: &mut [u8]) -> Result<usize, Errno> {
        let mut length = 0;
        while length < buffer.len() {
            match self.read(&mut buffer[length..]) {
                Ok(0) => break,
                Ok(count) => length += count,
                Err(Errno::INTERRUPTED) => {}
                Err(errno) => return Err(errno),
            }
        }
        Ok(length)
    }
}

/// The system calls that the rules are made of. They decide nothing.
pub trait Files {
    /// What `open` gives.
    type File: File;
    /// `open`.
    fn open(path: &CStr, how: Open) -> Result<Self::File, Errno>;
    /// `stat`.
    fn status(path: &CStr) -> Result<Status, Errno>;
    /// `fstat` of standard input, output and error.
    fn streams() -> [Result<Status, Errno>; 3];
    /// `readlink`.
    fn read_link(path: &CStr, buffer: &mut [u8]) -> Result<usize, Errno>;
    /// `link`.
    fn link(from: &CStr, to: &CStr) -> Result<(), Errno>;
    /// `rename`, without flags, which some file systems accept and ignore.
    fn rename(from: &CStr, to: &CStr) -> Result<(), Errno>;
    /// `unlink`.
    fn remove(path: &CStr) -> Result<(), Errno>;
    /// `rmdir`.
    fn remove_folder(path: &CStr) -> Result<(), Errno>;
    /// `access`, for writing.
    fn check_writable(path: &CStr) -> Result<(), Errno>;
    /// Whether `statx` says that something is mounted there, as it can from Linux 5.8 on.
    fn is_mount_point(path: &CStr) -> bool;
    /// `getpid`.
    fn process_id() -> u32;
    /// `nanosleep` for a millisecond.
    fn pause();
}
