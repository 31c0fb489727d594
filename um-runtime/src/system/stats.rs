//! The counters that `UM_STATS=1` prints. They are static, as a run may end where no machine is at hand:
//! in a host's allocator, or before the machine has been made.

use core::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use crate::system::message::say;

pub(crate) static INTERPRETED: Counter = Counter::new();
pub(crate) static LOADED: Counter = Counter::new();
pub(crate) static MATCHED: Counter = Counter::new();
pub(crate) static RETIRED: Counter = Counter::new();
static WANTED: AtomicBool = AtomicBool::new(false);

pub(crate) struct Counter(AtomicU64);

impl Counter {
    const fn new() -> Counter {
        Counter(AtomicU64::new(0))
    }

    /// There is one thread, so this need not pay for a locked addition.
    pub(crate) fn add(&self, amount: u64) {
        self.0.store(self.0.load(Relaxed) + amount, Relaxed);
    }
}

pub(crate) fn enable() {
    WANTED.store(true, Relaxed);
}

#[cold]
#[inline(never)]
pub(crate) fn report() {
    if WANTED.load(Relaxed) {
        for (name, counter) in [
            ("instructions interpreted: ", &INTERPRETED),
            ("images loaded: ", &LOADED),
            ("images matched: ", &MATCHED),
            ("translations retired: ", &RETIRED),
        ] {
            say(format_args!("{name}{}", counter.0.load(Relaxed)));
        }
    }
}
