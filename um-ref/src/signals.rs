//! Finishing one piece of work when a signal ends the process.

use std::sync::mpsc;
use std::time::Duration;
use std::{fs, io, thread};

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;
use signal_hook::low_level::emulate_default_handler;

/// Signals this close together count as one, since `timeout` and its like send two at once.
const SAME_REQUEST: Duration = Duration::from_millis(250);

/// On SIGINT, SIGTERM or SIGHUP, calls `last_words` and then dies by that signal. If the call is
/// stuck, say on a full pipe, a later signal ends the process at once.
pub(crate) fn before_death(last_words: impl FnOnce() + Send + 'static) -> io::Result<()> {
    let ignored = ignored_signals().unwrap_or(0);
    let heeded =
        [SIGINT, SIGTERM, SIGHUP].into_iter().filter(|signal| ignored >> (signal - 1) & 1 == 0);
    let mut signals = Signals::new(heeded)?;
    let (sender, receiver) = mpsc::sync_channel(1);
    thread::Builder::new().spawn(move || {
        let signal = receiver.recv().ok()?;
        last_words();
        emulate_default_handler(signal).ok()
    })?;
    thread::Builder::new().spawn(move || {
        sender.send(signals.forever().next()?).ok()?;
        thread::sleep(SAME_REQUEST);
        signals.pending().for_each(drop);
        emulate_default_handler(signals.forever().next()?).ok()
    })?;
    Ok(())
}

/// The mask of signals that the parent, such as `nohup`, told this process to ignore.
fn ignored_signals() -> Option<u64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
    u64::from_str_radix(mask.trim(), 16).ok()
}
