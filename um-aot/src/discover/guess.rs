//! Tells code from data where nothing has run. A wrong guess costs speed or size, never exactness.

use um_isa::{Instruction, Offset};

/// Data is taken for code if this many platters in a row look like instructions.
const CONVINCING_INSTRUCTIONS: usize = 32;
/// This many platters at the head of a jump table may be something else.
const TABLE_SLACK: usize = 2;

/// An instruction as a compiler would write it. Small numbers decode as Conditional Moves, but
/// rarely as ones with clean unused bits that do anything.
#[inline]
pub(crate) fn plausible(platter: u32) -> Option<Instruction> {
    Instruction::decode(platter).filter(|&instruction| {
        instruction.encode() == platter
            && !matches!(instruction, Instruction::Move { a, b, .. } if a == b)
    })
}

/// A mask or a power of two that is too large for Orthography, which a program must keep in a cell. All
/// ones is left out, as a variable may well start as that.
pub(super) fn is_large_constant(platter: u32) -> bool {
    const ORTHOGRAPHY_LIMIT: u32 = 1 << 25;
    platter >= ORTHOGRAPHY_LIMIT
        && (platter.is_power_of_two() || platter.wrapping_add(1).is_power_of_two())
}

pub(super) fn ends_block(instruction: Instruction) -> bool {
    matches!(instruction, Instruction::LoadProgram { .. } | Instruction::Halt)
}

fn looks_like_code(platters: &[u32], offset: Offset) -> bool {
    let run = platters.iter().skip(offset.index()).take(CONVINCING_INSTRUCTIONS);
    let mut count = 0;
    for instruction in run.map_while(|&platter| plausible(platter)) {
        count += 1;
        if ends_block(instruction) {
            return true;
        }
    }
    count == CONVINCING_INSTRUCTIONS
}

/// Whether `offset` looks like code that only a jump can reach.
pub(crate) fn starts_block(platters: &[u32], offset: Offset) -> bool {
    let previous = platters.get(offset.index().wrapping_sub(1));
    previous.is_some_and(|&platter| plausible(platter).is_none_or(ends_block))
        && looks_like_code(platters, offset)
}

/// The entries of the jump table at `offset`, if there is one, each with its own place.
/// `is_target` says of an offset that the table is known to lead there.
pub(super) fn jump_table(
    platters: &[u32],
    offset: Offset,
    is_target: impl Fn(Offset) -> bool,
) -> impl Iterator<Item = (Offset, Offset)> {
    let entries = (offset.0..platters.len() as u32)
        .map(|place| (Offset(place), Offset(platters[place as usize])));
    let mut head = entries.clone().take(TABLE_SLACK + 1);
    let first = head.position(|(_, target)| starts_block(platters, target) || is_target(target));
    let table = entries.skip(first.unwrap_or(0));
    table.take_while(move |&(_, target)| first.is_some() && looks_like_code(platters, target))
}
