//! Places in the heap, and all raw access to the heap and its tags.
//!
//! The methods are safe for any position. The heap's range and the tags' range each have room for
//! every 32-bit position, and hold nothing but numbers, so the worst that a wrong position can do to
//! the runtime is to fault on a page that is not mapped. Writing is private to the heap, which does it
//! only under `&mut Heap`, and so never while an array is borrowed.
#![allow(unsafe_code)]

use core::arch::x86_64::{
    __m128i, _MM_HINT_T0, _mm_add_epi64, _mm_avg_epu8, _mm_cmpeq_epi8, _mm_cvtsi128_si32,
    _mm_loadu_si128, _mm_min_epu8, _mm_movemask_epi8, _mm_prefetch, _mm_sad_epu8,
    _mm_setzero_si128, _mm_sub_epi8, _mm_unpackhi_epi64,
};

use super::Heap;
use crate::abi::{PLATTERS_PER_UNIT, UNIT, address, tag};

/// Tags that are examined at once, a cache line's worth. This many past the heap's end are mapped.
pub(super) const LANES: u32 = 64;
const TAGS_PER_VECTOR: usize = size_of::<__m128i>();

type Unit = [u32; PLATTERS_PER_UNIT as usize];

/// A place in the heap, counted in units.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Position(pub(crate) u32);

impl Position {
    /// Ends a list. No array lives here, because 0 identifies the program.
    pub(crate) const NONE: Position = Position(0);

    /// Bytes from the start of the heap.
    #[inline]
    pub(super) fn offset(self) -> u64 {
        u64::from(self.0) * u64::from(UNIT)
    }

    #[inline]
    pub(crate) fn platters(self) -> *mut u32 {
        (address::HEAP + self.offset()) as *mut u32
    }

    #[inline]
    pub(super) fn plus(self, units: u32) -> Position {
        Position(self.0 + units)
    }

    /// The unit before a large array, which holds its length.
    #[inline]
    pub(super) fn header(self) -> Position {
        Position(self.0 - 1)
    }

    #[inline]
    fn tag_pointer(self) -> *mut i8 {
        (u64::from(address::TAGS) + u64::from(self.0)) as *mut i8
    }

    #[inline]
    pub(super) fn tag(self) -> i8 {
        // SAFETY: see the module's text.
        unsafe { self.tag_pointer().read() }
    }

    /// Asks the processor for the tag ahead of its use.
    #[inline]
    pub(super) fn prefetch_tag(self) {
        // SAFETY: a prefetch touches nothing.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(self.tag_pointer()) }
    }

    #[inline]
    pub(super) fn set_tag(self, tag: i8) {
        // SAFETY: see the module's text.
        unsafe { self.tag_pointer().write(tag) }
    }

    #[inline]
    pub(super) fn unit(self) -> Unit {
        // SAFETY: see the module's text.
        unsafe { self.platters().cast::<Unit>().read() }
    }

    #[inline]
    pub(super) fn set_unit(self, unit: Unit) {
        // SAFETY: see the module's text.
        unsafe { self.platters().cast::<Unit>().write(unit) }
    }

    /// The write is volatile, or a short loop of these would become a slower call to `memset`.
    #[inline]
    pub(super) fn clear_unit(self) {
        const _: () = assert!(size_of::<Unit>() == size_of::<u64>());
        // SAFETY: see the module's text.
        unsafe { self.platters().cast::<u64>().write_volatile(0) }
    }

    /// The [`LANES`] tags from here on.
    #[inline]
    fn tag_vectors(self) -> impl Iterator<Item = __m128i> {
        // SAFETY: see the module's text.
        let load = move |lane| unsafe { _mm_loadu_si128(self.tag_pointer().add(lane).cast()) };
        (0..LANES as usize).step_by(TAGS_PER_VECTOR).map(load)
    }

    /// A bit for each of the [`LANES`] positions from here on, set if it has a tag.
    #[inline]
    pub(super) fn tagged(self) -> u64 {
        !self.tag_vectors().enumerate().fold(0, |bits, (index, tags)| {
            // SAFETY: every x86-64 processor has SSE2.
            let zeros = unsafe { _mm_movemask_epi8(_mm_cmpeq_epi8(tags, _mm_setzero_si128())) };
            bits | u64::from(zeros as u32) << (index * TAGS_PER_VECTOR)
        })
    }

    /// About how many units the small arrays take that start in the [`LANES`] positions from here on.
    #[inline]
    pub(super) fn used_units(self) -> u32 {
        const _: () = assert!(PLATTERS_PER_UNIT == 2);
        // SAFETY: every x86-64 processor has SSE2.
        unsafe {
            let zero = _mm_setzero_si128();
            let sums = self.tag_vectors().fold(zero, |sums, tags| {
                // A negative tag is first negated. Averaging with zero then halves a length and rounds
                // up, which gives its units.
                let lengths = _mm_min_epu8(tags, _mm_sub_epi8(zero, tags));
                _mm_add_epi64(sums, _mm_sad_epu8(_mm_avg_epu8(lengths, zero), zero))
            });
            _mm_cvtsi128_si32(_mm_add_epi64(sums, _mm_unpackhi_epi64(sums, sums))) as u32
        }
    }

    /// Makes this the start of an active array. A large one takes the unit before it too.
    #[inline]
    pub(super) fn mark_active(self, length: u32) {
        if length > tag::MAX_SMALL {
            self.header().set_unit([length, 0]);
            self.set_tag(tag::LARGE);
        } else {
            self.set_tag(if length == 0 { tag::EMPTY } else { length as i8 });
        }
    }

    /// The length of the array that starts here, if an active one does.
    #[inline]
    pub(super) fn length(self) -> Option<u32> {
        match self.tag() {
            tag::INACTIVE | tag::BLOCK => None,
            tag if tag::thawed(tag) == tag::LARGE => Some(self.header().unit()[0]),
            tag => Some(tag::thawed(tag) as u32),
        }
    }
}

impl Heap {
    /// The active array at `position`, which may be forged.
    #[inline]
    pub(crate) fn array(&self, position: Position) -> Option<&[u32]> {
        let length = self.length(position)? as usize;
        // SAFETY: an active array is mapped, and nothing writes to it while the heap is borrowed.
        Some(unsafe { core::slice::from_raw_parts(position.platters(), length) })
    }

    #[inline]
    pub(crate) fn array_mut(&mut self, position: Position) -> Option<&mut [u32]> {
        let length = self.length(position)? as usize;
        // SAFETY: an active array is mapped, and nothing else refers to it while the heap is borrowed.
        Some(unsafe { core::slice::from_raw_parts_mut(position.platters(), length) })
    }
}
