//! Tells apart the images that a running program loads, so that each has one profile.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use um_runtime::abi::{Choice, Countdown, Load, Misprediction, Origin, Profiling, Report};

use super::countdowns::{Quota, Quotas, Run};
use super::{Edge, Recorder, Sample};
use crate::Numbering;
use crate::tuning::Tuning;

/// The most platters in all the images that were loaded.
const MAX_PLATTERS: usize = 16 << 20;
/// An array is a changed copy of a known image if at most one in this many of its samples differs.
const SAMPLES_PER_DIFFERENCE: usize = 16;
/// An executable may hold two translations for each.
const MAX_IMAGES: usize = Choice::MAX_IMAGES / 2;

pub(crate) struct Image {
    pub(crate) recorder: Recorder,
    pub(crate) numbering: Numbering,
    /// Whether loading it is what makes identifiers positions.
    pub(crate) switches: bool,
    profiling: &'static Profiling,
}

impl Image {
    /// Whether `platters` hold nearly all of `samples`.
    pub(crate) fn resembles(samples: &[Sample], platters: &[u32]) -> bool {
        let differs =
            |&&Sample(offset, platter): &&Sample| platters.get(offset as usize) != Some(&platter);
        samples.iter().filter(differs).nth(samples.len() / SAMPLES_PER_DIFFERENCE).is_none()
    }

    /// Whether a load of its length may be a changed copy of it.
    fn suits(&self, load: &Load) -> bool {
        let is_sequential = self.numbering == Numbering::Sequential;
        (is_sequential == load.is_sequential || (self.switches && load.may_switch))
            && Image::resembles(&self.recorder.samples, load.platters)
    }
}

pub(crate) struct Images {
    tuning: &'static Tuning,
    pub(crate) all: Vec<Image>,
    pub(crate) current: Option<usize>,
    /// The program's own image, which need not be copied.
    own: Arc<Vec<u32>>,
    by_length: FxHashMap<usize, Vec<usize>>,
    loaded_platters: usize,
    room_for_edges: usize,
    quotas: Quotas,
}

impl Images {
    pub(crate) fn new(own: Arc<Vec<u32>>, tuning: &'static Tuning) -> Images {
        Images {
            tuning,
            all: Vec::new(),
            current: None,
            own,
            by_length: FxHashMap::default(),
            loaded_platters: 0,
            room_for_edges: tuning.edges_profiled,
            quotas: Quotas::new(),
        }
    }

    /// The image that is being loaded, or `None` if it is new and there is no room. For a new one,
    /// `should_switch` says whether identifiers are to become positions, if they can.
    pub(crate) fn identify(
        &mut self,
        load: &Load,
        should_switch: impl FnOnce() -> bool,
    ) -> Option<Choice> {
        let mut candidates =
            self.by_length.get(&load.platters.len()).into_iter().flatten().copied();
        let known = candidates.find(|&index| self.all[index].suits(load));
        let index = known.or_else(|| self.add(load, should_switch))?;
        self.all[index].recorder.loaded(load.finger, load.registers);
        Some(Choice { image: index, switches: self.all[index].switches })
    }

    fn add(&mut self, load: &Load, should_switch: impl FnOnce() -> bool) -> Option<usize> {
        let is_own = load.origin == Origin::Start;
        let loaded = self.loaded_platters + if is_own { 0 } else { load.platters.len() };
        if self.all.len() >= MAX_IMAGES.min(self.tuning.images_profiled) || loaded > MAX_PLATTERS {
            return None;
        }
        self.loaded_platters = loaded;
        let switches = load.may_switch && should_switch();
        let is_sequential = load.is_sequential && !switches;
        let recorder = Recorder::new(
            if is_own { self.own.clone() } else { load.platters.to_vec().into() },
            self.tuning,
        );
        self.by_length.entry(load.platters.len()).or_default().push(self.all.len());
        // The machine that writes these lasts as long as the process.
        let notes = Box::leak(Box::new(recorder.notes.clone())).bytes();
        self.all.push(Image {
            profiling: Box::leak(Box::new(Profiling { notes, countdowns: self.quotas.countdowns })),
            recorder,
            numbering: if is_sequential { Numbering::Sequential } else { Numbering::Positions },
            switches,
        });
        Some(self.all.len() - 1)
    }

    /// See [`Host::enter`](um_runtime::abi::Host::enter).
    #[inline]
    pub(crate) fn enter(
        &mut self,
        image: Option<usize>,
        finger: u32,
    ) -> Option<&'static Profiling> {
        self.current = image;
        let image = &mut self.all[image?];
        image.recorder.entered(finger);
        Some(image.profiling)
    }

    /// See [`Host::ran`](um_runtime::abi::Host::ran). Returns how often the jump has gone this way, and
    /// the steps that have now been recorded.
    #[inline]
    pub(crate) fn ran(&mut self, report: &Report) -> (u64, u64) {
        let Report { program, leader, site, target, .. } = *report;
        let Some(image) = self.current else { return (0, 0) };
        // A jump outside array 0 is the last.
        let run = Run {
            leader,
            site,
            target: target.map_or(Edge::LOAD, |to| to.min(program.len() as u32)),
        };
        let index = Quotas::index(image, run);
        let steps = self.collect(index) + u64::from(site - leader) + 1;
        let count = self.all[image].recorder.ran(report, run, &mut self.room_for_edges);
        if let Some(count) = count.filter(|_| (run.target as usize) < program.len()) {
            self.quotas.allow(index, image, run, count);
        }
        (count.unwrap_or(u64::MAX), steps)
    }

    /// How many edges this run has added to all the profiles.
    #[inline]
    pub(crate) fn edge_count(&self) -> usize {
        self.tuning.edges_profiled - self.room_for_edges
    }

    /// Leaves the next so many jumps out of the profile.
    #[inline]
    pub(crate) fn rest(&self, jumps: u64) {
        self.quotas.countdowns.rest.set(jumps);
    }

    /// Records what a countdown has counted, and returns the steps that that stands for.
    #[inline]
    fn collect(&mut self, index: usize) -> u64 {
        self.quotas.collect(index).map_or(0, |Quota { image, run, times }| {
            self.all[image].recorder.ran_again(run, times);
            times * (u64::from(run.site - run.leader) + 1)
        })
    }

    /// Makes every count exact, and returns the steps that had not been recorded.
    pub(crate) fn collect_all(&mut self) -> u64 {
        (0..Countdown::COUNT).map(|index| self.collect(index)).sum()
    }

    /// See [`Host::mispredicted`](um_runtime::abi::Host::mispredicted).
    pub(crate) fn mispredicted(&mut self, what: Misprediction) {
        let Some(current) = self.current else { return };
        let recorder = &mut self.all[current].recorder;
        let edge = match what {
            Misprediction::Missed(target) => {
                recorder.missed();
                (Edge::OTHERS, target)
            }
            Misprediction::Refused(target) => (Edge::REFUSED, target),
            Misprediction::Changed(offset) => return recorder.retired(offset),
            Misprediction::Interpreted { offset, platter } => {
                return recorder.interpreted(offset, platter);
            }
        };
        recorder.count_edge(edge, &mut self.room_for_edges);
    }
}
