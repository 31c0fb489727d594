//! Builds the syntax tree by recursive descent, and goes on after an error by [`recovery`].
//!
//! A function that parses a rule of the grammar carries its name, and shows the rule above it.

mod expression;
mod recovery;

use recovery::Recovery;

use super::ast::{Block, Expr, ExprKind, Item, Name, Procedure, Program, Statement, StatementKind};
use super::guess;
use super::token::{Keyword, Kind, Lexed, Token};
use crate::diagnostic::{Problem, abridge};
use crate::format::Format;
use crate::limits::MAX_NESTING;
use crate::operator::{Comparison, Operator};
use crate::source::Span;
use crate::suggestion::{Mistake, Suggestion};

type Parsed<T> = Result<T, Mistake>;

const EQUALS: Kind = Kind::Operator(Operator::Comparison(Comparison::Equal));

/// The program, as far as it makes sense, and its syntax errors in the order of the source.
/// `lexed` is what [`tokens`](super::contextual::tokens) gave for `text`.
pub(crate) fn parse<'a>(text: &'a str, lexed: Lexed) -> (Program<'a>, Vec<Mistake>) {
    let recovery = Recovery::new(&lexed);
    let parser = Parser::new(text, &lexed.tokens, &recovery);
    let program = Parser { guesses: true, has_prefixes: true, ..parser }.program();
    (program, recovery.into_mistakes(text, lexed))
}

/// Whether the tokens are a program with no prefix `-` and no array literal.
pub(super) fn parses_without_prefixes(text: &str, tokens: &[Token]) -> bool {
    let recovery = Recovery::default();
    Parser::new(text, tokens, &recovery).program();
    !recovery.has_failed()
}

#[derive(Clone)]
struct Parser<'a, 't> {
    text: &'a str,
    tokens: &'t [Token],
    /// Never passes the final [`Kind::End`].
    at: usize,
    depth: usize,
    /// Whether an error gets suggestions. Making one may parse ahead, without them.
    guesses: bool,
    /// Whether an operand may start with `-` or `[`.
    has_prefixes: bool,
    recovery: &'t Recovery,
}

impl<'a, 't> Parser<'a, 't> {
    fn new(text: &'a str, tokens: &'t [Token], recovery: &'t Recovery) -> Self {
        Parser { text, tokens, at: 0, depth: 0, guesses: false, has_prefixes: false, recovery }
    }

    /// program = { (procedure | statement) [";"] }
    fn program(&mut self) -> Program<'a> {
        let mut items = Vec::new();
        while self.peek().kind != Kind::End {
            if self.eat(Kind::Keyword(Keyword::Procedure)) {
                let start = self.at - 1;
                let procedure = self.procedure().map(Some);
                let procedure =
                    procedure.unwrap_or_else(|error| self.salvage_procedure(start, error));
                items.extend(procedure.map(Item::Procedure));
            } else if !self.skip_stray_brace() {
                items.extend(self.statement_or_parts().map(Item::Statement));
            }
            self.eat(Kind::Mark(b';'));
        }
        Program { items }
    }

    /// procedure = "procedure" NAME ["(" [NAME {"," NAME}] ")"] block
    fn procedure(&mut self) -> Parsed<Procedure<'a>> {
        let (start, name) = (self.at - 1, self.name()?);
        let parameters = if self.eat(Kind::Mark(b'(')) { self.list(Self::name)? } else { vec![] };
        Ok(Procedure { name, parameters, body: self.block(start)?, end: self.last_span() })
    }

    /// block = "{" { statement [";"] } "}"
    ///
    /// `header` is the first token of what the block belongs to.
    fn block(&mut self, header: usize) -> Parsed<Block<'a>> {
        let opening = self.at;
        self.expect(Kind::Mark(b'{'), "`{`")?;
        self.nested(|parser| {
            let mut block = Vec::new();
            while !parser.ends_unclosed(header, opening) && !parser.eat(Kind::Mark(b'}')) {
                block.extend(parser.statement_or_parts());
                parser.eat(Kind::Mark(b';'));
            }
            Ok(block)
        })
    }

    /// A statement, or after an error what is left of it.
    fn statement_or_parts(&mut self) -> impl Iterator<Item = Statement<'a>> + use<'a> {
        let start = self.at;
        let (whole, parts) = match self.statement() {
            Ok(statement) => (Some(statement), Block::new()),
            Err(mistake) => (None, self.salvage(start, mistake)),
        };
        whole.into_iter().chain(parts)
    }

    fn statement(&mut self) -> Parsed<Statement<'a>> {
        let start = self.peek().span;
        let kind = if self.sees_expr() && !self.sees_index() {
            StatementKind::Expr(self.expr()?)
        } else {
            self.command()?
        };
        Ok(Statement { kind, span: start.to(self.last_span()) })
    }

    /// A statement that starts with a keyword.
    fn command(&mut self) -> Parsed<StatementKind<'a>> {
        use StatementKind::{Break, Continue, Scan};
        let Token { kind: Kind::Keyword(keyword), span, .. } = self.peek() else {
            return Err(self.unexpected("a statement"));
        };
        let rule: fn(&mut Self) -> Parsed<StatementKind<'a>> = match keyword {
            Keyword::Let => Self::let_statement,
            Keyword::Local => |parser| Ok(StatementKind::Local(parser.name()?, parser.value()?)),
            Keyword::If => Self::if_statement,
            Keyword::While => Self::while_statement,
            Keyword::Break => |_| Ok(Break),
            Keyword::Continue => |_| Ok(Continue),
            Keyword::Return => Self::return_statement,
            Keyword::Print => |parser| parser.print_statement(Format::Byte),
            Keyword::PrintNum => |parser| parser.print_statement(Format::Unsigned),
            Keyword::PrintInt => |parser| parser.print_statement(Format::Signed),
            Keyword::Scan => |parser| Ok(Scan(Format::Byte, parser.name()?)),
            Keyword::ScanNum => |parser| Ok(Scan(Format::Unsigned, parser.name()?)),
            Keyword::ScanInt => |parser| Ok(Scan(Format::Signed, parser.name()?)),
            Keyword::Procedure => {
                let problem = Problem::new(span, "a procedure cannot be declared inside a block");
                let hint = "move it to the top level, or look for a missing `}` above";
                return Err(problem.hint(hint).into());
            }
            Keyword::Then | Keyword::Else | Keyword::Do | Keyword::Not => {
                return Err(self.unexpected("a statement"));
            }
        };
        self.at += 1;
        rule(self)
    }

    /// `"let" NAME value | "let" NAME "[" expr "]" {"[" expr "]"} "=" expr`
    fn let_statement(&mut self) -> Parsed<StatementKind<'a>> {
        let name = self.name()?;
        let variable = Expr { kind: ExprKind::Variable(name), span: name.span };
        if !self.sees_array_value()
            && let ExprKind::Index(element) = self.indices(variable)?.kind
        {
            self.expect(EQUALS, "`=`")?;
            return Ok(StatementKind::Amend(element, self.expr()?));
        }
        Ok(StatementKind::Let(name, self.value()?))
    }

    /// `value = ["="] [expr]`
    fn value(&mut self) -> Parsed<Option<Expr<'a>>> {
        let is_index = self.sees_index() && !self.sees_array_value();
        let may_have_value = self.eat(EQUALS) || !(self.peek().starts_line || is_index);
        self.expr_if(may_have_value)
    }

    /// Whether a `[` after a name starts its value, as in `let a [1, 2]`. In `let a [1] = 2` it is
    /// an index, and `let a[5]` is more likely a declaration in the manner of C.
    fn sees_array_value(&self) -> bool {
        let (next, mut ahead) = (self.peek(), Parser { guesses: false, ..*self });
        next.kind == Kind::Mark(b'[')
            && self.has_prefixes
            && self.last_span().range().end < next.span.range().start
            && !(ahead.operand().is_ok() && ahead.eat(EQUALS))
    }

    /// ("print" | "printnum" | "printint") expr
    fn print_statement(&mut self, format: Format) -> Parsed<StatementKind<'a>> {
        let (keyword, ahead) = (self.last_span(), Parser { guesses: false, ..*self });
        let mistake = match self.expr() {
            Ok(_) if self.peek().kind == Kind::Mark(b',') => self.unexpected("a statement"),
            Ok(value) => return Ok(StatementKind::Print(format, value)),
            Err(mistake) => mistake,
        };
        let several = ahead.several_values();
        Err(mistake.or_try(several.map(|(values, end)| {
            guess::separate_prints(self.text, keyword.to(end), format, &values)
        })))
    }

    /// The values of `"a", 5` or of `("a", 5)`, and the last token.
    fn several_values(mut self) -> Option<(Vec<Expr<'a>>, Span)> {
        let mut values = Vec::new();
        if self.clone().expr().is_ok() {
            while values.is_empty() || self.eat(Kind::Mark(b',')) {
                values.push(self.expr().ok()?);
            }
        } else if self.eat(Kind::Mark(b'(')) {
            values = self.list(Self::expr).ok()?;
        }
        (values.len() > 1).then(|| (values, self.last_span()))
    }

    /// "if" expr "then" block ["else" (block | if-statement)]
    fn if_statement(&mut self) -> Parsed<StatementKind<'a>> {
        let header = self.at - 1;
        let mut arms = vec![self.arm(header)?];
        while self.eat(Kind::Keyword(Keyword::Else)) {
            let start = self.at;
            let otherwise = match self.eat(Kind::Keyword(Keyword::If)) {
                true => match self.arm(header) {
                    Ok(arm) => {
                        arms.push(arm);
                        continue;
                    }
                    Err(mistake) => Err(mistake),
                },
                false => self.block(header),
            };
            let otherwise = otherwise.unwrap_or_else(|mistake| self.salvage(start, mistake));
            return Ok(StatementKind::If { arms, otherwise });
        }
        Ok(StatementKind::If { arms, otherwise: Block::new() })
    }

    fn arm(&mut self, header: usize) -> Parsed<(Expr<'a>, Block<'a>)> {
        let condition = self.expr()?;
        self.expect_before_block(Keyword::Then, "then")?;
        Ok((condition, self.block(header)?))
    }

    /// "while" expr "do" block
    fn while_statement(&mut self) -> Parsed<StatementKind<'a>> {
        let (header, condition) = (self.at - 1, self.expr()?);
        self.expect_before_block(Keyword::Do, "do")?;
        Ok(StatementKind::While(condition, self.block(header)?))
    }

    fn expect_before_block(&mut self, keyword: Keyword, word: &str) -> Parsed<()> {
        if self.eat(Kind::Keyword(keyword)) {
            return Ok(());
        }
        let is_left_out = self.peek().kind == Kind::Mark(b'{');
        let hint = format!("put `{word}` before the block");
        let insertion = Suggestion::replace(self.last_span().after(), format!(" {word}"), hint);
        Err(self.unexpected(&format!("`{word}`")).or_try(is_left_out.then_some(insertion)))
    }

    /// `"return" [expr]`
    fn return_statement(&mut self) -> Parsed<StatementKind<'a>> {
        Ok(StatementKind::Return(self.expr_if(!self.peek().starts_line)?))
    }

    fn name(&mut self) -> Parsed<Name<'a>> {
        let span = self.peek().span;
        self.expect(Kind::Name, "a name")?;
        Ok(Name { text: &self.text[span.range()], span })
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
            return Err(self.too_deep());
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

    fn unexpected(&self, expected: &str) -> Mistake {
        let Token { kind, span, .. } = self.peek();
        let found = abridge(&self.text[span.range()]);
        let message = match kind {
            Kind::Foreign => format!("`{found}` is not part of S-UM"),
            Kind::End => format!("expected {expected}, found the end of the file"),
            Kind::String => format!("expected {expected}, found a string"),
            _ => format!("expected {expected}, found `{found}`"),
        };
        let problem = Problem::new(span, message);
        if !self.guesses || self.recovery.is_full() {
            return problem.into();
        }
        if kind == Kind::End {
            return self.guess(problem, None, None);
        }
        let ahead = Parser { at: self.at + 1, guesses: false, ..*self };
        let span = |parsed: Parsed<Expr>| parsed.ok().map(|expr| expr.span);
        self.guess(problem, span(ahead.clone().operand()), span(ahead.clone().expr()))
    }

    fn guess(&self, problem: Problem, operand: Option<Span>, expr: Option<Span>) -> Mistake {
        guess::Site { text: self.text, tokens: &self.tokens[..=self.at], operand, expr }
            .guess(problem)
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;
    use crate::syntax::contextual::tokens;

    pub(crate) fn parsed(text: &str) -> Program<'_> {
        let (program, mistakes) = parse(text, tokens(text));
        assert!(mistakes.is_empty(), "{mistakes:?}");
        program
    }

    fn outline(text: &str) -> String {
        parsed(text).to_string()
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
    fn a_prefix_minus_takes_one_operand() {
        assert_eq!(outline("-a[1] * - -2 -3"), "((-a[1]) * (-(-2)) - 3)\n");
        assert_eq!(outline("let a -1 let b = a\n-1"), "let a = (-1)\nlet b = (a - 1)\n");
    }

    #[test]
    fn a_bracket_is_an_index_wherever_it_can_be() {
        assert_eq!(outline("let a [1] [2] = b [3]"), "let a[1][2] = b[3]\n");
        assert_eq!(
            outline("let a [1] let b [[], [2,],][0]"),
            "let a = [1]\nlet b = [[], [2]][0]\n"
        );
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
