//! Data-flow analysis of statements, which finds the registers whose values a program still needs.

use std::collections::{HashSet, VecDeque};

use crate::{Reg, RegSet};

/// What one statement does to the registers.
#[derive(Clone, Debug, Default)]
pub(crate) struct Node {
    /// The registers that the text says it reads.
    pub(crate) reads: RegSet,
    /// The registers that the text says it writes.
    pub(crate) writes: RegSet,
    /// The registers that its expansion overwrites besides.
    pub(crate) clobbers: RegSet,
    /// The nodes that are known to be able to run next.
    pub(crate) successors: Vec<usize>,
}

/// A value that the program put in `register`, and that node `clobberer` overwrites before a read.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LostValue {
    pub(crate) register: Reg,
    pub(crate) clobberer: usize,
}

impl LostValue {
    /// The nearest node that reads the register afterwards.
    pub(crate) fn reader(self, nodes: &[Node]) -> usize {
        let mut queue = VecDeque::from(nodes[self.clobberer].successors.clone());
        let mut seen = HashSet::new();
        loop {
            let index = queue.pop_front().expect("a live register has a reader");
            if nodes[index].reads.contains(self.register) {
                return index;
            }
            if seen.insert(index) && !nodes[index].writes.contains(self.register) {
                queue.extend(&nodes[index].successors);
            }
        }
    }
}

/// For each node, the registers that some path from it reads before writing them.
pub(crate) fn live_after(nodes: &[Node]) -> Vec<RegSet> {
    let live_before =
        |index: usize, live: RegSet| (live - nodes[index].writes) | nodes[index].reads;
    propagate_back(nodes, vec![RegSet::NONE; nodes.len()], live_before)
}

/// Grows the set after each node by what `transfer` gives for the set before each successor.
pub(crate) fn propagate_back(
    nodes: &[Node],
    sets: Vec<RegSet>,
    transfer: impl Fn(usize, RegSet) -> RegSet,
) -> Vec<RegSet> {
    let mut predecessors = vec![Vec::new(); nodes.len()];
    for (index, node) in nodes.iter().enumerate() {
        node.successors.iter().for_each(|&next| predecessors[next].push(index));
    }
    propagate(sets, |index| &predecessors[index], transfer)
}

/// Every value that is lost. The registers in `initial` hold values before the first node.
pub(crate) fn lost_values(nodes: &[Node], initial: RegSet) -> Vec<LostValue> {
    let mut held = vec![RegSet::NONE; nodes.len()];
    if let Some(first) = held.first_mut() {
        *first = initial;
    }
    let held = propagate(
        held,
        |index| &nodes[index].successors,
        |index, held| (held - nodes[index].clobbers) | nodes[index].writes,
    );
    let mut lost = Vec::new();
    for (clobberer, live) in live_after(nodes).into_iter().enumerate() {
        let registers = nodes[clobberer].clobbers & held[clobberer] & live;
        lost.extend(registers.iter().map(|register| LostValue { register, clobberer }));
    }
    lost
}

/// Passes each node's set through `transfer` to its `neighbours`, until no set grows.
fn propagate<'a>(
    mut sets: Vec<RegSet>,
    neighbours: impl Fn(usize) -> &'a [usize],
    transfer: impl Fn(usize, RegSet) -> RegSet,
) -> Vec<RegSet> {
    let mut worklist: Vec<usize> = (0..sets.len()).collect();
    while let Some(index) = worklist.pop() {
        let passed = transfer(index, sets[index]);
        for &neighbour in neighbours(index) {
            if passed - sets[neighbour] != RegSet::NONE {
                sets[neighbour] |= passed;
                worklist.push(neighbour);
            }
        }
    }
    sets
}
