//! Warns where `print` is given an array, and so writes the array's number as a byte.
//!
//! Values are followed through assignments, arguments and results, in no particular order. There
//! is a warning only if each value that can arrive is an array, or is the 0 that stands for none.

use std::collections::HashMap;

use super::symbols::{ProcedureId, VariableId};
use super::tree::{Action, BuiltIn, Callee, Expr, Program};
use crate::diagnostic::{Advice, Problem};
use crate::format::Format;
use crate::graph::reachable;
use crate::limits::MAX_DIAGNOSTICS;

/// Something that gives values.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Node {
    Zero,
    NewArray,
    /// Any other value, as far as this pass can tell.
    Number,
    Variable(VariableId),
    Result(ProcedureId),
}

impl Node {
    fn of(expr: &Expr) -> Node {
        match *expr {
            Expr::Constant(0) => Node::Zero,
            Expr::String(..) | Expr::Array(..) => Node::NewArray,
            Expr::Call(Callee::BuiltIn(BuiltIn::Array), ..) => Node::NewArray,
            Expr::Call(Callee::Procedure(id), ..) => Node::Result(id),
            Expr::Variable(id) => Node::Variable(id),
            _ => Node::Number,
        }
    }
}

pub(super) fn warnings(text: &str, program: &Program) -> Vec<Problem> {
    let (symbols, mut prints) = (&program.symbols, Vec::new());
    let mut edges = HashMap::<Node, Vec<Node>>::new();
    let mut flow = |from, to| edges.entry(from).or_default().push(to);
    program.walk(|procedure, statement| {
        statement.action.walk(&mut |expr| {
            if let Expr::Call(Callee::Procedure(id), arguments, _) = expr {
                for (argument, &parameter) in arguments.iter().zip(symbols.parameters(*id)) {
                    flow(Node::of(argument), Node::Variable(parameter));
                }
            }
        });
        match (&statement.action, procedure) {
            (Action::Assign(id, value), _) => flow(Node::of(value), Node::Variable(*id)),
            (Action::Scan(_, id), _) => flow(Node::Number, Node::Variable(*id)),
            (Action::Return(value), Some(id)) => flow(Node::of(value), Node::Result(id)),
            (Action::Print(Format::Byte, value), _) => {
                prints.push((Node::of(value), statement.span))
            }
            _ => {}
        }
    });
    let [arrays, numbers] = [Node::NewArray, Node::Number].map(|start| reachable(start, &edges));
    prints.retain(|(node, _)| arrays.contains(node) && !numbers.contains(node));

    let built_in = BuiltIn::PrintString.name();
    let has_built_in = symbols.procedures.values().all(|procedure| procedure.name != built_in);
    let warnings = prints.into_iter().take(MAX_DIAGNOSTICS).map(|(_, statement)| {
        let value = text[statement.range()]["print".len()..].trim_start();
        let advice =
            Advice::quoting(statement, format!("{built_in}({value})"), "for the text, write");
        Problem::new(statement, "this prints an array's number as one byte, and not its text")
            .advise(has_built_in.then_some(advice))
    });
    warnings.collect()
}
