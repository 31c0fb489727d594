//! Chooses a region's path: which way each branch probably goes, and when to stop.
//!
//! Following a jump into a block that has other ways in copies that block. Copies let knowledge
//! flow on, but crowd the instruction cache, so a region's allowance of them depends on its heat.

use rustc_hash::FxHashSet;
use um_isa::Offset;

use crate::discover::CodeMap;
use crate::ir::Target;

/// No region takes in another block once it would have more instructions than this.
const MAX_PATH: u32 = 1500;
/// A region that the rehearsal entered this often is hot.
const HOT: u64 = 50;
/// Instructions that a hot region may copy.
const HOT_COPIES: u32 = 500;
/// Instructions that a region may copy when the rehearsal says little about it.
const COLD_COPIES: u32 = 120;
/// With more instructions than this, only hot regions copy any.
const VAST_IMAGE: usize = 4_000_000;
/// A loop is unrolled only while the path is this likely.
const UNROLL_LIKELIHOOD: f32 = 0.7;
/// A loop is unrolled up to this many instructions.
const UNROLLED_LENGTH: u32 = 100;
/// The most targets of one computed jump that are tested for.
const MAX_FREQUENT: usize = 3;
/// Copying stops once the path is less likely than this.
const MIN_LIKELIHOOD: f32 = 0.1;
/// The share of a computed jump's runs that makes one target worth testing for.
const DOMINANT: f32 = 0.7;
/// The share that earns a target a direct jump.
const FREQUENT: f32 = 0.15;
/// Entering native code and leaving it takes as long as interpreting this many instructions.
const MIN_RUN_UP: usize = 16;
/// A branch back by at most this many platters is taken for a loop.
const LOOP_REACH: u32 = 512;

pub(super) struct Route<'a> {
    map: &'a CodeMap,
    entry: Offset,
    /// Blocks on the path, each with the latest call before it, so that a subroutine called from
    /// two places is not mistaken for a loop.
    visited: FxHashSet<(Offset, Option<Offset>)>,
    latest_call: Option<Offset>,
    laps: u32,
    copying: bool,
    copies_left: u32,
    likelihood: f32,
}

impl<'a> Route<'a> {
    pub(super) fn new(map: &'a CodeMap, entry: Offset) -> Route<'a> {
        let copies_left = match map.block(entry).arrivals {
            HOT.. => HOT_COPIES,
            _ if map.code_size() <= VAST_IMAGE => COLD_COPIES,
            _ => 0,
        };
        let visited = FxHashSet::default();
        Route {
            map,
            entry,
            visited,
            latest_call: None,
            laps: 0,
            copying: false,
            copies_left,
            likelihood: 1.0,
        }
    }

    pub(super) fn note_call(&mut self, site: Offset) {
        self.latest_call = Some(site);
    }

    /// Whether a path of `length` instructions goes on into the block at `target`.
    pub(super) fn enters(&mut self, target: Offset, length: usize) -> bool {
        let size = self.map.block(target).length.max(1);
        if target == self.entry {
            return self.laps_again(length as u32);
        }
        if !self.map.is_code(target)
            || length as u32 + size > MAX_PATH
            || !self.visited.insert((target, self.latest_call))
        {
            return false;
        }
        self.copying |= !self.map.has_one_way_in(target);
        if self.copying {
            if size > self.copies_left || self.likelihood < MIN_LIKELIHOOD {
                return false;
            }
            self.copies_left -= size;
        }
        true
    }

    /// Whether a path of `length` instructions is only a short run-up to the interpreter, again and
    /// again: to an instruction that keeps changing, say, or to the load of an image.
    pub(super) fn is_detour(&self, length: usize, end: Target) -> bool {
        let is_hot = self.map.block(self.entry).arrivals >= HOT;
        is_hot && length < MIN_RUN_UP && matches!(end, Target::Interpreter(_))
    }

    /// Unrolls a short loop, so that one lap's checks and loads can serve the next.
    fn laps_again(&mut self, length: u32) -> bool {
        self.laps += 1;
        self.visited.clear();
        self.likelihood >= UNROLL_LIKELIHOOD && length + length / self.laps <= UNROLLED_LENGTH
    }

    /// The share of the rehearsed jumps from `site` that went to `target`.
    fn share(&self, site: Offset, target: Offset) -> Option<f32> {
        let edges = self.map.profile.edges(site);
        let total: u64 = edges.iter().map(|edge| edge.count).sum();
        let count = edges.iter().find(|edge| edge.target == target).map_or(0, |edge| edge.count);
        (total > 1).then(|| count as f32 / total as f32)
    }

    /// Whether the branch at `site` is likelier to go to `first` than to `second`. `None` stands
    /// for a computed target.
    pub(super) fn prefers(
        &mut self,
        site: Offset,
        first: Option<Offset>,
        second: Option<Offset>,
    ) -> bool {
        let rehearsed = match (first, second) {
            (Some(first), _) => self.share(site, first),
            (None, Some(second)) => self.share(site, second).map(|share| 1.0 - share),
            (None, None) => None,
        };
        let appeal = |target: Option<Offset>| match target {
            Some(target) if target == self.entry => 4,
            Some(target) if target <= site && site.0 - target.0 <= LOOP_REACH => 3,
            Some(target) if target.0 == site.0 + 1 => 2,
            Some(_) => 1,
            None => 0,
        };
        let share = rehearsed.unwrap_or(if appeal(first) >= appeal(second) { 0.75 } else { 0.25 });
        self.likelihood *= share.max(1.0 - share);
        share >= 0.5
    }

    /// The targets of the computed jump at `site` that are worth a test each, the likeliest first.
    pub(super) fn frequent_targets(&self, site: Offset) -> Vec<Offset> {
        let edges = self.map.profile.edges(site).iter().take(MAX_FREQUENT);
        let targets = edges.map(|edge| edge.target);
        targets.take_while(|&target| self.share(site, target) >= Some(FREQUENT)).collect()
    }

    /// Where the computed jump at `site` nearly always went.
    pub(super) fn predict(&mut self, site: Offset) -> Option<Offset> {
        let usual = self.map.profile.edges(site).first()?.target;
        let share = self.share(site, usual).filter(|&share| share >= DOMINANT)?;
        self.likelihood *= share;
        Some(usual)
    }
}
