//! Checks the rules of the intermediate form. Under `--tune verify=on`, this follows every pass.

use um_runtime::abi::MAX_TRANSLATED_LENGTH;

use super::{Array, BlockId, Check, Checked, Extent, Op, Region, Terminator, Value};
use crate::graph::{Graph, Loop};

/// A block, and a position in its body. Parameters are at 0.
type Point = (BlockId, usize);

struct Verifier<'a> {
    region: &'a Region,
    graph: Graph<BlockId>,
    definitions: Vec<Option<Point>>,
}

impl Region {
    pub(crate) fn verify(&self) -> Result<(), String> {
        let definitions = vec![None; self.nodes.len()];
        let mut verifier = Verifier { region: self, graph: self.graph(), definitions };
        if !verifier.graph.irreducible.is_empty()
            || !verifier.graph.predecessors[BlockId::ENTRY].is_empty()
        {
            return Err("a cycle is no loop, or includes the first block".into());
        }
        verifier.place_values()?;
        verifier.graph.loops.values().try_for_each(|cycle| verifier.check_loop(cycle))?;
        verifier.graph.order.iter().try_for_each(|&block| verifier.check_block(block))
    }
}

/// Whether `check` is of a kind that can make `op` safe.
fn covers(check: Op, op: Op) -> bool {
    match (check, op) {
        (_, Op::Load(place) | Op::Store(place, _)) if place.displacement != 0 => {
            matches!(check, Op::Guard(Check::Within(span, _), _)
                if span.anchor == place.offset && span.contains(place.displacement))
        }
        (Op::Guard(check, _), _) => {
            matches!(check, Check::Has(..) | Check::Holds(_) | Check::Within(..))
        }
        (Op::Allocate(_) | Op::AllocateAny(..), _) => true,
        // What was abandoned was not zero.
        (Op::Abandon { .. }, Op::Binary(..)) => true,
        _ => false,
    }
}

impl Verifier<'_> {
    fn place_values(&mut self) -> Result<(), String> {
        for &id in &self.graph.order {
            let block = &self.region[id];
            let parameters = block.parameters.iter().map(|value| (0, value));
            for (position, &value) in parameters.chain((1..).zip(&block.body)) {
                let node = self.region[value];
                if (node.op == Op::Parameter) != (position == 0) || node.is_sunk {
                    return Err(format!("{value} is out of place"));
                }
                if self.definitions[value.index()].replace((id, position)).is_some() {
                    return Err(format!("{value} is defined twice"));
                }
            }
        }
        Ok(())
    }

    fn check_block(&self, id: BlockId) -> Result<(), String> {
        let block = &self.region[id];
        let mut uses = Vec::new();
        for (position, &value) in (1..).zip(&block.body) {
            let op = self.region[value].op;
            self.check_reason(value, (id, position))?;
            op.for_each_input(|input| uses.push((input, position, false)));
            if let Some(exit) = op.exit() {
                self.region[exit].for_each_input(|input| uses.push((input, position, true)));
            }
        }
        block.end.for_each_input(|input| uses.push((input, usize::MAX, false)));
        match &block.end {
            Terminator::Exit(exit) => {
                self.region[*exit].for_each_input(|input| uses.push((input, usize::MAX, true)));
            }
            Terminator::Jump(to, given) if given.len() != self.region[*to].parameters.len() => {
                return Err(format!("{id} passes the wrong number of arguments"));
            }
            Terminator::Jump(..) => {}
            Terminator::Unreachable => return Err(format!("{id} has no end")),
            end => {
                let is_join = |&to: &BlockId| {
                    self.graph.predecessors[to].len() > 1 || !self.region[to].parameters.is_empty()
                };
                if end.successors().iter().any(is_join) {
                    return Err(format!("{id} branches to a join"));
                }
            }
        }
        uses.into_iter()
            .try_for_each(|(value, at, in_exit)| self.check_use(value, (id, at), in_exit))
    }

    /// Any loop can be stopped: it polls in each iteration, or else is sure to end soon.
    fn check_loop(&self, cycle: &Loop<BlockId>) -> Result<(), String> {
        let (region, header) = (self.region, cycle.header);
        let is_quick = |&id: &BlockId| {
            self.graph.loop_of(id) == self.graph.loop_of(header)
                && region[id].body.iter().all(|&value| !region[value].op.effects().is_slow)
        };
        match region[header].body.first().map(|&first| region[first].op) {
            Some(Op::Guard(Check::Running | Check::Charged(_), _)) => Ok(()),
            Some(Op::Strip) if self.graph.nodes_of(cycle).iter().all(is_quick) => Ok(()),
            _ => Err(format!("the loop at {header} has no safepoint")),
        }
    }

    /// An operation that may trap names its check, and that comes first.
    fn check_reason(&self, value: Value, at: Point) -> Result<(), String> {
        let (region, op) = (self.region, self.region[value].op);
        let is_bounded = |offset| region.maximum(offset) < MAX_TRANSLATED_LENGTH;
        let is_sound = match (region[value].checked, op) {
            (Checked::Needless, _) if !op.effects().may_trap => true,
            (Checked::Needless, Op::Lookup(_, index)) => is_bounded(index.into()),
            (Checked::Needless, Op::Guard(Check::Unwatched(span), _)) => is_bounded(span.anchor),
            // A vector move names the check of its load, and follows those of all its stores.
            (Checked::Needless, _) => match op.effects().extents().next() {
                Some(Extent::Run(place, _)) => {
                    place.array == Array::Program
                        && place.displacement == 0
                        && is_bounded(place.offset)
                }
                _ => false,
            },
            (Checked::By(check), _) => {
                covers(region[check].op, op) && self.is_defined_before(check, at)
            }
            (Checked::In(block), _) => self.graph.dominates(block, at.0),
        };
        if is_sound { Ok(()) } else { Err(format!("{value} does not follow a check")) }
    }

    fn is_defined_before(&self, value: Value, at: Point) -> bool {
        match self.definitions[value.index()] {
            Some((block, position)) if block == at.0 => position < at.1,
            Some((block, _)) => self.graph.dominates(block, at.0),
            None => matches!(self.region[value].op, Op::Constant(_) | Op::ProgramLength),
        }
    }

    /// An exit computes its sunk values, and so uses their inputs instead.
    fn check_use(&self, value: Value, at: Point, in_exit: bool) -> Result<(), String> {
        let mut needed = vec![value];
        for sunk in self.region.sunk_values([value].into_iter()) {
            self.region[sunk].op.for_each_input(|input| needed.push(input));
        }
        let is_at_hand = |&&value: &&Value| match self.region[value] {
            node if node.is_sunk => in_exit && node.op.is_arithmetic(),
            _ => self.is_defined_before(value, at),
        };
        let missing = needed.iter().find(|value| !is_at_hand(value));
        missing
            .map_or(Ok(()), |value| Err(format!("{value} does not dominate its use in {}", at.0)))
    }
}
