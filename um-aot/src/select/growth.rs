//! Grows a region from its entry, likeliest edge first.
//!
//! The blocks of the entry's own interval cost nothing, as no other region has them. Any other
//! block is a copy, which lets the lifter carry what it knows further, but crowds the instruction
//! cache. Copies that close a loop through the entry, such as the procedures that it calls, have a
//! large allowance. The rest is tail duplication, with a small one.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::{Effort, Instance, InstanceId, Instances, Link, frequency};
use crate::discover::{Block, BlockId, CodeMap, Ending};

/// Instructions that all hot loops of an image may copy together. All other loops get as many again.
const LOOP_COPIES_PER_IMAGE: u32 = 600_000;
/// With more instructions than this in the image, cold regions copy none.
const VAST_IMAGE: usize = 4_000_000;
/// Copying a case of a jump table costs as much as this many instructions.
const CASE_COST: u32 = 2;
/// Tail duplication stops once a path is less likely than this.
const LEAST_LIKELY_COPY: f32 = 0.15;
/// A computed jump is tested only for targets that are this likely.
const LEAST_LIKELY_PREDICTION: f32 = 0.05;
/// On a path less likely than this, guesses would only lead into the middle of loops.
const LEAST_LIKELY_PATH_TO_PREDICT: f32 = 0.01;

/// The inlined calls around an instance, outermost first.
type Calls = SmallVec<[BlockId; 4]>;
type Key = (BlockId, Calls);

/// An edge that has not been decided on.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    /// The bits of an `f32` that is not negative, which sort as the number does.
    likelihood: u32,
    /// The instance, and the index of its link.
    from: Reverse<(InstanceId, usize)>,
    key: Key,
    is_own: bool,
}

pub(super) struct Growth<'a> {
    map: &'a CodeMap,
    entry: BlockId,
    effort: Effort,
    instances: Instances,
    placed: FxHashMap<Key, InstanceId>,
    candidates: BinaryHeap<Candidate>,
}

impl<'a> Growth<'a> {
    pub(super) fn new(map: &'a CodeMap, entry: BlockId, effort: Effort) -> Growth<'a> {
        let (placed, candidates) = Default::default();
        Growth { map, entry, effort, instances: Instances::new(), placed, candidates }
    }

    pub(super) fn grow(mut self) -> Instances {
        let (map, tuning) = (self.map, self.map.tuning());
        let closes_loops = self.effort == Effort::Hot && map.structure(self.entry).is_loop_header;
        let in_loops = if closes_loops { self.find_loops() } else { FxHashSet::default() };
        let mut copies_left = match self.effort {
            Effort::Hot => tuning.hot_copies,
            Effort::Cold if map.code_size <= VAST_IMAGE => tuning.cold_copies,
            _ => 0,
        };
        self.expand(|key, likelihood| {
            in_loops.contains(key)
                || (likelihood >= LEAST_LIKELY_COPY
                    && !map.structure(key.0).is_loop_header
                    && spend(&mut copies_left, &map[key.0]))
        });
        self.instances
    }

    /// Grows generously, and returns just the instances that lead back to the entry.
    fn find_loops(&mut self) -> FxHashSet<Key> {
        let (map, own_rank) = (self.map, self.map.structure(self.entry).rank);
        let tuning = map.tuning();
        let mut copies_left =
            tuning.loop_copies.min(LOOP_COPIES_PER_IMAGE / map.loops_like(self.entry));
        self.expand(|(block, calls), _| {
            let structure = map.structure(*block);
            let is_outer_loop =
                structure.is_loop_header && calls.is_empty() && structure.rank < own_rank;
            !is_outer_loop && spend(&mut copies_left, &map[*block])
        });
        let graph = super::graph_of(&std::mem::take(&mut self.instances));
        let own_loop = graph.loop_headed_by(InstanceId::ENTRY);
        let placed = self.placed.drain();
        let in_loop =
            placed.filter(|&(_, instance)| own_loop.is_some_and(|l| graph.contains(l, instance)));
        in_loop.map(|(key, _)| key).collect()
    }

    fn expand(&mut self, mut may_copy: impl FnMut(&Key, f32) -> bool) {
        self.place((self.entry, Calls::new()), 1.0, true);
        while let Some(Candidate { likelihood, from, key, is_own }) = self.candidates.pop() {
            let likelihood = f32::from_bits(likelihood);
            let instance = self.placed.get(&key).copied().or_else(|| {
                (is_own || may_copy(&key, likelihood)).then(|| self.place(key, likelihood, is_own))
            });
            let Reverse((from, link)) = from;
            self.instances[from].links[link].instance = instance;
        }
    }

    fn place(&mut self, key: Key, likelihood: f32, is_own: bool) -> InstanceId {
        let (instance, block) = (self.instances.next_key(), key.0);
        let (links, calls) = self.ways_on(block, key.1.clone(), likelihood);
        self.placed.insert(key, instance);
        for (index, link) in links.iter().enumerate() {
            let Some(next) = self.map.block_at(link.target) else { continue };
            let Some(calls) = self.calls_at(block, next, &calls) else { continue };
            let is_own = is_own && calls.is_empty() && self.map.structure(next).root == self.entry;
            let key = (next, calls);
            // What was never seen to run would only get in the way of optimising what was. In
            // a small image, though, the profile may be of no more than the first few iterations.
            let is_wanted = is_own || (self.map.is_small() && self.effort == Effort::Hot);
            if !is_wanted
                && link.probability <= frequency::LEAST_PROBABILITY
                && !self.placed.contains_key(&key)
            {
                continue;
            }
            self.candidates.push(Candidate {
                likelihood: (likelihood * link.probability).to_bits(),
                from: Reverse((instance, index)),
                is_own,
                key,
            });
        }
        self.instances.push(Instance { block, links, frequency: 0.0 });
        instance
    }

    /// The links out of `block`, and the calls that are still open after it.
    fn ways_on(
        &self,
        block: BlockId,
        mut calls: Calls,
        likelihood: f32,
    ) -> (SmallVec<[Link; 2]>, Calls) {
        let block = &self.map[block];
        let mut links = frequency::links(self.map, block);
        if block.ending == Ending::Computed {
            let caller = calls.last().map(|&call| self.map[call].end());
            let returns = |target| links.is_empty() || links.iter().any(|l| l.target == target);
            if let Some(target) = caller.filter(|&target| returns(target)) {
                calls.pop();
                links.clear();
                links.push(Link { target, instance: None, probability: 1.0 });
            } else if likelihood < LEAST_LIKELY_PATH_TO_PREDICT
                && (links.len() > 1 || !self.map.is_small())
            {
                links.clear();
            }
            links.truncate(self.map.tuning().predictions);
            links.retain(|link| link.probability >= LEAST_LIKELY_PREDICTION);
        }
        (links, calls)
    }

    /// The open calls once `from` has gone to `next`. `None` for a call that cannot be inlined.
    fn calls_at(&self, from: BlockId, next: BlockId, calls: &Calls) -> Option<Calls> {
        let structure = self.map.structure(next);
        let is_sole_caller = structure.root != next;
        if self.map[from].ending != Ending::Call || is_sole_caller {
            return Some(calls.clone());
        }
        if next == self.entry {
            // Recursion becomes a loop, whose returns are predicted like any computed jump.
            return Some(Calls::new());
        }
        let target = self.map[next].start;
        let recurses = calls.iter().any(|&call| self.map[call].successors[0].target == target);
        let fits = !recurses && calls.len() < self.map.tuning().inlining_depth;
        fits.then(|| calls.iter().copied().chain([from]).collect())
    }
}

fn spend(allowance: &mut u32, copy: &Block) -> bool {
    let cases = if let Ending::Table(table) = copy.ending { table.length } else { 0 };
    let cost = copy.length + CASE_COST * cases;
    allowance.checked_sub(cost).map(|left| *allowance = left).is_some()
}
