//! Stops a loop from carrying *leftovers*: registers, such as those of the last comparison, that only an exit
//! sees before the next iteration overwrites them.
//!
//! The safepoint does without them. The machine resumes at the head of the loop, and the loop itself shows
//! that nothing from there on depends on them. The guards that follow do need them, as the interpreter may go
//! another way. So those move to the jumps that lead to the head, where an exit can compute them itself.

use rustc_hash::{FxHashMap, FxHashSet};

use super::dead_code;
use super::loops::{LoopView, loops};
use crate::ir::{BlockId, Checked, Op, Operand, Region, Value};
use crate::tuning::Tuning;

/// No more guards than this are made for one loop.
const MOST_COPIES: usize = 16;

pub(super) fn shed(region: &mut Region, tuning: &Tuning) {
    let graph = region.graph();
    let views = loops(region, &graph, tuning);
    if views.is_empty() {
        return;
    }
    let pauses: FxHashMap<Value, BlockId> =
        views.iter().map(|view| (view.safepoint(region), view.header)).collect();
    let relied_on = |region: &Region, ignored: &FxHashSet<Value>| {
        dead_code::relied_on(region, |op, input| {
            let is_carried = |&header: &BlockId| region[header].parameters.contains(&input);
            !ignored.contains(&op) && !pauses.get(&op).is_some_and(is_carried)
        })
    };
    let mut needed = relied_on(region, &FxHashSet::default());
    let heads: FxHashSet<Value> =
        views.iter().flat_map(|view| head(region, view)).copied().collect();
    if !heads.is_empty() {
        let beyond_heads = relied_on(region, &heads);
        for view in &views {
            let parameters = &region[view.header].parameters;
            if parameters.iter().any(|own| needed[own.index()] && !beyond_heads[own.index()]) {
                rotate(region, view);
            }
        }
        needed = relied_on(region, &FxHashSet::default());
    }
    for safepoint in views.iter().map(|view| view.safepoint(region)).collect::<Vec<_>>() {
        let exit = region[safepoint].op.exit().expect("a safepoint has an exit");
        let is_needed = |held: &Operand| held.value().is_none_or(|value| needed[value.index()]);
        region[exit].registers.iter_mut().for_each(|held| *held = held.filter(is_needed));
        region[exit].write_backs.retain(|(_, held)| is_needed(held));
    }
    dead_code::remove(region);
}

fn rotate(region: &mut Region, view: &LoopView) {
    let head = head(region, view).to_vec();
    view.graph.predecessors[view.header]
        .iter()
        .for_each(|&from| copy_to(region, view, from, &head));
    let guards: Vec<Value> = head.into_iter().filter(|&value| is_guard(region, value)).collect();
    region[view.header].body.retain(|value| !guards.contains(value));
    let moved = guards.iter().map(|&guard| (Checked::By(guard), Checked::In(view.header)));
    region.replace_checks(&moved.collect::<Vec<_>>());
}

fn is_guard(region: &Region, value: Value) -> bool {
    matches!(region[value].op, Op::Guard(..))
}

/// The guards that follow the loop's safepoint with only arithmetic between.
fn head<'a>(region: &'a Region, view: &LoopView) -> &'a [Value] {
    let body = &region[view.header].body[1..];
    let movable = (0..body.len())
        .take_while(|&i| is_guard(region, body[i]) || region[body[i]].op.is_speculable());
    let guards = movable.filter(|&index| is_guard(region, body[index]));
    let most = MOST_COPIES / view.graph.predecessors[view.header].len();
    &body[..guards.take(most).last().map_or(0, |last| last + 1)]
}

fn copy_to(region: &mut Region, view: &LoopView, source: BlockId, head: &[Value]) {
    let (parameters, arguments) =
        (region[view.header].parameters.clone(), region.arguments(source).to_vec());
    let arguments = arguments.into_iter().map(|argument| region.value_of(argument));
    let mut copies: FxHashMap<Value, Value> = parameters.into_iter().zip(arguments).collect();
    for &value in head {
        let (mut node, rename) =
            (region[value], |old: &mut Value| *old = *copies.get(old).unwrap_or(old));
        node.op.for_each_input_mut(rename);
        match &mut node.checked {
            Checked::By(check) => rename(check),
            Checked::In(block) if *block == view.header => *block = source,
            Checked::In(_) | Checked::Needless => {}
        }
        if let Op::Guard(_, exit) = &mut node.op {
            let mut copy = region[*exit].clone();
            copy.for_each_input_mut(rename);
            *exit = region.add_exit(copy);
        }
        copies.insert(value, region.append_checked(source, node.op, node.finger, node.checked));
    }
}
