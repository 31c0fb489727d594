//! Stage 2: find an image's code, and build its control-flow graph.
//!
//! All of this is guesswork. A mistake costs speed or size, never exactness.

mod blocks;
mod calls;
mod constants;
mod explorer;
mod guess;
mod intervals;
mod known;
mod marks;
mod patches;
mod scatter;
#[cfg(test)]
pub(crate) mod tests;
mod walk;

pub(crate) use blocks::{Block, BlockId, Ending, JumpTable, Successor};
pub(crate) use explorer::departures;
pub(crate) use guess::{plausible, starts_block};
pub(crate) use known::{Known, KnownRegisters};

use std::ops::Range;

use cranelift_entity::{EntityRef, PrimaryMap};
use rustc_hash::{FxHashMap, FxHashSet};
use um_isa::{Instruction, Offset, Reg};

use crate::profile::{Edge, Note, Patch, Patches, Profile};
use crate::registers::Constants;
use crate::tuning::Tuning;
use crate::workers::Workers;
use intervals::Structure;
use marks::{Mark, Marks};

const RELIED_ON: [Mark; 3] = [Mark::Code, Mark::Table, Mark::Constant];

/// Which code is wanted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Coverage {
    /// All that can be found, by reading too.
    Everything,
    /// The blocks that the profile ran this many times.
    RunAtLeast(u64),
}

pub(crate) struct CodeMap {
    pub(crate) profile: Profile,
    pub(crate) coverage: Coverage,
    /// The register that the code keeps at zero to name array 0, if there is one.
    pub(crate) zero_register: Option<Reg>,
    habitual: Constants,
    /// By ascending offset.
    pub(crate) blocks: PrimaryMap<BlockId, Block>,
    /// How many platters are code.
    pub(crate) code_size: usize,
    /// Whether it has jump tables or constant cells.
    pub(crate) has_fixed_data: bool,
    /// How many blocks head loops that the profile found hot, and how many head others.
    hot_loops: u32,
    cold_loops: u32,
    is_mostly_scattered: bool,
    marks: Marks,
    by_start: FxHashMap<Offset, BlockId>,
    expected: PrimaryMap<BlockId, Constants>,
    profiled: FxHashMap<BlockId, Constants>,
    structures: PrimaryMap<BlockId, Structure>,
}

/// The blocks at `kept`, which is sorted, are wanted whatever the coverage.
pub(crate) fn discover(
    profile: Profile,
    coverage: Coverage,
    kept: &[u32],
    workers: &Workers,
) -> CodeMap {
    let mut found = explorer::explore(&profile, coverage, kept);
    let blocks: PrimaryMap<BlockId, Block> = blocks::cut(&profile, &mut found, workers).into();
    let mut map = CodeMap {
        profile,
        coverage,
        zero_register: None,
        habitual: Constants::NONE,
        code_size: blocks.values().map(|block| block.length as usize).sum(),
        by_start: blocks.iter().map(|(id, block)| (block.start, id)).collect(),
        blocks,
        has_fixed_data: false,
        hot_loops: 0,
        cold_loops: 0,
        is_mostly_scattered: false,
        marks: found.marks,
        expected: PrimaryMap::new(),
        profiled: FxHashMap::default(),
        structures: PrimaryMap::new(),
    };
    map.zero_register = constants::zero_register(&map).filter(|_| map.tuning().zero_register);
    if map.tuning().zero_register {
        map.habitual = constants::habitual(&map);
    }
    if map.is_small() {
        calls::add_return_edges(&mut map);
    }
    let read = constants::may_read(&map);
    map.expected = constants::propagate(&map, &read);
    map.profiled = constants::profiled(&map, &read);
    map.find_tables_by_expected_bases();
    map.mark_tables_and_entries(&found.cases);
    map.mark_constant_cells(&found.constant_cells);
    map.is_mostly_scattered = map.tuning().scattering && map.find_scattering();
    map.structures = intervals::divide(&map);
    for (block, structure) in map.blocks.values().zip(map.structures.values()) {
        let loops = if block.count >= map.profile.tuning.hot_runs {
            &mut map.hot_loops
        } else {
            &mut map.cold_loops
        };
        *loops += u32::from(structure.is_loop_header);
    }
    map
}

impl std::ops::Index<BlockId> for CodeMap {
    type Output = Block;

    fn index(&self, id: BlockId) -> &Block {
        &self.blocks[id]
    }
}

impl CodeMap {
    pub(crate) fn platters(&self) -> &[u32] {
        &self.profile.platters
    }

    pub(crate) fn tuning(&self) -> &'static Tuning {
        self.profile.tuning
    }

    pub(crate) fn is_hot(&self, id: BlockId) -> bool {
        self[id].count >= self.tuning().hot_runs
    }

    pub(crate) fn ids(&self) -> impl DoubleEndedIterator<Item = BlockId> + Clone + use<> {
        (0..self.blocks.len()).map(BlockId::new)
    }

    pub(crate) fn block_at(&self, start: Offset) -> Option<BlockId> {
        self.by_start.get(&start).copied()
    }

    /// Each of a block's instructions, with its offset, but for a patched one at its end.
    pub(crate) fn instructions(
        &self,
        id: BlockId,
    ) -> impl DoubleEndedIterator<Item = (Offset, Instruction)> {
        let (block, platters) = (&self[id], self.platters());
        let decode = |at: u32| Some((Offset(at), Instruction::decode(platters[at as usize])?));
        (block.start.0..block.end().0 - u32::from(block.patch.is_some())).filter_map(decode)
    }

    /// The instruction at `offset`, if it is patched.
    pub(crate) fn patch(&self, offset: Offset) -> Option<&Patch> {
        self.marks.patch(offset)
    }

    /// Takes the patched instructions out of `ranges`, as no region relies on them, and returns them.
    pub(crate) fn take_patches(&self, ranges: &mut Vec<Range<u32>>) -> Patches {
        let mut taken = Patches::new();
        for Range { mut start, end } in std::mem::take(ranges) {
            for (&offset, patch) in self.marks.patches.range(start..end) {
                taken.insert(offset, patch.clone());
                ranges.push(std::mem::replace(&mut start, offset + 1)..offset);
            }
            ranges.push(start..end);
        }
        ranges.retain(|range| !range.is_empty());
        taken
    }

    /// Regions rely on no other platters, so a store anywhere else needs no check.
    pub(crate) fn may_be_relied_on(&self, offset: Offset) -> bool {
        RELIED_ON.into_iter().any(|mark| self.marks.has(offset, mark))
    }

    /// Whether the image has `platters` from `start` on, and regions may rely on them all.
    pub(crate) fn upholds(&self, start: u32, platters: &[u32]) -> bool {
        self.platters()[start as usize..].starts_with(platters)
            && self.marks.all_have(start..start + platters.len() as u32, &RELIED_ON)
    }

    /// What `cell` holds, if regions may treat that as a constant.
    pub(crate) fn constant_in(&self, cell: Offset) -> Option<u32> {
        self.marks.has(cell, Mark::Constant).then(|| self.platters()[cell.index()])
    }

    pub(crate) fn is_small(&self) -> bool {
        self.code_size <= self.tuning().small_image
    }

    /// How many loops are as hot as the one that `header` starts, that one included.
    pub(crate) fn loops_like(&self, header: BlockId) -> u32 {
        if self.is_hot(header) { self.hot_loops } else { self.cold_loops }
    }

    pub(crate) fn structure(&self, id: BlockId) -> Structure {
        self.structures[id]
    }

    /// What the registers are expected to hold at the start of a block.
    pub(crate) fn expected_constants(&self, id: BlockId) -> Constants {
        self.profiled.get(&id).copied().unwrap_or_else(|| self.propagated_constants(id))
    }

    /// The same, as far as reading the code shows it. Unlike what the profile saw, this does not
    /// depend on the program's input.
    pub(crate) fn propagated_constants(&self, id: BlockId) -> Constants {
        if self.tuning().constant_registers { self.expected[id] } else { self.usual_constants() }
    }

    /// What they are expected to hold anywhere.
    pub(crate) fn usual_constants(&self) -> Constants {
        let is_zero = |register| self.zero_register == Some(register);
        Constants::from_fn(|r| if is_zero(r) { Some(0) } else { self.habitual.get(r) })
    }

    /// A loop may keep the offset of its jump table in a register.
    fn find_tables_by_expected_bases(&mut self) {
        let mut cases_left = self.tuning().cases_per_image / 4;
        for id in self.ids() {
            let expected = self.expected_constants(id);
            if self[id].ending == Ending::Computed && !self.usual_constants().implies(&expected) {
                let again = Block::read(&self.profile, &self.marks, self[id].start, &expected);
                let again = again.within(&mut cases_left);
                if matches!(again.ending, Ending::Table(_)) && again.length == self[id].length {
                    let block = &mut self.blocks[id];
                    (block.ending, block.successors) = (again.ending, again.successors);
                }
            }
        }
    }

    fn mark_constant_cells(&mut self, candidates: &[Offset]) {
        for &cell in candidates.iter().filter(|_| self.profile.tuning.constant_cells) {
            if !self.marks.has(cell, Mark::Stored) && !self.profile.notes.has(cell, Note::Written) {
                self.marks.set(cell, Mark::Constant);
                self.has_fixed_data = true;
            }
        }
    }

    /// Whatever a jump reaches other than directly or by a resolved jump table is an entry.
    fn mark_tables_and_entries(&mut self, cases: &[Offset]) {
        let mut explained = FxHashSet::default();
        for block in self.blocks.values() {
            if let Ending::Table(table) = block.ending {
                self.marks.set_run(table.start, table.length, Mark::Table);
                self.has_fixed_data = true;
                explained.extend(block.successors.iter().map(|next| next.target));
            }
            if block.ending == Ending::Call {
                self.marks.set(block.end(), Mark::Entry);
            }
        }
        for &case in cases.iter().filter(|case| !explained.contains(case)) {
            self.marks.set(case, Mark::Entry);
        }
        let is_complete = self.coverage == Coverage::Everything;
        let edges = self.profile.edges.iter().filter(|edge| edge.site != Edge::REFUSED);
        for edge in edges.filter(|edge| self.by_start.contains_key(&Offset(edge.target))) {
            let blocks = self.blocks.values().as_slice();
            let after = blocks.partition_point(|block| block.start.0 <= edge.site);
            let source = blocks[..after].last().filter(|block| block.end().0 > edge.site);
            let is_direct = source.is_some_and(|block| {
                block.ending != Ending::Computed
                    && block.successors.iter().any(|next| next.target.0 == edge.target)
            });
            // Code that is too rare to translate can be interpreted on to the next entry.
            if !is_direct && (source.is_some() || is_complete || edge.site == Edge::OTHERS) {
                self.marks.set(Offset(edge.target), Mark::Entry);
            }
        }
    }
}
