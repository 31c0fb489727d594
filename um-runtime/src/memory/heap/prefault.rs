//! A second thread that has the kernel prepare the heap's next pages while the program runs.
//!
//! For a program whose heap keeps growing, clearing pages can take as long as everything else. The
//! thread only ever asks for pages to be present. It reads and writes none, so it cannot affect a
//! result, and if it cannot start or the kernel is too old to oblige, nothing is lost but time.

use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

use crate::abi::{UNIT, address};
use crate::memory::zone::HUGE_PAGE;
use crate::system::sys::{self, Advice};

/// The wanted range, in huge pages from the start of the heap.
static FIRST: AtomicU32 = AtomicU32::new(0);
static END: AtomicU32 = AtomicU32::new(0);

/// Asks for the heap's huge pages between these byte offsets, in place of any earlier request.
pub(super) fn request(start: u64, end: u64) {
    FIRST.store(start.div_ceil(HUGE_PAGE) as u32, Relaxed);
    END.store((end / HUGE_PAGE) as u32, Relaxed);
    sys::spawn_once(work);
    sys::wake(&END);
}

extern "C" fn work() -> ! {
    let mut next = 0;
    loop {
        let end = END.load(Relaxed);
        next = FIRST.load(Relaxed).max(next);
        if next >= end {
            sys::wait_while(&END, end);
            continue;
        }
        let (offset, unit) = (u64::from(next) * HUGE_PAGE, u64::from(UNIT));
        sys::advise(address::HEAP + offset, HUGE_PAGE, Advice::Populate);
        sys::advise(u64::from(address::TAGS) + offset / unit, HUGE_PAGE / unit, Advice::Populate);
        next += 1;
    }
}
