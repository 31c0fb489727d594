//! The machine's state, but for the registers, which are in the context; and the operations that
//! involve both array 0 and the heap.

use crate::abi::{Ending, backtrace};
use crate::code::program::{Found, Program};
use crate::code::steps;
use crate::context::context;
use crate::memory::arrays::Arrays;
use crate::memory::zone::OutOfMemory;
use crate::system::failure::{self, Cause};
use crate::system::input::Input;
use crate::system::{output, stop};

/// In a rehearsal, loading an array counts as this many steps besides its copy.
const STEPS_PER_LOAD: u32 = 64;

pub(crate) struct Machine {
    pub(crate) program: Program,
    pub(crate) arrays: Arrays,
    pub(crate) input: Input,
    /// The program's own image, which the tables for a failure's call stack describe.
    pub(crate) image: &'static [u32],
    pub(crate) backtrace: backtrace::Tables,
}

impl Machine {
    /// Whether the driver must act before the machine goes on.
    #[inline(always)]
    pub(crate) fn needs_driver(&self) -> bool {
        stop::is_pending() || steps::is_overdrawn_by(0)
    }

    /// The active array `id`.
    #[inline]
    pub(crate) fn array(&self, id: u32) -> Option<&[u32]> {
        if id == 0 { Some(self.program.platters()) } else { self.arrays.get(id) }
    }

    #[inline]
    pub(crate) fn allocate(&mut self, length: u32) -> Result<u32, OutOfMemory> {
        steps::charge_for_platters(length as usize);
        self.arrays.allocate(length)
    }

    /// Must come before any access to the array `id`, which need not be active.
    #[inline(always)]
    fn prepare(&mut self, id: u32) {
        self.arrays.identifiers.note_use(id);
        if self.arrays.heap.is_frozen(self.arrays.position(id)) {
            self.arrays.set_frozen(id, false);
        }
    }

    #[inline]
    pub(crate) fn index(&mut self, id: u32, offset: u32) -> Result<u32, Cause> {
        self.prepare(id);
        let array = self.array(id).ok_or(Cause::IndexInactive { id })?;
        let outside = Cause::IndexOutside { offset, length: array.len() as u32 };
        array.get(offset as usize).copied().ok_or(outside)
    }

    #[inline]
    pub(crate) fn amend(&mut self, id: u32, offset: u32, value: u32) -> Result<(), Cause> {
        if id == 0 {
            let outside = Cause::AmendOutside { offset, length: self.program.length() };
            return self.program.amend(offset, value).ok_or(outside);
        }
        self.prepare(id);
        let position = self.arrays.position(id);
        let array = self.arrays.heap.array_mut(position).ok_or(Cause::AmendInactive { id })?;
        let outside = Cause::AmendOutside { offset, length: array.len() as u32 };
        *array.get_mut(offset as usize).ok_or(outside)? = value;
        Ok(())
    }

    #[inline(never)]
    pub(crate) fn abandon(&mut self, id: u32) -> Result<(), Cause> {
        self.prepare(id);
        self.arrays.abandon(id, false)
    }

    /// Makes array 0 a copy of the array `id`, and leaves the machine as it was if that fails.
    #[inline(always)]
    pub(super) fn copy_program(&mut self, id: u32, finger: u32) -> Result<(), Cause> {
        let position = self.arrays.position(id);
        let found = match self.program.recall(&self.arrays.heap, position) {
            Some(found) if finger < found.length => found,
            _ => self.study(id, finger)?,
        };
        steps::charge(STEPS_PER_LOAD);
        self.program.load(self.arrays.heap.array(position).unwrap_or(&[]), found, finger);
        Ok(())
    }

    #[cold]
    #[inline(never)]
    fn study(&mut self, id: u32, finger: u32) -> Result<Found, Cause> {
        let length = self.arrays.get(id).ok_or(Cause::LoadInactive { id })?.len() as u32;
        if finger >= length {
            return Err(Cause::JumpOutside { target: finger, length });
        }
        for _ in 0..2 {
            match self.program.study(&mut self.arrays, id, length, finger) {
                Ok(found) => return Ok(found),
                Err(OutOfMemory) => self.arrays.heap.release_unused(),
            }
        }
        Err(Cause::OutOfMemory)
    }

    pub(crate) fn end(&mut self, ending: Ending) {
        output::finish();
        self.program.host.ended(ending);
    }

    pub(crate) fn halt(&mut self) -> ! {
        self.end(Ending::Halted);
        failure::halt()
    }

    /// Ends the run with a failure. The registers in the context must be those of the instruction.
    #[cold]
    #[inline(never)]
    pub(crate) fn fail(&mut self, finger: u32, cause: Cause) -> ! {
        let is_memory = matches!(cause, Cause::OutOfMemory);
        self.end(if is_memory { Ending::OutOfMemory } else { Ending::Failed });
        let registers = context().register_values();
        let refused = self.refused_array(finger, registers);
        let cause = refused.map_or(cause, |value| Cause::NoArray { value });
        failure::fail_explaining(finger, cause, &|| self.print_stack(finger, registers))
    }
}
