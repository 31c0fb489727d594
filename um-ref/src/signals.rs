//! Noting SIGINT, SIGTERM and SIGHUP, so that the session can finish its work before it dies, and
//! SIGUSR1, which asks for a snapshot.
//!
//! It needs no second thread, which a limit on processes may forbid.

use std::io::{self, PipeReader, Read};
use std::os::fd::AsFd;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::{fs, process};

use nix::sys::signal::{SigSet, Signal};
use rustix::event::{PollFd, PollFlags, poll};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGUSR1, SIGXFSZ};
use signal_hook::{flag, low_level};

/// Output may be blocked because the program that reads it has stopped reading. After this many
/// signals, the process stops waiting for it. Two are too few: `timeout` signals both the process
/// and its group.
const SIGNALS_TO_FORCE: usize = 3;

/// While this lasts, the three signals are requests to stop. Afterwards they end the process again.
pub(crate) struct StopSignals {
    /// The number of the latest, or 0.
    latest: Arc<AtomicUsize>,
    /// Gets a byte for each, which wakes [`StopSignals::wait`].
    arrivals: PipeReader,
    count: usize,
    is_over: Arc<AtomicBool>,
    wants_snapshot: Arc<AtomicBool>,
}

impl StopSignals {
    pub(crate) fn install(is_saving: bool) -> io::Result<StopSignals> {
        let (arrivals, notifier) = io::pipe()?;
        let signals = StopSignals {
            latest: Arc::default(),
            arrivals,
            count: 0,
            is_over: Arc::default(),
            wants_snapshot: Arc::default(),
        };
        let ignored = ignored_signals().unwrap_or(0);
        for signal in [SIGINT, SIGTERM, SIGHUP] {
            if ignored >> (signal - 1) & 1 == 0 {
                flag::register_conditional_default(signal, signals.is_over.clone())?;
                flag::register_usize(signal, signals.latest.clone(), signal as usize)?;
                low_level::pipe::register(signal, notifier.try_clone()?)?;
                SigSet::from(Signal::try_from(signal)?).thread_unblock()?;
            }
        }
        if is_saving {
            flag::register(SIGUSR1, signals.wants_snapshot.clone())?;
            low_level::pipe::register(SIGUSR1, notifier.try_clone()?)?;
            SigSet::from(Signal::SIGUSR1).thread_unblock()?;
        }
        // With a handler, a write past `ulimit -f` is an error that can be reported.
        flag::register(SIGXFSZ, Arc::default())?;
        // The pipe must never seem to have ended, even if every signal is ignored.
        std::mem::forget(notifier);
        Ok(signals)
    }

    #[inline]
    pub(crate) fn latest(&self) -> Option<i32> {
        Some(self.latest.load(SeqCst) as i32).filter(|&signal| signal != 0)
    }

    /// Whether SIGUSR1 has arrived since this last said so.
    #[inline]
    pub(crate) fn take_snapshot_request(&mut self) -> bool {
        let is_wanted = self.wants_snapshot.load(SeqCst);
        if is_wanted {
            self.wants_snapshot.store(false, SeqCst);
            self.forget_arrivals();
        }
        is_wanted
    }

    /// Acts as if SIGHUP had arrived.
    pub(crate) fn note_hangup(&self) {
        self.latest.store(SIGHUP as usize, SeqCst);
    }

    /// Whether the user will not wait for output to be written.
    pub(crate) fn is_forced(&self) -> bool {
        self.count >= SIGNALS_TO_FORCE && self.latest().is_some()
    }

    /// Forgets every signal so far, so that the program goes on.
    pub(crate) fn cancel(&mut self) {
        self.latest.store(0, SeqCst);
        self.forget_arrivals();
    }

    fn forget_arrivals(&mut self) {
        if rustix::io::ioctl_fionread(&self.arrivals).is_ok_and(|waiting| waiting > 0) {
            self.count_arrivals();
        }
        self.count = 0;
    }

    /// Sleeps until `stream` is ready or a signal arrives, and says whether it is ready.
    pub(crate) fn wait(&mut self, stream: impl AsFd, ready: PollFlags) -> bool {
        let mut watched = [PollFd::new(&stream, ready), PollFd::new(&self.arrivals, PollFlags::IN)];
        if let Err(error) = poll(&mut watched, None) {
            // After any other fault, the transfer says what is wrong.
            return error != rustix::io::Errno::INTR;
        }
        let [is_ready, has_arrivals] = watched.map(|polled| !polled.revents().is_empty());
        if has_arrivals {
            self.count_arrivals();
        }
        is_ready && !has_arrivals
    }

    fn count_arrivals(&mut self) {
        self.count += self.arrivals.read(&mut [0; 256]).unwrap_or(0);
    }

    /// Ends the process by the latest signal, if there has been one.
    pub(crate) fn die_if_asked(&self) {
        if let Some(signal) = self.latest() {
            // The first process of a container is immune to its own signals.
            if process::id() != 1 {
                let _ = low_level::emulate_default_handler(signal);
            }
            low_level::exit(128 + signal);
        }
    }
}

impl Drop for StopSignals {
    fn drop(&mut self) {
        self.is_over.store(true, SeqCst);
    }
}

/// The mask of signals that the parent, such as `nohup`, told this process to ignore.
pub(crate) fn ignored_signals() -> Option<u64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
    u64::from_str_radix(mask.trim(), 16).ok()
}
