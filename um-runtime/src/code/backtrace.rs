//! The call stack that follows a failure's first line, for a program made with `-g`.
//!
//! This is the twin of `unwind.rs` and `report.rs` in `um_isa::debug`, which the runtime cannot
//! link. `um-aot` has already looked up the names, so what is left is walking and folding.

use crate::abi::backtrace::{Call, MAX_VALUES, RuleOp, op};
use crate::code::machine::Machine;
use crate::system::message::say;

const HALT: u32 = 7;
const LOAD_PROGRAM: u32 = 12;

const NEIGHBOURS: usize = 8;
const MAX_DEPTH: u32 = 1 << 26;
const LONGEST_CYCLE: usize = 8;
const FEWEST_REPEATS: usize = 3;
const INNERMOST_SHOWN: usize = 32;
const OUTERMOST_SHOWN: usize = 8;

#[derive(Clone, Copy, PartialEq)]
struct Frame {
    offset: u32,
    /// An index of the manifest's calls.
    call: u32,
    registers: [Option<u32>; 8],
}

impl Machine {
    #[cold]
    pub(super) fn print_stack(&self, finger: u32, registers: [u32; 8]) {
        let next = self.frame_at(finger, registers.map(Some));
        let mut calls = Calls { machine: self, next, depth: 0, landmark: None };
        let (mut shown, mut has_skipped) = (0, false);
        while calls.clone().next().is_some() {
            if shown >= INNERMOST_SHOWN && !has_skipped {
                has_skipped = true;
                let skipped = calls.clone().count().saturating_sub(OUTERMOST_SHOWN);
                if skipped > 1 {
                    calls.nth(skipped - 1);
                    say(format_args!("  ... {skipped} more calls"));
                }
            }
            let (length, repeats) = calls.leading_cycle();
            for call in calls.by_ref().take(length) {
                print_call(call, shown == 0);
                shown += 1;
            }
            if repeats > 0 {
                calls.nth(length * repeats - 1);
                match length {
                    1 => say(format_args!("  ... the call above repeats {repeats} more times")),
                    _ => say(format_args!(
                        "  ... the {length} calls above repeat {repeats} more times"
                    )),
                }
            }
        }
    }

    /// The value that is not an array, if the instruction that failed is there to check that.
    pub(super) fn refused_array(&self, finger: u32, registers: [u32; 8]) -> Option<u32> {
        let checks = self.backtrace.array_checks.get();
        let check = checks.iter().find(|check| (check.start..check.end).contains(&finger))?;
        self.is_described(finger as usize)?.then(|| registers[check.register as usize % 8])
    }

    /// The index of the stretch that holds `offset`.
    fn stretch(&self, offset: u32) -> usize {
        self.backtrace
            .stretches
            .get()
            .partition_point(|stretch| stretch.start <= offset)
            .wrapping_sub(1)
    }

    #[inline(never)]
    fn frame_at(&self, offset: u32, registers: [Option<u32>; 8]) -> Option<Frame> {
        let call = self.backtrace.stretches.get().get(self.stretch(offset))?.call;
        self.is_described(offset as usize)?.then_some(Frame { offset, call, registers })
    }

    /// Whether the debugging information still describes the platter `at`, though the program may
    /// have changed or replaced array 0. It does if two of these three are as in the image: the
    /// length of array 0, that platter, and most of its neighbours.
    fn is_described(&self, at: usize) -> Option<bool> {
        let (image, program) = (self.image, self.array(0)?);
        let is_same = image.get(at)? == program.get(at)?;
        if is_same == (image.len() == program.len()) {
            return Some(is_same);
        }
        let around =
            image.iter().enumerate().take(at + NEIGHBOURS + 1).skip(at.saturating_sub(NEIGHBOURS));
        let voters = around.filter(|&(other, &platter)| other != at && platter != 0);
        let votes =
            voters.map(|(other, platter)| if program.get(other) == Some(platter) { 1 } else { -1 });
        Some(votes.sum::<i32>() > 0)
    }

    fn caller(&self, frame: &Frame) -> Option<Frame> {
        let rule = self.backtrace.stretches.get().get(self.stretch(frame.offset))?.rule;
        let (mut values, mut depth) = ([None::<u32>; MAX_VALUES], 0_usize);
        let (mut return_to, mut registers) = (None, [None; 8]);
        for &RuleOp { op, operand } in rule.get() {
            let mut pop = || {
                depth = depth.wrapping_sub(1);
                *values.get(depth)?
            };
            let value = match op {
                op::CONSTANT => Some(operand),
                op::REGISTER => frame.registers[operand as usize % 8],
                op::INDEX => pop()
                    .zip(pop())
                    .and_then(|(offset, id)| self.array(id)?.get(offset as usize).copied()),
                op::ADD => pop().zip(pop()).map(|(right, left)| left.wrapping_add(right)),
                op::MULTIPLY => pop().zip(pop()).map(|(right, left)| left.wrapping_mul(right)),
                op::LENGTH => pop().and_then(|id| Some(self.array(id)?.len() as u32)),
                op::RETURN_TO => {
                    return_to = pop();
                    continue;
                }
                op::RESTORE => {
                    registers[operand as usize % 8] = pop();
                    continue;
                }
                _ => None,
            };
            *values.get_mut(depth)? = value;
            depth += 1;
        }
        let jump = return_to?.checked_sub(1)?;
        // An overwritten stack may lead anywhere, but nothing returns to the middle of straight code.
        let ends_straight_code =
            matches!(self.image.get(jump as usize)? >> 28, LOAD_PROGRAM | HALT);
        self.frame_at(jump, registers).filter(|_| ends_straight_code)
    }
}

/// The frames that have source, innermost first.
#[derive(Clone)]
struct Calls<'a> {
    machine: &'a Machine,
    next: Option<Frame>,
    depth: u32,
    /// The frame at the last depth that was a power of two. Meeting it again proves a cycle.
    landmark: Option<Frame>,
}

impl Iterator for Calls<'_> {
    type Item = &'static Call;

    #[inline(never)]
    fn next(&mut self) -> Option<&'static Call> {
        loop {
            let frame = self.next.take()?;
            if self.landmark == Some(frame) || self.depth == MAX_DEPTH {
                return None;
            }
            self.depth += 1;
            if self.depth.is_power_of_two() {
                self.landmark = Some(frame);
            }
            let call = self.machine.backtrace.calls.get().get(frame.call as usize)?;
            self.next = match call.inlined_in {
                Call::NONE => self.machine.caller(&frame),
                outer => Some(Frame { call: outer, ..frame }),
            };
            if call.entry != Call::NONE {
                return Some(call);
            }
        }
    }
}

impl Calls<'_> {
    /// The length of the cycle that begins here and its number of repeats, or else `(1, 0)`.
    fn leading_cycle(&self) -> (usize, usize) {
        let mut ahead = self.clone();
        for length in 1..=LONGEST_CYCLE {
            ahead.next();
            let pairs = self.clone().zip(ahead.clone());
            let repeats =
                pairs.take_while(|(call, later)| call.entry == later.entry).count() / length;
            if repeats >= FEWEST_REPEATS {
                return (length, repeats);
            }
        }
        (1, 0)
    }
}

fn print_call(call: &Call, with_source: bool) {
    let [file, procedure, source] = [call.file, call.procedure, call.source]
        .map(|text| str::from_utf8(text.get()).unwrap_or_default());
    say(format_args!("  at {file}:{}:{}{procedure}", call.line, call.column));
    if with_source && !source.is_empty() {
        say(format_args!("      {source}"));
    }
}
