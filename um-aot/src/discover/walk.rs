//! Reads one block, from its leader to its jump, and reports what it shows.

use um_isa::{Instruction, Offset, Reg};

use super::known::{Known, KnownRegisters};
use super::{CodeMap, guess};
use crate::rehearse::Note;

/// A walk stops after covering this much known code again, which keeps discovery linear.
const MAX_OVERLAP: u32 = 256;

#[derive(Clone, Copy)]
pub(super) enum Ending {
    /// A jump, with what is known of its target.
    Jump(Known),
    FallsThrough,
    /// Halt, the load of another image, or something not to be translated.
    Stop,
}

pub(super) struct Walk {
    pub(super) length: u32,
    pub(super) ending: Ending,
    /// As they are at the end.
    pub(super) registers: KnownRegisters,
    /// Every constant that the block loads, any of which may be an offset.
    pub(super) constants: Vec<Offset>,
    /// The constants that it stores in arrays.
    pub(super) stored: Vec<Offset>,
    /// For each register, whether it names an array by the value that came into the block.
    pub(super) names_arrays: [bool; 8],
    pub(super) has_constant_identifier: bool,
    /// If the last instruction never ran and may load an image, the register that says whether it
    /// does, and the finger.
    pub(super) possible_load: Option<(Reg, Known)>,
}

pub(super) fn walk(map: &CodeMap, leader: Offset) -> Walk {
    let mut walk = Walk {
        length: 0,
        ending: Ending::Stop,
        registers: KnownRegisters([Known::Unchanged; 8]),
        constants: Vec::new(),
        stored: Vec::new(),
        names_arrays: [false; 8],
        has_constant_identifier: false,
        possible_load: None,
    };
    let (profile, ran_often, mut overlap) = (&map.profile, map.block(leader).arrivals > 1, 0);
    for (offset, &platter) in (leader.0..).map(Offset).zip(&map.platters()[leader.index()..]) {
        overlap += u32::from(map.is_code(offset));
        if offset != leader && (map.is_leader(offset) || overlap > MAX_OVERLAP) {
            walk.ending = Ending::FallsThrough;
            break;
        }
        let spent = !ran_often && profile.has(offset, Note::Overwritten);
        let stable = !spent && !profile.has(offset, Note::Volatile);
        let Some(instruction) = Instruction::decode(platter).filter(|_| stable) else { break };
        walk.take(instruction, profile.has_run(offset));
        if guess::ends_block(instruction) {
            break;
        }
    }
    walk
}

impl Walk {
    fn take(&mut self, instruction: Instruction, has_run: bool) {
        use Instruction::*;
        let registers = &mut self.registers;
        if let Index { b: id, .. }
        | Amend { a: id, .. }
        | Abandon { c: id }
        | LoadProgram { b: id, .. } = instruction
        {
            self.has_constant_identifier |= registers[id].constants().any(|id| id != 0);
            self.names_arrays[id] |= registers[id] == Known::Unchanged;
        }
        match instruction {
            Orthography { value, .. } => self.constants.push(Offset(value.get())),
            Amend { c, .. } => self.stored.extend(registers[c].offsets()),
            LoadProgram { b, c } => {
                if registers[b] != Known::Const(0) && !has_run {
                    self.possible_load = Some((b, registers[c]));
                }
                if registers[b] != Known::Allocated {
                    self.ending = Ending::Jump(registers[c]);
                }
                // Had it been anything else, the code that follows would not run.
                if registers[b] == Known::Unknown {
                    registers.0[b] = Known::Const(0);
                }
            }
            _ => {}
        }
        registers.apply(instruction);
        self.length += 1;
    }
}
