//! Reuse of memory across sizes: the tags say exactly where arrays live, so one pass over them
//! turns everything else, free lists included, into the largest possible gaps.

use super::gaps::Gap;
use super::position::{Position, units_for};
use super::{FIRST, Heap, free_list};
use crate::abi::tag;

/// Marks known gaps during a sweep, so that a huge one is skipped in one step.
const GAP_TAG: i8 = -2;
const SAMPLES: u32 = 128;
/// No small array is this many units long, so such a window without a tag holds none.
const WINDOW: u32 = 64;

impl Heap {
    /// Whether enough has been handed out since the last sweep to pay for another, and a sample
    /// of the tags suggests that a quarter of the heap is free.
    pub(super) fn sweep_would_pay(&self, wanted: u32) -> bool {
        let top = self.top.0;
        if top < SAMPLES * WINDOW || self.carved + u64::from(wanted) < u64::from(top / 8) {
            return false;
        }
        let stride = top / SAMPLES;
        let untagged = (0..SAMPLES).filter(|sample| {
            let window = Position(sample * stride).tag_pointer().cast::<[i8; WINDOW as usize]>();
            // SAFETY: the window ends below the top.
            unsafe { window.read() }.iter().fold(0, |any, tag| any | tag) == tag::INACTIVE
        });
        (untagged.count() as u32 * stride).saturating_sub(self.large_units) > top / 4
    }

    pub(super) fn sweep(&mut self) {
        self.collect_large();
        self.carved = 0;
        // SAFETY: all positions stay below the top. The free lists and bins are emptied first, so
        // every stretch between active arrays is unused and listed nowhere.
        unsafe {
            (i8::MIN..=i8::MAX).for_each(|tag| free_list(tag).write(Position::NONE.0));
            while let Some(gap) = self.gaps.take(1) {
                gap.start.tag_pointer().write(GAP_TAG);
            }
            let (mut free_from, mut at) = (FIRST, FIRST);
            while at.0 < self.top.0 {
                let tag = at.tag_pointer().read();
                if tag == GAP_TAG {
                    at.tag_pointer().write(tag::INACTIVE);
                    at = at.plus(at.unit()[0]);
                } else if let Some(length) = at.length() {
                    let start = if tag == tag::LARGE { at.header() } else { at };
                    self.gaps.insert(Gap { start: free_from, units: start.0 - free_from.0 });
                    at = at.plus(units_for(length));
                    free_from = at;
                } else {
                    let eight_free = self.top.0 - at.0 >= 8
                        && at.tag_pointer().cast::<u64>().read_unaligned() == 0;
                    at = at.plus(if eight_free { 8 } else { 1 });
                }
            }
            self.top = free_from;
        }
    }
}
