//! The system calls, for a program that has `std`.

use core::ffi::CStr;
use std::io::{self, Seek, Write};
use std::os::fd::OwnedFd;
use std::time::Duration;
use std::{fs, process, thread};

use rustix::fs::{
    self as call, Access, AtFlags, FlockOperation, Mode, OFlags, Stat, StatxAttributes, StatxFlags,
};

use super::{File, Files, Open, Status};
use crate::Errno;

/// [`Files`] through `std`.
#[derive(Debug)]
pub struct Disk;

impl From<rustix::io::Errno> for Errno {
    fn from(errno: rustix::io::Errno) -> Errno {
        Errno(errno.raw_os_error() as u32)
    }
}

#[allow(clippy::unnecessary_cast, reason = "the types depend on the processor")]
fn status_of(stat: rustix::io::Result<Stat>) -> Result<Status, Errno> {
    let stat = stat?;
    Ok(Status {
        device: stat.st_dev as u64,
        inode: stat.st_ino as u64,
        links: stat.st_nlink as u64,
        mode: stat.st_mode,
        user: stat.st_uid,
        group: stat.st_gid,
        length: stat.st_size as u64,
    })
}

impl File for fs::File {
    fn read(&self, buffer: &mut [u8]) -> Result<usize, Errno> {
        Ok(rustix::io::read(self, buffer)?)
    }

    fn write_all(&self, bytes: &[u8]) -> Result<(), Errno> {
        Ok(Write::write_all(&mut &*self, bytes)?)
    }

    fn rewind(&self) -> Result<(), Errno> {
        Ok(Seek::rewind(&mut &*self)?)
    }

    fn sync(&self) -> Result<(), Errno> {
        Ok(self.sync_all()?)
    }

    fn close(self) -> Result<(), Errno> {
        nix::unistd::close(OwnedFd::from(self)).map_err(|errno| Errno(errno as u32))
    }

    fn try_lock(&self) -> Result<(), Errno> {
        Ok(call::flock(self, FlockOperation::NonBlockingLockExclusive)?)
    }

    fn set_owner(&self, user: Option<u32>, group: Option<u32>) -> Result<(), Errno> {
        Ok(std::os::unix::fs::fchown(self, user, group)?)
    }

    fn set_mode(&self, mode: u32) -> Result<(), Errno> {
        Ok(call::fchmod(self, Mode::from_raw_mode(mode))?)
    }
}

impl Files for Disk {
    type File = fs::File;

    fn open(path: &CStr, how: Open) -> Result<fs::File, Errno> {
        let (flags, mode) = match how {
            Open::Read => (OFlags::RDONLY, 0),
            Open::Append => (OFlags::WRONLY | OFlags::CREATE | OFlags::APPEND, 0o666),
            Open::Create(mode) => (OFlags::WRONLY | OFlags::CREATE | OFlags::EXCL, mode),
        };
        let flags = flags | OFlags::CLOEXEC | OFlags::NOCTTY;
        Ok(call::open(path, flags, Mode::from_raw_mode(mode))?.into())
    }

    fn status(path: &CStr) -> Result<Status, Errno> {
        status_of(call::stat(path))
    }

    fn streams() -> [Result<Status, Errno>; 3] {
        [call::fstat(io::stdin()), call::fstat(io::stdout()), call::fstat(io::stderr())]
            .map(status_of)
    }

    fn read_link(path: &CStr, buffer: &mut [u8]) -> Result<usize, Errno> {
        Ok(call::readlinkat_raw(call::CWD, path, buffer)?)
    }

    fn link(from: &CStr, to: &CStr) -> Result<(), Errno> {
        Ok(call::link(from, to)?)
    }

    fn rename(from: &CStr, to: &CStr) -> Result<(), Errno> {
        Ok(call::rename(from, to)?)
    }

    fn remove(path: &CStr) -> Result<(), Errno> {
        Ok(call::unlink(path)?)
    }

    fn remove_folder(path: &CStr) -> Result<(), Errno> {
        Ok(call::rmdir(path)?)
    }

    fn check_writable(path: &CStr) -> Result<(), Errno> {
        Ok(call::access(path, Access::WRITE_OK)?)
    }

    fn is_mount_point(path: &CStr) -> bool {
        call::statx(call::CWD, path, AtFlags::empty(), StatxFlags::empty())
            .is_ok_and(|file| file.stx_attributes.contains(StatxAttributes::MOUNT_ROOT))
    }

    fn process_id() -> u32 {
        process::id()
    }

    fn pause() {
        thread::sleep(Duration::from_millis(1));
    }
}
