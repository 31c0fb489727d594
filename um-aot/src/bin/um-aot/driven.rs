//! `--driven`: this process becomes the image's executable, for the program that has started it.

use std::convert::Infallible;
use std::error::Error;
use std::fs::{File, Permissions};
use std::io::{self, Write};
use std::os::fd::AsRawFd;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::process::Command;

use rustix::fs::{MemfdFlags, memfd_create};
use rustix::process::{Signal, set_parent_process_death_signal};
use um_aot::Options;
use um_isa::Image;

use crate::arguments::{Arguments, TOOL};

pub(crate) fn start(
    arguments: &Arguments,
    image: &Image,
    options: Options,
    version: &str,
) -> Result<Infallible, Box<dyn Error>> {
    // The executable notices by itself when its driver has gone, and may outlive the thread that is
    // waiting for it now.
    let _ = set_parent_process_death_signal(Some(Signal::KILL));
    let cache = arguments.run_options().cache;
    let (executable, warnings) = um_aot::cached_executable(image, options, cache)?;
    warnings.iter().for_each(|warning| um_cli::warn(TOOL, warning));
    let _ = set_parent_process_death_signal(None);

    // Its file has no name, so nothing is left behind. Some systems run none that is only in memory.
    let become_it = |file: io::Result<File>| -> io::Result<Infallible> {
        let name = |file: &File| format!("/proc/self/fd/{}", file.as_raw_fd());
        let mut file = file?;
        file.write_all(&executable)?;
        file.set_permissions(Permissions::from_mode(0o700))?;
        // A file cannot be run while it is open for writing.
        file = File::open(name(&file))?;
        let mut command = Command::new(name(&file));
        command
            .arg0(arguments.file.as_deref().unwrap_or(TOOL.as_ref()))
            .args(["--driven", version]);
        if let Some(snapshot) = &arguments.resume {
            command.arg(["--resume=".as_ref(), snapshot.as_os_str()].join("".as_ref()));
        }
        Err(command.exec())
    };
    let _ = become_it(memfd_create(TOOL, MemfdFlags::CLOEXEC).map(File::from).map_err(Into::into));
    let Err(error) = become_it(tempfile::tempfile());
    Err(format!("cannot run the translation: {}", um_cli::describe(&error)).into())
}
