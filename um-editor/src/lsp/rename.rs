//! Renaming, which is refused if it would change what any name refers to.

use std::collections::HashMap;

use gen_lsp_types::{Range, RenameParams, TextDocumentPositionParams, TextEdit, WorkspaceEdit};
use um_cli::text::outline::SymbolKind;
use um_cli::text::{Severity, Span, abridge};

use super::file::{Effort, File};
use super::navigate::{Named, target};
use super::program;
use super::text::Text;
use super::workspace::Workspace;
use crate::language::Language;

pub(super) fn prepare(
    workspace: &mut Workspace,
    at: TextDocumentPositionParams,
) -> Result<Option<Range>, String> {
    let span = renameable(workspace, &at)?.map(|(span, _)| span);
    let file = &workspace.document(&at.text_document.uri)?.file;
    Ok(span.map(|span| file.text.range(span)))
}

pub(super) fn rename(
    workspace: &mut Workspace,
    params: RenameParams,
) -> Result<WorkspaceEdit, String> {
    let (_, named) = renameable(workspace, &params.text_document_position_params)?
        .ok_or("there is no name here to change")?;
    let (name, mut changes) = (&params.new_name, HashMap::new());
    let is_spelt_as_name = name
        .starts_with(|first: char| first.is_ascii_alphabetic() || first == '_')
        && name.chars().all(|next| next.is_ascii_alphanumeric() || matches!(next, '_' | '.'));
    if !is_spelt_as_name {
        return Err(format!(
            "`{}` is not a name; use ASCII letters, digits and `_`",
            abridge(name)
        ));
    }
    for each in named.everywhere(workspace) {
        let Named { file, index } = &each;
        let program = program::gather(file, &workspace.relatives(file));
        let defines = |other: &File| other.definitions().any(|(symbol, _)| symbol.name == *name);
        let rival = program.iter().find(|other| other.uri != file.uri && defines(other));
        if let Some(rival) = rival.filter(|_| *name != each.symbol().name) {
            return Err(format!("`{name}` is already a label of {}", rival.source.name()));
        }
        // S-UM lets a name hide some keywords, for the sake of old programs.
        let is_keyword =
            file.language == Language::Sum && sumc::keywords().any(|word| word == name);
        if is_keyword || !keeps_meaning(&each, name) {
            return Err(format!(
                "`{name}` is reserved, or is already in use in {}",
                file.source.name()
            ));
        }
        let edit = |span| TextEdit { range: file.text.range(span), new_text: name.clone() };
        changes.insert(file.uri.clone(), file.spans_of(*index).map(edit).collect());
    }
    Ok(WorkspaceEdit { changes: Some(changes), ..Default::default() })
}

fn renameable(
    workspace: &mut Workspace,
    at: &TextDocumentPositionParams,
) -> Result<Option<(Span, Named)>, String> {
    match target(workspace, at)? {
        Some((_, named)) if named.symbol().kind == SymbolKind::BuiltIn => {
            Err(format!("`{}` is built in", named.symbol().name))
        }
        found => Ok(found),
    }
}

/// Makes the change in a copy of the file, and sees whether its names still pair up as they did.
fn keeps_meaning(Named { file, index }: &Named, name: &str) -> bool {
    let (old, mut new, mut done) = (file.text.as_str(), String::new(), 0);
    for span in file.spans_of(*index) {
        new.extend([&old[done..span.range().start], name]);
        done = span.range().end;
    }
    let shape = |text: &str| {
        let (file, analysis) =
            File::analyse(file.uri.clone(), file.language, Text::new(text), Effort::WhileTyping);
        let symbols = Vec::from_iter(file.outline.mentions.iter().map(|mention| mention.symbol));
        let has_error = analysis.diagnostics.iter().any(|it| it.severity() == Severity::Error);
        (symbols, has_error, file.outline.symbols.into_iter().nth(*index).map(|it| it.name))
    };
    let ((before, had_error, _), (after, has_error, given)) =
        (shape(old), shape(&(new + &old[done..])));
    before == after && (had_error || !has_error) && given.as_deref() == Some(name)
}
