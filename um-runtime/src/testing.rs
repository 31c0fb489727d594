//! What unit tests need in order to use the runtime's fixed addresses.
#![allow(unsafe_code)]

extern crate std;

use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::abi::Tuning;
use crate::driver;

/// Every shortcut on, with limits that a short test meets.
pub(crate) fn small_tuning() -> Tuning {
    Tuning {
        fast_dispatch: 1,
        map_image: 1,
        retry_jumps: 1000,
        source_memo: 1,
        sources_remembered: 32,
        freezing: 1,
        in_place: 1,
        platters_per_step_in_place: 64,
        huge_pages: 0,
        prefaulting: 0,
        bytes_to_prefault: 1,
        block_units: 4096,
        blocks_per_ring: 8,
        block_sampling: 1,
        narrow_holes: 1,
        units_for_narrow_holes: 16 << 10,
        discarding: 1,
        always_written_bytes: 16 << 10,
        slots_per_growth: 32,
        restored_slots: 1,
        restored_free_units: 1,
        slots_per_far_use: 16,
        widened_slots: 128 << 10,
    }
}

/// Waits until no other test uses the addresses, and maps a context of zeros.
pub(crate) fn fresh_context(tuning: Tuning) -> MutexGuard<'static, ()> {
    static ADDRESSES: Mutex<()> = Mutex::new(());
    let guard = ADDRESSES.lock().unwrap_or_else(PoisonError::into_inner);
    // SAFETY: the tests that used the earlier context are over.
    unsafe { driver::map_context(&tuning) };
    guard
}
