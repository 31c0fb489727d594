//! From tokens to statements. `docs/tufts.md` has the grammar.

mod cursor;
mod operand;

use um_cli::text::outline::{Outline, SymbolKind};
use um_cli::text::{Problem, Source};

use cursor::{Parsed, Parser};

use super::ast::{Comparisons, Data, Expr, Instruction, Statement, StatementKind, Target};
use super::hint;
use super::lex::{Kind, lex};
use crate::Reg;
use crate::assembly::quote;
use crate::editing::Outliner;
use crate::object::{Findings, Place, guessed_encoding};

/// The statements of a file. After an error, the rest of that line is left out.
pub(super) fn parse<'a>(
    file: usize,
    source: &'a Source,
    comparisons: Comparisons,
    findings: &mut Findings,
) -> Vec<Statement<'a>> {
    let (mut statements, mut start) = (Vec::new(), 0);
    let mut must_warn_of_encoding = source.encoding_is_guessed();
    for line in source.text().split('\n') {
        let tokens = lex(source.text(), start..start + line.len());
        start += line.len() + 1;
        let mut strings = tokens.iter().filter(|token| matches!(token.kind, Kind::String(_)));
        if must_warn_of_encoding && let Some(string) = strings.find(|token| !token.text.is_ascii())
        {
            must_warn_of_encoding = false;
            findings.warning(file, || guessed_encoding(string.span));
        }
        let mut parser = Parser::new(source.text(), &tokens, comparisons);
        let outcome = parser.line(&mut statements);
        let ordering = parser.first_ordering.map(|span| Place { file, span });
        findings.first_ordering = findings.first_ordering.or(ordering);
        match outcome {
            Ok(()) => parser.warnings.into_iter().for_each(|it| findings.warning(file, || it)),
            Err(problem) => findings.error(file, || problem),
        }
    }
    statements
}

/// The labels that a file defines or uses.
pub(crate) fn outline(source: &Source) -> Outline {
    let (mut outliner, mut start) = (Outliner::default(), 0);
    for line in source.text().split('\n') {
        let tokens = lex(source.text(), start..start + line.len());
        start += line.len() + 1;
        let mut parser = Parser::new(source.text(), &tokens, Comparisons::Exact);
        let _ = parser.line(&mut Vec::new());
        for (token, is_defined) in parser.labels() {
            match is_defined {
                true => outliner.define(token.text, token.span, SymbolKind::Label, None),
                false => _ = outliner.refer(token.text, token.span),
            }
        }
    }
    outliner.outline
}

impl<'a> Parser<'_, 'a> {
    fn line(&mut self, statements: &mut Vec<Statement<'a>>) -> Parsed<()> {
        while self.peek().kind != Kind::End {
            if self.accept(";") {
                continue;
            }
            let first = self.begin_statement();
            let kind = self.statement()?;
            let is_label = matches!(kind, StatementKind::Label(_));
            if !is_label && !self.at_boundary() {
                return Err(self.unexpected("the end of the line"));
            }
            statements.push(Statement { kind, span: self.since(first) });
        }
        Ok(())
    }

    /// Whether the line ends here, or another statement plainly begins.
    fn at_boundary(&self) -> bool {
        const OPENERS: [&str; 10] =
            [";", "m", "if", "goto", "push", "pop", "output", "unmap", "inactivate", "halt"];
        matches!(self.peek().kind, Kind::End | Kind::Directive)
            || OPENERS.contains(&self.peek().text)
            || matches!(self.ahead(1).text, ":" | ":=")
    }

    fn statement(&mut self) -> Parsed<StatementKind<'a>> {
        if self.ahead(1).text == ":" {
            let name = self.name("a label")?;
            self.advance();
            return Ok(StatementKind::Label(name));
        }
        if self.peek().kind == Kind::Directive {
            return self.directive();
        }
        let instruction = self.instruction()?;
        let using = if self.accept("using") { self.registers()? } else { Vec::new() };
        Ok(StatementKind::Instruction { instruction, using })
    }

    fn directive(&mut self) -> Parsed<StatementKind<'a>> {
        let token = self.advance();
        Ok(match token.text {
            ".section" => StatementKind::Section(self.word("the name of a section")?),
            ".zero" if self.accept("off") => StatementKind::Zero(None),
            ".zero" => StatementKind::Zero(Some(self.register()?)),
            ".temps" | ".temp" if self.accept("off") => StatementKind::Temps(Vec::new()),
            ".temps" | ".temp" => StatementKind::Temps(self.registers()?),
            ".string" => StatementKind::Data(Data::String(self.string()?)),
            ".space" => {
                let Kind::Number(count) = self.peek().kind else {
                    return Err(self.unexpected("a number of words"));
                };
                self.advance();
                StatementKind::Data(Data::Space(count))
            }
            ".data" => {
                let first = self.peek().span;
                let exact = self.exact_constant();
                StatementKind::Data(match self.value()? {
                    Expr::Number(number) => {
                        self.warn_if_cut(first, exact, number);
                        Data::Number(number)
                    }
                    Expr::Address(address) => Data::Address(address),
                    _ => {
                        let message = "`.data` takes a number, or a label plus or minus a number";
                        return Err(Problem::new(self.since(first), message));
                    }
                })
            }
            unknown => {
                let message = format!("unknown directive {}", quote(unknown));
                return Err(Problem::new(token.span, message).advise(hint::directive(token)));
            }
        })
    }

    fn instruction(&mut self) -> Parsed<Instruction<'a>> {
        Ok(if self.accept("halt") {
            Instruction::Halt
        } else if self.accept("output") {
            match self.peek().kind {
                Kind::String(_) => Instruction::OutputString(self.string()?),
                _ => Instruction::Output(self.value()?),
            }
        } else if self.accept("unmap") || self.accept("inactivate") {
            Instruction::Unmap(if self.peek().text == "m" {
                self.segment()?
            } else {
                self.register()?
            })
        } else if self.accept("push") {
            let value = self.value()?;
            self.expect(&["on", "stack"])?;
            Instruction::Push { value, stack: self.register()? }
        } else if self.accept("pop") {
            let mut target = None;
            if !self.accept("stack") {
                target = Some(self.target("`stack`, a register or `m[`")?);
                self.expect(&["off", "stack"])?;
            }
            Instruction::Pop { target, stack: self.register()? }
        } else if self.accept("goto") {
            self.goto()?
        } else if self.accept("if") {
            self.conditional()?
        } else {
            let target = self.target("an instruction, a directive or a label")?;
            self.assignment(target)?
        })
    }

    fn goto(&mut self) -> Parsed<Instruction<'a>> {
        let is_starred = self.accept("*");
        let destination = self.value()?;
        if is_starred || self.peek().text == "in" {
            self.expect(&["in", "program"])?;
            return Ok(Instruction::LoadProgram { destination, segment: self.segment()? });
        }
        let link = if self.accept("linking") { Some(self.register()?) } else { None };
        Ok(Instruction::Goto { destination, link })
    }

    fn conditional(&mut self) -> Parsed<Instruction<'a>> {
        self.expect(&["("])?;
        let condition = self.condition()?;
        self.expect(&[")"])?;
        if self.accept("goto") {
            if self.accept("*") {
                return Ok(Instruction::GotoIf(condition, Expr::Register(self.register()?)));
            }
            return Ok(Instruction::GotoIf(condition, self.value()?));
        }
        let target = self.target("`goto` or an assignment")?;
        self.expect(&[":="])?;
        Ok(Instruction::AssignIf(condition, target, self.value()?))
    }

    fn assignment(&mut self, target: Target<'a>) -> Parsed<Instruction<'a>> {
        self.expect(&[":="])?;
        if self.accept("input") {
            self.expect(&["(", ")"])?;
            return Ok(Instruction::Input(target));
        }
        // Either word may also be a label.
        let maps = matches!(self.peek().text, "map" | "new")
            && matches!(self.ahead(1).text, "segment" | "(");
        if !maps {
            return Ok(Instruction::Assign(target, self.value()?));
        }
        self.advance();
        self.expect(&["segment", "("])?;
        if self.accept("string") {
            let bytes = self.string()?;
            self.expect(&[")"])?;
            return Ok(Instruction::MapString(target, bytes));
        }
        let length = self.value()?;
        self.expect(&["words", ")"])?;
        Ok(Instruction::Map(target, length))
    }

    fn registers(&mut self) -> Parsed<Vec<Reg>> {
        let mut registers = vec![self.register()?];
        while self.accept(",") {
            registers.push(self.register()?);
        }
        Ok(registers)
    }
}
