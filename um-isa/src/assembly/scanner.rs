//! The tokens of one line: names, numbers, quotations and punctuation.

use std::borrow::Cow;

use super::error::{Cause, quote};
use crate::Reg;

pub(super) struct Scanner<'a> {
    /// What is left of the line. It never starts with white space.
    rest: &'a str,
    /// What an error refers to: the last token taken, unless something else has been blamed.
    culprit: &'a str,
}

impl<'a> Scanner<'a> {
    pub(super) fn new(line: &'a str) -> Self {
        Scanner { rest: line.trim_start(), culprit: &line[..0] }
    }

    pub(super) fn culprit(&self) -> &'a str {
        self.culprit
    }

    pub(super) fn blame(&mut self, culprit: &'a str) {
        self.culprit = culprit;
    }

    pub(super) fn rest(&self) -> &'a str {
        self.rest
    }

    /// Blames all that has been taken since [`rest`](Self::rest) was `earlier`.
    pub(super) fn blame_since(&mut self, earlier: &'a str) {
        self.culprit = earlier[..earlier.len() - self.rest.len()].trim_end();
    }

    /// Takes everything before the comment.
    pub(super) fn skip_to_end(&mut self) {
        while !self.at_end() {
            self.name_or_skip();
        }
    }

    /// Takes one token of any kind, and gives it if it is a name.
    pub(super) fn name_or_skip(&mut self) -> Option<&'a str> {
        let (next, word) = (self.peek()?, self.word());
        if matches!(next, '"' | '\'') && self.quoted().is_ok() {
            return None;
        }
        let token = self.take(word.len().max(next.len_utf8()));
        (!word.is_empty() && !next.is_ascii_digit()).then_some(token)
    }

    pub(super) fn peek(&self) -> Option<char> {
        self.rest.chars().next()
    }

    pub(super) fn at_end(&self) -> bool {
        matches!(self.peek(), None | Some(';' | '#'))
    }

    pub(super) fn accept(&mut self, mark: char) -> bool {
        let found = self.rest.starts_with(mark);
        if found {
            self.take(mark.len_utf8());
        }
        found
    }

    pub(super) fn expect(&mut self, mark: char, expected: &'static str) -> Result<(), Cause> {
        if self.accept(mark) { Ok(()) } else { Err(self.unexpected(expected)) }
    }

    pub(super) fn unexpected(&mut self, expected: &'static str) -> Cause {
        let found = match self.peek() {
            Some(first) if !self.at_end() => {
                self.culprit = &self.rest[..self.word().len().max(first.len_utf8())];
                quote(self.culprit)
            }
            _ => {
                self.culprit = &self.culprit[self.culprit.len()..];
                "the end of the line".to_owned()
            }
        };
        Cause::Expected(expected, found)
    }

    pub(super) fn name(&mut self, expected: &'static str) -> Result<&'a str, Cause> {
        match self.word() {
            word if word.starts_with(|c: char| !c.is_ascii_digit()) => Ok(self.take(word.len())),
            _ => Err(self.unexpected(expected)),
        }
    }

    /// Takes a register in either case, if one comes next.
    pub(super) fn register(&mut self) -> Option<Reg> {
        let word = self.word();
        let register = register_in_either_case(word)?;
        self.take(word.len());
        Some(register)
    }

    pub(super) fn number(&mut self) -> Result<u32, Cause> {
        let word = self.take(self.word().len());
        let (digits, radix) = match word.split_at_checked(2) {
            Some(("0x" | "0X", digits)) => (digits, 16),
            Some(("0b" | "0B", digits)) => (digits, 2),
            _ => (word, 10),
        };
        u32::from_str_radix(&digits.replace('_', ""), radix)
            .map_err(|_| Cause::BadNumber(quote(word)))
    }

    /// The bytes between a pair of quotes, the first of which comes next.
    pub(super) fn quotation(&mut self) -> Result<Vec<u8>, Cause> {
        unescape(self.quoted()?)
    }

    fn quoted(&mut self) -> Result<&'a str, Cause> {
        self.culprit = self.rest;
        let end = closing_quote(self.rest).ok_or(Cause::Unterminated)?;
        Ok(&self.take(end + 1)[1..end])
    }

    pub(super) fn word(&self) -> &'a str {
        let ends_word = |c: char| !c.is_ascii_alphanumeric() && c != '_' && c != '.';
        &self.rest[..self.rest.find(ends_word).unwrap_or(self.rest.len())]
    }

    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest.trim_start();
        self.culprit = taken;
        taken
    }
}

pub(super) fn register_named(word: &str) -> Option<Reg> {
    register_in_either_case(word).filter(|_| word.starts_with('r'))
}

pub(super) fn register_in_either_case(word: &str) -> Option<Reg> {
    match word.as_bytes() {
        [b'r' | b'R', digit @ b'0'..=b'7'] => Some(Reg::ALL[usize::from(digit - b'0')]),
        _ => None,
    }
}

/// Where the quotation that starts `text` is closed.
pub(crate) fn closing_quote(text: &str) -> Option<usize> {
    let (bytes, mut at) = (text.as_bytes(), 1);
    while *bytes.get(at)? != bytes[0] {
        at += if bytes[at] == b'\\' { 2 } else { 1 };
    }
    Some(at)
}

/// The bytes that the inside of an assembly string stands for.
///
/// ```
/// assert_eq!(um_isa::unescape(r"A\n\xff")?, b"A\n\xff");
/// # Ok::<(), um_isa::Cause>(())
/// ```
pub fn unescape(text: &str) -> Result<Vec<u8>, Cause> {
    let hex =
        |digit: Option<u8>| digit.and_then(|d| char::from(d).to_digit(16)).ok_or(Cause::BadEscape);
    let mut source = text.bytes();
    let mut bytes = Vec::new();
    while let Some(byte) = source.next() {
        bytes.push(match byte {
            b'\\' => match source.next() {
                Some(b'n') => b'\n',
                Some(b'r') => b'\r',
                Some(b't') => b'\t',
                Some(b'0') => 0,
                Some(b'x') => (hex(source.next())? * 16 + hex(source.next())?) as u8,
                Some(itself @ (b'\\' | b'\'' | b'"')) => itself,
                _ => return Err(Cause::BadEscape),
            },
            _ => byte,
        });
    }
    Ok(bytes)
}

pub(super) fn lower_case(word: &str) -> Cow<'_, str> {
    let has_capitals = word.bytes().any(|byte| byte.is_ascii_uppercase());
    if has_capitals { word.to_ascii_lowercase().into() } else { word.into() }
}
