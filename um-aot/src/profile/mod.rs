//! What running an image in the interpreter has shown: where its jumps went, and how often.
//!
//! Nothing here is trusted at run time. It only chooses what to translate and what to guess.

mod countdowns;
mod images;
mod patch;
mod recorder;
mod rewrites;
#[cfg(test)]
mod tests;

pub(crate) use images::{Image, Images};
pub(crate) use patch::{Form, Patch, Patches, orthography_value};
pub(crate) use recorder::{Recorder, Sample};

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use borsh::{BorshDeserialize, BorshSerialize};
use um_isa::{Offset, RegSet};
pub(crate) use um_runtime::abi::Note;

use crate::registers::{Constants, stored_set};
use crate::tuning::Tuning;

/// How often the jump at `site` went to `target`.
#[derive(Clone, Copy, BorshSerialize, BorshDeserialize)]
pub(crate) struct Edge {
    pub(crate) site: u32,
    pub(crate) target: u32,
    pub(crate) count: u64,
}

impl Edge {
    /// A made-up offset that stands for all others. Once a jump has too many targets, further ones
    /// are recorded as an edge to here and an edge from here. The targets of native code's computed
    /// jumps get an edge from here too.
    pub(crate) const OTHERS: u32 = u32::MAX;
    /// The site of jumps from native code that found no version of their region to suit them.
    pub(crate) const REFUSED: u32 = u32::MAX - 1;
    /// The target of a Load Program that replaces array 0.
    const LOAD: u32 = u32::MAX - 1;
}

/// How often the finger went to `finger` as the image was loaded.
#[derive(Clone, Copy, BorshSerialize, BorshDeserialize)]
pub(crate) struct Start {
    pub(crate) finger: u32,
    pub(crate) count: u64,
    /// The registers that were zero each time.
    #[borsh(serialize_with = "stored_set::write", deserialize_with = "stored_set::read")]
    pub(crate) zeros: RegSet,
}

/// A byte of [`Note`]s for each platter. The interpreter may add to them while they are being read.
#[derive(Clone)]
pub(crate) struct Notes(Arc<Box<[AtomicU8]>>);

impl Notes {
    /// Pages that are never noted in cost no memory.
    pub(crate) fn new(length: usize) -> Notes {
        Notes(Arc::new(bytemuck::zeroed_slice_box(length)))
    }

    pub(crate) fn bytes(&self) -> &[AtomicU8] {
        &self.0
    }

    #[inline]
    pub(crate) fn has(&self, offset: Offset, note: Note) -> bool {
        self.0.get(offset.index()).is_some_and(|byte| byte.load(Relaxed) & note as u8 != 0)
    }

    /// Adds the bits of some notes, and returns those that were there. One thread at a time may.
    #[inline]
    pub(crate) fn add(&self, offset: u32, bits: u8) -> u8 {
        let Some(byte) = self.0.get(offset as usize) else { return bits };
        let before = byte.load(Relaxed);
        byte.store(before | bits, Relaxed);
        before
    }

    fn remove(&self, offset: u32, note: Note) {
        let byte = &self.0[offset as usize];
        byte.store(byte.load(Relaxed) & !(note as u8), Relaxed);
    }

    pub(crate) fn add_to_all(&self, range: Range<u32>, note: Note) {
        let bytes = &self.0[range.start as usize..range.end as usize];
        bytes.iter().for_each(|byte| byte.store(byte.load(Relaxed) | note as u8, Relaxed));
    }

    pub(crate) fn read(&self, range: Range<u32>) -> impl Iterator<Item = u8> {
        self.0
            .iter()
            .take(range.end as usize)
            .skip(range.start as usize)
            .map(|byte| byte.load(Relaxed))
    }
}

#[derive(Clone)]
pub(crate) struct Profile {
    /// The settings under which it was made, and is to be translated.
    pub(crate) tuning: &'static Tuning,
    /// The image, as it was when it last ran.
    pub(crate) platters: Arc<Vec<u32>>,
    pub(crate) notes: Notes,
    /// By ascending site and target.
    pub(crate) edges: Vec<Edge>,
    pub(crate) starts: Vec<Start>,
    /// Offsets that busy jumps go back to, each with the registers that were never seen to differ there.
    pub(crate) steady: Vec<(u32, Constants)>,
    pub(crate) patches: Patches,
    /// How many different platters ran.
    pub(crate) platters_run: usize,
}

impl Profile {
    /// That of an image which has not run, and will start as a machine does.
    pub(crate) fn blank(platters: Arc<Vec<u32>>, tuning: &'static Tuning) -> Profile {
        Profile {
            tuning,
            notes: Notes::new(platters.len()),
            platters,
            edges: Vec::new(),
            starts: vec![Start { finger: 0, count: 1, zeros: RegSet::ALL }],
            steady: Vec::new(),
            patches: Patches::new(),
            platters_run: 0,
        }
    }

    /// Where the jump at `site` went.
    pub(crate) fn edges_from(&self, site: Offset) -> &[Edge] {
        let rest = &self.edges[self.edges.partition_point(|edge| edge.site < site.0)..];
        &rest[..rest.iter().take_while(|edge| edge.site == site.0).count()]
    }

    /// Whether native code has needed another version of the region at `offset`.
    pub(crate) fn was_refused(&self, offset: u32) -> bool {
        self.edges
            .binary_search_by_key(&(Edge::REFUSED, offset), |edge| (edge.site, edge.target))
            .is_ok()
    }

    /// Whether the platter is unfit to be translated: it keeps being replaced, or it has been written
    /// and seldom run, as start-up code is that later serves as variables.
    #[inline]
    pub(crate) fn is_unstable(&self, offset: Offset) -> bool {
        let has = |note| self.notes.has(offset, note);
        has(Note::Volatile) || (has(Note::Written) && !has(Note::RanAgain))
    }
}
