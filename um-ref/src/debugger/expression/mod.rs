//! The expressions of `print`, `watch` and conditions.

mod evaluate;
mod parse;

pub use evaluate::Place;
pub(super) use evaluate::{Context, Printed};
pub(super) use parse::Dialect;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Expression {
    Number(u64),
    /// A variable, a register, a label, or a name that begins with `$`.
    Name(String),
    /// An earlier result of `print`, by its number.
    Printed(usize),
    Element(Box<Expression>, Box<Expression>),
    Length(Box<Expression>),
    Binary(Operator, Box<Expression>, Box<Expression>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operator {
    Multiply,
    Divide,
    Remainder,
    Add,
    Subtract,
    ShiftLeft,
    ShiftRight,
    BitAnd,
    BitNand,
    BitXor,
    BitOr,
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
    SignedLess,
    SignedAtMost,
    SignedGreater,
    SignedAtLeast,
    And,
    Or,
}
