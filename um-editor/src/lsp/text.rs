//! Text whose places can be named as the protocol does: by line, and by UTF-16 code unit.

use gen_lsp_types::{Position, Range};
use um_cli::text::Span;

/// Every line break in it is `\n`.
#[derive(Clone)]
pub(super) struct Text {
    text: String,
    line_starts: Vec<usize>,
}

impl Text {
    pub(super) fn new(text: &str) -> Text {
        Text::index(plain(text))
    }

    fn index(text: String) -> Text {
        let later_lines = text.match_indices('\n').map(|(at, _)| at + 1);
        Text { line_starts: [0].into_iter().chain(later_lines).collect(), text }
    }

    pub(super) fn as_str(&self) -> &str {
        &self.text
    }

    pub(super) fn replace(&mut self, range: Range, with: &str) {
        let (span, mut text) = (self.span(range), std::mem::take(&mut self.text));
        text.replace_range(span.range(), &plain(with));
        *self = Text::index(text);
    }

    /// A position beyond its line or the text means the end of that.
    pub(super) fn offset(&self, Position { line, character }: Position) -> usize {
        let Some(&start) = self.line_starts.get(line as usize) else { return self.text.len() };
        let mut units = 0;
        let is_beyond = |next: char| {
            units += next.len_utf16();
            next == '\n' || units > character as usize
        };
        self.text[start..].find(is_beyond).map_or(self.text.len(), |length| start + length)
    }

    pub(super) fn span(&self, Range { start, end }: Range) -> Span {
        let (start, end) = (self.offset(start), self.offset(end));
        Span::new(start.min(end)..start.max(end))
    }

    pub(super) fn position(&self, offset: usize) -> Position {
        let line = self.line_starts.partition_point(|&start| start <= offset) - 1;
        let before = &self.text[self.line_starts[line]..offset];
        let units = if before.is_ascii() { before.len() } else { before.encode_utf16().count() };
        Position { line: line as u32, character: units as u32 }
    }

    pub(super) fn range(&self, span: Span) -> Range {
        Range { start: self.position(span.range().start), end: self.position(span.range().end) }
    }
}

/// Decoding would drop a byte-order mark and refuse a NUL, so each gets a stand-in of its width.
fn plain(text: &str) -> String {
    text.replace("\r\n", "\n")
        .replace('\r', "\n")
        .replace('\u{feff}', " ")
        .replace('\0', "\u{fffd}")
}
