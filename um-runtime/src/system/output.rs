//! Buffered output.
//!
//! The machine appends to the buffer, and signal handlers may write out what it holds at any time.
//! Only the machine ever empties it, and `WRITING` keeps two writers from overlapping.
#![allow(unsafe_code)]

use core::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use core::sync::atomic::{AtomicBool, AtomicU32, AtomicU64};

use crate::abi::{OUTPUT_CAPACITY, address};
use crate::context::context;
use crate::system::link::{self, Reply};
use crate::system::sys::{self, Descriptor, Errno, PAGE, Signal};
use crate::system::{console, stop};

const ACTION: &str = "write standard output";

static WRITING: AtomicBool = AtomicBool::new(false);
/// Whether output is thrown away, as in a rehearsal.
pub(crate) static IS_MUTED: AtomicBool = AtomicBool::new(false);
/// How much of the output buffer has been written already.
static WRITTEN: AtomicU32 = AtomicU32::new(0);
/// How many bytes could not be written, and are kept for the snapshot or for the next reply.
static HELD: AtomicU64 = AtomicU64::new(0);
/// How many more bytes the program that drives the machine will take in this reply.
static LIMIT: AtomicU64 = AtomicU64::new(0);

fn output_length() -> &'static AtomicU32 {
    &context().output_length
}

fn output_buffer() -> *mut u8 {
    context().output.get().cast()
}

#[inline]
pub(crate) fn put(byte: u8) {
    let length = output_length().load(Relaxed);
    // SAFETY: the length is below the capacity between instructions.
    unsafe { output_buffer().add(length as usize).write(byte) };
    output_length().store(length + 1, Release);
    if length + 1 == OUTPUT_CAPACITY {
        flush();
    }
}

/// Writes and empties the output buffer.
pub(crate) fn flush() {
    write_pending(|| {
        output_length().store(0, Relaxed);
        WRITTEN.store(0, Relaxed);
    });
}

/// Writes the last output of a machine that will not be saved.
pub(crate) fn finish() {
    stop::set_saving(false);
    if link::is_open() {
        set_limit(u64::MAX);
    }
    flush();
}

/// Writes the output buffer from a signal handler, unless the interrupted code is doing just that.
pub(crate) fn flush_from_handler() {
    write_pending(|| {});
}

fn write_pending(afterwards: impl FnOnce()) {
    if WRITING.swap(true, SeqCst) {
        return;
    }
    let (start, end) = (WRITTEN.load(Relaxed), output_length().load(Acquire));
    // SAFETY: `start <= end <= OUTPUT_CAPACITY`, and the machine stores only from `end` on.
    let pending = unsafe {
        core::slice::from_raw_parts(output_buffer().add(start as usize), (end - start) as usize)
    };
    deliver(pending);
    WRITTEN.store(end, Relaxed);
    afterwards();
    WRITING.store(false, SeqCst);
    stop::die_if_asked();
}

/// Starts a reply of at most `bytes`, with what the last one had no room for.
pub(crate) fn set_limit(bytes: u64) {
    // The timer must not add to what is held meanwhile.
    WRITING.store(true, SeqCst);
    LIMIT.store(bytes, Relaxed);
    let (all, start) = (held().len() as u64, address::HELD_OUTPUT);
    let rest = send_within_limit(held()).len() as u64;
    HELD.store(rest, Relaxed);
    let (kept, mapped) = (rest.next_multiple_of(PAGE), all.next_multiple_of(PAGE));
    // SAFETY: `hold` has mapped `all` bytes, and no slice of them is in use.
    unsafe {
        (start as *mut u8).copy_from((start + all - rest) as *const u8, rest as usize);
        if kept < mapped {
            sys::unmap(start + kept, mapped - kept);
        }
    }
    WRITING.store(false, SeqCst);
}

/// Whether a driven machine has printed more than its reply has room for, so that it must not end yet.
#[cold]
pub(crate) fn is_over_limit() -> bool {
    link::is_open() && {
        flush();
        !held().is_empty()
    }
}

/// Returns the rest.
fn send_within_limit(bytes: &[u8]) -> &[u8] {
    let (sent, rest) = bytes.split_at(bytes.len().min(LIMIT.load(Relaxed) as usize));
    sent.chunks(OUTPUT_CAPACITY as usize).for_each(|piece| link::send(Reply::Output, piece));
    LIMIT.fetch_sub(sent.len() as u64, Relaxed);
    rest
}

fn deliver(mut bytes: &[u8]) {
    if link::is_open() {
        let rest = send_within_limit(bytes);
        if !rest.is_empty() {
            hold(rest);
            stop::request_pause();
        }
        return;
    }
    while !bytes.is_empty() && !IS_MUTED.load(Relaxed) {
        if stop::is_forced() || !held().is_empty() {
            return hold(bytes);
        }
        match Descriptor::OUTPUT.write_some(bytes) {
            Ok(rest) => bytes = rest,
            Err(errno) if console::is_saved_despite(Descriptor::OUTPUT, errno) => {
                return hold(bytes);
            }
            Err(Errno::BROKEN_PIPE) => sys::die_by(Signal::Pipe),
            Err(errno) => console::give_up(ACTION, errno),
        }
    }
}

/// The output that could not be written. It comes before all that is in the buffer.
pub(crate) fn held() -> &'static [u8] {
    // SAFETY: `hold` has mapped and filled this much. Only `set_limit` takes any away, and its
    // callers hold no slice of it.
    unsafe { core::slice::from_raw_parts(address::HELD_OUTPUT as _, HELD.load(Relaxed) as usize) }
}

#[cold]
fn hold(bytes: &[u8]) {
    let start = address::HELD_OUTPUT + HELD.load(Relaxed);
    let (mapped, end) = (start.next_multiple_of(PAGE), start + bytes.len() as u64);
    // SAFETY: the range is set aside for this, and the new pages lie past those in use.
    unsafe {
        if end > mapped
            && let Err(errno) = sys::map(mapped, end - mapped)
        {
            console::give_up(ACTION, errno);
        }
        (start as *mut u8).copy_from_nonoverlapping(bytes.as_ptr(), bytes.len());
    }
    HELD.store(end - address::HELD_OUTPUT, Relaxed);
}
