//! The two passes over the lines of a text.

use std::collections::HashSet;

use um_cli::text::Span;

use super::error::{Cause, Fault, quote};
use super::operands::Operands;
use super::pseudo::{self, Control};
use super::scanner::{Scanner, lower_case};
use super::symbols::Symbols;
use crate::object::ForeignFile;
use crate::{Image, Instruction, Offset};

/// How much the caller wants to know.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Detail {
    /// The platters or the first fault, quickly.
    FirstError,
    /// Every fault, statement and label.
    Everything,
}

/// A statement that makes at least one platter.
pub(super) struct Statement {
    pub(super) offset: Offset,
    /// What `.origin` adds to an offset to give a label's value.
    pub(super) displacement: u32,
    pub(super) span: Span,
    pub(super) kind: Kind,
}

#[derive(Clone, Copy)]
pub(super) enum Kind {
    Directive,
    Machine(Instruction),
    Pseudo(Control),
}

impl Kind {
    pub(super) fn is_code(self) -> bool {
        !matches!(self, Kind::Directive)
    }
}

pub(super) struct Assembler<'a> {
    text: &'a str,
    detail: Detail,
    line: usize,
    displacement: u32,
    pub(super) platters: Vec<u32>,
    pub(super) symbols: Symbols<'a>,
    pub(super) faults: Vec<Fault>,
    pub(super) statements: Vec<Statement>,
    pub(super) labels: Vec<(&'a str, Offset)>,
    pub(super) foreign_files: Vec<ForeignFile>,
}

impl<'a> Assembler<'a> {
    pub(super) fn run(text: &'a str, detail: Detail) -> Self {
        let mut assembler = Assembler {
            text,
            detail,
            line: 1,
            displacement: 0,
            platters: Vec::new(),
            symbols: Symbols::default(),
            faults: Vec::new(),
            statements: Vec::new(),
            labels: Vec::new(),
            foreign_files: Vec::new(),
        };
        assembler.pass();
        assembler.symbols.complete();
        assembler.pass();
        if assembler.platters.is_empty() && assembler.faults.is_empty() {
            let end = text.trim_end().len();
            assembler.fault(Cause::Empty, &text[end..end]);
        }
        assembler
    }

    fn pass(&mut self) {
        self.platters.clear();
        self.foreign_files.clear();
        self.displacement = 0;
        let failed_before: HashSet<usize> = self.faults.iter().map(|fault| fault.line).collect();
        for (line, text) in (1..).zip(self.text.lines()) {
            if self.is_stopped() {
                return;
            }
            self.line = line;
            if !failed_before.contains(&line) {
                let mut scanner = Scanner::new(text);
                if let Err(cause) = self.line(&mut scanner) {
                    self.fault(cause, scanner.culprit());
                }
            }
        }
    }

    fn is_stopped(&self) -> bool {
        let is_final =
            |fault: &Fault| self.detail == Detail::FirstError || fault.cause == Cause::TooLarge;
        self.faults.last().is_some_and(is_final)
    }

    fn line(&mut self, scanner: &mut Scanner<'a>) -> Result<(), Cause> {
        let offset = Offset(self.platters.len() as u32);
        let here = offset.0.wrapping_add(self.displacement);
        let records = self.detail == Detail::Everything && self.symbols.is_complete();
        while !scanner.at_end() {
            let name = scanner.name("an instruction, a directive or a label")?;
            if scanner.accept(':') {
                self.define(name, here, scanner)?;
                self.labels.extend(records.then_some((name, offset)));
                continue;
            }
            let kind = self.statement(name, scanner, here)?;
            if !scanner.at_end() {
                return Err(scanner.unexpected("the end of the line"));
            }
            if self.platters.len() > Image::MAX_PLATTERS {
                return Err(Cause::TooLarge);
            }
            if records && self.platters.len() > offset.index() {
                let span = self.span_of(name).to(self.span_of(scanner.culprit()));
                let displacement = self.displacement;
                self.statements.push(Statement { offset, displacement, span, kind });
            }
        }
        Ok(())
    }

    fn statement(
        &mut self,
        name: &'a str,
        scanner: &mut Scanner<'a>,
        here: u32,
    ) -> Result<Kind, Cause> {
        let mnemonic = &*lower_case(name);
        match mnemonic {
            ".define" => return self.define_constant(scanner, here).map(|()| Kind::Directive),
            ".file" => return self.file(scanner).map(|()| Kind::Directive),
            ".loc" => return self.loc(name, scanner).map(|()| Kind::Directive),
            _ => {}
        }
        let mut operands = Operands::new(scanner, &self.symbols, here);
        let mut kind = Kind::Directive;
        match mnemonic {
            ".word" => {
                self.platters.push(operands.value()?);
                while operands.has_more() {
                    self.platters.push(operands.value()?);
                }
            }
            ".string" => self.platters.extend(operands.string()?.into_iter().map(u32::from)),
            ".zero" => {
                let length = self.platters.len() + operands.known_value()? as usize;
                if length > Image::MAX_PLATTERS {
                    return Err(Cause::TooLarge);
                }
                self.platters.resize(length, 0);
            }
            ".origin" => {
                self.displacement =
                    operands.known_value()?.wrapping_sub(self.platters.len() as u32);
            }
            _ => {
                if let Some(instruction) = operands.instruction(mnemonic)? {
                    self.platters.push(instruction.encode());
                    kind = Kind::Machine(instruction);
                } else {
                    let expansion = pseudo::expand(mnemonic, &mut operands, here)?;
                    let (code, control) =
                        expansion.ok_or_else(|| Cause::UnknownStatement(quote(name)))?;
                    self.platters.extend(code.into_iter().map(Instruction::encode));
                    kind = Kind::Pseudo(control);
                }
            }
        }
        if self.symbols.is_complete() {
            for name in operands.into_unresolved() {
                self.fault(Cause::Undefined(quote(name)), name);
            }
        }
        Ok(kind)
    }

    /// `.file "NAME"`
    fn file(&mut self, scanner: &mut Scanner<'a>) -> Result<(), Cause> {
        let name = Operands::new(scanner, &self.symbols, 0).string()?;
        let (span, start) = (self.span_of(scanner.culprit()), Offset(self.platters.len() as u32));
        let name = String::from_utf8(name).ok().filter(|name| !name.is_empty());
        let name =
            name.ok_or_else(|| Cause::Expected("a file's name", quote(scanner.culprit())))?;
        self.foreign_files.push(ForeignFile { name, span, start, lines: Vec::new() });
        Ok(())
    }

    /// `.loc LINE [COLUMN]`, with or without a comma.
    fn loc(&mut self, directive: &'a str, scanner: &mut Scanner<'a>) -> Result<(), Cause> {
        let number = |scanner: &mut Scanner<'a>, expected| match scanner.peek() {
            Some('0'..='9') => scanner.number(),
            _ => Err(scanner.unexpected(expected)),
        };
        let line = number(scanner, "a line number")?;
        let has_column = scanner.accept(',') || !scanner.at_end();
        let column = if has_column { number(scanner, "a column number")?.max(1) } else { 1 };
        let Some(file) = self.foreign_files.last_mut() else {
            scanner.blame(directive);
            return Err(Cause::Expected("a `.file` on an earlier line", "none".into()));
        };
        file.lines.push((Offset(self.platters.len() as u32), line, column));
        Ok(())
    }

    fn define_constant(&mut self, scanner: &mut Scanner<'a>, here: u32) -> Result<(), Cause> {
        let mut operands = Operands::new(scanner, &self.symbols, here);
        let name = operands.name()?;
        match operands.known_value() {
            Ok(value) => self.define(name, value, scanner),
            Err(cause) => {
                // The name gets a value all the same, so that its uses are not errors too.
                let _ = self.symbols.define(name, 0);
                Err(cause)
            }
        }
    }

    fn define(
        &mut self,
        name: &'a str,
        value: u32,
        scanner: &mut Scanner<'a>,
    ) -> Result<(), Cause> {
        self.symbols.define(name, value).inspect_err(|_| scanner.blame(name))
    }

    fn fault(&mut self, cause: Cause, culprit: &str) {
        self.faults.push(Fault { line: self.line, span: self.span_of(culprit), cause });
    }

    fn span_of(&self, part: &str) -> Span {
        span_within(self.text, part)
    }
}

/// Where `part`, which is a slice of `text`, lies in it.
pub(super) fn span_within(text: &str, part: &str) -> Span {
    let start = part.as_ptr().addr() - text.as_ptr().addr();
    Span::new(start..start + part.len())
}
