//! The file that `--save` names: checked at the start, and replaced whole or not at all.

use std::ffi::OsStr;
use std::fs::{self, File, Permissions};
use std::io::{self, ErrorKind};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use rustix::fs::{Access, FileType, fstat, stat};
use rustix::io::Errno;
use tempfile::NamedTempFile;
use um_cli::printable;

use super::write::write;
use super::{Snapshot, SnapshotError, SnapshotProblem};

/// As many symbolic links as Linux follows.
const MAX_LINKS: usize = 40;

/// Where a machine is to be saved.
///
/// ```
/// use um_ref::{Machine, SaveFile, Snapshot};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("game");
/// let file = SaveFile::prepare(&path, None)?;
/// file.save(&Snapshot::new(Machine::new(um_isa::assemble("halt")?)))?;
/// assert_eq!(Snapshot::open(&path)?.machine.array(0), Some(&[7 << 28][..]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct SaveFile {
    path: PathBuf,
    program: Option<PathBuf>,
}

impl SaveFile {
    /// Call this before the program starts. It refuses a place that cannot be written, anything but
    /// a regular file, and the `program`, standard input and standard output under whatever name.
    pub fn prepare(path: &Path, program: Option<&Path>) -> Result<SaveFile, SnapshotError> {
        let file = SaveFile { path: path.to_owned(), program: program.map(Path::to_owned) };
        file.try_out().map_err(|problem| problem.about(path))?;
        Ok(file)
    }

    /// The name for messages, safe to print.
    pub fn name(&self) -> String {
        printable(&self.path)
    }

    /// Replaces the file, and waits until that is on the disk.
    pub fn save(&self, snapshot: &Snapshot) -> Result<(), SnapshotError> {
        self.replace(snapshot).map_err(|problem| problem.about(&self.path))
    }

    fn try_out(&self) -> Result<(), SnapshotProblem> {
        self.check_old_file()?;
        Ok(create_beside(&self.destination())?.close()?)
    }

    /// The permissions of the file that is to be replaced, if there is one.
    fn check_old_file(&self) -> Result<Option<Permissions>, SnapshotProblem> {
        let old = match stat(&self.path) {
            Ok(old) if FileType::from_raw_mode(old.st_mode).is_file() => old,
            Ok(_) => return Err(SnapshotProblem::NotRegular),
            Err(Errno::NOENT) if !self.path.as_os_str().is_empty() => return Ok(None),
            Err(error) => return Err(io::Error::from(error).into()),
        };
        let streams = [fstat(io::stdin()), fstat(io::stdout()), fstat(io::stderr())];
        let in_use = self.program.iter().map(stat).chain(streams);
        if in_use.flatten().any(|file| (file.st_dev, file.st_ino) == (old.st_dev, old.st_ino)) {
            return Err(SnapshotProblem::InUse);
        }
        rustix::fs::access(&self.path, Access::WRITE_OK).map_err(io::Error::from)?;
        Ok(Some(Permissions::from_mode(fs::metadata(&self.path)?.permissions().mode() & 0o777)))
    }

    /// Where a chain of symbolic links ends, even if nothing is there yet.
    fn destination(&self) -> PathBuf {
        let mut path = self.path.clone();
        for _ in 0..MAX_LINKS {
            let Ok(next) = fs::read_link(&path) else { break };
            path = folder_of(&path).join(next);
        }
        path
    }

    fn replace(&self, snapshot: &Snapshot) -> Result<(), SnapshotProblem> {
        let permissions = self.check_old_file()?;
        let path = self.destination();
        let temporary = create_beside(&path)?;
        // Some file systems have no permissions to keep.
        let _ = permissions.map(|permissions| temporary.as_file().set_permissions(permissions));
        write(snapshot, temporary.as_file())?;
        temporary.as_file().sync_all()?;
        temporary.persist(&path).map_err(|failed| failed.error)?;
        // The renaming is made to last where the folder can be read and the file system knows how.
        match File::open(folder_of(&path)).map_or(Ok(()), |folder| folder.sync_all()) {
            Err(error) if error.kind() != ErrorKind::InvalidInput => Err(error.into()),
            _ => Ok(()),
        }
    }
}

/// Unlike [`Path::parent`], this takes `games/` to be in the folder `games`, as the kernel does.
fn folder_of(path: &Path) -> &Path {
    let bytes = path.as_os_str().as_bytes();
    let last_slash = bytes.iter().rposition(|&byte| byte == b'/');
    Path::new(last_slash.map_or(OsStr::new("."), |at| OsStr::from_bytes(&bytes[..=at])))
}

fn create_beside(path: &Path) -> io::Result<NamedTempFile> {
    // Opening it here keeps the temporary name out of the error.
    tempfile::Builder::new().prefix(".um-").make_in(folder_of(path), |name| File::create_new(name))
}
