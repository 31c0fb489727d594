//! System calls on the address space.

use core::sync::atomic::AtomicBool;
use core::sync::atomic::Ordering::Relaxed;

use um_snapshot::files::{File, Files, Open};

use super::{Call, Descriptor, Errno, Linux, syscall};
use crate::abi::address;

pub(crate) const PAGE: u64 = 4096;
const READ_WRITE: u64 = 3;

#[derive(Clone, Copy)]
pub(crate) enum Advice {
    HugePages = 14,
    NoHugePages = 15,
    /// Make the pages present and writable now.
    Populate = 23,
}

/// Whether [`map`] has ever failed.
pub(crate) static WAS_REFUSED: AtomicBool = AtomicBool::new(false);

/// Maps zeroed, writable pages at `address`. If anything is there already, such as a part of the
/// program that hosts the machine, this leaves it alone, says so on standard error, and fails.
///
/// # Safety
///
/// The range must be one that the runtime has set aside for the caller.
pub(crate) unsafe fn map(address: u64, length: u64) -> Result<(), Errno> {
    const PRIVATE_ANONYMOUS_UNRESERVED: u64 = 0x4022;
    const REPLACE: u64 = 0x10;
    const NEVER_REPLACE: u64 = 0x10_0000;
    // Unit tests make one machine after another at the same addresses.
    let flags = PRIVATE_ANONYMOUS_UNRESERVED | if cfg!(test) { REPLACE } else { NEVER_REPLACE };
    // SAFETY: the call changes no memory that is in use.
    let errno = match unsafe { syscall(Call::Map, [address, length, READ_WRITE, flags, u64::MAX]) }
    {
        Ok(mapped) if mapped == address => return Ok(()),
        // Linux before 4.17 and some emulators do not know the flag, and choose another place.
        Ok(elsewhere) => {
            // SAFETY: nothing knows of the new pages.
            unsafe { unmap(elsewhere, length) };
            Errno::EXISTS
        }
        Err(errno) => errno,
    };
    if !WAS_REFUSED.swap(true, Relaxed) && errno == Errno::EXISTS {
        let _ = Descriptor::ERROR.write_all(
            b"something else in this process lies at addresses that the machine needs\n",
        );
    }
    Err(errno)
}

/// # Safety
///
/// Nothing may use the range afterwards.
pub(crate) unsafe fn unmap(address: u64, length: u64) {
    // SAFETY: the caller gives up the range. On failure it merely stays mapped.
    let _ = unsafe { syscall(Call::Unmap, [address, length]) };
}

/// Holds a page back, so that [`map_missing_tags`] works when the address space is at its limit.
pub(crate) fn hold_spare_page() -> Result<(), Errno> {
    // SAFETY: the page is set aside for this.
    unsafe { map(address::SPARE_PAGE.into(), PAGE) }
}

/// If `fault_address` is among the heap's tags, trades the spare page for a page of zeros there.
/// Says whether it did.
pub(crate) fn map_missing_tags(fault_address: u64) -> bool {
    let tags = u64::from(address::TAGS)..u64::from(address::TAGS) + (1 << 32);
    let page = fault_address / PAGE * PAGE;
    // SAFETY: nothing uses the spare page, and `map` replaces no tags that are there already.
    tags.contains(&page)
        && unsafe {
            unmap(address::SPARE_PAGE.into(), PAGE);
            map(page, PAGE).is_ok()
        }
}

/// Maps the same part of a file at `to` as is privately mapped at `from`, but writable. Linux can do
/// this from version 5.13 on.
///
/// # Safety
///
/// The pages at `from` must never have been written, and whatever was at `to` is lost.
pub(crate) unsafe fn map_copy(from: u64, length: u64, to: u64) -> Result<(), Errno> {
    const MOVE_TO_FIXED_AND_KEEP: u64 = 7;
    // SAFETY: the old range reads as before, from the file, and the caller gives up the new one.
    unsafe {
        syscall(Call::Remap, [from, length, length, MOVE_TO_FIXED_AND_KEEP, to])?;
        syscall(Call::Protect, [to, length, READ_WRITE])
            .inspect_err(|_| unmap(to, length))
            .map(drop)
    }
}

/// Advice changes no contents, and if the kernel does not take it, the program is only slower.
pub(crate) fn advise(address: u64, length: u64, advice: Advice) {
    // SAFETY: the call changes no contents, and fails harmlessly on what is not mapped.
    let _ = unsafe { syscall(Call::Advise, [address, length, advice as u64]) };
}

/// Drops pages, which read as zeros afterwards.
///
/// # Safety
///
/// The contents of the range are lost.
pub(crate) unsafe fn discard(address: u64, length: u64) -> Result<(), Errno> {
    const DISCARD: u64 = 4;
    // SAFETY: the caller gives up the contents.
    unsafe { syscall(Call::Advise, [address, length, DISCARD]) }.map(drop)
}

/// Sets the lowest bit of a byte for each page from `address` on that is in memory.
pub(crate) fn find_present(address: u64, pages: &mut [u8]) {
    let arguments = [address, pages.len() as u64 * PAGE, pages.as_mut_ptr() as u64];
    // SAFETY: the kernel writes at most a byte for each page.
    let _ = unsafe { syscall(Call::Presence, arguments) };
}

/// Whether even pages that are never touched count: under `ulimit -v` or `ulimit -d`, or where the
/// kernel does not overcommit.
pub(crate) fn are_mappings_limited() -> bool {
    const DATA: u64 = 2;
    const ADDRESS_SPACE: u64 = 9;
    [DATA, ADDRESS_SPACE].into_iter().any(|resource| {
        let mut limits = [0_u64; 2];
        // SAFETY: `limits` is as large as `struct rlimit`.
        let _ = unsafe { syscall(Call::Limit, [resource, &raw mut limits as u64]) };
        limits[0] != u64::MAX
    }) || {
        let mut policy = [0];
        let file = Linux::open(c"/proc/sys/vm/overcommit_memory", Open::Read);
        file.and_then(|file| file.fill(&mut policy)).is_ok() && policy == *b"2"
    }
}

/// Bytes of memory and swap in the machine.
pub(crate) fn total_memory() -> u64 {
    let mut info = [0_u64; 16];
    // SAFETY: `info` is at least as large as `struct sysinfo`.
    match unsafe { syscall(Call::SystemInfo, [&raw mut info as u64]) } {
        Ok(_) => {
            let (ram, swap, unit) = (info[4], info[8], info[13] as u32);
            (ram + swap) * u64::from(unit)
        }
        Err(_) => u64::MAX,
    }
}
