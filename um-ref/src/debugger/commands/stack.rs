//! The commands about frames, and saying where the program is.

use std::collections::BTreeMap;

use um_isa::debug::{Expr, Frame, FrameId, Op};

use super::{Outcome, no_arguments};
use crate::debugger::Debugger;
use crate::source;

/// A bare `backtrace` leaves out the middle of a deeper stack.
const INNERMOST_SHOWN: usize = 16;
const OUTERMOST_SHOWN: usize = 4;

impl Debugger<'_> {
    pub(in crate::debugger) fn frame(&self, depth: usize) -> Option<Frame> {
        self.symbols.info.frames(self.history.machine()).nth(depth)
    }

    pub(super) fn running_frame_id(&self) -> Option<FrameId> {
        Some(self.symbols.info.frame_id(&self.frame(0)?, self.history.machine()))
    }

    /// Selects the innermost frame that has source, passing over the compiler's own routines.
    pub(in crate::debugger) fn select_source_frame(&mut self) {
        let mut frames = self.symbols.info.frames(self.history.machine());
        self.selected = frames.position(|frame| frame.position.is_some()).unwrap_or(0);
        self.listed = None;
    }

    /// The selected frame and its line, or else the instruction. The frame is left out if it is the
    /// one that the user was `known` to be in.
    pub(super) fn whereabouts(&self, known: Option<FrameId>) -> String {
        let Some((frame, at)) = self.frame(self.selected).and_then(|f| Some((f, f.position?)))
        else {
            return self.instruction(self.history.machine().finger());
        };
        let line = self.source_line(at.file, at.line);
        if known == Some(self.symbols.info.frame_id(&frame, self.history.machine())) {
            return line;
        }
        format!("{}\n{line}", self.call(&frame))
    }

    /// As [`Debugger::whereabouts`], but always with the instruction.
    pub(super) fn whereabouts_exactly(&self, known: Option<FrameId>) -> String {
        let instruction = self.instruction(self.history.machine().finger());
        match self.frame(0).and_then(|frame| frame.position) {
            Some(_) => format!("{}\n{instruction}", self.whereabouts(known)),
            None => instruction,
        }
    }

    /// `procedure (parameters) at file:line:column`, or as much of that as is known.
    fn call(&self, frame: &Frame) -> String {
        let info = self.symbols.info;
        let count = frame.scope.map_or(0, |scope| info.parameter_count(scope));
        let parameters = self.symbols.variables_of(frame.scope).take(count);
        let parameters =
            parameters.map(|found| format!("{}={}", found.name(), self.value_in(*frame, found)));
        let mut words: Vec<String> = info.frame_name(frame).into_iter().map(Into::into).collect();
        if count > 0 {
            words.push(format!("({})", parameters.collect::<Vec<_>>().join(", ")));
        }
        words.push(match frame.position {
            Some(position) => format!("at {}", info.stack_entry(position, None)),
            None => format!("at offset {}", frame.offset),
        });
        words.join(" ")
    }

    pub(super) fn backtrace(&mut self, text: &str) -> Outcome {
        let machine = self.history.machine();
        let frames = self.symbols.info.frames(machine);
        let depth = frames.clone().count();
        let left_out = match text.strip_prefix('-') {
            Some(count) => 0..depth.saturating_sub(self.count(count)? as usize),
            None if !text.is_empty() => self.count(text)? as usize..depth,
            None if depth > 2 * INNERMOST_SHOWN => INNERMOST_SHOWN..depth - OUTERMOST_SHOWN,
            None => 0..0,
        };
        let line = |(number, frame): (usize, Frame)| match left_out.contains(&number) {
            false => Some(format!("#{number:<2} {}", self.call(&frame))),
            true => {
                (number == left_out.start).then(|| format!("... {} more frames", left_out.len()))
            }
        };
        match depth {
            0 => self.say(format!("#0  at offset {}", machine.finger())),
            _ => self.say_all(frames.enumerate().filter_map(line).collect()),
        }
    }

    pub(super) fn select_frame(&mut self, text: &str) -> Outcome {
        let depth = if text.is_empty() { self.selected } else { self.count(text)? as usize };
        let frame = self.frame(depth);
        if frame.is_none() && depth > 0 {
            return Err(format!("there is no frame {depth}").into());
        }
        self.select(depth)
    }

    pub(super) fn up(&mut self, count: &str) -> Outcome {
        let wanted = self.selected.saturating_add(self.count(count)? as usize);
        let frames = self.symbols.info.frames(self.history.machine());
        match frames.take(wanted.saturating_add(1)).count().saturating_sub(1) {
            depth if depth == self.selected && wanted > depth => {
                Err("this is the outermost frame".into())
            }
            depth => self.select(depth),
        }
    }

    pub(super) fn down(&mut self, count: &str) -> Outcome {
        if self.selected == 0 {
            return Err("this is the innermost frame".into());
        }
        self.select(self.selected.saturating_sub(self.count(count)? as usize))
    }

    fn select(&mut self, depth: usize) -> Outcome {
        (self.selected, self.listed) = (depth, None);
        let text = match self.frame(depth) {
            Some(Frame { position: Some(_), .. }) | None => self.whereabouts(None),
            Some(frame) => format!("{}\n{}", self.call(&frame), self.instruction(frame.offset)),
        };
        self.say(format!("#{depth:<2} {text}"))
    }

    /// Says where the selected frame is, who called it, and where it keeps its values.
    pub(super) fn show_frame(&mut self, text: &str) -> Outcome {
        no_arguments(text)?;
        let (info, machine, depth) = (self.symbols.info, self.history.machine(), self.selected);
        let Some(frame) = self.frame(depth) else {
            let finger = machine.finger();
            return self.say(format!("Frame 0, at offset {finger}\n  It has no known caller."));
        };
        let storage = |place: &Expr| match (frame.address(place, machine), place.ops()) {
            (Some((id, offset)), _) => format!("in m[{id}][{offset}]"),
            (None, [Op::Register(register)]) => format!("in {register}"),
            (None, _) => "computed".into(),
        };
        let mut lines =
            vec![format!("Frame {depth}, at offset {}: {}", frame.offset, self.call(&frame))];
        let is_inlined = frame.scope.is_some_and(|scope| info.inlined_at(scope).is_some());
        match (self.frame(depth + 1), info.frame_rule(frame.offset)) {
            (Some(caller), Some(rule)) if !is_inlined => lines.extend([
                format!("  Called by frame {}: {}", depth + 1, self.call(&caller)),
                format!(
                    "  Returns to offset {}, which is {}",
                    caller.offset.0 + 1,
                    storage(rule.return_to())
                ),
            ]),
            (Some(caller), _) => {
                lines.push(format!("  Inlined in frame {}: {}", depth + 1, self.call(&caller)));
            }
            (None, _) => lines.push("  It has no known caller.".into()),
        }
        for local in self.symbols.variables_of(frame.scope).filter(|_| frame.scope.is_some()) {
            let place = local.place(frame.offset).map_or("optimised out".into(), storage);
            lines.push(format!("  {} is {place}", local.name()));
        }
        self.say_all(lines)
    }

    pub(super) fn show_procedures(&mut self, text: &str) -> Outcome {
        let info = self.symbols.info;
        let mut lines = BTreeMap::new();
        for scope in info.scopes().filter(|&scope| info.scope_name(scope).contains(text)) {
            if let Some(entry) = info.entry(scope) {
                let name = info.scope_name(scope);
                lines.entry(name).or_insert_with(|| {
                    format!("{name:<20} {}", source::place(info, entry)).trim_end().to_owned()
                });
            }
        }
        if lines.is_empty() {
            self.say("No procedures.")
        } else {
            self.say_all(lines.into_values().collect())
        }
    }
}
