//! The file that `--save` names: checked at the start, and replaced whole or not at all.

use std::env;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use um_cli::printable;
use um_snapshot::files::{self, Disk, Lineage};

use super::{Snapshot, SnapshotError};
use crate::stdio::say;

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
    in_use: Vec<PathBuf>,
    lineage: Mutex<Lineage>,
}

impl SaveFile {
    /// Call this before the program starts. It refuses a place that cannot be written or replaced,
    /// anything but a regular file, and the `program` and the standard streams under whatever name.
    pub fn prepare(path: &Path, program: Option<&Path>) -> Result<SaveFile, SnapshotError> {
        SaveFile::prepare_beside(path, &[program])
    }

    /// As [`SaveFile::prepare`], with any number of files that must not be replaced.
    #[doc(hidden)]
    pub fn prepare_beside(
        path: &Path,
        in_use: &[Option<&Path>],
    ) -> Result<SaveFile, SnapshotError> {
        let in_use = in_use.iter().flatten().map(PathBuf::from).collect();
        let file = SaveFile { path: path.to_owned(), in_use, lineage: Mutex::default() };
        file.with(|file| file.check::<Disk>())
            .map_err(|problem| SnapshotError::new(path, problem))?;
        Ok(file)
    }

    /// The name for messages, safe to print.
    pub fn name(&self) -> String {
        printable(&self.path)
    }

    /// Replaces the file, and waits until that is on the disk.
    ///
    /// The old file is kept as `NAME.~1~`, `NAME.~2~` and so on, and standard error says so. There is no
    /// backup of an empty file, of the one that `snapshot` was [opened](Snapshot::open) from, or of
    /// one that this has lately saved, as long as they have not changed. But a machine that is not
    /// waiting for input always keeps one that was.
    pub fn save(&self, snapshot: &Snapshot) -> Result<(), SnapshotError> {
        let mut lineage = self.lineage.lock().unwrap_or_else(PoisonError::into_inner);
        snapshot.origin.iter().for_each(|origin| lineage.add(origin.ancestor));
        self.with(|file| file.save::<Disk>(snapshot, &mut lineage, &mut |kept| say(kept)))
            .map_err(|problem| SnapshotError::new(&self.path, problem))
    }

    /// Saves to a new file in the first folder that takes it, starting with the file's own.
    pub(crate) fn rescue(&self, snapshot: &Snapshot) -> Option<PathBuf> {
        let temporary = env::var_os("TMPDIR").filter(|folder| !folder.is_empty());
        let (temporary, mut path) = (temporary.as_deref().map(OsStr::as_bytes), files::Path::EMPTY);
        let is_saved = self.with(|file| file.rescue::<Disk>(snapshot, temporary, &mut path));
        is_saved.then(|| OsStr::from_bytes(path.as_bytes()).into())
    }

    fn with<T>(&self, work: impl FnOnce(files::SaveFile<'_>) -> T) -> T {
        let in_use: Vec<_> =
            self.in_use.iter().map(|path| Some(path.as_os_str().as_bytes())).collect();
        work(files::SaveFile { name: self.path.as_os_str().as_bytes(), in_use: &in_use })
    }
}
