//! Where a stepping command ends. A goal depends only on the machine's state, so it serves in both
//! directions.

use std::collections::HashSet;

use um_isa::Offset;
use um_isa::debug::{FrameId, Position, ScopeId};

use super::breakpoints::Location;
use super::symbols::Symbols;
use crate::Machine;

#[derive(Clone)]
pub(super) enum Goal {
    /// Only a breakpoint or the clock will stop the program.
    None,
    /// The start of any line.
    Line,
    /// The start of a line, unless it is in a call made from this stack.
    LineIn(Stack),
    /// The same, but in this frame only a line below this position counts.
    LineBelow(Stack, FrameId, Position),
    /// A place, unless it is in a call made from the stack that is given.
    Reach(Location, Option<Stack>),
    /// Whichever comes first.
    Either(Box<[Goal; 2]>),
    /// Leaving a frame for one of those outside it.
    Leave {
        frame: FrameId,
        outside: HashSet<FrameId>,
        /// The jump that called the frame. An inlined frame has none.
        call: Option<Offset>,
    },
}

impl Goal {
    fn mark(&self, filter: &mut Filter, symbols: &Symbols) {
        match *self {
            Goal::None => {}
            Goal::Line | Goal::LineIn(_) | Goal::LineBelow(..) => {
                filter.add(symbols.line_starts.iter().copied());
            }
            Goal::Reach(ref location, _) => filter.add(location.offsets.iter().copied()),
            Goal::Either(ref goals) => goals.iter().for_each(|goal| goal.mark(filter, symbols)),
            Goal::Leave { call: Some(call), .. } => filter.add([call, Offset(call.0 + 1)]),
            Goal::Leave { call: None, .. } => filter.0.fill(true),
        }
    }

    pub(super) fn is_met(&self, symbols: &Symbols, machine: &Machine) -> bool {
        let finger = machine.finger();
        let is_at_line =
            || symbols.line_starts.contains(&finger) && machine.is_described_by(symbols.info);
        let running = || symbols.running_frames(machine).map(|(_, id)| id);
        match self {
            Goal::None => false,
            Goal::Line => is_at_line(),
            Goal::LineIn(stack) => is_at_line() && stack.is_running(symbols, machine),
            Goal::LineBelow(stack, own, start) => {
                let is_above = |at: Position| at.file == start.file && at.line <= start.line;
                let has_looped = || {
                    let innermost = symbols.running_frames(machine).next();
                    innermost.is_some_and(|(frame, id)| {
                        id == *own && frame.position.is_some_and(is_above)
                    })
                };
                is_at_line() && stack.is_running(symbols, machine) && !has_looped()
            }
            Goal::Reach(location, stack) => {
                location.holds_finger(machine, symbols.info)
                    && stack.as_ref().is_none_or(|stack| {
                        stack.is_running(symbols, machine)
                            || running().any(|id| stack.frames.contains(&id))
                    })
            }
            Goal::Either(goals) => goals.iter().any(|goal| goal.is_met(symbols, machine)),
            Goal::Leave { frame, outside, call } => {
                call.is_none_or(|call| finger.0.wrapping_sub(call.0) <= 1)
                    && running().take_while(|id| id != frame).any(|id| outside.contains(&id))
            }
        }
    }
}

/// The frames that a command began in: the selected one and its callers.
#[derive(Clone)]
pub(super) struct Stack {
    frames: HashSet<FrameId>,
    /// The scopes of the innermost of them, and of the outermost that is known.
    ends: [Option<ScopeId>; 2],
}

impl Stack {
    /// `None` if there is no frame at `depth`.
    pub(super) fn from_depth(depth: usize, symbols: &Symbols, machine: &Machine) -> Option<Stack> {
        let frames = symbols.info.frames(machine).skip(depth);
        let ends = [frames.clone().next()?.scope, frames.clone().last()?.scope];
        let frames = frames.map(|frame| symbols.info.frame_id(&frame, machine)).collect();
        Some(Stack { frames, ends })
    }

    /// Whether the machine is in one of these frames, rather than in a call made from them.
    fn is_running(&self, symbols: &Symbols, machine: &Machine) -> bool {
        symbols.running_frames(machine).next().is_some_and(|(_, id)| self.frames.contains(&id))
            || symbols.has_loose_statements && self.is_plainly_outside_calls(symbols, machine)
    }

    /// For assembly that has lost track of its callers, where the frames' identities do not tell.
    fn is_plainly_outside_calls(&self, symbols: &Symbols, machine: &Machine) -> bool {
        const MOST_FRAMES: usize = 16;
        let frames = symbols.info.frames(machine).take(MOST_FRAMES + 1);
        let scopes: Vec<_> = frames.map(|frame| frame.scope).collect();
        match scopes[..] {
            [only] => only.is_none() || only == self.ends[0],
            [.., None] => scopes.len() <= MOST_FRAMES && !scopes.contains(&self.ends[1]),
            _ => false,
        }
    }
}

const FILTER_SIZE: usize = 1 << 16;

/// A set of offsets that is quick to test and may hold too many.
pub(super) struct Filter(Box<[bool; FILTER_SIZE]>);

impl Filter {
    /// The offsets at which a breakpoint may be hit or the goal met.
    pub(super) fn new(
        breakpoints: impl Iterator<Item = Offset>,
        goal: &Goal,
        symbols: &Symbols,
    ) -> Filter {
        let mut filter = Filter(Box::new([false; FILTER_SIZE]));
        filter.add(breakpoints);
        goal.mark(&mut filter, symbols);
        filter
    }

    fn add(&mut self, offsets: impl IntoIterator<Item = Offset>) {
        offsets.into_iter().for_each(|offset| self.0[offset.index() % FILTER_SIZE] = true);
    }

    #[inline]
    pub(super) fn may_hold(&self, offset: Offset) -> bool {
        self.0[offset.index() % FILTER_SIZE]
    }
}
