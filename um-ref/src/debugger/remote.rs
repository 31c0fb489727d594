//! The debugger for an editor, which wants values rather than text. `um-dap` is built on it.

use um_isa::debug::{DebugInfo, FileId, Frame};
use um_isa::{Offset, Platter};

use super::breakpoints::{Location, Trigger};
use super::commands::{self, Direction, Exit, Format, Outcome};
pub use super::expression::Place;
use super::expression::{Context, Printed};
pub use super::frontend::{Frontend, Supply};
use super::motion::Stop;
use super::symbols::Symbols;
use super::watch::Target;
use super::{Debugger, DebuggerError};
use crate::Machine;

/// How many of an array's elements its text shows.
const ELEMENTS_SHOWN: usize = 8;

/// Why a request came to nothing.
#[derive(Debug, thiserror::Error)]
pub enum Refusal {
    /// The debugger can go on.
    #[error("{0}")]
    Reason(String),
    #[error("the debugger has been told to quit")]
    Quit,
    #[error(transparent)]
    Fatal(DebuggerError),
}

/// Why the program has stopped.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Event {
    Arrived,
    /// With the numbers of the breakpoints and watchpoints, and lines on what has changed.
    Hit(Vec<u32>, String),
    Interrupted,
    Halted,
    /// With the message.
    Failed(String),
    StartOfHistory,
}

/// Where to set a breakpoint.
pub enum Spot<'t> {
    Line(FileId, u32),
    Offset(Offset),
    /// As `break` takes it.
    Named(&'t str),
}

/// What a watchpoint would watch.
#[derive(Clone)]
pub struct Watch<'a>(Target<'a>, String);

/// A value as an editor shows it.
pub struct Value {
    pub text: String,
    /// The identifier of the array that it can be opened as.
    pub array: Option<u32>,
}

/// Depths count frames from the innermost.
pub struct Remote<'a>(Debugger<'a>);

/// Lends `work` a debugger for `machine`.
pub fn attend<T>(
    machine: Machine,
    info: &DebugInfo,
    frontend: &dyn Frontend,
    work: impl FnOnce(Remote<'_>) -> T,
) -> T {
    let symbols = Symbols::new(info);
    let mut debugger = Debugger::new(machine, &symbols, frontend);
    debugger.select_source_frame();
    work(Remote(debugger))
}

/// Whether a line begins with one of the debugger's commands, and if so whether that runs the program.
pub fn moves(line: &str) -> Option<bool> {
    commands::moves(line)
}

impl<'a> Remote<'a> {
    pub fn info(&self) -> &'a DebugInfo {
        self.0.symbols.info
    }

    pub fn machine(&self) -> &Machine {
        self.0.history.machine()
    }

    /// The number of instructions run so far.
    pub fn time(&self) -> u64 {
        self.0.history.time()
    }

    /// Gives the program input, which it reads after any that it has been given before.
    pub fn supply(&mut self, bytes: &[u8]) {
        self.0.history.tape.supply(bytes);
    }

    /// Makes a frame the one that commands and expressions look at, or with `None` the innermost
    /// that has source.
    pub fn select(&mut self, depth: Option<usize>) -> Result<(), String> {
        match depth {
            Some(depth @ 1..) if self.0.frame(depth).is_none() => {
                return Err(format!("there is no frame {depth}"));
            }
            Some(depth) => self.0.selected = depth,
            None => self.0.select_source_frame(),
        }
        Ok(())
    }

    /// The frame that is selected.
    pub fn frame(&self) -> Option<Frame> {
        self.0.frame(self.0.selected)
    }

    /// Carries out a command as if it were typed. The event means something only if that [`moves`].
    pub fn command(&mut self, line: &str) -> Result<Event, Refusal> {
        (self.0.last_stop, self.0.unfinished) = (None, None);
        let outcome = self.0.carry_out(line);
        self.conclude(outcome)
    }

    /// Goes on with the command that was last [interrupted](Event::Interrupted) on its way forwards.
    pub fn carry_on(&mut self) -> Result<Event, Refusal> {
        let Some((goal, until)) = self.0.unfinished.take() else { return Ok(Event::Interrupted) };
        let stop = self.0.forwards(&goal, until).map_err(Refusal::Fatal)?;
        let outcome = self.0.report(stop, Direction::Forwards);
        self.conclude(outcome)
    }

    fn conclude(&mut self, outcome: Outcome) -> Result<Event, Refusal> {
        outcome.map_err(|exit| match exit {
            Exit::Refused(reason) => Refusal::Reason(reason),
            Exit::Quit => Refusal::Quit,
            Exit::Fatal(error) => Refusal::Fatal(error),
        })?;
        let Some((stop, changes)) = self.0.last_stop.take() else { return Ok(Event::Arrived) };
        Ok(match stop {
            Stop::Arrived => Event::Arrived,
            Stop::Hit(hits) => Event::Hit(hits.iter().map(|hit| hit.number).collect(), changes),
            Stop::Interrupted => Event::Interrupted,
            Stop::Halted => Event::Halted,
            Stop::Failed(failure) => {
                Event::Failed(self.machine().report_with(failure, Some(self.info())).to_string())
            }
            Stop::StartOfHistory => Event::StartOfHistory,
        })
    }

    /// Gives the breakpoint's number, and its first offset.
    pub fn set_breakpoint(
        &mut self,
        spot: Spot,
        condition: Option<&str>,
    ) -> Result<(u32, Offset), String> {
        let location = match spot {
            Spot::Line(file, line) => {
                Location { offsets: self.0.symbols.line(file, line)?.to_vec(), is_source: true }
            }
            Spot::Offset(offset) => Location { offsets: vec![offset], is_source: false },
            Spot::Named(text) => self.0.location(text)?,
        };
        let first = location.offsets[0];
        Ok((self.0.add(Trigger::Reach(location), condition, false)?, first))
    }

    /// Prepares to watch a place of the selected frame, which messages will call `name`.
    pub fn watch(&self, place: Place<'a>, name: &str) -> Result<Watch<'a>, String> {
        let context = self.0.context();
        context.read(place)?;
        let target = Target::new(place, &context, self.0.frame(self.0.selected + 1));
        Ok(Watch(target, um_cli::printable(name)))
    }

    /// Gives the watchpoint's number.
    pub fn set_watchpoint(
        &mut self,
        watch: Watch<'a>,
        condition: Option<&str>,
    ) -> Result<u32, String> {
        self.0.add(Trigger::Change(watch.0, watch.1), condition, false)
    }

    /// Whether this breakpoint or watchpoint exists. One on a local variable ends with its call.
    pub fn has_breakpoint(&self, number: u32) -> bool {
        self.0.breakpoints.by_number.contains_key(&number)
    }

    pub fn delete(&mut self, number: u32) {
        self.0.breakpoints.by_number.remove(&number);
    }

    /// The variable, register or platter that an expression names.
    pub fn place(&self, text: &str) -> Result<Place<'a>, String> {
        let place = self.0.context().place(&self.0.parse(text)?)?;
        place.ok_or_else(|| "this is not a variable, a register or a platter".into())
    }

    /// The value at each of some places, in the selected frame.
    pub fn read(&self, places: impl Iterator<Item = Place<'a>>, is_hex: bool) -> Vec<Value> {
        let context = self.0.context();
        let value = |place| match (context.read(place), place) {
            (Ok(value), Place::Variable(variable)) => {
                self.show(&context, value.into(), variable.is_array(), false, is_hex)
            }
            (Ok(value), Place::Platter(id, _)) => {
                self.show(&context, value.into(), false, id != 0, is_hex)
            }
            (Ok(value), Place::Register(_)) => {
                self.show(&context, value.into(), false, false, is_hex)
            }
            (Err(_), _) => Value { text: "<optimised out>".into(), array: None },
        };
        places.map(value).collect()
    }

    /// The value of an expression, and any note on how it was read.
    pub fn evaluate(&self, text: &str, is_hex: bool) -> Result<(Value, Option<String>), String> {
        self.0.regrouping.take();
        let (context, expression) = (self.0.context(), self.0.parse(text)?);
        let value = match context.result(&expression)? {
            Printed::Elements(all) => {
                Value { text: format(is_hex).show_all(&all, usize::MAX), array: None }
            }
            Printed::Number { value, is_array, is_from_source } => {
                self.show(&context, value, is_array, is_from_source, is_hex)
            }
        };
        Ok((value, self.0.regrouping.take()))
    }

    /// An active array of the machine.
    pub fn array(&self, id: u32, is_hex: bool) -> Value {
        let platters = self.machine().array(id).unwrap_or_default();
        Value { text: format(is_hex).show_all(platters, ELEMENTS_SHOWN), array: Some(id) }
    }

    /// A value that `may_be_array` is shown as a number, but can be opened if an array has it.
    fn show(
        &self,
        context: &Context,
        value: u64,
        is_array: bool,
        may_be_array: bool,
        is_hex: bool,
    ) -> Value {
        let has_variables = !self.info().variables().is_empty();
        let number =
            u32::try_from(value).ok().filter(|_| is_array || may_be_array && has_variables);
        match number.and_then(|number| context.source_array(number)) {
            Some(id) if is_array => self.array(id, is_hex),
            None if is_array && value != 0 => {
                Value { text: format!("{value} <freed>"), array: None }
            }
            array => Value { text: format(is_hex).show(value), array },
        }
    }

    /// Gives a place the value of an expression, and says what may keep that from taking effect.
    pub fn set(&mut self, place: Place<'a>, value: &str) -> Result<Option<String>, String> {
        let edit = self.0.edit_at(place, self.0.context().platter(&self.0.parse(value)?)?)?;
        self.0.history.edit(edit);
        Ok(self.0.caveat(place))
    }

    /// The platter at `offset` of array 0 as an instruction, and whether the source describes it.
    pub fn instruction(&self, offset: Offset) -> Option<(Platter, bool)> {
        Some((Platter(self.machine().platter(offset)?), self.0.is_described(offset)))
    }
}

fn format(is_hex: bool) -> Format {
    if is_hex { Format::Hexadecimal } else { Format::Natural }
}
