//! Warnings about a whole program that assembles, but may not do what its author meant.

use std::collections::BTreeSet;

use um_cli::text::Problem;

use super::ast::Instruction;
use super::sections::{Content, Item, Order, Program};
use crate::flow::{Node, lost_values, propagate_back};
use crate::object::Place;
use crate::{Object, Offset, RegSet};

/// There is a node and an offset for each item, and one more offset for the end.
pub(super) fn lint(
    program: &Program<'_>,
    nodes: Vec<Node>,
    offsets: &[u32],
    object: &mut Object<'_>,
) {
    let items = &program.items[..];
    let open_ends = open_ends(program);
    let returns = object.warn_of_slips(|place| !open_ends.contains(&place));
    for lost in lost_values(&nodes, RegSet::NONE) {
        let (place, register) = (items[lost.clobberer].place, lost.register);
        let reader = object.line_of(items[lost.reader(&nodes)].place);
        object.findings.warning(place.file, || {
            Problem::new(
                place.span,
                format!("this destroys the value in {register}, which {reader} reads"),
            )
            .hint(format!("{register} is one of its temporaries; give it another with `using`"))
        });
    }
    let is_return = |index: usize| {
        offsets[index] < offsets[index + 1] && returns.contains(&Offset(offsets[index + 1] - 1))
    };
    let nodes = across_calls(items, nodes, is_return);
    for lost in lost_values(&nodes, RegSet::NONE) {
        let (place, register) = (items[lost.clobberer].place, lost.register);
        let reader = object.line_of(items[lost.reader(&nodes)].place);
        object.findings.warning(place.file, || {
            let message =
                format!("this call destroys the value in {register}, which {reader} reads");
            Problem::new(place.span, message).hint(format!(
                "{register} is a temporary there; push it before the call, or use a saved register"
            ))
        });
    }
}

/// If the order of the files is unknown: the last statement of each file's part of a section,
/// which another file may continue. A part that makes a call is taken to be the last, though.
fn open_ends(program: &Program<'_>) -> BTreeSet<Place> {
    let same_part = |a: &Item, b: &Item| (a.section, a.place.file) == (b.section, b.place.file);
    let parts = program.items.chunk_by(same_part).filter(|_| program.order == Order::Unknown);
    let is_statement = |item: &&Item| !matches!(item.content, Content::Label(_));
    let open = parts.filter(|part| !part.iter().any(|item| call_temporaries(item).is_some()));
    open.filter_map(|part| Some(part.iter().rfind(is_statement)?.place)).collect()
}

/// The temporaries of a call, or `None` for any other item.
fn call_temporaries(item: &Item<'_>) -> Option<RegSet> {
    let Content::Code(instruction, conventions) = &item.content else { return None };
    let is_call = matches!(**instruction, Instruction::Goto { link: Some(_), .. });
    is_call.then(|| RegSet::of(conventions.temps.iter().copied()))
}

/// The graph in which a call goes on to the next item, and only calls clobber anything: whatever
/// their callees may last have used as a temporary, or to return through.
fn across_calls(
    items: &[Item<'_>],
    mut nodes: Vec<Node>,
    is_return: impl Fn(usize) -> bool,
) -> Vec<Node> {
    let mut calls = Vec::new();
    for (index, (item, node)) in items.iter().zip(&mut nodes).enumerate() {
        if let Some(temporaries) = call_temporaries(item) {
            calls.push((index, node.successors.first().copied(), node.clobbers));
            node.successors = Vec::from_iter((index + 1 < items.len()).then_some(index + 1));
            node.clobbers = temporaries;
        } else if let (true, Content::Code(instruction, _)) = (is_return(index), &item.content)
            && let Instruction::Goto { .. } = **instruction
        {
            node.clobbers |= node.reads;
        } else if let Content::Code(instruction, _) = &item.content
            && let Instruction::AssignIf(..) = **instruction
        {
            // The old value is not always wanted, as with `if (c) r5 := a` and then its opposite.
            node.reads = node.reads - node.writes;
        }
    }
    // After each node: the registers that nothing touches on some path to a return, and those
    // that are clobbered last on some path.
    let at_returns =
        (0..nodes.len()).map(|at| if is_return(at) { RegSet::ALL } else { RegSet::NONE });
    let untouched_before = |at: usize, after: RegSet| after - nodes[at].writes - nodes[at].clobbers;
    let untouched = propagate_back(&nodes, at_returns.collect(), untouched_before);
    let spoilt_before = |at: usize, after: RegSet| after | (nodes[at].clobbers & untouched[at]);
    let spoilt = propagate_back(&nodes, vec![RegSet::NONE; nodes.len()], spoilt_before);
    let effects = calls.into_iter().map(|(index, callee, own)| match callee {
        Some(entry) => {
            let kept = untouched_before(entry, untouched[entry]);
            (index, spoilt_before(entry, spoilt[entry]) | (own & kept))
        }
        None => (index, own),
    });
    let effects = Vec::from_iter(effects);
    nodes.iter_mut().for_each(|node| node.clobbers = RegSet::NONE);
    for (index, clobbers) in effects {
        nodes[index].clobbers = clobbers - nodes[index].writes;
    }
    nodes
}
