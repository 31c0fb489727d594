//! S-UM's operators, built from the four that the machine has: add, multiply, divide and not-and.
//!
//! Each function takes all of its registers before it uses [`SCRATCH`], which a spill overwrites.

use um_isa::Instruction::{Add, Divide, Move, Multiply, Nand};
use um_isa::{Instruction, Reg};

use super::assembly::{SCRATCH, ZERO};
use super::operands::Operands;
use super::operands::Value::{self, Constant, Register};
use crate::operator::{Arithmetic, Comparison};

/// The outcome of a test, before any work is spent on making it 0 or 1.
#[derive(Clone, Copy)]
pub(super) struct Flag {
    pub(super) value: Value,
    /// Whether the test holds when `value` is 0, rather than when it is not.
    pub(super) inverted: bool,
}

impl std::ops::Not for Flag {
    type Output = Flag;

    fn not(self) -> Flag {
        Flag { inverted: !self.inverted, ..self }
    }
}

impl Flag {
    pub(super) fn nonzero(value: Value) -> Flag {
        Flag { value, inverted: false }
    }
}

impl Operands<'_> {
    pub(super) fn arithmetic(&mut self, operator: Arithmetic, left: Value, right: Value) -> Value {
        Register(match operator {
            Arithmetic::Add => self.native(left, right, |a, b, c| Add { a, b, c }),
            Arithmetic::Multiply => self.native(left, right, |a, b, c| Multiply { a, b, c }),
            Arithmetic::Divide => self.native(left, right, |a, b, c| Divide { a, b, c }),
            Arithmetic::Subtract => return self.subtract(left, right),
            Arithmetic::Remainder => self.remainder(left, right),
        })
    }

    pub(super) fn compare(&mut self, comparison: Comparison, left: Value, right: Value) -> Flag {
        match comparison {
            Comparison::NotEqual => Flag::nonzero(self.subtract(left, right)),
            Comparison::Equal => !Flag::nonzero(self.subtract(left, right)),
            Comparison::GreaterOrEqual => self.at_least(left, right),
            Comparison::Less => !self.at_least(left, right),
            Comparison::LessOrEqual => self.at_least(right, left),
            Comparison::Greater => !self.at_least(right, left),
        }
    }

    /// The flag as 0 or 1.
    pub(super) fn truth(&mut self, Flag { value, inverted }: Flag) -> Value {
        let c = match value {
            Constant(value) => return Constant(((value != 0) != inverted).into()),
            Register(register) => register,
        };
        let a = self.fresh();
        self.asm.immediate(a, u32::from(inverted));
        if !inverted {
            self.asm.immediate(SCRATCH, 1);
        }
        self.asm.emit(Move { a, b: if inverted { ZERO } else { SCRATCH }, c });
        Register(a)
    }

    pub(super) fn remainder(&mut self, left: Value, right: Value) -> Reg {
        if let Constant(divisor) = right
            && divisor.is_power_of_two()
        {
            let a = self.native(left, Constant(divisor - 1), |a, b, c| Nand { a, b, c });
            self.asm.not(a, a);
            return a;
        }
        let (b, c, a) = (self.register(left), self.register(right), self.fresh());
        self.asm.emit(Divide { a, b, c });
        self.asm.emit(Multiply { a, b: a, c });
        self.difference(a, b, a);
        a
    }

    fn native(&mut self, left: Value, right: Value, make: fn(Reg, Reg, Reg) -> Instruction) -> Reg {
        let (b, c, a) = (self.register(left), self.register(right), self.fresh());
        self.asm.emit(make(a, b, c));
        a
    }

    fn subtract(&mut self, left: Value, right: Value) -> Value {
        match right {
            Constant(0) => left,
            Constant(value) => {
                self.arithmetic(Arithmetic::Add, left, Constant(value.wrapping_neg()))
            }
            Register(c) => {
                let (b, a) = (self.register(left), self.fresh());
                self.difference(a, b, c);
                Register(a)
            }
        }
    }

    /// `b - c` is `!(!b + c)`.
    fn difference(&mut self, a: Reg, b: Reg, c: Reg) {
        self.asm.not(SCRATCH, b);
        self.asm.emit(Add { a, b: SCRATCH, c });
        self.asm.not(a, a);
    }

    /// `left >= right` just when `right` is 0 or `left / right` is not.
    fn at_least(&mut self, left: Value, right: Value) -> Flag {
        match (left, right) {
            (_, Constant(0)) | (Constant(u32::MAX), _) => Flag::nonzero(Constant(1)),
            (_, Constant(1)) => Flag::nonzero(left),
            (_, Constant(_)) => Flag::nonzero(self.arithmetic(Arithmetic::Divide, left, right)),
            (Constant(value), _) => !self.at_least(right, Constant(value + 1)),
            (Register(b), Register(c)) => {
                let a = self.fresh();
                self.asm.immediate(SCRATCH, 1);
                self.asm.emit(Move { a: SCRATCH, b: c, c });
                self.asm.emit(Divide { a: SCRATCH, b, c: SCRATCH });
                self.asm.immediate(a, 1);
                self.asm.emit(Move { a, b: SCRATCH, c });
                Flag::nonzero(Register(a))
            }
        }
    }
}
