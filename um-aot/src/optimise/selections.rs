//! Settles selections: after a branch on a selection's own condition, its result is known.

use rustc_hash::FxHashMap;

use crate::graph::table;
use crate::ir::{Condition, Op, Operand, Region, Terminator, Value};

pub(super) fn settle(region: &mut Region) {
    let mut results: FxHashMap<Condition, Vec<(Value, Operand)>> = FxHashMap::default();
    for &value in region.blocks.values().flat_map(|block| &block.body) {
        if let Op::Select(condition, yes, no) = region[value].op {
            results.entry(condition).or_default().push((value, yes));
            results.entry(!condition).or_default().push((value, no));
        }
    }
    let settles =
        |end: &Terminator| matches!(end, Terminator::Branch(test, _) if results.contains_key(test));
    if !region.blocks.values().any(|block| settles(&block.end)) {
        return;
    }
    let (graph, mut known) = (region.graph(), table(Vec::new(), &region.blocks));
    for &id in &graph.order[1..] {
        let mut own: Vec<(Value, Value)> = known[graph.dominator(id)].clone();
        if let Terminator::Branch(condition, ways) = region[graph.dominator(id)].end
            && ways.contains(&id)
        {
            let settled = results.get(&if id == ways[0] { condition } else { !condition });
            own.extend(
                settled.into_iter().flatten().map(|&(old, new)| (old, region.value_of(new))),
            );
        }
        if !own.is_empty() {
            region.for_each_use_in(id, |value| {
                while let Some(&(_, result)) = own.iter().find(|(selection, _)| selection == value)
                {
                    *value = result;
                }
            });
        }
        known[id] = own;
    }
}
