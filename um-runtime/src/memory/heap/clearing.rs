//! Zeroes recycled memory for large arrays, in whichever of two ways suits the program.
//!
//! Writing zeros costs time for every page. Handing the pages back to the kernel costs some twenty
//! times as much, but only for those that are touched afterwards. Which pages are present shows how
//! much the program touched last time.

use core::ops::Range;

use crate::abi::address;
use crate::context::tuning;
use crate::memory::zone::Zone;
use crate::system::sys::{self, PAGE};

/// A large array is cleared by writing if one in this many of its pages is present.
const PAGES_PER_PRESENT_PAGE: usize = 16;
/// Its pages are handed back after at most this many such clearings, to see whether they are still used.
const WRITES_PER_DISCARD: u32 = 256;
/// Pages in the middle of a range that are examined.
const SAMPLE: usize = 128;

pub(super) struct Clearer {
    /// Writing makes all pages present, so after this many writes they are handed back, to see whether
    /// the program still wants them. It doubles each time.
    interval: u32,
    writes_left: u32,
    /// Whether pages that are handed back have been seen to turn to zeros.
    discard_is_proven: bool,
}

fn write_zeros(heap: &mut Zone, bytes: Range<u64>) {
    heap.view_mut::<u8>()[bytes.start as usize..bytes.end as usize].fill(0);
}

impl Clearer {
    pub(super) const fn new() -> Clearer {
        Clearer { interval: 1, writes_left: 0, discard_is_proven: false }
    }

    /// Zeroes the bytes at these offsets of the heap's zone.
    pub(super) fn clear(&mut self, heap: &mut Zone, bytes: Range<u64>) {
        let pages = bytes.start.next_multiple_of(PAGE)..bytes.end / PAGE * PAGE;
        let is_discarded = tuning().discarding != 0
            && bytes.end - bytes.start > tuning().always_written_bytes.into()
            && !pages.is_empty()
            && !self.prefers_writing(pages.clone())
            && self.discard(heap, pages.clone());
        let written_up_to = if is_discarded { pages.start } else { bytes.end };
        write_zeros(heap, bytes.start..written_up_to);
        if is_discarded {
            write_zeros(heap, pages.end..bytes.end);
        }
    }

    /// Hands pages back, and says whether that cleared them. Some emulators report success and do
    /// nothing, so the first attempt is checked.
    fn discard(&mut self, heap: &mut Zone, pages: Range<u64>) -> bool {
        if self.discard_is_proven {
            return heap.discard(pages);
        }
        let witness = pages.start as usize;
        heap.view_mut::<u8>()[witness] = 1;
        self.discard_is_proven = heap.discard(pages) && heap.view::<u8>()[witness] == 0;
        self.discard_is_proven
    }

    fn prefers_writing(&mut self, pages: Range<u64>) -> bool {
        let count = (pages.end - pages.start) / PAGE;
        let mut presence = [0; SAMPLE];
        let presence = &mut presence[..SAMPLE.min(count as usize)];
        let middle = pages.start + (count - presence.len() as u64) / 2 * PAGE;
        sys::find_present(address::HEAP + middle, presence);
        let present = presence.iter().filter(|&&page| page & 1 != 0).count();
        if present * PAGES_PER_PRESENT_PAGE < presence.len() {
            (self.interval, self.writes_left) = (1, 0);
            return false;
        }
        if self.writes_left == 0 {
            self.interval = WRITES_PER_DISCARD.min(2 * self.interval);
            self.writes_left = self.interval;
            return false;
        }
        self.writes_left -= 1;
        true
    }
}
