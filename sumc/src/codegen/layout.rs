//! Where variables and spilled operands live.
//!
//! Globals are at fixed offsets of array 0, after the code, and the main program spills after
//! them. A procedure has a frame: the return address, the caller's frame, its locals, its spills.
//! If a call to it can lead to recursion, each call allocates the frame as one array, so only
//! memory limits the depth. Any other procedure has one fixed frame in array 0.

use um_isa::{Instruction, Reg};

use super::assembly::{Assembly, FRAME, SCRATCH, ZERO};
use super::labels::Label;
use crate::postfix::code::{Code, Op};
use crate::semantics::symbols::{ProcedureId, Variable};

pub(super) const RETURN_SLOT: usize = 0;
pub(super) const CALLER_SLOT: usize = 1;
pub(super) const FIRST_LOCAL_SLOT: usize = 2;

/// A run of platters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Area {
    /// In array 0, at a label.
    Fixed(Label),
    /// The whole of the array whose identifier is in this register.
    Array(Reg),
}

/// One platter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Place {
    pub(super) area: Area,
    pub(super) slot: usize,
}

impl Area {
    pub(super) const fn at(self, slot: usize) -> Place {
        Place { area: self, slot }
    }
}

impl Place {
    pub(super) fn load(self, asm: &mut Assembly, a: Reg) {
        let (b, c) = self.address(asm);
        asm.emit(Instruction::Index { a, b, c });
    }

    pub(super) fn store(self, asm: &mut Assembly, c: Reg) {
        let (a, b) = self.address(asm);
        asm.emit(Instruction::Amend { a, b, c });
    }

    /// The registers that hold the array and the offset.
    fn address(self, asm: &mut Assembly) -> (Reg, Reg) {
        match (self.area, self.slot) {
            (Area::Array(array), 0) => return (array, ZERO),
            (Area::Array(array), slot) => {
                asm.immediate(SCRATCH, slot);
                return (array, SCRATCH);
            }
            (Area::Fixed(label), 0) => asm.immediate(SCRATCH, label),
            (Area::Fixed(label), slot) => asm.immediate(SCRATCH, format_args!("{label} + {slot}")),
        }
        (ZERO, SCRATCH)
    }
}

pub(super) struct Layout {
    has_fixed_frame: Vec<bool>,
}

impl Layout {
    /// Starting from the procedures that call none, fixes the frame of each procedure whose
    /// callees all have fixed frames. That reaches exactly those that cannot lead to a cycle.
    pub(super) fn new(code: &Code) -> Layout {
        let count = code.entries.len();
        let (mut callers, mut open_calls) = (vec![Vec::new(); count], vec![0_usize; count]);
        for caller in code.symbols.procedure_ids() {
            for step in &code.steps[code.extent(Some(caller))] {
                if let Op::Call(callee) = step.op {
                    callers[callee.0].push(caller.0);
                    open_calls[caller.0] += 1;
                }
            }
        }
        let mut fixed: Vec<usize> = (0..count).filter(|&id| open_calls[id] == 0).collect();
        while let Some(callee) = fixed.pop() {
            for &caller in &callers[callee] {
                open_calls[caller] -= 1;
                if open_calls[caller] == 0 {
                    fixed.push(caller);
                }
            }
        }
        Layout { has_fixed_frame: open_calls.into_iter().map(|open| open == 0).collect() }
    }

    /// The frame of a procedure as its own code sees it, or for `None` the globals.
    pub(super) fn area(&self, procedure: Option<ProcedureId>) -> Area {
        match procedure {
            None => Area::Fixed(Label::Globals),
            Some(id) if self.has_fixed_frame[id.0] => Area::Fixed(Label::Frame(id)),
            Some(_) => Area::Array(FRAME),
        }
    }

    pub(super) fn place(&self, variable: &Variable) -> Place {
        let first = if variable.owner.is_some() { FIRST_LOCAL_SLOT } else { 0 };
        self.area(variable.owner).at(first + variable.slot)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::postfix::lower::tests::lowered;

    #[test]
    fn only_what_can_lead_to_recursion_allocates_frames() {
        let code = lowered(
            "procedure twice { leaf() leaf() }  procedure leaf {}
             procedure ping { leaf() pong() }  procedure pong { ping() }  procedure serve { ping() }",
        );
        assert_eq!(Layout::new(&code).has_fixed_frame, [true, true, false, false, false]);
    }
}
