//! The documents that are open, and the Tufts files that lie beside them.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};
use std::fs;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::SystemTime;

use gen_lsp_types::{
    DidChangeTextDocumentParams, DidCloseTextDocumentParams, DidOpenTextDocumentParams,
    PublishDiagnosticsParams, TextDocumentContentChangeEvent as Change, TextDocumentItem, Uri,
};
use um_cli::Input;
use um_cli::text::Source;
use um_isa::editing::{self, Analysis};

use super::file::{Effort, File, uri_of};
use super::program;
use super::text::Text;
use crate::language::{Comparisons, Language};
use crate::wire;

/// A larger file that is not open is taken for a disassembly, and is not read.
const LARGEST_NEIGHBOUR: u64 = 4 << 20;

pub(super) struct Document {
    pub(super) file: Rc<File>,
    pub(super) analysis: Analysis,
    pub(super) effort: Effort,
    /// For a Tufts file, all the files of its program. For any other, only itself.
    pub(super) program: Vec<Rc<File>>,
    version: i32,
    /// Its text, if that has changed since `file` was made.
    edited: Option<Text>,
}

#[derive(Default)]
pub(super) struct Workspace {
    pub(super) comparisons: Comparisons,
    /// By URI.
    documents: BTreeMap<String, Document>,
    /// The documents whose diagnostics are out of date, the most urgent last.
    due: Vec<String>,
    /// Files that are not open, each with the time and size that it was read at.
    neighbours: HashMap<PathBuf, ((SystemTime, u64), Rc<File>)>,
}

impl Workspace {
    pub(super) fn open(&mut self, params: DidOpenTextDocumentParams) -> Result<(), String> {
        let TextDocumentItem { uri, language_id, version, text } = params.text_document;
        let by_id = || Language::named(wire::json(language_id).as_str()?);
        let language = Language::of(uri.0.as_ref()).or_else(by_id);
        let language = language.ok_or_else(|| format!("{} is not .sum, .uma or .ums", uri.0))?;
        let (key, effort) = (uri.0.clone(), Effort::WhileTyping);
        let (file, analysis) = File::analyse(uri, language, Text::new(""), effort);
        let (file, program, edited) = (Rc::new(file), Vec::new(), Some(Text::new(&text)));
        self.documents
            .insert(key.clone(), Document { file, analysis, effort, program, version, edited });
        self.touch(key);
        Ok(())
    }

    pub(super) fn change(&mut self, params: DidChangeTextDocumentParams) -> Result<(), String> {
        let uri = params.text_document.text_document_identifier.uri;
        let document = self.document(&uri)?;
        document.version = params.text_document.version;
        let text = document.edited.get_or_insert_with(|| document.file.text.clone());
        for change in params.content_changes {
            match change {
                Change::TextDocumentContentChangePartial(part) => {
                    text.replace(part.range, &part.text)
                }
                Change::TextDocumentContentChangeWholeDocument(all) => *text = Text::new(&all.text),
            }
        }
        self.touch(uri.0);
        Ok(())
    }

    /// Gives the notice that clears the document's diagnostics.
    pub(super) fn close(&mut self, params: DidCloseTextDocumentParams) -> PublishDiagnosticsParams {
        let uri = params.text_document.uri;
        self.due.retain(|other| *other != uri.0);
        if self.documents.remove(&uri.0).is_some_and(|it| it.file.language == Language::Ums) {
            self.reconsider_programs();
        }
        PublishDiagnosticsParams { uri, version: None, diagnostics: Vec::new() }
    }

    /// Some Tufts file has changed, which any other may depend on.
    pub(super) fn reconsider_programs(&mut self) {
        for (key, document) in &self.documents {
            if document.file.language == Language::Ums && !self.due.contains(key) {
                self.due.insert(0, key.clone());
            }
        }
    }

    fn touch(&mut self, key: String) {
        if self.documents[&key].file.language == Language::Ums {
            self.reconsider_programs();
        }
        self.due.retain(|other| *other != key);
        self.due.push(key);
    }

    pub(super) fn document(&mut self, uri: &Uri) -> Result<&mut Document, String> {
        self.documents.get_mut(&uri.0).ok_or_else(|| format!("{} is not open", uri.0))
    }

    pub(super) fn documents(&self) -> impl Iterator<Item = &Document> {
        self.documents.values()
    }

    /// Brings one document up to date, and gives its diagnostics.
    pub(super) fn analyse_next(&mut self) -> Option<PublishDiagnosticsParams> {
        let key = self.due.pop()?;
        for document in self.documents.values_mut() {
            if let Some(text) = document.edited.take() {
                document.reread(text, Effort::WhileTyping);
            }
        }
        let file = self.documents[&key].file.clone();
        let program = program::gather(&file, &self.relatives(&file));
        let document = self.documents.get_mut(&key)?;
        if file.language == Language::Ums {
            let sources = Vec::from_iter(program.iter().map(|each| each.source.clone()));
            document.analysis = editing::analyse_tufts(&sources, self.comparisons.into());
        }
        document.program = program;
        let diagnostics =
            document.analysis.diagnostics.iter().map(|it| file.diagnostic(it)).collect();
        Some(PublishDiagnosticsParams {
            uri: file.uri.clone(),
            version: Some(document.version),
            diagnostics,
        })
    }

    /// For a Tufts file, all that may be of its program, itself included: those of its folder, and
    /// any that are open. The more of its path one shares, the earlier it comes.
    pub(super) fn relatives(&mut self, file: &File) -> Vec<Rc<File>> {
        if file.language != Language::Ums {
            return Vec::new();
        }
        let open = self.documents.values().map(|document| document.file.clone());
        let mut all = Vec::from_iter(open.filter(|other| other.language == Language::Ums));
        let folder =
            file.path.as_deref().and_then(Path::parent).and_then(|it| fs::read_dir(it).ok());
        for path in folder.into_iter().flatten().flatten().map(|entry| entry.path()) {
            let is_open = || all.iter().any(|other| other.path.as_ref() == Some(&path));
            if Language::of(&path) == Some(Language::Ums) && !is_open() {
                all.extend(self.neighbour(path));
            }
        }
        let spelling = |file: &File| file.path.as_deref().map_or(file.uri.clone(), uri_of).0;
        let own = spelling(file);
        all.sort_by_cached_key(|other| {
            let other = spelling(other);
            (Reverse(own.bytes().zip(other.bytes()).take_while(|(a, b)| a == b).count()), other)
        });
        all
    }

    fn neighbour(&mut self, path: PathBuf) -> Option<Rc<File>> {
        let metadata = fs::metadata(&path).ok().filter(fs::Metadata::is_file)?;
        let stamp = (metadata.modified().ok()?, metadata.len());
        if let Some((_, file)) = self.neighbours.get(&path).filter(|(known, _)| *known == stamp) {
            return Some(file.clone());
        }
        let bytes = Input::new(Some(&path)).read_text(LARGEST_NEIGHBOUR).ok()?;
        let text = Text::new(Source::decode("", &bytes).ok()?.text());
        let file =
            Rc::new(File::analyse(uri_of(&path), Language::Ums, text, Effort::WhileTyping).0);
        self.neighbours.insert(path, (stamp, file.clone()));
        Some(file)
    }
}

impl Document {
    pub(super) fn reread(&mut self, text: Text, effort: Effort) {
        let (file, analysis) =
            File::analyse(self.file.uri.clone(), self.file.language, text, effort);
        (self.file, self.analysis, self.effort) = (Rc::new(file), analysis, effort);
    }
}
