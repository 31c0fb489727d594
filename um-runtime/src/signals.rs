//! Signal handlers: they keep output prompt and whole, and make forged identifiers harmless.

use core::sync::atomic::{AtomicU32, Ordering::SeqCst};

use crate::abi::address;
use crate::console;
use crate::sys::{self, Disposition, PAGE, Signal, SignalInfo};
use crate::zone::OutOfMemory;

const STOP_SIGNALS: [Signal; 3] = [Signal::Hangup, Signal::Interrupt, Signal::Terminate];
/// Output waits in the buffer for at most this many microseconds of computing.
const FLUSH_INTERVAL: u64 = 20_000;
/// A page held back so that `on_fault` can map its own when the address space is at its limit.
const SPARE: u64 = address::CODE as u64 - PAGE;

/// The number of the signal that asked the process to stop, or 0.
static STOP_REQUEST: AtomicU32 = AtomicU32::new(0);
static STOP_COUNT: AtomicU32 = AtomicU32::new(0);

pub(crate) fn install() -> Result<(), OutOfMemory> {
    for signal in STOP_SIGNALS {
        // A signal that the parent ignores, as `nohup` does, stays ignored.
        if !sys::is_ignored(signal) {
            sys::set_disposition(signal, Disposition::Handle(on_stop));
        }
    }
    sys::set_disposition(Signal::FileTooLarge, Disposition::Ignore);
    sys::set_disposition(Signal::Segmentation, Disposition::Handle(on_fault));
    sys::set_disposition(Signal::CpuTimer, Disposition::Handle(on_timer));
    sys::start_cpu_timer(FLUSH_INTERVAL);
    // SAFETY: nothing else lives between the context and the code.
    unsafe { sys::map(SPARE, PAGE) }.map_err(|_| OutOfMemory)
}

/// Ends the process if a signal asked for that. The console calls it once all output is written.
pub(crate) fn die_if_asked() {
    let request = STOP_REQUEST.load(SeqCst);
    if let Some(signal) = STOP_SIGNALS.into_iter().find(|&signal| signal as u32 == request) {
        sys::die_by(signal);
    }
}

extern "C" fn on_stop(signal: Signal, _: &SignalInfo) {
    // Someone who keeps asking will not wait for a stalled reader. Twice is not yet insisting:
    // `timeout` signals both the process and its group.
    const INSISTING: u32 = 3;
    if STOP_COUNT.fetch_add(1, SeqCst) + 1 >= INSISTING {
        sys::die_by(signal);
    }
    STOP_REQUEST.store(signal as u32, SeqCst);
    console::flush_from_handler();
}

extern "C" fn on_timer(_: Signal, _: &SignalInfo) {
    console::flush_from_handler();
}

/// Native code reads an identifier's tag without asking whether that is mapped. If it is not,
/// a page of zeros appears there, the check finds no array, and the machine fails as usual.
extern "C" fn on_fault(signal: Signal, info: &SignalInfo) {
    let tags = u64::from(address::TAGS)..u64::from(address::TAGS) + (1 << 32);
    let page = info.fault_address / PAGE * PAGE;
    // SAFETY: the spare page holds nothing, and neither does one that faulted among the tags.
    let mended = tags.contains(&page)
        && unsafe {
            sys::unmap(SPARE, PAGE);
            sys::map(page, PAGE).is_ok()
        };
    if !mended {
        console::flush_from_handler();
        sys::die_by(signal);
    }
}
