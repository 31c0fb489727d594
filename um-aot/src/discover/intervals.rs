//! Divides the blocks into *intervals*: parts of the graph with one way in, at their root. Regions start
//! at roots, and take in their own interval without copying anything.

use cranelift_entity::{EntityRef, PrimaryMap};

use super::marks::Mark;
use super::{BlockId, CodeMap, Ending};
use crate::graph::{Neighbours, reverse_postorder, table};

type Successors = PrimaryMap<BlockId, Neighbours<BlockId>>;

/// A block's place in the whole image's control flow.
#[derive(Clone, Copy)]
pub(crate) struct Structure {
    pub(crate) root: BlockId,
    /// Its place in reverse postorder, where a call leads on to what follows it.
    pub(crate) rank: u32,
    /// Whether some edge leads back to it. Every cycle holds such a block, or else a return.
    pub(crate) is_loop_header: bool,
    /// Whether the interpreter or a computed jump may come here, so that it must have a region.
    pub(crate) is_entry: bool,
    /// How many direct jumps and jump tables lead here.
    pub(crate) ways_in: u32,
}

pub(super) fn divide(map: &CodeMap) -> PrimaryMap<BlockId, Structure> {
    let successors = map.ids().map(|id| {
        let block = &map[id];
        let next = block.successors.iter().filter_map(|next| map.block_at(next.target));
        let next =
            next.filter(|&next| block.ending != Ending::Computed || !follows_call(map, next));
        let after_call = map.block_at(block.end()).filter(|_| block.ending == Ending::Call);
        next.chain(after_call).collect()
    });
    let successors: Successors = successors.collect();
    let starts = map.profile.starts.iter().filter_map(|s| map.block_at(um_isa::Offset(s.finger)));
    let roots = starts.chain(map.ids());
    let order = reverse_postorder(&successors, roots);

    let mut structures: PrimaryMap<BlockId, Structure> = (map.ids())
        .map(|id| Structure {
            root: id,
            rank: 0,
            is_loop_header: false,
            is_entry: map.marks.has(map[id].start, Mark::Entry),
            ways_in: 0,
        })
        .collect();
    (0..).zip(&order).for_each(|(rank, &id)| structures[id].rank = rank);
    back_edge_targets(&successors, &order).for_each(|id| structures[id].is_loop_header = true);

    // The root of every way in so far, unless they differ.
    let mut claims = table(None, &structures);
    let mut sizes = table(0, &structures);
    for id in order {
        let own = &mut structures[id];
        own.is_entry |= own.is_loop_header || own.ways_in == 0;
        let claim = claims[id].filter(|_| !own.is_entry);
        let roomy = |&root: &BlockId| sizes[root] + map[id].length <= map.tuning().interval_size;
        let root = claim.filter(roomy).unwrap_or(id);
        own.root = root;
        sizes[root] += map[id].length;
        if map[id].ending != Ending::Computed {
            for next in map[id].successors.iter().filter_map(|next| map.block_at(next.target)) {
                let agreed = claims[next] == Some(root);
                claims[next] = (agreed || structures[next].ways_in == 0).then_some(root);
                structures[next].ways_in += 1;
            }
        }
    }
    structures
}

fn back_edge_targets(successors: &Successors, order: &[BlockId]) -> impl Iterator<Item = BlockId> {
    let mut is_passed = table(false, successors);
    order.iter().flat_map(move |&from| {
        is_passed[from] = true;
        let targets = successors[from].iter().copied();
        targets.filter(|&to| is_passed[to]).collect::<Neighbours<BlockId>>()
    })
}

fn follows_call(map: &CodeMap, id: BlockId) -> bool {
    let previous = id.index().checked_sub(1).map(|index| &map[BlockId::new(index)]);
    previous.is_some_and(|call| call.ending == Ending::Call && call.end() == map[id].start)
}
