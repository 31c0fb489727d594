//! Help at the cursor: hover, completion and quick fixes.

use std::collections::HashSet;

use gen_lsp_types::{
    CodeAction, CodeActionKind, CodeActionParams, CompletionItem, CompletionItemKind,
    CompletionItemTextEdit, Contents, Hover, MarkupContent, MarkupKind, TextDocumentPositionParams,
    TextEdit, WorkspaceEdit,
};
use um_cli::text::outline::{Symbol, SymbolKind};
use um_cli::text::{Diagnostic, Severity, Span};
use um_isa::{Reg, editing};

use super::file::Effort;
use super::navigate::target;
use super::workspace::Workspace;
use crate::language::Language;

/// Says what the name at the cursor is, and what its assembly statement expands to.
pub(super) fn hover(
    workspace: &mut Workspace,
    at: TextDocumentPositionParams,
) -> Result<Option<Hover>, String> {
    let named = target(workspace, &at)?;
    let document = workspace.document(&at.text_document.uri)?;
    let (file, offset) = (&document.file, document.file.text.offset(at.position));
    let of_name = named.and_then(|(span, named)| {
        let Symbol { signature, description, definition, kind, .. } = named.symbol();
        let place = match *definition {
            Some(span) if named.file.uri != file.uri => {
                let source = &named.file.source;
                format!(" It is defined at `{}:{}`.", source.name(), source.position(span).line)
            }
            None if *kind != SymbolKind::BuiltIn => return None,
            _ => String::new(),
        };
        Some((span, format!("```{}\n{signature}\n```\n{description}{place}", file.language.name())))
    });
    let mut expansions = document.analysis.expansions.iter();
    let of_line = expansions.find(|it| it.span.range().contains(&offset)).map(|expansion| {
        let noun = if expansion.length == 1 { "platter" } else { "platters" };
        (
            expansion.span,
            format!(
                "Expands to {} {noun}:\n```uma\n{}\n```",
                expansion.length,
                expansion.listing()
            ),
        )
    });
    let (spans, parts): (Vec<_>, Vec<_>) = of_name.into_iter().chain(of_line).unzip();
    Ok(spans.first().map(|&span| Hover {
        contents: Contents::MarkupContent(MarkupContent {
            kind: MarkupKind::Markdown,
            value: parts.join("\n\n"),
        }),
        range: Some(file.text.range(span)),
    }))
}

/// Every name that is visible at the cursor, and the language's own words. The editor sifts them.
pub(super) fn completions(
    workspace: &mut Workspace,
    at: TextDocumentPositionParams,
) -> Result<Vec<CompletionItem>, String> {
    let document = workspace.document(&at.text_document.uri)?;
    let (file, offset) = (&document.file, document.file.text.offset(at.position));
    let (text, is_sum) = (file.text.as_str(), file.language == Language::Sum);
    let is_in_word =
        |next: char| next.is_ascii_alphanumeric() || next == '_' || next == '.' && !is_sum;
    let word = Span::new(text[..offset].trim_end_matches(is_in_word).len()..offset);
    // A procedure that is not yet closed reaches to the next thing after it.
    let is_within = |scope: Span| match text.get(scope.range().end..word.range().start) {
        Some(gap) => gap.trim().is_empty() && !text[scope.range()].ends_with('}'),
        None => scope.range().start < word.range().start,
    };
    let is_visible = |symbol: &&Symbol| match symbol.definition {
        Some(span) => span.before() != word.before() && symbol.scope.is_none_or(is_within),
        None => symbol.kind == SymbolKind::BuiltIn,
    };
    let mut own = Vec::from_iter(file.outline.symbols.iter().filter(is_visible));
    own.sort_by_key(|symbol| symbol.owner.is_none());
    let others = document.program.iter().filter(|other| other.uri != file.uri);
    let symbols = own.into_iter().chain(others.flat_map(|it| it.definitions()).map(|(it, _)| it));
    let names = symbols.map(|symbol| {
        let (kind, detail) = match symbol.kind {
            SymbolKind::Variable => (CompletionItemKind::Variable, &symbol.description),
            SymbolKind::Constant => (CompletionItemKind::Constant, &symbol.description),
            SymbolKind::Label => (CompletionItemKind::Reference, &symbol.description),
            SymbolKind::Procedure | SymbolKind::BuiltIn => {
                (CompletionItemKind::Function, &symbol.signature)
            }
        };
        (symbol.name.clone(), kind, Some(detail.clone()))
    });
    let forms: Vec<&str> = match file.language {
        Language::Sum => sumc::keywords().collect(),
        Language::Uma => editing::uma_forms().collect(),
        Language::Ums => editing::tufts_keywords().collect(),
    };
    let keywords = forms.into_iter().map(|form| match form.split_once(' ') {
        Some((first, _)) => (first.to_owned(), CompletionItemKind::Keyword, Some(form.to_owned())),
        None => (form.to_owned(), CompletionItemKind::Keyword, None),
    });
    let registers = Reg::ALL.iter().filter(|_| !is_sum);
    let registers =
        registers.map(|register| (register.to_string(), CompletionItemKind::Variable, None));
    // In S-UM a dot starts nothing, though typing one asks for completions.
    let all = names
        .chain(keywords)
        .chain(registers)
        .filter(|_| !(is_sum && text[..offset].ends_with('.')));
    let (mut seen, range) = (HashSet::new(), file.text.range(word));
    let items = all.filter(|(label, kind, _)| {
        seen.insert((label.clone(), *kind == CompletionItemKind::Function))
    });
    let item = |(label, kind, detail): (String, _, _)| CompletionItem {
        text_edit: Some(CompletionItemTextEdit::TextEdit(TextEdit {
            range,
            new_text: label.clone(),
        })),
        label,
        kind: Some(kind),
        detail,
        ..Default::default()
    };
    Ok(items.map(item).collect())
}

/// The fixes for the diagnostics on the lines of the range.
pub(super) fn quick_fixes(
    workspace: &mut Workspace,
    params: CodeActionParams,
) -> Result<Vec<CodeAction>, String> {
    let document = workspace.document(&params.text_document.uri)?;
    let is_wanted =
        |kind: &CodeActionKind| matches!(kind, CodeActionKind::QuickFix | CodeActionKind::Empty);
    if params.context.only.is_some_and(|kinds| !kinds.iter().any(is_wanted)) {
        return Ok(Vec::new());
    }
    let file = document.file.clone();
    let is_near = |diagnostic: &&Diagnostic| {
        let range = file.text.range(diagnostic.problem().span);
        range.start.line <= params.range.end.line && params.range.start.line <= range.end.line
    };
    let lacks_fix =
        |it: &Diagnostic| it.severity() == Severity::Error && it.problem().fixes.is_empty();
    let may_find_more = file.language == Language::Sum && document.effort == Effort::WhileTyping;
    if may_find_more && document.analysis.diagnostics.iter().filter(is_near).any(lacks_fix) {
        document.reread(file.text.clone(), Effort::Full);
    }
    let mut actions = Vec::new();
    for diagnostic in document.analysis.diagnostics.iter().filter(is_near) {
        let fixes = &diagnostic.problem().fixes;
        actions.extend(fixes.iter().map(|fix| {
            let edit = |(span, text): &(Span, String)| TextEdit {
                range: file.text.range(*span),
                new_text: text.clone(),
            };
            let changes = [(file.uri.clone(), fix.edits.iter().map(edit).collect())];
            let (first, rest) = fix.hint.split_at(fix.hint.ceil_char_boundary(1));
            CodeAction {
                title: first.to_uppercase() + rest,
                kind: Some(CodeActionKind::QuickFix),
                diagnostics: Some(vec![file.diagnostic(diagnostic)]),
                is_preferred: Some(fixes.len() == 1),
                edit: Some(WorkspaceEdit { changes: Some(changes.into()), ..Default::default() }),
                ..Default::default()
            }
        }));
    }
    Ok(actions)
}
