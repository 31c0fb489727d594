//! System calls on signals.

use core::arch::naked_asm;

use super::{Call, exit, process_id, run_exit_hook, syscall};

#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u32)]
pub(crate) enum Signal {
    Hangup = 1,
    Interrupt = 2,
    User = 10,
    Segmentation = 11,
    Pipe = 13,
    Terminate = 15,
    FileTooLarge = 25,
    CpuTimer = 26,
}

/// The start of the kernel's `siginfo_t`.
#[repr(C)]
pub(crate) struct SignalInfo {
    _header: [u32; 4],
    pub(crate) fault_address: u64,
}

pub(crate) enum Disposition {
    Default,
    Ignore,
    Handle(extern "C" fn(Signal, &SignalInfo)),
}

#[unsafe(naked)]
extern "C" fn return_from_signal() {
    naked_asm!("mov eax, {}", "syscall", const Call::SignalReturn as u32);
}

const IGNORE: u64 = 1;

/// Sets what `signal` does, and unblocks it.
pub(crate) fn set_disposition(signal: Signal, disposition: Disposition) {
    const WITH_INFO_RESTORER_NO_DEFER: u64 = 0x4400_0004;
    const UNBLOCK: u64 = 1;
    let handler = match disposition {
        Disposition::Default => 0,
        Disposition::Ignore => IGNORE,
        Disposition::Handle(handler) => handler as usize as u64,
    };
    let action = [handler, WITH_INFO_RESTORER_NO_DEFER, return_from_signal as *const () as u64, 0];
    let mask = 1_u64 << (signal as u32 - 1);
    // SAFETY: both structures have the kernel's layout, and it only reads them. Neither call can
    // fail for these signals.
    unsafe {
        let _ = syscall(Call::SignalAction, [signal as u64, &raw const action as u64, 0, 8]);
        let _ = syscall(Call::SignalMask, [UNBLOCK, &raw const mask as u64, 0, 8]);
    }
}

pub(crate) fn is_ignored(signal: Signal) -> bool {
    let mut action = [0_u64; 4];
    // SAFETY: `action` has the size of the kernel's `sigaction`.
    let _ = unsafe { syscall(Call::SignalAction, [signal as u64, 0, &raw mut action as u64, 8]) };
    action[0] == IGNORE
}

/// Asks for [`Signal::CpuTimer`] each time the process has computed for this long.
pub(crate) fn start_cpu_timer(microseconds: u64) {
    const VIRTUAL: u64 = 1;
    let timer = [0, microseconds, 0, microseconds];
    // SAFETY: `timer` has the layout of `itimerval`, and the kernel only reads it.
    let _ = unsafe { syscall(Call::SetTimer, [VIRTUAL, &raw const timer as u64]) };
}

/// Passes `signal` on to a thread of this process.
pub(crate) fn signal_thread(thread: u32, signal: Signal) {
    // SAFETY: the call touches no memory.
    let _ = unsafe { syscall(Call::SignalThread, [process_id(), thread.into(), signal as u64]) };
}

/// Ends the process as if `signal` had never been handled.
#[cold]
#[inline(never)]
pub(crate) fn die_by(signal: Signal) -> ! {
    set_disposition(signal, Disposition::Default);
    run_exit_hook();
    // SAFETY: the call touches no memory.
    let _ = unsafe { syscall(Call::Kill, [process_id(), signal as u64]) };
    // The first process of a container is immune to its own signals.
    exit(128 + signal as u8)
}

/// The signals that a thread has blocked.
#[repr(transparent)]
pub(crate) struct SignalMask(u64);

impl SignalMask {
    /// Makes this the thread's mask, and returns the one before.
    fn install(&self) -> SignalMask {
        const SET: u64 = 2;
        let mut before = 0;
        // SAFETY: both masks have the kernel's layout.
        let _ = unsafe {
            syscall(Call::SignalMask, [SET, &raw const self.0 as u64, &raw mut before as u64, 8])
        };
        SignalMask(before)
    }
}

/// Does `work` with every signal held back. It gets the usual mask.
pub(crate) fn without_signals(work: impl FnOnce(&SignalMask)) {
    let usual = SignalMask(u64::MAX).install();
    work(&usual);
    usual.install();
}
