//! A range of addresses of which only the used start is mapped, and which is seen as a slice.
#![allow(unsafe_code)]

use core::ops::Range;

use um_snapshot::format::Store;

use crate::context::tuning;
use crate::system::sys::{self, Advice, PAGE};

pub(crate) const HUGE_PAGE: u64 = 2 << 20;

/// The kernel, or the machine's size, refused more memory.
pub(crate) struct OutOfMemory;

/// Whether new memory is expected to be touched throughout, so that huge pages pay.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Usage {
    Dense,
    Sparse,
}

/// A type that a [`Zone`] can hold.
///
/// # Safety
///
/// Any bytes must be a value of it, and it must have no padding.
pub(crate) unsafe trait Plain: Copy {}

macro_rules! plain {
    ($($type:ty),*) => {$(
        // SAFETY: each is a number, or two of one size.
        unsafe impl Plain for $type {}
    )*};
}
plain!(u8, u16, u32, i32, u64, crate::abi::Slot);

/// Declares a struct that is [`Plain`], and does not compile unless it is.
macro_rules! plain_struct {
    ($(#[$meta:meta])* $visibility:vis struct $name:ident {
        $($(#[$field_meta:meta])* $field_visibility:vis $field:ident: $type:ty,)*
    }) => {
        $(#[$meta])*
        #[derive(Clone, Copy)]
        #[repr(C)]
        $visibility struct $name {
            $($(#[$field_meta])* $field_visibility $field: $type,)*
        }

        const _: () = assert!(size_of::<$name>() == 0 $(+ size_of::<$type>())*);
        #[allow(unsafe_code)]
        // SAFETY: its fields are plain, and leave no room between them.
        unsafe impl $crate::memory::zone::Plain for $name
        where $($type: $crate::memory::zone::Plain,)* {}
    };
}
pub(crate) use plain_struct;

/// Owns the addresses from its base up to the next range in `abi::address`. Native code may use them
/// too, but never while the runtime has a view of them.
pub(crate) struct Zone {
    base: u64,
    mapped: u64,
}

impl Zone {
    /// `base` is the start of a range in `abi::address` that has no other zone.
    pub(crate) const fn new(base: u64) -> Zone {
        Zone { base, mapped: 0 }
    }

    /// Maps `length` bytes of zeros, for a range that has no room to spare.
    pub(crate) fn exact(base: u64, length: u64) -> Result<Zone, OutOfMemory> {
        // SAFETY: the range is this zone's.
        unsafe { sys::map(base, length) }.map_err(|_| OutOfMemory)?;
        Ok(Zone { base, mapped: length })
    }

    #[inline]
    pub(crate) fn mapped_bytes(&self) -> u64 {
        self.mapped
    }

    /// All that is mapped.
    #[inline]
    pub(crate) fn view<T: Plain>(&self) -> &[T] {
        // SAFETY: that much is mapped, from the start of a page, and any bytes will do.
        unsafe {
            core::slice::from_raw_parts(self.base as _, self.mapped as usize / size_of::<T>())
        }
    }

    #[inline]
    pub(crate) fn view_mut<T: Plain>(&mut self) -> &mut [T] {
        let length = self.mapped as usize / size_of::<T>();
        // SAFETY: as for `view`, and no other view exists.
        unsafe { core::slice::from_raw_parts_mut(self.base as _, length) }
    }

    /// The bytes at these offsets, for as long as the caller likes.
    ///
    /// # Safety
    ///
    /// They must be neither written nor given back while they are in use.
    pub(crate) unsafe fn lend(&self, offsets: Range<usize>) -> &'static [u8] {
        // SAFETY: a zone never moves, and the caller answers for the rest.
        unsafe { &*core::ptr::from_ref(&self.view()[offsets]) }
    }

    /// Makes at least `length` bytes usable. New bytes are zero.
    #[inline]
    pub(crate) fn reserve(&mut self, length: u64, usage: Usage) -> Result<(), OutOfMemory> {
        if length <= self.mapped { Ok(()) } else { self.grow(length, usage) }
    }

    #[cold]
    fn grow(&mut self, length: u64, usage: Usage) -> Result<(), OutOfMemory> {
        let growth = if usage == Usage::Dense { HUGE_PAGE } else { 16 * PAGE };
        let (start, added) =
            (self.base + self.mapped, length.next_multiple_of(growth) - self.mapped);
        // SAFETY: the range lies past everything in use in this zone.
        unsafe { sys::map(start, added) }.map_err(|_| OutOfMemory)?;
        if usage == Usage::Dense && tuning().huge_pages != 0 {
            sys::advise(start, added, Advice::HugePages);
        }
        self.mapped += added;
        Ok(())
    }

    /// Gives back the pages past the first `length` bytes.
    pub(crate) fn truncate(&mut self, length: u64) {
        let kept = length.next_multiple_of(PAGE);
        if kept < self.mapped {
            // SAFETY: the pages are this zone's, and no view of them exists.
            unsafe { sys::unmap(self.base + kept, self.mapped - kept) };
            self.mapped = kept;
        }
    }

    /// Hands the whole pages at these offsets back to the kernel, and says whether it took them. They
    /// should then read as zeros.
    pub(crate) fn discard(&mut self, pages: Range<u64>) -> bool {
        let (start, length) = (self.base + pages.start, pages.end - pages.start);
        // Advice splits the mapping at its ends, and a process may have only some 65,000 mappings.
        let first = pages.start / HUGE_PAGE * HUGE_PAGE;
        let end = pages.end.next_multiple_of(HUGE_PAGE).min(self.mapped).max(first);
        sys::advise(self.base + first, end - first, Advice::NoHugePages);
        // SAFETY: the pages are this zone's, and no view of them exists.
        pages.end <= self.mapped && unsafe { sys::discard(start, length) }.is_ok()
    }

    /// Makes the zone a writable copy of the mapping at `address`, and says whether that worked. Pages
    /// are copied only as they are written.
    ///
    /// # Safety
    ///
    /// The zone must be empty, and the mapping a private one of a file, never written.
    pub(crate) unsafe fn map_copy(&mut self, address: u64, length: u64) -> bool {
        let length = length.next_multiple_of(PAGE);
        // SAFETY: the caller vouches for both ranges.
        let copied = unsafe { sys::map_copy(address, length, self.base) }.is_ok();
        if copied {
            self.mapped = length;
        }
        copied
    }
}

impl Store for Zone {
    fn room(&mut self, offsets: Range<usize>) -> Option<&mut [u8]> {
        let end = offsets.end as u64;
        self.reserve(end, if end >= HUGE_PAGE { Usage::Dense } else { Usage::Sparse }).ok()?;
        Some(&mut self.view_mut()[offsets])
    }
}
