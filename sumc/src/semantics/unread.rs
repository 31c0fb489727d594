//! Warns of variables that are set and never read. The usual causes are a misspelt name, and a
//! procedure that means to set a global that is first bound below it.

use std::collections::HashMap;

use cranelift_entity::{EntitySet, SecondaryMap};
use um_cli::text::nearest;

use super::symbols::{Symbols, VariableId};
use super::tree::{Action, Expr, Program};
use crate::diagnostic::{Advice, Problem, abridge};
use crate::limits::MAX_DIAGNOSTICS;
use crate::source::Span;

/// The kind of statement that declares a variable.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Declaration {
    Let,
    Local,
    Scan,
}

pub(super) fn warnings(text: &str, program: &Program) -> Vec<Problem> {
    let symbols = &program.symbols;
    let mut read = EntitySet::new();
    let mut declarations = SecondaryMap::<_, Option<Declaration>>::new();
    program.walk(|_, statement| {
        statement.action.walk(&mut |expr| {
            if let Expr::Variable(id) = *expr {
                read.insert(id);
            }
        });
        let (range, written) = (statement.span.range(), &text[statement.span.range()]);
        let (id, declaration) = match statement.action {
            Action::Assign(id, _) if written.starts_with("local") => (id, Declaration::Local),
            Action::Assign(id, _) => (id, Declaration::Let),
            Action::Scan(_, id) => (id, Declaration::Scan),
            _ => return,
        };
        if range.contains(&symbols[id].span.range().start) {
            declarations[id] = Some(declaration);
        }
    });
    let globals: HashMap<&str, VariableId> =
        symbols.globals.iter().map(|&id| (&*symbols[id].name, id)).collect();
    let warning = |id: VariableId| {
        let (variable, declaration) = (&symbols[id], declarations[id]?);
        let name = abridge(&variable.name);
        let has_namesake = globals.get(&*variable.name).is_some_and(|&global| global != id);
        if has_namesake && declaration != Declaration::Local {
            let message = format!("this makes a local `{name}`, which is never read");
            let hint = format!("to set the global, put `let {name}` above this procedure");
            let advice = Advice::replace(Span::default(), format!("let {}\n", variable.name), hint);
            return Some(Problem::new(variable.span, message).advise(advice));
        }
        // A scan is also the way to skip some input.
        if declaration == Declaration::Scan || variable.name.starts_with('_') {
            return None;
        }
        let advice = match nearest(&variable.name, names_read_beside(id, symbols, &read)) {
            Some(meant) => {
                Advice::replace(variable.span, meant, format!("did you mean `{}`?", abridge(meant)))
            }
            None if variable.bindings > 1 => format!("if that is meant, call it `_{name}`").into(),
            None => Advice::quoting(
                variable.span,
                format!("_{}", variable.name),
                "if that is meant, call it",
            ),
        };
        Some(Problem::new(variable.span, format!("`{name}` is set, but never read")).advise(advice))
    };
    let unread = symbols.variables.keys().filter(|&id| !read.contains(id));
    unread.filter_map(warning).take(MAX_DIAGNOSTICS).collect()
}

/// The names of the variables that are read somewhere, and are visible where `id` is declared.
fn names_read_beside<'a>(
    id: VariableId,
    symbols: &'a Symbols,
    read: &'a EntitySet<VariableId>,
) -> impl Iterator<Item = &'a str> {
    let own = &symbols[id];
    let earlier = symbols.variables.iter().take_while(move |&(other, _)| other != id);
    earlier.filter_map(move |(other, variable)| {
        let is_visible = variable.owner.is_none() || variable.owner == own.owner;
        (is_visible && read.contains(other) && variable.name != own.name).then_some(&*variable.name)
    })
}
