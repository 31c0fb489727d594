//! The names of a program, for an editor.

use cranelift_entity::EntityRef;
use um_cli::text::outline::{Mention, Outline, Symbol, SymbolKind};

use super::symbols::{Symbols, Variable, VariableId};
use super::tree::{BuiltIn, Callee};
use crate::source::Span;

#[derive(Clone, Copy)]
pub(crate) enum Meaning {
    Variable(VariableId),
    Callee(Callee),
}

/// What the resolver has found each name to mean.
pub(crate) struct Names {
    pub(super) symbols: Symbols,
    pub(super) mentions: Vec<(Span, Meaning)>,
}

/// The procedures come first, then the variables, and then the built-in procedures.
pub(crate) fn outline(text: &str, Names { symbols, mentions }: Names) -> Outline {
    let procedures = symbols.procedures.iter().map(|(id, procedure)| Symbol {
        extent: procedure.start.to(procedure.end),
        signature: format!("procedure {}", symbols.signature(id)),
        ..Symbol::new(&procedure.name, SymbolKind::Procedure, Some(procedure.start))
    });
    let variables = symbols.variables.values().map(|each| variable(each, &symbols, text));
    let all = procedures.chain(variables).chain(BuiltIn::ALL.map(built_in));
    let first_variable = symbols.procedures.len();
    let index = |meaning| match meaning {
        Meaning::Callee(Callee::Procedure(id)) => id.index(),
        Meaning::Variable(id) => first_variable + id.index(),
        Meaning::Callee(Callee::BuiltIn(which)) => {
            let before = BuiltIn::ALL.into_iter().take_while(|&other| other != which);
            first_variable + symbols.variables.len() + before.count()
        }
    };
    let mentions = mentions.iter().map(|&(span, meaning)| Mention { span, symbol: index(meaning) });
    Outline { symbols: all.collect(), mentions: mentions.collect() }
}

fn variable(variable: &Variable, symbols: &Symbols, text: &str) -> Symbol {
    let (end, description) = match variable.owner.map(|owner| &symbols[owner]) {
        Some(owner) if variable.slot < owner.parameters => {
            (owner.end, format!("A parameter of `{}`, and so local to each call.", owner.name))
        }
        Some(owner) => (owner.end, format!("A local variable of `{}`.", owner.name)),
        None => (Span::new(text.len()..text.len()), "A global variable.".to_owned()),
    };
    Symbol {
        scope: Some(variable.span.to(end)),
        owner: variable.owner.map(EntityRef::index),
        description,
        ..Symbol::new(&variable.name, SymbolKind::Variable, Some(variable.span))
    }
}

fn built_in(which: BuiltIn) -> Symbol {
    let purpose = match which {
        BuiltIn::Array => "gives a new array of that many zeros",
        BuiltIn::Free => "gives the array's memory back",
        BuiltIn::Length => "gives the number of elements",
        BuiltIn::Halt => "ends the program",
        BuiltIn::PrintString => "writes each element as one byte",
    };
    Symbol {
        signature: format!("{}({})", which.name(), which.parameters().join(", ")),
        description: format!("Built in. It {purpose}."),
        ..Symbol::new(which.name(), SymbolKind::BuiltIn, None)
    }
}
