//! Checks that each procedure pops what it has pushed, and into the same registers. The call stack
//! is the one on which procedures save their links.

use std::collections::{BTreeMap, BTreeSet};

use super::slips::Slip;
use super::survey::Survey;
use super::walk::{Stack, Walk};
use crate::Offset;

/// How often all procedures are walked, to learn which of them pop their arguments.
const MOST_ROUNDS: usize = 4;
/// The most instructions that are visited in all.
const MOST_STEPS: usize = 2_000_000;

#[derive(Default)]
pub(super) struct Balance {
    pub(super) slips: BTreeSet<(Offset, Slip)>,
    pub(super) returns: BTreeSet<Offset>,
    /// How far each procedure moves the stack pointer, or `None` if it is not seen to return.
    effects: BTreeMap<Offset, Option<i32>>,
}

impl Balance {
    pub(super) fn check(survey: &Survey) -> Balance {
        let (mut balance, mut steps) = (Balance::default(), MOST_STEPS);
        let stack = call_stack(survey, &mut steps);
        for _ in 0..MOST_ROUNDS {
            let mut next = Balance::default();
            for (&entry, &call) in &survey.procedures {
                let walk = Walk::run(survey, &balance.effects, entry, call, stack, &mut steps);
                next.judge(entry, walk, stack);
            }
            let is_settled = (next.effects.iter())
                .all(|(entry, &effect)| effect == *balance.effects.get(entry).unwrap_or(&Some(0)));
            balance = next;
            if is_settled && steps > 0 {
                return balance;
            }
        }
        balance.slips.clear();
        balance
    }

    pub(super) fn is_known_to_return(&self, entry: Offset) -> bool {
        matches!(self.effects.get(&entry), Some(Some(_)))
    }

    fn judge(&mut self, entry: Offset, walk: Walk, stack: Option<Stack>) {
        let Walk { returns, has_loop, .. } = walk;
        self.returns.extend(returns.iter().map(|each| each.at));
        // A procedure may pop its arguments or push its results, if it always does so.
        let sound = returns.iter().filter(|each| each.is_through_link && !each.leaves_saved);
        let effect = sound.filter_map(|each| each.moved).min_by_key(|moved| moved.unsigned_abs());
        let effect = effect.unwrap_or(0);
        self.effects.insert(entry, (!returns.is_empty()).then_some(effect));
        if has_loop {
            return;
        }
        for each in &returns {
            let Some(error) = each.moved.map(|moved| moved.wrapping_sub(effect)) else { continue };
            // A push and a pop under the same condition give paths that are off in both directions.
            let opposite = Some(effect.wrapping_sub(error));
            if error == 0 {
                self.slips.extend(&each.doubts);
            } else if !returns.iter().any(|other| other.at == each.at && other.moved == opposite) {
                let excess = error.wrapping_mul(stack.map_or(1, |stack| stack.growth));
                self.slips.insert((each.at, Slip::Unbalanced { entry, excess }));
            }
        }
    }
}

/// The stack on which a link is first seen to be saved, or else any register.
fn call_stack(survey: &Survey, steps: &mut usize) -> Option<Stack> {
    let (effects, mut other) = (BTreeMap::new(), None);
    let with_link = survey.procedures.iter().find_map(|(&entry, &call)| {
        let walk = Walk::run(survey, &effects, entry, call, None, steps);
        other = other.or(walk.first_push);
        let guess = Stack::guess(walk.link_slot?);
        Walk::run(survey, &effects, entry, call, Some(guess), steps).popped_from.or(Some(guess))
    });
    with_link.or(other.map(Stack::guess))
}
