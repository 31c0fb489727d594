//! The names in one source file, as a front end tells them to the language server.

use super::Span;

/// Everything that a file defines or refers to.
#[derive(Clone, Debug, Default)]
pub struct Outline {
    pub symbols: Vec<Symbol>,
    /// Every name in the text, definitions included.
    pub mentions: Vec<Mention>,
}

#[derive(Clone, Debug)]
pub struct Symbol {
    pub name: String,
    pub kind: SymbolKind,
    /// Its name, where it is defined. `None` if that is not in this file.
    pub definition: Option<Span>,
    /// The whole definition, such as a procedure with its body.
    pub extent: Span,
    /// Where it may be used. `None` is everywhere.
    pub scope: Option<Span>,
    /// The index of the procedure that it is local to.
    pub owner: Option<usize>,
    /// How it is declared, as source text.
    pub signature: String,
    /// What it is, as a sentence.
    pub description: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SymbolKind {
    Variable,
    Procedure,
    BuiltIn,
    Label,
    Constant,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mention {
    pub span: Span,
    /// An index into the symbols.
    pub symbol: usize,
}

impl Symbol {
    /// A symbol that is visible everywhere, and whose definition is only its name.
    pub fn new(name: &str, kind: SymbolKind, definition: Option<Span>) -> Symbol {
        Symbol {
            name: name.to_owned(),
            kind,
            definition,
            extent: definition.unwrap_or_default(),
            scope: None,
            owner: None,
            signature: name.to_owned(),
            description: String::new(),
        }
    }
}
