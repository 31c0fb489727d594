//! Turns "is not zero", the machine's only test, back into comparisons, and uses what the branches
//! and guards on the way have settled.

use super::builder::Builder;
use crate::ir::Operand::{self, Const};
use crate::ir::{Binary, Check, Condition, Op, Test};

/// How deep nested Conditional Moves are searched for a comparison.
const COMPARISON_DEPTH: u32 = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Truth {
    Settled(bool),
    Depends(Condition),
}

impl std::ops::Not for Truth {
    type Output = Truth;

    fn not(self) -> Truth {
        match self {
            Truth::Settled(truth) => Truth::Settled(!truth),
            Truth::Depends(condition) => Truth::Depends(!condition),
        }
    }
}

impl Builder {
    pub(super) fn truth(&self, condition: Condition) -> Truth {
        if self.has_passed(Check::Holds(condition)) {
            Truth::Settled(true)
        } else if self.has_passed(Check::Holds(!condition)) {
            Truth::Settled(false)
        } else {
            Truth::Depends(condition)
        }
    }

    fn test(&self, test: Test, left: Operand, right: Operand) -> Truth {
        self.truth(Condition::new(test, left, right))
    }

    pub(super) fn equal(&self, a: Operand, b: Operand) -> Truth {
        match (a.min(b), a.max(b)) {
            _ if a == b => Truth::Settled(true),
            (Const(_), Const(_)) => Truth::Settled(false),
            (a, Const(constant)) if self.maximum(a) < constant => Truth::Settled(false),
            (a, b) => self.test(Test::Equal, a, b),
        }
    }

    pub(super) fn below(&self, a: Operand, b: Operand) -> Truth {
        match (a, b) {
            _ if a == b || b == Const(0) => Truth::Settled(false),
            (_, Const(limit)) if self.maximum(a) < limit => Truth::Settled(true),
            (Const(constant), _) if self.maximum(b) <= constant => Truth::Settled(false),
            // Turned round, so that the constant is on the right.
            (Const(constant), _) => !self.below(b, Const(constant + 1)),
            _ => self.test(Test::Below, a, b),
        }
    }

    pub(super) fn nonzero(&self, operand: Operand) -> Truth {
        self.nonzero_within(operand, COMPARISON_DEPTH)
    }

    fn nonzero_within(&self, operand: Operand, depth: u32) -> Truth {
        let plain = !self.equal(operand, Const(0));
        match self.definition(operand) {
            _ if matches!(plain, Truth::Settled(_)) => plain,
            Op::Allocate(_) | Op::Identify(_) | Op::AllocateAny(..) => Truth::Settled(true),
            _ if self.exponent(operand).is_some() => Truth::Settled(true),
            Op::Not(value) => !self.equal(Operand::Value(value), Const(u32::MAX)),
            Op::Binary(Binary::Subtract | Binary::Xor, a, b) => !self.equal(a, b),
            Op::Binary(Binary::Add, a, Const(b)) => !self.equal(a, Const(b.wrapping_neg())),
            Op::Binary(Binary::And, a, b) => !self.test(Test::Disjoint, a, b),
            Op::Binary(Binary::Divide, a, b) => !self.below(a, b),
            Op::Binary(Binary::ShiftRight, a, Const(count)) => !self.below(a, Const(1 << count)),
            Op::Select(condition, yes, no) if depth > 0 => {
                let yes = self.given(condition, self.nonzero_within(yes, depth - 1));
                let no = self.given(!condition, self.nonzero_within(no, depth - 1));
                match (yes, no) {
                    (Truth::Settled(true), Truth::Settled(false)) => self.truth(condition),
                    (Truth::Settled(false), Truth::Settled(true)) => !self.truth(condition),
                    _ if yes == no => yes,
                    _ if self.given(!condition, yes) == no => yes,
                    _ if self.given(condition, no) == yes => no,
                    _ => plain,
                }
            }
            _ => plain,
        }
    }

    /// What `truth` comes to where `premise` holds.
    ///
    /// A UM has no comparison, so programs divide: `a / b` is zero just when `a < b`. As `b` may be
    /// zero, Conditional Moves deal with that case apart. Reasoning through both cases shows the
    /// whole to be one comparison.
    fn given(&self, premise: Condition, truth: Truth) -> Truth {
        let Truth::Depends(condition) = truth else { return truth };
        if condition == premise || condition == !premise {
            return Truth::Settled(condition == premise);
        }
        let narrow = |operand: Operand| match (self.definition(operand), premise) {
            (Op::Select(test, yes, _), _) if test == premise => yes,
            (Op::Select(test, _, no), _) if test == !premise => no,
            (_, Condition { test: Test::Equal, left, right: Const(value), expected: true })
                if left == operand =>
            {
                Const(value)
            }
            (
                Op::Binary(Binary::Add, base, Const(constant)),
                Condition { test: Test::Equal, left, right: Const(value), expected: true },
            ) if left == base => Const(value.wrapping_add(constant)),
            _ => operand,
        };
        let (left, right) = (narrow(condition.left), narrow(condition.right));
        let outcome = match condition.test {
            Test::Equal => self.equal(left, right),
            Test::Below => self.below(left, right),
            Test::Less | Test::Disjoint => return truth,
        };
        if condition.expected { outcome } else { !outcome }
    }

    pub(super) fn select(&mut self, truth: Truth, yes: Operand, no: Operand) -> Operand {
        match truth {
            Truth::Settled(false) => no,
            Truth::Depends(condition) if yes != no => {
                let (yes, no) = if condition.expected { (yes, no) } else { (no, yes) };
                self.select_if(Condition { expected: true, ..condition }, yes, no)
            }
            _ => yes,
        }
    }

    fn select_if(&mut self, condition: Condition, yes: Operand, no: Operand) -> Operand {
        match (condition.test, condition.right, yes, no) {
            // One factor of a power of two: see `sum_of_disjoint_bits`.
            (Test::Disjoint, Const(bit @ (1 | 2 | 4 | 8 | 16)), Const(1), Const(factor))
                if factor == 1 << bit =>
            {
                let count = self.binary(Binary::And, condition.left, Const(bit));
                self.binary(Binary::ShiftLeft, Const(1), count)
            }
            _ => self.share(Op::Select(condition, yes, no)).into(),
        }
    }

    /// The simplest form of `operand`, now that `latest` has been assumed.
    pub(super) fn refine(&self, mut operand: Operand, latest: Condition) -> Operand {
        while let Op::Select(condition, yes, no) = self.definition(operand)
            && let Truth::Settled(truth) = self.truth(condition)
        {
            operand = if truth { yes } else { no };
        }
        match latest {
            Condition { test: Test::Equal, left, right: Const(constant), expected: true }
                if left == operand =>
            {
                Const(constant)
            }
            _ if self.nonzero(operand) == Truth::Settled(false) => Const(0),
            _ => operand,
        }
    }
}
