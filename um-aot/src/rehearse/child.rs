//! Runs the rehearsal in another process, where the runtime can have its fixed addresses and its signal
//! handler without disturbing the caller.
//!
//! A program with one thread is forked. In any other, a fork could find a lock taken for ever, such as
//! that of the program's own allocator. So its executable is started afresh, and turns into the
//! rehearsal before it reaches `main`.
#![allow(unsafe_code)]

use std::io::{self, BufReader, PipeReader, PipeWriter, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::{env, fs};

use borsh::{BorshDeserialize, BorshSerialize};
use nix::libc;
use nix::sys::wait::{WaitStatus, waitpid};
use nix::unistd::{ForkResult, Pid, fork};
use rustix::process::{Signal, getppid, set_parent_process_death_signal};
use um_cli::describe;

use super::{Setback, host};
use crate::run::memory;
use crate::{Identifiers, Mode, Options};

const OWN_EXECUTABLE: &str = "/proc/self/exe";
/// In the environment of a fresh start, the number of the process that wants the rehearsal.
const PARENT_VARIABLE: &str = "UM_AOT_REHEARSAL_FOR";
const REFUSED_MEMORY_STATUS: i32 = 12;

/// What `listen` makes of the pipe from the rehearsal. It gives `None` if the pipe ends too soon.
pub(super) fn run<T>(
    image: &Arc<Vec<u32>>,
    options: &Options,
    listen: impl FnOnce(PipeReader) -> Option<T>,
) -> Result<T, Setback> {
    let started =
        if is_alone() { start_copy(image, options) } else { start_afresh(image, options) };
    let (child, pipe) = started.map_err(|error| Setback::NotStarted(describe(&error)))?;
    let heard = listen(pipe);
    let setback = loop {
        match waitpid(child, None) {
            Err(nix::Error::EINTR) => {}
            Ok(WaitStatus::Signaled(_, signal, _)) => break Setback::Killed(signal.to_string()),
            Ok(WaitStatus::Exited(_, REFUSED_MEMORY_STATUS)) => break Setback::RefusedMemory,
            // It may have been reaped already, if children are ignored.
            _ => break Setback::BrokeOff,
        }
    };
    heard.ok_or(setback)
}

/// Whether this process is known to have one thread.
fn is_alone() -> bool {
    match fs::read_dir("/proc/self/task") {
        Ok(threads) => threads.count() == 1,
        // SAFETY: with one thread this does nothing, and otherwise it fails.
        Err(_) => unsafe { libc::unshare(libc::CLONE_THREAD) == 0 },
    }
}

fn start_copy(image: &Arc<Vec<u32>>, options: &Options) -> io::Result<(Pid, PipeReader)> {
    let ((reader, writer), parent) = (io::pipe()?, std::process::id());
    // SAFETY: there is no other thread.
    match unsafe { fork() }? {
        ForkResult::Parent { child } => Ok((child, reader)),
        ForkResult::Child => {
            drop(reader);
            rehearse_for(parent, || Ok((image.clone(), options.clone(), writer)))
        }
    }
}

fn start_afresh(image: &[u32], options: &Options) -> io::Result<(Pid, PipeReader)> {
    // Without this code, the executable would run its `main`.
    if !is_in_executable(*std::hint::black_box(&BEFORE_MAIN) as usize)? {
        return Err(io::Error::other("this is a shared library, and other threads are running"));
    }
    let (mut ours, theirs) = UnixStream::pair()?;
    let mut command = Command::new(OWN_EXECUTABLE);
    command.env(PARENT_VARIABLE, std::process::id().to_string());
    let child = command.stdin(OwnedFd::from(theirs)).stdout(Stdio::null()).spawn()?.id();
    drop(command);
    let brief = Brief {
        image: bytemuck::cast_slice(image).to_vec(),
        mode: options.mode as u8,
        identifiers: options.identifiers as u8,
        training: options.training.clone(),
        tuning: options.tuning.to_string(),
    };
    // If the child has died, listening to it shows how.
    let _ = borsh::to_vec(&brief).and_then(|bytes| ours.write_all(&bytes));
    Ok((Pid::from_raw(child as i32), OwnedFd::from(ours).into()))
}

fn is_in_executable(address: usize) -> io::Result<bool> {
    let (executable, maps) = (fs::read_link(OWN_EXECUTABLE)?, fs::read("/proc/self/maps")?);
    Ok(String::from_utf8_lossy(&maps).lines().any(|line| {
        let mut bounds =
            line.split(['-', ' ']).map_while(|hex| usize::from_str_radix(hex, 16).ok());
        bounds.next().zip(bounds.next()).is_some_and(|(start, end)| (start..end).contains(&address))
            && line.ends_with(&*executable.to_string_lossy())
    }))
}

/// What a fresh start is told on its standard input, which is also where it answers.
#[derive(BorshSerialize, BorshDeserialize)]
struct Brief {
    image: Vec<u8>,
    mode: u8,
    identifiers: u8,
    training: Option<Vec<u8>>,
    tuning: String,
}

#[used]
#[unsafe(link_section = ".init_array")]
static BEFORE_MAIN: extern "C" fn() = rehearse_if_asked;

extern "C" fn rehearse_if_asked() {
    let Some(parent) = env::var(PARENT_VARIABLE).ok().and_then(|it| it.parse().ok()) else {
        return;
    };
    // SAFETY: the call only reads what the kernel passed. A program that is set to another user's
    // rights takes no orders from its environment.
    if unsafe { libc::getauxval(libc::AT_SECURE) } != 0 {
        exit();
    }
    rehearse_for(parent, || {
        let brief = Brief::deserialize_reader(&mut BufReader::new(io::stdin()))?;
        let mut options = Options {
            mode: [Mode::Fast, Mode::Small, Mode::Interpret][usize::from(brief.mode)],
            identifiers: [Identifiers::Auto, Identifiers::Fast, Identifiers::Sequential]
                [usize::from(brief.identifiers)],
            training: brief.training,
            ..Options::default()
        };
        if !brief.tuning.is_empty() {
            options.tune(&brief.tuning).map_err(io::Error::other)?;
        }
        let pipe = io::stdin().as_fd().try_clone_to_owned()?;
        Ok((bytemuck::pod_collect_to_vec(&brief.image).into(), options, pipe.into()))
    })
}

fn rehearse_for(
    parent: u32,
    prepare: impl FnOnce() -> io::Result<(Arc<Vec<u32>>, Options, PipeWriter)>,
) -> ! {
    memory::exit_when_exhausted(|| exit_with(REFUSED_MEMORY_STATUS));
    // Where this is refused, an orphan still ends at its next message.
    let _ = set_parent_process_death_signal(Some(Signal::KILL));
    if getppid().is_some_and(|found| found.as_raw_pid() as u32 == parent) {
        let rehearse = || prepare().map(|(image, options, pipe)| host::run(image, options, pipe));
        let _ = catch_unwind(AssertUnwindSafe(rehearse));
    }
    exit()
}

/// Ends the child, without running anything that belongs to the parent.
pub(super) fn exit() -> ! {
    exit_with(0)
}

fn exit_with(status: i32) -> ! {
    // SAFETY: the process ends.
    unsafe { libc::_exit(status) }
}
