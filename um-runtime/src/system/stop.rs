//! Requests to stop, which signals, the end of input, a driving program and the host make.
//!
//! Ordinarily a signal ends the process once output is written. While the machine is to be saved,
//! a request sets [`Context::stop_requested`](crate::abi::Context::stop_requested) instead, and
//! brings native code and the interpreter back to the driver with exact state.
#![allow(unsafe_code)]

use core::sync::atomic::Ordering::{Relaxed, SeqCst};
use core::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, compiler_fence};

use crate::context::context;
use crate::system::sys::{self, Signal};

pub(crate) const STOP_SIGNALS: [Signal; 3] = [Signal::Hangup, Signal::Interrupt, Signal::Terminate];
/// Output may be blocked because the program that reads it has stopped reading. After this many
/// signals, the process stops waiting for it. Two are too few: `timeout` signals both the process
/// and its group.
const SIGNALS_TO_FORCE: u32 = 3;

static SAVING: AtomicBool = AtomicBool::new(false);
/// The number of the signal that asked the process to stop, or 0.
static SIGNAL: AtomicU32 = AtomicU32::new(0);
static SIGNAL_COUNT: AtomicU32 = AtomicU32::new(0);
/// While native code runs, the address of its gates and, in the upper half, their number. Otherwise 0.
static OPEN_GATES: AtomicU64 = AtomicU64::new(0);
/// Set by any thread, to have the host consulted at the next tick of the timer.
pub(crate) static HOST_IS_WAITING: AtomicBool = AtomicBool::new(false);

/// The bits of a request.
const TO_PAUSE: u32 = 1;
const FOR_HOST: u32 = 2;
const TO_INTERPRET: u32 = 4;
const TO_EXIT: u32 = 8;
const FOR_MEMORY: u32 = 16;

fn requested() -> &'static AtomicU32 {
    &context().stop_requested
}

/// Says whether a request is to save the machine.
pub(crate) fn set_saving(saving: bool) {
    SAVING.store(saving, SeqCst);
}

pub(crate) fn is_saving() -> bool {
    SAVING.load(SeqCst)
}

/// Whether the driver is wanted before the next instruction: to save the machine, or to answer the
/// program that drives it.
#[inline(always)]
pub(crate) fn is_requested() -> bool {
    requested().load(Relaxed) & TO_PAUSE != 0
}

/// Whether the driver is wanted for any reason.
#[inline(always)]
pub(crate) fn is_pending() -> bool {
    requested().load(Relaxed) != 0
}

fn request(bits: u32) {
    requested().fetch_or(bits, SeqCst);
    shut_gates();
}

pub(crate) fn request_pause() {
    request(TO_PAUSE);
}

pub(crate) fn acknowledge_pause() {
    requested().fetch_and(!TO_PAUSE, SeqCst);
}

/// Has the machine saved, and the process ended.
pub(crate) fn request_exit() {
    request(TO_PAUSE | TO_EXIT);
}

pub(crate) fn is_exit_requested() -> bool {
    requested().load(SeqCst) & TO_EXIT != 0
}

/// Has the host give up its memory.
pub(crate) fn request_memory() {
    request(FOR_MEMORY);
}

/// Says whether that has been asked for. No native code is then left to forbid.
pub(crate) fn take_memory_request() -> bool {
    let is_wanted = requested().load(Relaxed) & FOR_MEMORY != 0;
    if is_wanted {
        requested().fetch_and(!(FOR_MEMORY | TO_INTERPRET), SeqCst);
    }
    is_wanted
}

/// Leaves the rest of the run to the interpreter.
pub(crate) fn forbid_native_code() {
    request(TO_INTERPRET);
}

pub(crate) fn is_native_code_forbidden() -> bool {
    requested().load(Relaxed) & TO_INTERPRET != 0
}

/// Called on the machine's own thread, by the timer.
pub(crate) fn request_if_host_is_waiting() {
    if HOST_IS_WAITING.load(SeqCst) {
        request(FOR_HOST);
    }
}

pub(crate) fn acknowledge_host() {
    HOST_IS_WAITING.store(false, SeqCst);
    requested().fetch_and(!FOR_HOST, SeqCst);
}

pub(crate) fn request_by(signal: Signal) {
    SIGNAL.store(signal as u32, SeqCst);
    SIGNAL_COUNT.fetch_add(1, SeqCst);
    if is_saving() {
        request_exit();
    } else if is_forced() {
        sys::die_by(signal);
    }
}

/// Forgets every request to exit, so that the program goes on.
pub(crate) fn cancel() {
    sys::without_signals(|_| {
        requested().fetch_and(!(TO_PAUSE | TO_EXIT), SeqCst);
        [&SIGNAL, &SIGNAL_COUNT].iter().for_each(|state| state.store(0, SeqCst));
    });
}

/// Whether the user will not wait for output to be written.
pub(crate) fn is_forced() -> bool {
    SIGNAL_COUNT.load(SeqCst) >= SIGNALS_TO_FORCE
}

pub(crate) fn signal() -> Option<Signal> {
    let number = SIGNAL.load(SeqCst);
    STOP_SIGNALS.into_iter().find(|&signal| signal as u32 == number)
}

/// Ends the process if a signal asked for that, and there is nothing to save.
pub(crate) fn die_if_asked() {
    if let Some(signal) = signal().filter(|_| !is_saving()) {
        sys::die_by(signal);
    }
}

/// Runs native code so that a request makes it leave at its next gate.
///
/// # Safety
///
/// `count` gates must be mapped at `gates`, and only native code may use them meanwhile.
#[inline(always)]
pub(crate) unsafe fn interruptibly<T>(
    gates: u32,
    count: u32,
    native_code: impl FnOnce() -> T,
) -> T {
    compiler_fence(SeqCst);
    OPEN_GATES.store(u64::from(count) << 32 | u64::from(gates), Relaxed);
    compiler_fence(SeqCst);
    if is_pending() {
        shut_gates();
    }
    let result = native_code();
    OPEN_GATES.store(0, Relaxed);
    compiler_fence(SeqCst);
    result
}

/// A shut gate only sends the finger to the driver, which is never wrong.
#[cold]
fn shut_gates() {
    let open = OPEN_GATES.swap(0, Relaxed);
    for index in 0..(open >> 32) as usize {
        // SAFETY: `interruptibly`'s caller vouches for the gates.
        unsafe { (open as u32 as usize as *mut u8).add(index).write_volatile(0) };
    }
}
