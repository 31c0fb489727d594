//! Finds results that reach nothing, as they are overwritten before any output, jump or access can
//! depend on them. Whatever such a result is computed from, it is no dependence on identifiers.

use um_isa::{Instruction, Offset, Reg, RegSet};

use crate::discover::{Known, KnownRegisters};
use crate::registers::Constants;

/// The most instructions that are read, on all paths together. Beyond them a result counts as used.
const MAX_READS: u32 = 128;

/// Whether what the instruction at `site` leaves in `result` surely reaches nothing. `constants` are the
/// registers' values before it, and `fetch` gives a platter of array 0.
pub(super) fn is_unused(
    site: u32,
    result: Reg,
    constants: &Constants,
    fetch: impl Fn(u32) -> Option<u32>,
) -> bool {
    let mut known = KnownRegisters::starting_with(constants);
    known.0[result] = Known::Unknown;
    // Each path has the registers that hold the result, or something computed from it.
    let mut paths = vec![(site + 1, RegSet::of([result]), known)];
    for _ in 0..MAX_READS {
        let Some((offset, mut affected, mut known)) = paths.pop() else { return true };
        let Some(instruction) = fetch(offset).and_then(Instruction::decode) else { return false };
        let (reads, writes) = (RegSet::read_by(instruction), RegSet::written_by(instruction));
        let is_read = reads & affected != RegSet::NONE;
        match instruction {
            Instruction::Halt => continue,
            Instruction::Move { a, b, .. } if a == b => {}
            Instruction::Divide { c, .. } if affected.contains(c) => return false,
            Instruction::Move { .. }
            | Instruction::Add { .. }
            | Instruction::Multiply { .. }
            | Instruction::Divide { .. }
            | Instruction::Nand { .. }
                if is_read =>
            {
                affected |= writes;
            }
            _ if is_read => return false,
            Instruction::LoadProgram { b, c } => {
                if known[b] != Known::Const(0) || known[c].offsets().next().is_none() {
                    return false;
                }
                paths.extend(known[c].offsets().map(|target| (target.0, affected, known)));
                continue;
            }
            _ => affected = affected - writes,
        }
        known.apply(Offset(offset), instruction);
        paths.extend((affected != RegSet::NONE).then_some((offset + 1, affected, known)));
    }
    false
}
