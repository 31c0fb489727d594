//! Going on after a syntax error, to find the other errors and the names of unfinished text.
//!
//! A broken statement is skipped up to the next line that plainly starts another. Its names and
//! blocks stay in the tree as statements of their own, so a broken `let` still binds its variable.

use std::cell::{Cell, RefCell};

use super::Parser;
use crate::diagnostic::{Advice, Problem};
use crate::limits::{MAX_DIAGNOSTICS, MAX_NESTING};
use crate::source::{Position, Span};
use crate::suggestion::Mistake;
use crate::syntax::ast::{Block, Expr, ExprKind, Name, Procedure, Statement, StatementKind};
use crate::syntax::token::{Keyword, Kind, Lexed, Token};

const TAB_COLUMNS: usize = 8;

/// What all copies of a parser share.
#[derive(Default)]
pub(super) struct Recovery {
    mistakes: RefCell<Vec<Mistake>>,
    /// The errors for blocks that are never closed, which may share a line with another.
    unclosed: RefCell<Vec<Mistake>>,
    /// For each token, how many of the braces that are open there no later `}` closes. It is
    /// empty if every brace is closed.
    never_closed: Vec<usize>,
    /// How many of those blocks have been ended so far.
    ended: Cell<usize>,
    /// Where the nesting passed its limit. Nothing after that is read.
    too_deep: Cell<Option<Span>>,
}

impl Recovery {
    pub(super) fn new(Lexed { tokens, .. }: &Lexed) -> Recovery {
        let depth_before = |depth: &mut usize, token: &Token| {
            let after = match token.kind {
                Kind::Mark(b'{') => *depth + 1,
                Kind::Mark(b'}') => depth.saturating_sub(1),
                _ => *depth,
            };
            Some(std::mem::replace(depth, after))
        };
        let depths = tokens.iter().scan(0, depth_before);
        let is_balanced = depths.clone().last() == Some(0);
        let mut never_closed = if is_balanced { Vec::new() } else { depths.collect() };
        for at in (1..never_closed.len()).rev() {
            never_closed[at - 1] = never_closed[at - 1].min(never_closed[at]);
        }
        Recovery { never_closed, ..Recovery::default() }
    }

    pub(super) fn has_failed(&self) -> bool {
        !self.mistakes.borrow().is_empty() || self.ended.get() > 0
    }

    pub(super) fn is_full(&self) -> bool {
        self.mistakes.borrow().len() >= MAX_DIAGNOSTICS
    }

    fn report(&self, mistake: Mistake) {
        if !self.is_full() {
            self.mistakes.borrow_mut().push(mistake);
        }
    }

    /// One error for each line, and the lexer's rather than the parser's.
    pub(super) fn into_mistakes(self, text: &str, lexed: Lexed) -> Vec<Mistake> {
        let Lexed { tokens, problems, certain_until } = lexed;
        let is_on_invalid_token = |mistake: &Mistake| {
            let found = tokens.binary_search_by_key(&mistake.problem.span, |token| token.span);
            found.is_ok_and(|at| tokens[at].kind == Kind::Invalid)
        };
        let line_start = |mistake: &Mistake| text[..mistake.start()].rfind('\n');
        let parsed = self.mistakes.into_inner().into_iter();
        let parsed =
            parsed.filter(|each| each.start() < certain_until && !is_on_invalid_token(each));
        let lexed = problems.into_iter().take(MAX_DIAGNOSTICS).map(Mistake::from);
        let mut all: Vec<Mistake> = lexed.chain(parsed).collect();
        all.sort_by_cached_key(line_start);
        all.dedup_by_key(|mistake| line_start(mistake));
        if certain_until == usize::MAX && self.too_deep.get().is_none() {
            all.extend(self.unclosed.into_inner());
        }
        all.sort_by_key(Mistake::start);
        all.truncate(MAX_DIAGNOSTICS);
        all
    }
}

impl<'a> Parser<'a, '_> {
    pub(super) fn too_deep(&self) -> Mistake {
        self.recovery.too_deep.set(Some(self.last_span()));
        let message = format!("the program nests more than {MAX_NESTING} levels deep");
        Problem::new(self.last_span(), message)
            .hint("move the inner part into a variable or a procedure")
            .into()
    }

    /// After an error, a `}` too many is most likely its consequence.
    pub(super) fn skip_stray_brace(&mut self) -> bool {
        self.recovery.has_failed() && self.eat(Kind::Mark(b'}'))
    }

    /// Reports an error in the statement from token `start`, and skips the rest of it.
    pub(super) fn salvage(&mut self, start: usize, mistake: Mistake) -> Block<'a> {
        let (failed_at, mut parts, mut brackets) = (self.at, Block::new(), 0_usize);
        if !self.report_and_rewind(start, mistake) {
            return parts;
        }
        loop {
            let Token { kind, span, starts_line } = self.peek();
            let begins_statement = match kind {
                Kind::Keyword(Keyword::Then | Keyword::Else | Keyword::Do | Keyword::Not) => false,
                Kind::Keyword(_) => true,
                _ => kind == Kind::Name && brackets == 0,
            };
            let is_past_error = self.at >= failed_at.max(start + 1);
            match kind {
                Kind::End => return parts,
                Kind::Mark(b'}') if self.at > start || self.depth > 0 => return parts,
                _ if is_past_error && starts_line && begins_statement => return parts,
                Kind::Mark(b'{') => {
                    match self.block(start) {
                        Ok(block) => parts.extend(block),
                        Err(mistake) => _ = self.report_and_rewind(self.at, mistake),
                    }
                    brackets = 0;
                    continue;
                }
                Kind::Mark(b'(' | b'[') => brackets += 1,
                Kind::Mark(b')' | b']') => brackets = brackets.saturating_sub(1),
                Kind::Name => parts.push(Statement { kind: self.lone_name(), span }),
                _ => {}
            }
            self.at += 1;
        }
    }

    /// The same for a procedure's header. Without a name, the procedure is left out.
    pub(super) fn salvage_procedure(
        &mut self,
        start: usize,
        mistake: Mistake,
    ) -> Option<Procedure<'a>> {
        let failed_at = self.at;
        self.report_and_rewind(start + 1, mistake).then_some(())?;
        let mut names = Vec::new();
        while !matches!(self.peek().kind, Kind::End | Kind::Mark(b'{' | b'}'))
            && (self.at < failed_at || !self.peek().starts_line)
        {
            let Token { kind, span, .. } = self.peek();
            names.extend(
                (kind == Kind::Name).then(|| Name { text: &self.text[span.range()], span }),
            );
            self.at += 1;
        }
        let body = self.block(start).unwrap_or_default();
        let (&name, parameters) = names.split_first()?;
        Some(Procedure { name, parameters: parameters.to_vec(), body, end: self.last_span() })
    }

    /// Tells whether parsing can go on.
    fn report_and_rewind(&mut self, start: usize, mistake: Mistake) -> bool {
        let is_fatal = self.recovery.too_deep.get() == Some(mistake.problem.span);
        self.recovery.report(mistake);
        self.at = if is_fatal { self.tokens.len() - 1 } else { start };
        !is_fatal
    }

    /// A statement that uses the name at hand as its neighbours suggest.
    fn lone_name(&self) -> StatementKind<'a> {
        use Keyword::{Let, Local, Scan, ScanInt, ScanNum};
        let (span, next) = (self.peek().span, self.tokens[self.at + 1].kind);
        let name = Name { text: &self.text[span.range()], span };
        let kind = match (self.tokens[..self.at].last().map(|token| token.kind), next) {
            (_, Kind::Mark(b'(')) => ExprKind::Call(name, Vec::new()),
            (_, Kind::Mark(b'[')) => ExprKind::Variable(name),
            (Some(Kind::Keyword(Local)), _) => return StatementKind::Local(name, None),
            (Some(Kind::Keyword(Let | Scan | ScanNum | ScanInt)), _) => {
                return StatementKind::Let(name, None);
            }
            _ => ExprKind::Variable(name),
        };
        StatementKind::Expr(Expr { kind, span })
    }

    /// Whether the block that starts at token `opening` ends here with no `}`, which is reported.
    ///
    /// A missing `}` makes each later one close the wrong block. So where the file has too few,
    /// the block that is blamed is the one whose indentation ends without one.
    pub(super) fn ends_unclosed(&self, header: usize, opening: usize) -> bool {
        let (Token { kind, starts_line, .. }, recovery) = (self.peek(), self.recovery);
        let lacks_brace = recovery.never_closed.get(self.at) > Some(&recovery.ended.get());
        let is_outdented = || {
            let (outer, here) = (self.indentation(header), self.indentation(self.at));
            let first = opening + 1;
            let is_indented = !self.tokens[first].starts_line || self.indentation(first) > outer;
            here < outer || (is_indented && here == outer && kind != Kind::Mark(b'}'))
        };
        let is_plain = lacks_brace && starts_line && is_outdented();
        let is_at_procedure = lacks_brace && kind == Kind::Keyword(Keyword::Procedure);
        if !(is_plain || is_at_procedure || kind == Kind::End) {
            return false;
        }
        recovery.ended.set(recovery.ended.get() + 1);
        if recovery.ended.get() <= MAX_DIAGNOSTICS {
            recovery.unclosed.borrow_mut().push(self.unclosed(header, opening).into());
        }
        true
    }

    fn unclosed(&self, header: usize, opening: usize) -> Problem {
        let (brace, last) = (self.tokens[opening].span, self.last_span().range().end);
        let line = Position::START.after(&self.text[..last]).line;
        let hint = format!("end it with `}}`, probably after line {line}");
        let gap = &self.text[last..self.peek().span.range().start.max(last)];
        let rest = if self.peek().kind == Kind::End { &self.text[last..] } else { gap };
        let line_end = rest.find('\n').unwrap_or(rest.len());
        let advice = if self.text[brace.range().start..last].contains('\n') {
            // A line comment stays on its line, but a block comment may go on.
            let end = if rest[..line_end].contains("/*") { last } else { last + line_end };
            Advice::replace(Span::new(end..end), format!("\n{}}}", self.margin(header)), hint)
        } else {
            Advice::replace(self.last_span().after(), " }", hint)
        };
        Problem::new(brace, "this block is never closed").advise(advice)
    }

    /// The white space that starts the line of a token.
    fn margin(&self, token: usize) -> &'a str {
        let before = &self.text[..self.tokens[token].span.range().start];
        let line = &before[before.rfind('\n').map_or(0, |at| at + 1)..];
        &line[..line.len() - line.trim_start().len()]
    }

    fn indentation(&self, token: usize) -> usize {
        self.margin(token).chars().fold(0, |column: usize, character| match character {
            '\t' => (column + 1).next_multiple_of(TAB_COLUMNS),
            _ => column + 1,
        })
    }
}
