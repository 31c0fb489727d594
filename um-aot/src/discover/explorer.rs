//! Finds an image's code and its *leaders*, the offsets where basic blocks start. It reads first
//! what ran and what that jumps to, and then what constants point at.

use rustc_hash::FxHashMap;
use um_isa::{Instruction, Offset};

use super::known::Known;
use super::marks::{Mark, Marks};
use super::patches::Stores;
use super::walk::{End, walk};
use super::{Coverage, guess};
use crate::profile::{Note, Profile, orthography_value};
use crate::registers::Constants;

/// Where this many different instructions ran, long blocks that ran once are interpreted, as
/// that is quicker than paging their code in.
const PLATTERS_IN_LARGE_RUN: usize = 1 << 18;
/// The shortest such block.
const SHORTEST_INITIALISER: u32 = 512;
/// How many constants that point into the middle of a block are taken for entries.
const FREE_INNER_ENTRIES: usize = 64;
/// One more is allowed for every so many blocks.
const BLOCKS_PER_INNER_ENTRY: usize = 8;

pub(super) struct Findings {
    pub(super) marks: Marks,
    /// In no particular order.
    pub(super) leaders: Vec<Offset>,
    /// How often the profile came to each leader, at least.
    pub(super) arrivals: FxHashMap<Offset, u64>,
    /// Targets of jump tables.
    pub(super) cases: Vec<Offset>,
    /// Cells that are read, and that hold what looks like a constant.
    pub(super) constant_cells: Vec<Offset>,
}

/// Hints at code that no known jump leads to.
#[derive(Default)]
struct Clues {
    /// Constants from the code walked so far, not yet examined as offsets.
    constants: Vec<Offset>,
    /// Offsets just after jumps.
    block_ends: Vec<Offset>,
    /// Constants that outlive their block, and so may be jumped to from anywhere.
    escaping: Vec<Offset>,
    has_computed_jump: bool,
}

struct Explorer<'a> {
    profile: &'a Profile,
    coverage: Coverage,
    /// Blocks that are wanted whatever the coverage, in order.
    kept: &'a [u32],
    found: Findings,
    pending: Vec<Offset>,
    clues: Clues,
    stores: Stores,
}

pub(super) fn explore(profile: &Profile, coverage: Coverage, kept: &[u32]) -> Findings {
    let patches = profile.tuning.patches.then(|| profile.patches.clone());
    let found = Findings {
        marks: Marks::new(profile.platters.len(), patches.unwrap_or_default()),
        leaders: Vec::new(),
        arrivals: FxHashMap::default(),
        cases: Vec::new(),
        constant_cells: Vec::new(),
    };
    let mut explorer = Explorer {
        profile,
        coverage,
        kept,
        found,
        pending: Vec::new(),
        clues: Clues::default(),
        stores: Stores::default(),
    };
    explorer.add_profiled();
    explorer.drain();
    if coverage == Coverage::Everything {
        explorer.follow_clues();
        while profile.tuning.patches && explorer.adopt_stores() {
            explorer.drain();
            explorer.follow_clues();
        }
        explorer.add_inner_entries();
    }
    explorer.found
}

/// How often the jump after `leader` was interpreted. Native code's jumps to it are not counted.
pub(crate) fn departures(profile: &Profile, leader: Offset) -> u64 {
    let (notes, edges) = (&profile.notes, &profile.edges);
    let next = edges.get(edges.partition_point(|edge| edge.site < leader.0));
    let Some(site) = next.map(|edge| edge.site).filter(|_| notes.has(leader, Note::RanAgain))
    else {
        return 0;
    };
    let mut between = profile.platters.iter().take(site as usize).skip(leader.index());
    let is_same_block = !between.any(|&p| Instruction::decode(p).is_none_or(guess::ends_block));
    let edges = profile.edges_from(Offset(site)).iter().filter(|_| is_same_block);
    edges.map(|edge| edge.count).sum()
}

impl Explorer<'_> {
    fn add_profiled(&mut self) {
        let starts = self.profile.starts.iter().map(|start| (start.finger, start.count));
        let edges = self.profile.edges.iter().map(|edge| (edge.target, edge.count));
        for (target, count) in starts.clone().chain(edges) {
            *self.found.arrivals.entry(Offset(target)).or_default() += count;
        }
        let arrivals = self.found.arrivals.iter();
        let mut leaders: Vec<Offset> = match self.coverage {
            Coverage::Everything => arrivals.map(|(&leader, _)| leader).collect(),
            Coverage::RunAtLeast(times) => {
                arrivals.filter(|a| *a.1 >= times).map(|a| *a.0).collect()
            }
        };
        leaders.extend(self.kept.iter().copied().map(Offset));
        leaders.into_iter().for_each(|leader| self.add_leader(leader));
        starts.for_each(|(finger, _)| self.add_entry(Offset(finger)));
        // From the lowest offset up, so that arrivals pass on to what a block falls into.
        self.pending.sort_unstable_by(|a, b| b.cmp(a));
    }

    fn add_leader(&mut self, offset: Offset) {
        if self.found.marks.set(offset, Mark::Leader) {
            self.found.leaders.push(offset);
            self.pending.push(offset);
        }
    }

    fn add_entry(&mut self, offset: Offset) {
        self.found.marks.set(offset, Mark::Entry);
        self.add_leader(offset);
    }

    /// Ends a block at each instruction that the code is found to amend, and says whether there is any.
    fn adopt_stores(&mut self) -> bool {
        let offsets = self.stores.adopt(self.profile, &mut self.found.marks);
        for &offset in &offsets {
            let (marks, next) = (&self.found.marks, Offset(offset.0 + 1));
            let leader = (0..next.0).map(Offset).rfind(|&at| marks.has(at, Mark::Leader));
            let arrivals = leader.and_then(|leader| self.found.arrivals.get(&leader).copied());
            let at_next = self.found.arrivals.entry(next).or_default();
            *at_next = arrivals.unwrap_or(0).max(*at_next);
            self.add_leader(next);
            self.note_patch(offset);
        }
        !offsets.is_empty()
    }

    /// A patched instruction may make a computed jump of a direct one.
    fn note_patch(&mut self, offset: Offset) {
        let targets = self.found.marks.patch(offset).map_or(&[][..], |patch| patch.targets());
        self.clues.constants.extend(targets.iter().copied().map(Offset));
        self.clues
            .constants
            .extend(orthography_value(self.profile.platters[offset.index()]).map(Offset));
        self.clues.has_computed_jump = true;
    }

    fn follow_clues(&mut self) {
        loop {
            if let Some(constant) = self.clues.constants.pop() {
                self.examine(constant);
            } else if self.clues.has_computed_jump
                && let Some(next) = self.clues.block_ends.pop()
            {
                // The cases of a switch may follow one another, with no constant for any but the first.
                if !self.found.marks.has(next, Mark::Leader)
                    && guess::starts_block(&self.profile.platters, next)
                {
                    self.add_entry(next);
                }
            } else {
                break;
            }
            self.drain();
        }
    }

    fn examine(&mut self, constant: Offset) {
        let platters = &self.profile.platters;
        if !self.found.marks.set(constant, Mark::Examined) {
            return;
        }
        if guess::starts_block(platters, constant) {
            return self.add_entry(constant);
        }
        for (place, target) in guess::jump_table(platters, constant, |_| false) {
            if place != constant && !self.found.marks.set(place, Mark::Examined) {
                break;
            }
            self.found.cases.push(target);
            self.add_leader(target);
        }
    }

    /// Hand-written code keeps the offset of a loop in a register, and falls into the loop too.
    fn add_inner_entries(&mut self) {
        let mut allowed = FREE_INNER_ENTRIES + self.found.leaders.len() / BLOCKS_PER_INNER_ENTRY;
        for offset in std::mem::take(&mut self.clues.escaping) {
            let marks = &self.found.marks;
            if self.clues.has_computed_jump
                && allowed > 0
                && marks.has(offset, Mark::Code)
                && !marks.has(offset, Mark::Entry)
                && !marks.has(offset, Mark::Stored)
            {
                allowed -= 1;
                self.add_entry(offset);
            }
        }
    }

    fn drain(&mut self) {
        while let Some(leader) = self.pending.pop() {
            let arrivals = self.found.arrivals.get(&leader).copied().unwrap_or(0);
            let wanted = match self.coverage {
                Coverage::Everything => true,
                Coverage::RunAtLeast(times) => {
                    arrivals >= times
                        || self.kept.binary_search(&leader.0).is_ok()
                        || departures(self.profile, leader) >= times
                }
            };
            if wanted && !self.found.marks.has(leader, Mark::Walked) {
                self.add_block(leader, arrivals);
            }
        }
    }

    fn fall_into(&mut self, offset: Offset, arrivals: u64) {
        *self.found.arrivals.entry(offset).or_default() += arrivals;
        self.add_leader(offset);
    }

    fn add_block(&mut self, leader: Offset, arrivals: u64) {
        let (clues, marks) = (&mut self.clues, &mut self.found.marks);
        let (first_constant, mut stored) = (clues.constants.len(), Vec::new());
        let walk = walk(self.profile, marks, leader, &Constants::NONE, |instruction, known| {
            match instruction {
                Instruction::Orthography { value, .. } => clues.constants.push(Offset(value.get())),
                Instruction::Index { c, .. } if let Known::Const(cell) = known[c] => {
                    let platter = self.profile.platters.get(cell as usize);
                    let is_constant =
                        platter.is_some_and(|&platter| guess::is_large_constant(platter));
                    self.found.constant_cells.extend(is_constant.then_some(Offset(cell)));
                }
                Instruction::Amend { a, b, c } => {
                    if self.coverage == Coverage::Everything {
                        self.stores.note_amendment([a, b, c], known);
                    }
                    clues.escaping.extend(known[c].offsets());
                    stored.extend(known[b].offsets().filter(|_| known[a] != Known::Allocated));
                }
                _ => {}
            }
        });
        for offset in stored {
            marks.set(offset, Mark::Stored);
        }
        marks.set_run(leader, walk.length, Mark::Walked);
        let is_initialiser = self.profile.platters_run >= PLATTERS_IN_LARGE_RUN
            && arrivals == 1
            && walk.length >= SHORTEST_INITIALISER;
        if !is_initialiser {
            marks.set_run(leader, walk.length, Mark::Code);
        }

        let end = Offset(leader.0 + walk.length);
        let target = match walk.end {
            End::Jump { id, target } => {
                self.stores.note_jump(id, walk.writes.contains(id));
                target
            }
            End::FallsThrough => return self.fall_into(end, arrivals),
            End::Patch { falls_through, target } => {
                self.note_patch(Offset(end.0 - 1));
                self.clues.block_ends.push(end);
                target.offsets().for_each(|target| self.add_leader(target));
                if falls_through {
                    self.fall_into(end, arrivals);
                }
                return;
            }
            End::Stop => {
                // What is loaded may be a copy of this image, and then starts where this says.
                let last = self.profile.platters.get(end.index().wrapping_sub(1));
                if let Some(Instruction::LoadProgram { c, .. }) =
                    last.and_then(|&last| Instruction::decode(last))
                {
                    walk.registers[c].offsets().for_each(|start| self.add_entry(start));
                }
                return;
            }
        };
        clues.block_ends.push(end);
        clues.has_computed_jump |= target.offsets().next().is_none();
        let kept = walk.registers.0.into_iter().flat_map(Known::offsets);
        clues.escaping.extend(kept.filter(|&kept| target.offsets().all(|next| next != kept)));
        for successor in target.offsets() {
            self.add_leader(successor);
            // A branch loads its target as a constant. That one mention is no sign that a computed
            // jump may go there too, so it is dropped from the clues.
            let constants = &mut self.clues.constants;
            if let Some(index) = constants[first_constant..].iter().rposition(|&c| c == successor) {
                constants.remove(first_constant + index);
            }
        }
    }
}
