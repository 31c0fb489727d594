//! Lifts Load Program: to branches where the target is a selection, to a switch where it comes from
//! a jump table, and otherwise to tests for the likely targets.

use um_isa::{Offset, Reg, RegSet};

use super::Lifter;
use super::conditions::Truth;
use crate::discover::Ending;
use crate::ir::Operand::{self, Const};
use crate::ir::{
    Array, Binary, BlockId, Check, Checked, Condition, ExitId, Op, Place, Target, Terminator, Test,
    Value,
};
use crate::select::{Effort, Link};

/// How many Conditional Moves deep a jump's target is taken apart into branches.
const BRANCH_DEPTH: u32 = 4;
/// A case this likely is tested for first. Processors predict a branch sooner than an indirect jump.
const LIKELY_CASE: f32 = 0.2;

/// Neither side of a branch is less likely than this, so that no block has a frequency of zero.
const MIN_PROBABILITY: f32 = 0.001;

/// A jump table, with the cases that have not been ruled out.
struct Switch<'a> {
    /// The value read from the table.
    lookup: Value,
    index: Value,
    targets: Vec<Option<Offset>>,
    /// Where to go if the index is none of these, unless that cannot be.
    default: Option<ExitId>,
    links: &'a [Link],
}

impl<'a> Lifter<'a> {
    fn links(&self) -> &'a [Link] {
        &self.plan.instances[self.instance].links
    }

    fn probability(&self, target: Operand) -> Option<f32> {
        let link = self.links().iter().find(|link| Const(link.target.0) == target);
        link.map(|link| link.probability)
    }

    pub(super) fn load_program(&mut self, b: Reg, c: Reg) {
        let load = Target::Load { site: self.finger(), source: b, finger: c };
        let expects_load =
            self.map[self.plan.instances[self.instance].block].ending == Ending::Stop;
        match self.builder.nonzero(self.get(b)) {
            Truth::Settled(false) => {}
            Truth::Depends(loads) if !expects_load => {
                let exit = self.exit(load, self.live);
                let guard = self.builder.push(Op::Guard(Check::Holds(!loads), exit));
                self.assume(!loads, Some(guard));
            }
            _ => return self.leave(load, self.live),
        }
        self.dispatch(self.get(c), BRANCH_DEPTH);
    }

    fn dispatch(&mut self, target: Operand, depth: u32) {
        match (target, self.builder.definition(target)) {
            (Const(offset), _) => self.jump(Offset(offset)),
            (_, Op::Select(condition, yes, no)) if depth > 0 => {
                let unlikeliness = self.probability(no).map(|probability| 1.0 - probability);
                let probability = self.probability(yes).or(unlikeliness).unwrap_or(0.5);
                self.fork(self.builder.truth(condition), probability, |lifter, taken| {
                    lifter.dispatch(if taken { yes } else { no }, depth - 1);
                });
            }
            (Operand::Value(lookup), Op::Lookup(start, index))
                if let Some(table) = self.own_table().filter(|table| table.start == start) =>
            {
                let targets = table.entries(self.map.platters()).iter();
                let targets = targets.map(|&target| Some(Offset(target))).collect();
                let default = self.take_table_guard(lookup, index, table.length);
                self.switch(Switch { lookup, index, targets, default, links: self.links() }, 1.0);
            }
            (Operand::Value(target), _) => self.predict(target, self.links(), 1.0),
        }
    }

    /// Lifts both sides of a branch, or the one that is taken.
    pub(super) fn fork(
        &mut self,
        truth: Truth,
        probability: f32,
        mut side: impl FnMut(&mut Self, bool),
    ) {
        let condition = match truth {
            Truth::Settled(taken) => return side(self, taken),
            Truth::Depends(condition) => condition,
        };
        let probability = probability.clamp(MIN_PROBABILITY, 1.0 - MIN_PROBABILITY);
        let [yes, no] = [probability, 1.0 - probability].map(|share| self.add_successor(share));
        self.builder.terminate(Terminator::Branch(condition, [yes, no]));
        self.state.memory.close_guards();
        let state = self.state.clone();
        self.builder.switch_to(yes);
        self.assume(condition, None);
        side(self, true);
        self.state = state;
        self.builder.switch_to(no);
        self.assume(!condition, None);
        side(self, false);
    }

    fn add_successor(&mut self, share: f32) -> BlockId {
        self.builder.add_block(self.builder.current, self.builder.frequency() * share)
    }

    /// Tests a computed target against each of `links`. `rest` is the probability of getting here.
    fn predict(&mut self, target: Value, links: &[Link], rest: f32) {
        let Some((link, others)) = links.split_first() else {
            return self.leave(Target::Computed { site: self.finger(), target }, RegSet::ALL);
        };
        let truth = self.builder.equal(target.into(), Const(link.target.0));
        if matches!(truth, Truth::Depends(_)) && link.probability < 1.0 {
            self.state.since_return = Value(self.builder.region.nodes.len() as u32);
        }
        self.fork(truth, link.probability / rest, |lifter, is_equal| match is_equal {
            true => lifter.jump(link.target),
            false => lifter.predict(target, others, (rest - link.probability).max(f32::EPSILON)),
        });
    }

    /// If nothing has come between the table's bounds check and the jump, the check becomes the
    /// switch's default.
    fn take_table_guard(&mut self, lookup: Value, index: Value, length: u32) -> Option<ExitId> {
        let (region, current) = (&mut self.builder.region, self.builder.current);
        let &[.., guard, last] = &region[current].body[..] else { return None };
        let Op::Guard(Check::Holds(condition), exit) = region[guard].op else { return None };
        let is_own =
            last == lookup && condition == Condition::new(Test::Below, index, Const(length));
        is_own.then(|| {
            let body = &mut region[current].body;
            body.truncate(body.len() - 2);
            exit
        })
    }

    fn switch(&mut self, mut switch: Switch<'a>, rest: f32) {
        let open: Vec<_> =
            (0..).zip(&switch.targets).filter_map(|(k, t)| Some((k, (*t)?))).collect();
        match (&open[..], switch.default) {
            ([], Some(default)) => return self.overrun(&switch, default),
            ([(_, first), others @ ..], None) if others.iter().all(|(_, other)| other == first) => {
                return self.enter_case(switch.lookup, *first);
            }
            _ => {}
        }
        let chosen = switch.links.iter().find_map(|link| {
            let mut own = open.iter().filter(|(_, target)| *target == link.target);
            let (case, is_alone) = (own.next()?.0, own.next().is_none());
            let is_likely = is_alone && link.probability / rest >= LIKELY_CASE;
            Some(
                (open.len() <= self.map.tuning().short_table || is_likely).then_some((case, *link)),
            )
        });
        let Some((case, link)) = chosen.flatten() else {
            return self.indirect_switch(&switch, rest);
        };
        let (base, displacement) = self.builder.split_constant(switch.index.into());
        let truth = self.builder.equal(base, Const(u32::wrapping_sub(case, displacement)));
        switch.targets[case as usize] = None;
        let (lookup, mut others) = (switch.lookup, Some(switch));
        self.fork(truth, link.probability / rest, |lifter, is_equal| {
            if is_equal {
                lifter.enter_case(lookup, link.target);
            } else if let Some(others) = others.take() {
                lifter.switch(others, (rest - link.probability).max(f32::EPSILON));
            }
        });
    }

    fn indirect_switch(&mut self, switch: &Switch, rest: f32) {
        let mut arms: Vec<(Offset, BlockId)> = Vec::new();
        for &target in switch.targets.iter().flatten() {
            if arms.iter().all(|&(known, _)| known != target) {
                let share = self.probability(Const(target.0)).unwrap_or(0.0) / rest;
                arms.push((target, self.add_successor(share.min(1.0))));
            }
        }
        // A case that has been ruled out may lead anywhere.
        let arm_for = |target| arms.iter().find(|arm| Some(arm.0) == target).unwrap_or(&arms[0]).1;
        let cases = switch.targets.iter().copied().map(arm_for).collect();
        let default = switch.default.map(|exit| (self.add_successor(0.0), exit));
        self.builder.terminate(Terminator::Switch {
            index: switch.index,
            cases,
            default: default.map(|(block, _)| block),
        });
        self.state.memory.close_guards();
        let state = self.state.clone();
        for (target, block) in arms {
            self.state.clone_from(&state);
            self.builder.switch_to(block);
            self.enter_case(switch.lookup, target);
        }
        if let Some((block, exit)) = default {
            self.state = state;
            self.builder.switch_to(block);
            self.overrun(switch, exit);
        }
    }

    /// The table may be longer than it seemed. In hot code, that must not mean the interpreter.
    fn overrun(&mut self, switch: &Switch, exit: ExitId) {
        let (Effort::Hot, Op::Lookup(start, _)) =
            (self.plan.effort, self.builder.region[switch.lookup].op)
        else {
            return self.builder.terminate(Terminator::Exit(exit));
        };
        let offset =
            self.builder.push(Op::Binary(Binary::Add, switch.index.into(), Const(start.0)));
        let within = Condition::new(Test::Below, offset, self.builder.program_length());
        let guard = self.builder.push(Op::Guard(Check::Holds(within), exit));
        let entry = Op::Load(Place::new(Array::Program, offset));
        let target = self.builder.push_checked(entry, Checked::By(guard));
        self.replace_in_registers(switch.lookup, target.into());
        self.leave(Target::Computed { site: self.finger(), target }, RegSet::ALL);
    }

    fn replace_in_registers(&mut self, old: Value, new: Operand) {
        self.state
            .registers
            .iter_mut()
            .filter(|held| **held == old.into())
            .for_each(|held| *held = new);
    }

    fn enter_case(&mut self, lookup: Value, target: Offset) {
        self.replace_in_registers(lookup, Const(target.0));
        self.jump(target);
    }

    /// Takes the current Load Program to a constant. If that may lie outside array 0, it is left to
    /// the interpreter, which names the jump when it reports the failure.
    fn jump(&mut self, target: Offset) {
        if target.index() >= self.map.platters().len() {
            return self.leave(Target::Interpreter(self.finger()), self.live);
        }
        self.dependencies.min_length = self.dependencies.min_length.max(target.0 + 1);
        self.go_to(target);
    }

    /// Ends the current block with a jump to a constant, within the region if the plan says so.
    pub(super) fn go_to(&mut self, target: Offset) {
        let link = self.links().iter().find(|link| link.target == target);
        match link.and_then(|link| link.instance) {
            Some(instance) => self.arrive(instance),
            None => {
                let live = self.liveness.outside(target);
                self.leave(Target::Offset(target), live);
            }
        }
    }
}
