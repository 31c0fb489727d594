//! Warns where a legal program probably does not mean what its reader would think.

use std::fmt::Display;

use super::ast::{Block, Chain, Expr, ExprKind, Item, Name, Program, Statement};
use super::hint;
use crate::diagnostic::{Problem, abridge};
use crate::limits::MAX_DIAGNOSTICS;
use crate::operator::{Arithmetic, Comparison, Connective, Operator};
use crate::source::{Source, Span};

pub(crate) fn lint(source: &Source, program: &Program) -> Vec<Problem> {
    let doubts_strings = source.encoding_is_guessed();
    let mut linter = Linter { text: source.text(), doubts_strings, warnings: Vec::new() };
    for item in &program.items {
        match item {
            Item::Procedure(procedure) => linter.block(&procedure.body),
            Item::Statement(statement) => linter.statement(statement),
        }
    }
    for pair in program.items.windows(2) {
        if let [Item::Statement(first), Item::Statement(second)] = pair {
            linter.stranded_value(first, second);
        }
    }
    linter.warnings.sort_by_key(|warning| warning.span.range().start);
    linter.warnings
}

/// Whether most languages bind `operator` tighter than others of its S-UM level.
fn usually_tighter(operator: Operator) -> bool {
    !matches!(
        operator,
        Operator::Arithmetic(Arithmetic::Add | Arithmetic::Subtract)
            | Operator::Comparison(Comparison::Equal | Comparison::NotEqual)
    )
}

struct Linter<'a> {
    text: &'a str,
    /// Set until the first string whose meaning rests on a guessed encoding.
    doubts_strings: bool,
    warnings: Vec<Problem>,
}

impl Linter<'_> {
    fn warn(&mut self, warning: Problem) {
        if self.warnings.len() < MAX_DIAGNOSTICS {
            self.warnings.push(warning);
        }
    }

    fn block(&mut self, block: &Block) {
        block.iter().for_each(|statement| self.statement(statement));
        block.windows(2).for_each(|pair| self.stranded_value(&pair[0], &pair[1]));
    }

    fn statement(&mut self, statement: &Statement) {
        match statement {
            Statement::Let(name, value) => {
                self.keyword_as_name(*name);
                value.iter().for_each(|value| self.expr(value));
            }
            Statement::Scan(name) | Statement::ScanNum(name) => self.keyword_as_name(*name),
            Statement::Amend(element, value) => {
                [&element.array, &element.index, value].into_iter().for_each(|e| self.expr(e));
            }
            Statement::Print(value) | Statement::PrintNum(value) => self.expr(value),
            Statement::Return(_, value) => value.iter().for_each(|value| self.expr(value)),
            Statement::If { arms, otherwise } => {
                for (condition, block) in arms {
                    self.expr(condition);
                    self.block(block);
                }
                self.block(otherwise);
            }
            Statement::While(condition, body) => {
                self.expr(condition);
                self.block(body);
            }
            Statement::Expr(value) => {
                self.assignment_without_let(value);
                self.expr(value);
            }
        }
    }

    fn expr(&mut self, expr: &Expr) {
        match &expr.kind {
            ExprKind::Integer(_) | ExprKind::Variable(_) => {}
            ExprKind::String(text) => self.guessed_encoding(text, expr.span),
            ExprKind::Group(inner) => self.expr(inner),
            ExprKind::Not(operand) => {
                self.reach_of_not(operand, expr.span);
                self.expr(operand);
            }
            ExprKind::Operations(chain) => self.chain(chain, usually_tighter),
            ExprKind::Logic(chain) => self.chain(chain, |operator| operator == Connective::And),
            ExprKind::Call(_, arguments) => arguments.iter().for_each(|value| self.expr(value)),
            ExprKind::Index(element) => {
                self.expr(&element.array);
                self.expr(&element.index);
            }
        }
    }

    fn chain<Op: Copy + Display>(&mut self, chain: &Chain<Op, Expr>, tighter: fn(Op) -> bool) {
        let links = &chain.links;
        let surprise =
            links.windows(2).position(|two| !tighter(two[0].operator) && tighter(two[1].operator));
        if let Some(at) = surprise {
            let (loose, tight) = (&links[at], &links[at + 1]);
            let run = links[at + 1..].iter().take_while(|link| tighter(link.operator));
            let (first, middle) = (chain.first.span, loose.operand.span);
            let last = run.last().unwrap_or(tight).operand.span;
            let (early, late) = (loose.operator, tight.operator);
            let message = format!("`{early}` applies before `{late}` here, from left to right");
            let before = at.checked_sub(1).map_or(first, |previous| links[previous].operand.span);
            let [left, both_left, both_right, right] =
                [first.to(before), first.to(middle), middle.to(last), tight.operand.span.to(last)]
                    .map(|span| self.quote(span));
            let kept = format!("({both_left}) {late} {right}");
            let usual = format!("{left} {early} ({both_right})");
            self.warn_of_precedence(Problem::new(tight.span, message), &kept, &usual);
        }
        chain.operands().for_each(|operand| self.expr(operand));
    }

    fn reach_of_not(&mut self, operand: &Expr, whole: Span) {
        let ExprKind::Logic(Chain { first, links }) = &operand.kind else { return };
        let Some(link) = links.first() else { return };
        let message = format!("`NOT` takes all to its right, this `{}` included", link.operator);
        let kept = format!("NOT ({})", self.quote(operand.span));
        let usual =
            format!("({}) {}", self.quote(whole.to(first.span)), self.quote(link.span.to(whole)));
        self.warn_of_precedence(Problem::new(link.span, message), &kept, &usual);
    }

    fn warn_of_precedence(&mut self, warning: Problem, kept: &str, usual: &str) {
        self.warn(
            warning
                .hint(format!("to keep this meaning, write `{kept}`"))
                .hint(format!("for the usual precedence, write `{usual}`")),
        );
    }

    fn assignment_without_let(&mut self, expr: &Expr) {
        if let ExprKind::Operations(Chain { first, links }) = &expr.kind
            && let ExprKind::Variable(_) | ExprKind::Index(_) = first.kind
            && let Some(link) = links.first()
            && link.operator == Operator::Comparison(Comparison::Equal)
        {
            let warning = Problem::new(link.span, "this compares, and the result is not used");
            self.warn(warning.hint(format!("to assign, write `let {}`", self.quote(expr.span))));
        }
    }

    fn stranded_value(&mut self, first: &Statement, second: &Statement) {
        let keyword = match first {
            Statement::Let(_, None) => "let",
            Statement::Return(_, None) => "return",
            _ => return,
        };
        if let Statement::Expr(value) = second
            && !matches!(value.kind, ExprKind::Call(..))
        {
            let hint = format!("to give it to the `{keyword}` before it, start it on that line");
            self.warn(Problem::new(value.span, "this value is not used").hint(hint));
        }
    }

    fn keyword_as_name(&mut self, name: Name) {
        if hint::keywords().any(|keyword| keyword == name.text) {
            let message = format!("`{name}` names a variable, so it is no keyword from here on");
            self.warn(Problem::new(name.span, message).hint("rename the variable"));
        }
    }

    fn guessed_encoding(&mut self, text: &str, span: Span) {
        if self.doubts_strings && !text.is_ascii() {
            self.doubts_strings = false;
            let warning =
                Problem::new(span, "the file is not UTF-8, so it is read as Windows-1252");
            self.warn(warning.hint("if this string looks wrong, save the file as UTF-8"));
        }
    }

    fn quote(&self, span: Span) -> String {
        abridge(&self.text[span.range()])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::syntax::{lex::lex, parse::parse};

    /// The code that the hints suggest.
    fn suggestions(text: &str) -> Vec<String> {
        let source = Source::decode("a.sum", text.as_bytes()).unwrap();
        let warnings = lint(&source, &parse(text, &lex(text).unwrap()).unwrap());
        let hints = warnings.iter().flat_map(|warning| &warning.hints);
        hints.map(|hint| hint.split('`').nth(1).unwrap().to_owned()).collect()
    }

    #[test]
    fn unusual_precedence_is_shown_both_ways() {
        assert_eq!(suggestions("1 + 2 * 3 / 4 + 5"), ["(1 + 2) * 3 / 4", "1 + (2 * 3 / 4)"]);
        assert_eq!(suggestions("0*1+2*3"), ["(0*1+2) * 3", "0*1 + (2*3)"]);
        assert_eq!(suggestions("1 OR 0 AND 0"), ["(1 OR 0) AND 0", "1 OR (0 AND 0)"]);
        assert_eq!(suggestions("1 = 2 < 3"), ["(1 = 2) < 3", "1 = (2 < 3)"]);
        assert_eq!(suggestions("NOT 0 AND 0"), ["NOT (0 AND 0)", "(NOT 0) AND 0"]);
    }

    #[test]
    fn usual_precedence_passes_in_silence() {
        let text = "2 * 3 + 1; (1 + 2) * 3; 1 + (2 * 3); 1 AND 0 OR 1; NOT (0 OR 1); NOT 1 = 2";
        assert_eq!(suggestions(text), [""; 0]);
    }

    #[test]
    fn a_value_on_the_next_line_is_noticed() {
        assert_eq!(suggestions("let a\n1 procedure p { let b\np() return\nb }"), ["let", "return"]);
    }

    #[test]
    fn a_forgotten_let_is_noticed() {
        assert_eq!(suggestions("a[0] = 1"), ["let a[0] = 1"]);
    }
}
