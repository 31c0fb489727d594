//! What input and output share: the standard streams, and what becomes of their errors.

use crate::system::sys::{self, Descriptor, Errno, Signal};
use crate::system::{message, stop};

/// Opens `/dev/null` for each standard stream that is closed, as Rust's start-up code does for the
/// tools. No other file can then take a stream's place.
pub(crate) fn fill_closed_streams() {
    for _ in 0..sys::closed_standard_streams() {
        // The kernel gives the lowest free descriptor. On failure, using the stream is an error.
        let _ = sys::open_null();
    }
}

/// Whether the machine is to be saved although `stream` has failed. The signal that stops it may
/// have stopped its reader too, and a terminal that hangs up may fail before SIGHUP arrives.
pub(super) fn is_saved_despite(stream: Descriptor, errno: Errno) -> bool {
    let has_hung_up =
        errno == Errno::INPUT_OUTPUT && stream.probe_terminal() != Err(Errno::NOT_A_TERMINAL);
    if stop::is_saving() && has_hung_up {
        stop::request_by(Signal::Hangup);
    }
    stop::is_saving() && stop::signal().is_some()
}

#[cold]
pub(super) fn give_up(action: &str, errno: Errno) -> ! {
    message::exit_with_error(format_args!("cannot {action}: {errno}"))
}
