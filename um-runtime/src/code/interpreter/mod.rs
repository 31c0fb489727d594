//! The embedded interpreter. It runs whatever has no valid native code, and any instruction whose
//! check did not pass there, so it is also what reports nearly every failure.

mod dispatch;
mod in_place;

use core::cell::Cell;

use crate::code::activation::NativeEntry;
use crate::code::machine::Machine;
use crate::context::context;
use crate::system::failure::Cause;
use crate::system::{output, stats, stop};

const MOVE: u32 = 0;
const INDEX: u32 = 1;
const AMEND: u32 = 2;
const ADD: u32 = 3;
const MULTIPLY: u32 = 4;
const DIVIDE: u32 = 5;
const NAND: u32 = 6;
const HALT: u32 = 7;
const ALLOCATE: u32 = 8;
const ABANDON: u32 = 9;
const OUTPUT: u32 = 10;
const INPUT: u32 = 11;
const LOAD_PROGRAM: u32 = 12;
const ORTHOGRAPHY: u32 = 13;

/// Why the finger does not go on to the next instruction.
enum Stop {
    /// Load Program, with its array and its finger.
    Jump {
        source: u32,
        target: u32,
    },
    /// The driver is wanted before this instruction.
    Pause,
    Halt,
    Fail(Cause),
}

/// The machine has stopped for the driver, with its finger here.
pub(crate) struct Paused(pub(crate) u32);

impl Machine {
    /// Interprets from `finger` until a jump lands on native code, or the driver is wanted.
    #[inline(never)]
    pub(crate) fn interpret(&mut self, mut finger: u32) -> Result<NativeEntry, Paused> {
        let leader = &context().leader;
        leader.set(finger);
        loop {
            self.program.start_watching();
            let length = self.program.length();
            if finger > length {
                return Err(self.fail_or_pause(finger, Cause::FingerOutside { finger, length }));
            }
            let run = dispatch::run(self, finger);
            stats::INTERPRETED.add(run.instructions + 1);
            let here = run.finger as u32;
            if stop::is_requested() {
                return Err(Paused(here));
            }
            finger = match self.execute(self.program.fetch(here), &context().registers) {
                Ok(()) => here + 1,
                Err(Stop::Jump { source, mut target }) => {
                    let is_wanted =
                        self.program.note_run(leader.get(), here, (source == 0).then_some(target));
                    if source != 0 {
                        target = self
                            .load_program(source, target)
                            .map_err(|why| self.fail_or_pause(here, why))?;
                    } else if target >= length {
                        return Err(self.fail_or_pause(here, Cause::JumpOutside { target, length }));
                    }
                    if is_wanted || self.needs_driver() {
                        return Err(Paused(target));
                    }
                    if let Some(entry) = self.program.arrive(target) {
                        return Ok(entry);
                    }
                    leader.set(target);
                    target
                }
                Err(Stop::Pause) => return Err(Paused(here)),
                Err(Stop::Halt) => self.halt(),
                Err(Stop::Fail(_)) if here == length => {
                    return Err(
                        self.fail_or_pause(here, Cause::FingerOutside { finger: here, length })
                    );
                }
                Err(Stop::Fail(cause)) => return Err(self.fail_or_pause(here, cause)),
            };
        }
    }

    /// An instruction that fails has changed nothing, so it can be tried again: once the host has given
    /// up its memory, or once the program that drives the machine has taken the earlier output.
    #[cold]
    #[inline(never)]
    fn fail_or_pause(&mut self, finger: u32, cause: Cause) -> Paused {
        if matches!(cause, Cause::OutOfMemory) && self.program.host.has_spare_memory() {
            stop::request_memory();
        } else if !output::is_over_limit() {
            self.fail(finger, cause);
        }
        Paused(finger)
    }

    #[inline(always)]
    fn execute(&mut self, platter: u32, registers: &[Cell<u32>; 8]) -> Result<(), Stop> {
        let named = |shift: u32| &registers[(platter >> shift & 7) as usize];
        let (a, b, c) = (named(6), named(3).get(), named(0).get());
        match platter >> 28 {
            MOVE => a.set(if c == 0 { a.get() } else { b }),
            INDEX => a.set(self.index(b, c).map_err(Stop::Fail)?),
            AMEND => self.amend(a.get(), b, c).map_err(Stop::Fail)?,
            ADD => a.set(b.wrapping_add(c)),
            MULTIPLY => a.set(b.wrapping_mul(c)),
            DIVIDE => a.set(b.checked_div(c).ok_or(Stop::Fail(Cause::DivisionByZero))?),
            NAND => a.set(!(b & c)),
            HALT if output::is_over_limit() => return Err(Stop::Pause),
            HALT => return Err(Stop::Halt),
            ALLOCATE => named(3).set(self.allocate(c).map_err(|_| Stop::Fail(Cause::OutOfMemory))?),
            ABANDON => self.abandon(c).map_err(Stop::Fail)?,
            OUTPUT => {
                let too_large = Stop::Fail(Cause::OutputTooLarge { value: c });
                output::put(c.try_into().map_err(|_| too_large)?);
            }
            INPUT => named(0).set(self.input.read().ok_or(Stop::Pause)?),
            LOAD_PROGRAM => return Err(Stop::Jump { source: b, target: c }),
            ORTHOGRAPHY => named(25).set(platter & 0x01ff_ffff),
            _ => return Err(Stop::Fail(Cause::InvalidInstruction { operator: platter >> 28 })),
        }
        Ok(())
    }
}
