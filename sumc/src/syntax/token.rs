//! Tokens, and their listing for `--emit tokens`.

use std::fmt;

use um_cli::printable;

use crate::diagnostic::Problem;
use crate::operator::{Connective, Operator};
use crate::source::{Position, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Token {
    pub(crate) kind: Kind,
    pub(crate) span: Span,
    /// Whether a line break separates this token from the one before it.
    pub(crate) starts_line: bool,
}

/// The tokens of a text, and what is wrong with them.
pub(crate) struct Lexed {
    /// The last is always [`Kind::End`].
    pub(crate) tokens: Vec<Token>,
    pub(crate) problems: Vec<Problem>,
    /// After a string or comment that is never closed, tokens from this offset on are guesses.
    pub(crate) certain_until: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Integer(u32),
    Character(u8),
    String,
    Name,
    Keyword(Keyword),
    Operator(Operator),
    Connective(Connective),
    /// One of `( ) [ ] { } , ;`.
    Mark(u8),
    /// An operator of other languages, such as `+=`. The parser refuses it.
    Foreign,
    /// Text that is no token. The lexer has reported it.
    Invalid,
    End,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Keyword {
    Let,
    Print,
    Scan,
    If,
    Then,
    Else,
    Not,
    While,
    Do,
    PrintNum,
    ScanNum,
    Procedure,
    Return,
    Break,
    Continue,
    Local,
    PrintInt,
    ScanInt,
}

/// Every word that may be other than a name.
pub(crate) const RESERVED: [(&str, Kind); 20] = [
    ("let", Kind::Keyword(Keyword::Let)),
    ("print", Kind::Keyword(Keyword::Print)),
    ("scan", Kind::Keyword(Keyword::Scan)),
    ("if", Kind::Keyword(Keyword::If)),
    ("then", Kind::Keyword(Keyword::Then)),
    ("else", Kind::Keyword(Keyword::Else)),
    ("NOT", Kind::Keyword(Keyword::Not)),
    ("AND", Kind::Connective(Connective::And)),
    ("OR", Kind::Connective(Connective::Or)),
    ("while", Kind::Keyword(Keyword::While)),
    ("do", Kind::Keyword(Keyword::Do)),
    ("printnum", Kind::Keyword(Keyword::PrintNum)),
    ("scannum", Kind::Keyword(Keyword::ScanNum)),
    ("procedure", Kind::Keyword(Keyword::Procedure)),
    ("return", Kind::Keyword(Keyword::Return)),
    ("break", Kind::Keyword(Keyword::Break)),
    ("continue", Kind::Keyword(Keyword::Continue)),
    ("local", Kind::Keyword(Keyword::Local)),
    ("printint", Kind::Keyword(Keyword::PrintInt)),
    ("scanint", Kind::Keyword(Keyword::ScanInt)),
];

/// Displays one token a line: its position, its kind and its text.
pub(crate) struct Listing<'a> {
    pub(crate) tokens: &'a [Token],
    pub(crate) text: &'a str,
}

impl fmt::Display for Listing<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (mut position, mut offset) = (Position::START, 0);
        for token in self.tokens {
            let kind = match token.kind {
                Kind::Integer(_) => "integer",
                Kind::Character(_) => "character",
                Kind::String => "string",
                Kind::Name => "name",
                Kind::Keyword(_) => "keyword",
                Kind::Operator(_) | Kind::Connective(_) | Kind::Foreign => "operator",
                Kind::Mark(_) => "mark",
                Kind::Invalid | Kind::End => break,
            };
            let range = token.span.range();
            position = position.after(&self.text[offset..range.start]);
            offset = range.start;
            let text = printable(&self.text[range]);
            writeln!(f, "{:<8} {kind:<9} {text}", position.to_string())?;
        }
        Ok(())
    }
}
