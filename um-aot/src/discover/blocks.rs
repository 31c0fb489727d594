//! Cuts the code into basic blocks at its leaders, and gives each its successors.

use cranelift_entity::entity_impl;
use smallvec::SmallVec;
use um_isa::{Instruction, Offset, Reg, RegSet};

use super::explorer::Findings;
use super::known::{Known, KnownRegisters};
use super::marks::{Mark, Marks};
use super::walk::{End, walk};
use super::{guess, patches};
use crate::profile::{Edge, Note, Patch, Profile};
use crate::registers::Constants;
use crate::workers::Workers;

/// The most successors kept for a computed jump.
pub(super) const SUCCESSORS_PER_JUMP: usize = 16;
/// Blocks are read this many at a time, so that cases beyond the limit for an image do not pile up.
const BATCH: usize = 1 << 14;

/// A key of [`CodeMap::blocks`](super::CodeMap).
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct BlockId(u32);
entity_impl!(BlockId, "block");

/// Platters of array 0 that hold jump targets, and are not seen to change.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct JumpTable {
    /// The Index that reads it.
    pub(crate) site: Offset,
    pub(crate) start: Offset,
    pub(crate) length: u32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Ending {
    /// It falls through, jumps to one of two constants, or ends in a patched instruction.
    Direct,
    /// A jump to a constant that leaves the offset after it to be returned to.
    Call,
    Table(JumpTable),
    Computed,
    /// Halt, the load of another image, or something not translated.
    Stop,
}

#[derive(Clone, Copy)]
pub(crate) struct Successor {
    pub(crate) target: Offset,
    /// How often the profile went this way.
    pub(crate) count: u64,
}

pub(crate) struct Block {
    pub(crate) start: Offset,
    pub(crate) length: u32,
    pub(crate) ending: Ending,
    /// Its last instruction, if that is patched. All else that is said of the block holds for any form.
    pub(crate) patch: Option<Box<Patch>>,
    /// For a computed jump, just the likeliest.
    pub(crate) successors: SmallVec<[Successor; 2]>,
    /// How often the profile ran it.
    pub(crate) count: u64,
    /// How often the profile took its jump, to any target.
    pub(crate) jumps: u64,
    pub(crate) writes: RegSet,
    pub(crate) amends: bool,
    pub(crate) abandons: bool,
    pub(super) reads: RegSet,
    pub(super) effect: KnownRegisters,
    /// The register that names array 0 in its jump.
    pub(super) jump_id: Option<Reg>,
}

impl Block {
    pub(crate) fn end(&self) -> Offset {
        Offset(self.start.0 + self.length)
    }

    /// The block with its jump table, if there is room for the cases, and otherwise without.
    pub(super) fn within(mut self, cases_left: &mut usize) -> Block {
        let Ending::Table(table) = self.ending else { return self };
        if let Some(left) = cases_left.checked_sub(table.length as usize) {
            *cases_left = left;
        } else {
            let taken = self.successors.iter().copied().filter(|next| next.count > 0);
            self.successors = taken.take(SUCCESSORS_PER_JUMP).collect();
            self.ending = Ending::Computed;
        }
        self
    }

    /// Reads the block at `start`, on the guess that the registers hold `constants` there.
    pub(super) fn read(
        profile: &Profile,
        marks: &Marks,
        start: Offset,
        constants: &Constants,
    ) -> Block {
        let mut stored = SmallVec::<[Known; 16]>::new();
        let mut walk = walk(profile, marks, start, constants, |instruction, known| {
            if let Instruction::Amend { c, .. } = instruction {
                stored.push(known[c]);
            }
        });
        let end = Offset(start.0 + walk.length);
        let edges = profile.edges_from(Offset(end.0.wrapping_sub(1)));
        let successor = |target: Offset| {
            let edge = edges.iter().find(|edge| edge.target == target.0);
            Successor { target, count: edge.map_or(0, |edge| edge.count) }
        };
        let (ending, mut successors, jump_id): (_, SmallVec<[Successor; 2]>, _) = match walk.end {
            End::Stop => (Ending::Stop, SmallVec::new(), None),
            End::FallsThrough => (Ending::Direct, [successor(end)].into_iter().collect(), None),
            End::Patch { falls_through, target } => {
                let profiled = edges.iter().filter(|edge| edge.target != Edge::OTHERS);
                let profiled = profiled.map(|edge| Offset(edge.target));
                let mut targets: Vec<Offset> = profiled
                    .take(SUCCESSORS_PER_JUMP)
                    .chain(target.offsets())
                    .chain(falls_through.then_some(end))
                    .collect();
                targets.sort_unstable();
                targets.dedup();
                (Ending::Direct, targets.into_iter().map(successor).collect(), None)
            }
            End::Jump { id, target } => {
                let link = Known::Const(end.0);
                let is_call = matches!(target, Known::Const(_))
                    && target != link
                    && (walk.registers.0.contains(&link) || stored.contains(&link));
                // The jump's array is taken to be 0. Any other would replace array 0, and then none
                // of this block's successors would run.
                walk.registers.0[id] = Known::Const(0);
                let profiled = edges.iter().filter(|edge| edge.target != Edge::OTHERS);
                let profiled = profiled.map(|edge| Offset(edge.target));
                let (ending, targets): (_, SmallVec<[Offset; 2]>) = match target {
                    _ if is_call => (Ending::Call, target.offsets().collect()),
                    Known::Const(_) | Known::Either(..) => {
                        (Ending::Direct, target.offsets().collect())
                    }
                    _ => match jump_table(profile, marks, target, edges) {
                        Some(table) => (Ending::Table(table), table.targets(&profile.platters)),
                        None => (Ending::Computed, profiled.collect()),
                    },
                };
                (ending, targets.into_iter().map(successor).collect(), Some(id))
            }
        };
        successors.sort_by_key(|successor| std::cmp::Reverse(successor.count));
        if ending == Ending::Computed {
            successors.truncate(SUCCESSORS_PER_JUMP);
        }
        Block {
            start,
            length: walk.length,
            ending,
            patch: (walk.length > 0)
                .then(|| marks.patch(Offset(end.0 - 1)).cloned().map(Box::new))
                .flatten(),
            successors,
            count: 0,
            jumps: edges.iter().map(|edge| edge.count).sum(),
            writes: walk.writes,
            amends: walk.amends,
            abandons: walk.abandons,
            reads: walk.reads,
            effect: walk.registers,
            jump_id,
        }
    }
}

impl JumpTable {
    pub(crate) fn entries(self, platters: &[u32]) -> &[u32] {
        &platters[self.start.index()..][..self.length as usize]
    }

    fn targets(self, platters: &[u32]) -> SmallVec<[Offset; 2]> {
        let mut targets: SmallVec<_> = self.entries(platters).iter().map(|&t| Offset(t)).collect();
        targets.sort_unstable();
        targets.dedup();
        targets
    }
}

fn jump_table(
    profile: &Profile,
    marks: &Marks,
    target: Known,
    edges: &[Edge],
) -> Option<JumpTable> {
    let Known::Lookup { base, site } = target else { return None };
    let was_taken = |target: Offset| edges.iter().any(|edge| edge.target == target.0);
    let entries =
        guess::jump_table(&profile.platters, base, was_taken).take(profile.tuning.cases_per_table);
    let mut entries = entries.take_while(|&(place, target)| {
        !marks.has(place, Mark::Stored)
            && !profile.notes.has(place, Note::Written)
            && (guess::starts_block(&profile.platters, target)
                || marks.has(target, Mark::Leader)
                || was_taken(target))
    });
    let table = JumpTable { site, start: entries.next()?.0, length: 1 + entries.count() as u32 };
    (profile.tuning.jump_tables && !profile.notes.has(site, Note::ReachedHeap)).then_some(table)
}

/// The blocks to be translated, by ascending offset.
pub(super) fn cut(profile: &Profile, found: &mut Findings, workers: &Workers) -> Vec<Block> {
    found.leaders.retain(|&leader| found.marks.has(leader, Mark::Code));
    found.leaders.sort_unstable();
    let read = |&start: &Offset| {
        let mut block = Block::read(profile, &found.marks, start, &Constants::NONE);
        block.count = block.jumps.max(found.arrivals.get(&start).copied().unwrap_or(0));
        block
    };
    let (mut blocks, mut cases_left) =
        (Vec::with_capacity(found.leaders.len()), profile.tuning.cases_per_image);
    for batch in found.leaders.chunks(BATCH) {
        let batch = workers.map(batch, read).into_iter();
        blocks.extend(batch.map(|block| block.within(&mut cases_left)));
    }
    for block in blocks.iter_mut().filter(|block| block.jump_id.is_none() && block.patch.is_none())
    {
        block.successors.iter_mut().for_each(|next| next.count = block.count);
    }
    // The notes may have changed since the explorer read them.
    blocks.retain(|block| block.length > 0);
    blocks.iter().for_each(|block| found.marks.set_run(block.start, block.length, Mark::Code));
    patches::complete_successors(&mut blocks, &found.marks);
    for offset in found.marks.patches.keys().copied().collect::<Vec<_>>() {
        found.marks.clear(Offset(offset), Mark::Code);
    }
    blocks
}
