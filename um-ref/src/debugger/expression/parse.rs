//! From text to an [`Expression`], by precedence climbing.

use std::cell::RefCell;
use std::cmp::Ordering;

use um_cli::printable;

use super::{Expression, Operator};

/// It bounds the depth of recursion, here and in evaluation.
const LONGEST_TEXT: usize = 1000;
/// The precedence of comparisons, which is as far as `NOT` reaches.
const COMPARISON: u8 = 3;

/// Each spelling comes before its prefixes. A higher precedence binds more tightly.
const OPERATORS: [(&str, Operator, u8); 28] = [
    ("||", Operator::Or, 1),
    ("OR", Operator::Or, 1),
    ("&&", Operator::And, 2),
    ("AND", Operator::And, 2),
    ("<<", Operator::ShiftLeft, 7),
    (">>", Operator::ShiftRight, 7),
    ("==", Operator::Equal, COMPARISON),
    ("=", Operator::Equal, COMPARISON),
    ("!=", Operator::Unequal, COMPARISON),
    ("<=s", Operator::SignedAtMost, COMPARISON),
    ("<s", Operator::SignedLess, COMPARISON),
    (">=s", Operator::SignedAtLeast, COMPARISON),
    (">s", Operator::SignedGreater, COMPARISON),
    ("<=", Operator::AtMost, COMPARISON),
    ("<", Operator::Less, COMPARISON),
    (">=", Operator::AtLeast, COMPARISON),
    (">", Operator::Greater, COMPARISON),
    ("|", Operator::BitOr, 4),
    ("^", Operator::BitXor, 5),
    ("xor", Operator::BitXor, 5),
    ("&", Operator::BitAnd, 6),
    ("nand", Operator::BitNand, 6),
    ("+", Operator::Add, 8),
    ("-", Operator::Subtract, 8),
    ("*", Operator::Multiply, 9),
    ("/", Operator::Divide, 9),
    ("%", Operator::Remainder, 9),
    ("mod", Operator::Remainder, 9),
];

/// What the reading of an expression depends on.
#[derive(Clone, Copy)]
pub(in crate::debugger) struct Dialect<'a> {
    /// How many values `print` has numbered, so that `$` stands for the same one ever after.
    pub(in crate::debugger) printed: usize,
    /// Whether the program has something named `s`, which `a <s -1` then refers to.
    pub(in crate::debugger) has_name_s: bool,
    /// For an S-UM program, where to note that the language would group the operators otherwise.
    pub(in crate::debugger) regrouping: Option<&'a RefCell<Option<String>>>,
}

impl<'a> Dialect<'a> {
    pub(in crate::debugger) fn parse(self, text: &'a str) -> Result<Expression, String> {
        self.parser(text)?.rest_of_text()
    }

    /// The two sides of `TARGET = VALUE`, or of Tufts assembly's `TARGET := VALUE`.
    pub(in crate::debugger) fn parse_assignment(
        self,
        text: &'a str,
    ) -> Result<(Expression, Expression), String> {
        let mut parser = self.parser(text)?;
        let target = parser.unary()?;
        if parser.is_at("==") || !(parser.accept("=") || parser.accept(":=")) {
            return Err(parser.expected("`=`"));
        }
        Ok((target, parser.rest_of_text()?))
    }

    fn parser(self, text: &'a str) -> Result<Parser<'a>, String> {
        if text.len() > LONGEST_TEXT {
            return Err(format!("an expression may have at most {LONGEST_TEXT} characters"));
        }
        Ok(Parser { rest: text.trim(), dialect: self })
    }
}

fn is_word_character(character: char) -> bool {
    character.is_alphanumeric() || matches!(character, '_' | '.' | '$')
}

fn binary(operator: Operator, left: Expression, right: Expression) -> Expression {
    Expression::Binary(operator, left.into(), right.into())
}

/// S-UM has one level for logic, one for comparisons, and one for all arithmetic.
fn level_in_sum(precedence: u8) -> Ordering {
    precedence.cmp(&COMPARISON)
}

#[derive(Clone, Copy)]
struct Outer<'a> {
    start: &'a str,
    spelling: &'static str,
    precedence: u8,
}

struct Parser<'a> {
    /// It never begins with a space.
    rest: &'a str,
    dialect: Dialect<'a>,
}

impl<'a> Parser<'a> {
    fn rest_of_text(&mut self) -> Result<Expression, String> {
        let expression = self.binary(0, None)?;
        if self.rest.is_empty() { Ok(expression) } else { Err(self.expected("an operator")) }
    }

    /// The `s` of a signed comparison could also be the name, or the start of the name, on its right.
    fn is_at_operator(&self, spelling: &str) -> bool {
        if !self.is_at(spelling) || !spelling.ends_with('s') {
            return self.is_at(spelling);
        }
        let after = &self.rest[spelling.len()..];
        let next = Parser { rest: after.trim_start(), ..*self };
        let could_follow_name = next.rest.is_empty()
            || next.rest.starts_with(['[', ']', ')'])
            || OPERATORS.iter().any(|(other, ..)| next.is_at(other));
        let is_name =
            after.starts_with(is_word_character) || self.dialect.has_name_s && could_follow_name;
        !is_name
    }

    /// `outer` is the operator that this is the right operand of, with the text from the start of
    /// its left one.
    fn binary(&mut self, loosest: u8, outer: Option<Outer<'a>>) -> Result<Expression, String> {
        let (start, mut left) = (self.rest, self.unary()?);
        while let Some(&(spelling, operator, precedence)) =
            OPERATORS.iter().find(|(spelling, ..)| self.is_at_operator(spelling))
            && precedence >= loosest
        {
            if let Some(outer) =
                outer.filter(|it| level_in_sum(it.precedence) == level_in_sum(precedence))
            {
                let first = outer.start[..outer.start.len() - self.rest.len()].trim_end();
                self.note(|| format!(
                    "`{spelling}` applies before `{}` here, as in C. S-UM goes from left to right, and takes `({first})` first.",
                    outer.spelling
                ));
            }
            self.take(spelling.len());
            let right = self.binary(precedence + 1, Some(Outer { start, spelling, precedence }))?;
            left = binary(operator, left, right);
        }
        Ok(left)
    }

    /// Keeps the first note on grouping.
    fn note(&self, text: impl FnOnce() -> String) {
        if let Some(note) = self.dialect.regrouping {
            note.borrow_mut().get_or_insert_with(|| printable(text()));
        }
    }

    fn unary(&mut self) -> Result<Expression, String> {
        let zero = Expression::Number(0);
        Ok(if self.accept("-") {
            binary(Operator::Subtract, zero, self.unary()?)
        } else if self.accept("~") {
            binary(Operator::BitXor, Expression::Number(u32::MAX.into()), self.unary()?)
        } else if self.accept("!") {
            binary(Operator::Equal, zero, self.unary()?)
        } else if self.accept("NOT") {
            let operand = self.binary(COMPARISON, None)?;
            if let Some(next) = ["AND", "OR", "&&", "||"].into_iter().find(|next| self.is_at(next))
            {
                self.note(|| {
                    format!("`NOT` ends before `{next}` here. In S-UM it takes all to its right.")
                });
            }
            binary(Operator::Equal, zero, operand)
        } else if self.accept("*") {
            Expression::Element(zero.into(), self.unary()?.into())
        } else {
            self.elements()?
        })
    }

    fn elements(&mut self) -> Result<Expression, String> {
        let mut array = self.primary()?;
        while self.accept("[") {
            array = Expression::Element(array.into(), self.closed_by("]")?.into());
        }
        Ok(array)
    }

    fn primary(&mut self) -> Result<Expression, String> {
        if self.accept("(") {
            return self.closed_by(")");
        }
        if self.rest.starts_with('\'') {
            return self.character();
        }
        match self.take(self.word().len()) {
            "" => Err(self.expected("a value")),
            "length" if self.accept("(") => Ok(Expression::Length(self.closed_by(")")?.into())),
            word if word.starts_with(|first: char| first.is_ascii_digit()) => {
                let (digits, radix) = word.strip_prefix("0x").map_or((word, 10), |hex| (hex, 16));
                let number = u64::from_str_radix(&digits.replace('_', ""), radix);
                number.map(Expression::Number).map_err(|_| format!("`{word}` is not a number"))
            }
            word => self.name(word),
        }
    }

    /// `$` is the last value printed, `$$` the one before it, `$$2` the one before that, and `$1` the first.
    fn name(&self, word: &str) -> Result<Expression, String> {
        let last = self.dialect.printed;
        let number = |prefix| word.strip_prefix(prefix)?.parse::<usize>().ok();
        let wanted = match (word, number("$$"), number("$")) {
            ("$", ..) => last,
            ("$$", ..) => last.saturating_sub(1),
            (_, Some(back), _) => last.saturating_sub(back),
            (.., Some(number)) => number,
            _ => return Ok(Expression::Name(word.into())),
        };
        match wanted {
            1.. if wanted <= last => Ok(Expression::Printed(wanted)),
            _ => Err(format!("there is no `{word}`, as `print` has shown {last} so far")),
        }
    }

    fn character(&mut self) -> Result<Expression, String> {
        let (length, byte) = match *self.rest.as_bytes() {
            [_, b'\\', b'n', b'\'', ..] => (4, b'\n'),
            [_, b'\\', b'r', b'\'', ..] => (4, b'\r'),
            [_, b'\\', b't', b'\'', ..] => (4, b'\t'),
            [_, b'\\', b'0', b'\'', ..] => (4, 0),
            [_, b'\\', byte @ (b'\\' | b'\'' | b'"'), b'\'', ..] => (4, byte),
            [_, byte, b'\'', ..] if byte != b'\\' => (3, byte),
            _ => return Err(self.expected("one ASCII character in quotes")),
        };
        self.take(length);
        Ok(Expression::Number(byte.into()))
    }

    fn closed_by(&mut self, bracket: &str) -> Result<Expression, String> {
        let inside = self.binary(0, None)?;
        if self.accept(bracket) { Ok(inside) } else { Err(self.expected(&format!("`{bracket}`"))) }
    }

    fn word(&self) -> &'a str {
        self.rest.split(|character| !is_word_character(character)).next().unwrap_or_default()
    }

    fn is_at(&self, token: &str) -> bool {
        if token.starts_with(is_word_character) {
            self.word() == token
        } else {
            self.rest.starts_with(token)
        }
    }

    fn accept(&mut self, token: &str) -> bool {
        self.is_at(token) && !self.take(token.len()).is_empty()
    }

    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest.trim_start();
        taken
    }

    fn expected(&self, what: &str) -> String {
        match self.rest {
            "" => format!("expected {what} at the end"),
            rest => format!("expected {what} at `{}`", printable(rest)),
        }
    }
}
