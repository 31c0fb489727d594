//! The Linux system calls that the runtime makes.
#![allow(unsafe_code)]

mod descriptor;
mod files;
mod memory;
mod signal;

use core::arch::asm;
use core::sync::atomic::Ordering::SeqCst;
use core::sync::atomic::{AtomicBool, AtomicPtr, AtomicU32, AtomicUsize};

pub(crate) use descriptor::*;
pub(crate) use files::{File, Linux};
pub(crate) use memory::*;
pub(crate) use signal::*;
pub(crate) use um_snapshot::Errno;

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
    Duplicate = 33,
    Sleep = 35,
    SetTimer = 38,
    ProcessId = 39,
    Receive = 47,
    Clone = 56,
    Kill = 62,
    Lock = 73,
    Sync = 74,
    Rename = 82,
    RemoveFolder = 84,
    Link = 86,
    Remove = 87,
    ReadLink = 89,
    SetPermissions = 91,
    SetOwner = 93,
    Limit = 97,
    SystemInfo = 99,
    ThreadId = 186,
    Futex = 202,
    Exit = 231,
    SignalThread = 234,
    Wait = 271,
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

fn process_id() -> u64 {
    // SAFETY: the call touches no memory.
    unsafe { syscall(Call::ProcessId, []) }.unwrap_or(0)
}

pub(crate) fn thread_id() -> u32 {
    // SAFETY: the call touches no memory.
    unsafe { syscall(Call::ThreadId, []) }.unwrap_or(0) as u32
}

/// Copies this process, as another child of its own parent. Returns the copy's number, or in the copy 0.
/// Only an executable may do this, as the copy has no other thread.
pub(crate) fn fork_sibling() -> Result<u32, Errno> {
    const SAME_PARENT: u64 = 0x8000;
    const CHILD_SIGNAL: u64 = 17;
    // SAFETY: the copy shares no memory, and the runtime's one extra thread changes none.
    unsafe { syscall(Call::Clone, [SAME_PARENT | CHILD_SIGNAL]) }.map(|number| number as u32)
}

type ExitHook = fn(&[u8]);

static EXIT_HOOK: AtomicPtr<()> = AtomicPtr::new(core::ptr::null_mut());
static EXIT_HOOK_TEXT: (AtomicPtr<u8>, AtomicUsize) =
    (AtomicPtr::new(core::ptr::null_mut()), AtomicUsize::new(0));

/// Has `hook` called with `text` before the process ends by [`exit`] or [`die_by`], so perhaps in a
/// signal handler. There must be no earlier hook.
pub(crate) fn set_exit_hook(hook: ExitHook, text: &'static [u8]) {
    EXIT_HOOK_TEXT.0.store(text.as_ptr().cast_mut(), SeqCst);
    EXIT_HOOK_TEXT.1.store(text.len(), SeqCst);
    EXIT_HOOK.store(hook as *mut (), SeqCst);
}

pub(crate) fn clear_exit_hook() {
    EXIT_HOOK.store(core::ptr::null_mut(), SeqCst);
}

fn run_exit_hook() {
    let (hook, (text, length)) = (EXIT_HOOK.swap(core::ptr::null_mut(), SeqCst), &EXIT_HOOK_TEXT);
    // SAFETY: it is null, or a function from `set_exit_hook`, which stored its text first.
    unsafe {
        if let Some(hook) = core::mem::transmute::<*mut (), Option<ExitHook>>(hook) {
            hook(core::slice::from_raw_parts(text.load(SeqCst), length.load(SeqCst)));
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
