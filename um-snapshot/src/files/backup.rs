//! Giving a finished file its name, without losing the one that had that name.

use core::ffi::CStr;
use core::fmt::{self, Display, Formatter};

use super::replace::{PRIVATE, finish, inherit};
use super::{File, Files, Open, Path};
use crate::{Errno, Printable};

/// How often to try for the folder's lock. Another program may hold it for good.
const LOCK_ATTEMPTS: u32 = 2000;

/// The news that a file has been kept as a backup.
#[derive(Clone, Copy)]
pub struct Kept<'a> {
    path: &'a [u8],
    /// The backup's name.
    pub backup: &'a [u8],
    reason: &'static str,
}

impl Display for Kept<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Kept { path, backup, reason } = *self;
        write!(f, "{}: {reason}the earlier file is kept as {}", Printable(path), Printable(backup))
    }
}

/// Renames `new` to `path`, and waits until that is on the disk. A file that is there and not empty
/// first becomes a backup, if `judge` gives a reason to put before the news of it.
///
/// `path` names the old file or the new one at every moment. The folder is locked meanwhile, so that
/// two games that are saved at the same instant cannot both take the old file for their own.
#[inline(never)]
pub(super) fn put_in_place<F: Files>(
    new: &Path,
    path: &Path,
    judge: impl FnOnce(u64) -> Option<&'static str>,
    tell: &mut dyn FnMut(Kept<'_>),
) -> Result<(), Errno> {
    let mut other = Path::EMPTY;
    let folder = F::open(other.set(path.folder())?.push(b".")?.as_c_str(), Open::Read).ok();
    let is_held = |folder: &F::File| folder.try_lock() == Err(Errno::WOULD_BLOCK);
    (0..LOCK_ATTEMPTS)
        .take_while(|_| folder.as_ref().is_some_and(is_held))
        .for_each(|_| F::pause());
    let reason = match F::status(path.as_c_str()) {
        Ok(old) if old.length > 0 => judge(old.length),
        Ok(_) | Err(Errno::NOT_FOUND) => None,
        Err(errno) => return Err(errno),
    };
    if reason.is_some() {
        // Some file systems have no hard links.
        name_backup(path, &mut other, |backup| F::link(path.as_c_str(), backup))
            .or_else(|_| name_backup(path, &mut other, |backup| copy::<F>(path, backup)))?;
    }
    let renamed = F::rename(new.as_c_str(), path.as_c_str());
    match reason {
        Some(_) if renamed.is_err() && F::status(path.as_c_str()).is_ok() => {
            _ = F::remove(other.as_c_str());
        }
        Some(reason) => tell(Kept { path: path.as_bytes(), backup: other.as_bytes(), reason }),
        None => {}
    }
    renamed?;
    // File systems that cannot sync a folder say so in many ways, so only a fault of the disk counts.
    match folder.map_or(Ok(()), |folder| folder.sync()) {
        Err(errno @ (Errno::INPUT_OUTPUT | Errno::NO_SPACE | Errno::OVER_QUOTA)) => Err(errno),
        _ => Ok(()),
    }
}

/// Makes a backup of a file that is about to be changed in place.
pub(super) fn keep_copy<F: Files>(
    path: &Path,
    tell: &mut dyn FnMut(Kept<'_>),
) -> Result<(), Errno> {
    let mut backup = Path::EMPTY;
    name_backup(path, &mut backup, |backup| copy::<F>(path, backup))?;
    tell(Kept { path: path.as_bytes(), backup: backup.as_bytes(), reason: "" });
    Ok(())
}

/// Has `create` make the first unused of `path.~1~`, `path.~2~` and so on. If those names are too
/// long, they start with `um-kept`.
fn name_backup(
    path: &Path,
    backup: &mut Path,
    create: impl Fn(&CStr) -> Result<(), Errno>,
) -> Result<(), Errno> {
    let mut claim = |start, end| backup.set(start)?.push(end)?.claim(1, "~", &create);
    match claim(path.as_bytes(), b".~") {
        Err(Errno::NAME_TOO_LONG) => claim(path.folder(), b"um-kept.~"),
        result => result,
    }
}

#[inline(never)]
fn copy<F: Files>(from: &Path, to: &CStr) -> Result<(), Errno> {
    let (status, source) = (F::status(from.as_c_str())?, F::open(from.as_c_str(), Open::Read)?);
    let (copy, mut buffer) = (F::open(to, PRIVATE)?, [0; 8 << 10]);
    inherit(&copy, &status);
    let mut copy_all = || loop {
        match source.fill(&mut buffer)? {
            0 => return Ok(()),
            count => copy.write_all(&buffer[..count])?,
        }
    };
    copy_all().and_then(|()| finish(copy)).inspect_err(|_| _ = F::remove(to))
}
