//! Dead code elimination: drops the values and the parameters that nothing needs.

use cranelift_entity::PrimaryMap;

use crate::graph::{Neighbours, table};
use crate::ir::{BlockId, Op, Operand, Region, Terminator, Value};

/// For each block, those that jump to it.
type Sources = PrimaryMap<BlockId, Neighbours<BlockId>>;

pub(super) fn remove(region: &mut Region) {
    let jumps_to = sources(region);
    while replace_redundant_parameters(region, &jumps_to) {}
    let needed = needed_values(region, &jumps_to, Vec::new(), |_, _| true);
    for id in region.blocks.keys() {
        region[id].body.retain(|value| needed[value.index()]);
        retain_parameters(region, id, &jumps_to[id], |value| needed[value.index()]);
    }
}

fn sources(region: &Region) -> Sources {
    let mut jumps_to = table(Neighbours::new(), &region.blocks);
    for (from, block) in &region.blocks {
        if let Terminator::Jump(to, _) = block.end {
            jumps_to[to].push(from);
        }
    }
    jumps_to
}

/// For each value, whether the machine's course may depend on it. That includes the operands of guards that a
/// pass has removed. `counts` says whether an operation's exit is a reason to keep an input.
pub(super) fn relied_on(region: &Region, counts: impl Fn(Value, Value) -> bool) -> Vec<bool> {
    let mut tested = Vec::new();
    for node in region.nodes.iter().filter(|node| matches!(node.op, Op::Guard(..))) {
        node.op.for_each_input(|input| tested.push(input));
    }
    needed_values(region, &sources(region), tested, counts)
}

/// A parameter that only ever gets one argument, or else itself, is that argument.
fn replace_redundant_parameters(region: &mut Region, jumps_to: &Sources) -> bool {
    let mut replacements: Vec<(Value, Value)> = Vec::new();
    for (id, sources) in jumps_to {
        let earlier = replacements.len();
        for index in 0..region[id].parameters.len() {
            let parameter = region[id].parameters[index];
            let arguments = sources.iter().map(|&from| region.arguments(from)[index]);
            let mut arguments = arguments.filter(|&argument| argument != parameter.into());
            if let Some(first) = arguments.next().filter(|&first| arguments.all(|a| a == first)) {
                replacements.push((parameter, region.value_of(first)));
            }
        }
        let replaced = &replacements[earlier..];
        retain_parameters(region, id, sources, |value| replaced.iter().all(|r| r.0 != value));
    }
    region.replace_uses(&replacements);
    !replacements.is_empty()
}

fn retain_parameters(
    region: &mut Region,
    id: BlockId,
    sources: &[BlockId],
    keep: impl Fn(Value) -> bool,
) {
    for index in (0..region[id].parameters.len()).rev() {
        if !keep(region[id].parameters[index]) {
            region[id].parameters.remove(index);
            for &from in sources {
                if let Terminator::Jump(_, arguments) = &mut region[from].end {
                    arguments.remove(index);
                }
            }
        }
    }
}

fn needed_values(
    region: &Region,
    jumps_to: &Sources,
    mut pending: Vec<Value>,
    counts: impl Fn(Value, Value) -> bool,
) -> Vec<bool> {
    pending.reserve(region.nodes.len());
    let mut parameters = vec![None; region.nodes.len()];
    for (id, block) in &region.blocks {
        pending.extend(block.body.iter().filter(|&&value| region[value].op.has_effect()));
        for (index, parameter) in block.parameters.iter().enumerate() {
            parameters[parameter.index()] = Some((id, index as u32));
        }
        match &block.end {
            Terminator::Jump(..) => {}
            Terminator::Exit(exit) => region[*exit].for_each_input(|input| pending.push(input)),
            end => end.for_each_input(|input| pending.push(input)),
        }
    }
    let mut needed = vec![false; region.nodes.len()];
    while let Some(value) = pending.pop() {
        if std::mem::replace(&mut needed[value.index()], true) {
            continue;
        }
        let op = region[value].op;
        op.for_each_input(|input| pending.push(input));
        if let Some(exit) = op.exit() {
            pending.extend(region[exit].inputs().filter(|&input| counts(value, input)));
        }
        if let Some((id, index)) = parameters[value.index()] {
            let argument = |&from: &BlockId| region.arguments(from)[index as usize];
            pending.extend(jumps_to[id].iter().map(argument).filter_map(Operand::value));
        }
    }
    needed
}
