//! A place in the tokens of one line, and the rules that are a single token.

use um_cli::text::{Problem, Span};

use crate::assembly::quote;
use crate::tufts::ast::Comparisons;
use crate::tufts::hint;
use crate::tufts::lex::{Kind, RESERVED, Token};
use crate::{Cause, Reg, unescape};

pub(super) type Parsed<T> = Result<T, Problem>;

pub(super) struct Parser<'t, 'a> {
    pub(super) text: &'a str,
    pub(super) comparisons: Comparisons,
    tokens: &'t [Token<'a>],
    next: usize,
    statement_start: usize,
    /// How many `m[..][..]` the statement has had.
    pub(super) memory_operands: usize,
    pub(super) warnings: Vec<Problem>,
    /// The first `<s`, `>s`, `<=s` or `>=s` of the line.
    pub(super) first_ordering: Option<Span>,
    /// The index of each token that was taken for a label.
    labels: Vec<usize>,
}

impl<'t, 'a> Parser<'t, 'a> {
    pub(super) fn new(text: &'a str, tokens: &'t [Token<'a>], comparisons: Comparisons) -> Self {
        Parser {
            text,
            comparisons,
            tokens,
            next: 0,
            statement_start: 0,
            memory_operands: 0,
            warnings: Vec::new(),
            first_ordering: None,
            labels: Vec::new(),
        }
    }

    /// Gives the span of the statement's first token.
    pub(super) fn begin_statement(&mut self) -> Span {
        (self.statement_start, self.memory_operands) = (self.next, 0);
        self.peek().span
    }

    pub(super) fn peek(&self) -> &'t Token<'a> {
        self.ahead(0)
    }

    /// The last token repeats for ever.
    pub(super) fn ahead(&self, distance: usize) -> &'t Token<'a> {
        &self.tokens[(self.next + distance).min(self.tokens.len() - 1)]
    }

    pub(super) fn advance(&mut self) -> &'t Token<'a> {
        let token = self.peek();
        self.next += 1;
        token
    }

    /// From `first` to the last token taken.
    pub(super) fn since(&self, first: Span) -> Span {
        first.to(self.tokens[self.next - 1].span)
    }

    /// The labels so far, and the words after them that may be labels, as after an error. Each
    /// comes with whether it is being defined.
    pub(super) fn labels(&self) -> impl Iterator<Item = (&'t Token<'a>, bool)> {
        let may_be_label = |&at: &usize| {
            let Token { ref kind, text, .. } = self.tokens[at];
            *kind == Kind::Word && hint::keywords().all(|keyword| keyword != text)
        };
        let unread =
            (self.next.max(self.statement_start + 1)..self.tokens.len()).filter(may_be_label);
        let all = self.labels.iter().copied().chain(unread);
        all.map(|at| (&self.tokens[at], self.tokens[at + 1].text == ":"))
    }

    pub(super) fn accept(&mut self, text: &str) -> bool {
        let found = self.peek().text == text;
        self.next += usize::from(found);
        found
    }

    pub(super) fn expect(&mut self, texts: &[&str]) -> Parsed<()> {
        match texts.iter().find(|text| !self.accept(text)) {
            Some(missing) => Err(self.unexpected(&format!("`{missing}`"))),
            None => Ok(()),
        }
    }

    pub(super) fn unexpected(&self, expected: &str) -> Problem {
        let token = self.peek();
        let found = match &token.kind {
            Kind::Invalid(problem) => return (**problem).clone(),
            Kind::End => "the end of the line".to_owned(),
            _ => quote(token.text),
        };
        let (before, after) = self.tokens.split_at(self.next);
        Problem::new(token.span, format!("expected {expected}, found {found}"))
            .advise(hint::unexpected(&before[self.statement_start..], after))
    }

    pub(super) fn register(&mut self) -> Parsed<Reg> {
        let Kind::Register(register) = self.peek().kind else {
            return Err(self.unexpected("a register from r0 to r7"));
        };
        self.advance();
        Ok(register)
    }

    pub(super) fn string(&mut self) -> Parsed<Vec<u8>> {
        let Kind::String(bytes) = &self.peek().kind else {
            return Err(self.unexpected("a string in double quotes"));
        };
        let Token { text, span, .. } = *self.advance();
        if unescape(&text[1..text.len() - 1]).is_err() {
            let warning = Problem::new(span, "a backslash here starts no escape, so it is kept");
            self.warnings.push(warning.hint(r"to say that you mean a backslash, write `\\`"));
        }
        Ok(bytes.clone())
    }

    pub(super) fn word(&mut self, expected: &str) -> Parsed<&'a str> {
        match self.peek().kind {
            Kind::Word => Ok(self.advance().text),
            _ => Err(self.unexpected(expected)),
        }
    }

    /// A word that is not reserved.
    pub(super) fn name(&mut self, expected: &str) -> Parsed<&'a str> {
        let token = self.peek();
        if !RESERVED.contains(&token.text) {
            return self.word(expected).inspect(|_| self.labels.push(self.next - 1));
        }
        Err(match self.ahead(1).text {
            ":" => Problem::new(token.span, Cause::Reserved(quote(token.text)).to_string())
                .hint("this word is reserved"),
            _ => self.unexpected(expected),
        })
    }
}
