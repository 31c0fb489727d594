//! Follows each Allocation through the code just after it, whether any jump is seen to lead there or not.
//!
//! `--run` waits for this, so one quick pass over the image picks the few that need a close reading.

use std::cell::OnceCell;

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;
use um_isa::Instruction;

use super::effects::{Effects, Next};
use super::facts::{Fact, State};
use super::screen::Screen;
use super::{Dependence, Verdict};
use crate::discover::plausible;

/// An Allocation is followed to the end of its block, for at most this many instructions.
const REACH: usize = 64;
/// Beyond that, this many in all are read to see that differences of identifiers are overwritten.
const DIFFERENCE_READS: usize = 1 << 16;

/// With no junk in its unused bits, which tells it from nearly all data.
fn is_allocation(platter: u32) -> bool {
    const OPERATOR: u32 = 8 << 28;
    const REGISTERS: u32 = 0o77;
    platter & !REGISTERS == OPERATOR
}

/// Whether this is a Halt, a Load Program or no instruction.
fn ends_block(platter: u32) -> bool {
    const OPERATORS: u32 = 1 << 7 | 1 << 12 | 1 << 14 | 1 << 15;
    OPERATORS >> (platter >> 28) & 1 != 0
}

/// Leaves out each Allocation at an offset that `is_cleared`.
pub(super) fn find_dependence(image: &[u32], is_cleared: impl Fn(u32) -> bool) -> Option<Verdict> {
    let mut reader = Reader { image, reads_left: DIFFERENCE_READS, mentioned: OnceCell::new() };
    let mut next = 0;
    while let Some(distance) = image[next..].iter().position(|&platter| is_allocation(platter)) {
        next += distance;
        let (mut screen, mut examined_to, mut end) = (Screen::default(), next, next + REACH);
        while next < end.min(image.len()) {
            let platter = image[next];
            end = std::hint::select_unpredictable(is_allocation(platter), next + REACH, end);
            next += 1;
            if screen.is_suspect(platter) {
                let found = (examined_to.max(next.saturating_sub(REACH))..next)
                    .filter(|&site| is_allocation(image[site]) && !is_cleared(site as u32))
                    .find_map(|site| reader.examine(site));
                if found.is_some() {
                    return found;
                }
                examined_to = next;
            }
            if ends_block(platter) {
                break;
            }
        }
    }
    None
}

struct Reader<'a> {
    image: &'a [u32],
    /// The offsets that the image has as constants or as data, and so may jump to.
    mentioned: OnceCell<FixedBitSet>,
    /// How many more instructions may be read for the sake of values computed from identifiers.
    reads_left: usize,
}

impl Reader<'_> {
    /// Reads the code after the Allocation at `site`. What looks like a dependence from there may be a
    /// comparison with the result of an earlier Allocation, so it is read again from each that is
    /// sure to have run just before.
    fn examine(&mut self, site: usize) -> Option<Verdict> {
        let found = self.follow(site, site + REACH)?;
        for start in (site.saturating_sub(REACH)..site).rev() {
            let platter = self.image[start];
            if plausible(platter).is_none() || ends_block(platter) || self.is_mentioned(start + 1) {
                break;
            }
            if is_allocation(platter) && self.follow(start, site + REACH).is_none() {
                return None;
            }
        }
        Some(found)
    }

    fn is_mentioned(&self, offset: usize) -> bool {
        let offsets = self.mentioned.get_or_init(|| {
            let values = self.image.iter().map(|&platter| match Instruction::decode(platter) {
                Some(Instruction::Orthography { value, .. }) => value.get() as usize,
                _ => platter as usize,
            });
            values.filter(|&value| value < self.image.len()).collect()
        });
        offsets.contains(offset)
    }

    /// Follows identifiers from `start` to `end`, or to the end of the block. A value that is computed
    /// from them is followed further, along every path, until it is overwritten. If it cannot be,
    /// that counts as a dependence.
    fn follow(&mut self, start: usize, end: usize) -> Option<Verdict> {
        let image = self.image;
        let code = image[start..end.min(image.len())].iter().map_while(|&it| plausible(it));
        let mut state = State::new([Fact::NUMBER; 8]);
        // The first jump shows which register is zero, and so which additions are copies.
        let zero = code.clone().find_map(|instruction| match instruction {
            Instruction::LoadProgram { b, .. } => Some(b),
            _ => None,
        });
        zero.into_iter().for_each(|zero| state[zero] = Fact::ZERO);
        let mut effects = Effects::new(image);
        let mut at_targets = FxHashMap::<u32, State>::default();
        let mut pending = vec![(start as u32, state, code.count())];
        while let Some((leader, mut state, length)) = pending.pop() {
            let code = image.iter().skip(leader as usize).map_while(|&it| Instruction::decode(it));
            for (site, instruction) in (leader..).zip(code) {
                let lost = Some(Verdict::Depends(Dependence::AsNumber, site));
                if (site - leader) as usize >= length {
                    if !state.has_derived_values() {
                        break;
                    }
                    let Some(left) = self.reads_left.checked_sub(1) else { return lost };
                    self.reads_left = left;
                }
                let next = apply(site, instruction, &mut state, &mut effects);
                if effects.found.is_some() {
                    return effects.found;
                }
                match next {
                    Next::Following => continue,
                    Next::Jump(target) if state.has_derived_values() => {
                        let Some(targets) = target.constants else { return lost };
                        state.forget_identifiers();
                        for target in targets {
                            let is_new = !at_targets.contains_key(&target);
                            let known = at_targets.entry(target).or_insert(state);
                            if known.absorb(&state) || is_new {
                                pending.push((target, *known, 0));
                            }
                        }
                    }
                    Next::Jump(_) | Next::Nowhere => {}
                }
                break;
            }
        }
        None
    }
}

/// Like [`Effects::apply`], but whatever is loaded from memory is taken for a number.
fn apply(site: u32, instruction: Instruction, state: &mut State, effects: &mut Effects) -> Next {
    match instruction {
        Instruction::Amend { a: id, b: offset, c } => {
            effects.as_identifier(site, state[id]);
            effects.as_number(site, state[offset]);
            effects.as_underived(site, state[c]);
        }
        Instruction::Index { a, b: id, c: offset } => {
            effects.as_identifier(site, state[id]);
            effects.as_number(site, state[offset]);
            state.define(a, site, Fact::NUMBER);
        }
        Instruction::LoadProgram { b, c } => {
            effects.as_number(site, state[c]);
            return Next::Jump(if state[b].is_zero() { state[c] } else { Fact::NUMBER });
        }
        _ => return effects.apply(site, instruction, state),
    }
    Next::Following
}
