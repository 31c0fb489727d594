//! Free stretches of the heap, sorted into bins by size.
//!
//! A gap's first unit holds its size and the next gap of its bin.

use super::position::Position;

/// How many gaps of about the right size are tried before a surely larger one is split.
const GAPS_TRIED: u32 = 8;
/// Four bins for each power of two.
const BINS: usize = 128;

#[derive(Clone, Copy)]
pub(super) struct Gap {
    pub(super) start: Position,
    pub(super) units: u32,
}

pub(super) struct Gaps {
    bins: [Position; BINS],
    occupied: u128,
}

fn bin_of(units: u32) -> usize {
    let magnitude = units.ilog2();
    (4 * magnitude + ((units << (31 - magnitude)) >> 29 & 3)) as usize
}

impl Gaps {
    pub(super) const fn new() -> Gaps {
        Gaps { bins: [Position::NONE; BINS], occupied: 0 }
    }

    /// The gap must be unused, and in no bin.
    pub(super) fn insert(&mut self, gap: Gap) {
        if gap.units > 0 {
            let bin = bin_of(gap.units);
            gap.start.set_unit([gap.units, self.bins[bin].0]);
            self.bins[bin] = gap.start;
            self.occupied |= 1 << bin;
        }
    }

    /// Removes a gap of at least `units`, preferring a small one.
    pub(super) fn take(&mut self, units: u32) -> Option<Gap> {
        let bin = bin_of(units);
        self.take_from(bin, units).or_else(|| {
            let larger = self.occupied >> bin >> 1;
            (larger != 0).then(|| self.take_from(bin + 1 + larger.trailing_zeros() as usize, 0))?
        })
    }

    fn take_from(&mut self, bin: usize, at_least: u32) -> Option<Gap> {
        let (mut previous, mut start) = (Position::NONE, self.bins[bin]);
        for _ in 0..GAPS_TRIED {
            if start == Position::NONE {
                break;
            }
            let [units, next] = start.unit();
            if units >= at_least {
                if previous == Position::NONE {
                    self.bins[bin] = Position(next);
                    self.occupied &= !(u128::from(next == 0) << bin);
                } else {
                    previous.set_unit([previous.unit()[0], next]);
                }
                return Some(Gap { start, units });
            }
            (previous, start) = (start, Position(next));
        }
        None
    }
}
