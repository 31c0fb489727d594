//! The statements of a file, with operations on constants already folded.

use um_cli::text::Span;

use crate::{Reg, RegSet};

/// What `<s`, `>s`, `<=s` and `>=s` mean for numbers that are 2^31 or more apart.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Comparisons {
    /// Compare as signed numbers
    #[default]
    Exact,
    /// Take the sign of the 32-bit difference, as the course's assembler does
    Wrapping,
}

pub(super) struct Statement<'a> {
    pub(super) kind: StatementKind<'a>,
    pub(super) span: Span,
}

pub(super) enum StatementKind<'a> {
    Label(&'a str),
    Section(&'a str),
    Zero(Option<Reg>),
    Temps(Vec<Reg>),
    Data(Data<'a>),
    Instruction { instruction: Instruction<'a>, using: Vec<Reg> },
}

pub(super) enum Data<'a> {
    Number(u32),
    Address(Address<'a>),
    Space(u32),
    String(Vec<u8>),
}

/// What follows the bytes of a string in memory: the value that also marks the end of input.
pub(super) const STRING_END: u32 = u32::MAX;

pub(super) enum Instruction<'a> {
    Assign(Target<'a>, Expr<'a>),
    Input(Target<'a>),
    Map(Target<'a>, Expr<'a>),
    MapString(Target<'a>, Vec<u8>),
    Unmap(Reg),
    Output(Expr<'a>),
    OutputString(Vec<u8>),
    Goto { destination: Expr<'a>, link: Option<Reg> },
    LoadProgram { destination: Expr<'a>, segment: Reg },
    GotoIf(Condition<'a>, Expr<'a>),
    AssignIf(Condition<'a>, Target<'a>, Expr<'a>),
    Push { value: Expr<'a>, stack: Reg },
    Pop { target: Option<Target<'a>>, stack: Reg },
    Halt,
}

pub(super) enum Target<'a> {
    Register(Reg),
    Memory { segment: Reg, offset: Expr<'a> },
}

#[derive(Clone)]
pub(super) enum Expr<'a> {
    Register(Reg),
    Number(u32),
    Address(Address<'a>),
    Memory { segment: Reg, offset: Box<Expr<'a>> },
    Not(Box<Expr<'a>>),
    Binary(Operator, Box<Expr<'a>>, Box<Expr<'a>>),
}

/// A label's offset plus a constant, modulo 2^32.
#[derive(Clone, Copy)]
pub(super) struct Address<'a> {
    pub(super) label: &'a str,
    pub(super) span: Span,
    pub(super) addend: u32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Modulo,
    And,
    Or,
    Xor,
    Nand,
}

/// One of two relations, or its opposite. The other comparisons swap the operands.
pub(super) struct Condition<'a> {
    pub(super) relation: Relation,
    pub(super) negated: bool,
    pub(super) left: Expr<'a>,
    pub(super) right: Expr<'a>,
}

#[derive(Clone, Copy)]
pub(super) enum Relation {
    Equal,
    /// As signed numbers.
    AtLeast,
}

impl Operator {
    /// `None` for a division by zero, which must fail when it runs.
    fn apply(self, a: u32, b: u32) -> Option<u32> {
        Some(match self {
            Operator::Add => a.wrapping_add(b),
            Operator::Subtract => a.wrapping_sub(b),
            Operator::Multiply => a.wrapping_mul(b),
            Operator::Divide => a.checked_div(b)?,
            Operator::Modulo => a.checked_rem(b)?,
            Operator::And => a & b,
            Operator::Or => a | b,
            Operator::Xor => a ^ b,
            Operator::Nand => !(a & b),
        })
    }
}

impl<'a> Expr<'a> {
    pub(super) fn binary(operator: Operator, left: Expr<'a>, right: Expr<'a>) -> Expr<'a> {
        use Expr::{Address, Binary, Number};
        if let (&Number(a), &Number(b)) = (&left, &right)
            && let Some(result) = operator.apply(a, b)
        {
            return Number(result);
        }
        match (operator, left, right) {
            (Operator::Add, Address(mut address), Number(k))
            | (Operator::Add, Number(k), Address(mut address)) => {
                address.addend = address.addend.wrapping_add(k);
                Address(address)
            }
            (Operator::Add, other, Number(0)) => other,
            (Operator::Subtract, left, Number(k)) => {
                Expr::binary(Operator::Add, left, Number(k.wrapping_neg()))
            }
            (Operator::Modulo, left, Number(k)) if k.is_power_of_two() => {
                Expr::binary(Operator::And, left, Number(k - 1))
            }
            (operator, left, right) => Binary(operator, left.into(), right.into()),
        }
    }

    pub(super) fn complement(self) -> Expr<'a> {
        match self {
            Expr::Number(k) => Expr::Number(!k),
            other => Expr::Not(other.into()),
        }
    }

    /// Whether computing this could make the machine fail.
    pub(super) fn may_fail(&self) -> bool {
        let mut may_fail = false;
        self.walk(&mut |part| {
            may_fail |= match part {
                Expr::Binary(Operator::Divide | Operator::Modulo, _, divisor) => {
                    !matches!(**divisor, Expr::Number(1..))
                }
                other => matches!(other, Expr::Memory { .. }),
            }
        });
        may_fail
    }

    fn walk(&self, visit: &mut dyn FnMut(&Expr<'a>)) {
        visit(self);
        match self {
            Expr::Memory { offset: inner, .. } | Expr::Not(inner) => inner.walk(visit),
            Expr::Binary(_, left, right) => [left, right].iter().for_each(|side| side.walk(visit)),
            Expr::Register(_) | Expr::Number(_) | Expr::Address(_) => {}
        }
    }
}

impl<'a> Instruction<'a> {
    fn target(&self) -> Option<&Target<'a>> {
        use Instruction::*;
        match self {
            Assign(target, _) | AssignIf(_, target, _) | Input(target) => Some(target),
            Map(target, _) | MapString(target, _) => Some(target),
            Pop { target, .. } => target.as_ref(),
            _ => None,
        }
    }

    /// Visits every expression and its parts.
    fn walk(&self, visit: &mut dyn FnMut(&Expr<'a>)) {
        use Instruction::*;
        if let Some(Target::Memory { offset, .. }) = self.target() {
            offset.walk(visit);
        }
        match self {
            Assign(_, value) | Map(_, value) | Output(value) | Push { value, .. } => {
                value.walk(visit)
            }
            Goto { destination, .. } | LoadProgram { destination, .. } => destination.walk(visit),
            GotoIf(condition, value) | AssignIf(condition, _, value) => {
                [&condition.left, &condition.right, value].iter().for_each(|it| it.walk(visit));
            }
            Input(_) | MapString(..) | Unmap(_) | OutputString(_) | Pop { .. } | Halt => {}
        }
    }

    pub(super) fn addresses(&self) -> Vec<Address<'a>> {
        let mut addresses = Vec::new();
        self.walk(&mut |part| {
            if let Expr::Address(address) = part {
                addresses.push(*address);
            }
        });
        addresses
    }

    /// The registers whose values the result depends on.
    pub(super) fn reads(&self) -> RegSet {
        use Instruction::*;
        let mut reads = RegSet::of(match *self {
            Unmap(segment) | LoadProgram { segment, .. } => Some(segment),
            Push { stack, .. } | Pop { stack, .. } => Some(stack),
            AssignIf(_, Target::Register(kept), _) => Some(kept),
            _ => None,
        });
        if let Some(&Target::Memory { segment, .. }) = self.target() {
            reads |= RegSet::of([segment]);
        }
        self.walk(&mut |part| {
            if let Expr::Register(register) | Expr::Memory { segment: register, .. } = *part {
                reads |= RegSet::of([register]);
            }
        });
        reads
    }

    /// Whether it writes `register`, other than in one of the usual ways to clear it.
    pub(super) fn may_set_nonzero(&self, register: Reg) -> bool {
        let clears = match self {
            Instruction::Assign(_, Expr::Number(0)) => true,
            Instruction::Assign(
                _,
                Expr::Binary(Operator::Subtract | Operator::Xor, left, right),
            ) => {
                matches!((&**left, &**right), (Expr::Register(a), Expr::Register(b)) if a == b)
            }
            _ => false,
        };
        self.writes().contains(register) && !clears
    }

    pub(super) fn writes(&self) -> RegSet {
        let target = match self.target() {
            Some(&Target::Register(register)) => Some(register),
            _ => None,
        };
        let other = match *self {
            Instruction::Goto { link, .. } => link,
            Instruction::Push { stack, .. } | Instruction::Pop { stack, .. } => Some(stack),
            _ => None,
        };
        RegSet::of(target.into_iter().chain(other))
    }
}
