//! Splits text into tokens, dropping white space and comments.

use super::habits;
use super::token::{Kind, Lexed, RESERVED, Token};
use crate::diagnostic::{Advice, Problem, abridge};
use crate::limits::MAX_DIAGNOSTICS;
use crate::operator::{Arithmetic, Comparison, Operator};
use crate::source::{Position, Span};

/// The tokens of `text`. After an error it goes on.
pub(super) fn lex(text: &str) -> Lexed {
    let mut lexer = Lexer::run(text, None);
    // One missing quote turns every later string inside out, so the fault may lie far above.
    let spans_lines =
        |token: &&Token| token.kind == Kind::String && text[token.span.range()].contains('\n');
    let suspect = lexer.tokens.iter().find(spans_lines).map(|token| token.span.range().start);
    let Some(opening) = lexer.unclosed_string else { return lexer.finish() };
    let mut problem = Problem::new(Span::new(opening..opening + 1), "this string is never closed")
        .hint("end it with a straight quote, `\"`");
    if let Some(suspect) = suspect {
        let line = Position::START.after(&text[..suspect]).line;
        problem = problem.hint(format!(
            "or close the string on line {line}, which runs past the end of that line"
        ));
        lexer = Lexer::run(text, Some(suspect));
    }
    let mut lexed = lexer.finish();
    lexed.certain_until = suspect.unwrap_or(opening);
    lexed.problems.retain(|earlier| earlier.span.range().start < lexed.certain_until);
    lexed.problems.push(problem);
    lexed
}

/// The value of a [`Kind::String`] token, given its text with the quotes.
pub(super) fn string_value(literal: &str) -> String {
    let mut characters = literal[1..literal.len() - 1].chars();
    std::iter::from_fn(|| match characters.next()? {
        '\\' => characters.next().and_then(unescape),
        plain => Some(plain),
    })
    .collect()
}

fn unescape(letter: char) -> Option<char> {
    match letter {
        'n' => Some('\n'),
        'r' => Some('\r'),
        't' => Some('\t'),
        '0' => Some('\0'),
        '\\' | '"' | '\'' => Some(letter),
        _ => None,
    }
}

fn unknown_escape(span: Span) -> Problem {
    Problem::new(span, "unknown escape").hint(r#"the escapes are \n, \r, \t, \0, \', \" and \\"#)
}

pub(super) fn too_large(span: Span) -> Problem {
    Problem::new(span, "this number does not fit in 32 bits")
        .hint(format!("the largest value is {}", u32::MAX))
}

struct Lexer<'a> {
    text: &'a str,
    at: usize,
    tokens: Vec<Token>,
    problems: Vec<Problem>,
    /// The start of a string that is to end with its line.
    cut_string: Option<usize>,
    unclosed_string: Option<usize>,
    unclosed_comment: Option<usize>,
}

impl<'a> Lexer<'a> {
    fn run(text: &'a str, cut_string: Option<usize>) -> Lexer<'a> {
        let (at, tokens, problems, unclosed_string, unclosed_comment) = Default::default();
        let mut lexer =
            Lexer { text, at, tokens, problems, cut_string, unclosed_string, unclosed_comment };
        while lexer.token() {}
        lexer
    }

    fn finish(self) -> Lexed {
        let Lexer { tokens, mut problems, unclosed_comment, .. } = self;
        problems.extend(unclosed_comment.map(|start| {
            Problem::new(Span::new(start..start + 2), "this comment is never closed")
                .hint("end it with `*/`")
        }));
        Lexed { tokens, problems, certain_until: unclosed_comment.unwrap_or(usize::MAX) }
    }

    /// Takes one token, and tells whether another follows.
    fn token(&mut self) -> bool {
        let gap_start = self.at;
        self.skip_gap();
        let start = self.at;
        let Some(first) = self.rest().chars().next() else {
            // A complaint about the end of the file belongs just after the last token.
            let span = Span::new(gap_start..gap_start);
            self.tokens.push(Token { kind: Kind::End, span, starts_line: false });
            return false;
        };
        let kind = match first {
            '0'..='9' => self.integer(),
            'a'..='z' | 'A'..='Z' | '_' => Ok(self.word()),
            '"' => self.string(),
            '\'' => self.character(),
            '/' if self.unclosed_comment == Some(start) => {
                self.at = self.text.len();
                Ok(Kind::Invalid)
            }
            _ => self.symbol(first),
        };
        let kind = kind.unwrap_or_else(|problem| {
            self.at = self.at.max(problem.span.range().end);
            // The rest of such a line is often prose, whose quotes and braces would mislead.
            if matches!(first, '#' | '“' | '„' | '`') {
                self.take_while(|c| c != '\n' && (first == '#' || !"”“`".contains(c)));
            }
            self.report(problem);
            Kind::Invalid
        });
        let starts_line = self.text[gap_start..start].contains('\n');
        self.tokens.push(Token { kind, span: Span::new(start..self.at), starts_line });
        true
    }

    /// Keeps the first problem of each line.
    fn report(&mut self, problem: Problem) {
        let is_on_new_line =
            |last: &Problem| self.text[last.span.to(problem.span).range()].contains('\n');
        if self.problems.len() < MAX_DIAGNOSTICS && self.problems.last().is_none_or(is_on_new_line)
        {
            self.problems.push(problem);
        }
    }

    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn span_ahead(&self, length: usize) -> Span {
        Span::new(self.at..self.at + length)
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let rest = self.rest();
        let taken = &rest[..rest.find(|c| !wanted(c)).unwrap_or(rest.len())];
        self.at += taken.len();
        taken
    }

    fn skip_gap(&mut self) {
        loop {
            // Joining files leaves byte-order marks in the middle.
            self.take_while(|c| c.is_whitespace() || c == '\u{feff}');
            if self.rest().starts_with("//") {
                self.take_while(|c| c != '\n');
            } else if let Some(inside) = self.rest().strip_prefix("/*") {
                let Some(length) = inside.find("*/") else {
                    self.unclosed_comment = Some(self.at);
                    return;
                };
                self.at += "/*".len() + length + "*/".len();
            } else {
                return;
            }
        }
    }

    fn integer(&mut self) -> Result<Kind, Problem> {
        let start = self.at;
        let value = self.take_while(|c| c.is_ascii_digit()).parse();
        value.map(Kind::Integer).map_err(|_| too_large(Span::new(start..self.at)))
    }

    fn word(&mut self) -> Kind {
        let word = self.take_while(|c| c.is_ascii_alphanumeric() || c == '_');
        RESERVED
            .iter()
            .find(|(spelling, _)| *spelling == word)
            .map_or(Kind::Name, |&(_, kind)| kind)
    }

    fn character(&mut self) -> Result<Kind, Problem> {
        let (value, length) = match *self.rest().as_bytes() {
            [_, b'\\', letter, b'\'', ..] if letter.is_ascii() => {
                let value = unescape(letter.into());
                (value.ok_or_else(|| unknown_escape(self.span_ahead(4)))? as u8, 4)
            }
            [_, plain, b'\'', ..] if !b"\\'\n".contains(&plain) => (plain, 3),
            _ => return Err(self.bad_character()),
        };
        self.at += length;
        Ok(Kind::Character(value))
    }

    fn bad_character(&self) -> Problem {
        let rest = &self.rest()[1..];
        let (inside, after) = rest.split_at(rest.find(['\'', '\n']).unwrap_or(rest.len()));
        let Some(after) = after.strip_prefix('\'') else {
            return Problem::new(self.span_ahead(1), "this quote is never closed");
        };
        let is_printed =
            self.tokens.last().is_some_and(|last| &self.text[last.span.range()] == "print");
        let span = self.span_ahead(inside.len() + 2);
        let advice = match inside {
            "" if after.starts_with('\'') => {
                Some(Advice::quoting(self.span_ahead(3), r"'\''", "for a quote, write"))
            }
            "\\" => Some(Advice::quoting(span, r"'\\'", "for a backslash, write")),
            // Where one byte was meant, an array is no substitute.
            _ if inside.chars().count() == 1 && !is_printed => None,
            _ if inside.contains('"') || inside.ends_with('\\') => None,
            _ => {
                let hint = format!("strings take double quotes: write `\"{}\"`", abridge(inside));
                Some(Advice::replace(span, format!("\"{inside}\""), hint))
            }
        };
        Problem::new(span, "single quotes hold one ASCII character").advise(advice)
    }

    fn string(&mut self) -> Result<Kind, Problem> {
        let (opening, mut outcome) = (self.at, Ok(Kind::String));
        self.at += 1;
        while self.cut_string != Some(opening) {
            self.take_while(|c| c != '"' && c != '\\');
            let mut ahead = self.rest().chars();
            match (ahead.next(), ahead.next()) {
                (Some('"'), _) => {
                    self.at += 1;
                    return outcome;
                }
                (_, Some(letter)) => {
                    let escape = self.span_ahead(1 + letter.len_utf8());
                    if unescape(letter).is_none() {
                        outcome = outcome.and(Err(unknown_escape(escape)));
                    }
                    self.at = escape.range().end;
                }
                (_, None) => break,
            }
        }
        self.unclosed_string.get_or_insert(opening);
        self.at = opening;
        self.take_while(|c| c != '\n');
        Ok(Kind::Invalid)
    }

    fn symbol(&mut self, first: char) -> Result<Kind, Problem> {
        if let Some((span, advice)) = habits::foreign_operator(self.text, self.at) {
            let message = format!("`{}` is not part of S-UM", &self.text[span.range()]);
            return Err(Problem::new(span, message).advise(advice));
        }
        if let Some(symbol) = habits::missing_operator(self.rest()) {
            self.at += symbol.len();
            return Ok(Kind::Foreign);
        }
        let arithmetic = |operator| Kind::Operator(Operator::Arithmetic(operator));
        let comparison = |operator| Kind::Operator(Operator::Comparison(operator));
        let (kind, length) = match self.rest().as_bytes() {
            [b'<', b'=', ..] => (comparison(Comparison::LessOrEqual), 2),
            [b'>', b'=', ..] => (comparison(Comparison::GreaterOrEqual), 2),
            [b'!', b'=', ..] => (comparison(Comparison::NotEqual), 2),
            [b'<', b'<', ..] => (arithmetic(Arithmetic::ShiftLeft), 2),
            [b'>', b'>', ..] => (arithmetic(Arithmetic::ShiftRight), 2),
            [b'<', ..] => (comparison(Comparison::Less), 1),
            [b'=', ..] => (comparison(Comparison::Equal), 1),
            [b'>', ..] => (comparison(Comparison::Greater), 1),
            [b'+', ..] => (arithmetic(Arithmetic::Add), 1),
            [b'-', ..] => (arithmetic(Arithmetic::Subtract), 1),
            [b'*', ..] => (arithmetic(Arithmetic::Multiply), 1),
            [b'/', ..] => (arithmetic(Arithmetic::Divide), 1),
            [b'%', ..] => (arithmetic(Arithmetic::Remainder), 1),
            [b'&', ..] => (arithmetic(Arithmetic::BitAnd), 1),
            [b'|', ..] => (arithmetic(Arithmetic::BitOr), 1),
            [b'^', ..] => (arithmetic(Arithmetic::BitXor), 1),
            &[mark, ..] if b"()[]{},;".contains(&mark) => (Kind::Mark(mark), 1),
            _ => {
                let message = format!("unexpected character `{}`", first.escape_debug());
                let span = self.span_ahead(first.len_utf8());
                let advice = habits::stray_character(self.rest(), span);
                return Err(Problem::new(span, message).advise(advice));
            }
        };
        self.at += length;
        Ok(kind)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::syntax::token::Listing;

    fn kinds(text: &str) -> Vec<Kind> {
        lex(text).tokens.iter().map(|token| token.kind).collect()
    }

    #[test]
    fn the_listing_gives_position_kind_and_text() {
        let text = "let x1 /* a\nb */ <= 007 // c\n\"é\\n\";";
        assert_eq!(
            Listing { tokens: &lex(text).tokens, text }.to_string(),
            "1:1      keyword   let\n\
             1:5      name      x1\n\
             2:6      operator  <=\n\
             2:9      integer   007\n\
             3:1      string    \"é\\n\"\n\
             3:6      mark      ;\n"
        );
    }

    #[test]
    fn integers_reach_the_largest_platter_and_no_further() {
        assert_eq!(kinds("4294967295"), [Kind::Integer(u32::MAX), Kind::End]);
        assert_eq!(lex(" 4294967296").problems[0].span, Span::new(1..11));
    }

    #[test]
    fn escapes_are_decoded() {
        assert_eq!(string_value(r#""\n\r\t\\n\"""#), "\n\r\t\\n\"");
    }

    #[test]
    fn a_character_is_one_byte_or_one_escape() {
        let values = [b'a', b'"', b'\'', b'\\', b'\n', 0].map(Kind::Character);
        assert_eq!(kinds(r#"'a' '"' '\'' '\\' '\n' '\0'"#)[..6], values);
        for text in ["''", "'ab'", "'é'", "'a", "'\\'", "'\\q'", "'\n'", "'"] {
            assert!(!lex(text).problems.is_empty(), "{text}");
        }
    }
}
