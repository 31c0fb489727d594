//! Recovers comparisons that are spelt with branches, selections and sign bits.
//!
//! A UM has no signed comparison, so compilers build one: `ucc` branches on both signs, and then on the sign
//! of a difference, to leave 0 or 1 in a register. No spelling is matched here. A tree of branches is taken
//! for a selection, and `diagrams.rs` works out exactly whether a condition comes to one comparison.

use std::collections::BTreeSet;

use super::diagrams;
use super::trees::{Flattener, Leaf, Tree};
use crate::ir::Operand::{self, Const};
use crate::ir::{Binary, BlockId, Check, Condition, Op, Region, Terminator, Test, Value};

/// The most branches on one way through a comparison.
const DEEPEST_TREE: u32 = 4;
/// The most operations in one.
const MOST_OPERATIONS: usize = 32;
/// The most sets of values that one condition is tried as a comparison of.
const MOST_TRIALS: u32 = 3;

pub(super) fn recover(region: &mut Region) {
    let graph = region.graph();
    let mut flattener = Flattener::new(&graph);
    for &id in &graph.order {
        loop {
            if let Terminator::Branch(condition, ways) = region[id].end {
                region[id].end = Terminator::Branch(simplified(region, condition), ways);
            }
            if !(1..=DEEPEST_TREE)
                .rev()
                .any(|depth| flatten(region, id, depth, &mut flattener).is_some())
            {
                break;
            }
        }
        for index in 0..region[id].body.len() {
            let value = region[id].body[index];
            region[value].op = match region[value].op {
                Op::Select(condition, yes, no) => Op::Select(unwrapped(region, condition), yes, no),
                Op::Guard(Check::Holds(condition), exit) => {
                    Op::Guard(Check::Holds(unwrapped(region, condition)), exit)
                }
                op => op,
            };
        }
    }
}

/// Flattens the tree of this depth below `root`, if all that it decides is one comparison.
fn flatten(
    region: &mut Region,
    root: BlockId,
    depth: u32,
    flattener: &mut Flattener,
) -> Option<()> {
    let mut tree =
        Tree::read(region, root, depth).filter(|t| t.operations.len() <= MOST_OPERATIONS)?;
    let (stores, forks) = (tree.stores()?, tree.leaves.len() - 1);
    // A shallower tree is tried in its own turn.
    (forks as u32 >= depth).then_some(())?;
    match tree.destinations()[..] {
        [first, _] if forks > 1 && stores.is_empty() => {
            let condition = decision(region, &mut tree, |leaf| leaf.destination == first)?;
            flattener.merge_branches(region, tree, condition);
        }
        [join] => {
            let (index, [yes, no]) = find_flag(region, &tree, join)?;
            // One branch is worth removing only if the next would repeat it.
            (forks > 1 || flattener.owns(&tree, join) && tests(region, join, index))
                .then_some(())?;
            let condition = decision(region, &mut tree, |leaf| leaf.arguments[index] == yes)?;
            let arguments = tree.arguments(region, join);
            // A store of the flag shares this selection.
            let flag = arguments[index].value().expect("the flag has two values");
            region[flag].op = Op::Select(condition, yes, no);
            flattener.merge_ways(region, tree, arguments);
        }
        _ => return None,
    }
    Some(())
}

/// A parameter of `join` that gets one of two constants, and those. One that is tested there comes first.
fn find_flag(region: &Region, tree: &Tree, join: BlockId) -> Option<(usize, [Operand; 2])> {
    let flags = (0..region[join].parameters.len()).filter_map(|index| {
        let given: BTreeSet<Operand> =
            tree.leaves.iter().map(|leaf| leaf.arguments[index]).collect();
        let pair: [Operand; 2] = Vec::from_iter(given).try_into().ok()?;
        pair[0].constant().map(|_| (index, pair))
    });
    flags.min_by_key(|&(index, pair)| (!tests(region, join, index), pair))
}

/// Whether `block` ends by branching on the parameter with this index.
fn tests(region: &Region, block: BlockId, index: usize) -> bool {
    matches!(region[block].end, Terminator::Branch(condition, _)
        if condition.left == region[block].parameters[index].into())
}

/// The comparison that is true just when the tree ends in a leaf that is `chosen`.
fn decision(
    region: &mut Region,
    tree: &mut Tree,
    chosen: impl Fn(&Leaf) -> bool,
) -> Option<Condition> {
    let flag = tree.select(region, |leaf| Some(Const(chosen(leaf).into())));
    let is_chosen = !Condition::new(Test::Equal, flag, Const(0));
    let condition = simplified(region, is_chosen);
    (!tree.has_made(condition.left)).then_some(condition)
}

/// A test of which of two constants was selected is the selection's own test.
fn unwrapped(region: &Region, condition: Condition) -> Condition {
    if let Condition { test: Test::Equal, left: Operand::Value(flag), right, expected } = condition
        && let Op::Select(inner, yes @ Const(_), no @ Const(_)) = region[flag].op
        && (yes == right) != (no == right)
    {
        return unwrapped(region, if (yes == right) == expected { inner } else { !inner });
    }
    condition
}

/// Follows `condition` back through its arithmetic, newest first. Whenever it then depends on no more
/// than two values, it may be a comparison of those.
fn simplified(region: &Region, condition: Condition) -> Condition {
    let condition = unwrapped(region, condition);
    let mut variables: BTreeSet<Value> =
        [condition.left, condition.right].into_iter().filter_map(Operand::value).collect();
    let (mut is_promising, mut trials) = (is_sign_mask(condition.right), 0);
    for _ in 0..MOST_OPERATIONS {
        let is_open = |value: &&Value| diagrams::can_express(region[**value].op);
        let Some(&newest) = variables.iter().rfind(is_open) else { break };
        let op = region[newest].op;
        variables.remove(&newest);
        op.for_each_input(|input| _ = variables.insert(input));
        is_promising |= match op {
            Op::Select(test, ..) => is_sign_mask(test.right) || region[newest].maximum == 1,
            Op::Binary(Binary::ShiftRight, ..) => true,
            Op::Binary(_, _, right) => is_sign_mask(right),
            _ => false,
        };
        let is_whole = |value: &Value| region[*value].maximum > 1;
        if is_promising && variables.len() <= 2 && variables.iter().all(is_whole) {
            let variables: Vec<Value> = variables.iter().copied().collect();
            if let Some(comparison) = diagrams::as_comparison(region, condition, &variables) {
                return comparison;
            }
            trials += 1;
        }
        if trials == MOST_TRIALS {
            break;
        }
    }
    condition
}

fn is_sign_mask(operand: Operand) -> bool {
    matches!(operand, Const(0x7fff_ffff | 0x8000_0000))
}
