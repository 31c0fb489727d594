//! Finds patches that the profile has not seen, and the ways on from a block that ends in a patch.

use rustc_hash::FxHashSet;
use um_isa::{Offset, Reg};

use super::blocks::{Block, Ending, Successor};
use super::guess;
use super::known::{Known, KnownRegisters};
use super::marks::{Mark, Marks};
use crate::profile::{Profile, orthography_value};

/// An Amendment at a constant offset, perhaps of array 0.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Store {
    offset: Offset,
    /// The number of the register that names the array, unless that is surely array 0.
    array: Option<usize>,
    /// What it stores, if that is a constant and may be an instruction.
    platter: Option<u32>,
}

/// The stores in the code that has been read so far.
#[derive(Default)]
pub(super) struct Stores {
    pending: FxHashSet<Store>,
    /// How many jumps name array 0 by each register, without setting it first.
    votes: [usize; 8],
    jumps: usize,
}

impl Stores {
    pub(super) fn note_amendment(&mut self, [a, b, c]: [Reg; 3], known: &KnownRegisters) {
        let array = match known[a] {
            Known::Const(0) => None,
            Known::Unchanged => Some(a.index()),
            _ => return,
        };
        for offset in known[b].offsets() {
            let platters = known[c].offsets().map(|platter| platter.0);
            let platters = platters.filter(|&platter| guess::plausible(platter).is_some());
            let platters = platters.map(Some).chain([None]);
            self.pending.extend(platters.map(|platter| Store { offset, array, platter }));
        }
    }

    pub(super) fn note_jump(&mut self, id: Reg, is_set: bool) {
        self.jumps += 1;
        self.votes[id] += usize::from(!is_set);
    }

    /// Makes a patch of each instruction that these stores reach, and returns their offsets, in order.
    pub(super) fn adopt(&mut self, profile: &Profile, marks: &mut Marks) -> Vec<Offset> {
        let reaches_code = |store: &Store| {
            store.array.is_none_or(|array| 2 * self.votes[array] > self.jumps)
                && marks.has(store.offset, Mark::Code)
        };
        let mut stores: Vec<Store> = self.pending.extract_if(reaches_code).collect();
        stores.sort_unstable();
        for &Store { offset, platter, .. } in &stores {
            let patch = marks.patches.entry(offset.0).or_default();
            if patch.known_count() == 0 {
                patch.add(profile.platters[offset.index()]);
            }
            if let Some(platter) = platter {
                patch.add(platter);
                orthography_value(platter).map(|value| patch.add_target(value));
            }
        }
        stores.dedup_by_key(|store| store.offset);
        stores.iter().map(|store| store.offset).collect()
    }
}

/// The profile counts only jumps. So this gives each block that ends in a patch a count for falling
/// through, and gives the computed jump after it the targets that the patch is known to hold.
pub(super) fn complete_successors(blocks: &mut [Block], marks: &Marks) {
    for index in 0..blocks.len() {
        let (block, later) = blocks[index..].split_first_mut().expect("the index is in range");
        let (Some(patch), mut end) = (&block.patch, block.end()) else { continue };
        if let Some(next) = block.successors.iter_mut().find(|next| next.target == end) {
            next.count = next.count.max(block.count - block.jumps);
        }
        block.jumps = block.count;
        let is_adjacent = |next: &&mut Block| std::mem::replace(&mut end, next.end()) == next.start;
        let jump = later.iter_mut().take_while(is_adjacent).find(|next| next.patch.is_none());
        let Some(jump) = jump.filter(|jump| jump.ending == Ending::Computed) else { continue };
        let count = jump.successors.first().map_or(0, |likeliest| likeliest.count);
        for target in patch.targets().iter().copied().map(Offset) {
            if marks.has(target, Mark::Code) && jump.successors.iter().all(|s| s.target != target) {
                jump.successors.insert(jump.successors.len().min(1), Successor { target, count });
                jump.jumps += count;
            }
        }
    }
}
