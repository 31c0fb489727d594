//! Runs a large array where it lies, for a program that would load another before a copy had paid.
//!
//! A *visit* lasts from one load to the next. It is interpreted through a [`Loan`] until it has taken
//! as long as the copy would. If it goes on beyond that, or anything unusual happens, the copy is made
//! after all. So no other part of the runtime, and no native code, ever meets an array 0 that is not whole.

use super::{ABANDON, AMEND, INDEX, Stop};
use crate::abi::{Origin, tag};
use crate::code::machine::Machine;
use crate::code::platters::Loan;
use crate::code::steps;
use crate::context::{context, tuning};
use crate::system::failure::Cause;
use crate::system::{stats, stop};

/// An array is always copied if that takes less time than this many steps in place.
const FEWEST_STEPS: u32 = 16;
/// In a rehearsal, a step in place counts as this many of native code.
const CHARGE_PER_STEP: u32 = 8;
/// Stopping to renew a rehearsal's allowance takes a whole copy, so it is put off for this many steps
/// for each platter.
const OVERDRAFT_PER_PLATTER: u32 = 16;

/// Why a visit in place has ended.
enum End {
    /// The Load Program at `site` loads another array.
    Load { site: u32, id: u32, finger: u32 },
    /// The machine must go on from this offset with a whole array 0.
    Copy(u32),
}

impl Machine {
    /// Replaces array 0, and leaves the machine as it was if that fails. It may go on to run the new
    /// array for a while, and returns where the finger then is.
    #[inline(never)]
    pub(crate) fn load_program(&mut self, id: u32, finger: u32) -> Result<u32, Cause> {
        match self.borrow(id, finger) {
            Some(loan) => Ok(self.run_in_place(loan, finger)),
            None => self.copy_program(id, finger).map(|()| finger),
        }
    }

    /// If the array `id` is to run in place from `finger`, makes room for it in array 0.
    #[inline(always)]
    fn borrow(&mut self, id: u32, finger: u32) -> Option<Loan> {
        let position = self.arrays.position(id);
        let least = (FEWEST_STEPS * tuning().platters_per_step_in_place).max(tag::MAX_SMALL + 1);
        let length = self.arrays.heap.length(position).filter(|&length| length >= least)?;
        (finger < length && tuning().in_place != 0)
            .then(|| self.program.borrow(position, length))?
    }

    /// Runs from `finger`, through any further loans, and returns where to go on with a whole array 0.
    #[inline(never)]
    fn run_in_place(&mut self, mut loan: Loan, mut finger: u32) -> u32 {
        loop {
            stats::LOADED.add(1);
            match self.visit(&mut loan, finger) {
                End::Load { site, id, finger: target } => {
                    if let Some(next) = self.borrow(id, target) {
                        (loan, finger) = (next, target);
                        self.arrays.heap.release_kept();
                    } else if self.copy_program(id, target).is_ok() {
                        self.arrays.heap.release_kept();
                        return target;
                    } else {
                        return self.finish(loan, site);
                    }
                }
                End::Copy(finger) => return self.finish(loan, finger),
            }
        }
    }

    #[cold]
    fn finish(&mut self, loan: Loan, finger: u32) -> u32 {
        loan.finish(&mut self.program.platters);
        self.arrays.heap.release_kept();
        self.program.begin(&mut self.arrays, Origin::InPlace, finger);
        finger
    }

    #[inline(always)]
    fn visit(&mut self, loan: &mut Loan, mut finger: u32) -> End {
        let (length, platters_per_step) =
            (self.program.length(), tuning().platters_per_step_in_place);
        let mut steps = 0_u64;
        let is_brief = |steps: u64, loan: &Loan| {
            steps * u64::from(platters_per_step) + u64::from(loan.copied) < length.into()
        };
        let overdraft = length.saturating_mul(OVERDRAFT_PER_PLATTER);
        let must_stop = || stop::is_pending() || steps::is_overdrawn_by(overdraft);
        let end = loop {
            let Some(platter) = loan.get(finger) else { break End::Copy(finger) };
            match self.execute_in_place(loan, platter) {
                Ok(()) => finger += 1,
                Err(Stop::Jump { .. }) if must_stop() => break End::Copy(finger),
                Err(Stop::Jump { source: 0, target }) if target < length => {
                    finger = target;
                    if !is_brief(steps, loan) {
                        steps += 1;
                        break End::Copy(finger);
                    }
                }
                Err(Stop::Jump { source: id @ 1.., target }) => {
                    steps += 1;
                    break End::Load { site: finger, id, finger: target };
                }
                Err(Stop::Halt) => {
                    stats::INTERPRETED.add(steps + 1);
                    self.halt()
                }
                // The instruction has changed nothing, so it can be tried again.
                Err(_) => break End::Copy(finger),
            }
            steps += 1;
        };
        stats::INTERPRETED.add(steps);
        steps::charge((steps as u32).saturating_mul(CHARGE_PER_STEP));
        self.program.note_visit(loan.source, is_brief(steps, loan));
        end
    }

    #[inline(always)]
    fn execute_in_place(&mut self, loan: &mut Loan, platter: u32) -> Result<(), Stop> {
        let registers = &context().registers;
        let [a, b, c] = [6, 3, 0].map(|shift| &registers[(platter >> shift & 7) as usize]);
        let platters = &mut self.program.platters;
        match platter >> 28 {
            INDEX if b.get() == 0 => a.set(loan.get(c.get()).ok_or(Stop::Pause)?),
            AMEND if a.get() == 0 => loan.set(platters, b.get(), c.get()).ok_or(Stop::Pause)?,
            AMEND if self.arrays.position(a.get()) == loan.source => {
                loan.copy_chunk(platters, b.get());
                self.amend(a.get(), b.get(), c.get()).map_err(Stop::Fail)?;
            }
            ABANDON if self.arrays.position(c.get()) == loan.source => {
                self.arrays.abandon(c.get(), true).map_err(Stop::Fail)?;
            }
            _ => self.execute(platter, registers)?,
        }
        Ok(())
    }
}
