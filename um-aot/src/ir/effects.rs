//! What each operation reads, writes and may trap on, and when two accesses may reach the same platter.
//!
//! The lifter, the passes and the emitter all ask here. [`Op::effects`] names every operation, so a
//! new one does not compile until it has been described.

use super::{Array, Binary, Bulk, Check, Op, Operand, Place, Region, Value};

/// The platters that an operation may reach.
#[derive(Clone, Copy)]
pub(crate) enum Extent {
    /// This many, from a place on.
    Run(Place, u32),
    /// Any platter of an array.
    Whole(Array),
    /// The platter at this offset of any array, be that array 0 or another.
    Any(Operand),
}

/// How an operation bears on which arrays are active.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Lifetime {
    Ignores,
    /// Its result depends on that.
    Observes,
    /// It makes an array, whose platters no access to an older one can reach.
    Allocates,
    Abandons,
}

#[derive(Clone, Copy)]
pub(crate) struct Effects {
    /// An operation with an exit also shows every platter to whatever runs next.
    pub(crate) reads: Option<Extent>,
    pub(crate) writes: Option<Extent>,
    pub(crate) lifetime: Lifetime,
    /// Whether the processor may fault, or stray, unless a check has passed. See [`Checked`](super::Checked).
    pub(crate) may_trap: bool,
    /// Whether it must run in its turn for some other reason, as Output must.
    pub(crate) is_pinned: bool,
    /// Whether it may wait for the kernel, or go over a whole array.
    pub(crate) is_slow: bool,
}

impl Op {
    #[inline(always)]
    pub(crate) fn effects(self) -> Effects {
        const NONE: Effects = Effects {
            reads: None,
            writes: None,
            lifetime: Lifetime::Ignores,
            may_trap: false,
            is_pinned: false,
            is_slow: false,
        };
        const TRAPS: Effects = Effects { may_trap: true, ..NONE };
        const OBSERVES: Effects = Effects { lifetime: Lifetime::Observes, ..NONE };
        let run = |place, count| Some(Extent::Run(place, count));
        let whole = |array| Some(Extent::Whole(array));
        match self {
            // A jump table is read as a constant: the region is retired if it changes.
            Op::Binary(Binary::Divide, _, Operand::Value(_)) | Op::Lookup(..) => TRAPS,
            Op::Entry(_) | Op::Parameter | Op::Constant(_) | Op::ProgramLength => NONE,
            Op::Binary(..) | Op::Not(_) | Op::Select(..) | Op::Address(_) => NONE,
            Op::Locate(_) | Op::Length(_) | Op::LengthById(_) => OBSERVES,
            Op::Load(place) => Effects { reads: run(place, 1), ..TRAPS },
            Op::Store(place, _) => Effects { writes: run(place, 1), ..TRAPS },
            Op::Move { to, from } => {
                Effects { reads: run(from, Bulk::WIDTH), writes: run(to, Bulk::WIDTH), ..TRAPS }
            }
            Op::Fill(to, _) => {
                Effects { writes: whole(Array::At(to.array)), is_slow: true, ..TRAPS }
            }
            Op::Copy(to, from) => {
                let (reads, writes) = (whole(from.array), whole(Array::At(to.array)));
                Effects { reads, writes, is_slow: true, ..TRAPS }
            }
            Op::LoadAny(place) => Effects { reads: Some(Extent::Any(place.offset)), ..OBSERVES },
            Op::StoreAny(place, _) => {
                Effects { writes: Some(Extent::Any(place.offset)), ..OBSERVES }
            }
            Op::Guard(Check::Has(..), _) => OBSERVES,
            Op::Guard(Check::Holds(_) | Check::Within(..), _) => NONE,
            Op::Guard(Check::Unwatched(_), _) => TRAPS,
            Op::Guard(Check::Running | Check::Charged(_), _) | Op::Strip | Op::Input(_) => {
                Effects { is_pinned: true, ..NONE }
            }
            Op::Output(_) => Effects { is_pinned: true, is_slow: true, ..NONE },
            Op::Allocate(_) | Op::Identify(_) | Op::AllocateAny(..) => {
                Effects { lifetime: Lifetime::Allocates, is_slow: true, ..NONE }
            }
            Op::Abandon { position, exit, .. } => Effects {
                writes: whole(Array::Heap(position)),
                lifetime: Lifetime::Abandons,
                may_trap: exit.is_none(),
                is_slow: true,
                ..NONE
            },
        }
    }

    /// Whether it must stay even if its result is not used.
    #[inline]
    pub(crate) fn has_effect(self) -> bool {
        let Effects { writes, lifetime, is_pinned, .. } = self.effects();
        writes.is_some() || lifetime == Lifetime::Allocates || is_pinned || self.exit().is_some()
    }

    /// Whether it is arithmetic that is harmless where the guards before it have not passed.
    pub(crate) fn is_speculable(self) -> bool {
        self.is_arithmetic() && !self.effects().may_trap
    }
}

impl Effects {
    /// What it reads, and what it writes.
    pub(crate) fn extents(self) -> impl Iterator<Item = Extent> {
        self.reads.into_iter().chain(self.writes)
    }
}

/// A platter at a base plus a constant, spelt in one way only, so that equal slots are the same platter.
/// A *cell* is a slot of array 0 with no base.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Slot {
    /// The array's heap position, or `None` for array 0.
    pub(crate) position: Option<Value>,
    pub(crate) base: Option<Value>,
    pub(crate) constant: i32,
}

/// An [`Extent`] in terms of slots.
#[derive(Clone, Copy)]
pub(crate) struct Reach {
    first: Slot,
    /// How many more platters it has.
    beyond: u32,
    is_any_array: bool,
}

impl Region {
    /// `operand` as a base plus a constant.
    #[inline]
    pub(crate) fn split(&self, mut operand: Operand) -> (Option<Value>, u32) {
        let mut sum = 0_u32;
        loop {
            let value = match operand {
                Operand::Const(constant) => return (None, sum.wrapping_add(constant)),
                Operand::Value(value) => value,
            };
            (operand, sum) = match self[value].op {
                Op::Binary(Binary::Add, base, Operand::Const(constant)) => {
                    (base, sum.wrapping_add(constant))
                }
                Op::Constant(constant) => (Operand::Const(constant), sum),
                _ => return (Some(value), sum),
            };
        }
    }

    /// The array's heap position, or `None` for array 0.
    #[inline]
    pub(crate) fn position(&self, array: Array) -> Option<Value> {
        match array {
            Array::Program => None,
            Array::At(address) if let Op::Address(position) = self[address].op => Some(position),
            Array::Heap(position) | Array::At(position) => Some(position),
        }
    }

    #[inline]
    pub(crate) fn slot(&self, place: Place) -> Slot {
        let (base, constant) = self.split(place.offset);
        let constant = (constant as i32).wrapping_add(place.displacement);
        Slot { position: self.position(place.array), base, constant }
    }

    #[inline]
    pub(crate) fn reach(&self, extent: Extent) -> Reach {
        let (place, beyond) = match extent {
            Extent::Run(place, count) => (place, count - 1),
            Extent::Whole(array) => (Place::new(array, Operand::Const(0)), u32::MAX),
            Extent::Any(offset) => (Place::new(Array::Program, offset), 0),
        };
        Reach { first: self.slot(place), beyond, is_any_array: matches!(extent, Extent::Any(_)) }
    }

    /// What `op` may load, and what it may store to.
    #[inline]
    pub(crate) fn reaches(&self, op: Op) -> [Option<Reach>; 2] {
        let Effects { reads, writes, .. } = op.effects();
        [reads.map(|extent| self.reach(extent)), writes.map(|extent| self.reach(extent))]
    }

    /// Whether `slot` may be within `reach`. This is the one rule for aliases.
    ///
    /// Array 0 is no other array, but any two heap positions may be the same. Arrays never overlap, so
    /// platters at different offsets differ, whichever arrays they are in.
    #[inline(always)]
    pub(crate) fn may_reach(&self, reach: Option<Reach>, slot: Slot) -> bool {
        let Some(Reach { first, beyond, is_any_array }) = reach else { return false };
        let distance = slot.constant.wrapping_sub(first.constant) as u32;
        let spread = |base: Option<Value>| base.map_or(0, |base| self[base].maximum);
        (is_any_array || first.position.is_some() == slot.position.is_some())
            && match first.base == slot.base {
                true => distance <= beyond,
                false => {
                    distance <= spread(first.base).saturating_add(beyond)
                        || distance.wrapping_neg() <= spread(slot.base)
                }
            }
    }

    /// Whether `op` may store to `slot`.
    pub(crate) fn may_write(&self, op: Op, slot: Slot) -> bool {
        self.may_reach(self.reaches(op)[1], slot)
    }
}

impl From<Slot> for Reach {
    fn from(first: Slot) -> Reach {
        Reach { first, beyond: 0, is_any_array: false }
    }
}

impl Slot {
    pub(crate) fn of_cell(cell: um_isa::Offset) -> Slot {
        Slot { position: None, base: None, constant: cell.0 as i32 }
    }

    pub(crate) fn is_cell(self) -> bool {
        self.position.is_none() && self.base.is_none()
    }

    /// Whether both are in one array, and a known distance apart.
    pub(crate) fn shares_frame(self, other: Slot) -> bool {
        (self.position, self.base) == (other.position, other.base)
    }
}
