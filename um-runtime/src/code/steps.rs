//! Charges a rehearsal's allowance for work that is not native code. An executable has no allowance.

use crate::context::context;

/// Allocating or copying this many platters counts as one step.
const PLATTERS_PER_STEP: usize = 4;
/// The allowance stops halfway to `i32::MIN`, so that native code can subtract from it too without wrapping.
const MAX_OVERDRAFT: i32 = 1 << 30;

#[inline]
pub(super) fn charge(steps: u32) {
    if cfg!(not(freestanding)) {
        context().allowance.update(|left| left.saturating_sub_unsigned(steps).max(-MAX_OVERDRAFT));
    }
}

/// For the allocation or the copy of this many platters.
#[inline]
pub(super) fn charge_for_platters(count: usize) {
    charge((count / PLATTERS_PER_STEP) as u32);
}

/// Whether the allowance is spent, and this many steps more.
#[inline(always)]
pub(super) fn is_overdrawn_by(steps: u32) -> bool {
    cfg!(not(freestanding))
        && context().allowance.get() <= -(steps.min(MAX_OVERDRAFT as u32) as i32)
}
