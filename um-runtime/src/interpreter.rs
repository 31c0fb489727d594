//! The embedded interpreter. It runs whatever has no valid native code, and any instruction whose
//! check did not pass there, so it is also what reports nearly every failure.

use crate::abi::CONTEXT;
use crate::console;
use crate::failure::{self, Cause};
use crate::machine::Machine;
use crate::program::{NativeEntry, PLATTERS};
use crate::stats;

const ORTHOGRAPHY: u32 = 13;

impl Machine {
    /// Interprets from `finger` until a jump lands on native code.
    pub(crate) fn interpret<const SEQUENTIAL: bool>(&mut self, finger: u32) -> NativeEntry {
        // SAFETY: the context is mapped, and native code is not running.
        let registers = unsafe { &mut (*CONTEXT).registers };
        let mut finger = finger;
        loop {
            if finger >= self.program.length() {
                failure::fail(finger, Cause::FingerOutside);
            }
            finger = self.run_to_jump::<SEQUENTIAL>(finger, registers);
            if let Some(entry) = self.program.arrive(finger, registers) {
                return entry;
            }
        }
    }

    /// Runs from `start`, within array 0, through the next Load Program, and returns its target.
    #[inline(always)]
    fn run_to_jump<const SEQUENTIAL: bool>(&mut self, start: u32, r: &mut [u32; 8]) -> u32 {
        let mut next = start as usize;
        let count = |next: usize| stats::INTERPRETED.add(next as u64 - u64::from(start));
        let fail = |next: usize, cause: Cause| -> ! {
            count(next);
            failure::fail((next - 1) as u32, cause)
        };
        loop {
            // SAFETY: the finger only advances by one, and the end mark after array 0 stops it.
            let platter = unsafe { *PLATTERS.add(next) };
            next += 1;
            // The commonest operator by far is cheaper to test for than to dispatch on.
            if platter >> 28 == ORTHOGRAPHY {
                r[(platter >> 25 & 7) as usize] = platter & 0x01ff_ffff;
                continue;
            }
            let [a, b, c] = [6, 3, 0].map(|shift| (platter >> shift & 7) as usize);
            match platter >> 28 {
                0 => r[a] = core::hint::select_unpredictable(r[c] != 0, r[b], r[a]),
                1 => {
                    let (platters, length) = match r[b] {
                        0 => (PLATTERS, self.program.length()),
                        id => match self.arrays.get::<SEQUENTIAL>(id) {
                            Some(array) => (array.platters, array.length),
                            None => fail(next, Cause::IndexInactive),
                        },
                    };
                    if r[c] >= length {
                        fail(next, Cause::IndexOutside);
                    }
                    // SAFETY: the offset is within an active array.
                    r[a] = unsafe { *platters.add(r[c] as usize) };
                }
                2 if r[a] == 0 => {
                    if r[b] >= self.program.length() {
                        fail(next, Cause::AmendOutside);
                    }
                    // SAFETY: the offset is within array 0.
                    unsafe { self.program.amend(r[b], r[c]) };
                }
                2 => match self.arrays.get::<SEQUENTIAL>(r[a]) {
                    // SAFETY: the offset is within an active array.
                    Some(array) if r[b] < array.length => unsafe {
                        *array.platters.add(r[b] as usize) = r[c];
                    },
                    Some(_) => fail(next, Cause::AmendOutside),
                    None => fail(next, Cause::AmendInactive),
                },
                3 => r[a] = r[b].wrapping_add(r[c]),
                4 => r[a] = r[b].wrapping_mul(r[c]),
                5 => match r[b].checked_div(r[c]) {
                    Some(quotient) => r[a] = quotient,
                    None => fail(next, Cause::DivisionByZero),
                },
                6 => r[a] = !(r[b] & r[c]),
                7 => {
                    count(next);
                    failure::halt()
                }
                8 => match self.arrays.allocate::<SEQUENTIAL>(r[c]) {
                    Ok(id) => r[b] = id,
                    Err(_) => fail(next, Cause::OutOfMemory),
                },
                9 => {
                    if let Err(cause) = self.arrays.abandon::<SEQUENTIAL>(r[c]) {
                        fail(next, cause);
                    }
                }
                10 => match u8::try_from(r[c]) {
                    Ok(byte) => console::output(byte),
                    Err(_) => fail(next, Cause::OutputTooLarge),
                },
                11 => r[c] = self.input.read(),
                12 => {
                    if r[b] != 0
                        && let Err(cause) = self.load_program::<SEQUENTIAL>(r[b])
                    {
                        fail(next, cause);
                    }
                    count(next);
                    return r[c];
                }
                _ if next > self.program.length() as usize => fail(next, Cause::FingerOutside),
                _ => fail(next, Cause::InvalidInstruction),
            }
        }
    }

    #[inline(never)]
    fn load_program<const SEQUENTIAL: bool>(&mut self, id: u32) -> Result<(), Cause> {
        let source = self.arrays.get::<SEQUENTIAL>(id).ok_or(Cause::LoadInactive)?;
        self.program.load(id, source).or_else(|_| {
            self.arrays.heap.release_unused();
            self.program.load(id, source).map_err(|_| Cause::OutOfMemory)
        })
    }
}
