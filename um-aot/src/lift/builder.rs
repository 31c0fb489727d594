//! The growing list of operations, with sharing of repeated ones and an upper bound on each value.
//!
//! `arithmetic.rs`, `bitwise.rs` and `conditions.rs` add the constructors that simplify as they go.

use rustc_hash::FxHashMap;

use crate::ir::{Binary, Condition, Node, Op, Operand, Value};

#[derive(Default)]
pub(super) struct Builder {
    pub(super) nodes: Vec<Node>,
    /// The position along the path that new operations are credited to.
    pub(super) step: u32,
    /// Conditions that are true from here on.
    pub(super) assumed: rustc_hash::FxHashSet<Condition>,
    maxima: Vec<u32>,
    shared: FxHashMap<Op, Value>,
}

/// All ones from the highest set bit down.
pub(super) fn smear(bits: u32) -> u32 {
    u32::MAX.checked_shr(bits.leading_zeros()).unwrap_or(0)
}

impl Builder {
    pub(super) fn push(&mut self, op: Op) -> Value {
        self.maxima.push(self.maximum_of(op));
        self.nodes.push(Node { op, step: self.step });
        Value(self.nodes.len() as u32 - 1)
    }

    /// Like `push`, for an operation that depends on nothing but its operands.
    pub(super) fn share(&mut self, op: Op) -> Operand {
        let value = self.shared.get(&op).copied().unwrap_or_else(|| {
            let value = self.push(op);
            self.shared.insert(op, value);
            value
        });
        Operand::Value(value)
    }

    pub(super) fn binary(&mut self, operator: Binary, left: Operand, right: Operand) -> Operand {
        self.share(Op::Binary(operator, left, right))
    }

    pub(super) fn commutative(&mut self, operator: Binary, a: Operand, b: Operand) -> Operand {
        self.binary(operator, a.min(b), a.max(b))
    }

    /// The operation behind `operand`; `Op::Nothing` for a constant.
    pub(super) fn definition(&self, operand: Operand) -> Op {
        operand.value().map_or(Op::Nothing, |value| self.nodes[value.index()].op)
    }

    pub(super) fn maximum(&self, operand: Operand) -> u32 {
        match operand {
            Operand::Const(constant) => constant,
            Operand::Value(value) => self.maxima[value.index()],
        }
    }

    fn maximum_of(&self, op: Op) -> u32 {
        match op {
            Op::Select(_, yes, no) => self.maximum(yes).max(self.maximum(no)),
            Op::Binary(operator, left, right) => {
                let (a, b) = (self.maximum(left), self.maximum(right));
                match operator {
                    Binary::Add => a.saturating_add(b),
                    Binary::Subtract => u32::MAX,
                    Binary::Multiply => a.saturating_mul(b),
                    Binary::Divide(_) => a / right.constant().unwrap_or(1),
                    Binary::And => a.min(b),
                    Binary::Or | Binary::Xor => smear(a | b),
                    Binary::ShiftLeft => a.saturating_mul(1 << b),
                    Binary::ShiftRight => a >> b,
                }
            }
            _ => u32::MAX,
        }
    }
}
