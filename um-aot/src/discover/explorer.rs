//! Walks an image block by block: first what ran and what that jumps to, then what constants
//! point at.

use rustc_hash::FxHashSet;
use um_isa::{Offset, Reg};

use super::known::Known;
use super::pins::{Effect, Pins};
use super::walk::{Ending, Walk, walk};
use super::{Block, CodeMap, Mark, guess, tolerated};
use crate::Mode;

/// For small executables, a block is translated if the rehearsal entered it this often.
const HOT_ARRIVALS: u64 = 32;
/// In an image where this many different instructions ran…
const SPRAWLING_IMAGE: usize = 1 << 18;
/// …a block this long that ran once is initialisation, quicker to interpret than to page in.
const SPRAWLING_BLOCK: u32 = 512;
/// Entries in the middle of blocks that are allowed, besides one for every eight blocks.
const INNER_ENTRIES: usize = 64;

pub(super) struct Explorer {
    map: CodeMap,
    mode: Mode,
    pending: Vec<Offset>,
    /// Constants from the code walked so far, not yet examined as addresses.
    constants: Vec<Offset>,
    examined: FxHashSet<Offset>,
    /// Offsets just after jumps.
    block_ends: Vec<Offset>,
    /// For each register, whether it names an array by the value that came into a block.
    names_arrays: [bool; 8],
    /// Constants that outlive their block, and so may be jumped to from anywhere.
    escaping: Vec<Offset>,
    /// Targets of jumps that never ran and may load an image, each with the register that says.
    possible_starts: Vec<(Reg, Offset)>,
    effects: Vec<Effect>,
    constant_identifiers: usize,
    has_computed_jump: bool,
}

impl Explorer {
    pub(super) fn new(map: CodeMap, mode: Mode) -> Explorer {
        Explorer {
            map,
            mode,
            pending: Vec::new(),
            constants: Vec::new(),
            examined: FxHashSet::default(),
            block_ends: Vec::new(),
            names_arrays: [false; 8],
            escaping: Vec::new(),
            possible_starts: Vec::new(),
            effects: Vec::new(),
            constant_identifiers: 0,
            has_computed_jump: false,
        }
    }

    pub(super) fn explore(mut self) -> CodeMap {
        self.add_rehearsed();
        self.drain();
        let in_sure_code = self.constant_identifiers;
        self.follow_guesses();
        for target in self.map.profile.glimpsed().to_vec() {
            if !self.map.is_leader(target) {
                self.add_entry(target);
            }
        }
        self.follow_guesses();
        self.add_inner_entries();
        let Explorer {
            mut map, effects, constant_identifiers, possible_starts, names_arrays, ..
        } = self;
        map.has_constant_identifiers =
            in_sure_code > 0 || !tolerated(constant_identifiers, effects.len());
        map.code_size = map.code_runs().iter().map(|run| run.len()).sum();
        map.pins = Pins::choose(map.profile.samples(), &effects);
        map.has_zero_register =
            map.pins.iter().any(|(register, pin)| pin == 0 && names_arrays[register]);
        // What is loaded may be a copy of this image, which is then entered from the runtime.
        let starts = possible_starts.iter().filter(|&&(id, _)| map.pins.get(id) != Some(0));
        map.entries.extend(starts.map(|&(_, start)| start));
        // A rehearsed target that no translated branch leads to is reached through the table.
        let unreached = map.blocks.iter().filter(|(_, block)| block.branches_in == 0);
        map.entries.extend(unreached.map(|(&offset, _)| offset));
        let entries = std::mem::take(&mut map.entries);
        map.entries = entries.into_iter().filter(|&entry| map.is_code(entry)).collect();
        map
    }

    fn add_rehearsed(&mut self) {
        let profile = &self.map.profile;
        let starts: Vec<_> = profile.starts().collect();
        let mut edges: Vec<_> = profile.all_edges().chain(starts.iter().copied()).collect();
        edges.sort_by_key(|edge| edge.target);
        for edge in edges {
            if let Some(block) = self.add_leader(edge.target) {
                block.arrivals += edge.count;
            }
        }
        starts.iter().for_each(|start| self.add_entry(start.target));
    }

    fn add_leader(&mut self, offset: Offset) -> Option<&mut Block> {
        *self.map.marks.get_mut(offset.index())? |= Mark::Leader as u8;
        Some(self.map.blocks.entry(offset).or_insert_with(|| {
            self.pending.push(offset);
            Block::default()
        }))
    }

    fn add_entry(&mut self, offset: Offset) {
        if self.add_leader(offset).is_some() {
            self.map.entries.insert(offset);
        }
    }

    fn follow_guesses(&mut self) {
        self.drain();
        loop {
            if let Some(constant) = self.constants.pop() {
                self.examine(constant);
            } else if self.has_computed_jump
                && let Some(next) = self.block_ends.pop()
            {
                // The cases of a switch may follow one another, with no constant for any but the first.
                if !self.map.is_leader(next) && guess::starts_block(self.map.platters(), next) {
                    self.add_entry(next);
                }
            } else {
                break;
            }
            self.drain();
        }
    }

    fn examine(&mut self, constant: Offset) {
        if constant.index() >= self.map.platters().len() || !self.examined.insert(constant) {
            return;
        }
        if guess::starts_block(self.map.platters(), constant) {
            return self.add_entry(constant);
        }
        let table = guess::jump_table(self.map.platters(), constant);
        let unseen =
            table.take_while(|&(place, _)| place == constant || self.examined.insert(place));
        for (_, target) in unseen.collect::<Vec<_>>() {
            self.add_entry(target);
        }
    }

    /// Hand-written code keeps the address of a loop in a register, and falls into the loop too.
    fn add_inner_entries(&mut self) {
        if self.has_computed_jump {
            let mut seen = FxHashSet::default();
            let inner = self.escaping.iter().filter(|&&offset| {
                self.map.is_code(offset)
                    && !self.map.entries.contains(&offset)
                    && seen.insert(offset)
            });
            let inner: Vec<_> = inner.take(INNER_ENTRIES + self.map.blocks.len() / 8).collect();
            self.map.entries.extend(inner);
        }
    }

    fn drain(&mut self) {
        while let Some(leader) = self.pending.pop() {
            self.add_block(leader);
        }
    }

    fn add_block(&mut self, leader: Offset) {
        let arrivals = self.map.block(leader).arrivals;
        let walk = walk(&self.map, leader);
        let end = Offset(leader.0 + walk.length);
        let translated = self.is_worth_translating(arrivals, walk.length);
        if translated {
            let marks = &mut self.map.marks[leader.index()..end.index()];
            marks.iter_mut().for_each(|mark| *mark |= Mark::Code as u8);
        }
        self.map.blocks.entry(leader).or_default().length = walk.length;
        let first_constant = self.constants.len();
        self.gather_clues(&walk);

        let successors = match walk.ending {
            Ending::Jump(target) => {
                self.block_ends.push(end);
                target
            }
            Ending::FallsThrough => Known::Const(end.0),
            Ending::Stop => return,
        };
        self.effects.push(Effect { registers: walk.registers, ran_once: arrivals == 1 });
        for successor in successors.offsets() {
            if let Some(block) = self.add_leader(successor) {
                block.branches_in += u32::from(translated);
                if matches!(walk.ending, Ending::FallsThrough) && block.arrivals < arrivals {
                    block.arrivals = arrivals;
                }
            }
            // One mention of a branch's target is explained by the branch.
            let own = self.constants[first_constant..].iter().rposition(|&c| c == successor);
            if let Some(index) = own {
                self.constants.remove(first_constant + index);
            }
        }
        if successors.constants().next().is_none() {
            self.has_computed_jump = true;
            let edges = self.map.profile.edges(Offset(end.0 - 1)).to_vec();
            edges.iter().for_each(|edge| self.add_entry(edge.target));
        }
        let kept = walk.registers.0.into_iter().flat_map(Known::offsets);
        self.escaping.extend(kept.filter(|&kept| successors.offsets().all(|next| next != kept)));
    }

    fn gather_clues(&mut self, walk: &Walk) {
        self.constants.extend(&walk.constants);
        self.escaping.extend(&walk.stored);
        self.constant_identifiers += usize::from(walk.has_constant_identifier);
        Reg::ALL.into_iter().for_each(|id| self.names_arrays[id] |= walk.names_arrays[id]);
        if let Some((id, finger)) = walk.possible_load {
            self.possible_starts.extend(finger.offsets().map(|start| (id, start)));
        }
    }

    fn is_worth_translating(&self, arrivals: u64, length: u32) -> bool {
        let sprawling = self.map.profile.executed_offsets().len() >= SPRAWLING_IMAGE;
        match self.mode {
            Mode::Fast => !(sprawling && arrivals == 1 && length >= SPRAWLING_BLOCK),
            Mode::Small => arrivals >= HOT_ARRIVALS,
            Mode::Interpret => false,
        }
    }
}
