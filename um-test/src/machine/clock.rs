//! Time as the limits count it, which does not depend on what else the computer is doing.

use std::time::{Duration, Instant};

use super::family::Member;

/// A longer gap between ticks means that this process was stopped, or the computer asleep.
const LONGEST_GAP: Duration = Duration::from_secs(1);
/// A machine that is awake is charged at least one part in so many of the time that passes. So one
/// that waits for a dead disk, or hides its work in processes that come and go, is stopped too.
const LEAST_SHARE: u32 = 20;

pub(crate) struct Clock {
    ticked: Instant,
    processor_time: Duration,
    /// The time that the machine has run or slept, but not that in which it waited for a processor.
    pub(crate) used: Duration,
    /// The time in which all of its threads slept.
    pub(super) asleep: Duration,
}

impl Clock {
    pub(super) fn start() -> Clock {
        let zero = Duration::ZERO;
        Clock { ticked: Instant::now(), processor_time: zero, used: zero, asleep: zero }
    }

    pub(crate) fn restart(&mut self) {
        (self.used, self.asleep) = (Duration::ZERO, Duration::ZERO);
    }

    pub(super) fn since_tick(&self) -> Duration {
        self.ticked.elapsed()
    }

    /// Charges the time since the last tick. If the machine's processes cannot be seen, all of it counts.
    pub(super) fn tick(&mut self, members: &[Member]) {
        let (passed, total) = (self.since_tick(), members.iter().map(|m| m.processor_time).sum());
        let before = std::mem::replace(&mut self.processor_time, total);
        self.ticked += passed;
        let passed = passed.min(LONGEST_GAP);
        if members.iter().any(Member::is_awake) {
            self.used += total.saturating_sub(before).clamp(passed / LEAST_SHARE, passed);
        } else {
            self.used += passed;
            self.asleep += if members.is_empty() { Duration::ZERO } else { passed };
        }
    }
}
