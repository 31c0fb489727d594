//! Lifts the operators on arrays, with as few checks and loads as the path allows.

use rustc_hash::{FxHashMap, FxHashSet};
use um_isa::Offset;
use um_runtime::abi::tag;

use super::conditions::Truth;
use super::contents::Contents;
use super::lifter::{HandOver, Lifter};
use crate::Numbering;
use crate::ir::Operand::{self, Const};
use crate::ir::{Allocation, AnyPlace, Array, Check, Op, Place, Value};
use crate::rehearse::Note;

/// What is known of a heap array that is surely active.
#[derive(Clone, Copy)]
struct Active {
    /// The operation that showed it to be active: its allocation, or a guard.
    since: Value,
    allocated_here: bool,
    min_length: u32,
    /// A guard on a constant offset with no branch after it, which may be made to cover more.
    open_guard: Option<Value>,
}

/// What the path so far has established about arrays.
#[derive(Default)]
pub(super) struct Memory {
    contents: Contents,
    active: FxHashMap<Value, Active>,
    passed: FxHashSet<Check>,
    positions: FxHashMap<Operand, Value>,
}

impl Memory {
    /// Called at a branch. An access after it may never happen, so its check must not move up.
    pub(super) fn close_guards(&mut self) {
        self.active.values_mut().for_each(|array| array.open_guard = None);
    }
}

/// An array allocated while another was active cannot be that one.
fn distinct(active: &FxHashMap<Value, Active>, a: Array, b: Array) -> bool {
    let (Array::Heap(a), Array::Heap(b)) = (a, b) else { return a != b };
    let (Some(a), Some(b)) = (active.get(&a), active.get(&b)) else { return false };
    (a.allocated_here && b.since < a.since) || (b.allocated_here && a.since < b.since)
}

/// Which array an access is expected to reach.
enum Reach {
    Checked(Place),
    Any(AnyPlace),
}

impl Lifter<'_> {
    pub(super) fn index(&mut self, id: Operand, offset: Operand) -> Result<Operand, HandOver> {
        Ok(match self.reach(id, offset)? {
            Reach::Any(place) => Operand::Value(self.builder.push(Op::LoadAny(place))),
            Reach::Checked(place) => self.memory.contents.get(place).unwrap_or_else(|| {
                let value = Operand::Value(self.builder.push(Op::Load(place)));
                self.memory.contents.remember(place, value);
                value
            }),
        })
    }

    pub(super) fn amend(
        &mut self,
        id: Operand,
        offset: Operand,
        value: Operand,
    ) -> Result<(), HandOver> {
        let place = match self.reach(id, offset)? {
            Reach::Checked(place) => place,
            Reach::Any(place) => {
                self.builder.push(Op::StoreAny(place, value));
                self.memory.contents = Contents::default();
                return Ok(());
            }
        };
        if self.memory.contents.get(place) == Some(value) {
            return Ok(());
        }
        if place.array == Array::Program && self.may_be_code(offset) {
            self.check_once(Check::Unwatched(offset));
        }
        self.builder.push(Op::Store(place, value));
        let Memory { contents, active, .. } = &mut self.memory;
        contents.clobber(place, &self.builder, |a, b| distinct(active, a, b));
        contents.remember(place, value);
        Ok(())
    }

    pub(super) fn allocate(&mut self, length: Operand) -> Operand {
        let id = self.builder.push(Op::Allocate(Allocation::new(length)));
        let position = self.position(Operand::Value(id)).unwrap_or(id);
        let min_length = length.constant().unwrap_or(0);
        let array = Active { since: id, allocated_here: true, min_length, open_guard: None };
        self.memory.active.insert(position, array);
        Operand::Value(id)
    }

    pub(super) fn abandon(&mut self, id: Operand) {
        self.builder.push(Op::Abandon(id));
        // Any other identifier may have been the same one.
        self.memory.contents.forget_heap();
        self.memory.active.clear();
        self.memory.positions.clear();
        self.memory
            .passed
            .retain(|check| !matches!(check, Check::Within(Place { array: Array::Heap(_), .. })));
    }

    fn may_be_code(&self, offset: Operand) -> bool {
        const NARROW: u32 = 256;
        match (offset, self.builder.maximum(offset)) {
            (Const(offset), _) => self.map.is_code(Offset(offset)),
            (_, last) => {
                last >= NARROW || (0..=last).any(|offset| self.map.is_code(Offset(offset)))
            }
        }
    }

    fn position(&mut self, id: Operand) -> Result<Value, HandOver> {
        match self.numbering {
            Numbering::Positions => id.value().ok_or(HandOver),
            Numbering::Sequential => {
                let known = self.memory.positions.entry(id);
                Ok(*known.or_insert_with(|| self.builder.push(Op::Locate(id))))
            }
        }
    }

    /// Guesses which array `id` names, and checks the guess and the offset.
    fn reach(&mut self, id: Operand, offset: Operand) -> Result<Reach, HandOver> {
        let nonzero = self.builder.nonzero(id);
        let seen = |note| self.map.profile.has(self.finger, note);
        let (seen_program, seen_heap) = (seen(Note::ReachedProgram), seen(Note::ReachedHeap));
        let from_register = matches!(self.builder.definition(id), Op::Entry(_));
        if nonzero == Truth::Settled(false) || (seen_program && !seen_heap && from_register) {
            self.require(!nonzero)?;
            return self.reach_program(offset);
        }
        let position = self.position(id)?;
        // A program with a zero register would have used that to reach array 0.
        let expect_heap = !seen_program && (seen_heap || self.map.has_zero_register);
        if expect_heap
            || nonzero == Truth::Settled(true)
            || self.memory.active.contains_key(&position)
        {
            let reach = self.reach_heap(position, offset);
            if let Truth::Depends(is_nonzero) = nonzero {
                self.builder.assumed.insert(is_nonzero);
            }
            return Ok(reach);
        }
        Ok(Reach::Any(AnyPlace { position, offset, exit: self.exit_to_interpreter() }))
    }

    fn reach_program(&mut self, offset: Operand) -> Result<Reach, HandOver> {
        let place = Place { array: Array::Program, offset };
        let last = self.builder.maximum(offset);
        if (last as usize) < self.map.platters().len() {
            self.min_length = self.min_length.max(last + 1);
        } else if place.cell().is_some() {
            return Err(HandOver);
        } else {
            self.check_once(Check::Within(place));
        }
        Ok(Reach::Checked(place))
    }

    fn reach_heap(&mut self, position: Value, offset: Operand) -> Reach {
        let place = Place { array: Array::Heap(position), offset };
        let next = Value(self.builder.nodes.len() as u32);
        let unknown =
            Active { since: next, allocated_here: false, min_length: 0, open_guard: None };
        let mut array = self.memory.active.get(&position).copied().unwrap_or(unknown);
        if self.builder.maximum(offset) < array.min_length {
            return Reach::Checked(place);
        }
        match (offset, array.open_guard) {
            // If the wider check fails, the interpreter finds the access that is really at fault.
            (Const(..=tag::MAX_SMALL), Some(guard)) => {
                if let Op::Guard(check, _) = &mut self.builder.nodes[guard.index()].op {
                    *check = Check::Within(place);
                }
            }
            (Const(_), _) => {
                self.check(Check::Within(place));
                array.open_guard = Some(next);
            }
            _ => self.check_once(Check::Within(place)),
        }
        array.min_length = array.min_length.max(offset.constant().unwrap_or(0).saturating_add(1));
        self.memory.active.insert(position, array);
        Reach::Checked(place)
    }

    fn check_once(&mut self, check: Check) {
        if self.memory.passed.insert(check) {
            self.check(check);
        }
    }
}
