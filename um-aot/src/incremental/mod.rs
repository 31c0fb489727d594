//! Translates an image while it runs. Each round compiles just what is new or out of date, and links
//! all the regions afresh into a module of this process.

mod hints;
mod module;
#[cfg(test)]
mod tests;

pub(crate) use module::{Module, ModuleSlot, map_tables};

use std::cmp::Reverse;
use std::sync::Arc;

use borsh::{BorshDeserialize, BorshSerialize};
use rustc_hash::FxHashSet;
use um_isa::Offset;

use crate::compile::{Compiled, Compiler};
use crate::discover::{CodeMap, Coverage, departures, discover};
use crate::emit::Conventions;
use crate::link::{Excerpts, Unit};
use crate::profile::{Edge, Patches, Profile};
use crate::select::Effort;
use crate::workers::Workers;
use crate::{CodegenOptions, Error};
use hints::Hints;

/// How often a region may be compiled again only because the profile now knows better.
const MAX_REVISIONS: u8 = 3;
/// A round takes on one more edge for every so many blocks that are translated already.
const BLOCKS_PER_EXTRA_EDGE: usize = 8;
/// A hasty round wants a block to have run once more for every so many platters that are translated already.
const PLATTERS_PER_EXTRA_RUN: usize = 500;
/// The fewest regions that a round improves.
const IMPROVED_PER_ROUND: usize = 64;

/// What is wanted of a round.
#[derive(Clone, Copy)]
pub(crate) struct Round {
    pub(crate) codegen: CodegenOptions,
    /// How often a block must have run to be translated.
    pub(crate) threshold: u64,
    pub(crate) pace: Pace,
}

/// Compilation has two tiers: hasty regions while the program waits for code, and better ones later.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pace {
    /// Every region gets its full effort at once.
    Thorough,
    /// Regions are hasty if more code is hot than one round takes on, or some are hasty already.
    Urgent,
    /// The hottest hasty regions are compiled again.
    Improving,
}

/// A region, with what decides whether a later round compiles it again.
#[derive(Clone, BorshSerialize, BorshDeserialize)]
struct Kept {
    compiled: Compiled,
    /// The offsets that it jumps to and that were too rare to translate.
    frontier: Vec<u32>,
    /// How many [`Hints`] its instructions had.
    hints: u32,
    /// Whether its offset has all its versions.
    has_fallbacks: bool,
    revisions: u8,
}

/// The native code of an image so far.
#[derive(Clone, BorshSerialize, BorshDeserialize)]
pub(crate) struct Code {
    conventions: Conventions,
    length: u32,
    /// By ascending offset, with each one's versions in order.
    regions: Vec<Arc<Kept>>,
    pub(crate) excerpts: Excerpts,
    /// Where each block starts that has been found worth translating, in order.
    leaders: Vec<u32>,
}

impl Code {
    /// Translates the hottest of the blocks that have run often enough. `None` if `earlier`
    /// has it all already.
    ///
    /// A fault of the compiler only leaves the code to the interpreter, and also gives `None`. Under
    /// `--tune verify=on` it ends the process, as a host has no caller to return an error to.
    pub(crate) fn update(earlier: Option<&Code>, profile: Profile, round: Round) -> Option<Code> {
        let is_strict = profile.tuning.verify;
        Code::compile(earlier, profile, round).unwrap_or_else(|error| {
            if is_strict {
                eprintln!("um-aot: {error}");
                std::process::abort();
            }
            None
        })
    }

    fn compile(
        earlier: Option<&Code>,
        profile: Profile,
        round: Round,
    ) -> Result<Option<Code>, Error> {
        let Round { threshold, pace, .. } = round;
        let exits = earlier.map_or(Vec::new(), |code| code.hot_exits(&profile, threshold));
        let known = earlier.map_or(&[][..], |code| &code.leaders);
        let kept = &merge(known, exits.iter().copied());
        let raised = threshold_for_one_round(&profile, kept);
        let hurries = pace == Pace::Urgent
            && (raised > threshold || earlier.is_some_and(Code::has_hasty_regions));
        // The more code is hot, the less of what has run a little will pay for its translation.
        let extra = earlier.filter(|_| hurries).map_or(0, Code::size) / PLATTERS_PER_EXTRA_RUN;
        let coverage = Coverage::RunAtLeast(raised.max(threshold + extra as u64));
        Code::extend(earlier, &discover(profile, coverage, kept, &Workers::NONE), round, hurries)
    }

    /// Compiles what `map` adds to `earlier`, or shows to be out of date.
    fn extend(
        earlier: Option<&Code>,
        map: &CodeMap,
        Round { codegen, pace, .. }: Round,
        hurries: bool,
    ) -> Result<Option<Code>, Error> {
        let conventions = earlier.map_or_else(|| Conventions::new(map, codegen), |e| e.conventions);
        let hints = Hints::of(map);
        let (mut regions, dropped) =
            earlier.map(|code| code.partition(map, &hints, pace, hurries)).unwrap_or_default();
        let jumps = regions.iter().flat_map(|kept| &kept.compiled.code.chunk.jumps);
        let wanted = jumps.map(|jump| jump.offset).chain(dropped.iter().map(|&(offset, _)| offset));
        let done = regions.iter().map(|kept| kept.compiled.version.offset).collect();
        let compiler =
            Compiler { map, conventions, keeps_origins: false, can_revise: true, hurries };
        let new = compiler.compile_all(wanted, done, &Workers::NONE)?;
        if new.is_empty() && dropped.is_empty() {
            return Ok(None);
        }
        regions.extend(new.into_iter().map(|compiled| {
            let targets = compiled.code.chunk.jumps.iter().map(|jump| jump.offset);
            let before =
                dropped.binary_search_by_key(&compiled.version.offset, |&(offset, _)| offset);
            Arc::new(Kept {
                frontier: targets.filter(|&to| map.block_at(Offset(to)).is_none()).collect(),
                hints: hints.count(&compiled),
                has_fallbacks: map.profile.was_refused(compiled.version.offset),
                revisions: before.map_or(0, |index| dropped[index].1.saturating_add(1)),
                compiled,
            })
        }));
        regions.sort_by_key(|kept| kept.compiled.version.offset);
        let leaders = map.blocks.values().map(|block| block.start.0).collect();
        let excerpts = Excerpts::of(regions.iter().map(|kept| &kept.compiled), map.platters());
        Ok(Some(Code {
            conventions,
            length: map.platters().len() as u32,
            regions,
            excerpts,
            leaders,
        }))
    }

    /// The offsets that it leaves for and that have become hot, in order. The profile has no edge to
    /// those, and discovery may know of no other way there.
    fn hot_exits(&self, profile: &Profile, threshold: u64) -> Vec<u32> {
        let frontier = self
            .regions
            .iter()
            .flat_map(|kept| &kept.frontier)
            .filter(|_| profile.tuning.hot_exits);
        merge(
            &[],
            frontier.copied().filter(|&offset| departures(profile, Offset(offset)) >= threshold),
        )
    }

    /// The regions that are still good, and the offset and revisions of those that are not.
    fn partition(
        &self,
        map: &CodeMap,
        hints: &Hints,
        pace: Pace,
        hurries: bool,
    ) -> (Vec<Arc<Kept>>, Vec<(u32, u8)>) {
        // New regions store without a check to whatever this map does not call code.
        let doubtful = self.excerpts.0.iter().filter(|(start, run)| !map.upholds(*start, run));
        let held = doubtful.flat_map(|(start, platters)| (*start..).zip(platters));
        let stale = held.filter(|&(offset, &platter)| !map.upholds(offset, &[platter]));
        let stale: Vec<u32> = stale.map(|(offset, _)| offset).collect();
        let is_wrong = |compiled: &Compiled| {
            let is_stale = |range: &std::ops::Range<u32>| {
                let first = stale.get(stale.partition_point(|&offset| offset < range.start));
                first.is_some_and(|offset| range.contains(offset))
            };
            let stores = &compiled.dependencies.unchecked_stores;
            compiled.dependencies.platters.iter().any(is_stale)
                || stores.iter().any(|&cell| map.may_be_relied_on(Offset(cell)))
        };
        let could_be_better = |kept: &Kept| {
            if !kept.has_fallbacks && map.profile.was_refused(kept.compiled.version.offset) {
                return true;
            }
            let mut patches = kept.compiled.patches.iter();
            if patches.any(|(&offset, patch)| map.patch(Offset(offset)) != Some(patch)) {
                return true;
            }
            let is_code = |&offset: &u32| map.block_at(Offset(offset)).is_some();
            let has_grown =
                kept.compiled.version.effort == Effort::Hot && kept.frontier.iter().any(is_code);
            (has_grown && !hurries && kept.revisions < MAX_REVISIONS)
                || hints.count(&kept.compiled) > kept.hints
        };
        let improved =
            if pace == Pace::Improving { self.hottest_hasty(map) } else { FxHashSet::default() };
        let dropped = self.regions.iter().filter(|kept| {
            is_wrong(&kept.compiled)
                || could_be_better(kept)
                || improved.contains(&kept.compiled.version.offset)
        });
        let dropped: Vec<_> =
            dropped.map(|kept| (kept.compiled.version.offset, kept.revisions)).collect();
        let offsets: FxHashSet<u32> = dropped.iter().map(|&(offset, _)| offset).collect();
        let good =
            self.regions.iter().filter(|kept| !offsets.contains(&kept.compiled.version.offset));
        (good.cloned().collect(), dropped)
    }

    /// Whether `edge` leads into it, or out of it.
    pub(crate) fn touches(&self, edge: &Edge) -> bool {
        let runs = &self.excerpts.0;
        let run = runs[..runs.partition_point(|(start, _)| *start <= edge.site)].last();
        run.is_some_and(|(start, platters)| ((edge.site - start) as usize) < platters.len())
            || self.leaders.binary_search(&edge.target).is_ok()
    }

    /// The patched instructions in its regions.
    pub(crate) fn patches(&self) -> Patches {
        self.regions.iter().flat_map(|kept| kept.compiled.patches.clone()).collect()
    }

    pub(crate) fn has_hasty_regions(&self) -> bool {
        self.regions.iter().any(|kept| kept.compiled.version.effort == Effort::Hasty)
    }

    /// The offsets of the hottest hasty regions. It takes at least as many as are fully optimised
    /// already, so that their number doubles in each round and a few rounds improve them all.
    fn hottest_hasty(&self, map: &CodeMap) -> FxHashSet<u32> {
        let hasty =
            self.regions.iter().filter(|kept| kept.compiled.version.effort == Effort::Hasty);
        let mut offsets: Vec<u32> = hasty.map(|kept| kept.compiled.version.offset).collect();
        offsets
            .sort_by_key(|&offset| Reverse(map.block_at(Offset(offset)).map(|id| map[id].count)));
        let count = IMPROVED_PER_ROUND.max(self.regions.len() - offsets.len());
        offsets.into_iter().take(count).collect()
    }

    /// How many platters it was made from.
    pub(crate) fn size(&self) -> usize {
        self.excerpts.0.iter().map(|(_, platters)| platters.len()).sum()
    }

    /// `None` if there is no code, or no room for it.
    pub(crate) fn load(&self) -> Option<Module> {
        let unit = Unit {
            regions: self.regions.iter().map(|kept| &kept.compiled).collect(),
            conventions: self.conventions,
            excerpts: &self.excerpts,
            probes: Vec::new(),
            length: self.length,
            flags: 0,
        };
        (!self.regions.is_empty()).then(|| Module::load(&unit)).flatten()
    }
}

/// The hottest code should not wait for all the rest to be compiled, so a round takes on only so much.
fn threshold_for_one_round(profile: &Profile, kept: &[u32]) -> u64 {
    let new = profile.edges.iter().filter(|edge| kept.binary_search(&edge.target).is_err());
    let mut counts: Vec<Reverse<u64>> = new.map(|edge| Reverse(edge.count)).collect();
    let most = profile.tuning.edges_per_round + kept.len() / BLOCKS_PER_EXTRA_EDGE;
    if counts.len() > most { counts.select_nth_unstable(most).1.0 } else { 0 }
}

/// All the offsets, sorted, and each once.
fn merge(sorted: &[u32], others: impl Iterator<Item = u32>) -> Vec<u32> {
    let mut all: Vec<u32> = sorted.iter().copied().chain(others).collect();
    all.sort();
    all.dedup();
    all
}
