//! Stage 3: region selection. Chooses which blocks a region takes in, and finds its loops.
//!
//! A plan only says where the lifter should try to stay inside the region. The lifter tests every
//! jump that it cannot prove, so any plan is a correct one.

mod frequency;
mod growth;
#[cfg(test)]
mod tests;

use cranelift_entity::{PrimaryMap, entity_impl};
use smallvec::SmallVec;
use um_isa::Offset;

use crate::discover::{BlockId, CodeMap};
use crate::graph::Graph;
use growth::Growth;

/// How much work and code a region deserves.
#[derive(Clone, Copy, PartialEq, Eq, borsh::BorshSerialize, borsh::BorshDeserialize)]
pub(crate) enum Effort {
    /// It copies next to nothing, and treats no jump table or cell as constant.
    Fallback,
    /// It copies nothing, so as to be ready soon.
    Hasty,
    /// It copies a little.
    Cold,
    /// It takes in whole loops with their calls, and these are optimised.
    Hot,
}

#[derive(Clone, Copy)]
pub(crate) struct Link {
    pub(crate) target: Offset,
    /// The instance that it leads to, unless it leaves the region.
    pub(crate) instance: Option<InstanceId>,
    pub(crate) probability: f32,
}

/// One copy of a block. A procedure that is inlined twice has two instances for each of its blocks.
pub(crate) struct Instance {
    pub(crate) block: BlockId,
    /// The likeliest first.
    pub(crate) links: SmallVec<[Link; 2]>,
    /// How often it is expected to run for each time that the region is entered.
    pub(crate) frequency: f32,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct InstanceId(u32);
entity_impl!(InstanceId, "instance");

impl InstanceId {
    pub(crate) const ENTRY: InstanceId = InstanceId(0);
}

type Instances = PrimaryMap<InstanceId, Instance>;

pub(crate) struct Plan {
    pub(crate) instances: Instances,
    pub(crate) graph: Graph<InstanceId>,
    pub(crate) effort: Effort,
}

pub(crate) fn select(map: &CodeMap, entry: BlockId, effort: Effort) -> Plan {
    let mut instances = Growth::new(map, entry, effort).grow();
    let mut graph = graph_of(&instances);
    // An edge that enters a cycle elsewhere than at its header becomes an exit, so that every cycle
    // is a loop with one header.
    while !graph.irreducible.is_empty() {
        for &(from, to) in &graph.irreducible {
            let links = instances[from].links.iter_mut();
            links.filter(|link| link.instance == Some(to)).for_each(|link| link.instance = None);
        }
        graph = graph_of(&instances);
    }
    if !graph.loops.is_empty() {
        frequency::favour_staying_in_loops(map, &graph, &mut instances);
        graph = graph_of(&instances);
    }
    frequency::estimate(&graph, &mut instances);
    Plan { instances, graph, effort }
}

fn graph_of(instances: &Instances) -> Graph<InstanceId> {
    let inside =
        |instance: &Instance| instance.links.iter().filter_map(|link| link.instance).collect();
    Graph::new(&instances.values().map(inside).collect())
}
