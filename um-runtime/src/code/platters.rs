//! The memory of array 0, and the copies that fill it.
#![allow(unsafe_code)]

use core::ops::Range;

use super::steps;
use crate::abi::{END_MARK, address};
use crate::context::{context, tuning};
use crate::memory::heap::Position;
use crate::memory::zone::{HUGE_PAGE, OutOfMemory, Usage, Zone};

pub(super) const PLATTERS: *mut u32 = address::PROGRAM as *mut u32;
/// An array 0 that shrinks by more bytes than this gives its memory back.
const SPARE_BYTES: u64 = 32 << 20;
/// An executable's image is mapped as array 0, rather than copied, if it has more bytes than this.
const BYTES_TO_MAP_IMAGE: u64 = 256 << 10;

pub(super) struct Platters {
    zone: Zone,
    /// The most that the length has been since memory was last given back.
    peak_length: u32,
}

/// With the end mark.
fn bytes_for(length: u32) -> u64 {
    (length as usize * size_of::<u32>() + size_of_val(&END_MARK)) as u64
}

impl Platters {
    pub(super) const fn new() -> Platters {
        Platters { zone: Zone::new(address::PROGRAM), peak_length: 0 }
    }

    #[inline]
    pub(super) fn length(&self) -> u32 {
        context().program_length.get()
    }

    /// Maps `image` as the first array 0, if it is the executable's own and large enough, and says
    /// whether it did.
    pub(super) fn map_image(&mut self, image: &'static [u32]) -> bool {
        let bytes = bytes_for(image.len() as u32);
        let is_wanted = cfg!(freestanding)
            && tuning().map_image != 0
            && bytes > BYTES_TO_MAP_IMAGE
            && (image.as_ptr() as u64, self.zone.mapped_bytes()) == (address::IMAGE.into(), 0);
        // SAFETY: the zone is empty. The image is a read-only part of the executable, and ends in the mark.
        is_wanted
            && unsafe { self.zone.map_copy(address::IMAGE.into(), bytes) }
            && self.resize(image.len() as u32).is_ok()
    }

    /// Whether an array of this length can be loaded without `resize`.
    #[inline]
    pub(super) fn has_room(&self, length: u32) -> bool {
        length <= self.peak_length
    }

    /// Makes room for a new array 0. The first is all zeros, and any other must then be filled.
    #[inline(never)]
    pub(super) fn resize(&mut self, length: u32) -> Result<(), OutOfMemory> {
        let bytes = bytes_for(length);
        if bytes > self.zone.mapped_bytes() {
            let usage = if bytes >= HUGE_PAGE / 2 { Usage::Dense } else { Usage::Sparse };
            self.zone.reserve(bytes, usage)?;
        } else if bytes_for(self.peak_length) > bytes + SPARE_BYTES {
            self.zone.truncate(bytes);
            self.peak_length = 0;
        }
        self.peak_length = self.peak_length.max(length);
        context().program_length.set(length);
        Ok(())
    }

    /// Makes array 0 a copy of `source`, for which there must be room.
    #[inline(always)]
    pub(super) fn load(&mut self, source: &[u32]) {
        assert!(self.has_room(source.len() as u32));
        context().program_length.set(source.len() as u32);
        self.all_mut().copy_from_slice(source);
        self.mark_end();
        steps::charge_for_platters(source.len());
    }

    #[inline]
    pub(super) fn mark_end(&mut self) {
        // SAFETY: `resize` has made room for the mark.
        unsafe { PLATTERS.add(self.length() as usize).write(END_MARK) }
    }

    #[inline]
    pub(super) fn all(&self) -> &[u32] {
        &self.with_end_mark()[..self.length() as usize]
    }

    #[inline]
    pub(super) fn all_mut(&mut self) -> &mut [u32] {
        // SAFETY: `resize` has made room, and native code is not running.
        unsafe { core::slice::from_raw_parts_mut(PLATTERS, self.length() as usize) }
    }

    #[inline]
    pub(super) fn with_end_mark(&self) -> &[u32] {
        // SAFETY: as in `all_mut`.
        unsafe { core::slice::from_raw_parts(PLATTERS, self.length() as usize + 1) }
    }
}

/// A [`Loan`] divides array 0 into at most this many chunks.
const MAX_CHUNKS: usize = 2048;
/// Smaller chunks would take no less time to copy.
const MIN_CHUNK_PLATTERS: u32 = 64;

/// An array 0 that has not been copied from its *source*, the array that was loaded. It is read from
/// there, but for the chunks that have been copied because one of the two was about to be amended.
pub(super) struct Loan {
    pub(super) source: Position,
    length: u32,
    /// A chunk has two to this power platters.
    shift: u32,
    is_copied: [u64; MAX_CHUNKS / 64],
    /// How many platters have been copied.
    pub(super) copied: u32,
}

impl Loan {
    /// `platters` must have been resized for the array at `source`. Its memory must stay, and `copy_chunk`
    /// must precede any change to it.
    #[inline]
    pub(super) fn new(platters: &Platters, source: Position) -> Loan {
        let length = platters.length();
        let chunk = length.div_ceil(MAX_CHUNKS as u32).max(MIN_CHUNK_PLATTERS).next_power_of_two();
        Loan { source, length, shift: chunk.ilog2(), is_copied: [0; MAX_CHUNKS / 64], copied: 0 }
    }

    /// The word of `is_copied` and the bit there for the chunk that has `offset`.
    #[inline(always)]
    fn bit(&self, offset: u32) -> (usize, u64) {
        let chunk = (offset >> self.shift) as usize % MAX_CHUNKS;
        (chunk / 64, 1 << (chunk % 64))
    }

    #[inline(always)]
    pub(super) fn get(&self, offset: u32) -> Option<u32> {
        let (word, bit) = self.bit(offset);
        let start = if self.is_copied[word] & bit != 0 { PLATTERS } else { self.source.platters() };
        // SAFETY: both are mapped for this length.
        (offset < self.length).then(|| unsafe { start.add(offset as usize).read() })
    }

    #[inline]
    pub(super) fn set(&mut self, platters: &mut Platters, offset: u32, value: u32) -> Option<()> {
        self.copy_chunk(platters, offset);
        platters.all_mut().get_mut(offset as usize).map(|platter| *platter = value)
    }

    /// Copies the chunk that has `offset`, unless there is none or it has been copied.
    #[inline]
    pub(super) fn copy_chunk(&mut self, platters: &mut Platters, offset: u32) {
        let (word, bit) = self.bit(offset);
        if offset < self.length && self.is_copied[word] & bit == 0 {
            self.is_copied[word] |= bit;
            let start = offset >> self.shift << self.shift;
            self.copy(platters, start..self.length.min(start.saturating_add(1 << self.shift)));
        }
    }

    #[inline(never)]
    fn copy(&mut self, platters: &mut Platters, offsets: Range<u32>) {
        let offsets = offsets.start as usize..offsets.end as usize;
        // SAFETY: the source is mapped for this length, and nothing writes to it meanwhile.
        let source =
            unsafe { core::slice::from_raw_parts(self.source.platters(), self.length as usize) };
        self.copied += offsets.len() as u32;
        steps::charge_for_platters(offsets.len());
        platters.all_mut()[offsets.clone()].copy_from_slice(&source[offsets]);
    }

    /// Makes array 0 whole.
    #[cold]
    pub(super) fn finish(mut self, platters: &mut Platters) {
        let mut start = 0;
        for offset in (0..self.length).step_by(1 << self.shift) {
            let (word, bit) = self.bit(offset);
            if self.is_copied[word] & bit != 0 {
                self.copy(platters, start..offset);
                start = self.length.min(offset.saturating_add(1 << self.shift));
            }
        }
        self.copy(platters, start..self.length);
        platters.mark_end();
    }
}
