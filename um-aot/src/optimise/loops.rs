//! What the loop passes need to know about a loop.

use um_isa::Offset;

use crate::graph::{Graph, Loop};
use crate::ir::{BlockId, Checked, Effects, Exit, ExitId, Operand, Region, Target, Value};
use crate::tuning::Tuning;

pub(super) struct LoopView<'a> {
    pub(super) graph: &'a Graph<BlockId>,
    pub(super) cycle: &'a Loop<BlockId>,
    pub(super) header: BlockId,
    /// The one block outside that jumps to the header.
    pub(super) preheader: BlockId,
    /// The header first.
    pub(super) blocks: &'a [BlockId],
}

/// The loops that are worth optimising, from the inside out.
pub(super) fn loops<'a>(
    region: &Region,
    graph: &'a Graph<BlockId>,
    tuning: &Tuning,
) -> Vec<LoopView<'a>> {
    let views = graph.loops.values().filter_map(|cycle| {
        let sources = &graph.predecessors[cycle.header];
        let &preheader = sources.iter().find(|&&from| !graph.contains(cycle, from))?;
        let (header, blocks) = (cycle.header, graph.nodes_of(cycle));
        Some(LoopView { graph, cycle, header, preheader, blocks })
    });
    views.filter(|view| view.iterations(region) >= tuning.iterations_to_optimise).collect()
}

impl LoopView<'_> {
    pub(super) fn iterations(&self, region: &Region) -> f32 {
        region[self.header].frequency / region[self.preheader].frequency
    }

    pub(super) fn contains(&self, block: BlockId) -> bool {
        self.graph.contains(self.cycle, block)
    }

    /// The blocks that end in a back edge.
    pub(super) fn latches(&self) -> impl Iterator<Item = BlockId> {
        let sources = self.graph.predecessors[self.header].iter().copied();
        sources.filter(|&from| from != self.preheader)
    }

    /// Whether every whole iteration runs `block`.
    pub(super) fn always_runs(&self, block: BlockId) -> bool {
        self.latches().all(|latch| self.graph.dominates(block, latch))
    }

    /// Those of all its blocks' bodies.
    pub(super) fn values(&self, region: &Region) -> impl Iterator<Item = (BlockId, Value)> {
        self.blocks
            .iter()
            .flat_map(move |&id| region[id].body.iter().map(move |&value| (id, value)))
    }

    pub(super) fn effects(&self, region: &Region) -> impl Iterator<Item = Effects> {
        self.values(region).map(|(_, value)| region[value].op.effects())
    }

    /// `inside` is what [`LoopView::definitions`] gives.
    pub(super) fn is_checked_before(&self, checked: Checked, inside: &[bool]) -> bool {
        match checked {
            Checked::Needless => true,
            Checked::By(check) => !inside[check.index()],
            Checked::In(block) => !self.contains(block),
        }
    }

    /// For each value, whether the loop defines it.
    pub(super) fn definitions(&self, region: &Region) -> Vec<bool> {
        let mut inside = vec![false; region.nodes.len()];
        for block in self.blocks.iter().map(|&id| &region[id]) {
            block.parameters.iter().chain(&block.body).for_each(|v| inside[v.index()] = true);
        }
        inside
    }

    /// Every header starts with one, until `safepoints` makes it an [`Op::Strip`](crate::ir::Op::Strip).
    pub(super) fn safepoint(&self, region: &Region) -> Value {
        region[self.header].body[0]
    }

    pub(super) fn finger(&self, region: &Region) -> Offset {
        region[self.safepoint(region)].finger
    }

    /// What the jump from `source` gives for `parameter`, if that is one of the header's.
    pub(super) fn argument(
        &self,
        region: &Region,
        source: BlockId,
        parameter: Value,
    ) -> Option<Operand> {
        let index = region[self.header].parameters.iter().position(|&own| own == parameter)?;
        Some(region.arguments(source)[index])
    }

    /// A new exit for a guard before the loop, which has the interpreter run the first iteration.
    pub(super) fn exit_before(&self, region: &mut Region) -> ExitId {
        self.exit_at_header(region, Some(self.preheader), Target::Interpreter(self.finger(region)))
    }

    /// A new exit with the machine as the jump from `source` brings it to the header, or else as it is
    /// at the header.
    pub(super) fn exit_at_header(
        &self,
        region: &mut Region,
        source: Option<BlockId>,
        target: Target,
    ) -> ExitId {
        let safepoint = region[self.safepoint(region)].op.exit().expect("a safepoint has an exit");
        let mut exit = Exit { target, ..region[safepoint].clone() };
        let cells = exit.write_backs.iter_mut().map(|(_, held)| held);
        for held in exit.registers.iter_mut().flatten().chain(cells) {
            let argument = source
                .zip(held.value())
                .and_then(|(from, value)| self.argument(region, from, value));
            *held = argument.unwrap_or(*held);
        }
        region.add_exit(exit)
    }
}
