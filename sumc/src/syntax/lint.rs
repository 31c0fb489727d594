//! Warns where a legal program probably does not mean what its reader would think.

use super::ast::{Block, Chain, Expr, ExprKind, Item, Name, Program, Statement, StatementKind};
use super::habits;
use super::precedence::{self, Ranked, enclose};
use crate::diagnostic::{Advice, Problem, abridge};
use crate::format::Format;
use crate::limits::MAX_DIAGNOSTICS;
use crate::operator::{Arithmetic, Comparison, Operator};
use crate::source::{Source, Span};

pub(crate) fn lint(source: &Source, program: &Program) -> Vec<Problem> {
    let may_warn_of_encoding = source.decoded().encoding_is_guessed();
    let mut linter = Linter { text: source.text(), may_warn_of_encoding, warnings: Vec::new() };
    let mut previous = None;
    for item in &program.items {
        match item {
            Item::Procedure(procedure) => {
                procedure.parameters.iter().for_each(|&name| linter.keyword_as_name(name));
                linter.block(&procedure.body, true);
                previous = None;
            }
            Item::Statement(statement) => {
                linter.statement(statement, previous.replace(statement), false);
            }
        }
    }
    linter.warnings
}

struct Linter<'a> {
    text: &'a str,
    /// Set until the first string whose meaning rests on a guessed encoding.
    may_warn_of_encoding: bool,
    warnings: Vec<Problem>,
}

impl Linter<'_> {
    fn warn(&mut self, warning: impl FnOnce(&Self) -> Option<Problem>) {
        if self.warnings.len() < MAX_DIAGNOSTICS {
            self.warnings.extend(warning(self));
        }
    }

    /// The block `ends_procedure` if nothing runs after it but the return.
    fn block(&mut self, block: &Block, ends_procedure: bool) {
        for (at, statement) in block.iter().enumerate() {
            self.statement(statement, block[..at].last(), ends_procedure && at + 1 == block.len());
        }
    }

    fn statement(&mut self, statement: &Statement, previous: Option<&Statement>, is_last: bool) {
        match &statement.kind {
            StatementKind::Let(name, value) | StatementKind::Local(name, value) => {
                self.keyword_as_name(*name);
                value.iter().for_each(|value| self.expr(value));
            }
            StatementKind::Scan(_, name) => self.keyword_as_name(*name),
            StatementKind::Amend(element, value) => {
                [&element.array, &element.index, value].into_iter().for_each(|e| self.expr(e));
            }
            StatementKind::Print(format, value) => {
                if *format != Format::Byte {
                    self.warn(|_| string_as_number(value, false));
                }
                if *format == Format::Unsigned {
                    self.warn(|linter| {
                        let warning = negative_as_unsigned(value)?;
                        let signed = format!("printint {}", linter.written(value.span));
                        Some(warning.advise(Advice::quoting(
                            statement.span,
                            signed,
                            "for its sign, write",
                        )))
                    });
                }
                self.expr(value);
            }
            StatementKind::Return(value) => value.iter().for_each(|value| self.expr(value)),
            StatementKind::If { arms, otherwise } => {
                for (condition, block) in arms {
                    self.expr(condition);
                    self.block(block, is_last);
                }
                self.block(otherwise, is_last);
            }
            StatementKind::While(condition, body) => {
                self.expr(condition);
                self.block(body, false);
            }
            StatementKind::Break | StatementKind::Continue => {}
            StatementKind::Expr(value) => {
                self.warn(|linter| linter.dropped_value(value, previous, is_last));
                self.expr(value);
            }
        }
    }

    fn expr(&mut self, expr: &Expr) {
        match &expr.kind {
            ExprKind::Integer(_) | ExprKind::Character(_) | ExprKind::Variable(_) => {}
            ExprKind::String(text) => self.guessed_encoding(text, expr.span),
            ExprKind::Group(inner) => self.expr(inner),
            ExprKind::Negate(operand) => {
                self.warn(|_| string_as_number(operand, true));
                self.expr(operand);
            }
            ExprKind::Not(operand) => {
                self.warn(|linter| linter.reach_of_not(operand, expr.span));
                self.expr(operand);
            }
            ExprKind::Operations(chain) => {
                self.warn(|linter| linter.sign_test(chain));
                self.warn(|_| unsigned_operation(chain));
                // With `+`, joining texts is as likely to be meant as adding a code.
                let wants_code = chain
                    .links
                    .iter()
                    .all(|link| link.operator != Operator::Arithmetic(Arithmetic::Add));
                self.warn(|_| chain.operands().find_map(|each| string_as_number(each, wants_code)));
                self.chain(chain);
            }
            ExprKind::Logic(chain) => self.chain(chain),
            ExprKind::Call(_, values) | ExprKind::Array(values) => {
                values.iter().for_each(|value| self.expr(value))
            }
            ExprKind::Index(element) => {
                self.expr(&element.array);
                self.expr(&element.index);
            }
        }
    }

    fn chain<Op: Ranked>(&mut self, chain: &Chain<Op, Expr>) {
        self.warn(|linter| precedence::unusual_grouping(linter.text, chain));
        chain.operands().for_each(|operand| self.expr(operand));
    }

    fn reach_of_not(&self, operand: &Expr, whole: Span) -> Option<Problem> {
        let ExprKind::Logic(Chain { first, links }) = &operand.kind else { return None };
        let link = links.first()?;
        let message = format!("`NOT` takes all to its right, this `{}` included", link.operator);
        let kept = format!("NOT ({})", self.quote(operand.span));
        let usual =
            format!("({}) {}", self.quote(whole.to(first.span)), self.quote(link.span.to(whole)));
        let groupings = [(kept, enclose(operand.span)), (usual, enclose(whole.to(first.span)))];
        Some(precedence::both_ways(Problem::new(link.span, message), groupings))
    }

    /// For `x < 0` and `x >= 0`, either way round.
    fn sign_test(&self, Chain { first, links }: &Chain<Operator, Expr>) -> Option<Problem> {
        use Comparison::{Greater, GreaterOrEqual, Less, LessOrEqual};
        let link = links.first()?;
        let Operator::Comparison(comparison) = link.operator else { return None };
        let is_zero = |expr: &Expr| matches!(expr.ungrouped().kind, ExprKind::Integer(0));
        let value = match comparison {
            Less | GreaterOrEqual if is_zero(&link.operand) => &**first,
            Greater | LessOrEqual if is_zero(first) => &link.operand,
            _ => return None,
        };
        let (outcome, test) =
            if matches!(comparison, Less | Greater) { ("false", ">=") } else { ("true", "<") };
        let test = format!("{} {test} 0x80000000", self.written(value.span));
        let advice =
            Advice::quoting(first.span.to(link.operand.span), test, "to test the sign, write");
        let message = format!("this is always {outcome}, as values are unsigned");
        Some(Problem::new(link.span, message).advise(advice))
    }

    fn dropped_value(
        &self,
        value: &Expr,
        previous: Option<&Statement>,
        is_last: bool,
    ) -> Option<Problem> {
        if is_for_effect(value) {
            return None;
        }
        if let Some(equals) = value.assignment_sign() {
            let warning = Problem::new(equals, "this compares, and the result is not used");
            return Some(warning.advise(self.prefixed("let", value, "to assign, write")));
        }
        let result = || self.prefixed("return", value, "to give it as the result, write");
        let hint = previous.and_then(|previous| self.continuation(previous, value));
        let hint = hint.or_else(|| is_last.then(result));
        Some(Problem::new(value.span, "this value is not used").advise(hint))
    }

    /// The advice to make a statement of `value`, by putting a keyword before it.
    fn prefixed(&self, keyword: &str, value: &Expr, words: &str) -> Advice {
        let keyword = habits::set_apart(self.text, value.span.before(), keyword);
        let statement = format!("{} {}", keyword.trim_end(), self.written(value.span));
        Advice::quoting(value.span, statement, words)
    }

    /// A hint for a value that was probably meant as a part of the statement before it.
    fn continuation(&self, previous: &Statement, value: &Expr) -> Option<Advice> {
        let gap = &self.text[previous.span.range().end..value.span.range().start];
        let stranded = |keyword| {
            format!("to give it to the `{keyword}` before it, start it on that line").into()
        };
        let ending = match &previous.kind {
            StatementKind::Let(_, None) => return gap.contains('\n').then(|| stranded("let")),
            StatementKind::Local(_, None) => return gap.contains('\n').then(|| stranded("local")),
            StatementKind::Return(None) => return gap.contains('\n').then(|| stranded("return")),
            StatementKind::Let(_, Some(ending))
            | StatementKind::Local(_, Some(ending))
            | StatementKind::Return(Some(ending))
            | StatementKind::Amend(_, ending)
            | StatementKind::Print(_, ending) => ending,
            _ => return None,
        };
        if let ExprKind::Integer(factor) = ending.last_operand().kind
            && gap.is_empty()
        {
            return self.juxtaposed(factor, ending, value.first_operand());
        }
        let keyword = match value.ungrouped().kind {
            ExprKind::String(_) | ExprKind::Character(_) => "print",
            _ => "printnum",
        };
        let hint = self.prefixed(keyword, value, "to print it too, write");
        (matches!(previous.kind, StatementKind::Print(..)) && !gap.contains('\n')).then_some(hint)
    }

    /// A hint for `2x`, where `ending` ends with the number.
    fn juxtaposed(&self, factor: u32, ending: &Expr, next: &Expr) -> Option<Advice> {
        let (text, both) = (self.written(next.span), ending.last_operand().span.to(next.span));
        if factor == 0 {
            let value = u32::from_str_radix(text.strip_prefix(['x', 'X'])?, 16).ok()?;
            let words = format!("`{}` is a variable here; for the number, write", abridge(text));
            return Some(Advice::quoting(both, value.to_string(), &words));
        }
        let product = match (&next.kind, &ending.kind) {
            (ExprKind::String(_) | ExprKind::Character(_), _) => return None,
            (_, ExprKind::Integer(_)) => format!("{factor} * {text}"),
            _ => format!("({factor} * {text})"),
        };
        Some(Advice::quoting(both, product, "to multiply, write"))
    }

    fn keyword_as_name(&mut self, name: Name) {
        if habits::keywords().any(|keyword| keyword == name.text) {
            let message = format!("`{name}` names a variable, so it is no keyword from here on");
            self.warn(|_| Some(Problem::new(name.span, message).hint("rename the variable")));
        }
    }

    fn guessed_encoding(&mut self, text: &str, span: Span) {
        if self.may_warn_of_encoding && !text.is_ascii() {
            self.may_warn_of_encoding = false;
            let warning =
                Problem::new(span, "the file is not UTF-8, so it is read as Windows-1252");
            self.warn(|_| Some(warning.hint("if this string looks wrong, save the file as UTF-8")));
        }
    }

    fn quote(&self, span: Span) -> String {
        abridge(self.written(span))
    }

    fn written(&self, span: Span) -> &str {
        &self.text[span.range()]
    }
}

/// Whether the expression makes sense as a statement: `f()`, or `ready AND f()`.
fn is_for_effect(expr: &Expr) -> bool {
    match &expr.ungrouped().kind {
        ExprKind::Call(..) => true,
        ExprKind::Logic(chain) => chain.operands().last().is_some_and(is_for_effect),
        _ => false,
    }
}

/// For `x < -1` and `-7 / 2`, where the result is not the one that signed numbers would give.
fn unsigned_operation(Chain { first, links }: &Chain<Operator, Expr>) -> Option<Problem> {
    let needs_sign = |operator| match operator {
        Operator::Comparison(Comparison::Equal | Comparison::NotEqual) => false,
        Operator::Comparison(_) => true,
        Operator::Arithmetic(operator) => {
            matches!(operator, Arithmetic::Divide | Arithmetic::Remainder | Arithmetic::ShiftRight)
        }
    };
    let left = links.first().map(|link| (link, &**first));
    let operands = left.into_iter().chain(links.iter().map(|link| (link, &link.operand)));
    operands.filter(|(link, _)| needs_sign(link.operator)).find_map(|(_, operand)| {
        let value = operand.ungrouped().negated_integer()?.wrapping_neg();
        let advice = Advice::quoting(operand.span, value.to_string(), "if that is meant, write");
        Some(negative_as_unsigned(operand)?.advise(advice))
    })
}

fn negative_as_unsigned(value: &Expr) -> Option<Problem> {
    let size = value.ungrouped().negated_integer().filter(|&size| size != 0)?;
    let message = format!("-{size} counts as {} here, as values are unsigned", size.wrapping_neg());
    Some(Problem::new(value.span, message))
}

fn string_as_number(operand: &Expr, wants_code: bool) -> Option<Problem> {
    let ExprKind::String(text) = &operand.ungrouped().kind else { return None };
    let hint = match *text.as_bytes() {
        [byte @ (b' '..=b'~' | b'\n' | b'\r' | b'\t')] if wants_code => {
            let character = format!("'{}'", byte.escape_ascii());
            Some(Advice::quoting(operand.span, character, "for the character's code, write"))
        }
        _ => None,
    };
    let message = "the value of a string is the number of a new array, and not its text";
    Some(Problem::new(operand.span, message).advise(hint))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::syntax::parse::tests::parsed;

    /// The code that the hints suggest.
    fn suggestions(text: &str) -> Vec<String> {
        let source = Source::decode("a.sum", text.as_bytes()).unwrap();
        let warnings = lint(&source, &parsed(text));
        let hints = warnings.iter().flat_map(|warning| &warning.hints);
        hints.map(|hint| hint.split('`').nth(1).unwrap().to_owned()).collect()
    }

    #[test]
    fn unusual_precedence_is_shown_both_ways() {
        for (text, both) in [
            ("1 + 2 * 3 / 4 + 5", ["(1 + 2) * 3 / 4 + 5", "1 + (2 * 3 / 4) + 5"]),
            ("0*1+2*3", ["(0*1+2) * 3", "0*1 + (2*3)"]),
            ("1 | 2 & 3 + 4", ["((1 | 2) & 3) + 4", "1 | (2 & (3 + 4))"]),
            ("1 << 2 * 3 + 4 ^ 5", ["(1 << 2) * 3 + 4 ^ 5", "1 << (2 * 3 + 4) ^ 5"]),
            ("1 OR 0 AND 0", ["(1 OR 0) AND 0", "1 OR (0 AND 0)"]),
            ("1 = 2 < 3", ["(1 = 2) < 3", "1 = (2 < 3)"]),
            ("NOT 0 AND 0", ["NOT (0 AND 0)", "(NOT 0) AND 0"]),
        ] {
            assert_eq!(suggestions(&format!("print {text}")), both);
        }
    }

    #[test]
    fn usual_precedence_passes_in_silence() {
        let text =
            "f(2 * 3 + 1, (1 + 2) * 3, 1 AND 0 OR 1, NOT (0 OR 1), NOT 1 = 2, 1 + 2 << 3 & 4 | 5)";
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
