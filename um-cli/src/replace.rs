//! Replacing a regular file in one step, by renaming a finished neighbour over it.
//!
//! ```
//! use std::io::Write;
//! use um_cli::{Content, replace};
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("file");
//! replace::check(&path)?;
//! let rename = |new: &_| std::fs::rename(new, &path);
//! replace::with(&path, Content::Text, |mut file| file.write_all(b"sand"), rename)?;
//! assert_eq!(std::fs::read(&path)?, b"sand");
//! # Ok::<(), std::io::Error>(())
//! ```

use std::ffi::OsStr;
use std::fs::File;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use um_snapshot::files::{self, Disk, replace};

use crate::Content;

/// Refuses a file at `path` that no other could be renamed over. The path is not a symbolic link.
pub fn check(path: &Path) -> io::Result<()> {
    if !path.is_file() {
        return Ok(());
    }
    let mut name = files::Path::EMPTY;
    replace::check::<Disk>(name.set(path.as_os_str().as_bytes())?.as_c_str())
        .map_err(|problem| io::Error::other(problem.reason().to_string()))
}

/// Creates a file beside `path` with the owner and permissions of the one there, has `fill` write it,
/// syncs and closes it, and gives its name to `put_in_place`. After any error it is removed.
pub fn with(
    path: &Path,
    content: Content,
    fill: impl FnOnce(&File) -> io::Result<()>,
    put_in_place: impl FnOnce(&Path) -> io::Result<()>,
) -> io::Result<()> {
    let mut name = files::Path::EMPTY;
    name.set(path.as_os_str().as_bytes())?;
    let put_in_place = |new: &files::Path| put_in_place(OsStr::from_bytes(new.as_bytes()).as_ref());
    replace::with::<Disk, _>(&name, content == Content::Executable, fill, put_in_place)
}
