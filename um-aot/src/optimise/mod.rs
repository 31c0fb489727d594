//! Stage 5: the passes over a region. Each is a module, with text cases in `cases/`.

mod allocations;
mod bounds_checks;
mod comparisons;
mod dead_code;
mod dead_stores;
mod diagrams;
mod hoisting;
mod if_conversion;
mod induction;
mod leftovers;
mod loops;
mod promotion;
mod safepoints;
mod separation;
mod sinking;
mod store_merging;
#[cfg(test)]
mod tests;
mod trees;
mod vectorisation;

use crate::ir::Region;
use crate::select::Effort;
use crate::tuning::Tuning;
use promotion::Arrays;

struct Pass {
    /// That of its switch, and of its text cases.
    name: &'static str,
    is_on: fn(&Tuning) -> bool,
    run: fn(&mut Region, &Tuning),
    /// Whether only hot regions get it.
    is_costly: bool,
}

macro_rules! pass {
    ($name:ident, $run:expr, $is_costly:literal) => {
        Pass {
            name: stringify!($name),
            is_on: |tuning| tuning.$name,
            run: $run,
            is_costly: $is_costly,
        }
    };
}

const PASSES: &[Pass] = &[
    pass!(dead_code, |region, _| dead_code::remove(region), true),
    pass!(comparisons, |region, _| comparisons::recover(region), true),
    pass!(if_conversion, if_conversion::convert, true),
    pass!(hoisting, hoisting::hoist, true),
    pass!(promotion, |region, tuning| promotion::promote(region, Arrays::Program, tuning), true),
    pass!(hoisting, hoisting::hoist, true),
    pass!(promotion, |region, tuning| promotion::promote(region, Arrays::Heap, tuning), true),
    pass!(dead_stores, |region, _| dead_stores::put_off(region, &region.graph().order, &[]), true),
    pass!(vectorisation, vectorisation::vectorise, true),
    pass!(bounds_checks, bounds_checks::predicate, true),
    pass!(leftovers, leftovers::shed, true),
    pass!(safepoints, safepoints::strip_mine, true),
    pass!(dead_stores, |region, _| dead_stores::remove(region), false),
    pass!(store_merging, |region, _| store_merging::merge(region), false),
    pass!(dead_code, |region, _| dead_code::remove(region), false),
    pass!(allocations, allocations::streamline, false),
    pass!(sinking, sinking::sink, false),
];

/// An error is the verifier's complaint.
pub(crate) fn optimise(region: &mut Region, effort: Effort, tuning: &Tuning) -> Result<(), String> {
    let verify = |region: &Region, stage: &str| match tuning.verify {
        true => region.verify().map_err(|fault| format!("after {stage}, {fault}")),
        false => Ok(()),
    };
    verify(region, "lifting")?;
    PASSES
        .iter()
        .filter(|pass| (effort == Effort::Hot || !pass.is_costly) && (pass.is_on)(tuning))
        .try_for_each(|pass| {
            (pass.run)(region, tuning);
            verify(region, pass.name)
        })
}
