//! Stage 5: the passes over a region. Each is a module, with text cases in `cases/`.

mod allocations;
mod bounds_checks;
mod dead_code;
mod dead_stores;
mod hoisting;
mod if_conversion;
mod induction;
mod loops;
mod promotion;
mod safepoints;
mod sinking;
mod store_merging;
#[cfg(test)]
mod tests;
mod vectorisation;

use crate::ir::Region;
use crate::select::Effort;
use crate::tuning::Tuning;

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
    pass!(if_conversion, if_conversion::convert, true),
    pass!(promotion, promotion::promote, true),
    pass!(hoisting, hoisting::hoist, true),
    pass!(vectorisation, vectorisation::vectorise, true),
    pass!(bounds_checks, bounds_checks::predicate, true),
    pass!(safepoints, safepoints::strip_mine, true),
    pass!(dead_stores, dead_stores::remove, false),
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
