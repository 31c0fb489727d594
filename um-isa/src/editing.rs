//! What the language server and the debug adapter need to know of assembly text, which may be
//! unfinished.

use std::collections::HashMap;
use std::path::Path;

use um_cli::Input;
use um_cli::text::outline::{Mention, Outline, Symbol, SymbolKind};
use um_cli::text::{Diagnostic, Source, Span};

use crate::tufts::Comparisons;
use crate::{Object, Platter, assembly, tufts};

/// The most platters of one statement that are kept.
const MOST_PLATTERS: usize = 24;

/// What is known of one file.
pub struct Analysis {
    pub diagnostics: Vec<Diagnostic>,
    pub expansions: Vec<Expansion>,
}

/// What one statement assembles to.
pub struct Expansion {
    pub span: Span,
    /// How many platters it has.
    pub length: usize,
    /// The first few of them.
    platters: Vec<u32>,
    is_code: bool,
}

impl Expansion {
    /// The platters as `.uma` text, one on each line.
    pub fn listing(&self) -> String {
        let line = |&platter: &u32| match self.is_code {
            true => Platter(platter).to_string(),
            false => format!(".word {platter}"),
        };
        let more = (self.length > self.platters.len()).then(|| "...".to_owned());
        Vec::from_iter(self.platters.iter().map(line).chain(more)).join("\n")
    }
}

/// Every statement of `.uma` as the manual writes it, with its first word first.
pub fn uma_forms() -> impl Iterator<Item = &'static str> {
    assembly::FORMS.into_iter()
}

/// Every keyword and directive of `.ums`.
pub fn tufts_keywords() -> impl Iterator<Item = &'static str> {
    tufts::keywords()
}

pub fn analyse_uma(source: &Source) -> (Analysis, Outline) {
    let (object, outline) = assembly::assemble_and_outline(source);
    (Analysis::of(&object, 0), outline)
}

/// The labels that a Tufts file defines, and those that it takes from other files.
pub fn outline_tufts(source: &Source) -> Outline {
    tufts::outline(source)
}

/// Analyses the last of the files of a Tufts program. Their true order is not known, and some
/// may be missing, so nothing is said that depends on the order.
pub fn analyse_tufts(sources: &[Source], comparisons: Comparisons) -> Analysis {
    Analysis::of(&tufts::assemble_unordered(sources, comparisons), sources.len().saturating_sub(1))
}

/// Reads the source that a `.file` names, from the assembly's `folder` or else the current one.
pub fn read_named_source(name: &str, folder: &Path) -> Result<Source, String> {
    const MOST_BYTES: u64 = 64 << 20;
    let shown = um_cli::printable(name);
    let path = [folder, ".".as_ref()].into_iter().map(|it| it.join(name)).find(|it| it.is_file());
    let path = path.ok_or_else(|| {
        format!("there is no file `{shown}` beside this one, or in the current folder")
    })?;
    let bytes = Input::new(Some(&Path::new(".").join(path))).read_text(MOST_BYTES);
    Source::decode(name, &bytes.map_err(|error| error.to_string())?)
        .map_err(|error| format!("`{shown}` is not text; {error}"))
}

impl Analysis {
    fn of(object: &Object<'_>, file: usize) -> Analysis {
        let Object { origins, platters, .. } = object;
        let ends = origins.iter().skip(1).map(|next| next.offset.index()).chain([platters.len()]);
        let own = origins.iter().zip(ends).filter(|(origin, _)| origin.place.file == file);
        let expansions = own.filter_map(|(origin, end)| {
            let all = platters.get(origin.offset.index()..end)?;
            let (span, platters) =
                (origin.place.span, all[..all.len().min(MOST_PLATTERS)].to_vec());
            Some(Expansion { span, length: all.len(), platters, is_code: origin.is_code })
        });
        let diagnostics = object.diagnostics_where(|other| other == file);
        Analysis { diagnostics, expansions: expansions.collect() }
    }
}

/// Builds the outline of a language in which a name means the same everywhere.
#[derive(Default)]
pub(crate) struct Outliner<'a> {
    pub(crate) outline: Outline,
    indices: HashMap<&'a str, usize>,
}

impl<'a> Outliner<'a> {
    pub(crate) fn refer(&mut self, name: &'a str, span: Span) -> &mut Symbol {
        let Outline { symbols, mentions } = &mut self.outline;
        let symbol = *self.indices.entry(name).or_insert_with(|| {
            symbols.push(Symbol::new(name, SymbolKind::Label, None));
            symbols.len() - 1
        });
        mentions.push(Mention { span, symbol });
        &mut symbols[symbol]
    }

    /// Only the first definition counts.
    pub(crate) fn define(
        &mut self,
        name: &'a str,
        span: Span,
        kind: SymbolKind,
        value: Option<u32>,
    ) {
        let symbol = self.refer(name, span);
        if symbol.definition.is_some() {
            return;
        }
        let description = match (kind, value) {
            (SymbolKind::Constant, Some(value)) => format!("A constant: {value}, or {value:#x}."),
            (SymbolKind::Constant, None) => "A constant.".to_owned(),
            (_, Some(offset)) => format!("A label, at offset {offset}."),
            (_, None) => "A label.".to_owned(),
        };
        *symbol = Symbol { description, ..Symbol::new(name, kind, Some(span)) };
    }
}
