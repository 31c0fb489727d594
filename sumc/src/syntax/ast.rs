//! The syntax tree, and its display for `--emit ast`.
//!
//! A run of operators of one level is a flat list, and so is a run of `else if`. The tree is
//! therefore only as deep as the source nests, and passes may recurse over it.

use std::fmt;

use crate::operator::{Connective, Operator};
use crate::source::Span;

#[derive(Debug)]
pub(crate) struct Program<'a> {
    pub(crate) items: Vec<Item<'a>>,
}

#[derive(Debug)]
pub(crate) enum Item<'a> {
    Procedure(Procedure<'a>),
    Statement(Statement<'a>),
}

#[derive(Debug)]
pub(crate) struct Procedure<'a> {
    pub(crate) name: Name<'a>,
    pub(crate) parameters: Vec<Name<'a>>,
    pub(crate) body: Block<'a>,
}

pub(crate) type Block<'a> = Vec<Statement<'a>>;

#[derive(Debug)]
pub(crate) enum Statement<'a> {
    Let(Name<'a>, Option<Expr<'a>>),
    Amend(Element<'a>, Expr<'a>),
    Print(Expr<'a>),
    PrintNum(Expr<'a>),
    Scan(Name<'a>),
    ScanNum(Name<'a>),
    If { arms: Vec<(Expr<'a>, Block<'a>)>, otherwise: Block<'a> },
    While(Expr<'a>, Block<'a>),
    Return(Span, Option<Expr<'a>>),
    Expr(Expr<'a>),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Name<'a> {
    pub(crate) text: &'a str,
    pub(crate) span: Span,
}

#[derive(Debug)]
pub(crate) struct Expr<'a> {
    pub(crate) kind: ExprKind<'a>,
    pub(crate) span: Span,
}

#[derive(Debug)]
pub(crate) enum ExprKind<'a> {
    Integer(u32),
    String(String),
    Variable(Name<'a>),
    Group(Box<Expr<'a>>),
    Not(Box<Expr<'a>>),
    Operations(Chain<Operator, Expr<'a>>),
    Logic(Chain<Connective, Expr<'a>>),
    Call(Name<'a>, Vec<Expr<'a>>),
    Index(Element<'a>),
}

/// `array[index]`.
#[derive(Debug)]
pub(crate) struct Element<'a> {
    pub(crate) array: Box<Expr<'a>>,
    pub(crate) index: Box<Expr<'a>>,
}

/// Operands joined by operators that apply from left to right.
#[derive(Debug)]
pub(crate) struct Chain<Op, Operand> {
    pub(crate) first: Box<Operand>,
    pub(crate) links: Vec<Link<Op, Operand>>,
}

#[derive(Debug)]
pub(crate) struct Link<Op, Operand> {
    pub(crate) operator: Op,
    /// Where the operator is.
    pub(crate) span: Span,
    pub(crate) operand: Operand,
}

impl<Op, Operand> Chain<Op, Operand> {
    pub(crate) fn operands(&self) -> impl Iterator<Item = &Operand> {
        std::iter::once(&*self.first).chain(self.links.iter().map(|link| &link.operand))
    }
}

impl<Op: fmt::Display, Operand> Chain<Op, Operand> {
    /// Writes the chain in parentheses.
    pub(crate) fn write(
        &self,
        f: &mut fmt::Formatter<'_>,
        write_operand: impl Fn(&mut fmt::Formatter<'_>, &Operand) -> fmt::Result,
    ) -> fmt::Result {
        f.write_str("(")?;
        write_operand(f, &self.first)?;
        for link in &self.links {
            write!(f, " {} ", link.operator)?;
            write_operand(f, &link.operand)?;
        }
        f.write_str(")")
    }
}

/// Writes one line of an outline. Very deep lines give their depth as a number, which keeps the
/// outline's size in proportion to the source.
pub(crate) fn line(f: &mut fmt::Formatter<'_>, depth: usize, text: fmt::Arguments) -> fmt::Result {
    const DEEPEST_INDENT: usize = 32;
    match depth {
        ..=DEEPEST_INDENT => writeln!(f, "{:indent$}{text}", "", indent = 2 * depth),
        _ => writeln!(f, "{depth:>indent$}: {text}", indent = 2 * DEEPEST_INDENT),
    }
}

/// Items with commas between them.
pub(crate) fn listed(items: impl Iterator<Item: fmt::Display> + Clone) -> impl fmt::Display {
    fmt::from_fn(move |f| {
        let mut separators = std::iter::once("").chain(std::iter::repeat(", ")).zip(items.clone());
        separators.try_for_each(|(separator, item)| write!(f, "{separator}{item}"))
    })
}

/// An outline with one statement a line, and every operation in parentheses.
impl fmt::Display for Program<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.items.iter().try_for_each(|item| match item {
            Item::Statement(statement) => write_statement(f, 0, statement),
            Item::Procedure(Procedure { name, parameters, body }) => {
                writeln!(f, "procedure {name}({})", listed(parameters.iter()))?;
                write_block(f, 1, body)
            }
        })
    }
}

fn write_block(f: &mut fmt::Formatter<'_>, depth: usize, block: &Block) -> fmt::Result {
    block.iter().try_for_each(|statement| write_statement(f, depth, statement))
}

fn write_statement(f: &mut fmt::Formatter<'_>, depth: usize, statement: &Statement) -> fmt::Result {
    match statement {
        Statement::Let(name, None) => line(f, depth, format_args!("let {name}")),
        Statement::Let(name, Some(value)) => line(f, depth, format_args!("let {name} = {value}")),
        Statement::Amend(place, value) => line(f, depth, format_args!("let {place} = {value}")),
        Statement::Print(value) => line(f, depth, format_args!("print {value}")),
        Statement::PrintNum(value) => line(f, depth, format_args!("printnum {value}")),
        Statement::Scan(name) => line(f, depth, format_args!("scan {name}")),
        Statement::ScanNum(name) => line(f, depth, format_args!("scannum {name}")),
        Statement::If { arms, otherwise } => {
            for (number, (condition, block)) in arms.iter().enumerate() {
                let keyword = if number == 0 { "if" } else { "else if" };
                line(f, depth, format_args!("{keyword} {condition}"))?;
                write_block(f, depth + 1, block)?;
            }
            if !otherwise.is_empty() {
                line(f, depth, format_args!("else"))?;
            }
            write_block(f, depth + 1, otherwise)
        }
        Statement::While(condition, body) => {
            line(f, depth, format_args!("while {condition}"))?;
            write_block(f, depth + 1, body)
        }
        Statement::Return(_, None) => line(f, depth, format_args!("return")),
        Statement::Return(_, Some(value)) => line(f, depth, format_args!("return {value}")),
        Statement::Expr(value) => line(f, depth, format_args!("{value}")),
    }
}

impl fmt::Display for Expr<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.kind {
            ExprKind::Integer(value) => value.fmt(f),
            ExprKind::String(text) => write!(f, "{text:?}"),
            ExprKind::Variable(name) => name.fmt(f),
            ExprKind::Group(inner) => match inner.kind {
                ExprKind::Not(_) | ExprKind::Operations(_) | ExprKind::Logic(_) => inner.fmt(f),
                _ => write!(f, "({inner})"),
            },
            ExprKind::Not(operand) => write!(f, "(NOT {operand})"),
            ExprKind::Operations(chain) => chain.write(f, |f, operand| operand.fmt(f)),
            ExprKind::Logic(chain) => chain.write(f, |f, operand| operand.fmt(f)),
            ExprKind::Call(name, arguments) => write!(f, "{name}({})", listed(arguments.iter())),
            ExprKind::Index(element) => element.fmt(f),
        }
    }
}

impl fmt::Display for Element<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}[{}]", self.array, self.index)
    }
}

impl fmt::Display for Name<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.text)
    }
}
