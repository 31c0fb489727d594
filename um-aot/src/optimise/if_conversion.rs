//! If-conversion: where a branch is hard to predict and both ways are short, runs both and selects.

use super::trees::{Flattener, Tree};
use crate::ir::Region;
use crate::tuning::Tuning;

/// The most conditional moves for one branch.
const MOST_SELECTIONS: usize = 5;

pub(super) fn convert(region: &mut Region, tuning: &Tuning) {
    let graph = region.graph();
    let mut flattener = Flattener::new(&graph);
    // From the end, so that an inner branch is gone before the one around it is looked at.
    for &id in graph.order.iter().rev() {
        let Some(mut tree) = Tree::read(region, id, 1) else { continue };
        let [yes, no] = &tree.leaves[..] else { unreachable!("a branch has two ways") };
        let differing = yes.arguments.iter().zip(&no.arguments).filter(|(a, b)| a != b).count();
        if yes.destination == no.destination
            && yes.frequency.min(no.frequency) >= tuning.unpredictable_share * region[id].frequency
            && tree.operations.len() <= tuning.converted_operations
            && tree.stores().is_some_and(|stores| differing.max(stores.len()) <= MOST_SELECTIONS)
        {
            let arguments = tree.arguments(region, yes.destination);
            flattener.merge_ways(region, tree, arguments);
        }
    }
}
