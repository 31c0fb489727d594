//! Running the program forwards or backwards until something stops it.

use super::breakpoints::Hit;
use super::expression::Context;
use super::frontend::Supply;
use super::goal::{Filter, Goal};
use super::history::{Pause, Time};
use super::watch::Watcher;
use super::{Debugger, DebuggerError};
use crate::Failure;

/// Why the program stopped.
#[derive(Clone)]
pub(super) enum Stop {
    /// The goal is met, or the time asked for has come.
    Arrived,
    Hit(Vec<Hit>),
    Interrupted,
    Halted,
    Failed(Failure),
    StartOfHistory,
}

/// The goal and the time limit of a run forwards.
pub(super) type Journey = (Goal, Time);

impl<'a> Debugger<'a> {
    /// Runs until the goal is met, a breakpoint is hit, or time `until` comes.
    pub(super) fn forwards(&mut self, goal: &Goal, until: Time) -> Result<Stop, DebuggerError> {
        let filter = Filter::new(self.breakpoints.offsets(), goal, self.symbols);
        let mut watcher = self.watcher();
        loop {
            if let Some(stop) = self.run_to_candidate(until, &filter, &mut watcher)? {
                self.unfinished = matches!(stop, Stop::Interrupted).then(|| (goal.clone(), until));
                return Ok(stop);
            }
            let context = self.running_context();
            let mut hits = self.breakpoints.changed(&watcher, &context);
            hits.extend(self.breakpoints.reached(&context));
            if !hits.is_empty() {
                return Ok(Stop::Hit(hits));
            } else if goal.is_met(self.symbols, context.machine) {
                return Ok(Stop::Arrived);
            }
        }
    }

    /// Goes back to the last time at which the goal was met or a breakpoint was hit, but not
    /// beyond time `until`. For a watchpoint, that is just before the instruction that set it off.
    ///
    /// The past is searched a stretch at a time, latest first, by running each forwards.
    pub(super) fn backwards(&mut self, goal: &Goal, until: Time) -> Result<Stop, DebuggerError> {
        let filter = Filter::new(self.breakpoints.offsets(), goal, self.symbols);
        let has_nothing_to_find = matches!(goal, Goal::None) && self.breakpoints.are_all_off();
        let mut end = if has_nothing_to_find { until } else { self.history.time() };
        let (time, stop) = loop {
            let start = self.history.start();
            if end <= until.max(start) {
                break if until > start {
                    (until, Stop::Arrived)
                } else {
                    (start, Stop::StartOfHistory)
                };
            }
            self.history.rewind(end - 1).map_err(|_| DebuggerError::OutOfMemory)?;
            let stretch_start = self.history.time();
            match self.last_stop_before(end, goal, &filter)? {
                Some((time, stop)) if time >= until => break (time, stop),
                _ if self.terminal.is_interrupted() => return Ok(Stop::Interrupted),
                _ => end = stretch_start,
            }
        };
        Ok(self.go_to(time)?.unwrap_or(stop))
    }

    /// Goes to a time in the history, heeding no breakpoint. Only an interruption stops it early.
    pub(super) fn go_to(&mut self, time: Time) -> Result<Option<Stop>, DebuggerError> {
        if time < self.history.time() {
            self.history.rewind(time).map_err(|_| DebuggerError::OutOfMemory)?;
        }
        let filter = Filter::new(std::iter::empty(), &Goal::None, self.symbols);
        let mut watcher = Watcher::new(self.symbols, std::iter::empty(), self.history.machine());
        let stop = self.run_to_candidate(time, &filter, &mut watcher)?;
        Ok(stop.filter(|stop| !matches!(stop, Stop::Arrived)))
    }

    /// Runs from now to `end`, and returns the last reason to stop on the way, with its time.
    fn last_stop_before(
        &mut self,
        end: Time,
        goal: &Goal,
        filter: &Filter,
    ) -> Result<Option<(Time, Stop)>, DebuggerError> {
        let (mut watcher, mut last) = (self.watcher(), None);
        loop {
            let context = self.running_context();
            let mut changes = self.breakpoints.changed(&watcher, &context);
            if !changes.is_empty() {
                if let Some((time, Stop::Hit(reached))) = &mut last
                    && *time + 1 == context.time
                {
                    changes.append(reached);
                }
                last = Some((context.time - 1, Stop::Hit(changes)));
            }
            if context.time == end {
                return Ok(last);
            }
            let reached = self.breakpoints.reached(&context);
            if !reached.is_empty() {
                last = Some((context.time, Stop::Hit(reached)));
            } else if goal.is_met(self.symbols, context.machine) {
                last = Some((context.time, Stop::Arrived));
            }
            match self.run_to_candidate(end, filter, &mut watcher)? {
                None => {}
                Some(Stop::Arrived) => return Ok(last),
                Some(stop) => return Ok(Some((self.history.time(), stop))),
            }
        }
    }

    /// Runs until the filter or the watcher sees something, which gives `None`, or until the program
    /// has to stop. It passes on output and fetches input along the way.
    fn run_to_candidate(
        &mut self,
        until: Time,
        filter: &Filter,
        watcher: &mut Watcher,
    ) -> Result<Option<Stop>, DebuggerError> {
        while self.history.time() < until {
            if self.terminal.is_interrupted() {
                return Ok(Some(Stop::Interrupted));
            }
            let pause = if watcher.is_idle() {
                self.history.advance(until, |machine| filter.may_hold(machine.finger()))
            } else {
                self.history.advance(until, |machine| {
                    watcher.observe(machine) | filter.may_hold(machine.finger())
                })
            };
            self.terminal.show_output(&self.history.tape.take_output())?;
            match pause {
                Pause::Yield => {}
                Pause::Observed => return Ok(None),
                Pause::Halted => return Ok(Some(Stop::Halted)),
                Pause::Failed(failure) => return Ok(Some(Stop::Failed(failure))),
                Pause::NeedsInput => match self.terminal.program_input()? {
                    Supply::Bytes(bytes) => self.history.tape.supply(&bytes),
                    Supply::End => self.history.tape.end_input(),
                    Supply::Interrupted => return Ok(Some(Stop::Interrupted)),
                },
            }
        }
        Ok(Some(Stop::Arrived))
    }

    fn watcher(&self) -> Watcher<'a> {
        Watcher::new(self.symbols, self.breakpoints.targets(), self.history.machine())
    }

    /// For conditions, which look at the innermost frame.
    pub(super) fn running_context(&self) -> Context<'a, '_> {
        let machine = self.history.machine();
        let frame = self.symbols.info.frames(machine).next();
        Context {
            symbols: self.symbols,
            machine,
            time: self.history.time(),
            printed: &self.printed,
            frame,
        }
    }
}
