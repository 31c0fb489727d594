//! The growing region, with value numbering, an upper bound on each value, and the conditions that
//! are known to hold. What was found in a block counts wherever that block dominates.
//!
//! `arithmetic.rs`, `bitwise.rs` and `conditions.rs` add the constructors that simplify as they go.

use cranelift_entity::PrimaryMap;
use rustc_hash::{FxBuildHasher, FxHashMap};
use um_isa::Offset;

use crate::ir::{
    Binary, BlockId, Check, Checked, Condition, Op, Operand, Region, Terminator, Value,
};

pub(super) struct Builder {
    pub(super) region: Region,
    /// The UM instruction that new operations are credited to.
    pub(super) finger: Offset,
    pub(super) current: BlockId,
    /// The immediate dominator of each block, which is always an earlier one.
    dominators: PrimaryMap<BlockId, BlockId>,
    /// For each block, whether it dominates the current one.
    in_scope: PrimaryMap<BlockId, bool>,
    shared: FxHashMap<Op, (Value, BlockId)>,
    /// Each with the block from which on it holds, and the operation that has shown it, if no branch has.
    passed: FxHashMap<Check, (BlockId, Option<Value>)>,
}

impl Builder {
    /// `size` is about how many instructions will be lifted.
    pub(super) fn new(finger: Offset, size: usize) -> Builder {
        let mut builder = Builder {
            region: Region {
                nodes: Vec::with_capacity(size / 2 + 16),
                exits: Vec::with_capacity(size / 16 + 4),
                blocks: PrimaryMap::with_capacity(16),
                ..Region::default()
            },
            finger,
            current: BlockId::ENTRY,
            dominators: PrimaryMap::with_capacity(16),
            in_scope: PrimaryMap::with_capacity(16),
            shared: FxHashMap::with_capacity_and_hasher(size / 8, FxBuildHasher),
            passed: FxHashMap::with_capacity_and_hasher(size / 16, FxBuildHasher),
        };
        builder.add_block(BlockId::ENTRY, 1.0);
        builder.in_scope[BlockId::ENTRY] = true;
        builder
    }

    pub(super) fn add_block(&mut self, dominator: BlockId, frequency: f32) -> BlockId {
        self.dominators.push(dominator);
        self.in_scope.push(false);
        self.region.add_block(frequency, self.finger)
    }

    pub(super) fn common_dominator(&self, mut a: BlockId, mut b: BlockId) -> BlockId {
        while a != b {
            let later = if a > b { &mut a } else { &mut b };
            *later = self.dominators[*later];
        }
        a
    }

    pub(super) fn switch_to(&mut self, block: BlockId) {
        let common = self.common_dominator(self.current, block);
        for (mut at, in_scope) in [(self.current, false), (block, true)] {
            while at != common {
                self.in_scope[at] = in_scope;
                at = self.dominators[at];
            }
        }
        self.current = block;
    }

    /// Whether `block` dominates the current one.
    pub(super) fn is_in_scope(&self, block: BlockId) -> bool {
        self.in_scope[block]
    }

    pub(super) fn frequency(&self) -> f32 {
        self.region[self.current].frequency
    }

    pub(super) fn terminate(&mut self, end: Terminator) {
        let block = &mut self.region[self.current];
        (block.end, block.end_finger) = (end, self.finger);
    }

    pub(super) fn push(&mut self, op: Op) -> Value {
        self.region.append(self.current, op, self.finger)
    }

    /// Like `push`, for an operation that may trap.
    pub(super) fn push_checked(&mut self, op: Op, checked: Checked) -> Value {
        self.region.append_checked(self.current, op, self.finger, checked)
    }

    /// Like `push`, for an operation that depends on nothing but its operands.
    pub(super) fn share(&mut self, op: Op) -> Value {
        match self.shared.get(&op) {
            Some(&(value, block)) if self.in_scope[block] => value,
            _ => {
                let value = self.push(op);
                self.shared.insert(op, (value, self.current));
                value
            }
        }
    }

    pub(super) fn program_length(&mut self) -> Value {
        let (region, op) = (&mut self.region, Op::ProgramLength);
        self.shared.entry(op).or_insert_with(|| (region.define(op, Offset(0)), BlockId::ENTRY)).0
    }

    /// Says that `check` passes from here on, thanks to the operation `guard` or else to a branch.
    pub(super) fn note_passed(&mut self, check: Check, guard: Option<Value>) {
        self.passed.insert(check, (self.current, guard));
    }

    pub(super) fn has_passed(&self, check: Check) -> bool {
        self.passed.get(&check).is_some_and(|&(block, _)| self.in_scope[block])
    }

    /// What has shown `condition`, which is known to hold here.
    pub(super) fn reason_for(&self, condition: Condition) -> Checked {
        match self.passed.get(&Check::Holds(condition)) {
            Some(&(block, Some(guard))) if self.in_scope[block] => Checked::By(guard),
            _ => Checked::In(self.current),
        }
    }

    pub(super) fn binary(&mut self, operator: Binary, left: Operand, right: Operand) -> Operand {
        self.share(Op::Binary(operator, left, right)).into()
    }

    pub(super) fn commutative(&mut self, operator: Binary, a: Operand, b: Operand) -> Operand {
        self.binary(operator, a.min(b), a.max(b))
    }

    pub(super) fn definition(&self, operand: Operand) -> Op {
        match operand {
            Operand::Value(value) => self.region[value].op,
            Operand::Const(constant) => Op::Constant(constant),
        }
    }

    pub(super) fn maximum(&self, operand: Operand) -> u32 {
        self.region.maximum(operand)
    }
}
