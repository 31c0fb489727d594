//! The rules for targets, values and conditions.

use um_cli::text::{Problem, Span, abridge};

use super::cursor::{Parsed, Parser};
use crate::Reg;
use crate::tufts::ast::{Address, Comparisons, Condition, Expr, Operator, Relation, Target};
use crate::tufts::lex::Kind;

/// This bounds the depth of every recursion over an instruction.
const MAX_MEMORY_OPERANDS: usize = 16;

struct Operand<'a> {
    expr: Expr<'a>,
    /// Where it is, if it is a register or label with a constant added.
    sum: Option<Span>,
}

impl<'a> Parser<'_, 'a> {
    pub(super) fn target(&mut self, expected: &str) -> Parsed<Target<'a>> {
        match self.peek().kind {
            Kind::Register(_) => self.register().map(Target::Register),
            _ if self.peek().text == "m" => {
                self.memory().map(|(segment, offset)| Target::Memory { segment, offset })
            }
            _ => Err(self.unexpected(expected)),
        }
    }

    pub(super) fn condition(&mut self) -> Parsed<Condition<'a>> {
        let start = self.peek().span;
        let first = self.value()?;
        let (relation, negated, swapped) = match self.peek().text {
            "==" => (Relation::Equal, false, false),
            "!=" => (Relation::Equal, true, false),
            ">=s" => (Relation::AtLeast, false, false),
            "<s" => (Relation::AtLeast, true, false),
            "<=s" => (Relation::AtLeast, false, true),
            ">s" => (Relation::AtLeast, true, true),
            _ => return Err(self.unexpected("`==`, `!=`, `<s`, `>s`, `<=s` or `>=s`")),
        };
        let operator = self.advance().span;
        if let Relation::AtLeast = relation {
            self.first_ordering.get_or_insert(operator);
        }
        let second = self.value()?;
        let (mut left, mut right) = if swapped { (second, first) } else { (first, second) };
        match (relation, self.comparisons) {
            (Relation::Equal, _) => {}
            (Relation::AtLeast, Comparisons::Wrapping) => {
                (left, right) = (Expr::binary(Operator::Subtract, left, right), Expr::Number(0));
            }
            (Relation::AtLeast, Comparisons::Exact) => {
                self.warn_of_extremes(start, [&left, &right])
            }
        }
        Ok(Condition { relation, negated, left, right })
    }

    pub(super) fn value(&mut self) -> Parsed<Expr<'a>> {
        let first = self.peek();
        if matches!(first.text, "-" | "~") && self.number_at(0).is_none() {
            self.advance();
            let Operand { expr, sum } = self.operand()?;
            self.warn_of_grouping(first.span, sum);
            return Ok(match first.text {
                "~" => expr.complement(),
                _ => Expr::binary(Operator::Subtract, Expr::Number(0), expr),
            });
        }
        let left = self.operand()?;
        let Some(operator) = operator_named(self.peek().text) else { return Ok(left.expr) };
        self.advance();
        let right = self.operand()?;
        let misleading = match operator {
            Operator::Multiply | Operator::Divide | Operator::Modulo => left.sum.or(right.sum),
            Operator::Subtract => right.sum,
            _ => None,
        };
        self.warn_of_grouping(first.span, misleading);
        Ok(Expr::binary(operator, left.expr, right.expr))
    }

    fn operand(&mut self) -> Parsed<Operand<'a>> {
        let first = self.peek().span;
        let expr = self.primary()?;
        let operator = match (&expr, self.peek().text) {
            (Expr::Register(_) | Expr::Address(_), "+") => Some(Operator::Add),
            (Expr::Address(_), "-") => Some(Operator::Subtract),
            _ => None,
        };
        let Some(operator) = operator.filter(|_| self.number_at(1).is_some()) else {
            return Ok(Operand { expr, sum: None });
        };
        self.advance();
        let expr = Expr::binary(operator, expr, self.primary()?);
        Ok(Operand { expr, sum: Some(self.since(first)) })
    }

    fn primary(&mut self) -> Parsed<Expr<'a>> {
        let token = self.peek();
        if let Some(number) = self.number_at(0) {
            self.accept("-");
            self.advance();
            return Ok(Expr::Number(number));
        }
        Ok(match token.kind {
            Kind::Register(_) => Expr::Register(self.register()?),
            _ if token.text == "m" => {
                let (segment, offset) = self.memory()?;
                Expr::Memory { segment, offset: offset.into() }
            }
            _ => {
                Expr::Address(Address { label: self.name("a value")?, span: token.span, addend: 0 })
            }
        })
    }

    /// The number, with any minus sign, that starts so many tokens ahead.
    fn number_at(&self, distance: usize) -> Option<u32> {
        let first = self.ahead(distance);
        match (&first.kind, &self.ahead(distance + 1).kind) {
            (&Kind::Number(number), _) => Some(number),
            (_, &Kind::Number(number)) if first.text == "-" => Some(number.wrapping_neg()),
            _ => None,
        }
    }

    fn memory(&mut self) -> Parsed<(Reg, Expr<'a>)> {
        self.memory_operands += 1;
        if self.memory_operands > MAX_MEMORY_OPERANDS {
            let message =
                format!("an instruction may have at most {MAX_MEMORY_OPERANDS} memory operands");
            return Err(Problem::new(self.peek().span, message));
        }
        let segment = self.segment()?;
        self.expect(&["["])?;
        let offset = self.value()?;
        self.expect(&["]"])?;
        Ok((segment, offset))
    }

    pub(super) fn segment(&mut self) -> Parsed<Reg> {
        self.expect(&["m", "["])?;
        let segment = self.register()?;
        self.expect(&["]"])?;
        Ok(segment)
    }

    /// The true value of the number, or of the sum, difference or product of two, that comes next.
    pub(super) fn exact_constant(&self) -> Option<i128> {
        let number = |at: usize| match (&self.ahead(at).kind, &self.ahead(at + 1).kind) {
            (&Kind::Number(size), _) => Some((i128::from(size), at + 1)),
            (_, &Kind::Number(size)) if self.ahead(at).text == "-" => {
                Some((-i128::from(size), at + 2))
            }
            _ => None,
        };
        let (left, next) = number(0)?;
        let right = || Some(number(next + 1)?.0);
        match operator_named(self.ahead(next).text) {
            None => Some(left),
            Some(Operator::Add) => Some(left + right()?),
            Some(Operator::Subtract) => Some(left - right()?),
            Some(Operator::Multiply) => Some(left * right()?),
            Some(_) => None,
        }
    }

    /// For the value from `first` to here, which fits in a word neither signed nor unsigned.
    pub(super) fn warn_if_cut(&mut self, first: Span, exact: Option<i128>, stored: u32) {
        let fits = |value: &i128| (i32::MIN.into()..=u32::MAX.into()).contains(value);
        if let Some(exact) = exact.filter(|value| !fits(value)) {
            let message = format!("{exact} does not fit in 32 bits, so this is {stored}");
            let hint = "a word holds -2147483648 to 4294967295";
            self.warnings.push(Problem::new(self.since(first), message).hint(hint));
        }
    }

    /// Programs for the course's assembler test for a negative number with `x >s 0x7fffffff`.
    fn warn_of_extremes(&mut self, first: Span, sides: [&Expr<'a>; 2]) {
        let is_extreme =
            |side| matches!(side, &Expr::Number(k) if matches!(k as i32, i32::MIN | i32::MAX));
        if sides.into_iter().any(is_extreme) {
            let message = "a comparison with the least or greatest number hardly ever varies";
            let hint = "the course's assembler takes the sign of the difference instead; \
                        for that, add `--comparisons wrapping`";
            self.warnings.push(Problem::new(self.since(first), message).hint(hint));
        }
    }

    /// For the value from `first` to here, in which `sum` binds tighter than arithmetic has it.
    fn warn_of_grouping(&mut self, first: Span, sum: Option<Span>) {
        let Some(sum) = sum else { return };
        let span = self.since(first);
        let (whole, sum) = (span.range(), sum.range());
        let (before, after) = (&self.text[whole.start..sum.start], &self.text[sum.end..whole.end]);
        let grouped = abridge(&format!("{before}({}){after}", &self.text[sum]));
        let warning = Problem::new(span, format!("this is grouped as `{grouped}`"));
        self.warnings.push(warning.hint("two instructions would make the order plain"));
    }
}

fn operator_named(text: &str) -> Option<Operator> {
    Some(match text {
        "+" => Operator::Add,
        "-" => Operator::Subtract,
        "*" => Operator::Multiply,
        "/" => Operator::Divide,
        "mod" => Operator::Modulo,
        "&" => Operator::And,
        "|" => Operator::Or,
        "xor" => Operator::Xor,
        "nand" => Operator::Nand,
        _ => return None,
    })
}
