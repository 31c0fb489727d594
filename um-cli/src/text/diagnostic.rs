//! Errors and warnings about a place in the source, and how they look on a terminal.

use std::fmt;
use std::io::{self, Write};
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};

use super::options::MessageFormat;
use super::place::{Position, Span};
use super::source::Source;
use crate::{Blocking, printable, stderr_has_colour};

/// How many bytes of a line are shown on each side of the start of a problem.
const CONTEXT_BYTES: usize = 2000;

/// What a pass found wrong. It becomes a [`Diagnostic`] once it is joined with the source.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Problem {
    /// What to underline.
    pub span: Span,
    /// The cause, on one line.
    pub message: String,
    /// What to do about it.
    pub hints: Vec<String>,
    /// Those of the hints that an editor can follow.
    pub fixes: Vec<Advice>,
}

/// A hint, and how to follow it if that is known exactly.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Advice {
    /// What to do, in words.
    pub hint: String,
    /// The text to put in place of each span, in the order of the source.
    pub edits: Vec<(Span, String)>,
}

impl Advice {
    /// A hint that is followed by putting `text` in place of `span`.
    pub fn replace(span: Span, text: impl Into<String>, hint: impl Into<String>) -> Advice {
        Advice { hint: hint.into(), edits: vec![(span, text.into())] }
    }

    /// The same, with a hint that is `words` and then the text in quotes.
    pub fn quoting(span: Span, text: impl Into<String>, words: &str) -> Advice {
        let text = text.into();
        let hint = format!("{words} `{}`", abridge(&text));
        Advice::replace(span, text, hint)
    }
}

impl From<String> for Advice {
    fn from(hint: String) -> Advice {
        Advice { hint, edits: Vec::new() }
    }
}

impl From<&str> for Advice {
    fn from(hint: &str) -> Advice {
        hint.to_owned().into()
    }
}

impl Problem {
    /// A problem with no hint.
    pub fn new(span: Span, message: impl Into<String>) -> Problem {
        Problem { span, message: message.into(), hints: Vec::new(), fixes: Vec::new() }
    }

    /// Adds a hint.
    #[must_use]
    pub fn hint(self, hint: impl Into<String>) -> Problem {
        self.maybe_hint(Some(hint.into()))
    }

    /// Adds a hint, if there is one.
    #[must_use]
    pub fn maybe_hint(mut self, hint: Option<String>) -> Problem {
        self.hints.extend(hint);
        self
    }

    /// Adds a hint and its edits, if there is one.
    #[must_use]
    pub fn advise(mut self, advice: impl Into<Option<Advice>>) -> Problem {
        if let Some(advice) = advice.into() {
            self.hints.push(advice.hint.clone());
            self.fixes.extend((!advice.edits.is_empty()).then_some(advice));
        }
        self
    }
}

/// Source text as a message quotes it: printable, on one line, and abridged if it is long.
pub fn abridge(text: &str) -> String {
    const END_BYTES: usize = 30;
    let one_line = |text: &str| printable(text.split_whitespace().collect::<Vec<_>>().join(" "));
    if text.len() <= 2 * END_BYTES {
        return one_line(text);
    }
    let head = &text[..text.floor_char_boundary(END_BYTES)];
    let tail = &text[text.ceil_char_boundary(text.len() - END_BYTES)..];
    format!("{} ... {}", one_line(head), one_line(tail))
}

/// How grave a problem is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Severity {
    /// There is no result.
    Error,
    /// There is a result, but it may not be the one that was meant.
    Warning,
}

/// An error or a warning. It displays in the manner of rustc: the cause, `file:line:column`, the
/// source line, and any hints.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    severity: Severity,
    problem: Problem,
    file: String,
    position: Position,
    /// The line, or the part of a long line that is near the problem.
    excerpt: String,
    underline: Range<usize>,
}

impl Diagnostic {
    /// Joins a problem with the source that its span refers to.
    pub fn new(severity: Severity, problem: Problem, source: &Source) -> Diagnostic {
        let text = source.text();
        let Range { start, end } = problem.span.range();
        let near_start = text.floor_char_boundary(start.saturating_sub(CONTEXT_BYTES));
        let near_end = text.floor_char_boundary(start + CONTEXT_BYTES);
        let from = text[near_start..start].rfind('\n').map_or(near_start, |at| near_start + at + 1);
        let to = text[start..near_end].find('\n').map_or(near_end, |at| start + at);
        Diagnostic {
            severity,
            file: source.name().to_owned(),
            position: source.position(problem.span),
            excerpt: text[from..to].to_owned(),
            underline: start - from..end.min(to) - from,
            problem,
        }
    }

    /// Whether this is an error or a warning.
    pub fn severity(&self) -> Severity {
        self.severity
    }

    /// The cause, on one line.
    pub fn message(&self) -> &str {
        &self.problem.message
    }

    /// The cause with its span, hints and fixes.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The name of the source.
    pub fn file(&self) -> &str {
        &self.file
    }

    /// The line, counted from 1.
    pub fn line(&self) -> usize {
        self.position.line
    }

    /// The column in characters, counted from 1.
    pub fn column(&self) -> usize {
        self.position.column
    }

    /// The displayed text, coloured with ANSI escape sequences.
    pub fn coloured(&self) -> String {
        self.render(&Renderer::styled())
    }

    /// Prints this and an empty line on standard error, in colour if that suits it.
    pub fn report(&self) {
        self.report_as(MessageFormat::Full);
    }

    /// One line: `file:line:column: error: cause`, and each hint after a semicolon.
    pub fn short(&self) -> String {
        let severity = match self.severity {
            Severity::Error => "error",
            Severity::Warning => "warning",
        };
        let hints: String = self.problem.hints.iter().map(|hint| format!("; {hint}")).collect();
        printable(format!("{}:{}: {severity}: {}{hints}", self.file, self.position, self.message()))
    }

    /// Prints this on standard error.
    pub fn report_as(&self, format: MessageFormat) {
        let text = match format {
            MessageFormat::Short => self.short() + "\n",
            MessageFormat::Full if stderr_has_colour() => self.coloured() + "\n\n",
            MessageFormat::Full => self.to_string() + "\n\n",
        };
        // There is nowhere left to report a failure of standard error.
        let _ = Blocking(io::stderr()).write_all(text.as_bytes());
    }

    fn render(&self, renderer: &Renderer) -> String {
        let level = match self.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
        };
        let snippet = Snippet::source(&self.excerpt)
            .line_start(self.line())
            .annotation(AnnotationKind::Primary.span(self.underline.clone()));
        let group = Group::with_title(level.primary_title(self.message()));
        // The renderer counts columns within the excerpt, which is wrong if that starts mid-line.
        let starts_line = self.excerpt[..self.underline.start].chars().count() + 1 == self.column();
        let group = if starts_line {
            group.element(snippet.path(&self.file))
        } else {
            let origin = Origin::path(&self.file).line(self.line()).char_column(self.column());
            group.element(origin).element(snippet)
        };
        let hints = self.problem.hints.iter().map(|hint| Level::HELP.message(hint));
        renderer.render(&[group.elements(hints)])
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(&Renderer::plain()))
    }
}
