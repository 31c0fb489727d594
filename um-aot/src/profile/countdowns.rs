//! Lets the interpreter's inner loop count a busy jump by itself, and collects what it has counted.

use um_runtime::abi::{Countdown, Countdowns};

const RUNS_PER_LOOK: u64 = 128;

/// Whether code that has run `count` times is to be compared with its image. Two looks in a row, at
/// 2^n and 2^n + 1, catch code that alternates between two forms.
#[inline]
pub(super) fn is_due(count: u64) -> bool {
    count.is_power_of_two()
        || count.wrapping_sub(1).is_power_of_two()
        || count.is_multiple_of(RUNS_PER_LOOK) && count > 0
}

/// A straight run of code, and the jump that ends it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Run {
    pub(crate) leader: u32,
    pub(crate) site: u32,
    pub(crate) target: u32,
}

/// A jump that the interpreter may repeat without telling the host.
#[derive(Clone, Copy, Default)]
pub(super) struct Quota {
    pub(super) image: usize,
    pub(super) run: Run,
    /// How many times it was allowed or, once it is collected, taken.
    pub(super) times: u64,
}

pub(super) struct Quotas {
    pub(super) countdowns: &'static Countdowns,
    /// One for each countdown.
    quotas: Vec<Quota>,
}

impl Quotas {
    pub(super) fn new() -> Quotas {
        // The machine that uses them lasts as long as the process.
        #[allow(unsafe_code)]
        // SAFETY: they are all numbers. They are made in place, as the stack may have no room for them.
        let countdowns = Box::leak(unsafe { Box::new_zeroed().assume_init() });
        Quotas { countdowns, quotas: vec![Quota::default(); Countdown::COUNT] }
    }

    pub(super) fn index(image: usize, run: Run) -> usize {
        Countdown::index(Countdown::key(image, run.site, run.target))
    }

    /// Ends the quota at `index`, and returns it if it was used.
    #[inline]
    pub(super) fn collect(&mut self, index: usize) -> Option<Quota> {
        let allowed = std::mem::take(&mut self.quotas[index].times);
        let times = allowed - self.countdowns.table[index].left.take();
        (times > 0).then_some(Quota { times, ..self.quotas[index] })
    }

    /// Lets the interpreter repeat a jump unreported until just before its `count` next [`is_due`]. The
    /// countdown at `index` must have been collected.
    #[inline]
    pub(super) fn allow(&mut self, index: usize, image: usize, run: Run, count: u64) {
        let due = count.next_power_of_two().min((count + 1).next_multiple_of(RUNS_PER_LOOK));
        let times = (due - count).saturating_sub(1);
        self.quotas[index] = Quota { image, run, times };
        let countdown = &self.countdowns.table[index];
        countdown.key.set(Countdown::key(image, run.site, run.target));
        countdown.left.set(times);
    }
}
