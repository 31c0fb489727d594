//! What is said when the program stops.

use super::Outcome;
use super::format::Format;
use super::run::Direction;
use crate::debugger::Debugger;
use crate::debugger::breakpoints::{Hit, Trigger};
use crate::debugger::motion::Stop;
use crate::debugger::watch::{Change, Reading};

impl Debugger<'_> {
    pub(in crate::debugger) fn report(&mut self, stop: Stop, direction: Direction) -> Outcome {
        self.select_source_frame();
        let (changes, reached) = match &stop {
            Stop::Hit(hits) => self.note(hits, direction),
            _ => Default::default(),
        };
        self.last_stop = Some((stop.clone(), changes.clone()));
        let heading = match stop {
            Stop::Arrived => String::new(),
            Stop::Hit(_) => changes + &reached,
            Stop::Interrupted => "Interrupted.\n".into(),
            Stop::StartOfHistory => "No more reverse-execution history.\n".into(),
            Stop::Failed(failure) => format!(
                "{}\n",
                self.history.machine().report_with(failure, Some(self.symbols.info))
            ),
            Stop::Halted => {
                return self.say(format!("The program halted at step {}.", self.history.time()));
            }
        };
        self.say(format!("{heading}{}", self.whereabouts(None)))
    }

    /// Counts the hits, deletes the breakpoints that they use up, and puts them in words: lines on
    /// what has changed, and the start of a line on the breakpoints that were reached.
    pub(super) fn note(&mut self, hits: &[Hit], direction: Direction) -> (String, String) {
        let (mut changes, mut reached) = (String::new(), String::new());
        for &Hit { number, change, ref error } in hits {
            let Some(breakpoint) = self.breakpoints.by_number.get_mut(&number) else { continue };
            breakpoint.hits += 1;
            if let Some(error) = error {
                changes += &format!("The condition of breakpoint {number} has no value: {error}\n");
            }
            let mut is_used_up = breakpoint.is_temporary;
            match (&breakpoint.trigger, change) {
                (Trigger::Change(target, text), Some(Change { after: None, .. }))
                    if target.is_local() && direction == Direction::Forwards =>
                {
                    changes += &format!(
                        "Watchpoint {number} deleted: the call with `{text}` has returned.\n"
                    );
                    is_used_up = true;
                }
                (Trigger::Change(_, text), Some(Change { before, after })) => {
                    let (old, new) = match direction {
                        Direction::Forwards => (show(before), show(after)),
                        Direction::Backwards => (show(after), show(before)),
                    };
                    changes += &format!(
                        "Watchpoint {number}: {text}\nOld value = {old}\nNew value = {new}\n"
                    );
                }
                _ if is_used_up => reached += &format!("Temporary breakpoint {number}, "),
                _ => reached += &format!("Breakpoint {number}, "),
            }
            if is_used_up {
                self.breakpoints.by_number.remove(&number);
            }
        }
        (changes, reached)
    }
}

fn show(reading: Reading) -> String {
    reading.map_or("<does not exist>".into(), |value| Format::Natural.show(value.into()))
}
