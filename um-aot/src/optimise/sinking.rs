//! Sinks arithmetic into the exits, and the rare jumps, that alone need it.
//!
//! The registers are full of leftovers, such as the quotient of a comparison. They must be right if
//! the region is left, but need not be computed otherwise.

use rustc_hash::FxHashMap;

use crate::ir::{Binary, BlockId, Node, Op, Region, Terminator};
use crate::tuning::Tuning;

/// The most exits that may each repeat one operation.
const SUNK_COPIES: u32 = 2;
/// The same in a loop, and for an operation that is costly to keep.
const SUNK_COPIES_IN_LOOP: u32 = 32;
/// An exit this frequent, for each run of an operation, is no rare way out.
const FREQUENT_EXIT: f32 = 0.3;

#[derive(Clone, Copy, Default)]
struct Demand {
    /// Whether anything but an exit needs it.
    is_direct: bool,
    exits: u32,
    /// Their summed frequency.
    frequency: f32,
}

pub(super) fn sink(region: &mut Region, tuning: &Tuning) {
    let mut demands = vec![Demand::default(); region.nodes.len()];
    let by_exits = |demand: &mut Demand, exits: u32, frequency: f32| {
        demand.exits = demand.exits.saturating_add(exits);
        demand.frequency += frequency;
    };
    let graph = region.graph();
    for &id in graph.order.iter().rev() {
        let frequency = region[id].frequency;
        let is_jump = tuning.sinking_to_jumps && matches!(region[id].end, Terminator::Jump(..));
        region[id].end.for_each_input(|input| match is_jump {
            true => by_exits(&mut demands[input.index()], 1, frequency),
            false => demands[input.index()].is_direct = true,
        });
        if let Terminator::Exit(exit) = region[id].end {
            region[exit]
                .for_each_input(|input| by_exits(&mut demands[input.index()], 1, frequency));
        }
        let max_copies = graph.loop_of(id).map_or(SUNK_COPIES, |_| SUNK_COPIES_IN_LOOP);
        for index in (0..region[id].body.len()).rev() {
            let value = region[id].body[index];
            let (op, demand) = (region[value].op, demands[value.index()]);
            let is_slow = is_slow(region, op);
            let share = demand.frequency / frequency;
            // What was hoisted only for a loop's exits would be held, or spilled, all through the loop.
            let is_costly = is_slow || region[value].is_hoisted;
            let pays = share < if is_costly { 1.0 } else { FREQUENT_EXIT };
            let fits = demand.exits <= if is_costly { SUNK_COPIES_IN_LOOP } else { max_copies };
            if op.is_arithmetic() && !demand.is_direct && pays && fits {
                region[value].is_sunk = true;
                op.for_each_input(|input| {
                    by_exits(&mut demands[input.index()], demand.exits, demand.frequency);
                });
                continue;
            }
            op.for_each_input(|input| demands[input.index()].is_direct = true);
            if let Some(exit) = op.exit() {
                region[exit].for_each_input(|input| by_exits(&mut demands[input.index()], 1, 0.0));
            }
        }
        let Region { blocks, nodes, .. } = region;
        blocks[id].body.retain(|value| !nodes[value.index()].is_sunk);
    }
    graph.order.iter().for_each(|&id| recompute_arguments(region, id));
}

/// A division, or the selection by which a comparison steers round a zero divisor.
fn is_slow(region: &Region, op: Op) -> bool {
    let divides = |op| matches!(op, Op::Binary(Binary::Divide, ..));
    match op {
        Op::Select(_, yes, no) => {
            [yes, no].iter().filter_map(|way| way.value()).any(|way| divides(region[way].op))
        }
        _ => divides(op),
    }
}

/// Gives a jump's block its own copies of the sunk values that the jump passes on.
fn recompute_arguments(region: &mut Region, id: BlockId) {
    let arguments = region.arguments(id).iter().filter_map(|argument| argument.value());
    let mut copies = FxHashMap::default();
    for value in region.sunk_values(arguments) {
        let mut node = Node { is_sunk: false, ..region[value] };
        node.op.for_each_input_mut(|input| *input = *copies.get(input).unwrap_or(input));
        let copy = region.append(id, node.op, node.finger);
        region[copy] = node;
        copies.insert(value, copy);
    }
    region[id].end.for_each_input_mut(|input| *input = *copies.get(input).unwrap_or(input));
}
