//! Replacing a regular file in one step, by renaming a finished neighbour over it.

use core::ffi::CStr;

use super::{File, Files, Open, Path, Status};
use crate::{Errno, Problem};

pub(super) const PRIVATE: Open = Open::Create(0o600);

/// Refuses a regular file that no other could be renamed over. The path is not a symbolic link.
pub fn check<F: Files>(path: &CStr) -> Result<(), Problem> {
    if F::is_mount_point(path) {
        return Err(Problem::MountPoint);
    }
    // This is a dry run: it checks whether the file may lose its name, which another user's in a
    // sticky folder may not, before it finds that the file is no folder.
    match F::remove_folder(path) {
        Err(Errno::NOT_PERMITTED) => Err(Problem::Protected),
        _ => Ok(()),
    }
}

/// Makes `path` the place that `name` leads to, unless the file there must not or cannot be replaced.
/// The standard streams must not, nor the files `in_use`, under whatever name.
pub(super) fn locate<F: Files>(
    name: &[u8],
    in_use: &[Option<&[u8]>],
    path: &mut Path,
) -> Result<(), Problem> {
    let old = match F::status(path.set(name)?.as_c_str()) {
        Ok(old) if old.is_regular() => old,
        Ok(_) => return Err(Problem::NotRegular),
        Err(Errno::NOT_FOUND) if !name.is_empty() => return Ok(path.resolve::<F>()?),
        Err(errno) => return Err(errno.into()),
    };
    let others = in_use.iter().flatten().map(|other| F::status(path.set(other)?.as_c_str()));
    if others.chain(F::streams()).flatten().any(|file| file.is_same_file(&old)) {
        return Err(Problem::InUse);
    }
    // Only a link such as /dev/fd/3 can lead to such a file.
    if old.links == 0 {
        return Err(Problem::Nameless);
    }
    path.set(name)?.resolve::<F>()?;
    F::check_writable(path.as_c_str())?;
    check::<F>(path.as_c_str())
}

/// Creates a file beside `path` with the owner and permissions of the one there, has `fill` write it,
/// syncs and closes it, and gives its name to `put_in_place`. After any error it is removed.
pub fn with<F: Files, E: From<Errno>>(
    path: &Path,
    is_executable: bool,
    fill: impl FnOnce(&F::File) -> Result<(), E>,
    put_in_place: impl FnOnce(&Path) -> Result<(), E>,
) -> Result<(), E> {
    let old = F::status(path.as_c_str()).ok();
    let usual = Open::Create(if is_executable { 0o777 } else { 0o666 });
    let mut new = Path::EMPTY;
    let file = create_beside::<F>(path, if old.is_some() { PRIVATE } else { usual }, &mut new)?;
    if let Some(old) = old {
        let readers_may_run = if is_executable { (old.mode & 0o444) >> 2 } else { 0 };
        inherit(&file, &Status { mode: old.mode | readers_may_run, ..old });
    }
    let written = fill(&file).and_then(|()| Ok(finish(file)?));
    written.and_then(|()| put_in_place(&new)).inspect_err(|_| _ = F::remove(new.as_c_str()))
}

/// Creates a file with a name of its own, `new`, in the folder of `path`.
pub(super) fn create_beside<F: Files>(
    path: &Path,
    how: Open,
    new: &mut Path,
) -> Result<F::File, Errno> {
    new.set(path.folder())?.push(b".um-")?.claim(F::process_id(), "", |name| F::open(name, how))
}

pub(super) fn inherit(file: &impl File, old: &Status) {
    // Only root may give a file away, and some file systems have no owners or permissions.
    let _ = file.set_owner(None, Some(old.group));
    let _ = file.set_owner(Some(old.user), None);
    let _ = file.set_mode(old.mode & 0o777);
}

/// Waits until `file` is on the disk, if it is of a kind that can tell, and closes it.
pub fn finish(file: impl File) -> Result<(), Errno> {
    match file.sync() {
        Ok(()) | Err(Errno::INVALID | Errno::NO_SUCH_CALL | Errno::NOT_SUPPORTED) => file.close(),
        Err(errno) => Err(errno),
    }
}
