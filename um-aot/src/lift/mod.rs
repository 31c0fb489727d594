//! Stage 3: turn an image's code into regions of the intermediate form, simplifying on the way.
//!
//! Start reading at `lifter.rs`.

mod access;
mod arithmetic;
mod bitwise;
mod builder;
mod conditions;
mod contents;
mod exits;
mod lifter;
mod liveness;
mod route;
#[cfg(test)]
mod simplification_tests;

use rayon::prelude::*;
use rustc_hash::FxHashSet;
use um_isa::Offset;

use crate::Numbering;
use crate::discover::CodeMap;
use crate::ir::Region;
use lifter::Lifter;
use route::Route;

/// A region for each entry and for each offset that another region jumps to, by ascending offset.
pub(crate) fn lift(map: &CodeMap, numbering: Numbering) -> Vec<Region> {
    let lift_one =
        |entry: Offset| Lifter::new(map, numbering, entry, Route::new(map, entry)).lift();
    let mut started = FxHashSet::default();
    let mut regions: Vec<Region> = Vec::new();
    let mut lift_from = |mut wave: Vec<Offset>, regions: &mut Vec<Region>| {
        while !wave.is_empty() {
            wave.retain(|&entry| started.insert(entry));
            let done = regions.len();
            regions.par_extend(wave.into_par_iter().map(lift_one));
            wave = regions[done..].iter().flat_map(Region::successors).collect();
        }
    };
    lift_from(map.entries.iter().copied().collect(), &mut regions);

    // What is left, such as a loop after code that is not translated, only the interpreter reaches.
    let mut covered = vec![false; map.platters().len()];
    regions
        .iter()
        .flat_map(|region| &region.path)
        .for_each(|offset| covered[offset.index()] = true);
    lift_from(map.leaders().filter(|leader| !covered[leader.index()]).collect(), &mut regions);
    regions.sort_by_key(|region| region.entry);
    regions
}
