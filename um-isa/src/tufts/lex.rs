//! From one line of text to tokens.

use std::ops::Range;

use um_cli::text::{Problem, Span};

use crate::assembly::{closing_quote, quote, stray_character};
use crate::{Cause, Reg, unescape};

/// Punctuation. A mark comes before any that it starts with. The last few are in no rule of the
/// grammar, but are tokens so that they can be answered with a hint.
const MARKS: [&str; 32] = [
    ":=", "==", "!=", "<=s", ">=s", "<s", ">s", ":", ";", ",", "(", ")", "[", "]", "+=", "-=", "+",
    "-", "*", "/*", "/", "&", "|", "~", "<=", ">=", "<", ">", "=", "%", "^", "!",
];

/// The words that cannot be labels. `map` and `unmap` are not here, nor their older spellings `new`
/// and `inactivate`, as each pair is free for labels in the years that use the other.
pub(super) const RESERVED: [&str; 20] = [
    "if", "m", "goto", "segment", "nand", "xor", "string", "input", "output", "in", "program",
    "using", "off", "here", "halt", "words", "push", "pop", "on", "stack",
];

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// A keyword or a label.
    Word,
    Directive,
    Mark,
    Register(Reg),
    Number(u32),
    String(Vec<u8>),
    /// Text that is no token. Nothing follows it.
    Invalid(Box<Problem>),
    End,
}

#[derive(Clone, Debug)]
pub(super) struct Token<'a> {
    pub(super) kind: Kind,
    pub(super) text: &'a str,
    pub(super) span: Span,
}

/// The tokens of the line at `line` in `text`. The last is `End` or `Invalid`.
pub(super) fn lex(text: &str, line: Range<usize>) -> Vec<Token<'_>> {
    let (mut tokens, mut end) = (Vec::new(), line.start);
    loop {
        let rest = text[end..line.end].trim_start();
        if rest.is_empty() || rest.starts_with('#') || rest.starts_with("//") {
            tokens.push(Token { kind: Kind::End, text: "", span: Span::new(end..end) });
            return tokens;
        }
        let start = line.end - rest.len();
        end = start + token_length(rest);
        let (text, span) = (&text[start..end], Span::new(start..end));
        match classify(text, span, rest) {
            Ok(kind) => tokens.push(Token { kind, text, span }),
            Err(problem) => {
                tokens.push(Token { kind: Kind::Invalid(problem.into()), text, span });
                return tokens;
            }
        }
    }
}

pub(super) fn can_be_label(name: &str) -> bool {
    let tokens = lex(name, 0..name.len());
    tokens[0].kind == Kind::Word && tokens[0].text == name && !RESERVED.contains(&name)
}

/// As in the course's assembler, a backslash that starts no escape stands for itself.
fn string_bytes(mut text: &str) -> Vec<u8> {
    let mut bytes = Vec::new();
    while let Some(at) = text.find('\\') {
        bytes.extend(text[..at].bytes());
        let length = if text[at..].starts_with(r"\x") { r"\xff".len() } else { r"\n".len() };
        let escaped = text.get(at..at + length).and_then(|escape| unescape(escape).ok());
        text = &text[at + if escaped.is_some() { length } else { 1 }..];
        bytes.push(escaped.map_or(b'\\', |byte| byte[0]));
    }
    bytes.extend(text.bytes());
    bytes
}

fn token_length(rest: &str) -> usize {
    let is_in_word = |character: char| character.is_ascii_alphanumeric() || character == '_';
    match rest.chars().next() {
        Some('"' | '\'') => closing_quote(rest).map_or(rest.len(), |at| at + 1),
        Some(first) if first == '.' || is_in_word(first) => {
            rest[1..].find(|next| !is_in_word(next)).map_or(rest.len(), |at| at + 1)
        }
        _ => match MARKS.into_iter().find(|mark| rest.starts_with(mark)) {
            Some(mark) => mark.len(),
            None => rest.ceil_char_boundary(1),
        },
    }
}

/// `rest` is the line from the token on.
fn classify(text: &str, span: Span, rest: &str) -> Result<Kind, Problem> {
    let problem = |cause: Cause| Problem::new(span, cause.to_string());
    let inside = || Ok(&text[1..closing_quote(text).ok_or(Cause::Unterminated)?]);
    Ok(match text.as_bytes() {
        [b'"', ..] => Kind::String(string_bytes(inside().map_err(problem)?)),
        [b'\'', ..] => match inside().and_then(unescape).map_err(problem)?[..] {
            [byte] => Kind::Number(byte.into()),
            _ => return Err(problem(Cause::BadCharacter).hint("strings take double quotes")),
        },
        [b'0'..=b'9', ..] => {
            let number = match text.split_at_checked(2) {
                Some(("0x" | "0X", digits)) => u32::from_str_radix(digits, 16),
                _ => text.parse(),
            };
            Kind::Number(number.map_err(|_| problem(Cause::BadNumber(quote(text))))?)
        }
        [b'r', digits @ ..] if !digits.is_empty() && digits.iter().all(u8::is_ascii_digit) => {
            let register = text[1..].parse().ok().and_then(|number: usize| Reg::ALL.get(number));
            let refusal = || format!("there is no register {}; they are r0 to r7", quote(text));
            Kind::Register(*register.ok_or_else(|| Problem::new(span, refusal()))?)
        }
        [b'.', ..] => Kind::Directive,
        [b'a'..=b'z' | b'A'..=b'Z' | b'_', ..] => Kind::Word,
        _ if MARKS.contains(&text) => Kind::Mark,
        _ => {
            let message = format!("unexpected character {}", quote(text));
            return Err(Problem::new(span, message).advise(stray_character(rest, span)));
        }
    })
}
