//! Induction variables: values that move by one in each iteration of an innermost loop, and the
//! arithmetic that says ahead of the loop how far they get.

use super::loops::LoopView;
use crate::ir::Operand::{self, Const};
use crate::ir::{Binary, BlockId, Condition, Direction, Op, Region, Span, Terminator, Test, Value};

/// How far the definition of an offset is followed, to find that it moves by one.
const DEPTH: u32 = 4;

/// A guard that offsets beside an induction variable are below a length which the loop does not change.
#[derive(Clone, Copy)]
pub(super) struct Bound {
    pub(super) guard: Value,
    pub(super) block: BlockId,
    span: Span,
    length: Operand,
    direction: Direction,
}

/// The test that alone ends a loop, and that every iteration makes.
#[derive(Clone, Copy)]
pub(super) struct LoopTest {
    pub(super) block: BlockId,
    pub(super) counter: Operand,
    pub(super) limit: Operand,
    pub(super) direction: Direction,
    /// Whether the loop goes on while the counter equals the limit.
    is_inclusive: bool,
    /// `Equal` if the loop ends only at equality, so that the counter may wrap round to get there.
    pub(super) order: Test,
}

pub(super) struct Induction<'a> {
    pub(super) region: &'a mut Region,
    pub(super) view: &'a LoopView<'a>,
    /// Where new operations go. It starts as the preheader.
    pub(super) block: BlockId,
    inside: Vec<bool>,
}

impl<'a> Induction<'a> {
    /// `None` unless the loop is an innermost one.
    pub(super) fn of(region: &'a mut Region, view: &'a LoopView<'a>) -> Option<Self> {
        let own = view.graph.loop_of(view.header);
        view.blocks.iter().all(|&id| view.graph.loop_of(id) == own).then(|| Induction {
            inside: view.definitions(region),
            region,
            view,
            block: view.preheader,
        })
    }

    pub(super) fn is_invariant(&self, operand: Operand) -> bool {
        operand.value().is_none_or(|value| self.inside.get(value.index()) != Some(&true))
    }

    /// `None` unless `operand` changes by exactly one in each iteration.
    pub(super) fn direction(&self, operand: Operand) -> Option<Direction> {
        self.direction_within(operand, DEPTH)
    }

    fn direction_within(&self, operand: Operand, depth: u32) -> Option<Direction> {
        let value = operand.value().filter(|_| depth > 0 && !self.is_invariant(operand))?;
        match self.region[value].op {
            Op::Parameter => match self.region[self.next(value)?.value()?].op {
                Op::Binary(Binary::Add, base, Const(1)) if base == operand => Some(Direction::Up),
                Op::Binary(Binary::Add, base, Const(u32::MAX)) if base == operand => {
                    Some(Direction::Down)
                }
                _ => None,
            },
            Op::Binary(Binary::Add | Binary::Subtract, a, b) if self.is_invariant(b) => {
                self.direction_within(a, depth - 1)
            }
            Op::Binary(operator @ (Binary::Add | Binary::Subtract), a, b)
                if self.is_invariant(a) =>
            {
                let rises = self.direction_within(b, depth - 1)? == Direction::Up;
                Some(if rises == (operator == Binary::Add) {
                    Direction::Up
                } else {
                    Direction::Down
                })
            }
            _ => None,
        }
    }

    /// What a parameter of the header is in the next iteration, if all back edges agree.
    pub(super) fn next(&self, parameter: Value) -> Option<Operand> {
        let mut nexts =
            self.view.latches().map(|latch| self.view.argument(self.region, latch, parameter));
        nexts.next().filter(|&first| nexts.all(|other| other == first))?
    }

    /// `None` unless the loop has one way out, where an induction variable nears an invariant.
    pub(super) fn test(&self) -> Option<LoopTest> {
        let view = self.view;
        let leaves =
            |&id: &BlockId| self.region[id].end.successors().iter().any(|&to| !view.contains(to));
        let mut leaving = view.blocks.iter().copied().filter(leaves);
        let block =
            leaving.next().filter(|&id| view.always_runs(id) && leaving.next().is_none())?;
        let Terminator::Branch(condition, [yes, _]) = self.region[block].end else { return None };
        let stay = if view.contains(yes) { condition } else { !condition };
        let on_left = self.is_invariant(stay.right);
        let (counter, limit) =
            if on_left { (stay.left, stay.right) } else { (stay.right, stay.left) };
        let direction = self.direction(counter).filter(|_| self.is_invariant(limit))?;
        let nears_limit = (on_left == stay.expected) == (direction == Direction::Up);
        let is_inclusive = match (stay.test, stay.expected) {
            (Test::Equal, false) => false,
            (Test::Below | Test::Less, is_strict) if nears_limit => !is_strict,
            _ => return None,
        };
        Some(LoopTest { block, counter, limit, direction, is_inclusive, order: stay.test })
    }

    pub(super) fn as_bound(&self, block: BlockId, guard: Value) -> Option<Bound> {
        let Op::Guard(check, _) = self.region[guard].op else { return None };
        let (span, length) = check.as_bounds()?;
        let direction = self.direction(span.anchor).filter(|_| self.is_invariant(length))?;
        Some(Bound { guard, block, span, length, direction })
    }

    /// What an induction variable, or an invariant, is in the first iteration.
    pub(super) fn first(&mut self, operand: Operand) -> Operand {
        let Some(value) = operand.value().filter(|_| !self.is_invariant(operand)) else {
            return operand;
        };
        match self.region[value].op {
            Op::Binary(operator, a, b) => {
                let (a, b) = (self.first(a), self.first(b));
                self.binary(operator, a, b)
            }
            _ => self
                .view
                .argument(self.region, self.view.preheader, value)
                .expect("it is a parameter of the header"),
        }
    }

    /// The condition under which the loop ends at all. No number lies beyond the last one.
    pub(super) fn can_end(&self, test: LoopTest) -> Option<Condition> {
        let last = if test.direction == Direction::Up { u32::MAX } else { 0 };
        let last = Const(if test.order == Test::Less { last ^ (1 << 31) } else { last });
        test.is_inclusive.then(|| !Condition::new(Test::Equal, test.limit, last))
    }

    /// How many times `test` lets the loop go on. If it [never ends](Self::can_end), it is a lower bound.
    pub(super) fn passes(&mut self, test: LoopTest) -> Operand {
        let first = self.first(test.counter);
        let (low, high) =
            if test.direction == Direction::Up { (first, test.limit) } else { (test.limit, first) };
        let distance = self.binary(Binary::Subtract, high, low);
        let passes = self.binary(Binary::Add, distance, Const(test.is_inclusive.into()));
        if test.order == Test::Equal || (test.order, low) == (Test::Below, Const(0)) {
            return passes;
        }
        self.select(Condition::new(test.order, high, low), Const(0), passes)
    }

    /// For how many iterations the guard passes.
    pub(super) fn room(&mut self, Bound { span, length, direction, .. }: Bound) -> Operand {
        // It passes for the anchors from `least` up to, but not including, `end`.
        let (least, end) =
            (Const(span.first.unsigned_abs()), self.excess(length, Const(span.last as u32)));
        let first = self.first(span.anchor);
        if direction == Direction::Up {
            let up_to_end = self.excess(end, first);
            return self.if_below(first, least, Const(0), up_to_end);
        }
        let down_to_zero = self.binary(Binary::Add, first, Const(1));
        let down_to_least = self.excess(down_to_zero, least);
        self.if_below(first, end, down_to_least, Const(0))
    }

    /// `high - low`, or zero if that is negative.
    fn excess(&mut self, high: Operand, low: Operand) -> Operand {
        let difference = self.binary(Binary::Subtract, high, low);
        self.if_below(high, low, Const(0), difference)
    }

    pub(super) fn if_below(
        &mut self,
        a: Operand,
        b: Operand,
        yes: Operand,
        no: Operand,
    ) -> Operand {
        if b == Const(0) { no } else { self.select(Condition::new(Test::Below, a, b), yes, no) }
    }

    pub(super) fn select(&mut self, condition: Condition, yes: Operand, no: Operand) -> Operand {
        let holds = match (condition.test, condition.left, condition.right) {
            (Test::Below, Const(a), Const(b)) => a < b,
            (Test::Less, Const(a), Const(b)) => (a as i32) < b as i32,
            _ => return self.append(Op::Select(condition, yes, no)).into(),
        };
        if holds == condition.expected { yes } else { no }
    }

    /// For an addition or a subtraction.
    pub(super) fn binary(&mut self, operator: Binary, a: Operand, b: Operand) -> Operand {
        match (operator, a, b) {
            (_, _, Const(0)) => a,
            (Binary::Add, Const(0), _) => b,
            (Binary::Add, Const(a), Const(b)) => Const(a.wrapping_add(b)),
            (Binary::Subtract, Const(a), Const(b)) => Const(a.wrapping_sub(b)),
            _ => self.append(Op::Binary(operator, a, b)).into(),
        }
    }

    pub(super) fn append(&mut self, op: Op) -> Value {
        let finger = self.view.finger(self.region);
        self.region.append(self.block, op, finger)
    }
}
