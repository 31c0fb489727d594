//! Predicts returns without a profile: a computed jump that a procedure reaches may go back to the
//! offset after any call of that procedure.

use rustc_hash::{FxHashMap, FxHashSet};
use um_isa::Offset;

use super::blocks::SUCCESSORS_PER_JUMP;
use super::{BlockId, CodeMap, Ending, Successor};

/// The most blocks of a procedure that are searched for its returns, in a small image.
const BLOCKS_PER_PROCEDURE: usize = 256;

pub(super) fn add_return_edges(map: &mut CodeMap) {
    let mut returns_of: FxHashMap<Offset, Vec<BlockId>> = FxHashMap::default();
    for call in map.ids() {
        if map[call].ending != Ending::Call {
            continue;
        }
        let (callee, target) = (map[call].successors[0].target, map[call].end());
        for &mut exit in returns_of.entry(callee).or_insert_with(|| returns(map, callee)) {
            let successors = &mut map.blocks[exit].successors;
            if successors.len() < SUCCESSORS_PER_JUMP
                && successors.iter().all(|s| s.target != target)
            {
                successors.push(Successor { target, count: 0 });
            }
        }
    }
}

/// The blocks that end in a computed jump, and that `callee` reaches if each call in it returns.
fn returns(map: &CodeMap, callee: Offset) -> Vec<BlockId> {
    let (mut seen, mut pending, mut found) = (FxHashSet::default(), vec![callee], Vec::new());
    while let Some(offset) = pending.pop().filter(|_| seen.len() < BLOCKS_PER_PROCEDURE) {
        let Some(id) = map.block_at(offset).filter(|&id| seen.insert(id)) else { continue };
        match map[id].ending {
            Ending::Call => pending.push(map[id].end()),
            Ending::Computed => found.push(id),
            _ => pending.extend(map[id].successors.iter().map(|next| next.target)),
        }
    }
    found
}
