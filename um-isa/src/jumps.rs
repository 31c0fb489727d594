//! Finds the targets of jumps in an image, for the disassembler to label.

use std::collections::{BTreeSet, HashSet};

use crate::{Instruction, RegSet};

/// Where the code jumps to, as far as each straight run of it shows.
#[derive(Default)]
pub(crate) struct Jumps {
    pub(crate) targets: BTreeSet<u32>,
    /// The Orthographies whose values are those targets.
    pub(crate) loads: HashSet<usize>,
}

impl Jumps {
    /// A target is a constant that reaches a Load Program, perhaps through Conditional Moves, or
    /// that is left in a register and leads to just after it, as the link of a call does.
    pub(crate) fn find(code: &[u32]) -> Jumps {
        /// The most constants that are followed for one register.
        const MOST_CHOICES: usize = 8;
        let (mut jumps, mut held) = (Jumps::default(), <[Vec<(usize, u32)>; 8]>::default());
        for (offset, &platter) in code.iter().enumerate() {
            match Instruction::decode(platter) {
                Some(Instruction::Orthography { a, value }) => {
                    held[a].clear();
                    held[a].push((offset, value.get()));
                }
                Some(Instruction::Move { a, b, .. }) if platter != 0 => {
                    let moved = held[b].clone();
                    held[a].extend(moved);
                    held[a].truncate(MOST_CHOICES);
                }
                Some(Instruction::LoadProgram { c, .. }) => {
                    let links = held.iter().flatten().filter(|load| load.1 as usize == offset + 1);
                    for &(load, target) in held[c].iter().chain(links) {
                        if (target as usize) < code.len() {
                            jumps.loads.insert(load);
                            jumps.targets.insert(target);
                        }
                    }
                    held.iter_mut().for_each(Vec::clear);
                }
                None | Some(Instruction::Halt) => held.iter_mut().for_each(Vec::clear),
                Some(other) => RegSet::written_by(other).iter().for_each(|it| held[it].clear()),
            }
        }
        jumps
    }
}
