//! The system calls on files that `um-snapshot` makes its rules of.

use core::cell::Cell;
use core::ffi::CStr;
use core::mem::ManuallyDrop;

use um_snapshot::files::{self, Files, Open, Status};

use super::{Call, Descriptor, Errno, process_id, syscall};

/// A descriptor that is closed when it is dropped.
pub(crate) struct File(pub(crate) Descriptor);

impl File {
    fn call(&self, call: Call, numbers: [u32; 2]) -> Result<(), Errno> {
        // SAFETY: every caller's call takes a descriptor and numbers, and touches no memory.
        unsafe { syscall(call, [self.0.0, numbers[0], numbers[1]].map(u64::from)) }.map(drop)
    }
}

impl Drop for File {
    fn drop(&mut self) {
        let _ = self.call(Call::Close, [0; 2]);
    }
}

impl files::File for File {
    fn read(&self, buffer: &mut [u8]) -> Result<usize, Errno> {
        self.0.read(Cell::from_mut(buffer).as_slice_of_cells())
    }

    fn write_all(&self, bytes: &[u8]) -> Result<(), Errno> {
        self.0.write_all(bytes)
    }

    fn rewind(&self) -> Result<(), Errno> {
        self.call(Call::Seek, [0; 2])
    }

    fn sync(&self) -> Result<(), Errno> {
        loop {
            match self.call(Call::Sync, [0; 2]) {
                Err(Errno::INTERRUPTED) => {}
                result => return result,
            }
        }
    }

    fn close(self) -> Result<(), Errno> {
        ManuallyDrop::new(self).call(Call::Close, [0; 2])
    }

    fn try_lock(&self) -> Result<(), Errno> {
        const EXCLUSIVE_AT_ONCE: u32 = 6;
        self.call(Call::Lock, [EXCLUSIVE_AT_ONCE, 0])
    }

    fn set_owner(&self, user: Option<u32>, group: Option<u32>) -> Result<(), Errno> {
        const UNCHANGED: u32 = u32::MAX;
        self.call(Call::SetOwner, [user, group].map(|id| id.unwrap_or(UNCHANGED)))
    }

    fn set_mode(&self, mode: u32) -> Result<(), Errno> {
        self.call(Call::SetPermissions, [mode, 0])
    }
}

/// [`Files`] without a C library.
pub(crate) struct Linux;

/// A call that only reads `path`, and whatever `more` points to. A signal does not end it.
fn on_path(call: Call, path: &CStr, more: [u64; 2]) -> Result<u64, Errno> {
    loop {
        // SAFETY: no caller's call writes memory.
        match unsafe { syscall(call, [path.as_ptr() as u64, more[0], more[1]]) } {
            Err(Errno::INTERRUPTED) => {}
            result => return result,
        }
    }
}

/// # Safety
///
/// `file` must be what `call` takes: a descriptor, or the address of a path.
unsafe fn status(call: Call, file: u64) -> Result<Status, Errno> {
    let mut stat = [0_u64; 18];
    // SAFETY: `stat` has the size of the kernel's structure.
    unsafe { syscall(call, [file, &raw mut stat as u64]) }?;
    let [device, inode, links, mode_and_user, group, _, length, ..] = stat;
    let (mode, user, group) = (mode_and_user as u32, (mode_and_user >> 32) as u32, group as u32);
    Ok(Status { device, inode, links, mode, user, group, length })
}

impl Files for Linux {
    type File = File;

    fn open(path: &CStr, how: Open) -> Result<File, Errno> {
        const CLOSE_ON_EXEC_AND_NO_TERMINAL: u64 = 0o2_000_400;
        const WRITE_AND_CREATE: u64 = 0o101;
        const EXCLUSIVE: u64 = 0o200;
        const APPEND: u64 = 0o2000;
        let (flags, mode) = match how {
            Open::Read => (0, 0),
            Open::Append => (WRITE_AND_CREATE | APPEND, 0o666),
            Open::Create(mode) => (WRITE_AND_CREATE | EXCLUSIVE, mode.into()),
        };
        let number = on_path(Call::Open, path, [flags | CLOSE_ON_EXEC_AND_NO_TERMINAL, mode])?;
        Ok(File(Descriptor(number as u32)))
    }

    fn status(path: &CStr) -> Result<Status, Errno> {
        // SAFETY: the call takes a path.
        unsafe { status(Call::Status, path.as_ptr() as u64) }
    }

    fn streams() -> [Result<Status, Errno>; 3] {
        // SAFETY: the call takes a descriptor.
        [0, 1, 2].map(|stream| unsafe { status(Call::DescriptorStatus, stream) })
    }

    fn read_link(path: &CStr, buffer: &mut [u8]) -> Result<usize, Errno> {
        let arguments = [path.as_ptr() as u64, buffer.as_mut_ptr() as u64, buffer.len() as u64];
        // SAFETY: the kernel reads the path, and writes within `buffer`.
        unsafe { syscall(Call::ReadLink, arguments) }.map(|length| length as usize)
    }

    fn link(from: &CStr, to: &CStr) -> Result<(), Errno> {
        on_path(Call::Link, from, [to.as_ptr() as u64, 0]).map(drop)
    }

    fn rename(from: &CStr, to: &CStr) -> Result<(), Errno> {
        on_path(Call::Rename, from, [to.as_ptr() as u64, 0]).map(drop)
    }

    fn remove(path: &CStr) -> Result<(), Errno> {
        on_path(Call::Remove, path, [0; 2]).map(drop)
    }

    fn remove_folder(path: &CStr) -> Result<(), Errno> {
        on_path(Call::RemoveFolder, path, [0; 2]).map(drop)
    }

    fn check_writable(path: &CStr) -> Result<(), Errno> {
        const WRITE: u64 = 2;
        on_path(Call::Access, path, [WRITE, 0]).map(drop)
    }

    fn is_mount_point(path: &CStr) -> bool {
        const CURRENT_FOLDER: u64 = -100_i64 as u64;
        const MOUNT_ROOT: u64 = 0x2000;
        let mut statx = [0_u64; 32];
        let arguments = [CURRENT_FOLDER, path.as_ptr() as u64, 0, 0, &raw mut statx as u64];
        // SAFETY: `statx` has the size of the kernel's structure.
        let _ = unsafe { syscall(Call::ExtendedStatus, arguments) };
        statx[1] & MOUNT_ROOT != 0
    }

    fn process_id() -> u32 {
        process_id() as u32
    }

    fn pause() {
        let time: [u64; 2] = [0, 1_000_000];
        // SAFETY: `time` has the layout of a `timespec`, and the kernel only reads it.
        let _ = unsafe { syscall(Call::Sleep, [&raw const time as u64]) };
    }
}
