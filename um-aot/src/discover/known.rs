//! What can be told about the registers along straight-line code without running it.

use um_isa::{Instruction, Offset, Reg};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Known {
    /// Whatever the register held at the start.
    Unchanged,
    Const(u32),
    /// One of two constants, as after the Conditional Move of a branch.
    Either(u32, u32),
    /// The identifier of an array allocated on the way.
    Allocated,
    Unknown,
}

impl Known {
    /// The constants that it may be. Empty unless it is surely one of them.
    pub(crate) fn constants(self) -> impl Iterator<Item = u32> {
        match self {
            Known::Const(value) => [Some(value), None],
            Known::Either(first, second) => [Some(first), Some(second)],
            _ => [None, None],
        }
        .into_iter()
        .flatten()
    }

    pub(crate) fn offsets(self) -> impl Iterator<Item = Offset> {
        self.constants().map(Offset)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct KnownRegisters(pub(crate) [Known; 8]);

impl std::ops::Index<Reg> for KnownRegisters {
    type Output = Known;

    fn index(&self, register: Reg) -> &Known {
        &self.0[register]
    }
}

impl KnownRegisters {
    pub(crate) fn apply(&mut self, instruction: Instruction) {
        use Instruction::*;
        let fold = |b: Reg, c: Reg, operator: fn(u32, u32) -> Option<u32>| match (self[b], self[c])
        {
            (Known::Const(b), Known::Const(c)) => {
                operator(b, c).map_or(Known::Unknown, Known::Const)
            }
            _ => Known::Unknown,
        };
        let (register, known) = match instruction {
            Move { a, b, .. } if a == b => return,
            Move { a, b, c } => match (self[a], self[b], self[c]) {
                (_, _, Known::Const(0)) => return,
                (Known::Const(old), Known::Const(new), _) if old == new => return,
                (_, Known::Const(new), Known::Const(_)) => (a, Known::Const(new)),
                (Known::Const(old), Known::Const(new), _) => (a, Known::Either(old, new)),
                _ => (a, Known::Unknown),
            },
            Add { a, b, c } => (a, fold(b, c, |b, c| Some(b.wrapping_add(c)))),
            Multiply { a, b, c } => (a, fold(b, c, |b, c| Some(b.wrapping_mul(c)))),
            Divide { a, b, c } => (a, fold(b, c, u32::checked_div)),
            Nand { a, b, c } => (a, fold(b, c, |b, c| Some(!(b & c)))),
            Orthography { a, value } => (a, Known::Const(value.get())),
            Allocate { b, .. } => (b, Known::Allocated),
            Index { a, .. } | Input { c: a } => (a, Known::Unknown),
            Amend { .. } | Halt | Abandon { .. } | Output { .. } | LoadProgram { .. } => return,
        };
        self.0[register] = known;
    }
}
