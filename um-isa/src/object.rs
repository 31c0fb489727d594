//! What the assemblers of both languages make: platters, where each came from, and diagnostics.

use std::collections::HashMap;

use um_cli::text::{Diagnostic, Problem, Severity, Source, Span};

use crate::{Image, ImageError, Offset, debug};

/// The most errors, and the most warnings, that one assembly reports. Only text that is not
/// assembly at all has more.
const MAX_DIAGNOSTICS: usize = 1000;

/// The result of assembling source files: every diagnostic, and the program if none is an error.
#[derive(Clone, Debug)]
pub struct Object<'a> {
    pub(crate) sources: &'a [Source],
    pub(crate) platters: Vec<u32>,
    pub(crate) labels: Vec<(&'a str, Offset)>,
    pub(crate) origins: Vec<Origin>,
    pub(crate) findings: Findings,
    /// Every `.file`, in order.
    pub(crate) foreign_files: Vec<ForeignFile>,
}

/// The source of a compiler that wrote the assembly, as a `.file` names it.
#[derive(Clone, Debug)]
pub(crate) struct ForeignFile {
    pub(crate) name: String,
    pub(crate) span: Span,
    /// Where the code from it starts.
    pub(crate) start: Offset,
    /// The offset, line and column of each `.loc`. Line 0 is for code with no source.
    pub(crate) lines: Vec<(Offset, u32, u32)>,
}

/// A piece of one of the source files.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Place {
    pub(crate) file: usize,
    pub(crate) span: Span,
}

/// The statement that made the platters from `offset` up to the next origin.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Origin {
    pub(crate) offset: Offset,
    pub(crate) place: Place,
    pub(crate) is_code: bool,
}

impl Object<'_> {
    /// The errors and warnings, in the order of the text.
    pub fn diagnostics(&self) -> Vec<Diagnostic> {
        self.diagnostics_where(|_| true)
    }

    pub(crate) fn diagnostics_where(&self, is_wanted: impl Fn(usize) -> bool) -> Vec<Diagnostic> {
        let mut found = Vec::from_iter(self.findings.kept.iter().filter(|it| is_wanted(it.1)));
        found.sort_by_key(|(_, file, problem)| (file, problem.span));
        let locate = |(severity, file, problem): &(Severity, usize, Problem)| {
            Diagnostic::new(*severity, problem.clone(), &self.sources[*file])
        };
        found.into_iter().map(locate).collect()
    }

    /// The number of errors. Only the first thousand are among the diagnostics.
    pub fn error_count(&self) -> usize {
        self.findings.errors
    }

    /// Where a Tufts program first uses `<s`, `>s`, `<=s` or `>=s`, whose meaning depends on the
    /// choice of [`Comparisons`](crate::tufts::Comparisons).
    pub fn first_ordering(&self) -> Option<(&Source, Span)> {
        self.findings.first_ordering.map(|Place { file, span }| (&self.sources[file], span))
    }

    /// The program, unless there is an error.
    pub fn image(&self) -> Option<Image> {
        if self.findings.errors > 0 {
            return None;
        }
        Image::from_platters(self.platters.clone()).ok()
    }

    /// Appends the files, lines and labels to this object's [`image`](Self::image).
    ///
    /// # Errors
    ///
    /// When they make it too large.
    pub fn attach_debug_info(&self, image: Image) -> Result<Image, ImageError> {
        self.attach_debug_info_with(image, |_, _| None)
    }

    /// The same, with the text of the sources that `.file` names. `read` gets each name once, with
    /// the span of its directive. Without a text, tools show a line's number alone.
    ///
    /// # Errors
    ///
    /// When they make the image too large.
    pub fn attach_debug_info_with(
        &self,
        image: Image,
        read: impl FnMut(&str, Span) -> Option<Source>,
    ) -> Result<Image, ImageError> {
        let mut builder = debug::Builder::new();
        let files: Vec<_> =
            self.sources.iter().map(|source| builder.file(source.name(), source.text())).collect();
        for &(name, offset) in &self.labels {
            builder.label(name, offset);
        }
        for &Origin { offset, place, is_code } in &self.origins {
            let start = self.sources[place.file].position(place.span);
            let position = files[place.file].at(start.line as u32, start.column as u32);
            if is_code {
                builder.statement(offset, position);
            } else {
                builder.position(offset, Some(position));
            }
        }
        builder.infer_frames(&image);
        self.add_foreign_lines(&mut builder, read);
        builder.attach(image)
    }

    /// Puts the position of the `.loc` that is in force in place of each statement's own.
    fn add_foreign_lines(
        &self,
        builder: &mut debug::Builder,
        mut read: impl FnMut(&str, Span) -> Option<Source>,
    ) {
        let (mut ids, mut marks) = (HashMap::new(), Vec::new());
        for ForeignFile { name, span, start, lines } in &self.foreign_files {
            let id = *ids.entry(name).or_insert_with(|| {
                builder.file(name, read(name, *span).as_ref().map_or("", Source::text))
            });
            marks.push((*start, None));
            let position = |line, column| (line > 0).then(|| id.at(line, column));
            marks
                .extend(lines.iter().map(|&(at, line, column)| (at, Some(position(line, column)))));
        }
        let (mut marks, mut in_force) = (marks.into_iter().peekable(), None);
        for &Origin { offset, .. } in self.origins.iter().filter(|origin| origin.is_code) {
            let mut is_first = false;
            while let Some((_, mark)) = marks.next_if(|&(at, _)| at <= offset) {
                (in_force, is_first) = (mark, true);
            }
            match in_force {
                Some(Some(position)) if is_first => builder.statement(offset, position),
                Some(position) => builder.position(offset, position),
                None => {}
            }
        }
    }

    /// `file:line`.
    pub(crate) fn line_of(&self, place: Place) -> String {
        let source = &self.sources[place.file];
        format!("{}:{}", source.name(), source.position(place.span).line)
    }
}

/// Errors and warnings as they are found. Each is put into words only if it will be shown, as a
/// suggestion may take a search of every label.
#[derive(Clone, Debug, Default)]
pub(crate) struct Findings {
    kept: Vec<(Severity, usize, Problem)>,
    errors: usize,
    warnings: usize,
    pub(crate) first_ordering: Option<Place>,
}

impl Findings {
    pub(crate) fn error(&mut self, file: usize, problem: impl FnOnce() -> Problem) {
        self.errors += 1;
        if self.errors <= MAX_DIAGNOSTICS {
            self.kept.push((Severity::Error, file, problem()));
        }
    }

    pub(crate) fn warning(&mut self, file: usize, problem: impl FnOnce() -> Problem) {
        self.warnings += 1;
        if self.warnings <= MAX_DIAGNOSTICS {
            self.kept.push((Severity::Warning, file, problem()));
        }
    }

    pub(crate) fn has_errors(&self) -> bool {
        self.errors > 0
    }
}

/// The warning for a string, not all ASCII, in a file whose encoding was a guess.
pub(crate) fn guessed_encoding(span: Span) -> Problem {
    Problem::new(span, "the file is not UTF-8, so it is read as Windows-1252")
        .hint("if this string looks wrong, save the file as UTF-8")
}
