//! The Linux system calls that the runtime makes.
#![allow(unsafe_code)]

mod errno;
mod file;
mod memory;
mod signal;

use core::arch::asm;
use core::ffi::{CStr, c_char};
use core::sync::atomic::Ordering::SeqCst;
use core::sync::atomic::{AtomicBool, AtomicPtr, AtomicU32};

pub(crate) use errno::Errno;
pub(crate) use file::*;
pub(crate) use memory::*;
pub(crate) use signal::*;

#[derive(Clone, Copy)]
enum Call {
    Read = 0,
    Write = 1,
    Open = 2,
    Close = 3,
    Status = 4,
    DescriptorStatus = 5,
    Poll = 7,
    Seek = 8,
    Map = 9,
    Protect = 10,
    Unmap = 11,
    SignalAction = 13,
    SignalMask = 14,
    SignalReturn = 15,
    Control = 16,
    Access = 21,
    Remap = 25,
    Presence = 27,
    Advise = 28,
    SetTimer = 38,
    ProcessId = 39,
    Clone = 56,
    Kill = 62,
    Sync = 74,
    Rename = 82,
    RemoveFolder = 84,
    Remove = 87,
    ReadLink = 89,
    SetPermissions = 91,
    SetOwner = 93,
    Limit = 97,
    SystemInfo = 99,
    Futex = 202,
    Exit = 231,
    Wait = 271,
    RenameCarefully = 316,
    ExtendedStatus = 332,
}

/// # Safety
///
/// The call's effects on memory must be sound for these arguments.
unsafe fn syscall<const N: usize>(call: Call, given: [u64; N]) -> Result<u64, Errno> {
    let argument = |index: usize| given.get(index).copied().unwrap_or(0);
    let result: i64;
    // SAFETY: this is the kernel's calling convention, and the caller answers for the effects.
    unsafe {
        asm!("syscall", inlateout("rax") call as i64 => result,
            in("rdi") argument(0), in("rsi") argument(1), in("rdx") argument(2),
            in("r10") argument(3), in("r8") argument(4), in("r9") argument(5),
            lateout("rcx") _, lateout("r11") _, options(nostack));
    }
    if result < 0 { Err(Errno(result.unsigned_abs() as u32)) } else { Ok(result as u64) }
}

/// Tries to start the runtime's one extra thread, unless that has been tried. It receives no signals.
/// Its stack is small, so `work` should do no more than make system calls.
pub(crate) fn spawn_once(work: extern "C" fn() -> !) {
    #[repr(align(16))]
    struct Stack {
        _bytes: [u8; 16 << 10],
    }
    static mut STACK: Stack = Stack { _bytes: [0; _] };
    static IS_STARTED: AtomicBool = AtomicBool::new(false);
    if IS_STARTED.swap(true, SeqCst) {
        return;
    }
    let stack_top = (&raw mut STACK).wrapping_add(1);
    const SHARE_EVERYTHING: u64 = 0x0005_0f00;
    // SAFETY: the new thread has its own stack, and never comes back out of the assembly.
    without_signals(|_| unsafe {
        asm!("syscall", "test rax, rax", "jnz 2f", "call {work}", "2:", work = in(reg) work,
            inout("rax") Call::Clone as u64 => _, in("rdi") SHARE_EVERYTHING, in("rsi") stack_top,
            out("rcx") _, out("r11") _, options(nostack));
    });
}

/// Sleeps until [`wake`], unless `word` no longer holds `value`.
pub(crate) fn wait_while(word: &AtomicU32, value: u32) {
    const WAIT_PRIVATE: u64 = 128;
    // SAFETY: the kernel only reads the word.
    let _ = unsafe { syscall(Call::Futex, [word.as_ptr() as u64, WAIT_PRIVATE, value.into()]) };
}

pub(crate) fn wake(word: &AtomicU32) {
    const WAKE_PRIVATE: u64 = 129;
    // SAFETY: the call touches no memory.
    let _ = unsafe { syscall(Call::Futex, [word.as_ptr() as u64, WAKE_PRIVATE, 1]) };
}

pub(crate) fn process_id() -> u64 {
    // SAFETY: the call touches no memory.
    unsafe { syscall(Call::ProcessId, []) }.unwrap_or(0)
}

static EXIT_HOOK: AtomicPtr<()> = AtomicPtr::new(core::ptr::null_mut());
static EXIT_HOOK_TEXT: AtomicPtr<c_char> = AtomicPtr::new(core::ptr::null_mut());

/// Has `hook` called with `text` before the process ends by [`exit`] or [`die_by`], so perhaps in a
/// signal handler.
pub(crate) fn set_exit_hook(hook: fn(&CStr), text: &'static CStr) {
    EXIT_HOOK_TEXT.store(text.as_ptr().cast_mut(), SeqCst);
    EXIT_HOOK.store(hook as *mut (), SeqCst);
}

pub(crate) fn clear_exit_hook() {
    EXIT_HOOK.store(core::ptr::null_mut(), SeqCst);
}

#[inline(never)]
fn run_exit_hook() {
    let hook = EXIT_HOOK.swap(core::ptr::null_mut(), SeqCst);
    // SAFETY: it is null, or a function from `set_exit_hook`, which stored its text first.
    unsafe {
        if let Some(hook) = core::mem::transmute::<*mut (), Option<fn(&CStr)>>(hook) {
            hook(CStr::from_ptr(EXIT_HOOK_TEXT.load(SeqCst)));
        }
    }
}

#[inline(never)]
pub(crate) fn exit(status: u8) -> ! {
    run_exit_hook();
    loop {
        // SAFETY: the process ends.
        let _ = unsafe { syscall(Call::Exit, [status.into()]) };
    }
}
