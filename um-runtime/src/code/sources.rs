//! What is remembered of each array that has been loaded as array 0, which is called a *source*.
//!
//! It is a hash table by position, and is emptied when it is full. Nothing tells it of an Abandonment,
//! so an entry may describe an earlier array. It is certain only for an array that is frozen.

use crate::abi::address;
use crate::context::tuning;
use crate::memory::heap::Position;
use crate::memory::zone::{OutOfMemory, Usage, Zone, plain_struct};

/// More than the tuning's `sources_remembered` can be, so that a search always ends.
const CAPACITY: usize = 2048;
pub(super) const NO_IMAGE: u32 = u32::MAX;
/// After an array's first load, this many more copy it. Most arrays are loaded once, to run for long.
const FIRST_COPIES: u8 = 1;

plain_struct! {
    pub(super) struct Source {
        /// Zero for a free entry.
        position: u32,
        pub(super) length: u32,
        /// The number of the image that it was last, or [`NO_IMAGE`].
        pub(super) image: u32,
        /// Not zero if the array was frozen at its last load.
        pub(super) was_frozen: u16,
        /// How many more loads will copy it at once, if it is large enough to run in place.
        pub(super) copies_left: u8,
        /// How many did so after its last visit in place. Zero if that was brief.
        pub(super) penalty: u8,
        /// How often it has been loaded.
        pub(super) loads: u32,
        /// How often it has been found touched after it was frozen.
        pub(super) thaws: u32,
        /// The image's count of activations, when all its active regions last fitted the array.
        pub(super) activations: u64,
    }
}

pub(super) struct Sources {
    zone: Zone,
    count: u32,
}

impl Sources {
    pub(super) const fn new() -> Sources {
        Sources { zone: Zone::new(address::SOURCES), count: 0 }
    }

    /// The entry for `position`, or else the free one where that would go. `None` while there is no table,
    /// which a program that loads no array never needs.
    #[inline(always)]
    fn search(&mut self, position: Position) -> Option<&mut Source> {
        const HASH_FACTOR: u32 = 0x9e37_79b9;
        let table = self.zone.view_mut::<Source>().first_chunk_mut::<CAPACITY>()?;
        let mut index =
            (position.0.wrapping_mul(HASH_FACTOR) >> (u32::BITS - CAPACITY.ilog2())) as usize;
        while table[index].position != position.0 && table[index].position != 0 {
            index = (index + 1) % CAPACITY;
        }
        Some(&mut table[index])
    }

    #[inline(always)]
    pub(super) fn get(&mut self, position: Position) -> Option<&mut Source> {
        self.search(position).filter(|source| source.position != 0)
    }

    /// The entry for the array at `position`, which is a new one unless one with that length is there.
    #[inline(never)]
    pub(super) fn entry(
        &mut self,
        position: Position,
        length: u32,
    ) -> Result<&mut Source, OutOfMemory> {
        self.zone.reserve((CAPACITY * size_of::<Source>()) as u64, Usage::Sparse)?;
        if self.get(position).is_none() {
            if self.count >= tuning().sources_remembered {
                self.clear();
            }
            self.count += 1;
        }
        let source = self.search(position).ok_or(OutOfMemory)?;
        if (source.position, source.length) != (position.0, length) {
            *source = Source {
                position: position.0,
                length,
                image: NO_IMAGE,
                was_frozen: 0,
                copies_left: FIRST_COPIES,
                penalty: 0,
                loads: 1,
                thaws: 0,
                activations: 0,
            };
        }
        Ok(source)
    }

    pub(super) fn clear(&mut self) {
        self.zone.view_mut::<u8>().fill(0);
        self.count = 0;
    }
}
