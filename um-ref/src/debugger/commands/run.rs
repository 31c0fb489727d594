//! The commands that run the program.

use um_isa::debug::Frame;
use um_isa::{Instruction, Offset, Reg};

use super::format::Format;
use super::{Exit, Outcome, no_arguments};
use crate::debugger::breakpoints::Location;
use crate::debugger::goal::{Goal, Stack};
use crate::debugger::history::Time;
use crate::debugger::motion::Stop;
use crate::debugger::{Debugger, DebuggerError};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::debugger) enum Direction {
    Forwards,
    Backwards,
}

impl Debugger<'_> {
    /// With a count, all but the last of that many hits are passed.
    pub(super) fn resume(&mut self, count: &str, direction: Direction) -> Outcome {
        let mut left = self.count(count)?;
        loop {
            match self.pursue(&Goal::None, direction)? {
                Stop::Hit(hits) if left > 1 => _ = self.note(&hits, direction),
                stop => return self.report(stop, direction),
            }
            left -= 1;
        }
    }

    pub(super) fn restart(&mut self, text: &str) -> Outcome {
        no_arguments(text)?;
        if self.history.discard_edits().map_err(|_| DebuggerError::OutOfMemory)? {
            self.say("The changes made with `set` are undone.")?;
        }
        if let Some(stop) = self.go_to(self.history.start())? {
            return self.report(stop, Direction::Backwards);
        }
        self.history.tape.repeat_output();
        match self.breakpoints.reached(&self.running_context()) {
            hits if hits.is_empty() => self.resume("", Direction::Forwards),
            hits => self.report(Stop::Hit(hits), Direction::Forwards),
        }
    }

    pub(super) fn step(&mut self, count: &str, direction: Direction) -> Outcome {
        self.step_lines(count, direction, |_| Goal::Line)
    }

    pub(super) fn next(&mut self, count: &str, direction: Direction) -> Outcome {
        self.step_lines(count, direction, |debugger| {
            let has_source =
                debugger.frame(debugger.selected).is_some_and(|at| at.position.is_some());
            debugger
                .stack(debugger.selected)
                .filter(|_| has_source)
                .map_or(Goal::Line, Goal::LineIn)
        })
    }

    /// Without a place, it is `next`, but runs on through a jump backwards.
    pub(super) fn until(&mut self, place: &str) -> Outcome {
        if !place.is_empty() {
            return self.run_to(self.location(place)?, self.stack(self.selected));
        }
        let (info, machine) = (self.symbols.info, self.history.machine());
        let here = self.frame(self.selected).and_then(|frame| Some((frame, frame.position?)));
        let Some(((frame, position), stack)) = here.zip(self.stack(self.selected)) else {
            return self.run_to(following(machine.finger()), None);
        };
        let own = info.frame_id(&frame, machine);
        match self.pursue(&Goal::LineBelow(stack, own, position), Direction::Forwards)? {
            Stop::Arrived => {
                self.select_source_frame();
                self.say(self.whereabouts(Some(own)))
            }
            stop => self.report(stop, Direction::Forwards),
        }
    }

    pub(super) fn advance(&mut self, place: &str) -> Outcome {
        if place.is_empty() {
            return Err("expected the place to run to".into());
        }
        self.run_to(self.location(place)?, None)
    }

    /// Runs to a place, or until the selected frame returns.
    fn run_to(&mut self, place: Location, stack: Option<Stack>) -> Outcome {
        let goals = [Goal::Reach(place, stack), self.leaving().unwrap_or(Goal::None)];
        let stop = self.pursue(&Goal::Either(goals.into()), Direction::Forwards)?;
        self.report(stop, Direction::Forwards)
    }

    /// As [`Debugger::step_instructions`], but a call counts as one.
    pub(super) fn next_instructions(&mut self, count: &str) -> Outcome {
        let origin = self.running_frame_id();
        for _ in 0..self.count(count)? {
            let (from, stack) = (self.history.machine().finger(), self.stack_if_at_jump());
            let mut stop = self.forwards(&Goal::None, self.history.time() + 1)?;
            if matches!(stop, Stop::Arrived) && stack.is_some() && self.was_called_from(from) {
                stop = self.pursue(&Goal::Reach(following(from), stack), Direction::Forwards)?;
            }
            if !matches!(stop, Stop::Arrived) {
                return self.report(stop, Direction::Forwards);
            }
        }
        self.select_source_frame();
        self.say(self.whereabouts_exactly(origin))
    }

    fn stack(&self, depth: usize) -> Option<Stack> {
        Stack::from_depth(depth, self.symbols, self.history.machine())
    }

    fn stack_if_at_jump(&self) -> Option<Stack> {
        let machine = self.history.machine();
        let next = Instruction::decode(machine.platter(machine.finger())?)?;
        matches!(next, Instruction::LoadProgram { .. }).then(|| self.stack(0))?
    }

    /// Whether the jump just made from `jump` was a call. The stack says so, or else the link does.
    fn was_called_from(&self, jump: Offset) -> bool {
        let (info, machine) = (self.symbols.info, self.history.machine());
        let caller = self.frame(self.symbols.running_frames(machine).count());
        let entry = info.scope(machine.finger()).and_then(|scope| info.entry(scope));
        let is_linked = Reg::ALL.iter().any(|&link| machine.register(link) == jump.0 + 1);
        match caller {
            Some(caller) => caller.offset == jump,
            None => {
                entry == Some(machine.finger()) && is_linked && entry != Some(Offset(jump.0 + 1))
            }
        }
    }

    /// Where there are no lines, the steps are instructions.
    fn step_lines(
        &mut self,
        count: &str,
        direction: Direction,
        goal: fn(&Self) -> Goal,
    ) -> Outcome {
        if self.frame(0).is_none() || self.symbols.line_starts.is_empty() {
            return self.step_instructions(count, direction);
        }
        let (origin, mut stop) = (self.running_frame_id(), Stop::Arrived);
        for _ in 0..self.count(count)? {
            stop = self.pursue(&goal(self), direction)?;
            self.select_source_frame();
            if !matches!(stop, Stop::Arrived) {
                break;
            }
        }
        match stop {
            Stop::Arrived => self.say(self.whereabouts(origin)),
            stop => self.report(stop, direction),
        }
    }

    pub(super) fn step_instructions(&mut self, count: &str, direction: Direction) -> Outcome {
        let (count, now) = (self.count(count)?, self.history.time());
        let origin = self.running_frame_id();
        let stop = match direction {
            Direction::Forwards => self.forwards(&Goal::None, now.saturating_add(count))?,
            Direction::Backwards => match self.backwards(&Goal::None, now.saturating_sub(count))? {
                Stop::StartOfHistory if now - self.history.time() == count => Stop::Arrived,
                stop => stop,
            },
        };
        if !matches!(stop, Stop::Arrived) {
            return self.report(stop, direction);
        }
        self.select_source_frame();
        self.say(self.whereabouts_exactly(origin))
    }

    pub(super) fn finish(&mut self, text: &str, direction: Direction) -> Outcome {
        no_arguments(text)?;
        let goal = self.leaving().ok_or("this frame has no known caller")?;
        let stop = self.pursue(&goal, direction)?;
        let has_returned = direction == Direction::Forwards
            && matches!((goal, &stop), (Goal::Leave { call: Some(_), .. }, Stop::Arrived));
        self.report(stop, direction)?;
        let result = self.frame(0).zip(self.symbols.info.result()).filter(|_| has_returned);
        match result.and_then(|(frame, place)| frame.evaluate(place, self.history.machine())) {
            Some(value) => {
                self.say(format!("Value returned: {}", Format::Natural.show(value.into())))
            }
            None => Ok(()),
        }
    }

    /// The goal of leaving the selected frame, if its caller is known.
    fn leaving(&self) -> Option<Goal> {
        let (info, machine) = (self.symbols.info, self.history.machine());
        let (frame, caller) = (self.frame(self.selected)?, self.frame(self.selected + 1)?);
        let is_inlined = frame.scope.is_some_and(|scope| info.inlined_at(scope).is_some());
        let id = |frame: Frame| info.frame_id(&frame, machine);
        let outside = info.frames(machine).skip(self.selected + 1).map(id).collect();
        Some(Goal::Leave {
            frame: id(frame),
            outside,
            call: (!is_inlined).then_some(caller.offset),
        })
    }

    pub(super) fn show_history(&mut self, text: &str) -> Outcome {
        no_arguments(text)?;
        let (now, start, bytes) = (self.history.time(), self.history.start(), self.history.bytes());
        let size = bytes.div_ceil(1 << 20);
        self.say(format!("At step {now}. The history goes back to step {start}, in {size} MiB."))
    }

    fn pursue(&mut self, goal: &Goal, direction: Direction) -> Result<Stop, Exit> {
        Ok(match direction {
            Direction::Forwards => self.forwards(goal, Time::MAX)?,
            Direction::Backwards => self.backwards(goal, 0)?,
        })
    }
}

fn following(offset: Offset) -> Location {
    Location { offsets: vec![Offset(offset.0.saturating_add(1))], is_source: false }
}
