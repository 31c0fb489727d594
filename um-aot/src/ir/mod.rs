//! The intermediate form: a control-flow graph in static single-assignment form.
//!
//! A [`Region`] is entered at its first block and left through an [`Exit`]. Blocks take parameters
//! where other forms have φ-functions. No operation reports a failure: a guard comes first, and if
//! that does not pass, the interpreter takes over at the UM instruction concerned, with the machine
//! as it was there.

mod effects;
mod maximum;
mod op;
#[cfg(test)]
mod parse;
mod print;
mod verify;

pub(crate) use effects::{Effects, Extent, Lifetime, Reach, Slot};
pub(crate) use op::{
    Allocation, AnyPlace, Array, Binary, Bulk, Check, Condition, Direction, Op, Operand, Place,
    Room, Span, Test, Value,
};

pub(crate) use maximum::smear;
pub(crate) use print::Line;

use std::ops::{Index, IndexMut};

use cranelift_entity::{PrimaryMap, entity_impl};
use rustc_hash::FxHashSet;
use smallvec::SmallVec;
use um_isa::{Offset, Reg};

use crate::graph::{Graph, Neighbours};
use crate::registers::Constants;

/// A key of [`Region::blocks`].
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct BlockId(u32);
entity_impl!(BlockId, "b");

impl BlockId {
    /// Where a region is entered.
    pub(crate) const ENTRY: BlockId = BlockId(0);
}

/// An index into [`Region::exits`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ExitId(pub(crate) u32);

/// Where an exit leads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Target {
    /// A jump to a constant: straight to a region, if one starts there.
    Offset(Offset),
    /// The jump at `site`, to whatever the table of entries holds for the offset `target`.
    Computed { site: Offset, target: Value },
    /// The runtime's driver, which may resume at this offset.
    Driver(Offset),
    /// The interpreter, which must run the instruction at this offset.
    Interpreter(Offset),
    /// The driver, which must do the Load Program at `site`.
    Load { site: Offset, source: Reg, finger: Reg },
}

/// A side exit: the machine's state, and where it goes on.
#[derive(Clone, Debug)]
pub(crate) struct Exit {
    /// `None` for a register that is dead there.
    pub(crate) registers: [Option<Operand>; 8],
    /// Stores that have been put off until now. They have been checked, and their platters all differ.
    pub(crate) write_backs: Vec<(Place, Operand)>,
    pub(crate) target: Target,
}

impl Exit {
    pub(crate) fn inputs(&self) -> impl Iterator<Item = Value> {
        let stored = self.write_backs.iter();
        let stored = stored.flat_map(|(place, held)| place.inputs().chain(held.value()));
        let target =
            if let Target::Computed { target, .. } = self.target { Some(target) } else { None };
        self.registers.iter().flatten().filter_map(|held| held.value()).chain(stored).chain(target)
    }

    pub(crate) fn for_each_input(&self, visit: impl FnMut(Value)) {
        self.inputs().for_each(visit);
    }

    pub(crate) fn for_each_input_mut(&mut self, mut visit: impl FnMut(&mut Value)) {
        self.registers.iter_mut().flatten().for_each(|held| held.visit(&mut visit));
        for (place, held) in &mut self.write_backs {
            place.visit(&mut visit);
            held.visit(&mut visit);
        }
        if let Target::Computed { target: value, .. } = &mut self.target {
            visit(value);
        }
    }

    pub(crate) fn constants(&self) -> Constants {
        Constants::from_fn(|register| self.registers[register]?.constant())
    }
}

/// How a block ends. Only a jump may lead to a block that has other ways in.
#[derive(Clone, Debug)]
pub(crate) enum Terminator {
    /// With an argument for each of the block's parameters.
    Jump(BlockId, Vec<Operand>),
    /// To the first block if the condition is true.
    Branch(Condition, [BlockId; 2]),
    /// To `cases[index]`, or else to `default`.
    Switch {
        index: Value,
        cases: Vec<BlockId>,
        default: Option<BlockId>,
    },
    Exit(ExitId),
    /// The block is unfinished, or has been removed.
    Unreachable,
}

impl Terminator {
    pub(crate) fn successors(&self) -> Neighbours<BlockId> {
        match self {
            Terminator::Jump(target, _) => Neighbours::from_slice(&[*target]),
            Terminator::Branch(_, targets) => Neighbours::from_slice(targets),
            Terminator::Switch { cases, default, .. } => {
                let mut targets: Neighbours<BlockId> =
                    cases.iter().chain(default).copied().collect();
                targets.sort_unstable();
                targets.dedup();
                targets
            }
            Terminator::Exit(_) | Terminator::Unreachable => SmallVec::new(),
        }
    }

    /// The values that it tests or passes on. Its exit may need others.
    pub(crate) fn for_each_input(&self, mut visit: impl FnMut(Value)) {
        match self {
            Terminator::Jump(_, arguments) => {
                arguments.iter().filter_map(|argument| argument.value()).for_each(visit);
            }
            Terminator::Branch(condition, _) => { *condition }.visit(&mut |value| visit(*value)),
            Terminator::Switch { index, .. } => visit(*index),
            Terminator::Exit(_) | Terminator::Unreachable => {}
        }
    }

    pub(crate) fn for_each_input_mut(&mut self, mut visit: impl FnMut(&mut Value)) {
        match self {
            Terminator::Jump(_, arguments) => {
                arguments.iter_mut().for_each(|argument| argument.visit(&mut visit));
            }
            Terminator::Branch(condition, _) => condition.visit(&mut visit),
            Terminator::Switch { index, .. } => visit(index),
            Terminator::Exit(_) | Terminator::Unreachable => {}
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Block {
    pub(crate) parameters: Vec<Value>,
    pub(crate) body: Vec<Value>,
    pub(crate) end: Terminator,
    /// The UM instruction that `end` came from.
    pub(crate) end_finger: Offset,
    /// How often it is expected to run for each time that the region is entered.
    pub(crate) frequency: f32,
}

/// What makes an operation safe that [may trap](effects::Effects::may_trap). No pass may move the
/// operation ahead of that.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Checked {
    /// It cannot trap, or its offset is surely within array 0.
    Needless,
    /// This guard, Allocation or Abandonment.
    By(Value),
    /// No one operation, but something on each way to it. It must stay where this block dominates.
    In(BlockId),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Node {
    pub(crate) op: Op,
    /// The UM instruction that it came from.
    pub(crate) finger: Offset,
    /// Its result is never above this.
    pub(crate) maximum: u32,
    /// A `Locate` that has a check knows that its identifier is in the table.
    pub(crate) checked: Checked,
    /// Whether it is in no block, and is computed instead by each exit that needs it.
    pub(crate) is_sunk: bool,
    /// Whether it has moved ahead of its loop, and so may run though its instruction does not. Its
    /// operands may then be any numbers.
    pub(crate) is_hoisted: bool,
}

/// A *guess* is a guard that a correct program may fail again and again, such as one that a pointer
/// does not reach a slot. A region that guesses has a twin that does not, and gives way to that once
/// any of its guards has failed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Guesses {
    Forbidden,
    #[default]
    Allowed,
    Made,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Region {
    pub(crate) guesses: Guesses,
    pub(crate) blocks: PrimaryMap<BlockId, Block>,
    /// The definition of each value.
    pub(crate) nodes: Vec<Node>,
    pub(crate) exits: Vec<Exit>,
}

impl Index<Value> for Region {
    type Output = Node;

    fn index(&self, value: Value) -> &Node {
        &self.nodes[value.index()]
    }
}

impl IndexMut<Value> for Region {
    fn index_mut(&mut self, value: Value) -> &mut Node {
        &mut self.nodes[value.index()]
    }
}

impl Index<ExitId> for Region {
    type Output = Exit;

    fn index(&self, id: ExitId) -> &Exit {
        &self.exits[id.0 as usize]
    }
}

impl IndexMut<ExitId> for Region {
    fn index_mut(&mut self, id: ExitId) -> &mut Exit {
        &mut self.exits[id.0 as usize]
    }
}

impl Index<BlockId> for Region {
    type Output = Block;

    fn index(&self, id: BlockId) -> &Block {
        &self.blocks[id]
    }
}

impl IndexMut<BlockId> for Region {
    fn index_mut(&mut self, id: BlockId) -> &mut Block {
        &mut self.blocks[id]
    }
}

impl Region {
    pub(crate) fn graph(&self) -> Graph<BlockId> {
        let likeliest_first = |block: &Block| {
            let mut successors = block.end.successors();
            successors.sort_by(|&a, &b| self[b].frequency.total_cmp(&self[a].frequency));
            successors
        };
        Graph::new(&self.blocks.values().map(likeliest_first).collect())
    }

    /// Makes a value that is in no block yet.
    pub(crate) fn define(&mut self, op: Op, finger: Offset) -> Value {
        self.nodes.push(Node {
            op,
            finger,
            maximum: self.maximum_of(op),
            checked: Checked::Needless,
            is_sunk: false,
            is_hoisted: false,
        });
        Value(self.nodes.len() as u32 - 1)
    }

    /// Notes a guess, and says whether that is allowed.
    pub(crate) fn guess(&mut self) -> bool {
        if self.guesses == Guesses::Allowed {
            self.guesses = Guesses::Made;
        }
        self.guesses == Guesses::Made
    }

    /// Like [`Region::define`], for an operation that may trap.
    pub(crate) fn define_checked(&mut self, op: Op, finger: Offset, checked: Checked) -> Value {
        let value = self.define(op, finger);
        self[value].checked = checked;
        value
    }

    /// Adds a block that has no end yet.
    pub(crate) fn add_block(&mut self, frequency: f32, end_finger: Offset) -> BlockId {
        let (parameters, body, end) = (Vec::new(), Vec::new(), Terminator::Unreachable);
        self.blocks.push(Block { parameters, body, end, end_finger, frequency })
    }

    /// Makes the operations that named a key of `replacements` name its value instead.
    pub(crate) fn replace_checks(&mut self, replacements: &[(Checked, Checked)]) {
        for node in self.nodes.iter_mut().filter(|node| node.checked != Checked::Needless) {
            while let Some(&(_, new)) = replacements.iter().find(|(old, _)| *old == node.checked) {
                node.checked = new;
            }
        }
    }

    /// Adds an operation at the end of `block`.
    pub(crate) fn append(&mut self, block: BlockId, op: Op, finger: Offset) -> Value {
        let value = self.define(op, finger);
        self[block].body.push(value);
        value
    }

    /// Like [`Region::append`], for an operation that may trap.
    pub(crate) fn append_checked(
        &mut self,
        block: BlockId,
        op: Op,
        finger: Offset,
        checked: Checked,
    ) -> Value {
        let value = self.define_checked(op, finger, checked);
        self[block].body.push(value);
        value
    }

    pub(crate) fn add_parameter(&mut self, block: BlockId, finger: Offset) -> Value {
        let value = self.define(Op::Parameter, finger);
        self[block].parameters.push(value);
        value
    }

    pub(crate) fn add_exit(&mut self, exit: Exit) -> ExitId {
        self.exits.push(exit);
        ExitId(self.exits.len() as u32 - 1)
    }

    /// Has `exit` make a store that was put off. One that it makes already, for an inner loop, is newer.
    pub(crate) fn write_back(&mut self, exit: ExitId, place: Place, held: Operand) {
        if self[exit].write_backs.iter().all(|&(other, _)| self.slot(other) != self.slot(place)) {
            self[exit].write_backs.push((place, held));
        }
    }

    /// Makes a guard, in no block yet, that leaves just as `model` does.
    pub(crate) fn guard_like(&mut self, model: Value, check: Check) -> Value {
        let exit = self[self[model].op.exit().expect("the model has an exit")].clone();
        let exit = self.add_exit(exit);
        self.define(Op::Guard(check, exit), self[model].finger)
    }

    /// `operand` as a value. A constant's is in no block, as it needs no code.
    pub(crate) fn value_of(&mut self, operand: Operand) -> Value {
        match operand {
            Operand::Value(value) => value,
            Operand::Const(constant) => self.define(Op::Constant(constant), Offset(0)),
        }
    }

    pub(crate) fn maximum(&self, operand: Operand) -> u32 {
        match operand {
            Operand::Const(constant) => constant,
            Operand::Value(value) => self[value].maximum,
        }
    }

    /// The arguments of the jump that ends `block`. Empty if it ends otherwise.
    pub(crate) fn arguments(&self, block: BlockId) -> &[Operand] {
        if let Terminator::Jump(_, arguments) = &self[block].end { arguments } else { &[] }
    }

    pub(crate) fn push_argument(&mut self, block: BlockId, argument: Operand) {
        if let Terminator::Jump(_, arguments) = &mut self[block].end {
            arguments.push(argument);
        }
    }

    /// The sunk values that `roots` are, or are computed from, each after its own inputs. Such a chain
    /// may be too long for recursion.
    pub(crate) fn sunk_values(&self, roots: impl Iterator<Item = Value>) -> Vec<Value> {
        let mut stack: Vec<_> =
            roots.filter(|&root| self[root].is_sunk).map(|root| (root, false)).collect();
        let (mut order, mut seen) = (Vec::new(), FxHashSet::default());
        while let Some((value, has_inputs)) = stack.pop() {
            if has_inputs {
                order.push(value);
            } else if self[value].is_sunk && seen.insert(value) {
                stack.push((value, true));
                self[value].op.for_each_input(|input| stack.push((input, false)));
            }
        }
        order
    }

    /// Makes every use of the first value of a pair a use of the second, which may be replaced too.
    pub(crate) fn replace_uses(&mut self, replacements: &[(Value, Value)]) {
        if replacements.is_empty() {
            return;
        }
        let mut table: Vec<Value> = (0..self.nodes.len() as u32).map(Value).collect();
        replacements.iter().for_each(|&(old, new)| table[old.index()] = new);
        let replace = |value: &mut Value| {
            while table[value.index()] != *value {
                *value = table[value.index()];
            }
        };
        for node in &mut self.nodes {
            node.op.for_each_input_mut(replace);
            if let Checked::By(check) = &mut node.checked {
                replace(check);
            }
        }
        self.exits.iter_mut().for_each(|exit| exit.for_each_input_mut(replace));
        self.blocks.values_mut().for_each(|block| block.end.for_each_input_mut(replace));
    }
}
