//! Takes the safepoint out of a counted loop, by strip mining.
//!
//! A *safepoint* is the test, once in each iteration, of whether the machine has been asked to
//! stop. A loop needs none if its limit is brought nearer, so that it ends after a *strip* of
//! iterations at most. If that was too soon, a guard after the loop leaves for the loop's own
//! region, whose gate is a safepoint, and the next strip starts there.

use super::induction::{Induction, LoopTest};
use super::loops::loops;
use crate::ir::Operand::{self, Const};
use crate::ir::{Binary, Check, Condition, Direction, Op, Region, Target, Terminator, Test, Value};
use crate::tuning::Tuning;

pub(super) fn strip_mine(region: &mut Region, tuning: &Tuning) {
    let graph = region.graph();
    for view in &loops(region, &graph, tuning) {
        if matches!(region[view.safepoint(region)].op, Op::Guard(Check::Running, _))
            && view.iterations(region) >= tuning.iterations_to_predicate
            && view.effects(region).all(|effects| !effects.is_slow)
            && let Some(induction) = Induction::of(region, view)
        {
            shorten(induction, tuning.strip);
        }
    }
}

fn shorten(mut induction: Induction, strip: u32) -> Option<()> {
    let (view, test) = (induction.view, induction.test()?);
    let Terminator::Branch(condition, ways) = induction.region[test.block].end else { return None };
    let (stay, [inside, outside]) =
        if view.contains(ways[0]) { (condition, ways) } else { (!condition, [ways[1], ways[0]]) };
    let region = &*induction.region;
    // The machine's state is known only at the header, so no effect may lie between that and the test.
    let is_pure = |&value: &Value| !region[value].op.has_effect();
    let source = if region[inside].body.is_empty() && view.latches().eq([inside]) {
        Some(inside)
    } else if test.block == view.header && region[view.header].body[1..].iter().all(is_pure) {
        None
    } else {
        return None;
    };

    let limit = nearer_limit(&mut induction, test, strip);
    let nearer = match condition.left == test.counter {
        true => Condition { right: limit, ..condition },
        false => Condition { left: limit, ..condition },
    };
    let (finger, region) = (view.finger(induction.region), induction.region);
    region[test.block].end = Terminator::Branch(nearer, ways);
    let resume = view.exit_at_header(region, source, Target::Offset(finger));
    let has_ended = region.define(Op::Guard(Check::Holds(!stay), resume), finger);
    region[outside].body.insert(0, has_ended);
    let safepoint = view.safepoint(region);
    region[safepoint].op = Op::Strip;
    Some(())
}

/// The loop's limit, or one that lies `strip` beyond the counter's first value if that is nearer.
fn nearer_limit(induction: &mut Induction, test: LoopTest, strip: u32) -> Operand {
    let first = induction.first(test.counter);
    let (low, high, change) = match test.direction {
        Direction::Up => (first, test.limit, strip),
        Direction::Down => (test.limit, first, strip.wrapping_neg()),
    };
    let distance = induction.binary(Binary::Subtract, high, low);
    let end_of_strip = induction.binary(Binary::Add, first, Const(change));
    let nearer = induction.if_below(distance, Const(strip), test.limit, end_of_strip);
    // A counter that starts beyond its limit ends the loop at once, unless it must meet it exactly.
    if test.order == Test::Equal {
        return nearer;
    }
    induction.select(Condition::new(test.order, high, low), test.limit, nearer)
}
