//! Signal handlers: they keep output prompt and whole, and make forged identifiers harmless.

use core::sync::atomic::{AtomicU32, Ordering::SeqCst};

use crate::system::stop::{self, STOP_SIGNALS};
use crate::system::sys::{self, Disposition, Errno, Signal, SignalInfo};
use crate::system::{link, output};

/// Output waits in the buffer for at most this many microseconds of computing.
const FLUSH_INTERVAL: u64 = 20_000;

/// The machine's thread, if a host may have others. Otherwise 0.
static OWN_THREAD: AtomicU32 = AtomicU32::new(0);

pub(crate) fn install() -> Result<(), Errno> {
    if cfg!(not(freestanding)) {
        OWN_THREAD.store(sys::thread_id(), SeqCst);
    }
    if stop::is_saving() {
        sys::set_disposition(Signal::User, Disposition::Handle(on_signal));
    }
    for signal in STOP_SIGNALS {
        // A signal that the parent ignores, as `nohup` does, stays ignored.
        if !sys::is_ignored(signal) {
            sys::set_disposition(signal, Disposition::Handle(on_signal));
        }
    }
    // These two become errors of the write, after which the machine can still be saved.
    sys::set_disposition(Signal::Pipe, Disposition::Ignore);
    sys::set_disposition(Signal::FileTooLarge, Disposition::Ignore);
    sys::set_disposition(Signal::CpuTimer, Disposition::Handle(on_signal));
    start_timer();
    install_for_faults()
}

/// A forked process must do this again.
pub(crate) fn start_timer() {
    sys::start_cpu_timer(FLUSH_INTERVAL);
}

/// All that a machine without a console needs.
pub(crate) fn install_for_faults() -> Result<(), Errno> {
    sys::set_disposition(Signal::Segmentation, Disposition::Handle(on_fault));
    sys::hold_spare_page()
}

/// The machine's thread, if this is another. The machine's state is safe to touch only on its own.
fn foreign_machine() -> Option<u32> {
    Some(OWN_THREAD.load(SeqCst)).filter(|&own| own != 0 && own != sys::thread_id())
}

extern "C" fn on_signal(signal: Signal, _: &SignalInfo) {
    if let Some(thread) = foreign_machine() {
        return sys::signal_thread(thread, signal);
    }
    match signal {
        Signal::User if stop::is_saving() => stop::request_pause(),
        Signal::User => {}
        Signal::CpuTimer => {
            stop::request_if_host_is_waiting();
            // The program that drives the machine asks for a pause, or has gone.
            if link::is_open() && link::SOCKET.is_readable() {
                stop::request_pause();
            }
            output::flush_from_handler();
        }
        _ => {
            stop::request_by(signal);
            if !stop::is_saving() {
                output::flush_from_handler();
            }
        }
    }
}

/// An access reads its identifier's tag without asking whether that is mapped. If it is not, a page
/// of zeros appears there, the check finds no array, and the machine fails as usual. So this happens
/// at most once: a check that runs ahead of its access does ask.
extern "C" fn on_fault(signal: Signal, info: &SignalInfo) {
    if foreign_machine().is_some() {
        sys::die_by(signal);
    } else if !sys::map_missing_tags(info.fault_address) {
        output::flush_from_handler();
        sys::die_by(signal);
    }
}
