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

use rayon::prelude::*;

use crate::Numbering;
use crate::discover::CodeMap;
use crate::ir::Region;
use lifter::Lifter;
use route::Route;

/// A region for each entry and for each offset that another region jumps to, by ascending offset.
pub(crate) fn lift(map: &CodeMap, numbering: Numbering) -> Vec<Region> {
    let code_size = map.code_size();
    let mut started = map.entries.clone();
    let mut wave: Vec<_> = started.iter().copied().collect();
    let mut regions: Vec<Region> = Vec::new();
    while !wave.is_empty() {
        let done = regions.len();
        regions.par_extend(wave.par_iter().map(|&entry| {
            Lifter::new(map, numbering, entry, Route::new(map, entry, code_size)).lift()
        }));
        let successors = regions[done..].iter().flat_map(Region::successors);
        wave = successors.filter(|&successor| started.insert(successor)).collect();
    }
    regions.sort_by_key(|region| region.entry);
    regions
}
