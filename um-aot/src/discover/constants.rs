//! Constant propagation over the whole image, to guess what the registers hold at each block.
//!
//! It is optimistic: it follows only the edges that are known, and among busy blocks only those that
//! ran. A region that builds on a guess tests it on the way in.

use cranelift_entity::PrimaryMap;
use rustc_hash::{FxHashMap, FxHashSet};
use um_isa::{Offset, Reg, RegSet};

use super::marks::Mark;
use super::{BlockId, CodeMap};
use crate::graph::table;
use crate::registers::Constants;

/// One jump in this many may name array 0 by another than the zero register.
const ZERO_REGISTER_TOLERANCE: usize = 8;
/// A register's constant is kept only if it is read within about this many blocks.
const CONSTANT_REACH: usize = 3;
/// A register is habitual if this many blocks restore it, and no more than one in this many does not.
const FEWEST_RESTORERS: usize = 6;

/// The register that nearly every jump names array 0 by, without setting it first.
pub(super) fn zero_register(map: &CodeMap) -> Option<Reg> {
    let (mut jumps, mut votes) = (0, [0; 8]);
    for block in map.blocks.values() {
        let Some(id) = block.jump_id else { continue };
        jumps += 1;
        votes[id] += usize::from(!block.writes.contains(id));
    }
    Reg::ALL
        .into_iter()
        .find(|&id| votes[id] > 0 && jumps - votes[id] <= jumps / ZERO_REGISTER_TOLERANCE)
}

/// The registers that code borrows for a moment and then sets back to one constant, as `ucc` does with its 1.
pub(super) fn habitual(map: &CodeMap) -> Constants {
    Constants::from_fn(|register| {
        let writers = map.blocks.values().filter(|block| block.writes.contains(register));
        let mut left: Vec<Option<u32>> =
            writers.map(|block| block.effect.transfer(&Constants::NONE).get(register)).collect();
        let middle = left.len() / 2;
        let usual = *(left.len() >= FEWEST_RESTORERS).then(|| left.select_nth_unstable(middle))?.1;
        let exceptions = left.iter().filter(|&&other| other != usual).count();
        usual.filter(|_| exceptions <= left.len() / FEWEST_RESTORERS)
    })
}

/// For each block, the constants that it is expected to start with and that may then be read.
pub(super) fn propagate(
    map: &CodeMap,
    read: &PrimaryMap<BlockId, RegSet>,
) -> PrimaryMap<BlockId, Constants> {
    let mut flow = Flow { incoming: table(None, &map.blocks), pending: Vec::new() };
    for start in &map.profile.starts {
        if let Some(id) = map.block_at(Offset(start.finger)) {
            flow.arrive(id, Constants::zeros(start.zeros));
        }
    }
    for id in map.ids() {
        if map[id].count == 0 && map.marks.has(map[id].start, Mark::Entry) {
            flow.arrive(id, map.usual_constants());
        }
    }
    flow.settle(map);
    // Some blocks have been reached by no known edge. They start with the usual constants, and what
    // flows from that guess must not weaken the results for busy blocks, so those are kept here.
    let settled = flow.incoming.clone();
    for id in map.ids() {
        if flow.incoming[id].is_none() {
            flow.arrive(id, map.usual_constants());
            flow.settle(map);
        }
    }
    let constants =
        |id| settled[id].filter(|_| map.is_hot(id)).or(flow.incoming[id]).unwrap_or_default();
    map.ids().map(|id| constants(id).only(read[id])).collect()
}

/// For some hot blocks, the constants that propagation expects, and also those that the profile saw.
///
/// Only values that look like the program's own are taken, rather than its input's: a constant that the
/// code puts in that register, the offset of a block, a mask, or a power of two.
pub(super) fn profiled(
    map: &CodeMap,
    read: &PrimaryMap<BlockId, RegSet>,
) -> FxHashMap<BlockId, Constants> {
    let steady = map.profile.steady.iter().filter(|_| map.tuning().profiled_registers);
    let steady = steady.filter_map(|(start, seen)| Some((map.block_at(Offset(*start))?, seen)));
    let hot = map.ids().filter(|&id| map.is_hot(id));
    let assigned: FxHashSet<(Reg, u32)> =
        hot.flat_map(|id| map[id].effect.transfer(&Constants::NONE).iter()).collect();
    let is_plausible = |register, value: u32| {
        assigned.contains(&(register, value))
            || map.block_at(Offset(value)).is_some()
            || value.is_power_of_two()
            || value.wrapping_add(1).is_power_of_two()
    };
    let widened = steady.filter(|&(id, _)| map.is_hot(id)).map(|(id, seen)| {
        let (expected, seen) = (map.expected[id], seen.only(read[id]));
        let seen = |register| seen.get(register).filter(|&value| is_plausible(register, value));
        (id, Constants::from_fn(|register| seen(register).or(expected.get(register))))
    });
    widened.filter(|&(id, constants)| constants != map.expected[id]).collect()
}

struct Flow {
    incoming: PrimaryMap<BlockId, Option<Constants>>,
    pending: Vec<BlockId>,
}

impl Flow {
    fn arrive(&mut self, id: BlockId, constants: Constants) {
        let known = &mut self.incoming[id];
        let met = known.map_or(constants, |known| known.meet(&constants));
        if known.replace(met) != Some(met) {
            self.pending.push(id);
        }
    }

    fn settle(&mut self, map: &CodeMap) {
        while let Some(id) = self.pending.pop() {
            let before = self.incoming[id].unwrap_or_default();
            let after = map[id].effect.transfer(&before);
            for successor in &map[id].successors {
                let next = map.block_at(successor.target);
                if let Some(next) = next.filter(|&n| successor.count > 0 || !map.is_hot(n)) {
                    self.arrive(next, after);
                }
            }
        }
    }
}

/// For each block, the registers that it or the next few blocks read before writing them. A
/// habitual register counts as read, as its use may be far off.
pub(super) fn may_read(map: &CodeMap) -> PrimaryMap<BlockId, RegSet> {
    let habitual = RegSet::of(map.habitual.iter().map(|(register, _)| register));
    let mut read: PrimaryMap<BlockId, RegSet> =
        map.blocks.values().map(|block| block.reads | (habitual - block.writes)).collect();
    for id in std::iter::repeat_n(map.ids().rev(), CONSTANT_REACH).flatten() {
        for next in map[id].successors.iter().filter_map(|next| map.block_at(next.target)) {
            let passed_on = read[next] - map[id].writes;
            read[id] |= passed_on;
        }
    }
    read
}
