//! Loop-invariant code motion: arithmetic, arrays' lengths and addresses, checks and loads move out
//! of a loop that cannot change them.

use rustc_hash::FxHashMap;

use super::loops::{LoopView, loops};
use crate::ir::{
    Array, BlockId, Check, Checked, Extent, Guesses, Lifetime, Op, Operand, Reach, Region, Value,
};
use crate::tuning::Tuning;

pub(super) fn hoist(region: &mut Region, tuning: &Tuning) {
    let graph = region.graph();
    for view in loops(region, &graph, tuning) {
        Hoister::new(region, &view).run(region);
    }
}

/// Whether it checks a frame of array 0 beside a register. That may be guessed to pass, needed or not.
fn is_of_stack(region: &Region, check: Check) -> bool {
    let is_program =
        |length: Operand| length.value().is_some_and(|v| region[v].op == Op::ProgramLength);
    let span = match check {
        Check::Unwatched(span) => Some(span),
        _ => check.as_bounds().filter(|&(_, length)| is_program(length)).map(|(span, _)| span),
    };
    let base = span.and_then(|span| region.split(span.anchor).0);
    region.guesses != Guesses::Forbidden
        && base.is_some_and(|base| matches!(region[base].op, Op::Entry(_)))
}

struct Hoister<'a> {
    view: &'a LoopView<'a>,
    /// For each value, whether the loop still defines it.
    inside: Vec<bool>,
    abandons: bool,
    writes: Vec<Reach>,
    /// Whether the current block runs in every first iteration, unless a guard leaves before it. Only
    /// then may its guards move, or one might fail for an access that never happens.
    is_certain: bool,
    hoisted: FxHashMap<Op, Value>,
    guards: FxHashMap<Check, Value>,
    /// Values that are the same as ones hoisted before.
    duplicates: FxHashMap<Value, Value>,
}

impl<'a> Hoister<'a> {
    fn new(region: &Region, view: &'a LoopView) -> Hoister<'a> {
        Hoister {
            view,
            inside: view.definitions(region),
            abandons: view.effects(region).any(|effects| effects.lifetime == Lifetime::Abandons),
            writes: view
                .effects(region)
                .filter_map(|effects| Some(region.reach(effects.writes?)))
                .collect(),
            is_certain: true,
            guards: FxHashMap::default(),
            hoisted: FxHashMap::default(),
            duplicates: FxHashMap::default(),
        }
    }

    fn run(mut self, region: &mut Region) {
        let view = self.view;
        let mut is_first_stretch = true;
        for &id in view.blocks {
            is_first_stretch &= view.graph.loop_of(id) == view.graph.loop_of(view.header);
            self.is_certain = is_first_stretch && view.always_runs(id);
            self.hoist_from(region, id);
            is_first_stretch &= region[id].end.successors().iter().all(|&to| view.contains(to));
        }
        region.replace_uses(&self.duplicates.into_iter().collect::<Vec<_>>());
    }

    fn hoist_from(&mut self, region: &mut Region, id: BlockId) {
        let pays = self.is_certain || region[id].frequency > region[self.view.preheader].frequency;
        let mut body = region[id].body.clone();
        body.retain(|&value| {
            let (mut op, mut is_invariant) = (region[value].op, true);
            op.for_each_input_mut(|input| {
                *input = self.duplicates.get(input).copied().unwrap_or(*input);
                is_invariant &= !self.inside[input.index()];
            });
            if !is_invariant {
                return true;
            }
            let earlier = match op {
                Op::Guard(check, _) => self.guards.get(&check),
                // A position must not be older than the length that is checked for it.
                Op::Locate(id) if !pays && !self.hoisted.contains_key(&Op::LengthById(id)) => None,
                _ => self.hoisted.get(&op),
            };
            if let Some(&earlier) = earlier {
                self.duplicates.insert(value, earlier);
            } else if pays && self.may_move(region, value) {
                self.move_out(region, value, op);
            } else {
                return true;
            }
            self.inside[value.index()] = false;
            false
        });
        region[id].body = body;
    }

    fn move_out(&mut self, region: &mut Region, value: Value, op: Op) {
        if let Op::Guard(check, _) = op {
            if !self.is_certain {
                region.guess();
            }
            self.guards.insert(check, value);
            region[value].op = Op::Guard(check, self.view.exit_before(region));
            region[value].finger = self.view.finger(region);
        } else {
            self.hoisted.insert(op, value);
        }
        // A `Locate` can do without its check.
        if !self.view.is_checked_before(region[value].checked, &self.inside) {
            region[value].checked = Checked::Needless;
        }
        region[value].is_hoisted = true;
        region[self.view.preheader].body.push(value);
    }

    fn may_move(&self, region: &Region, value: Value) -> bool {
        let (op, effects) = (region[value].op, region[value].op.effects());
        let is_safe =
            !effects.may_trap || self.view.is_checked_before(region[value].checked, &self.inside);
        // An Allocation in the loop could make an array active that was found inactive. The check that
        // follows would then fail in vain, which is only slow.
        let is_steady = effects.lifetime != Lifetime::Observes || !self.abandons;
        let is_unchanged = |extent| match extent {
            // Array 0 is left to `promotion`, which may find the value at hand.
            Extent::Run(place, 1) if place.array != Array::Program => {
                let slot = region.slot(place);
                self.writes.iter().all(|&written| !region.may_reach(Some(written), slot))
            }
            _ => false,
        };
        let may_run_early = match op {
            Op::Guard(check, _) => {
                !effects.is_pinned && (self.is_certain || is_of_stack(region, check))
            }
            _ => !op.has_effect(),
        };
        may_run_early && is_safe && is_steady && effects.reads.is_none_or(is_unchanged)
    }
}
