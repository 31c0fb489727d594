//! Guesses what was meant where the parser stops.

use super::ast::{Expr, ExprKind};
use super::habits;
use super::token::{Keyword, Kind, Token};
use crate::diagnostic::{Problem, abridge};
use crate::format::Format;
use crate::source::Span;
use crate::suggestion::{Mistake, Suggestion};

/// How many tokens before an error may be its cause.
const LOOK_BACK: usize = 64;
/// How many statements a hint shows.
const MOST_SHOWN: usize = 8;

pub(super) struct Site<'a> {
    pub(super) text: &'a str,
    /// Up to and with the one that is unexpected.
    pub(super) tokens: &'a [Token],
    /// The operand that follows it, if any, and the whole expression that does.
    pub(super) operand: Option<Span>,
    pub(super) expr: Option<Span>,
}

impl Site<'_> {
    pub(super) fn guess(&self, problem: Problem) -> Mistake {
        let found = self.found();
        match self.spelling(found) {
            "[" if found.starts_line => {
                problem.hint("an index must start on the line of its array").into()
            }
            "!" | "~" => Mistake::from(problem).or_try(self.inversion()),
            _ if found.kind == Kind::Foreign => Mistake::from(problem).or_try(self.assignment()),
            _ => self.mistaken_word(problem),
        }
    }

    fn inversion(&self) -> Option<Suggestion> {
        let (found, operand) = (self.found(), self.operand?);
        let (span, text) = match self.spelling(found) {
            "~" => (found.span.to(operand), format!("({} ^ 0xffffffff)", self.quote(operand))),
            _ if self.expr == Some(operand) => {
                (found.span, habits::set_apart(self.text, found.span, "NOT"))
            }
            _ => (found.span.to(operand), format!("(NOT {})", self.quote(operand))),
        };
        let hint = format!("write `{}`", abridge(&text));
        Some(Suggestion::replace(span, text, hint))
    }

    /// For `:=`, `+=`, `++` and their like, where they make a statement.
    fn assignment(&self) -> Option<Suggestion> {
        let (found, mut first) = (self.found(), self.target()?);
        let target =
            self.quote(self.tokens[first].span.to(self.before(self.tokens.len() - 1)?.span));
        match self.before(first).map(|token| token.kind) {
            Some(Kind::Keyword(Keyword::Let)) => first -= 1,
            Some(Kind::Mark(b'(' | b'[' | b',') | Kind::Operator(_) | Kind::Connective(_)) => {
                return None;
            }
            Some(Kind::Keyword(_)) if !self.tokens[first].starts_line => return None,
            _ => {}
        }
        let (value, last) = match self.spelling(found) {
            ":=" => (self.quote(self.expr?), self.expr?),
            sign @ ("++" | "--") => {
                let gap = |next: Span| &self.text[found.span.range().end..next.range().start];
                if self.operand.is_some_and(|next| !gap(next).contains(char::is_whitespace)) {
                    return None;
                }
                (format!("{target} {} 1", &sign[1..]), found.span)
            }
            compound => {
                let (operator, right) = (compound.strip_suffix('=')?, self.quote(self.expr?));
                let right = if self.operand == self.expr { right } else { format!("({right})") };
                (format!("{target} {operator} {right}"), self.expr?)
            }
        };
        let text = format!("let {target} = {value}");
        let hint = format!("assign with `let`: write `{}`", abridge(&text));
        Some(Suggestion::replace(self.tokens[first].span.to(last), text, hint))
    }

    /// Where the variable or element before the unexpected token starts. It must make no call, as
    /// the suggestion evaluates it twice.
    fn target(&self) -> Option<usize> {
        let mut depth = 0;
        for (at, token) in self.tokens.iter().enumerate().rev().skip(1).take(LOOK_BACK) {
            match token.kind {
                Kind::Mark(b']') => depth += 1,
                Kind::Mark(b'[') if depth > 0 => depth -= 1,
                Kind::Name if depth == 0 => return Some(at),
                Kind::Name if self.tokens[at + 1].kind == Kind::Mark(b'(') => return None,
                _ if depth == 0 => return None,
                _ => {}
            }
        }
        None
    }

    /// A mistyped keyword reads as a name, so the cause may lie earlier in the line.
    fn mistaken_word(&self, problem: Problem) -> Mistake {
        let near = &self.tokens[self.tokens.len().saturating_sub(LOOK_BACK)..];
        let line = &near[near.iter().rposition(|token| token.starts_line).unwrap_or(0)..];
        let names = line.iter().filter(|token| token.kind == Kind::Name);
        let words = names.map(|&token| (self.spelling(token), token.span));
        let foreign = |(word, span)| {
            habits::wrong_case(word, span).or_else(|| habits::foreign_word(word, span, false))
        };
        let misspelt = |(word, span)| habits::misspelling(word, span, habits::keywords());

        let mut suggestions =
            Vec::from_iter(words.clone().filter_map(foreign).reduce(Suggestion::and));
        suggestions.extend(words.clone().rev().filter_map(foreign));
        suggestions.extend(words.clone().rev().filter_map(misspelt));
        let first = Some(line[0]).filter(|token| token.kind == Kind::Name);
        let explanation = first.and_then(|token| habits::explanation(self.spelling(token)));
        Mistake { problem: problem.maybe_hint(explanation), suggestions }
    }

    fn found(&self) -> Token {
        self.tokens[self.tokens.len() - 1]
    }

    fn before(&self, at: usize) -> Option<Token> {
        Some(self.tokens[at.checked_sub(1)?])
    }

    fn spelling(&self, token: Token) -> &str {
        &self.text[token.span.range()]
    }

    fn quote(&self, span: Span) -> String {
        self.text[span.range()].to_owned()
    }
}

/// For a `statement` such as `print "a", 5`, which has several values.
pub(super) fn separate_prints(
    text: &str,
    statement: Span,
    format: Format,
    values: &[Expr],
) -> Suggestion {
    let print = |value: &Expr| {
        let format = match value.ungrouped().kind {
            ExprKind::String(_) | ExprKind::Character(_) => Format::Byte,
            ExprKind::Negate(_) => Format::Signed,
            _ if format == Format::Byte => Format::Unsigned,
            _ => format,
        };
        format!("print{format} {}", &text[value.span.range()])
    };
    let prints: Vec<String> = values.iter().map(print).collect();
    let shown = prints.iter().take(MOST_SHOWN).map(|each| abridge(each));
    let shown = Vec::from_iter(shown.chain((prints.len() > MOST_SHOWN).then(|| "...".into())));
    let hint = format!("print one value at a time: write `{}`", shown.join("; "));
    Suggestion::replace(statement, prints.join("; "), hint)
}
