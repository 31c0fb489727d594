//! A machine inside another program's process: `um-aot` runs one for `--run` and for a rehearsal.

use core::sync::atomic::Ordering::SeqCst;

use super::{Setup, map_context, with_machine};
use crate::abi::{Choice, Host, Tuning, backtrace};
pub use crate::system::arguments::Arguments;
use crate::system::failure::{self, Cause};
use crate::system::input::Source;
use crate::system::{output, signals, stats, stop, sys};

/// How a hosted machine meets the world.
pub enum Console {
    /// As an executable does, with these options.
    Standard {
        /// Its command line.
        arguments: Arguments,
        /// `UM_STATS`.
        reports_stats: bool,
    },
    /// Output is thrown away and the host supplies input.
    Scripted {
        /// About the most bytes that its heap may take.
        max_memory: u64,
    },
}

/// What to run.
pub struct Settings {
    /// The first array 0.
    pub image: &'static [u32],
    /// Whether identifiers are heap positions from the start.
    pub starts_with_positions: bool,
    /// Whether they may be, as for a snapshot that has them.
    pub allows_positions: bool,
    /// For the call stack of a failure. They must be mapped.
    pub backtrace: backtrace::Tables,
    /// The runtime's own settings.
    pub tuning: Tuning,
    /// Where input and output go.
    pub console: Console,
}

/// Runs the machine, and ends the process as an executable would.
///
/// # Safety
///
/// This must be called at most once in a process. It takes over the handling of signals, and every
/// range in [`address`](crate::abi::address).
pub unsafe fn run(settings: Settings, host: &'static mut dyn Host) -> ! {
    let mut setup = Setup {
        host,
        image_count: Choice::MAX_IMAGES,
        image: settings.image,
        backtrace: settings.backtrace,
        starts_with_positions: settings.starts_with_positions,
        allows_positions: settings.allows_positions,
        arguments: Arguments::default(),
    };
    // SAFETY: this is the only machine.
    unsafe {
        map_context(&settings.tuning);
        match settings.console {
            Console::Standard { arguments, reports_stats } => {
                reports_stats.then(stats::enable);
                setup.arguments = Arguments { driven: false, ..arguments };
                setup.prepare(signals::install).run()
            }
            Console::Scripted { max_memory } => {
                output::IS_MUTED.store(true, SeqCst);
                let ready = setup.prepare(signals::install_for_faults);
                with_machine(|machine| {
                    machine.arrays.heap.restrict(max_memory);
                    machine.input.source = Source::Asked;
                });
                ready.run()
            }
        }
    }
}

/// Has the host consulted soon, even if only native code is running. Any thread may call this.
pub fn wake() {
    stop::HOST_IS_WAITING.store(true, SeqCst);
}

/// Whether [`wake`] has been called since the host was last consulted.
#[inline]
pub fn is_woken() -> bool {
    stop::HOST_IS_WAITING.load(core::sync::atomic::Ordering::Relaxed)
}

/// Has [`Host::give_up_memory`] called soon.
///
/// # Safety
///
/// This must be called from a method of the host.
pub unsafe fn note_shortage() {
    stop::request_memory();
}

/// Whether memory that is never touched counts towards a limit.
pub fn are_mappings_limited() -> bool {
    sys::are_mappings_limited()
}

/// Fails the machine because its host is out of memory.
///
/// # Safety
///
/// This must be called from a method of the host.
pub unsafe fn fail_for_memory(finger: u32) -> ! {
    failure::fail(finger, Cause::OutOfMemory)
}

/// Fails the machine because its host is out of memory before [`run`].
pub fn fail_to_start() -> ! {
    failure::fail_to_start()
}

/// Whether the system has refused the machine any memory, as opposed to the bound of
/// [`Console::Scripted`].
pub fn was_refused_memory() -> bool {
    sys::WAS_REFUSED.load(SeqCst)
}

/// Tells [`was_refused_memory`] that the host could not map native code.
pub fn note_refused_memory() {
    sys::WAS_REFUSED.store(true, SeqCst);
}

/// Runs `work` with all signals blocked. A thread that it starts stays that way.
pub fn without_signals(work: impl FnOnce()) {
    sys::without_signals(|_| work());
}
