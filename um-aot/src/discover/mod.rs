//! Stage 2: decide which platters of an image are code, and where it may be entered.

mod explorer;
mod guess;
mod known;
mod pins;
mod walk;

pub(crate) use known::{Known, KnownRegisters};
pub(crate) use pins::Pins;

use std::collections::BTreeSet;
use std::ops::Range;

use rustc_hash::FxHashMap;
use um_isa::{Instruction, Offset};

use crate::Mode;
use crate::rehearse::Profile;

#[derive(Clone, Copy)]
enum Mark {
    Code = 1,
    /// A jump is known or guessed to land here.
    Leader = 2,
}

/// Straight-line code from a leader on.
#[derive(Clone, Copy, Default)]
pub(crate) struct Block {
    pub(crate) length: u32,
    /// How often the rehearsal came here.
    pub(crate) arrivals: u64,
    /// How many translated blocks branch or fall to here.
    branches_in: u32,
}

pub(crate) struct CodeMap {
    pub(crate) profile: Profile,
    /// Offsets that computed jumps may go to. Each starts a region.
    pub(crate) entries: BTreeSet<Offset>,
    pub(crate) pins: Pins,
    /// Whether the code names array 0 by a register that is pinned to zero.
    pub(crate) has_zero_register: bool,
    /// Whether the code names an array by a constant, which only works if identifiers count from 1.
    pub(crate) has_constant_identifiers: bool,
    marks: Vec<u8>,
    code_size: usize,
    blocks: FxHashMap<Offset, Block>,
}

pub(crate) fn discover(profile: Profile, mode: Mode) -> CodeMap {
    let blank = CodeMap {
        marks: vec![0; profile.platters().len()],
        profile,
        code_size: 0,
        entries: BTreeSet::new(),
        pins: Pins::NONE,
        has_zero_register: false,
        has_constant_identifiers: false,
        blocks: FxHashMap::default(),
    };
    explorer::Explorer::new(blank, mode).explore()
}

/// Whether so few of the blocks do something that they may well be data mistaken for code.
fn tolerated(odd_blocks: usize, all_blocks: usize) -> bool {
    odd_blocks <= all_blocks / 1000
}

impl CodeMap {
    pub(crate) fn platters(&self) -> &[u32] {
        self.profile.platters()
    }

    fn has(&self, offset: Offset, mark: Mark) -> bool {
        self.marks.get(offset.index()).is_some_and(|marks| marks & mark as u8 != 0)
    }

    /// Regions rely on no other platters, so a store anywhere else needs no check.
    pub(crate) fn is_code(&self, offset: Offset) -> bool {
        self.has(offset, Mark::Code)
    }

    pub(crate) fn is_leader(&self, offset: Offset) -> bool {
        self.has(offset, Mark::Leader)
    }

    /// The leaders of translated blocks, in no particular order.
    pub(crate) fn leaders(&self) -> impl Iterator<Item = Offset> {
        self.blocks.keys().copied().filter(|&leader| self.is_code(leader))
    }

    /// `None` unless the platter is code.
    pub(crate) fn instruction(&self, offset: Offset) -> Option<Instruction> {
        self.is_code(offset).then(|| Instruction::decode(self.platters()[offset.index()]))?
    }

    /// All zeros if `offset` is no leader.
    pub(crate) fn block(&self, offset: Offset) -> Block {
        self.blocks.get(&offset).copied().unwrap_or_default()
    }

    /// Whether a single branch is the only known way to `offset`.
    pub(crate) fn has_one_way_in(&self, offset: Offset) -> bool {
        let previous = self.instruction(Offset(offset.0.wrapping_sub(1)));
        self.block(offset).branches_in == 1
            && previous.is_none_or(guess::ends_block)
            && !self.entries.contains(&offset)
    }

    /// The longest runs of platters that are code, in order.
    pub(crate) fn code_runs(&self) -> Vec<Range<u32>> {
        let is_code = |marks: &u8| marks & Mark::Code as u8 != 0;
        let mut start = 0;
        let runs = self.marks.chunk_by(|a, b| is_code(a) == is_code(b)).filter_map(|run| {
            let range = start..start + run.len() as u32;
            start = range.end;
            is_code(&run[0]).then_some(range)
        });
        runs.collect()
    }

    /// How many platters are code.
    pub(crate) fn code_size(&self) -> usize {
        self.code_size
    }
}
