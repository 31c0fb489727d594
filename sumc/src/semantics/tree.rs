//! The resolved tree, and its display for `--emit folded`.
//!
//! Names have become symbols, and each `print` has become one of three statements according to
//! what was written. Later passes can therefore replace an expression by its value freely.

use std::fmt;

use super::symbols::{ProcedureId, Symbols, VariableId};
use crate::operator::{Connective, Operator};
use crate::source::Span;
use crate::syntax::ast::{Chain, line, listed};

#[derive(Debug)]
pub(crate) struct Program {
    pub(crate) symbols: Symbols,
    pub(crate) main: Block,
    /// In the order of [`Symbols::procedures`].
    pub(crate) bodies: Vec<Block>,
}

pub(crate) type Block = Vec<Statement>;

#[derive(Debug)]
pub(crate) enum Statement {
    Assign(VariableId, Expr),
    Amend(Element, Expr),
    /// Writes bytes that are known in advance.
    Write(Vec<u8>),
    PrintByte(Expr),
    PrintNumber(Expr),
    ScanByte(VariableId),
    ScanNumber(VariableId),
    If {
        arms: Vec<(Expr, Block)>,
        otherwise: Block,
    },
    While(Expr, Block),
    Return(Expr),
    Discard(Expr),
}

/// Whatever can fail at run time keeps its span.
#[derive(Debug)]
pub(crate) enum Expr {
    Constant(u32),
    Variable(VariableId),
    Not(Box<Expr>),
    Operations(Chain<Operator, Expr>),
    Logic(Chain<Connective, Expr>),
    Call(Callee, Vec<Expr>, Span),
    Index(Element),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Callee {
    Array,
    Free,
    Procedure(ProcedureId),
}

impl Callee {
    pub(crate) const BUILT_IN: [(&str, Callee); 2] =
        [("array", Callee::Array), ("free", Callee::Free)];
}

#[derive(Debug)]
pub(crate) struct Element {
    pub(crate) array: Box<Expr>,
    pub(crate) index: Box<Expr>,
    pub(crate) span: Span,
}

/// An outline like that of the syntax tree.
impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write_block(f, 0, &self.main)?;
        for (id, body) in self.symbols.procedure_ids().zip(&self.bodies) {
            writeln!(f, "procedure {}", self.symbols.signature(id))?;
            self.write_block(f, 1, body)?;
        }
        Ok(())
    }
}

impl Program {
    fn write_block(&self, f: &mut fmt::Formatter<'_>, depth: usize, block: &Block) -> fmt::Result {
        let name = |id: &VariableId| &self.symbols[*id].name;
        for statement in block {
            let text = match statement {
                Statement::Assign(id, value) => format!("let {} = {}", name(id), self.show(value)),
                Statement::Amend(Element { array, index, .. }, value) => {
                    format!("let {}[{}] = {}", self.show(array), self.show(index), self.show(value))
                }
                Statement::Write(bytes) => format!("write \"{}\"", bytes.escape_ascii()),
                Statement::PrintByte(value) => format!("print {}", self.show(value)),
                Statement::PrintNumber(value) => format!("printnum {}", self.show(value)),
                Statement::ScanByte(id) => format!("scan {}", name(id)),
                Statement::ScanNumber(id) => format!("scannum {}", name(id)),
                Statement::Return(value) => format!("return {}", self.show(value)),
                Statement::Discard(value) => self.show(value).to_string(),
                Statement::While(condition, body) => {
                    line(f, depth, format_args!("while {}", self.show(condition)))?;
                    self.write_block(f, depth + 1, body)?;
                    continue;
                }
                Statement::If { arms, otherwise } => {
                    for (number, (condition, block)) in arms.iter().enumerate() {
                        let keyword = if number == 0 { "if" } else { "else if" };
                        line(f, depth, format_args!("{keyword} {}", self.show(condition)))?;
                        self.write_block(f, depth + 1, block)?;
                    }
                    if !otherwise.is_empty() {
                        line(f, depth, format_args!("else"))?;
                    }
                    self.write_block(f, depth + 1, otherwise)?;
                    continue;
                }
            };
            line(f, depth, format_args!("{text}"))?;
        }
        Ok(())
    }

    fn show<'a>(&'a self, expr: &'a Expr) -> impl fmt::Display + 'a {
        fmt::from_fn(move |f| self.write_expr(f, expr))
    }

    fn write_expr(&self, f: &mut fmt::Formatter<'_>, expr: &Expr) -> fmt::Result {
        match expr {
            Expr::Constant(value) => write!(f, "{value}"),
            Expr::Variable(id) => f.write_str(&self.symbols[*id].name),
            Expr::Not(operand) => write!(f, "(NOT {})", self.show(operand)),
            Expr::Operations(chain) => chain.write(f, |f, operand| self.write_expr(f, operand)),
            Expr::Logic(chain) => chain.write(f, |f, operand| self.write_expr(f, operand)),
            Expr::Call(callee, arguments, _) => {
                let name = match *callee {
                    Callee::Array => "array",
                    Callee::Free => "free",
                    Callee::Procedure(id) => &self.symbols[id].name,
                };
                write!(f, "{name}({})", listed(arguments.iter().map(|value| self.show(value))))
            }
            Expr::Index(Element { array, index, .. }) => {
                write!(f, "{}[{}]", self.show(array), self.show(index))
            }
        }
    }
}
