//! Finds the registers that code beyond an exit overwrites before reading, so that the exit need not
//! set them.
//!
//! That is only true while the code stays as it is. So the platters read here join those that the
//! region relies on, and the look ahead stops at any Amendment that might change code.

use um_isa::{Instruction, Offset, Reg};

use crate::discover::{CodeMap, Known, KnownRegisters};

/// Instructions looked at along a path.
const REACH: u32 = 32;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct RegSet(u8);

impl RegSet {
    pub(super) const NONE: RegSet = RegSet(0);

    pub(super) fn of(registers: impl IntoIterator<Item = Reg>) -> RegSet {
        RegSet(registers.into_iter().fold(0, |set, register| set | 1 << register.index()))
    }

    pub(super) fn contains(self, register: Reg) -> bool {
        self.0 >> register.index() & 1 != 0
    }
}

/// The registers that `instruction` reads, and those that it surely overwrites.
fn effects(instruction: Instruction) -> (RegSet, RegSet) {
    use Instruction::*;
    match instruction {
        Move { a, b, c } | Amend { a, b, c } => (RegSet::of([a, b, c]), RegSet::NONE),
        Index { a, b, c }
        | Add { a, b, c }
        | Multiply { a, b, c }
        | Divide { a, b, c }
        | Nand { a, b, c } => (RegSet::of([b, c]), RegSet::of([a])),
        Halt => (RegSet::NONE, RegSet::of(Reg::ALL)),
        Allocate { b, c } => (RegSet::of([c]), RegSet::of([b])),
        Abandon { c } | Output { c } => (RegSet::of([c]), RegSet::NONE),
        Input { c: a } | Orthography { a, .. } => (RegSet::NONE, RegSet::of([a])),
        LoadProgram { b, c } => (RegSet::of([b, c]), RegSet::NONE),
    }
}

/// Which of `candidates` are dead at `finger`. Adds the offsets that show it to `relied`.
pub(super) fn dead_registers(
    map: &CodeMap,
    finger: Offset,
    known: KnownRegisters,
    candidates: RegSet,
    relied: &mut Vec<Offset>,
) -> RegSet {
    let mut scout = Scout { map, needed: relied.len(), visited: relied };
    let dead = scout.follow(finger, known, candidates, REACH);
    let needed = scout.needed;
    relied.truncate(needed);
    dead
}

struct Scout<'a> {
    map: &'a CodeMap,
    visited: &'a mut Vec<Offset>,
    /// How much of `visited` leads up to the last overwrite found.
    needed: usize,
}

impl Scout<'_> {
    fn follow(
        &mut self,
        start: Offset,
        mut known: KnownRegisters,
        mut open: RegSet,
        reach: u32,
    ) -> RegSet {
        let mut dead = RegSet::NONE;
        for step in 0..reach {
            let finger = Offset(start.0.saturating_add(step));
            let Some(instruction) = self.map.instruction(finger).filter(|_| open != RegSet::NONE)
            else {
                break;
            };
            self.visited.push(finger);
            let (reads, writes) = effects(instruction);
            open.0 &= !reads.0;
            if open.0 & writes.0 != 0 {
                dead.0 |= open.0 & writes.0;
                open.0 &= !writes.0;
                self.needed = self.visited.len();
            }
            match instruction {
                Instruction::Amend { a, b, .. } if self.may_change_code(known[a], known[b]) => {
                    break;
                }
                Instruction::LoadProgram { b, c } => {
                    let ways = known[c].constants().count() as u32;
                    if known[b] == Known::Const(0) && ways > 0 {
                        let reach = (reach - step - 1) / ways;
                        let on_all = |open, target| self.follow(target, known, open, reach);
                        dead.0 |= known[c].offsets().fold(open, on_all).0;
                    }
                    break;
                }
                _ => known.apply(instruction),
            }
        }
        dead
    }

    fn may_change_code(&self, id: Known, offset: Known) -> bool {
        match (id, offset) {
            (Known::Allocated, _) => false,
            (_, Known::Const(offset)) => self.map.is_code(Offset(offset)),
            _ => true,
        }
    }
}
