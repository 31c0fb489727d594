//! Signal handlers: they keep output prompt and whole, and make forged identifiers harmless.

use crate::system::output;
use crate::system::stop::{self, STOP_SIGNALS};
use crate::system::sys::{self, Disposition, Errno, Signal, SignalInfo};

/// Output waits in the buffer for at most this many microseconds of computing.
const FLUSH_INTERVAL: u64 = 20_000;

pub(crate) fn install() -> Result<(), Errno> {
    for signal in STOP_SIGNALS {
        // A signal that the parent ignores, as `nohup` does, stays ignored.
        if !sys::is_ignored(signal) {
            sys::set_disposition(signal, Disposition::Handle(on_stop));
        }
    }
    // These two become errors of the write, after which the machine can still be saved.
    sys::set_disposition(Signal::Pipe, Disposition::Ignore);
    sys::set_disposition(Signal::FileTooLarge, Disposition::Ignore);
    sys::set_disposition(Signal::CpuTimer, Disposition::Handle(on_timer));
    sys::start_cpu_timer(FLUSH_INTERVAL);
    install_for_faults()
}

/// All that a machine without a console needs.
pub(crate) fn install_for_faults() -> Result<(), Errno> {
    sys::set_disposition(Signal::Segmentation, Disposition::Handle(on_fault));
    sys::hold_spare_page()
}

extern "C" fn on_stop(signal: Signal, _: &SignalInfo) {
    stop::request_by(signal);
    if !stop::is_saving() {
        output::flush_from_handler();
    }
}

extern "C" fn on_timer(_: Signal, _: &SignalInfo) {
    stop::request_if_host_is_waiting();
    output::flush_from_handler();
}

/// An access reads its identifier's tag without asking whether that is mapped. If it is not, a page
/// of zeros appears there, the check finds no array, and the machine fails as usual. So this happens
/// at most once: a check that runs ahead of its access does ask.
extern "C" fn on_fault(signal: Signal, info: &SignalInfo) {
    if !sys::map_missing_tags(info.fault_address) {
        output::flush_from_handler();
        sys::die_by(signal);
    }
}
