//! Starting the first machine of a family.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::{self, Read};
use std::os::fd::OwnedFd;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use rustix::process::{Pid, Resource, Rlimit, prlimit};

use crate::Error;
use crate::link::{Link, VERSION};

const ELF: &[u8] = b"\x7fELF";
/// Every executable of ours has this text, and near its start.
const MARK: &[u8] = b"that um-aot has translated";
const MARK_WITHIN: u64 = 256 << 10;

/// How to start a [`Machine`](crate::Machine).
///
/// ```
/// let mut options = um_drive::Options::default();
/// options.resume = Some("game".into());
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// A snapshot to go on from.
    pub resume: Option<PathBuf>,
    /// For an image, a file of typical input, as for `um-aot --train`.
    pub train: Option<PathBuf>,
    /// The bytes of address space that the machine may have, and each of its forks.
    pub max_memory: Option<u64>,
    /// The tool that translates an image, if not the `um-aot` on `PATH`. Its result is cached.
    pub um_aot: Option<PathBuf>,
}

fn command_for(program: &Path, options: &Options) -> Result<Command, Error> {
    let refuse = |why: &str| Error::Refused(format!("{}: {why}", program.display()));
    let mut head = Vec::new();
    File::open(program)
        .and_then(|file| file.take(MARK_WITHIN).read_to_end(&mut head))
        .map_err(|error| refuse(&format!("cannot read: {error}")))?;
    let option = |name: &str, path: &Option<PathBuf>| -> Option<OsString> {
        Some([name.as_ref(), path.as_ref()?.as_os_str()].join(OsStr::new("=")))
    };
    let is_image = !head.starts_with(ELF);
    let tool = options.um_aot.as_deref().unwrap_or("um-aot".as_ref());
    let mut command = Command::new(if is_image { tool } else { program });
    command.args(["--driven", VERSION]).args(option("--resume", &options.resume));
    if is_image {
        command.arg("--run").args(option("--train", &options.train)).arg(program);
    } else if !head.windows(MARK.len()).any(|text| text == MARK) {
        return Err(refuse("is an executable that um-aot did not make"));
    } else if options.train.is_some() {
        return Err(refuse("only an image can be trained, and this is an executable"));
    }
    Ok(command)
}

/// `program` is absolute. The link's message then holds any warnings.
pub(crate) fn start(program: &Path, options: &Options) -> Result<Link, Error> {
    let mut command = command_for(program, options)?;
    let ((mut link, other), (mut said, errors)) = (Link::new()?, io::pipe()?);
    command.stdin(OwnedFd::from(other)).stdout(Stdio::null()).stderr(errors);
    // In a group of its own, it does not get the Ctrl-C that is meant for this process.
    let child = command.process_group(0).spawn().map_err(|error| {
        Error::Refused(format!("{}: cannot be run: {error}", command.get_program().display()))
    })?;
    link.process = Some(Pid::from_child(&child));
    drop(command);
    let begun = link.begin();
    rustix::io::ioctl_fionbio(&said, true).map_err(io::Error::from)?;
    let _ = said.read_to_end(&mut link.message);
    if let Err(error) = begun {
        return Err(match link.take_message() {
            message if message.is_empty() => error,
            message if message.contains("'--driven") => Error::Refused(
                "this executable or um-aot is from a release that this crate cannot drive".into(),
            ),
            message => Error::Refused(message),
        });
    }
    if let limit @ Some(_) = options.max_memory {
        // A lower limit that is in force already cannot be raised.
        let _ = prlimit(link.process, Resource::As, Rlimit { current: limit, maximum: limit });
    }
    Ok(link)
}
