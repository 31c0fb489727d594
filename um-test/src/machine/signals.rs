//! The signals that ask this process to stop, which it does once it has tidied up.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use signal_hook::consts::{SIGCHLD, SIGHUP, SIGINT, SIGQUIT, SIGTERM};
use signal_hook::flag;

use super::sys;
use crate::Error;

/// The number of the signal that has come, or 0.
static RECEIVED: OnceLock<Arc<AtomicUsize>> = OnceLock::new();

/// From now on, a signal only makes [`check`] fail.
pub(crate) fn watch() -> Result<(), Error> {
    let received = Arc::<AtomicUsize>::default();
    if RECEIVED.set(received.clone()).is_err() {
        return Ok(());
    }
    let handle = |error| Error::System("handle signals", error);
    for stop in [SIGINT, SIGTERM, SIGHUP, SIGQUIT] {
        if !sys::is_ignored(stop) {
            flag::register_usize(stop, received.clone(), stop as usize).map_err(handle)?;
        }
    }
    // If this one were inherited as ignored, the kernel would discard every exit status.
    flag::register(SIGCHLD, Arc::default()).map(drop).map_err(handle)
}

pub(crate) fn check() -> Result<(), Error> {
    match RECEIVED.get().map_or(0, |received| received.load(Ordering::SeqCst)) {
        0 => Ok(()),
        signal => Err(Error::Interrupted(signal as i32)),
    }
}
