//! The read-only tables that describe an executable and its translations.
#![allow(unsafe_code)]

use core::marker::PhantomData;

#[cfg(doc)]
use super::{Enter, address};
use super::{Tuning, backtrace};

/// A type that is stored in an executable's tables as its bytes.
///
/// # Safety
///
/// The type must be `u8`, or consist of `u32`s alone, in `repr(C)` order.
pub unsafe trait Record: Copy {
    /// The bytes to store for `records`.
    fn bytes_of(records: &[Self]) -> &[u8] {
        // SAFETY: a run of `u32`s has no padding, so every byte is initialised.
        unsafe { core::slice::from_raw_parts(records.as_ptr().cast(), size_of_val(records)) }
    }
}

macro_rules! records {
    ($($name:ty),*) => {$(
        // SAFETY: each is a number, or a `repr(C)` struct below made of `u32`s and `Table`s.
        unsafe impl Record for $name {}
    )*};
}
records!(u32, Manifest, Translation, Probe, Region, Span, Tuning);
records!(u8, backtrace::Stretch, backtrace::Call, backtrace::RuleOp, backtrace::ArrayCheck);

/// A run of records in an executable's read-only memory.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Table<T> {
    address: u32,
    length: u32,
    record: PhantomData<T>,
}

impl<T: Record> Table<T> {
    /// Describes `length` records that will be loaded at `address`.
    pub const fn new(address: u32, length: u32) -> Self {
        Table { address, length, record: PhantomData }
    }

    /// No records.
    pub const EMPTY: Self = Self::new(align_of::<T>() as u32, 0);

    /// The `length` records from index `start` on.
    pub const fn part(self, start: u32, length: u32) -> Self {
        Self::new(self.address + start * size_of::<T>() as u32, length)
    }

    pub(crate) fn get(self) -> &'static [T] {
        // SAFETY: the runtime only meets tables that `um-aot` linked into its own executable, at
        // aligned addresses that are not null and stay mapped.
        unsafe { core::slice::from_raw_parts(self.address as usize as _, self.length as usize) }
    }
}

/// The root of an executable's tables.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Manifest {
    /// The platters that array 0 starts with.
    pub image: Table<u32>,
    /// Not zero if identifiers are heap positions from the start.
    pub starts_with_positions: u32,
    /// Not zero if they may be, as for a snapshot that has them.
    pub allows_positions: u32,
    /// One for each image that has native code, and for each numbering.
    pub translations: Table<Translation>,
    /// For the call stack of a failure.
    pub backtrace: backtrace::Tables,
    /// The runtime's settings.
    pub tuning: Tuning,
}

/// The native code of one image.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Translation {
    /// The address of its [`Enter`] function.
    pub enter: u32,
    /// Any of the flags below.
    pub flags: u32,
    /// The image's length.
    pub length: u32,
    /// Where its [`Workspace`] is to be.
    pub workspace: u32,
    /// How many offsets its table of entries covers.
    pub entry_count: u32,
    /// A sample of its code, by which a loaded array is recognised.
    pub probes: Table<Probe>,
    /// By ascending offset. The versions at one offset are in the order in which they are tried.
    pub regions: Table<Region>,
}

impl Translation {
    /// It is for sequential identifiers, and is used only with those. Otherwise it is for positions.
    pub const SEQUENTIAL: u32 = 1;
    /// Loading its image changes the numbering from sequential to positions.
    pub const SWITCHES: u32 = 2;
    /// Its image is the one that the program starts with.
    pub const OWN_IMAGE: u32 = 4;
    /// Its code reads [`address::WATCHED`].
    pub const CHECKS_STORES: u32 = 8;

    pub(crate) fn has(&self, flag: u32) -> bool {
        self.flags & flag != 0
    }
}

/// The addresses of a translation's mutable tables, which start as zeros. Their sizes are the
/// translation's own, so no array 0, however short or long, takes native code outside them.
#[derive(Clone, Copy)]
pub struct Workspace {
    /// A byte for each region, its *gate*: not zero if the region may be entered.
    pub gates: u32,
    /// The runtime's own: eight bytes for each region.
    pub(crate) records: u32,
    /// The *table of entries*: an `i32` for each offset, which, if positive, is a region's address.
    pub entries: u32,
    /// The address after the last.
    pub end: u32,
}

impl Workspace {
    /// The layout for so many regions and entries, from `start` on.
    pub const fn new(start: u32, regions: u32, entries: u32) -> Workspace {
        let records = start + regions.next_multiple_of(8);
        let first_entry = records + 8 * regions;
        Workspace { gates: start, records, entries: first_entry, end: first_entry + 4 * entries }
    }
}

/// An instruction that an image is expected to hold.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Probe {
    /// Where in array 0.
    pub offset: u32,
    /// The instruction.
    pub platter: u32,
}

/// A piece of native code with one entry, and the conditions under which it is right.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Region {
    /// The offset in array 0 where it starts.
    pub offset: u32,
    /// The address of its code.
    pub address: u32,
    /// It reaches offsets below this one without checking them.
    pub min_length: u32,
    /// The platters that it was made from, by ascending start.
    pub spans: Table<Span>,
}

/// Consecutive platters that array 0 must hold.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Span {
    /// The offset of the first.
    pub start: u32,
    /// What they must be.
    pub platters: Table<u32>,
}
