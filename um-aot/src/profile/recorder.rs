//! Keeps the profile of one image, as the interpreter reports its jumps.

use std::ops::Range;
use std::sync::Arc;

use borsh::{BorshDeserialize, BorshSerialize};
use rustc_hash::FxHashMap;
use um_isa::{Offset, Reg, RegSet};
use um_runtime::abi::Report;

use super::countdowns::{Run, is_due};
use super::rewrites::{Rewrites, Seen};
use super::{Edge, Note, Notes, Patches, Profile, Start};
use crate::registers::Constants;
use crate::tuning::Tuning;

/// The most offsets at which one image is seen to start.
const STARTS_PER_IMAGE: usize = 64;
/// The most instructions kept to recognise an image by, while it is profiled.
const SAMPLES_PER_IMAGE: usize = 64;
/// The registers are sampled at a jump backwards once it has been taken this often.
const JUMPS_BEFORE_SAMPLING: u64 = 32;

/// An instruction of the image, with its offset.
#[derive(Clone, Copy, BorshSerialize, BorshDeserialize)]
pub(crate) struct Sample(pub(crate) u32, pub(crate) u32);

pub(crate) struct Recorder {
    tuning: &'static Tuning,
    /// The image as it was loaded, but for instructions that have been replaced since, or patched
    /// before they first ran.
    platters: Arc<Vec<u32>>,
    pub(crate) notes: Notes,
    edges: FxHashMap<(u32, u32), u64>,
    target_counts: FxHashMap<u32, u8>,
    starts: Vec<Start>,
    /// By target, the registers that have been the same whenever a jump backwards was sampled.
    steady: FxHashMap<u32, Constants>,
    pub(crate) rewrites: Rewrites,
    /// Whether the next run is to be compared with the image, whatever its count.
    must_look: bool,
    pub(crate) platters_run: usize,
    /// Evenly spread among the instructions that ran as they were loaded.
    pub(crate) samples: Vec<Sample>,
    /// A power of two, or `None` if the samples are an earlier run's.
    sample_interval: Option<usize>,
}

impl Recorder {
    pub(crate) fn new(platters: Arc<Vec<u32>>, tuning: &'static Tuning) -> Recorder {
        Recorder {
            tuning,
            notes: Notes::new(platters.len()),
            platters,
            edges: FxHashMap::default(),
            target_counts: FxHashMap::default(),
            starts: Vec::new(),
            steady: FxHashMap::default(),
            rewrites: Rewrites::default(),
            must_look: false,
            platters_run: 0,
            samples: Vec::new(),
            sample_interval: Some(1),
        }
    }

    /// Goes on from what an earlier run saw.
    pub(crate) fn resume(&mut self, edges: &[Edge], samples: &[Sample], patches: Patches) {
        for &offset in patches.keys() {
            self.notes.add(offset, Note::Ran as u8 | Note::RanAgain as u8);
        }
        self.rewrites.patches = patches;
        self.edges.extend(edges.iter().map(|edge| ((edge.site, edge.target), edge.count)));
        (self.samples, self.sample_interval) = (samples.to_vec(), None);
    }

    pub(crate) fn platters(&self) -> &[u32] {
        &self.platters
    }

    pub(crate) fn edge_count(&self) -> usize {
        self.edges.len()
    }

    /// Notes the registers that the image starts with. A load that the runtime recognises by itself
    /// comes only to `entered`.
    pub(super) fn loaded(&mut self, finger: u32, registers: [u32; 8]) {
        let zeros = RegSet::of(Reg::ALL.into_iter().filter(|&register| registers[register] == 0));
        if let Some(start) = self.start_at(finger, zeros) {
            start.zeros = start.zeros & zeros;
        }
    }

    /// Counts a load.
    pub(super) fn entered(&mut self, finger: u32) {
        if let Some(start) = self.start_at(finger, RegSet::NONE) {
            start.count += 1;
        }
    }

    /// Adds a start with these `zeros` if there is none at `finger`, and there is room.
    fn start_at(&mut self, finger: u32, zeros: RegSet) -> Option<&mut Start> {
        let known = self.starts.iter().position(|start| start.finger == finger);
        let index = known.unwrap_or(self.starts.len());
        if known.is_none() && index < STARTS_PER_IMAGE {
            self.starts.push(Start { finger, count: 0, zeros });
        }
        self.starts.get_mut(index)
    }

    /// Records a run, and returns how often it has gone this way, if that is kept count
    /// of. `room` is how many more edges may be made.
    #[inline]
    pub(super) fn ran(&mut self, report: &Report, run: Run, room: &mut usize) -> Option<u64> {
        let key = (run.site, run.target);
        if run.target == Edge::LOAD {
            self.notes.add(run.site, Note::LoadedImage as u8);
        }
        let (count, is_own) = match self.edges.get_mut(&key) {
            Some(count) => {
                *count += 1;
                (*count, true)
            }
            None => self.add_edge(key, room),
        };
        if is_due(count) || self.must_look {
            self.examine(report.program, run.leader, run.site);
        }
        if run.target <= run.site && count >= JUMPS_BEFORE_SAMPLING {
            let seen = Constants::from_fn(|register| Some(report.registers[register].get()));
            self.steady
                .entry(run.target)
                .and_modify(|steady| *steady = steady.meet(&seen))
                .or_insert(seen);
        }
        is_own.then_some(count)
    }

    /// Adds to the count of an edge that `ran` keeps.
    #[inline]
    pub(super) fn ran_again(&mut self, run: Run, times: u64) {
        self.edges.entry((run.site, run.target)).and_modify(|count| *count += times);
    }

    pub(super) fn count_edge(&mut self, key: (u32, u32), room: &mut usize) -> u64 {
        let is_known = self.edges.contains_key(&key);
        if !is_known && *room == 0 {
            return 0;
        }
        *room -= usize::from(!is_known);
        *self.edges.entry(key).and_modify(|count| *count += 1).or_insert(1)
    }

    /// Returns the count, and whether it is the edge's own.
    #[cold]
    fn add_edge(&mut self, (site, target): (u32, u32), room: &mut usize) -> (u64, bool) {
        if self.target_counts.get(&site) == Some(&self.tuning.targets_per_jump) {
            self.count_edge((Edge::OTHERS, target), room);
            return (self.count_edge((site, Edge::OTHERS), room), false);
        }
        let made = self.count_edge((site, target), room);
        if made > 0 {
            *self.target_counts.entry(site).or_default() += 1;
        }
        (made, made > 0)
    }

    /// Notes that the platters from `leader` to `site` have run, and whether they have changed.
    #[cold]
    fn examine(&mut self, program: &[u32], leader: u32, site: u32) {
        let (range, offsets) = (leader as usize..site as usize + 1, leader..site + 1);
        self.must_look = false;
        self.rewrites.note_run(program, offsets.clone(), &self.notes);
        let is_same = program[range.clone()] == self.platters[range];
        let notes = self.notes.read(offsets.clone());
        let (any, all) = notes.fold((0, u8::MAX), |(any, all), bits| (any | bits, all & bits));
        if !is_same || any & Note::Written as u8 != 0 {
            let (platters, notes) = (&self.platters, &self.notes);
            let seen = |offset: u32| Seen {
                offset,
                old: platters[offset as usize],
                new: program[offset as usize],
                has_run: notes.has(Offset(offset), Note::Ran),
            };
            self.rewrites.compare(offsets.clone().map(seen), notes);
        } else if any & Note::Ran as u8 == 0 {
            return self.note_first_run(offsets);
        }
        if is_same && all & Note::RanAgain as u8 != 0 {
            return;
        }
        offsets.for_each(|offset| self.note_run(offset, program[offset as usize]));
    }

    /// Does what `note_run` would for each, when none has run or been written.
    fn note_first_run(&mut self, offsets: Range<u32>) {
        self.notes.add_to_all(offsets.clone(), Note::Ran);
        let before = self.platters_run;
        if let Some(interval) = self.sample_interval {
            for index in
                (before.next_multiple_of(interval) - before..offsets.len()).step_by(interval)
            {
                self.platters_run = before + index;
                self.sample(offsets.start + index as u32);
            }
        }
        self.platters_run = before + offsets.len();
    }

    fn note_run(&mut self, offset: u32, platter: u32) {
        let before = self.notes.add(offset, Note::Ran as u8);
        let has_run = before & Note::Ran as u8 != 0;
        if self.platters[offset as usize] != platter {
            // The image may be large and shared with the translator, so it is not copied for each patch.
            if !(has_run && self.rewrites.patches.contains_key(&offset)) {
                Arc::make_mut(&mut self.platters)[offset as usize] = platter;
            }
        } else if !has_run && before & Note::Written as u8 == 0 {
            self.sample(offset);
        }
        self.platters_run += usize::from(!has_run);
        if has_run {
            self.notes.add(offset, Note::RanAgain as u8);
        }
    }

    /// Keeps this instruction if its turn has come. When there are too many, every other one goes.
    #[inline]
    fn sample(&mut self, offset: u32) {
        let is_due = |interval: &usize| self.platters_run & (interval - 1) == 0;
        let Some(interval) = self.sample_interval.filter(is_due) else { return };
        if self.samples.len() == SAMPLES_PER_IMAGE {
            self.samples = self.samples.iter().copied().step_by(2).collect();
            self.sample_interval = Some(2 * interval);
        }
        self.samples.push(Sample(offset, self.platters[offset as usize]));
    }

    /// Native code that relied on this platter has been retired.
    pub(super) fn retired(&mut self, offset: u32) {
        // The change itself is seen if the platter runs again, unless it is changed back in time.
        self.must_look = true;
        if self.notes.add(offset, Note::Written as u8) & Note::Written as u8 != 0 {
            self.patched(offset, self.platters[offset as usize]);
        }
    }

    /// Native code has left `platter` to the interpreter, perhaps as it is a new form.
    pub(super) fn interpreted(&mut self, offset: u32, platter: u32) {
        let is_changed = self.platters[offset as usize] != platter;
        if (is_changed || self.rewrites.patches.contains_key(&offset))
            && !self.notes.has(Offset(offset), Note::Volatile)
        {
            self.patched(offset, platter);
        }
    }

    fn patched(&mut self, offset: u32, new: u32) {
        let seen = Seen { offset, old: self.platters[offset as usize], new, has_run: true };
        self.rewrites.patch(seen, &self.notes);
    }

    /// A computed jump has found no region, perhaps as a patch has given it a new target.
    pub(super) fn missed(&mut self) {
        self.must_look |= !self.rewrites.patches.is_empty();
    }

    /// The profile so far. Its edges are not sorted yet: see [`Profile::sorted`].
    pub(crate) fn profile(&self) -> Profile {
        let jumps = self.edges.iter().filter(|((_, target), _)| *target != Edge::LOAD);
        Profile {
            tuning: self.tuning,
            platters: self.platters.clone(),
            notes: self.notes.clone(),
            edges: jumps.map(|(&(site, target), &count)| Edge { site, target, count }).collect(),
            starts: self.starts.clone(),
            steady: self.steady.iter().map(|(&target, &constants)| (target, constants)).collect(),
            patches: self.rewrites.patches.clone(),
            platters_run: self.platters_run,
        }
    }
}

impl Profile {
    pub(crate) fn sorted(mut self) -> Profile {
        self.edges.sort_unstable_by_key(|edge| (edge.site, edge.target));
        self
    }
}
