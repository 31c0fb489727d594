//! Finding where names are defined and used.

use std::collections::BTreeMap;
use std::rc::Rc;

use gen_lsp_types::{
    self as lsp, BaseSymbolInformation, DocumentHighlight, DocumentSymbol, DocumentSymbolParams,
    Location, ReferenceParams, SymbolInformation, TextDocumentPositionParams,
    WorkspaceSymbolParams,
};
use um_cli::text::Span;
use um_cli::text::outline::{Symbol, SymbolKind};

use super::file::File;
use super::program;
use super::workspace::Workspace;

/// A symbol of one file.
#[derive(Clone)]
pub(super) struct Named {
    pub(super) file: Rc<File>,
    pub(super) index: usize,
}

impl Named {
    pub(super) fn symbol(&self) -> &Symbol {
        &self.file.outline.symbols[self.index]
    }

    fn in_file(file: &Rc<File>, name: &str) -> Option<Named> {
        let index = file.outline.symbols.iter().position(|symbol| symbol.name == name)?;
        Some(Named { file: file.clone(), index })
    }

    /// The symbol that defines this one: itself, or for a label of another file that file's.
    fn resolve(self, program: &[Rc<File>]) -> Named {
        if self.symbol().definition.is_some() || self.symbol().kind != SymbolKind::Label {
            return self;
        }
        let mut all =
            program.iter().rev().filter_map(|file| Named::in_file(file, &self.symbol().name));
        all.find(|other| other.symbol().definition.is_some()).unwrap_or(self)
    }

    /// This symbol, and the same in each other file that takes it from this one.
    pub(super) fn everywhere(&self, workspace: &mut Workspace) -> Vec<Named> {
        let relatives = workspace.relatives(&self.file);
        let others = relatives.iter().filter(|file| file.uri != self.file.uri);
        let users =
            others.filter_map(|file| Named::in_file(file, &self.symbol().name)).filter(|user| {
                let program = program::gather(&user.file, &workspace.relatives(&user.file));
                user.clone().resolve(&program).file.uri == self.file.uri
            });
        [self.clone()].into_iter().chain(users).collect()
    }
}

/// The name at the cursor, and the symbol that defines it.
pub(super) fn target(
    workspace: &mut Workspace,
    at: &TextDocumentPositionParams,
) -> Result<Option<(Span, Named)>, String> {
    let document = workspace.document(&at.text_document.uri)?;
    Ok(document.file.mention_at(at.position).map(|mention| {
        let named = Named { file: document.file.clone(), index: mention.symbol };
        (mention.span, named.resolve(&document.program))
    }))
}

pub(super) fn definition(
    workspace: &mut Workspace,
    at: TextDocumentPositionParams,
) -> Result<Option<Location>, String> {
    let found = target(workspace, &at)?;
    Ok(found.and_then(|(_, named)| Some(named.file.location(named.symbol().definition?))))
}

pub(super) fn references(
    workspace: &mut Workspace,
    params: ReferenceParams,
) -> Result<Vec<Location>, String> {
    let Some((_, named)) = target(workspace, &params.text_document_position_params)? else {
        return Ok(Vec::new());
    };
    let mut found = Vec::new();
    for each in named.everywhere(workspace) {
        let left_out = each.symbol().definition.filter(|_| !params.context.include_declaration);
        let spans = each.file.spans_of(each.index).filter(|&span| Some(span) != left_out);
        found.extend(spans.map(|span| each.file.location(span)));
    }
    Ok(found)
}

pub(super) fn highlights(
    workspace: &mut Workspace,
    at: TextDocumentPositionParams,
) -> Result<Vec<DocumentHighlight>, String> {
    let file = &workspace.document(&at.text_document.uri)?.file;
    let spans = file.mention_at(at.position).into_iter().flat_map(|it| file.spans_of(it.symbol));
    Ok(spans.map(|span| DocumentHighlight { range: file.text.range(span), kind: None }).collect())
}

/// A procedure has its variables as children.
pub(super) fn symbols(
    workspace: &mut Workspace,
    params: DocumentSymbolParams,
) -> Result<Vec<DocumentSymbol>, String> {
    let file = &workspace.document(&params.text_document.uri)?.file;
    let mut by_index = BTreeMap::<usize, DocumentSymbol>::new();
    for (index, symbol) in file.outline.symbols.iter().enumerate() {
        let Some(definition) = symbol.definition else { continue };
        #[allow(deprecated, reason = "the field must be given, though it is left out")]
        let described = DocumentSymbol {
            name: symbol.name.clone(),
            detail: (symbol.signature != symbol.name).then(|| symbol.signature.clone()),
            kind: kind(symbol),
            range: file.text.range(symbol.extent),
            selection_range: file.text.range(definition),
            tags: None,
            deprecated: None,
            children: None,
        };
        match symbol.owner.and_then(|owner| by_index.get_mut(&owner)) {
            Some(owner) => owner.children.get_or_insert_default().push(described),
            None => _ = by_index.insert(index, described),
        }
    }
    let mut all = Vec::from_iter(by_index.into_values());
    all.sort_by_key(|symbol| (symbol.range.start.line, symbol.range.start.character));
    Ok(all)
}

/// Those of every program that has an open file, but for local variables.
pub(super) fn all_symbols(
    workspace: &mut Workspace,
    params: WorkspaceSymbolParams,
) -> Result<Vec<SymbolInformation>, String> {
    let files = workspace.documents().flat_map(|document| &document.program);
    let files: BTreeMap<_, _> = files.map(|file| (&file.uri.0, file)).collect();
    let (query, mut found) = (params.query.to_lowercase(), Vec::new());
    for file in files.values() {
        let global = file.definitions().filter(|(symbol, _)| symbol.owner.is_none());
        for (symbol, span) in global.filter(|(it, _)| it.name.to_lowercase().contains(&query)) {
            let (name, kind) = (symbol.name.clone(), kind(symbol));
            #[allow(deprecated, reason = "the field must be given, though it is left out")]
            found.push(SymbolInformation {
                base_symbol_information: BaseSymbolInformation {
                    name,
                    kind,
                    tags: None,
                    container_name: None,
                },
                location: file.location(span),
                deprecated: None,
            });
        }
    }
    Ok(found)
}

fn kind(symbol: &Symbol) -> lsp::SymbolKind {
    match symbol.kind {
        SymbolKind::Variable => lsp::SymbolKind::Variable,
        SymbolKind::Constant => lsp::SymbolKind::Constant,
        SymbolKind::Procedure | SymbolKind::BuiltIn | SymbolKind::Label => {
            lsp::SymbolKind::Function
        }
    }
}
