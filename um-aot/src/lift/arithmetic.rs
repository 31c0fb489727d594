//! Addition, multiplication and division, with the idioms by which a UM subtracts and shifts.

use super::builder::Builder;
use crate::ir::Operand::{self, Const};
use crate::ir::{Binary, Checked, Op};

impl Builder {
    /// `operand` as a base plus a constant.
    pub(super) fn split_constant(&self, operand: Operand) -> (Operand, u32) {
        let (base, constant) = self.region.split(operand);
        (base.map_or(Const(0), Operand::Value), constant)
    }

    /// `operand` as a constant minus something, if it has that form. Note that `!x` is `-1 - x`.
    pub(super) fn split_negation(&self, operand: Operand) -> Option<(u32, Operand)> {
        match self.definition(operand) {
            Op::Not(value) => Some((u32::MAX, Operand::Value(value))),
            Op::Binary(Binary::Subtract, Const(constant), subtrahend) => {
                Some((constant, subtrahend))
            }
            _ => None,
        }
    }

    pub(super) fn add(&mut self, a: Operand, b: Operand) -> Operand {
        let (a, b) = (a.min(b), a.max(b));
        if let Const(constant) = b {
            return self.add_constant(a, constant);
        }
        for (term, other) in [(b, a), (a, b)] {
            if let Some((constant, subtrahend)) = self.split_negation(term) {
                let difference = self.subtract(other, subtrahend);
                return self.add_constant(difference, constant);
            }
        }
        self.binary(Binary::Add, a, b)
    }

    fn add_constant(&mut self, operand: Operand, constant: u32) -> Operand {
        if constant == 0 {
            return operand;
        }
        if let Some((minuend, subtrahend)) = self.split_negation(operand) {
            return self.subtract(Const(minuend.wrapping_add(constant)), subtrahend);
        }
        let (base, earlier) = self.split_constant(operand);
        match (base, earlier.wrapping_add(constant)) {
            (Const(_), sum) => Const(sum),
            (_, 0) => base,
            (_, sum) => self.binary(Binary::Add, base, Const(sum)),
        }
    }

    pub(super) fn subtract(&mut self, a: Operand, b: Operand) -> Operand {
        let ((a_base, a_constant), (b_base, b_constant)) =
            (self.split_constant(a), self.split_constant(b));
        let constant = a_constant.wrapping_sub(b_constant);
        if a_base == b_base {
            return Const(constant);
        }
        if let Const(subtrahend) = b {
            return self.add_constant(a, subtrahend.wrapping_neg());
        }
        if let Some((minuend, subtrahend)) = self.split_negation(b) {
            let sum = self.add(a, subtrahend);
            return self.add_constant(sum, minuend.wrapping_neg());
        }
        if let Some((minuend, subtrahend)) = self.split_negation(a) {
            let sum = self.add(subtrahend, b);
            return self.subtract(Const(minuend), sum);
        }
        match (a, constant, b_base, self.definition(b_base)) {
            (Const(_), 0, _, Op::Binary(Binary::Subtract, p, q)) => self.subtract(q, p),
            (Const(_), u32::MAX, Operand::Value(value), _) => self.share(Op::Not(value)).into(),
            (Const(_), ..) => self.binary(Binary::Subtract, Const(constant), b_base),
            // A remainder by a power of two.
            (.., Op::Binary(Binary::And, whole, Const(mask))) if whole == a && b_constant == 0 => {
                self.and(a, Const(!mask))
            }
            _ => self.binary(Binary::Subtract, a, b),
        }
    }

    pub(super) fn multiply(&mut self, a: Operand, b: Operand) -> Operand {
        match (a.min(b), a.max(b)) {
            (Const(a), Const(b)) => Const(a.wrapping_mul(b)),
            (_, Const(0)) => Const(0),
            (a, Const(1)) => a,
            (a, Const(u32::MAX)) => self.subtract(Const(0), a),
            (a, Const(factor)) if factor.is_power_of_two() => self.shift_left(a, factor.ilog2()),
            (a, b) => match (self.exponent(a), self.exponent(b)) {
                (Some(x), Some(y)) if let Some(sum) = self.sum_of_disjoint_bits(x, y) => {
                    self.binary(Binary::ShiftLeft, Const(1), sum)
                }
                (_, Some(count)) => self.binary(Binary::ShiftLeft, a, count),
                (Some(count), _) => self.binary(Binary::ShiftLeft, b, count),
                _ => self.binary(Binary::Multiply, a, b),
            },
        }
    }

    /// `n`, if `operand` is 2 to the power of `n`.
    pub(super) fn exponent(&self, operand: Operand) -> Option<Operand> {
        let Op::Binary(Binary::ShiftLeft, Const(1), count) = self.definition(operand) else {
            return None;
        };
        Some(count)
    }

    /// A UM makes a power of two by multiplying a factor for each bit of the exponent.
    fn sum_of_disjoint_bits(&mut self, x: Operand, y: Operand) -> Option<Operand> {
        match (self.definition(x), self.definition(y)) {
            (Op::Binary(Binary::And, n, Const(low)), Op::Binary(Binary::And, m, Const(high)))
                if n == m && low & high == 0 =>
            {
                Some(self.binary(Binary::And, n, Const(low | high)))
            }
            _ => None,
        }
    }

    /// `checked` is what has shown that the divisor is not zero.
    pub(super) fn divide(&mut self, a: Operand, b: Operand, checked: Checked) -> Operand {
        match (a, b) {
            (Const(a), Const(b)) => Const(a / b),
            (_, Const(1)) => a,
            (_, Const(divisor)) if self.maximum(a) < divisor => Const(0),
            (_, Const(divisor)) if divisor.is_power_of_two() => {
                self.shift_right(a, divisor.ilog2())
            }
            _ if let Some(count) = self.exponent(b) => self.binary(Binary::ShiftRight, a, count),
            (_, Const(_)) => self.binary(Binary::Divide, a, b),
            _ => {
                let quotient = self.share(Op::Binary(Binary::Divide, a, b));
                if self.region[quotient].checked == Checked::Needless {
                    self.region[quotient].checked = checked;
                }
                quotient.into()
            }
        }
    }

    fn shift_left(&mut self, operand: Operand, count: u32) -> Operand {
        match self.definition(operand) {
            Op::Binary(Binary::ShiftRight, inner, Const(earlier)) if earlier == count => {
                self.and(inner, Const(u32::MAX << count))
            }
            Op::Binary(Binary::ShiftLeft, inner, Const(earlier)) if earlier + count < 32 => {
                self.binary(Binary::ShiftLeft, inner, Const(earlier + count))
            }
            _ => self.binary(Binary::ShiftLeft, operand, Const(count)),
        }
    }

    fn shift_right(&mut self, operand: Operand, count: u32) -> Operand {
        match self.definition(operand) {
            Op::Binary(Binary::ShiftLeft, inner, Const(earlier)) if earlier == count => {
                self.and(inner, Const(u32::MAX >> count))
            }
            Op::Binary(Binary::ShiftRight, inner, Const(earlier)) if earlier + count < 32 => {
                self.binary(Binary::ShiftRight, inner, Const(earlier + count))
            }
            _ => self.binary(Binary::ShiftRight, operand, Const(count)),
        }
    }
}
