//! A machine that can go back in time, in bounded memory.
//!
//! A run is determined by its input, which the [`Tape`] keeps. So any earlier state is had by going
//! back to one that was saved, and running on from there. The recent past is in the [`Journal`],
//! which undoes changes to arrays a few thousand instructions at a time. The distant past is in
//! [`Checkpoints`], copies of the whole machine that grow sparser with age. What the user has
//! changed by hand is kept as [`Edit`]s, which are made again whenever their time comes.

mod checkpoints;
mod edit;
mod journal;
mod tape;
#[cfg(test)]
mod tests;

use checkpoints::Checkpoints;
pub(super) use edit::Edit;
use journal::Journal;
use tape::Cursor;
pub(super) use tape::Tape;
use um_isa::{Instruction, Offset};

use crate::arrays::{ArrayId, Arrays};
use crate::machine::Stop;
use crate::{Cause, Failure, Machine, Snapshot};

/// The number of instructions completed since the debugger started.
pub(super) type Time = u64;

/// How much is kept, and how often.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    /// The most instructions in a segment of the journal, and so to replay for a step back.
    segment_steps: u64,
    journal_bytes: usize,
    /// The fewest instructions between checkpoints.
    checkpoint_steps: u64,
    /// For all checkpoints but the first, which is kept whatever its size.
    checkpoint_bytes: usize,
    /// History is forgotten from its start once it has read more input than this.
    input_bytes: usize,
}

impl Default for Limits {
    fn default() -> Limits {
        Limits {
            segment_steps: 1 << 16,
            journal_bytes: 64 << 20,
            checkpoint_steps: 1 << 22,
            checkpoint_bytes: 256 << 20,
            input_bytes: 32 << 20,
        }
    }
}

/// The state at some time, but for the arrays.
#[derive(Clone, Copy)]
struct Mark {
    time: Time,
    registers: [u32; 8],
    finger: Offset,
    cursor: Cursor,
}

/// Why [`History::advance`] returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Pause {
    /// The time asked for has come, or a segment has ended.
    Yield,
    /// The observer asked for it.
    Observed,
    /// The next instruction is an Input, and the tape has run out.
    NeedsInput,
    /// The next instruction is a Halt.
    Halted,
    /// The next instruction fails.
    Failed(Failure),
}

impl Pause {
    #[cold]
    fn at(finger: Offset, stop: Stop<tape::RanOut>) -> Pause {
        match stop {
            Stop::Halt => Pause::Halted,
            Stop::Fail(cause) => Pause::Failed(Failure { offset: finger, cause }),
            Stop::WildJump(_, offset) => {
                Pause::Failed(Failure { offset, cause: Cause::FingerOutside })
            }
            Stop::Console(tape::RanOut) => Pause::NeedsInput,
        }
    }
}

pub(super) struct History {
    machine: Machine,
    time: Time,
    pub(super) tape: Tape,
    journal: Journal,
    checkpoints: Checkpoints,
    /// In order of time. Each is made just after the instruction that reaches its time.
    edits: Vec<(Time, Edit)>,
    limits: Limits,
}

impl History {
    pub(super) fn new(mut machine: Machine, limits: Limits) -> History {
        machine.undo_wild_jump();
        let (journal, checkpoints) = (Journal::new(limits), Checkpoints::new(limits));
        let (tape, edits) = Default::default();
        let mut history = History { machine, time: 0, tape, journal, checkpoints, edits, limits };
        history.begin_segment();
        history
    }

    pub(super) fn machine(&self) -> &Machine {
        &self.machine
    }

    pub(super) fn time(&self) -> Time {
        self.time
    }

    /// The earliest time that can be gone back to.
    pub(super) fn start(&self) -> Time {
        self.earliest().time
    }

    /// The memory that the journal, the checkpoints and the input take.
    pub(super) fn bytes(&self) -> usize {
        self.journal.bytes() + self.checkpoints.bytes() + self.tape.bytes()
    }

    /// Runs towards time `until`, but never for long. After each instruction the observer gets the
    /// machine, and may pause it.
    pub(super) fn advance(
        &mut self,
        until: Time,
        mut observer: impl FnMut(&Machine) -> bool,
    ) -> Pause {
        let (now, next_edit) = (self.time, self.next_edit());
        if next_edit > now + 1 {
            return self.run(until.min(next_edit - 1), observer);
        }
        // To the observer, an edit is a part of the instruction before it.
        let pause = self.run(until.min(next_edit), |_| false);
        if self.time == now {
            return pause;
        }
        self.repeat_edits();
        if observer(&self.machine) { Pause::Observed } else { pause }
    }

    /// As [`History::advance`], but it makes no edits.
    #[inline(never)]
    fn run(&mut self, until: Time, mut observer: impl FnMut(&Machine) -> bool) -> Pause {
        use Instruction::*;
        let History { machine, tape, journal, .. } = self;
        let segment_end = journal.segment_start() + self.limits.segment_steps;
        let (mut time, mut end) = (self.time, until.min(segment_end));
        let mut finger = machine.finger;
        let pause = loop {
            if time >= end {
                break Pause::Yield;
            }
            macro_rules! cycle {
                () => {
                    match machine.cycle(finger, tape) {
                        Ok(next) => next,
                        Err(stop) => break Pause::at(finger, stop),
                    }
                };
            }
            // With a cycle for each operator, the compiler merges this `match` with the machine's.
            // That needs `decode` to be called directly: `and_then` does not get inlined.
            let r = &machine.registers;
            let Some(platter) = machine.platter(finger) else {
                break Pause::Failed(Failure { offset: finger, cause: Cause::FingerOutside });
            };
            finger = match Instruction::decode(platter) {
                Some(Amend { a, b, .. }) => {
                    let (id, offset) = (ArrayId(r[a]), Offset(r[b]));
                    let old = machine.arrays.index(id, offset).unwrap_or_default();
                    let next = cycle!();
                    journal.after_amendment(id, offset, old);
                    next
                }
                Some(Allocate { b, .. }) => {
                    let next = cycle!();
                    journal.after_allocation(ArrayId(machine.registers[b]));
                    next
                }
                Some(Abandon { c }) if r[c] != 0 => {
                    journal.before_loss(&machine.arrays, ArrayId(r[c]));
                    end = if journal.is_segment_full() { time } else { end };
                    cycle!()
                }
                Some(LoadProgram { b, .. }) if r[b] != 0 && machine.array(r[b]).is_some() => {
                    journal.before_loss(&machine.arrays, ArrayId::PROGRAM);
                    end = if journal.is_segment_full() { time } else { end };
                    cycle!()
                }
                Some(Move { .. }) => cycle!(),
                Some(Index { .. }) => cycle!(),
                Some(Add { .. }) => cycle!(),
                Some(Multiply { .. }) => cycle!(),
                Some(Divide { .. }) => cycle!(),
                Some(Nand { .. }) => cycle!(),
                Some(LoadProgram { .. }) => cycle!(),
                Some(Orthography { .. }) => cycle!(),
                _ => cycle!(),
            };
            (machine.finger, time) = (finger, time + 1);
            if observer(machine) {
                break Pause::Observed;
            }
        };
        self.time = time;
        if time >= segment_end || self.journal.is_segment_full() {
            self.begin_segment();
        }
        pause
    }

    /// Goes back to the latest saved state that is no later than `time`, which must lie between
    /// [`History::start`] and now. It fails only for lack of memory, and the machine is then lost.
    pub(super) fn rewind(&mut self, time: Time) -> Result<(), Cause> {
        let mark = if self.journal.earliest().time <= time {
            self.journal.undo(&mut self.machine.arrays, time)?
        } else {
            let mark = self.checkpoints.restore(&mut self.machine.arrays, time)?;
            self.journal.restart(mark);
            mark
        };
        (self.time, self.tape.cursor) = (mark.time, mark.cursor);
        (self.machine.registers, self.machine.finger) = (mark.registers, mark.finger);
        self.repeat_edits();
        Ok(())
    }

    /// Lends out the present state, with the input that has been read ahead of it.
    pub(super) fn with_snapshot<T>(&mut self, work: impl FnOnce(&Snapshot) -> T) -> T {
        let stand_in = Machine::from_parts([0; 8], Arrays::new(Vec::new()), Offset(0));
        let mut snapshot = Snapshot::new(std::mem::replace(&mut self.machine, stand_in));
        snapshot.input = self.tape.unread();
        let result = work(&snapshot);
        self.machine = snapshot.machine;
        result
    }

    fn earliest(&self) -> Mark {
        let recent = self.journal.earliest();
        self.checkpoints.earliest().filter(|distant| distant.time < recent.time).unwrap_or(recent)
    }

    fn begin_segment(&mut self) {
        let Machine { registers, finger, .. } = self.machine;
        let mark = Mark { time: self.time, registers, finger, cursor: self.tape.cursor };
        self.journal.begin_segment(mark);
        self.checkpoints.offer(mark, &self.machine.arrays);
        let oldest_wanted = mark.cursor.read.saturating_sub(self.limits.input_bytes as u64);
        self.journal.forget_while(|old| old.cursor.read < oldest_wanted);
        self.checkpoints.forget_while(|old| old.cursor.read < oldest_wanted);
        self.tape.forget_before(self.earliest().cursor);
    }
}
