//! Follows each Allocation through the code just after it, whether any jump is seen to lead there or not.
//!
//! `--run` waits for this, so one quick pass over the image picks the few that need a close reading.

use um_isa::{Instruction, RegSet};

use super::Verdict;
use super::effects::Effects;
use super::facts::{Fact, State};
use crate::discover::plausible;

/// How many instructions an Allocation is followed for.
const REACH: usize = 64;

/// With no junk in its unused bits, which tells it from nearly all data.
fn is_allocation(platter: u32) -> bool {
    const OPERATOR: u32 = 8 << 28;
    const REGISTERS: u32 = 0o77;
    platter & !REGISTERS == OPERATOR
}

pub(super) fn find_dependence(image: &[u32]) -> Option<Verdict> {
    let mut effects = Effects::default();
    let (mut next, mut followed_to) = (0, 0);
    while let Some(distance) = image[next..].iter().position(|&platter| is_allocation(platter)) {
        next += distance;
        let (mut screen, mut end) = (Screen::default(), next + REACH);
        while next < end.min(image.len()) {
            let (site, platter) = (next, image[next]);
            next += 1;
            if is_allocation(platter) {
                end = site + REACH;
            }
            let Some(instruction) = Instruction::decode(platter) else { break };
            if screen.is_suspect(instruction) {
                let starts = followed_to.max(next.saturating_sub(REACH))..next;
                followed_to = next;
                for start in starts.filter(|&start| is_allocation(image[start])) {
                    follow(image, start, &mut effects);
                }
                if effects.found.is_some() {
                    return effects.found;
                }
            }
        }
    }
    None
}

/// The registers that may hold a new identifier, and those that may hold a constant other than zero.
#[derive(Default)]
struct Screen {
    identifiers: RegSet,
    constants: RegSet,
}

impl Screen {
    /// Steps over `instruction`, and says whether it may show a dependence.
    #[inline]
    fn is_suspect(&mut self, instruction: Instruction) -> bool {
        use Instruction::*;
        let Screen { identifiers, constants } = *self;
        let written = RegSet::written_by(instruction);
        *self = Screen { identifiers: identifiers - written, constants: constants - written };
        let if_so = |is_so: bool| if is_so { written } else { RegSet::NONE };
        match instruction {
            Orthography { value, .. } => {
                self.constants |= if_so(value.get() != 0);
                false
            }
            Move { b, .. } => {
                self.identifiers = identifiers | if_so(identifiers.contains(b));
                self.constants = constants | if_so(constants.contains(b));
                false
            }
            Index { b: id, c: offset, .. } | Amend { a: id, b: offset, .. } => {
                constants.contains(id) || identifiers.contains(offset)
            }
            Add { b, c, .. } | Multiply { b, c, .. } | Divide { b, c, .. } | Nand { b, c, .. } => {
                self.constants |= if_so(constants.contains(b) || constants.contains(c));
                identifiers.contains(b) || identifiers.contains(c)
            }
            Allocate { c, .. } => {
                self.identifiers |= written;
                identifiers.contains(c)
            }
            Abandon { c } => (identifiers | constants).contains(c),
            Output { c } => identifiers.contains(c),
            Input { .. } => false,
            LoadProgram { c, .. } => std::mem::take(self).identifiers.contains(c),
            Halt => {
                *self = Screen::default();
                false
            }
        }
    }
}

fn follow(image: &[u32], start: usize, effects: &mut Effects) {
    let mut state = State::new([Fact::NUMBER; 8]);
    // The first jump shows which register is zero, and so which additions are copies.
    let code = image[start..].iter().take(REACH);
    let code = (start as u32..).zip(code.map_while(|&platter| plausible(platter)));
    let zero = code.clone().find_map(|(_, instruction)| match instruction {
        Instruction::LoadProgram { b, .. } => Some(b),
        _ => None,
    });
    zero.into_iter().for_each(|zero| state[zero] = Fact::ZERO);
    for (site, instruction) in code {
        match instruction {
            Instruction::Amend { a, b, .. } | Instruction::Index { b: a, c: b, .. } => {
                effects.as_identifier(site, state[a]);
                effects.as_number(site, state[b]);
                if let Instruction::Index { a, .. } = instruction {
                    state.define(a, site, Fact::NUMBER);
                }
            }
            Instruction::LoadProgram { c, .. } => {
                effects.as_number(site, state[c]);
                break;
            }
            Instruction::Halt => break,
            _ => drop(effects.apply(site, instruction, &mut state)),
        }
    }
}
