//! The commands that set, change and list breakpoints and watchpoints.

use um_cli::printable;
use um_isa::Offset;
use um_isa::debug::Position;

use super::{Outcome, no_arguments, split_quoted};
use crate::debugger::Debugger;
use crate::debugger::breakpoints::{Breakpoint, Location, Trigger};
use crate::debugger::expression::{Context, Expression, Place};
use crate::debugger::watch::Target;
use crate::source;

impl<'a> Debugger<'a> {
    pub(super) fn set_breakpoint(&mut self, text: &str, is_temporary: bool) -> Outcome {
        let (place, condition) = split_condition(text);
        let location = self.location(place)?;
        let description = self.describe(&location);
        let number = self.add(Trigger::Reach(location), condition, is_temporary)?;
        let kind = if is_temporary { "Temporary breakpoint" } else { "Breakpoint" };
        self.say(format!("{kind} {number} at {description}"))
    }

    pub(super) fn watch(&mut self, text: &str) -> Outcome {
        let (text, condition) = split_condition(text);
        // An element is always watched by its location, which gdb has to be asked for.
        let text =
            ["-l ", "-location "].iter().find_map(|flag| text.strip_prefix(flag)).unwrap_or(text);
        let context = self.context();
        let place = context.place(&self.parse(text)?)?;
        let place = place.ok_or("only a variable, a register or a platter can be watched, such as `x`, `r1`, `a[i]` or `*100`")?;
        if let Place::Platter(..) = place {
            context.read(place)?;
        }
        let target = Target::new(place, &context, self.frame(self.selected + 1));
        let text = printable(text);
        let number = self.add(Trigger::Change(target, text.clone()), condition, false)?;
        self.say(format!("Watchpoint {number}: {text}"))
    }

    pub(in crate::debugger) fn add(
        &mut self,
        trigger: Trigger<'a>,
        condition: Option<&str>,
        is_temporary: bool,
    ) -> Result<u32, String> {
        let condition = condition.map(|text| self.parse_condition(text, &trigger)).transpose()?;
        let breakpoint = Breakpoint { trigger, condition, is_enabled: true, is_temporary, hits: 0 };
        Ok(self.breakpoints.add(breakpoint))
    }

    /// Refuses a condition with a name that will mean nothing where it is tested.
    fn parse_condition(
        &self,
        text: &str,
        trigger: &Trigger,
    ) -> Result<(Expression, String), String> {
        let condition = self.parse(text)?;
        let frame = match trigger {
            Trigger::Reach(location) => Some(self.symbols.info.static_frame(location.offsets[0])),
            Trigger::Change(..) => self.frame(self.selected),
        };
        Context { frame, ..self.context() }.check_names(&condition)?;
        Ok((condition, printable(text)))
    }

    pub(super) fn condition(&mut self, text: &str) -> Outcome {
        if text.is_empty() {
            return Err("expected the number of a breakpoint".into());
        }
        let (number, text) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
        let (number, text) = (self.number(number)?, text.trim());
        let trigger = &self.breakpoints.by_number[&number].trigger;
        let condition =
            (!text.is_empty()).then(|| self.parse_condition(text, trigger)).transpose()?;
        self.breakpoints.by_number.entry(number).and_modify(|found| found.condition = condition);
        Ok(())
    }

    /// Deletes the breakpoints at a place, or else those on the selected frame's line.
    pub(super) fn clear(&mut self, place: &str) -> Outcome {
        let (info, wanted) = (self.symbols.info, self.location(place)?.offsets);
        let line = |at: Position| (at.file, at.line);
        let here = self.frame(self.selected).and_then(|frame| frame.position.map(line));
        let wanted_line = match place {
            "" => here,
            _ if place.contains(':') => info.position(wanted[0]).map(line),
            _ => None,
        };
        let is_wanted = |offset: &Offset| match wanted_line {
            Some(_) => info.position(*offset).map(line) == wanted_line,
            None => wanted.contains(offset),
        };
        let cleared = self.breakpoints.by_number.extract_if(.., |_, breakpoint| {
            matches!(&breakpoint.trigger, Trigger::Reach(at) if at.offsets.iter().any(is_wanted))
        });
        match &cleared.map(|(number, _)| number.to_string()).collect::<Vec<_>>()[..] {
            [] => Err("there is no breakpoint at that place".into()),
            [number] => self.say(format!("Deleted breakpoint {number}")),
            numbers => self.say(format!("Deleted breakpoints {}", numbers.join(" "))),
        }
    }

    pub(super) fn delete(&mut self, text: &str) -> Outcome {
        if let Some(numbers) = text.strip_prefix("display") {
            return self.undisplay(numbers);
        }
        let numbers = self.numbers(text)?;
        self.breakpoints.by_number.retain(|number, _| !numbers.contains(number));
        Ok(())
    }

    pub(super) fn enable(&mut self, text: &str, is_enabled: bool) -> Outcome {
        for number in self.numbers(text)? {
            self.breakpoints
                .by_number
                .entry(number)
                .and_modify(|found| found.is_enabled = is_enabled);
        }
        Ok(())
    }

    pub(super) fn show_breakpoints(&mut self, text: &str, only_watchpoints: bool) -> Outcome {
        no_arguments(text)?;
        let line = |(number, breakpoint): (&u32, &Breakpoint)| {
            let mut line = match &breakpoint.trigger {
                Trigger::Reach(location) => {
                    format!("{number:<3} breakpoint at {}", self.describe(location))
                }
                Trigger::Change(_, text) => format!("{number:<3} watchpoint on {text}"),
            };
            line.extend(breakpoint.condition.iter().map(|(_, text)| format!(" if {text}")));
            line.extend(breakpoint.is_temporary.then_some(", temporary"));
            line.extend((!breakpoint.is_enabled).then_some(", disabled"));
            match breakpoint.hits {
                0 => line,
                1 => format!("{line}, hit 1 time"),
                hits => format!("{line}, hit {hits} times"),
            }
        };
        let all = self.breakpoints.by_number.iter();
        let wanted = all
            .filter(|(_, each)| !only_watchpoints || matches!(each.trigger, Trigger::Change(..)));
        match wanted.map(line).collect::<Vec<_>>() {
            lines if lines.is_empty() && only_watchpoints => self.say("No watchpoints."),
            lines if lines.is_empty() => self.say("No breakpoints or watchpoints."),
            lines => self.say_all(lines),
        }
    }

    pub(super) fn describe(&self, location: &Location) -> String {
        let (info, first) = (self.symbols.info, location.offsets[0]);
        let mut text = format!("offset {first}");
        if location.is_source || self.is_described(first) {
            text = format!("{text} {}", source::place(info, first)).trim_end().into();
        }
        match location.offsets.len() {
            1 => text,
            count => format!("{text} ({count} locations)"),
        }
    }

    /// The breakpoints that are listed, or all if none is.
    fn numbers(&self, text: &str) -> Result<Vec<u32>, String> {
        match text {
            "" => Ok(self.breakpoints.by_number.keys().copied().collect()),
            _ => text.split_whitespace().map(|word| self.number(word)).collect(),
        }
    }

    fn number(&self, word: &str) -> Result<u32, String> {
        let number =
            word.parse().ok().filter(|number| self.breakpoints.by_number.contains_key(number));
        number.ok_or_else(|| format!("no breakpoint has the number `{}`", printable(word)))
    }
}

/// The text before the word `if`, and the text after it.
pub(super) fn split_condition(text: &str) -> (&str, Option<&str>) {
    let after_quotes = split_quoted(text).map_or(0, |(_, rest)| text.len() - rest.len());
    let is_word = |&(start, _): &(usize, &str)| {
        start >= after_quotes
            && text[..start].chars().next_back().is_none_or(char::is_whitespace)
            && text[start + 2..]
                .chars()
                .next()
                .is_none_or(|next| next.is_whitespace() || next == '(')
    };
    match text.match_indices("if").find(is_word) {
        Some((start, _)) => (text[..start].trim(), Some(text[start + 2..].trim())),
        None => (text, None),
    }
}
