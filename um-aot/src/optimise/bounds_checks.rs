//! Bounds-check elimination by loop predication.
//!
//! Where a loop's own test fixes its number of iterations, one check before the loop covers an offset
//! that moves by one. The loop has no other way out, so if that check does not pass, the machine is
//! going to fail, and the interpreter finds out where.

use super::induction::{Bound, Induction};
use super::loops::loops;
use crate::ir::{Check, Checked, Condition, Op, Region, Test};
use crate::tuning::Tuning;

pub(super) fn predicate(region: &mut Region, tuning: &Tuning) {
    let graph = region.graph();
    for view in loops(region, &graph, tuning) {
        if view.iterations(region) >= tuning.iterations_to_predicate
            && let Some(induction) = Induction::of(region, &view)
        {
            check_ahead(induction);
        }
    }
}

fn check_ahead(mut induction: Induction) -> Option<()> {
    let (view, test) = (induction.view, induction.test()?);
    let certain = view.blocks.iter().filter(|&&id| view.always_runs(id));
    let values =
        certain.flat_map(|&id| induction.region[id].body.iter().map(move |&value| (id, value)));
    let bounds: Vec<Bound> =
        values.filter_map(|(id, value)| induction.as_bound(id, value)).collect();
    bounds.first()?;
    if let Some(can_end) = induction.can_end(test) {
        require(&mut induction, can_end);
    }
    let passes = induction.passes(test);
    for bound in bounds {
        let room = induction.room(bound);
        // A check before the test also runs in the iteration in which the test ends the loop.
        let enough = match view.graph.dominates(bound.block, test.block) {
            true => Condition::new(Test::Below, passes, room),
            false => !Condition::new(Test::Below, room, passes),
        };
        require(&mut induction, enough);
        induction.region[bound.block].body.retain(|&value| value != bound.guard);
        induction.region.replace_checks(&[(Checked::By(bound.guard), Checked::In(bound.block))]);
    }
    Some(())
}

fn require(induction: &mut Induction, condition: Condition) {
    let exit = induction.view.exit_before(induction.region);
    induction.append(Op::Guard(Check::Holds(condition), exit));
}
