//! One source file, and what its language's front end says of it.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use gen_lsp_types::{self as lsp, DiagnosticSeverity, Location, Uri};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, percent_encode};
use um_cli::text::outline::{Mention, Outline, Symbol};
use um_cli::text::{Diagnostic, Problem, Severity, Source, Span};
use um_isa::editing::{self, Analysis};

use super::text::Text;
use crate::language::Language;

pub(super) struct File {
    pub(super) uri: Uri,
    /// `None` unless it is a file of this machine.
    pub(super) path: Option<PathBuf>,
    pub(super) language: Language,
    pub(super) text: Text,
    pub(super) source: Source,
    /// Its mentions are in the order of the text.
    pub(super) outline: Outline,
}

/// How much time may go into finding hints.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Effort {
    WhileTyping,
    Full,
}

impl File {
    /// A Tufts file is analysed with its whole program, so its analysis here is empty.
    pub(super) fn analyse(
        uri: Uri,
        language: Language,
        text: Text,
        effort: Effort,
    ) -> (File, Analysis) {
        let path = path_of(&uri);
        let name = path.as_deref().and_then(Path::file_name).map(um_cli::printable);
        let name = name.unwrap_or_else(|| um_cli::printable(&uri.0));
        let bytes = text.as_str().as_bytes();
        let source = Source::decode(&name, bytes).expect("it is UTF-8, with no NUL");
        let of = |diagnostics| Analysis { diagnostics, expansions: Vec::new() };
        let (analysis, mut outline) = match language {
            Language::Uma => editing::analyse_uma(&source),
            Language::Ums => (of(Vec::new()), editing::outline_tufts(&source)),
            Language::Sum => {
                let analysed = sumc::Source::decode(name, bytes).and_then(|source| {
                    sumc::Compiler::new(&source).analyse(effort == Effort::WhileTyping)
                });
                match analysed {
                    Ok((all, outline)) => {
                        (of(all.iter().map(|it| it.shared().clone()).collect()), outline)
                    }
                    Err(error) => {
                        let problem = Problem::new(Span::default(), error.to_string());
                        (
                            of(vec![Diagnostic::new(Severity::Error, problem, &source)]),
                            Outline::default(),
                        )
                    }
                }
            }
        };
        outline.mentions.sort_by_key(|mention| mention.span);
        (File { uri, path, language, text, source, outline }, analysis)
    }

    /// The name that the cursor is in or just after.
    pub(super) fn mention_at(&self, position: lsp::Position) -> Option<Mention> {
        let (offset, mentions) = (self.text.offset(position), &self.outline.mentions);
        let before = &mentions[..mentions.partition_point(|it| it.span.range().start <= offset)];
        before.last().copied().filter(|mention| offset <= mention.span.range().end)
    }

    pub(super) fn spans_of(&self, symbol: usize) -> impl Iterator<Item = Span> {
        self.outline.mentions.iter().filter(move |it| it.symbol == symbol).map(|it| it.span)
    }

    /// The symbols that it defines, with their names' spans.
    pub(super) fn definitions(&self) -> impl Iterator<Item = (&Symbol, Span)> {
        self.outline.symbols.iter().filter_map(|symbol| Some((symbol, symbol.definition?)))
    }

    pub(super) fn location(&self, span: Span) -> Location {
        Location { uri: self.uri.clone(), range: self.text.range(span) }
    }

    pub(super) fn diagnostic(&self, diagnostic: &Diagnostic) -> lsp::Diagnostic {
        let Problem { span, message, hints, .. } = diagnostic.problem();
        let hints: String = hints.iter().map(|hint| format!("\nhelp: {hint}")).collect();
        lsp::Diagnostic {
            range: self.text.range(*span),
            severity: Some(match diagnostic.severity() {
                Severity::Error => DiagnosticSeverity::Error,
                _ => DiagnosticSeverity::Warning,
            }),
            source: Some(if self.language == Language::Sum { "sumc" } else { "um-asm" }.into()),
            message: lsp::Message::String(format!("{message}{hints}")),
            ..Default::default()
        }
    }
}

pub(super) fn path_of(uri: &Uri) -> Option<PathBuf> {
    let rest = uri.0.strip_prefix("file:")?;
    let path = rest.strip_prefix("//localhost").or(rest.strip_prefix("//")).unwrap_or(rest);
    let bytes: Vec<u8> = percent_decode_str(path).collect();
    path.starts_with('/').then(|| OsStr::from_bytes(&bytes).into())
}

pub(super) fn uri_of(path: &Path) -> Uri {
    const ESCAPED: &AsciiSet =
        &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~');
    Uri(format!("file://{}", percent_encode(path.as_os_str().as_bytes(), ESCAPED)))
}
