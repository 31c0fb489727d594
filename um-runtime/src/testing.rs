//! What unit tests need in order to use the runtime's fixed addresses.
#![allow(unsafe_code)]

extern crate std;

use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::abi::Tuning;
use crate::driver;

/// Every shortcut on, with limits that a short test meets.
pub(crate) fn small_tuning() -> Tuning {
    Tuning::from_fn(|name| match name {
        "prefaulting" | "huge_pages" => 0,
        "platters_per_step_in_place" => 64,
        "misses_per_new_block" | "writes_per_discard" => 4,
        "sweep_divisor" | "gaps_tried" | "blocks_per_ring" => 8,
        "slots_per_far_use" | "pages_per_present_page" => 16,
        "merge_divisor" | "wide_hole_units" | "sources_remembered" | "slots_per_growth" => 32,
        "retry_jumps" => 1000,
        "block_units" => 4096,
        "always_written_bytes" | "largest_block_units" | "units_for_narrow_holes" => 16 << 10,
        "small_page_bytes" | "widened_slots" => 128 << 10,
        _ => 1,
    })
}

/// Waits until no other test uses the addresses, and maps a context of zeros.
pub(crate) fn fresh_context(tuning: Tuning) -> MutexGuard<'static, ()> {
    static ADDRESSES: Mutex<()> = Mutex::new(());
    let guard = ADDRESSES.lock().unwrap_or_else(PoisonError::into_inner);
    // SAFETY: the tests that used the earlier context are over.
    unsafe { driver::map_context(&tuning) };
    guard
}
