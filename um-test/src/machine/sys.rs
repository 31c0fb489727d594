//! The system calls for which no safe wrapper will do.
#![allow(unsafe_code)]

use std::io;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, ExitStatus};
use std::time::Duration;

use rustix::process::{
    Pid, Resource, Rlimit, Signal, getrlimit, set_parent_process_death_signal, setrlimit,
};

/// What a process cost, with the children that it waited for.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Usage {
    pub(crate) processor_time: Duration,
    /// In bytes, or 0 if it is not known.
    pub(crate) peak_memory: u64,
}

/// Reaps the child `pid` if it has ended.
pub(super) fn try_reap(pid: Pid) -> io::Result<Option<(ExitStatus, Usage)>> {
    let mut status = 0;
    // SAFETY: `rusage` holds only integers, for which zero is a value.
    let mut usage: libc::rusage = unsafe { std::mem::zeroed() };
    // SAFETY: both pointers are to live locals of the types that the call expects.
    match unsafe { libc::wait4(pid.as_raw_pid(), &mut status, libc::WNOHANG, &mut usage) } {
        0 => return Ok(None),
        -1 => return Err(io::Error::last_os_error()),
        _ => {}
    }
    let time = |time: libc::timeval| Duration::new(time.tv_sec as u64, time.tv_usec as u32 * 1000);
    let processor_time = time(usage.ru_utime) + time(usage.ru_stime);
    let peak_memory = usage.ru_maxrss as u64 * 1024;
    Ok(Some((ExitStatus::from_raw(status), Usage { processor_time, peak_memory })))
}

/// Has the kernel end the command's process if this one is killed outright.
pub(super) fn die_with_parent(command: &mut Command) {
    // SAFETY: the closure makes one system call, and neither allocates nor takes a lock.
    unsafe { command.pre_exec(|| Ok(set_parent_process_death_signal(Some(Signal::KILL))?)) };
}

/// Limits the memory that the command may write to. Runtimes with a garbage collector reserve far
/// more addresses than they use, so a limit on those would keep them from starting.
pub(super) fn limit_memory(command: &mut Command, bytes: u64) {
    let old = getrlimit(Resource::Data);
    let limit = Rlimit { current: Some(old.current.map_or(bytes, |old| old.min(bytes))), ..old };
    // SAFETY: the closure makes one system call, and neither allocates nor takes a lock.
    unsafe { command.pre_exec(move || Ok(setrlimit(Resource::Data, limit)?)) };
}

/// Whether the parent, such as `nohup`, told this process to ignore `signal`.
pub(super) fn is_ignored(signal: i32) -> bool {
    // SAFETY: zero is a value for every field, and with no new action the call only fills `action`.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}
