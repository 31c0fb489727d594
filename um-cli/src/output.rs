//! Writing a result: atomically to a file, directly to anything else, and never over an input.

use std::ffi::OsStr;
use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use rustix::fs::{Access, FileType, PROC_SUPER_MAGIC, Stat};
use rustix::io::Errno;
use rustix::process::{Resource, getrlimit};
use um_snapshot::files;

use crate::{Blocking, Content, Error, Input, Problem, printable, replace};

/// As many symbolic links as Linux follows.
const MAX_LINKS: usize = 40;

/// Where a tool writes to, checked but not yet touched.
///
/// ```
/// use um_cli::{Content, Input, Output};
///
/// let file = tempfile::NamedTempFile::new()?;
/// let input = Input::new(Some(file.path()));
/// assert!(Output::prepare(Some(file.path()), Content::Binary, &[&input]).is_err());
/// Output::prepare(Some("/dev/null".as_ref()), Content::Binary, &[&input])?.write(b"sand")?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Output {
    name: String,
    target: Target,
    content: Content,
}

#[derive(Debug)]
enum Target {
    Stdout,
    /// A device or FIFO, which is opened and written.
    Stream(PathBuf),
    /// A regular file named by an open descriptor, as in `/dev/fd/3`. It may be a log or have no
    /// other name, so it is appended to.
    Descriptor(PathBuf),
    /// A regular file, present or not, which is replaced. The path is not a symbolic link.
    File(PathBuf),
}

impl Output {
    /// The file at `path`, or standard output for `None` and `-`. Call this before long work: it
    /// refuses a folder, a place that cannot be written or replaced, a terminal for binary content, and any of
    /// the `inputs` under whatever name.
    pub fn prepare(
        path: Option<&Path>,
        content: Content,
        inputs: &[&Input],
    ) -> Result<Output, Error> {
        let path = path.filter(|path| path.as_os_str() != "-");
        let name = path.map_or_else(|| "standard output".to_owned(), printable);
        match choose_target(path, content, inputs) {
            Ok(target) => Ok(Output { name, target, content }),
            Err(problem) => Err(Error { name, problem }),
        }
    }

    /// The name for messages, safe to print.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Writes the whole result. After an error, a file that was to be replaced is as it was before.
    /// A reader that closes its pipe early has had all it wants, so that is no error.
    pub fn write(&self, bytes: &[u8]) -> Result<(), Error> {
        let written = match &self.target {
            Target::Stdout => self.stream(io::stdout(), bytes).and_then(|()| {
                // Closing a copy reports what closing the stream itself would.
                let copy = io::stdout().as_fd().try_clone_to_owned();
                copy.map(File::from).map_or(Ok(()), files::File::close).map_err(cannot_write)
            }),
            Target::Stream(path) | Target::Descriptor(path) => OpenOptions::new()
                .write(true)
                .append(matches!(self.target, Target::Descriptor(_)))
                .open(path)
                .map_err(Problem::Write)
                .and_then(|file| {
                    self.stream(&file, bytes)?;
                    files::replace::finish(file).map_err(cannot_write)
                }),
            Target::File(path) => write_file(path, self.content, bytes).map_err(Problem::Write),
        };
        written.map_err(|problem| Error { name: self.name.clone(), problem })
    }

    fn stream(&self, stream: impl AsFd, bytes: &[u8]) -> Result<(), Problem> {
        if self.content != Content::Text && stream.as_fd().is_terminal() {
            return Err(Problem::BinaryToTerminal);
        }
        match Blocking(stream).write_all(bytes) {
            Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(Problem::Write(error)),
            _ => Ok(()),
        }
    }
}

/// Writes text to standard output. Unlike `print!`, it is quiet about a closed pipe and returns
/// other errors.
///
/// ```
/// um_cli::print("sand\n")?;
/// # Ok::<(), um_cli::Error>(())
/// ```
pub fn print(text: impl AsRef<[u8]>) -> Result<(), Error> {
    Output::prepare(None, Content::Text, &[])?.write(text.as_ref())
}

fn choose_target(
    path: Option<&Path>,
    content: Content,
    inputs: &[&Input],
) -> Result<Target, Problem> {
    let stdout = rustix::fs::fstat(io::stdout()).ok();
    let existing = match path.map(rustix::fs::stat) {
        None => stdout,
        Some(Ok(stat)) => Some(stat),
        Some(Err(Errno::NOENT)) => None,
        Some(Err(error)) => return Err(Problem::Write(error.into())),
    };
    let kind = existing.map(|stat| FileType::from_raw_mode(stat.st_mode));
    if kind == Some(FileType::RegularFile)
        && let Some(input) = inputs.iter().find(|input| same_file(input.stat(), existing))
    {
        return Err(Problem::OverwritesInput(input.name()));
    }
    // A link such as /dev/stdout means the open descriptor, which may be appending to a log.
    let Some(path) = path.filter(|path| !(path.is_symlink() && same_file(existing, stdout))) else {
        let refused = content != Content::Text && io::stdout().is_terminal();
        return if refused { Err(Problem::BinaryToTerminal) } else { Ok(Target::Stdout) };
    };
    match kind {
        Some(FileType::Directory) => Err(Problem::Folder),
        None if path.as_os_str().as_bytes().ends_with(b"/") => Err(Problem::Folder),
        None if path.as_os_str().is_empty() => Err(Problem::Write(Errno::NOENT.into())),
        None | Some(FileType::RegularFile) => {
            let path = follow_links(path);
            if is_descriptor(&path) {
                return Ok(Target::Descriptor(path));
            }
            rustix::fs::access(folder_of(&path), Access::WRITE_OK | Access::EXEC_OK)
                .map_err(|error| Problem::Write(error.into()))?;
            replace::check(&path).map_err(Problem::Write)?;
            Ok(Target::File(path))
        }
        Some(_) => Ok(Target::Stream(path.to_owned())),
    }
}

fn cannot_write(errno: um_snapshot::Errno) -> Problem {
    Problem::Write(errno.into())
}

/// Unlike [`Path::parent`], this takes `games/` to be in the folder `games`, as the kernel does.
fn folder_of(path: &Path) -> &Path {
    let bytes = path.as_os_str().as_bytes();
    let last_slash = bytes.iter().rposition(|&byte| byte == b'/');
    Path::new(last_slash.map_or(OsStr::new("."), |at| OsStr::from_bytes(&bytes[..=at])))
}

fn same_file(one: Option<Stat>, other: Option<Stat>) -> bool {
    one.zip(other).is_some_and(|(a, b)| (a.st_dev, a.st_ino) == (b.st_dev, b.st_ino))
}

/// Whether `path` is one of the links in `/proc`, which lead to an open file and not to a name.
fn is_descriptor(path: &Path) -> bool {
    path.is_symlink()
        && rustix::fs::statfs(folder_of(path)).is_ok_and(|folder| folder.f_type == PROC_SUPER_MAGIC)
}

/// Where a chain of links ends, even if nothing is there yet. It ends early at a descriptor.
fn follow_links(path: &Path) -> PathBuf {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        match fs::read_link(&path) {
            Ok(next) if !is_descriptor(&path) => path = folder_of(&path).join(next),
            _ => break,
        }
    }
    path
}

/// Renaming also works while the old file is running.
fn write_file(path: &Path, content: Content, bytes: &[u8]) -> io::Result<()> {
    // Passing this limit raises SIGXFSZ, which would leave the temporary file behind.
    if getrlimit(Resource::Fsize).current.is_some_and(|limit| bytes.len() as u64 > limit) {
        return Err(Errno::FBIG.into());
    }
    replace::with(path, content, |mut file| file.write_all(bytes), |new| fs::rename(new, path))
}
