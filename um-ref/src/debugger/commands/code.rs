//! Places in the code, and the commands that show source and instructions.

use std::ops::Range;

use um_isa::debug::FileId;
use um_isa::{Offset, Platter};

use super::{Outcome, unquoted};
use crate::debugger::Debugger;
use crate::debugger::breakpoints::Location;
use crate::source;

const LINES_LISTED: u32 = 10;
/// A bare `disassemble` shows this many instructions, a third of them before the finger.
const INSTRUCTIONS_SHOWN: u32 = 12;

impl Debugger<'_> {
    /// The place that `text` names. Without any it is the finger.
    pub(in crate::debugger) fn location(&self, text: &str) -> Result<Location, String> {
        let (symbols, info) = (self.symbols, self.symbols.info);
        // Quotes may go around a whole place, but `'a'` and `'\n'` are numbers.
        let is_number = text.starts_with('\'') && self.parse(text).is_ok();
        let text = if is_number { text } else { unquoted(text) };
        let in_source = |offsets: Vec<Offset>| Ok(Location { offsets, is_source: true });
        if let Some((file, line)) = self.file_and_line(text)? {
            return in_source(symbols.line(file, line)?.to_vec());
        }
        let entries: Vec<_> =
            symbols.scopes_named(text).filter_map(|scope| info.entry(scope)).collect();
        if !entries.is_empty() {
            return in_source(entries);
        } else if let Some(offset) = symbols.label(text) {
            return in_source(vec![offset]);
        } else if symbols.scopes_named(text).next().is_some() {
            return Err(format!("`{text}` is optimised away; compile with -O0"));
        }
        let offset = match text.strip_prefix('*') {
            None if text.is_empty() => self.history.machine().finger().0,
            None if text.starts_with(char::is_alphabetic) && !text.contains(['+', '-']) => {
                return Err(symbols.unknown("procedure or label", text, symbols.code_names()));
            }
            starred => self.context().platter(&self.parse(starred.unwrap_or(text))?)?,
        };
        Ok(Location { offsets: vec![Offset(offset)], is_source: false })
    }

    /// `None` unless `text` is `FILE:LINE` or `:LINE`.
    fn file_and_line(&self, text: &str) -> Result<Option<(FileId, u32)>, String> {
        let Some((name, Ok(line))) =
            text.rsplit_once(':').map(|(name, line)| (name, line.trim().parse()))
        else {
            return Ok(None);
        };
        let file = if name.is_empty() {
            self.current_file()
        } else {
            self.symbols.file(unquoted(name.trim()))
        };
        Ok(Some((file?, line)))
    }

    pub(super) fn current_file(&self) -> Result<FileId, String> {
        Ok(self.listed.map_or_else(|| self.current_line(), Ok)?.0)
    }

    /// The selected frame's line, or else the program's first.
    pub(super) fn current_line(&self) -> Result<(FileId, u32), String> {
        let here = self.frame(self.selected).and_then(|frame| frame.position);
        let at = here.or_else(|| Some(self.symbols.info.statements().next()?.1));
        let first_line = self.symbols.info.files().next().map(|file| (file, 1));
        let line = at.map(|at| (at.file, at.line)).or(first_line);
        line.ok_or_else(|| "there is no source, as the image was made without -g".into())
    }

    pub(super) fn show_place(&mut self, text: &str) -> Outcome {
        let Location { offsets, is_source } = self.location(text)?;
        let describe = |offset| self.describe(&Location { offsets: vec![offset], is_source });
        self.say_all(offsets.into_iter().map(describe).collect())
    }

    pub(super) fn list(&mut self, text: &str) -> Outcome {
        let from = |(file, first): (FileId, u32)| {
            (file, first.max(1), first.max(1).saturating_add(LINES_LISTED - 1))
        };
        let around =
            |(file, line): (FileId, u32)| from((file, line.saturating_sub(LINES_LISTED / 2)));
        let (file, first, last) = match (text.split_once(','), self.listed) {
            (Some((first, "")), _) => from(self.line(first.trim())?),
            (Some((first, last)), _) => {
                let (file, first) = self.line(first.trim())?;
                (file, first.max(1), self.line(last.trim())?.1)
            }
            (None, Some(next)) if text.is_empty() => from(next),
            (None, _) => around(self.line(text)?),
        };
        let (info, count) = (self.symbols.info, self.symbols.info.line_count(file));
        if first > count {
            return Err(format!("{} ends at line {count}", info.file_name(file)).into());
        } else if last < first {
            return Err(format!("line {last} comes before line {first}").into());
        }
        self.listed = Some((file, last.min(count) + 1));
        self.say_all((first..=last.min(count)).map(|line| self.source_line(file, line)).collect())
    }

    /// As [`Debugger::location`], but a bare number is a line.
    fn line(&self, text: &str) -> Result<(FileId, u32), String> {
        if text.is_empty() {
            return self.current_line();
        } else if let Ok(line) = text.parse() {
            return Ok((self.current_file()?, line));
        } else if let Some(line) = self.file_and_line(unquoted(text))? {
            return Ok(line);
        }
        let offset = self.location(text)?.offsets[0];
        let at = self.symbols.info.position(offset).map(|at| (at.file, at.line));
        at.ok_or_else(|| format!("offset {offset} has no source"))
    }

    pub(super) fn source_line(&self, file: FileId, line: u32) -> String {
        let text = self.symbols.info.line_text(file, line).unwrap_or_default();
        format!("{line}\t{text}").trim_end().into()
    }

    pub(super) fn disassemble(&mut self, text: &str) -> Outcome {
        let (info, wanted) = (self.symbols.info, self.extent(text)?);
        let program = self.history.machine().array(0).unwrap_or_default();
        let (start, length) = (wanted.start, program.len() as u32);
        if start >= length {
            return Err(format!("offset {start} is outside array 0, of length {length}").into());
        } else if wanted.end < start {
            return Err(format!("offset {} comes before offset {start}", wanted.end).into());
        }
        let mut last_line = None;
        for offset in (start..wanted.end.min(length)).map(Offset) {
            if self.terminal.is_interrupted() {
                break;
            }
            let line = info
                .position(offset)
                .filter(|_| self.is_described(offset))
                .map(|at| (at.file, at.line));
            if let Some((file, line)) = line.filter(|_| line != last_line) {
                self.say(info.quote(file, line))?;
            }
            last_line = line;
            self.say(self.instruction(offset))?;
        }
        Ok(())
    }

    /// The offsets that the argument of `disassemble` asks for.
    fn extent(&self, text: &str) -> Result<Range<u32>, String> {
        let from = |start: u32, count: u32| start..start.saturating_add(count);
        let offset = |text: &str| self.location(text.trim()).map(|found| found.offsets[0].0);
        if let Some((start, end)) = text.split_once(',') {
            return Ok(match end.trim().strip_prefix('+') {
                Some(count) => from(offset(start)?, self.context().platter(&self.parse(count)?)?),
                None => offset(start)?..offset(end)?,
            });
        }
        if text.is_empty() {
            let here = self
                .frame(self.selected)
                .map_or(self.history.machine().finger(), |frame| frame.offset);
            return Ok(from(here.0.saturating_sub(INSTRUCTIONS_SHOWN / 3), INSTRUCTIONS_SHOWN));
        }
        self.procedure_extent(text).map_or_else(|| Ok(from(offset(text)?, INSTRUCTIONS_SHOWN)), Ok)
    }

    /// From the first to the last instruction of a procedure that has code of its own.
    fn procedure_extent(&self, name: &str) -> Option<Range<u32>> {
        let (symbols, info) = (self.symbols, self.symbols.info);
        let own = symbols.scopes_named(name).find(|&scope| info.inlined_at(scope).is_none())?;
        let is_own = |&offset: &u32| {
            info.scope(Offset(offset)).is_some_and(|scope| symbols.host(scope) == own)
        };
        let all = 0..info.code().len() as u32;
        Some(all.clone().find(is_own)?..all.clone().rfind(is_own)? + 1)
    }

    /// The offset, its label and its instruction, marked if it is the next to run.
    pub(super) fn instruction(&self, offset: Offset) -> String {
        let machine = self.history.machine();
        let mark = if offset == machine.finger() { "=>" } else { "  " };
        let label = source::label(self.symbols.info, offset).filter(|_| self.is_described(offset));
        let label = label.map(|label| format!(" {label}")).unwrap_or_default();
        match machine.platter(offset) {
            Some(platter) => format!("{mark} {offset}{label}: {}", Platter(platter)),
            None => format!("{mark} {offset}: outside array 0"),
        }
    }

    pub(in crate::debugger) fn is_described(&self, offset: Offset) -> bool {
        self.symbols.info.describes(self.history.machine().array(0).unwrap_or_default(), offset)
    }
}
