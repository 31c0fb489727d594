//! Reads the code for uses of identifiers as numbers, on paths that no look ahead may take.
//!
//! In a small program this is a points-to analysis through registers and memory, and whatever may be
//! an identifier counts as one. In a large one that would be everything, as a compiler's heap mixes
//! pointers and numbers. `local.rs` reads both kinds.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashSet;
use um_isa::{Instruction, Offset};
use um_runtime::abi::{Load, Origin};

use super::effects::{Effects, Next};
use super::facts::{Fact, State};
use super::{Verdict, local};
use crate::discover::starts_block;

/// Identifiers are followed along all paths if no more instructions than this can be reached.
const CODE_FOR_ALL_PATHS: usize = 6000;
/// That is given up after this many visits to instructions and edges.
const VISITS_FOR_ALL_PATHS: usize = 1 << 21;

pub(super) fn find_dependence(load: &Load) -> Option<Verdict> {
    let whole = Analysis::of(load).unwrap_or_default();
    let is_cleared = |site| whole.has_cleared(site);
    whole.found().or_else(|| local::find_dependence(load.platters, is_cleared))
}

struct TooLarge;

#[derive(Default)]
pub(super) struct Analysis<'a> {
    image: &'a [u32],
    effects: Effects<'a>,
    /// At each offset that a jump leads to.
    states: BTreeMap<u32, State>,
    pending: BTreeSet<u32>,
    /// Where computed jumps may go.
    code_pointers: BTreeSet<u32>,
    /// Constants that could be code pointers too, unless a direct jump is found to lead there.
    candidates: BTreeSet<u32>,
    at_computed_jumps: Option<State>,
    seen: FxHashSet<u32>,
    visits_left: usize,
}

impl<'a> Analysis<'a> {
    /// `None` unless the program is small.
    pub(super) fn of(load: &Load<'a>) -> Option<Self> {
        let image = load.platters;
        let mut analysis = Analysis {
            image,
            effects: Effects::new(image),
            visits_left: VISITS_FOR_ALL_PATHS,
            ..Analysis::default()
        };
        analysis.run(load).ok().map(|()| analysis)
    }

    pub(super) fn found(&self) -> Option<Verdict> {
        self.effects.found
    }

    /// Whether `local.rs` should leave out the Allocation at `site`. It cannot tell that a value from
    /// memory is an identifier, so it would take a comparison with one for a dependence.
    fn has_cleared(&self, site: u32) -> bool {
        self.effects.has_terms && self.seen.contains(&site)
    }

    fn run(&mut self, load: &Load) -> Result<(), TooLarge> {
        let zero_or_not = |value| if value == 0 { Fact::ZERO } else { Fact::NUMBER };
        self.arrive(load.finger, &State::new(load.registers.map(zero_or_not)))?;
        self.settle()?;
        while let Some(candidate) = self.candidates.pop_first() {
            if !self.states.contains_key(&candidate) {
                self.code_pointers.insert(candidate);
                self.settle()?;
            }
        }
        self.effects.expose_tables();
        self.read_again()?;
        if load.origin == Origin::Start {
            self.effects.knows_all_identifiers = true;
            self.read_again()?;
        }
        Ok(())
    }

    fn read_again(&mut self) -> Result<(), TooLarge> {
        self.pending.extend(self.states.keys());
        self.settle()
    }

    fn settle(&mut self) -> Result<(), TooLarge> {
        loop {
            while let Some(leader) = self.pending.pop_first() {
                self.read_block(leader)?;
            }
            if let Some(state) = self.at_computed_jumps {
                self.code_pointers
                    .clone()
                    .into_iter()
                    .try_for_each(|to| self.arrive(to, &state))?;
            }
            if std::mem::take(&mut self.effects.has_memory_changed) {
                self.pending.extend(self.states.keys());
            }
            if self.pending.is_empty() {
                return Ok(());
            }
        }
    }

    fn charge(&mut self) -> Result<(), TooLarge> {
        self.visits_left = self.visits_left.checked_sub(1).ok_or(TooLarge)?;
        let size = self.seen.len().max(self.candidates.len());
        if size <= CODE_FOR_ALL_PATHS { Ok(()) } else { Err(TooLarge) }
    }

    fn arrive(&mut self, target: u32, state: &State) -> Result<(), TooLarge> {
        let is_new = !self.states.contains_key(&target);
        if self.states.entry(target).or_insert(*state).absorb(state) || is_new {
            self.pending.insert(target);
        }
        self.charge()
    }

    fn read_block(&mut self, leader: u32) -> Result<(), TooLarge> {
        let mut state = self.states[&leader];
        // The block's new constants, and the register and both values of a selection just made.
        let (mut constants, mut selection) = (Vec::new(), None);
        let code = self.image.iter().skip(leader as usize).map_while(|&p| Instruction::decode(p));
        for (site, instruction) in (leader..=u32::MAX).zip(code) {
            self.charge()?;
            let is_new = self.seen.insert(site);
            let before = state;
            let next = self.effects.apply(site, instruction, &mut state);
            match instruction {
                Instruction::Orthography { a, value } => {
                    constants.extend(is_new.then_some(value.get()));
                    selection = selection.filter(|&(selected, _)| selected != a);
                }
                Instruction::Move { a, b, .. } if a == b => {}
                Instruction::Move { a, b, .. } => selection = Some((a, [before[a], before[b]])),
                Instruction::LoadProgram { c, .. } => {
                    selection = selection.filter(|&(selected, _)| selected == c);
                }
                _ => selection = None,
            }
            if let Next::Jump(target) = next {
                let choices = selection.map_or([target; 2], |(_, both)| both);
                let direct: Vec<u32> =
                    choices.iter().flat_map(|it| it.constants).flatten().collect();
                constants.retain(|constant| !direct.contains(constant));
                // A call mentions the offset after it.
                self.code_pointers.extend(constants.iter().find(|&&link| link == site + 1));
                self.jump(target, &direct, &state)?;
            }
            if !matches!(next, Next::Following) {
                break;
            }
        }
        constants.into_iter().try_for_each(|constant| self.note_candidates(constant))
    }

    /// A conditional return is a computed jump that may go to one of the `direct` targets instead.
    fn jump(&mut self, target: Fact, direct: &[u32], state: &State) -> Result<(), TooLarge> {
        if target.constants.is_none() {
            self.at_computed_jumps.get_or_insert(*state).absorb(state);
        }
        let targets = target.constants.as_ref().map_or(direct, |both| both);
        targets.iter().try_for_each(|&target| self.arrive(target, state))
    }

    /// Adds `offset` if only a jump can lead there, and the entries of any jump table there.
    fn note_candidates(&mut self, offset: u32) -> Result<(), TooLarge> {
        let image = self.image;
        let starts_block = |&offset: &u32| starts_block(image, Offset(offset));
        let table = image.iter().skip(offset as usize).copied().take_while(starts_block);
        Some(offset).filter(starts_block).into_iter().chain(table).try_for_each(|target| {
            self.candidates.insert(target);
            self.charge()
        })
    }
}
