//! Source text: decoding a file as people save it, and naming places in it.

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::Error;
use crate::limits::MAX_SOURCE_BYTES;

/// The text of a program, and the name by which diagnostics call it.
#[derive(Clone, Debug)]
pub struct Source {
    name: String,
    /// Every line break is `\n`.
    text: String,
    encoding_is_guessed: bool,
}

impl Source {
    /// Decodes the contents of a file: UTF-8 or UTF-16, with or without a byte-order mark, or else
    /// Windows-1252. Lines may end in LF, CRLF or CR.
    ///
    /// # Errors
    ///
    /// When the contents are not text, or are longer than [`MAX_SOURCE_BYTES`].
    pub fn decode(name: impl Into<String>, bytes: &[u8]) -> Result<Source, Error> {
        let name = name.into();
        if bytes.len() > MAX_SOURCE_BYTES {
            return Err(Error::SourceTooLarge { name });
        }
        let (text, encoding_is_guessed) = match decode_unicode(bytes) {
            Some(text) => (text, false),
            None if Encoding::for_bom(bytes).is_some() => {
                return Err(Error::NotText { name, looks_like: "damaged Unicode text" });
            }
            None => (WINDOWS_1252.decode_without_bom_handling(bytes).0, true),
        };
        if text.contains('\0') {
            return Err(Error::NotText { name, looks_like: describe_binary(bytes) });
        }
        // DOS editors end a file with Ctrl-Z.
        let text = text.trim_end_matches('\x1a').replace("\r\n", "\n").replace('\r', "\n");
        Ok(Source { name, text, encoding_is_guessed })
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn text(&self) -> &str {
        &self.text
    }

    /// Whether the file was read as Windows-1252 because nothing else fitted.
    pub(crate) fn encoding_is_guessed(&self) -> bool {
        self.encoding_is_guessed
    }

    pub(crate) fn position(&self, span: Span) -> Position {
        Position::START.after(&self.text[..span.range().start])
    }
}

fn decode_unicode(bytes: &[u8]) -> Option<Cow<'_, str>> {
    // Without a mark, UTF-16 shows in the zero half of the ASCII that starts any program.
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or(match bytes {
        [b'\t'..=b'~', 0, _, 0, ..] => (UTF_16LE, 0),
        [0, b'\t'..=b'~', 0, _, ..] => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    });
    encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..])
}

fn describe_binary(bytes: &[u8]) -> &'static str {
    match bytes {
        [0x7f, b'E', b'L', b'F', ..] => "an ELF executable",
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => "UTF-32 text; save it as UTF-8",
        _ if bytes.len().is_multiple_of(4) => "binary data, such as a compiled UM image",
        _ => "binary data",
    }
}

/// A range of bytes in the decoded text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Span {
    start: u32,
    end: u32,
}

// Decoding turns one byte into three at most.
const _: () = assert!(3 * MAX_SOURCE_BYTES <= u32::MAX as usize);

impl Span {
    pub(crate) fn new(range: Range<usize>) -> Span {
        Span { start: range.start as u32, end: range.end as u32 }
    }

    pub(crate) fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    /// From the start of this span to the end of `last`.
    pub(crate) fn to(self, last: Span) -> Span {
        Span { start: self.start, end: last.end }
    }
}

/// A line and a column in characters, both counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Position {
    pub(crate) line: usize,
    pub(crate) column: usize,
}

impl Position {
    pub(crate) const START: Position = Position { line: 1, column: 1 };

    /// Where `text` ends if it starts here.
    pub(crate) fn after(self, text: &str) -> Position {
        match text.rsplit_once('\n') {
            None => Position { column: self.column + text.chars().count(), ..self },
            Some((above, last)) => Position {
                line: self.line + 1 + above.bytes().filter(|&byte| byte == b'\n').count(),
                column: 1 + last.chars().count(),
            },
        }
    }
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.line, self.column)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const CLEAN: &str = "print \"é€\n\"\nprint 1";

    fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
        text.encode_utf16().flat_map(unit).collect()
    }

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        let marked = format!("\u{feff}{CLEAN}");
        let files = [
            marked.clone().into_bytes(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(CLEAN, u16::to_le_bytes),
            utf16(CLEAN, u16::to_be_bytes),
            b"print \"\xe9\x80\n\"\nprint 1".to_vec(),
            CLEAN.replace('\n', "\r\n").into_bytes(),
            CLEAN.replace('\n', "\r").into_bytes(),
            format!("{CLEAN}\x1a").into_bytes(),
        ];
        for file in files {
            assert_eq!(Source::decode("a.sum", &file).unwrap().text(), CLEAN, "{file:?}");
        }
    }

    #[test]
    fn what_is_not_text_is_named() {
        let refusal = |bytes: &[u8]| Source::decode("a", bytes).unwrap_err().to_string();
        assert!(refusal(b"\x7fELF\x02\x01\x01\0").contains("ELF"));
        assert!(refusal(b"\x70\0\0\0").contains("UM image"));
        assert!(refusal(b"\xff\xfe\0\0p\0\0\0").contains("UTF-32"));
        assert!(refusal(b"\xff\xfep\0r").contains("damaged"));
    }

    #[test]
    fn columns_count_characters() {
        assert_eq!(Position::START.after("ab\n\néé").to_string(), "3:3");
    }
}
