//! Reads one block, from its leader to its jump, and reports what it shows.

use um_isa::{Instruction, Offset, Reg, RegSet};

use super::guess;
use super::known::{Known, KnownRegisters};
use super::marks::{Mark, Marks};
use crate::profile::{Note, Patch, Profile};
use crate::registers::Constants;

/// A block is cut at its first Amendment past this length, which is seldom inside a branch.
const LONG_BLOCK_LENGTH: u32 = 768;

#[derive(Clone, Copy)]
pub(super) enum End {
    /// A Load Program that is expected to be a jump, with the register that names the array.
    Jump {
        id: Reg,
        target: Known,
    },
    FallsThrough,
    /// A patched instruction, with the known targets of those of its forms that jump.
    Patch {
        falls_through: bool,
        target: Known,
    },
    /// Halt, the load of another image, or something not to be translated.
    Stop,
}

pub(super) struct Walk {
    pub(super) length: u32,
    pub(super) end: End,
    /// As they are at the end.
    pub(super) registers: KnownRegisters,
    /// The registers that are read before they are written.
    pub(super) reads: RegSet,
    pub(super) writes: RegSet,
    pub(super) amends: bool,
    pub(super) abandons: bool,
}

impl Walk {
    /// Ends the block with an instruction that may be any of the forms of `patch`.
    fn add_patch(&mut self, patch: &Patch) {
        let (mut falls_through, mut target, mut writes) = (false, Known::Unknown, RegSet::NONE);
        for (_, instruction) in patch.candidates() {
            self.reads |= RegSet::read_by(instruction) - self.writes;
            writes |= RegSet::written_by(instruction);
            self.amends |= matches!(instruction, Instruction::Amend { .. });
            self.abandons |= matches!(instruction, Instruction::Abandon { .. });
            match instruction {
                Instruction::LoadProgram { c, .. } => target = self.registers[c],
                _ => falls_through = true,
            }
        }
        for register in Reg::ALL.into_iter().filter(|&register| writes.contains(register)) {
            self.registers.0[register] = Known::Unknown;
        }
        self.writes |= writes;
        self.length += 1;
        self.end = End::Patch { falls_through, target };
    }
}

/// `observe` sees each instruction but a patched one, with the registers as they are before it.
#[inline]
pub(super) fn walk(
    profile: &Profile,
    marks: &Marks,
    leader: Offset,
    constants: &Constants,
    mut observe: impl FnMut(Instruction, &KnownRegisters),
) -> Walk {
    let mut walk = Walk {
        length: 0,
        end: End::Stop,
        registers: KnownRegisters::starting_with(constants),
        reads: RegSet::NONE,
        writes: RegSet::NONE,
        amends: false,
        abandons: false,
    };
    let mut limit = profile.tuning.longest_block;
    for (offset, &platter) in (leader.0..).map(Offset).zip(&profile.platters[leader.index()..]) {
        if offset != leader && (marks.has(offset, Mark::Leader) || walk.length == limit) {
            walk.end = End::FallsThrough;
            break;
        }
        let decoded = Instruction::decode(platter).filter(|_| !profile.is_unstable(offset));
        let Some(instruction) = decoded else { break };
        if let Some(patch) = marks.patch(offset) {
            walk.add_patch(patch);
            break;
        }
        observe(instruction, &walk.registers);
        let (reads, writes) = (RegSet::read_by(instruction), RegSet::written_by(instruction));
        walk.reads |= reads - walk.writes;
        walk.writes |= writes;
        walk.length += 1;
        match instruction {
            Instruction::Amend { .. } if walk.length >= LONG_BLOCK_LENGTH => {
                (walk.amends, limit) = (true, walk.length);
            }
            Instruction::Amend { .. } => walk.amends = true,
            Instruction::Abandon { .. } => walk.abandons = true,
            Instruction::LoadProgram { b, c } => {
                let only_loads = profile.notes.has(offset, Note::LoadedImage)
                    && profile.edges_from(offset).is_empty();
                if walk.registers[b] != Known::Allocated && !only_loads {
                    walk.end = End::Jump { id: b, target: walk.registers[c] };
                }
            }
            _ => {}
        }
        walk.registers.apply(offset, instruction);
        if guess::ends_block(instruction) {
            break;
        }
    }
    walk
}
