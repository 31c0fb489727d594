//! Reading commands and carrying them out. [`table`] lists them all.

mod code;
mod differences;
mod displays;
mod format;
mod memory;
mod report;
mod run;
mod stack;
mod state;
mod stops;
mod table;
mod values;

use std::cell::RefCell;

pub(super) use displays::Displays;
pub(super) use format::Format;
pub(super) use memory::Examination;
pub(super) use run::Direction;
use table::{COMMANDS, Command, SUBJECTS};
use um_cli::printable;
use um_cli::text::nearest;

use super::expression::{Context, Dialect, Expression};
use super::frontend::Frontend;
use super::terminal::Terminal;
use super::{Debugger, DebuggerError};
use crate::StdioError;

/// The most of an unknown word that a message repeats.
const LONGEST_QUOTE: usize = 40;

/// Why a command ended early.
pub(super) enum Exit {
    /// It was refused for this reason, and the next may follow.
    Refused(String),
    Quit,
    Fatal(DebuggerError),
}

pub(super) type Outcome = Result<(), Exit>;

impl From<String> for Exit {
    fn from(reason: String) -> Exit {
        Exit::Refused(reason)
    }
}

impl From<&str> for Exit {
    fn from(reason: &str) -> Exit {
        Exit::Refused(reason.into())
    }
}

impl From<DebuggerError> for Exit {
    fn from(error: DebuggerError) -> Exit {
        Exit::Fatal(error)
    }
}

impl From<StdioError> for Exit {
    fn from(error: StdioError) -> Exit {
        Exit::Fatal(error.into())
    }
}

impl<'a> Debugger<'a> {
    pub(super) fn command_loop(
        &mut self,
        terminal: &RefCell<Terminal>,
    ) -> Result<(), DebuggerError> {
        let is_interactive = terminal.borrow().is_interactive();
        if is_interactive {
            terminal.say("Stopped at the first instruction. Type `help` for the commands.")?;
        }
        self.select_source_frame();
        terminal.say(&self.whereabouts(None))?;
        let mut repeat = String::new();
        loop {
            let Some(line) = terminal.borrow_mut().command()? else { return Ok(()) };
            let line = match line.trim() {
                "" if is_interactive => repeat.clone(),
                line => line.to_owned(),
            };
            if line.is_empty() || line.starts_with('#') {
                continue;
            }
            let command = split(&line, COMMANDS, "command").ok();
            repeat = command.map(|(command, _)| command.repetition(&line)).unwrap_or_default();
            match self.carry_out(&line) {
                Ok(()) => {}
                Err(Exit::Refused(reason)) => terminal.borrow_mut().complain(&reason)?,
                Err(Exit::Quit) => return Ok(()),
                Err(Exit::Fatal(error)) => return Err(error),
            }
        }
    }

    pub(super) fn carry_out(&mut self, line: &str) -> Outcome {
        let (command, arguments) = split(line, COMMANDS, "command")?;
        // They depend on the state before the command, and are due even if it is refused.
        let mut notes = self.differences_from_gdb(command, line, arguments);
        self.regrouping.take();
        let outcome = (command.action)(self, arguments);
        notes.extend(self.regrouping.take());
        if matches!(outcome, Ok(()) | Err(Exit::Refused(_))) {
            self.say_all(notes)?;
        }
        outcome?;
        if command.moves { self.show_displays() } else { Ok(()) }
    }

    fn dialect(&self) -> Dialect<'_> {
        // Only `sumc` says where a result is.
        let regrouping = self.symbols.info.result().map(|_| &self.regrouping);
        Dialect { printed: self.printed.len(), has_name_s: self.symbols.has_name("s"), regrouping }
    }

    pub(super) fn parse(&self, text: &str) -> Result<Expression, String> {
        self.dialect().parse(text)
    }

    fn say(&mut self, text: impl std::fmt::Display) -> Outcome {
        Ok(self.terminal.say(&text.to_string())?)
    }

    /// Prints lines until they end or the user interrupts.
    fn say_all(&mut self, lines: Vec<String>) -> Outcome {
        for line in lines {
            if self.terminal.is_interrupted() {
                break;
            }
            self.say(line)?;
        }
        Ok(())
    }

    /// For expressions that the user types, which look at the selected frame.
    pub(super) fn context(&self) -> Context<'a, '_> {
        Context { frame: self.frame(self.selected), ..self.running_context() }
    }

    /// The value of an argument that counts something, and is 1 if it is left out.
    fn count(&self, text: &str) -> Result<u64, String> {
        if text.is_empty() {
            Ok(1)
        } else if text.starts_with('-') {
            Err("a count cannot be negative".into())
        } else {
            self.context().value(&self.parse(text)?)
        }
    }

    fn info(&mut self, text: &str) -> Outcome {
        if text.is_empty() {
            return self.say_all(summaries(SUBJECTS, "info "));
        }
        let (subject, arguments) = split(text, SUBJECTS, "subject")?;
        (subject.action)(self, arguments)
    }

    fn help(&mut self, text: &str) -> Outcome {
        if text.is_empty() {
            self.say_all(summaries(COMMANDS, ""))?;
            return self.say(table::NOTES);
        }
        let (command, _) = split(text, COMMANDS, "command")?;
        self.say(command.summary(""))?;
        match command.details {
            "" if command.name == "info" => self.info(""),
            "" => Ok(()),
            details => self.say(details),
        }
    }
}

fn summaries(table: &[Command], prefix: &str) -> Vec<String> {
    table.iter().map(|command| command.summary(prefix)).collect()
}

/// The entry that a line's first word names, abbreviates or begins, and the rest of the line.
fn split<'t>(
    line: &'t str,
    table: &'static [Command],
    kind: &str,
) -> Result<(&'static Command, &'t str), Exit> {
    let is_in_word = |character: char| character.is_alphabetic() || character == '-';
    let (word, rest) = line.split_at(line.len() - line.trim_start_matches(is_in_word).len());
    let is_named = |command: &&Command| command.name == word || command.aliases.contains(&word);
    let begun: Vec<_> = table.iter().filter(|command| command.name.starts_with(word)).collect();
    match (table.iter().find(is_named), &begun[..]) {
        (Some(command), _) | (None, &[command]) => Ok((command, rest.trim())),
        (None, [_, _, ..]) if !word.is_empty() => {
            let names: Vec<_> = begun.iter().map(|command| command.name).collect();
            Err(format!("`{word}` could be {}", names.join(" or ")).into())
        }
        _ => {
            let near = nearest(word, table.iter().map(|command| command.name));
            let hint = near.map_or("try `help`".into(), |near| format!("did you mean `{near}`?"));
            let word: String =
                line.chars().take_while(|next| !next.is_whitespace()).take(LONGEST_QUOTE).collect();
            Err(format!("there is no {kind} `{}`; {hint}", printable(word)).into())
        }
    }
}

/// Whether a line begins with a command, and if so whether that runs the program.
pub(super) fn moves(line: &str) -> Option<bool> {
    split(line, COMMANDS, "").ok().map(|(command, _)| command.moves)
}

/// If the last word of `typed` should be one of the debugger's own, its start and the choices.
pub(super) fn keywords_after(typed: &str) -> Option<(usize, Vec<&'static str>)> {
    let before = typed.trim_end_matches(|character: char| !character.is_whitespace());
    let table = match split(before.trim(), COMMANDS, "") {
        _ if before.trim().is_empty() => COMMANDS,
        Ok((Command { name: "help", .. }, "")) => COMMANDS,
        Ok((Command { name: "info", .. }, "")) => SUBJECTS,
        _ => return None,
    };
    Some((before.len(), table.iter().map(|command| command.name).collect()))
}

fn no_arguments(text: &str) -> Outcome {
    match text {
        "" => Ok(()),
        _ => Err(format!("this command takes no argument, but got `{}`", printable(text)).into()),
    }
}

/// The text within the single or double quotes that `text` begins with, and the rest.
fn split_quoted(text: &str) -> Option<(&str, &str)> {
    let quote = text.chars().next().filter(|first| matches!(first, '"' | '\''))?;
    text[1..].split_once(quote)
}

/// `text` without the quotes around it, if there are any.
fn unquoted(text: &str) -> &str {
    if let Some((inside, "")) = split_quoted(text) { inside } else { text }
}
