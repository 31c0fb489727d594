//! Recovers and, or, xor and not from chains of Not-And.
//!
//! Rather than match each way of spelling them, this works out the truth table of an expression
//! over two operands, and builds the shortest form with that table.

use super::builder::Builder;
use crate::ir::Operand::{self, Const};
use crate::ir::{Binary, Op, smear};

/// How deep a chain of Not-And is searched for an and, an or or an exclusive or.
const BITWISE_DEPTH: u32 = 4;

/// A bitwise function of `x` and `y`. Bit `2y + x` is its result.
type TruthTable = u8;
const X: TruthTable = 0b1010;
const Y: TruthTable = 0b1100;
const ALL: TruthTable = 0b1111;

impl Builder {
    pub(super) fn nand(&mut self, a: Operand, b: Operand) -> Operand {
        let both = self.and(a, b);
        self.not(both)
    }

    fn not(&mut self, operand: Operand) -> Operand {
        let Operand::Value(value) = operand else { return Const(!self.maximum(operand)) };
        match self.definition(operand) {
            Op::Not(inner) => Operand::Value(inner),
            Op::Binary(Binary::And, left, Const(mask)) if self.without_not(left) != left => {
                self.binary(Binary::Or, self.without_not(left), Const(!mask))
            }
            // These are the halves of `!(!a + b)` and the like, which are subtractions.
            Op::Binary(Binary::Subtract, Const(_), _)
            | Op::Binary(Binary::Add, _, Const(u32::MAX)) => {
                self.subtract(Const(u32::MAX), operand)
            }
            _ => self.share(Op::Not(value)).into(),
        }
    }

    pub(super) fn and(&mut self, a: Operand, b: Operand) -> Operand {
        if a == b {
            return a;
        }
        let (inner_a, inner_b) = (self.without_not(a), self.without_not(b));
        let candidates = [self.leaves(inner_a), self.leaves(inner_b), Some((inner_a, inner_b))];
        for (x, y) in candidates.into_iter().flatten() {
            if let (Some(left), Some(right)) = (self.table(a, x, y, 0), self.table(b, x, y, 0)) {
                return self.with_table(left & right, x, y);
            }
        }
        self.plain_and(a, b)
    }

    fn plain_and(&mut self, a: Operand, b: Operand) -> Operand {
        let (a, b) = (a.min(b), a.max(b));
        match (a, self.definition(a), b) {
            (Const(a), _, Const(b)) => Const(a & b),
            (_, _, Const(mask)) if smear(self.maximum(a)) & mask == 0 => Const(0),
            (_, _, Const(mask)) if smear(self.maximum(a)) & !mask == 0 => a,
            (_, Op::Binary(Binary::And, inner, Const(earlier)), Const(mask)) => {
                self.plain_and(inner, Const(earlier & mask))
            }
            _ => self.binary(Binary::And, a, b),
        }
    }

    fn without_not(&self, operand: Operand) -> Operand {
        if let Op::Not(inner) = self.definition(operand) { Operand::Value(inner) } else { operand }
    }

    fn leaves(&self, operand: Operand) -> Option<(Operand, Operand)> {
        match self.definition(operand) {
            Op::Binary(Binary::And | Binary::Or | Binary::Xor, x, y) => {
                Some((self.without_not(x), self.without_not(y)))
            }
            _ => None,
        }
    }

    /// `None` unless `operand` is a bitwise function of `x` and `y` alone.
    fn table(&self, operand: Operand, x: Operand, y: Operand, depth: u32) -> Option<TruthTable> {
        let inner = |operand| self.table(operand, x, y, depth + 1);
        match (operand, self.definition(operand)) {
            _ if operand == x => Some(X),
            _ if operand == y => Some(Y),
            (Const(bits), _) if Const(!bits) == y => Some(ALL ^ Y),
            _ if depth == BITWISE_DEPTH => None,
            (_, Op::Not(value)) => Some(ALL ^ inner(Operand::Value(value))?),
            (_, Op::Binary(Binary::And, left, right)) => Some(inner(left)? & inner(right)?),
            (_, Op::Binary(Binary::Or, left, right)) => Some(inner(left)? | inner(right)?),
            (_, Op::Binary(Binary::Xor, left, right)) => Some(inner(left)? ^ inner(right)?),
            _ => None,
        }
    }

    fn with_table(&mut self, table: TruthTable, x: Operand, y: Operand) -> Operand {
        match table {
            0 => Const(0),
            X => x,
            Y => y,
            0b1000 => self.plain_and(x, y),
            0b1110 => self.commutative(Binary::Or, x, y),
            0b0110 => self.commutative(Binary::Xor, x, y),
            0b0010 | 0b0100 => {
                let (kept, cleared) = if table == 0b0010 { (x, y) } else { (y, x) };
                let mask = self.not(cleared);
                self.plain_and(kept, mask)
            }
            // The tables above are all those whose lowest bit is clear.
            _ => {
                let complement = self.with_table(ALL ^ table, x, y);
                self.not(complement)
            }
        }
    }
}
