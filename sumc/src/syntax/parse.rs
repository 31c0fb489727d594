//! Builds the syntax tree by recursive descent, and stops at the first error.
//!
//! A function that parses a rule of the grammar carries its name, and shows the rule above it.

use super::ast::{
    Block, Chain, Element, Expr, ExprKind, Item, Link, Name, Procedure, Program, Statement,
};
use super::hint;
use super::lex::string_value;
use super::token::{Keyword, Kind, Token};
use crate::diagnostic::{Problem, abridge};
use crate::limits::MAX_NESTING;
use crate::operator::{Arithmetic, Comparison, Operator};
use crate::source::Span;

type Parsed<T> = Result<T, Problem>;

const EQUALS: Kind = Kind::Operator(Operator::Comparison(Comparison::Equal));

/// `tokens` are those that [`lex`](super::lex::lex) gave for `text`.
pub(crate) fn parse<'a>(text: &'a str, tokens: &[Token]) -> Parsed<Program<'a>> {
    Parser { text, tokens, at: 0, depth: 0 }.program()
}

struct Parser<'a, 't> {
    text: &'a str,
    tokens: &'t [Token],
    /// Never passes the final [`Kind::End`].
    at: usize,
    depth: usize,
}

impl<'a> Parser<'a, '_> {
    /// program = { (procedure | statement) [";"] }
    fn program(&mut self) -> Parsed<Program<'a>> {
        let mut items = Vec::new();
        while self.peek().kind != Kind::End {
            items.push(if self.eat(Kind::Keyword(Keyword::Procedure)) {
                Item::Procedure(self.procedure()?)
            } else {
                Item::Statement(self.statement()?)
            });
            self.eat(Kind::Mark(b';'));
        }
        Ok(Program { items })
    }

    /// procedure = "procedure" NAME ["(" [NAME {"," NAME}] ")"] block
    fn procedure(&mut self) -> Parsed<Procedure<'a>> {
        let name = self.name()?;
        let parameters = if self.eat(Kind::Mark(b'(')) { self.list(Self::name)? } else { vec![] };
        Ok(Procedure { name, parameters, body: self.block()? })
    }

    /// block = "{" { statement [";"] } "}"
    fn block(&mut self) -> Parsed<Block<'a>> {
        let opening = self.peek().span;
        self.expect(Kind::Mark(b'{'), "`{`")?;
        self.nested(|parser| {
            let mut block = Vec::new();
            while !parser.eat(Kind::Mark(b'}')) {
                if parser.peek().kind == Kind::End {
                    return Err(
                        Problem::new(opening, "this block is never closed").hint("end it with `}`")
                    );
                }
                block.push(parser.statement()?);
                parser.eat(Kind::Mark(b';'));
            }
            Ok(block)
        })
    }

    fn statement(&mut self) -> Parsed<Statement<'a>> {
        if self.sees_expr() {
            return Ok(Statement::Expr(self.expr()?));
        }
        let Token { kind, span, .. } = self.peek();
        let rule: fn(&mut Self) -> Parsed<Statement<'a>> = match kind {
            Kind::Keyword(Keyword::Let) => Self::let_statement,
            Kind::Keyword(Keyword::If) => Self::if_statement,
            Kind::Keyword(Keyword::While) => Self::while_statement,
            Kind::Keyword(Keyword::Return) => Self::return_statement,
            Kind::Keyword(Keyword::Print) => |parser| parser.expr().map(Statement::Print),
            Kind::Keyword(Keyword::PrintNum) => |parser| parser.expr().map(Statement::PrintNum),
            Kind::Keyword(Keyword::Scan) => |parser| parser.name().map(Statement::Scan),
            Kind::Keyword(Keyword::ScanNum) => |parser| parser.name().map(Statement::ScanNum),
            Kind::Keyword(Keyword::Procedure) => {
                return Err(Problem::new(span, "a procedure cannot be declared inside a block")
                    .hint("move it to the top level, or look for a missing `}` above"));
            }
            _ => return Err(self.unexpected("a statement")),
        };
        self.at += 1;
        rule(self)
    }

    /// "let" NAME ["="] [expr] | "let" NAME "[" expr "]" {"[" expr "]"} "=" expr
    fn let_statement(&mut self) -> Parsed<Statement<'a>> {
        let name = self.name()?;
        let variable = Expr { kind: ExprKind::Variable(name), span: name.span };
        if let ExprKind::Index(element) = self.indices(variable)?.kind {
            self.expect(EQUALS, "`=`")?;
            return Ok(Statement::Amend(element, self.expr()?));
        }
        let may_have_value = self.eat(EQUALS) || !self.peek().starts_line;
        Ok(Statement::Let(name, self.expr_if(may_have_value)?))
    }

    /// "if" expr "then" block ["else" (block | if-statement)]
    fn if_statement(&mut self) -> Parsed<Statement<'a>> {
        let mut arms = Vec::new();
        let otherwise = loop {
            let condition = self.expr()?;
            self.expect(Kind::Keyword(Keyword::Then), "`then`")?;
            arms.push((condition, self.block()?));
            if !self.eat(Kind::Keyword(Keyword::Else)) {
                break Block::new();
            }
            if !self.eat(Kind::Keyword(Keyword::If)) {
                break self.block()?;
            }
        };
        Ok(Statement::If { arms, otherwise })
    }

    /// "while" expr "do" block
    fn while_statement(&mut self) -> Parsed<Statement<'a>> {
        let condition = self.expr()?;
        self.expect(Kind::Keyword(Keyword::Do), "`do`")?;
        Ok(Statement::While(condition, self.block()?))
    }

    /// "return" [expr]
    fn return_statement(&mut self) -> Parsed<Statement<'a>> {
        Ok(Statement::Return(self.last_span(), self.expr_if(!self.peek().starts_line)?))
    }

    /// expr = comparison {("AND" | "OR") comparison}
    fn expr(&mut self) -> Parsed<Expr<'a>> {
        self.chain(Self::comparison, ExprKind::Logic, |kind| match kind {
            Kind::Connective(connective) => Some(connective),
            _ => None,
        })
    }

    /// comparison = arithmetic {("<" | "<=" | "=" | "!=" | ">=" | ">") arithmetic}
    fn comparison(&mut self) -> Parsed<Expr<'a>> {
        self.chain(Self::arithmetic, ExprKind::Operations, |kind| match kind {
            Kind::Operator(operator @ Operator::Comparison(_)) => Some(operator),
            _ => None,
        })
    }

    /// arithmetic = operand {("+" | "-" | "*" | "/" | "%") operand}
    fn arithmetic(&mut self) -> Parsed<Expr<'a>> {
        self.chain(Self::operand, ExprKind::Operations, |kind| match kind {
            Kind::Operator(operator @ Operator::Arithmetic(_)) => Some(operator),
            _ => None,
        })
    }

    /// operand = (INT | STRING | NAME | call | "(" expr ")" | "NOT" expr) {"[" expr "]"}
    ///
    /// call = NAME "(" [expr {"," expr}] ")"
    fn operand(&mut self) -> Parsed<Expr<'a>> {
        if !self.sees_expr() {
            return Err(self.unexpected("a value"));
        }
        let Token { kind, span, .. } = self.peek();
        let text = &self.text[span.range()];
        self.at += 1;
        let kind = match kind {
            Kind::Integer(value) => ExprKind::Integer(value),
            Kind::String => ExprKind::String(string_value(text)),
            Kind::Keyword(Keyword::Not) => ExprKind::Not(Box::new(self.nested(Self::expr)?)),
            Kind::Mark(b'(') => {
                let inner = self.nested(Self::expr)?;
                self.expect(Kind::Mark(b')'), "`)`")?;
                ExprKind::Group(Box::new(inner))
            }
            _ if self.eat_on_line(b'(') => {
                ExprKind::Call(Name { text, span }, self.nested(|parser| parser.list(Self::expr))?)
            }
            _ => ExprKind::Variable(Name { text, span }),
        };
        self.indices(Expr { kind, span: span.to(self.last_span()) })
    }

    /// {"[" expr "]"}
    fn indices(&mut self, array: Expr<'a>) -> Parsed<Expr<'a>> {
        if !self.eat_on_line(b'[') {
            return Ok(array);
        }
        self.nested(|parser| {
            let index = Box::new(parser.expr()?);
            parser.expect(Kind::Mark(b']'), "`]`")?;
            let span = array.span.to(parser.last_span());
            let element = Element { array: Box::new(array), index };
            parser.indices(Expr { kind: ExprKind::Index(element), span })
        })
    }

    fn name(&mut self) -> Parsed<Name<'a>> {
        let span = self.peek().span;
        self.expect(Kind::Name, "a name")?;
        Ok(Name { text: &self.text[span.range()], span })
    }

    fn chain<Op>(
        &mut self,
        operand: fn(&mut Self) -> Parsed<Expr<'a>>,
        wrap: fn(Chain<Op, Expr<'a>>) -> ExprKind<'a>,
        operator: fn(Kind) -> Option<Op>,
    ) -> Parsed<Expr<'a>> {
        let first = operand(self)?;
        let mut links = Vec::new();
        while let Some(operator) = operator(self.peek().kind) {
            self.at += 1;
            links.push(Link { operator, span: self.last_span(), operand: operand(self)? });
        }
        if links.is_empty() {
            return Ok(first);
        }
        let span = first.span.to(self.last_span());
        Ok(Expr { kind: wrap(Chain { first: Box::new(first), links }), span })
    }

    /// [item {"," item}] ")"
    fn list<T>(&mut self, item: fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(Kind::Mark(b')')) {
            if !items.is_empty() {
                self.expect(Kind::Mark(b','), "`,` or `)`")?;
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn expr_if(&mut self, allowed: bool) -> Parsed<Option<Expr<'a>>> {
        (allowed && self.sees_expr()).then(|| self.expr()).transpose()
    }

    /// Every cycle of rules passes through here, which bounds the recursion.
    fn nested<T>(&mut self, rule: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth == MAX_NESTING {
            let message = format!("the program nests more than {MAX_NESTING} levels deep");
            return Err(Problem::new(self.last_span(), message)
                .hint("move the inner part into a variable or a procedure"));
        }
        self.depth += 1;
        let result = rule(self);
        self.depth -= 1;
        result
    }

    fn peek(&self) -> Token {
        self.tokens[self.at]
    }

    fn last_span(&self) -> Span {
        self.tokens[self.at - 1].span
    }

    fn sees_expr(&self) -> bool {
        use Kind::{Integer, Mark, Name, String};
        let kind = self.peek().kind;
        matches!(kind, Integer(_) | String | Name | Mark(b'(') | Kind::Keyword(Keyword::Not))
    }

    fn eat(&mut self, kind: Kind) -> bool {
        let found = self.peek().kind == kind;
        self.at += usize::from(found);
        found
    }

    fn eat_on_line(&mut self, mark: u8) -> bool {
        !self.peek().starts_line && self.eat(Kind::Mark(mark))
    }

    fn expect(&mut self, kind: Kind, described: &str) -> Parsed<()> {
        if self.eat(kind) { Ok(()) } else { Err(self.unexpected(described)) }
    }

    fn unexpected(&self, expected: &str) -> Problem {
        let Token { kind, span, .. } = self.peek();
        let found = match kind {
            Kind::End => "the end of the file".to_owned(),
            Kind::String => "a string".to_owned(),
            _ => format!("`{}`", abridge(&self.text[span.range()])),
        };
        Problem::new(span, format!("expected {expected}, found {found}")).maybe_hint(self.guess())
    }

    /// A mistyped keyword reads as a name, so the cause may lie earlier in the line.
    fn guess(&self) -> Option<String> {
        let so_far = &self.tokens[..=self.at];
        let line = &so_far[so_far.iter().rposition(|token| token.starts_line).unwrap_or(0)..];
        let word =
            |token: &Token| (token.kind == Kind::Name).then(|| &self.text[token.span.range()]);
        let misspelt = |token: &Token| hint::misspelling(word(token)?, hint::keywords());
        let found = self.peek();
        let advice = match found.kind {
            Kind::Operator(Operator::Arithmetic(Arithmetic::Subtract)) => {
                "values are unsigned; `0 - x` wraps around"
            }
            Kind::Mark(b'[') if found.starts_line => "an index must start on the line of its array",
            _ => {
                return (line.iter().rev().filter_map(word).find_map(hint::foreign_word))
                    .or_else(|| misspelt(&found))
                    .or_else(|| misspelt(&line[0]));
            }
        };
        Some(advice.to_owned())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::syntax::lex::lex;

    fn outline(text: &str) -> String {
        parse(text, &lex(text).unwrap()).unwrap().to_string()
    }

    #[test]
    fn there_are_three_levels_of_binary_operators() {
        assert_eq!(outline("1+2*3 < 4 = 5 OR 6 AND 7"), "(((1 + 2 * 3) < 4 = 5) OR 6 AND 7)\n");
    }

    #[test]
    fn not_takes_all_to_its_right() {
        assert_eq!(outline("1 + NOT 2 AND 3"), "(1 + (NOT (2 AND 3)))\n");
    }

    #[test]
    fn a_line_break_ends_what_could_be_complete() {
        assert_eq!(outline("f(1) f\n(1)"), "f(1)\nf\n(1)\n");
        assert_eq!(outline("let a 1 let a\n1 let a =\n1"), "let a = 1\nlet a\n1\nlet a = 1\n");
        assert_eq!(outline("return 1 return\n1"), "return 1\nreturn\n1\n");
        assert_eq!(outline("1\n+ 2"), "(1 + 2)\n");
    }

    #[test]
    fn statements_nest_and_else_if_does_not() {
        let text = "procedure p(a, b) { while a do { let a[1][b] = 2; } }
                    if 1 then { scan x } else if 2 then {} else { scannum y }";
        assert_eq!(
            outline(text),
            "procedure p(a, b)\n  while a\n    let a[1][b] = 2\n\
             if 1\n  scan x\nelse if 2\nelse\n  scannum y\n"
        );
    }
}
