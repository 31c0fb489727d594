//! Sees to it that a profile or a translation never costs the machine its memory.
//!
//! The host works only while it holds a *reserve*. If an allocation on the machine's thread is refused,
//! the reserve lets it succeed, and the host then gives up all that it holds, as it does when the
//! machine itself is refused. The translator's thread just waits.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use memmap2::{MmapMut, MmapOptions};
use rustix::mm::{Advice, madvise};
use um_runtime::hosted;

/// The reserve has this many bytes, and more for each platter of the longest image, as the host copies
/// an image and keeps notes on it.
const RESERVE_BYTES: usize = 4 << 20;
const RESERVE_BYTES_PER_PLATTER: usize = 12;

static RESERVE: Mutex<Option<MmapMut>> = Mutex::new(None);
static LAST_RESORT: Mutex<Option<LastResort>> = Mutex::new(None);
static IS_TRANSLATOR_STALLED: AtomicBool = AtomicBool::new(false);

/// Gives the status with which the process ends.
type LastResort = Box<dyn FnOnce() -> i32 + Send>;

#[derive(Clone, Copy)]
enum Role {
    Other,
    /// Its process ends in this way, as a rehearsal's does.
    Dispensable(fn() -> !),
    Translator,
    /// The machine's own thread, before there is a machine.
    Starting,
    /// The machine's own thread, with the finger at about this offset.
    Machine(u32),
}

thread_local!(static ROLE: Cell<Role> = const { Cell::new(Role::Other) });

/// The system's allocator, for a program that calls [`run`](crate::run). With it, running out of
/// memory stops translation or is a failure of the machine, and does not abort the process.
///
/// ```
/// #[global_allocator]
/// static ALLOCATOR: um_aot::RunAllocator = um_aot::RunAllocator::new();
/// ```
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct RunAllocator;

impl RunAllocator {
    /// The allocator.
    pub const fn new() -> RunAllocator {
        RunAllocator
    }

    /// Does `work`. If any of its threads runs out of memory, that calls `last_resort` and ends the
    /// process, where it would otherwise abort.
    #[doc(hidden)]
    pub fn guard<T>(
        work: impl FnOnce() -> T,
        last_resort: impl FnOnce() -> i32 + Send + 'static,
    ) -> T {
        let set = |new: Option<LastResort>| {
            *LAST_RESORT.lock().unwrap_or_else(PoisonError::into_inner) = new;
        };
        set(Some(Box::new(last_resort)));
        reserve_for(0);
        let result = work();
        swap_reserve(None);
        set(None);
        result
    }
}

/// From now on this thread waits for memory that it cannot get.
pub(super) fn stall_when_exhausted() {
    ROLE.set(Role::Translator);
}

/// Whether it is waiting now.
pub(super) fn is_translator_stalled() -> bool {
    IS_TRANSLATOR_STALLED.load(SeqCst)
}

/// From now on a lack of memory on this thread calls `exit`.
pub(crate) fn exit_when_exhausted(exit: fn() -> !) {
    ROLE.set(Role::Dispensable(exit));
}

/// From now on a lack of memory on this thread is a failure of the machine that it is about to run.
pub(super) fn fail_to_start_when_exhausted() {
    ROLE.set(Role::Starting);
}

/// From now on this thread allocates only within a method of the machine's host.
#[inline]
pub(super) fn fail_when_exhausted(finger: u32) {
    ROLE.set(Role::Machine(finger));
}

fn untouched(bytes: usize) -> Option<MmapMut> {
    MmapOptions::new().len(bytes).no_reserve_swap().map_anon().ok()
}

pub(super) fn has_room(bytes: usize) -> bool {
    untouched(bytes).is_some()
}

fn swap_reserve(new: Option<MmapMut>) -> Option<MmapMut> {
    std::mem::replace(&mut RESERVE.lock().unwrap_or_else(PoisonError::into_inner), new)
}

/// Makes the reserve large enough for an image of this length, and says whether it could.
pub(super) fn reserve_for(platters: usize) -> bool {
    let (old, bytes) = (swap_reserve(None), RESERVE_BYTES + RESERVE_BYTES_PER_PLATTER * platters);
    let old_bytes = old.as_ref().map_or(0, |old| old.len());
    let new = old.filter(|_| old_bytes >= bytes).or_else(|| untouched(bytes));
    let is_enough = new.is_some();
    swap_reserve(new.or_else(|| untouched(old_bytes).filter(|_| old_bytes > 0)));
    is_enough
}

/// Gives the kernel back the reserve, and what the host has freed.
pub(super) fn release() {
    swap_reserve(None);
    // SAFETY: the call changes no memory that is in use.
    #[cfg(target_env = "gnu")]
    let _ = unsafe { nix::libc::malloc_trim(0) };
}

/// The C library would set 64 MiB of addresses aside for a second thread, for good.
pub(super) fn share_one_heap() {
    // SAFETY: the call only changes a setting.
    #[cfg(target_env = "gnu")]
    let _ = unsafe { nix::libc::mallopt(nix::libc::M_ARENA_MAX, 1) };
}

#[inline]
fn persist(attempt: impl Fn() -> *mut u8) -> *mut u8 {
    let memory = attempt();
    if memory.is_null() { try_again(&attempt) } else { memory }
}

#[cold]
fn try_again(attempt: &dyn Fn() -> *mut u8) -> *mut u8 {
    loop {
        match ROLE.get() {
            Role::Other => {
                // Any other thread that is refused waits here for the end.
                let mut turn = LAST_RESORT.lock().unwrap_or_else(PoisonError::into_inner);
                let Some(last_resort) = turn.take() else { return std::ptr::null_mut() };
                exit_when_exhausted(|| std::process::exit(1));
                swap_reserve(None);
                std::process::exit(last_resort())
            }
            Role::Dispensable(exit) => exit(),
            Role::Starting => hosted::fail_to_start(),
            Role::Translator => {
                IS_TRANSLATOR_STALLED.store(true, SeqCst);
                std::thread::sleep(Duration::from_millis(10));
            }
            // SAFETY: see `fail_when_exhausted`.
            Role::Machine(finger) => unsafe {
                if swap_reserve(None).is_none() {
                    hosted::fail_for_memory(finger);
                }
                hosted::note_shortage();
            },
        }
        let memory = attempt();
        if !memory.is_null() {
            IS_TRANSLATOR_STALLED.fetch_and(!matches!(ROLE.get(), Role::Translator), SeqCst);
            return memory;
        }
    }
}

/// A large buffer that is about to be filled takes a few huge pages much sooner than many small ones.
#[inline]
fn with_huge_pages(memory: *mut u8, size: usize) -> *mut u8 {
    const HUGE_PAGE: usize = 2 << 20;
    if size >= 2 * HUGE_PAGE && !memory.is_null() {
        let skipped = memory.align_offset(HUGE_PAGE);
        let length = (size - skipped) / HUGE_PAGE * HUGE_PAGE;
        // SAFETY: the range is within the allocation, and this advice changes no contents.
        let _ = unsafe { madvise(memory.add(skipped).cast(), length, Advice::LinuxHugepage) };
    }
    memory
}

// SAFETY: every method is the system's, tried again while it gives nothing.
unsafe impl GlobalAlloc for RunAllocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller vouches for the arguments.
        with_huge_pages(persist(|| unsafe { System.alloc(layout) }), layout.size())
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        persist(|| unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as above. A failed attempt leaves the old memory as it was.
        persist(|| unsafe { System.realloc(memory, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(memory, layout) }
    }
}
