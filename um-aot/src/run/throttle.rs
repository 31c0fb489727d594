//! Bounds the time that the profile takes from a running program.
//!
//! A report from the interpreter costs as much as a hundred steps. Most programs soon make few, as their
//! busy jumps have countdowns or native code. One that goes on making many has its profile *rest*: most of
//! its jumps are left out, so that the profile is a sample. A large profile misses the processor's caches,
//! so its reports cost more, and its sample is thinner.

use std::time::{Duration, Instant};

/// The clock is read once for this many reports.
const BURST: u32 = 256;
/// In the long run, the profile takes one report for each such time.
const TIME_PER_REPORT: Duration = Duration::from_micros(2);
/// It may run ahead of that by this many reports.
const FREE_REPORTS: u32 = 100_000;
/// The jumps in one rest. It is a prime, so that a loop is not always sampled at the same place.
const REST: u64 = 8191;
/// Reports get dearer, and rests longer, by their first amounts for every so many edges in the profile.
const EDGES_PER_RISE: usize = 8192;

pub(super) struct Throttle {
    reports_left: u32,
    /// When the reports so far will have been earned.
    earned_at: Instant,
}

impl Throttle {
    pub(super) fn new(now: Instant) -> Throttle {
        Throttle { reports_left: BURST, earned_at: now }
    }

    /// Counts a report to a profile of so many `edges`, and returns how many jumps are to be left out next.
    #[inline]
    pub(super) fn count(&mut self, edges: usize, now: impl FnOnce() -> Instant) -> u64 {
        self.reports_left -= 1;
        if self.reports_left > 0 {
            return 0;
        }
        let (now, factor) = (now(), 1 + (edges / EDGES_PER_RISE) as u32);
        let (earned_at, latest) = (
            self.earned_at.max(now) + factor * BURST * TIME_PER_REPORT,
            now + FREE_REPORTS * TIME_PER_REPORT,
        );
        (self.reports_left, self.earned_at) = (BURST, earned_at.min(latest));
        if earned_at > latest { u64::from(factor) * REST } else { 0 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_long_flood_of_reports_makes_the_profile_rest() {
        let mut now = Instant::now();
        let mut throttle = Throttle::new(now);
        let mut rests = |reports: u32, interval: Duration| {
            let each = (0..reports).map(|_| {
                now += interval;
                throttle.count(0, || now)
            });
            each.filter(|&rest| rest > 0).count() as u32
        };
        assert_eq!(rests(4 * FREE_REPORTS, TIME_PER_REPORT), 0);
        assert_eq!(rests(FREE_REPORTS - 2 * BURST, Duration::ZERO), 0);
        assert!(rests(100 * BURST, Duration::ZERO) > 95);
        assert!(rests(2 * BURST, Duration::from_millis(1)) <= 1);
        assert_eq!(rests(FREE_REPORTS / 2, Duration::ZERO), 0);
    }

    #[test]
    fn a_large_profile_rests_sooner_and_for_longer() {
        let first_rest = |edges: usize| {
            let (now, mut throttle) = (Instant::now(), Throttle::new(Instant::now()));
            (0_u32..)
                .map(|n| (n, throttle.count(edges, || now)))
                .find(|&(_, rest)| rest > 0)
                .unwrap()
        };
        let (small, large) = (first_rest(0), first_rest(3 * EDGES_PER_RISE));
        assert!(large.0 <= small.0 / 4 + BURST && large.1 == 4 * small.1);
    }
}
