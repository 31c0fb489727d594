//! The operations of the intermediate form, and their operands.

use um_isa::{Offset, Reg};

use super::ExitId;

/// An index into [`Region::nodes`](super::Region).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Value(pub(crate) u32);

impl Value {
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

/// Values sort before constants, so a commutative operation has its constant on the right.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Operand {
    Value(Value),
    Const(u32),
}

impl From<Value> for Operand {
    fn from(value: Value) -> Operand {
        Operand::Value(value)
    }
}

impl Operand {
    pub(crate) fn value(self) -> Option<Value> {
        if let Operand::Value(value) = self { Some(value) } else { None }
    }

    pub(crate) fn constant(self) -> Option<u32> {
        if let Operand::Const(constant) = self { Some(constant) } else { None }
    }

    #[inline]
    pub(super) fn visit(&mut self, visit: &mut impl FnMut(&mut Value)) {
        if let Operand::Value(value) = self {
            visit(value);
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Binary {
    Add,
    Subtract,
    Multiply,
    /// The divisor is not zero.
    Divide,
    And,
    Or,
    Xor,
    /// The count is below 32.
    ShiftLeft,
    /// The count is below 32.
    ShiftRight,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Test {
    Equal,
    /// Unsigned.
    Below,
    /// Signed.
    Less,
    /// No bit is set in both.
    Disjoint,
}

/// True when the test's result is `expected`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Condition {
    pub(crate) test: Test,
    pub(crate) left: Operand,
    pub(crate) right: Operand,
    pub(crate) expected: bool,
}

impl Condition {
    pub(crate) fn new(test: Test, left: impl Into<Operand>, right: impl Into<Operand>) -> Self {
        Condition { test, left: left.into(), right: right.into(), expected: true }
    }

    #[inline]
    pub(super) fn visit(&mut self, visit: &mut impl FnMut(&mut Value)) {
        self.left.visit(visit);
        self.right.visit(visit);
    }
}

impl std::ops::Not for Condition {
    type Output = Condition;

    fn not(self) -> Condition {
        Condition { expected: !self.expected, ..self }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Array {
    /// Array 0.
    Program,
    /// The array at this heap position.
    Heap(Value),
    /// The array at this [`Op::Address`].
    At(Value),
}

/// One platter of an array.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Place {
    pub(crate) array: Array,
    pub(crate) offset: Operand,
    /// It lies this far beyond `offset`. A [`Check::Within`] must have shown that the sum cannot wrap.
    pub(crate) displacement: i32,
}

impl Place {
    pub(crate) fn new(array: Array, offset: impl Into<Operand>) -> Place {
        Place { array, offset: offset.into(), displacement: 0 }
    }

    pub(crate) fn inputs(self) -> impl Iterator<Item = Value> {
        let array = match self.array {
            Array::Program => None,
            Array::Heap(array) | Array::At(array) => Some(array),
        };
        array.into_iter().chain(self.offset.value())
    }

    #[inline]
    pub(super) fn visit(&mut self, visit: &mut impl FnMut(&mut Value)) {
        if let Array::Heap(value) | Array::At(value) = &mut self.array {
            visit(value);
        }
        self.offset.visit(visit);
    }

    /// The offset, if this is a *cell*: a platter of array 0 at a constant offset.
    pub(crate) fn cell(self) -> Option<Offset> {
        self.offset.constant().filter(|_| self.array == Array::Program).map(Offset)
    }
}

/// The offsets from `anchor + first` to `anchor + last`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Span {
    pub(crate) anchor: Operand,
    pub(crate) first: i32,
    pub(crate) last: i32,
}

impl Span {
    pub(crate) fn at(anchor: Operand, displacement: i32) -> Span {
        Span { anchor, first: displacement, last: displacement }
    }

    pub(crate) fn contains(self, displacement: i32) -> bool {
        (self.first..=self.last).contains(&displacement)
    }

    pub(crate) fn including(self, displacement: i32) -> Span {
        Span { first: self.first.min(displacement), last: self.last.max(displacement), ..self }
    }

    pub(crate) fn width(self) -> u64 {
        u64::from(self.last.abs_diff(self.first)) + 1
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Check {
    Holds(Condition),
    /// These offsets, of which the anchor is one, are all below this length, and none wraps round.
    Within(Span, Operand),
    /// An active array at this position has this offset, which is that of a small array.
    Has(Value, u32),
    /// No active region relies on these platters of array 0.
    Unwatched(Span),
    /// A safepoint: nobody has asked the machine to stop.
    Running,
    /// A safepoint in a rehearsal: this many steps are charged, and the allowance is not used up.
    Charged(u32),
}

impl Check {
    /// The offsets and the length, if it has the form of a bounds check.
    pub(crate) fn as_bounds(self) -> Option<(Span, Operand)> {
        match self {
            Check::Within(span, length) => Some((span, length)),
            Check::Holds(Condition { test: Test::Below, left, right, expected: true }) => {
                Some((Span::at(left, 0), right))
            }
            _ => None,
        }
    }
}

/// An access whose array may or may not be array 0. It carries its own checks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct AnyPlace {
    /// A heap position, or 0.
    pub(crate) position: Value,
    pub(crate) offset: Operand,
    pub(crate) exit: ExitId,
}

/// Where a small array finds its room.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Room {
    /// It takes its own, and this many units more for arrays that follow.
    Reserves { extra_units: u32 },
    /// This many units after an earlier array, in room reserved already.
    After(Value, u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Allocation {
    /// That of a small array that is not empty.
    pub(crate) length: u32,
    pub(crate) room: Room,
    /// The set bits are platters that are stored before anything can see their zeros.
    pub(crate) filled: u32,
}

/// Which way an offset moves from one iteration to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Direction {
    Up,
    Down,
}

/// Consecutive platters that are stored with vector moves, [`Bulk::WIDTH`] at a time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Bulk {
    /// The [`Op::Address`] of their array.
    pub(crate) array: Value,
    /// The offset of the one that is stored first.
    pub(crate) offset: Value,
    /// A multiple of the width, and not zero.
    pub(crate) count: Value,
    pub(crate) direction: Direction,
}

impl Bulk {
    pub(crate) const WIDTH: u32 = 4;

    fn visit(&mut self, visit: &mut impl FnMut(&mut Value)) {
        [&mut self.array, &mut self.offset, &mut self.count].into_iter().for_each(visit);
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Op {
    /// A register's value at the start of the region.
    Entry(Reg),
    Parameter,
    Constant(u32),
    ProgramLength,
    Binary(Binary, Operand, Operand),
    Not(Value),
    /// The first operand if the condition is true, or else the second.
    Select(Condition, Operand, Operand),
    /// An entry of the jump table that starts at this offset, and cannot change.
    Lookup(Offset, Value),
    /// The heap position for a sequential identifier.
    Locate(Operand),
    /// The length of the array at a position, or zero if none is active there.
    Length(Value),
    /// The same, for a sequential identifier.
    LengthById(Operand),
    /// The host's address for a position. It is the only value that is 64 bits wide.
    Address(Value),
    Load(Place),
    Store(Place, Operand),
    /// Loads [`Bulk::WIDTH`] consecutive platters, and then stores them. Both offsets are constants.
    Move {
        to: Place,
        from: Place,
    },
    /// Stores one value in all the platters.
    Fill(Bulk, Operand),
    /// Stores in them the platters from this place on, in the same direction.
    Copy(Bulk, Place),
    LoadAny(AnyPlace),
    StoreAny(AnyPlace, Operand),
    /// Leaves unless the check passes, which it almost always does.
    Guard(Check, ExitId),
    /// Stands for the safepoint of an innermost loop that is sure to end soon. It needs no code.
    Strip,
    /// Gives the new array's position.
    Allocate(Allocation),
    /// Gives a sequential identifier to the new array at a position.
    Identify(Value),
    /// Gives the identifier of a new array of any length, or leaves if there is no memory.
    AllocateAny(Operand, ExitId),
    /// Leaves unless the array is active, which needs no test if there is no exit.
    Abandon {
        id: Operand,
        position: Value,
        exit: Option<ExitId>,
    },
    /// The operand is at most 255.
    Output(Operand),
    /// Leaves if no byte has been read ahead.
    Input(ExitId),
}

impl Op {
    /// Visits the values that it computes with. Its exit may need others.
    #[inline]
    pub(crate) fn for_each_input_mut(&mut self, mut visit: impl FnMut(&mut Value)) {
        let visit = &mut visit;
        match self {
            Op::Load(place) => place.visit(visit),
            Op::Move { to, from } => [to, from].into_iter().for_each(|place| place.visit(visit)),
            Op::Store(place, stored) => {
                place.visit(visit);
                stored.visit(visit);
            }
            Op::Fill(bulk, stored) => {
                bulk.visit(visit);
                stored.visit(visit);
            }
            Op::Copy(bulk, source) => {
                source.visit(visit);
                bulk.visit(visit);
            }
            Op::Binary(_, left, right)
            | Op::Guard(Check::Within(Span { anchor: left, .. }, right), _) => {
                left.visit(visit);
                right.visit(visit);
            }
            Op::Select(condition, yes, no) => {
                condition.visit(visit);
                yes.visit(visit);
                no.visit(visit);
            }
            Op::LoadAny(AnyPlace { position, offset: operand, .. })
            | Op::Abandon { position, id: operand, .. } => {
                visit(position);
                operand.visit(visit);
            }
            Op::StoreAny(place, stored) => {
                visit(&mut place.position);
                place.offset.visit(visit);
                stored.visit(visit);
            }
            Op::Guard(Check::Holds(condition), _) => condition.visit(visit),
            Op::Not(value)
            | Op::Lookup(_, value)
            | Op::Length(value)
            | Op::Address(value)
            | Op::Identify(value)
            | Op::Guard(Check::Has(value, _), _)
            | Op::Allocate(Allocation { room: Room::After(value, _), .. }) => visit(value),
            Op::Locate(operand)
            | Op::LengthById(operand)
            | Op::Guard(Check::Unwatched(Span { anchor: operand, .. }), _)
            | Op::AllocateAny(operand, _)
            | Op::Output(operand) => operand.visit(visit),
            Op::Entry(_)
            | Op::Parameter
            | Op::Constant(_)
            | Op::ProgramLength
            | Op::Strip
            | Op::Guard(Check::Running | Check::Charged(_), _)
            | Op::Allocate(_)
            | Op::Input(_) => {}
        }
    }

    #[inline]
    pub(crate) fn for_each_input(mut self, mut visit: impl FnMut(Value)) {
        self.for_each_input_mut(|value| visit(*value));
    }

    #[inline]
    pub(crate) fn exit(self) -> Option<ExitId> {
        match self {
            Op::Guard(_, exit) | Op::AllocateAny(_, exit) | Op::Input(exit) => Some(exit),
            Op::LoadAny(place) | Op::StoreAny(place, _) => Some(place.exit),
            Op::Abandon { exit, .. } => exit,
            _ => None,
        }
    }

    /// Whether its result depends on nothing but its operands.
    pub(crate) fn is_arithmetic(self) -> bool {
        matches!(self, Op::Binary(..) | Op::Not(_) | Op::Select(..) | Op::Lookup(..))
    }
}
