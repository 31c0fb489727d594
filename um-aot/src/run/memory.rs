//! What happens when the program has taken all the memory, and its translator wants some.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::time::Duration;

use rustix::mm::{Advice, madvise};
use um_runtime::hosted;

#[derive(Clone, Copy)]
enum Role {
    Other,
    Translator,
    /// The machine's own thread, before there is a machine.
    Starting,
    /// The machine's own thread, with the finger at about this offset.
    Machine(u32),
}

thread_local!(static ROLE: Cell<Role> = const { Cell::new(Role::Other) });

/// The system's allocator, for a program that calls [`run`](crate::run). With it, running out of
/// memory delays translation or is a failure of the machine, and does not abort the process.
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
}

/// From now on this thread waits for memory that it cannot get.
pub(super) fn stall_when_exhausted() {
    ROLE.set(Role::Translator);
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

#[inline]
fn persist(attempt: impl Fn() -> *mut u8) -> *mut u8 {
    loop {
        let memory = attempt();
        if !memory.is_null() {
            return memory;
        }
        match ROLE.get() {
            Role::Other => return memory,
            Role::Starting => hosted::fail_to_start(),
            Role::Translator => std::thread::sleep(Duration::from_millis(100)),
            // SAFETY: see `fail_when_exhausted`.
            Role::Machine(finger) => unsafe { hosted::fail_for_memory(finger) },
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
