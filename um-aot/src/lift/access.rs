//! Lifts the operators on arrays, with as few checks and loads as what is known allows.

use um_isa::Offset;
use um_runtime::abi::tag;

use super::conditions::Truth;
use super::memory::Active;
use super::{BailOut, Lifter};
use crate::Numbering;
use crate::discover::{Ending, JumpTable};
use crate::ir::Operand::{self, Const};
use crate::ir::{
    Allocation, AnyPlace, Array, Check, Checked, Condition, Op, Place, Room, Span, Test, Value,
};
use crate::profile::Note;
use crate::select::Effort;

/// A store that can reach only this many platters of array 0, none of them code, needs no check.
const NARROW_STORE: u32 = 256;

/// Which array an access is expected to reach.
enum Reach {
    Program,
    Heap(Value),
    Any(AnyPlace),
}

impl Lifter<'_> {
    pub(super) fn index(&mut self, id: Operand, offset: Operand) -> Result<Operand, BailOut> {
        let (place, checked) = match self.reach(id, offset)? {
            Reach::Any(place) => return Ok(self.builder.push(Op::LoadAny(place)).into()),
            Reach::Program => match self.own_table().filter(|table| table.site == self.finger()) {
                Some(table) => return self.look_up(table, offset),
                None => self.check_program(offset)?,
            },
            Reach::Heap(position) => self.check_heap(position, offset)?,
        };
        if let Some(cell) = place.cell().filter(|_| self.plan.effort != Effort::Fallback)
            && let Some(constant) = self.map.constant_in(cell)
        {
            self.dependencies.platters.push(cell.0..cell.0 + 1);
            return Ok(Const(constant));
        }
        let slot = self.builder.region.slot(place);
        Ok(self.state.memory.content(slot).unwrap_or_else(|| {
            let addressed = self.addressed(place);
            let value = self.builder.push_checked(Op::Load(addressed), checked);
            self.state.memory.remember(slot, value.into());
            value.into()
        }))
    }

    pub(super) fn amend(
        &mut self,
        id: Operand,
        offset: Operand,
        value: Operand,
    ) -> Result<(), BailOut> {
        let (place, checked) = match self.reach(id, offset)? {
            Reach::Program => self.check_program(offset)?,
            Reach::Heap(position) => self.check_heap(position, offset)?,
            Reach::Any(place) => {
                self.builder.push(Op::StoreAny(place, value));
                self.state.memory.forget_contents();
                return Ok(());
            }
        };
        let slot = self.builder.region.slot(place);
        if self.state.memory.content(slot) == Some(value) {
            return Ok(());
        }
        if place.array == Array::Program {
            self.check_unwatched(place, checked);
        }
        let addressed = self.addressed(place);
        self.builder.push_checked(Op::Store(addressed, value), checked);
        self.state.memory.clobber(slot, &self.builder.region);
        self.state.memory.remember(slot, value);
        Ok(())
    }

    pub(super) fn allocate(&mut self, length: Operand) -> Operand {
        let is_sequential = self.codegen.numbering == Numbering::Sequential;
        let length_is_small = matches!(length, Const(1..=tag::MAX_SMALL));
        let (id, position) = if let Const(length) = length
            && length_is_small
        {
            let room = Room::Reserves { extra_units: 0 };
            let position = self.builder.push(Op::Allocate(Allocation { length, room, filled: 0 }));
            let identify = Op::Identify(position);
            (if is_sequential { self.builder.push(identify) } else { position }, position)
        } else {
            let exit = self.interpreter_exit();
            let id = self.builder.push(Op::AllocateAny(length, exit));
            (id, if is_sequential { self.builder.push(Op::Locate(id.into())) } else { id })
        };
        if is_sequential {
            self.state.memory.set_position(id.into(), position);
        }
        self.state.memory.set_active(Active {
            position,
            since: position,
            is_new: true,
            min_length: length.constant().unwrap_or(0),
            checked: Checked::By(if length_is_small { position } else { id }),
            length: Some(length),
            open_guard: None,
        });
        id.into()
    }

    pub(super) fn abandon(&mut self, id: Operand) -> Result<(), BailOut> {
        let position = self.position(id)?;
        let checked = self.state.memory.active(position).map(|array| array.checked);
        let exit = checked.is_none().then(|| self.interpreter_exit());
        let op = Op::Abandon { id, position, exit };
        let abandonment = self.builder.push_checked(op, checked.unwrap_or(Checked::Needless));
        let is_nonzero = !Condition::new(Test::Equal, id, Const(0));
        self.builder.note_passed(Check::Holds(is_nonzero), Some(abandonment));
        // Any other identifier may have been the same one.
        self.state.memory.forget_heap();
        Ok(())
    }

    /// Whether `operand` is not zero, as the identifier of an active array is not.
    pub(super) fn nonzero(&self, operand: Operand) -> Truth {
        let position = match self.codegen.numbering {
            Numbering::Positions => operand.value(),
            Numbering::Sequential => self.state.memory.position(operand),
        };
        match position.and_then(|position| self.state.memory.active(position)) {
            Some(_) => Truth::Settled(true),
            None => self.builder.nonzero(operand),
        }
    }

    /// The jump table of the current block, if its entries may be treated as constants.
    pub(super) fn own_table(&self) -> Option<JumpTable> {
        match self.map[self.plan.instances[self.instance].block].ending {
            Ending::Table(table) if self.plan.effort != Effort::Fallback => Some(table),
            _ => None,
        }
    }

    fn look_up(&mut self, table: JumpTable, offset: Operand) -> Result<Operand, BailOut> {
        let index = self.builder.subtract(offset, Const(table.start.0));
        let checked = match self.builder.below(index, Const(table.length)) {
            // The guard's condition is not recorded as known: the code from here to the jump may
            // come to run for an index beyond the table too, if the guard becomes a switch's
            // default.
            Truth::Depends(within) => Checked::By(self.guard(Check::Holds(within))),
            _ if self.builder.maximum(index) < table.length => Checked::Needless,
            _ => self.require_within(index, Const(table.length))?,
        };
        self.dependencies.platters.push(table.start.0..table.start.0 + table.length);
        Ok(match index {
            Const(index) => Const(table.entries(self.map.platters())[index as usize]),
            Operand::Value(index) => {
                self.builder.push_checked(Op::Lookup(table.start, index), checked).into()
            }
        })
    }

    fn position(&mut self, id: Operand) -> Result<Value, BailOut> {
        if self.codegen.numbering == Numbering::Positions {
            return id.value().ok_or(BailOut);
        }
        Ok(self.state.memory.position(id).unwrap_or_else(|| {
            let position = self.builder.push(Op::Locate(id));
            self.state.memory.set_position(id, position);
            position
        }))
    }

    /// Guesses which array `id` names. A guess of the heap is checked with the offset.
    fn reach(&mut self, id: Operand, offset: Operand) -> Result<Reach, BailOut> {
        if id == Const(0) {
            return Ok(Reach::Program);
        }
        let nonzero = self.builder.nonzero(id);
        let (seen_program, seen_heap) =
            (self.noted(Note::ReachedProgram), self.noted(Note::ReachedHeap));
        let from_register = matches!(self.builder.definition(id), Op::Entry(_) | Op::Parameter);
        if nonzero == Truth::Settled(false) || (seen_program && !seen_heap && from_register) {
            self.require(!nonzero)?;
            return Ok(Reach::Program);
        }
        let position = self.position(id)?;
        // A program with a zero register would have used that to reach array 0.
        let has_zero_register = self.map.zero_register.is_some_and(|zero| self.get(zero) != id);
        // With a stack in array 0, though, a pointer may lead there, so expecting the heap is a guess.
        let is_guess = self.has_stack && self.plan.effort == Effort::Hot;
        if nonzero == Truth::Settled(true)
            || self.state.memory.active(position).is_some()
            || (!seen_program && seen_heap)
            || (!seen_program && has_zero_register && (!is_guess || self.builder.region.guess()))
        {
            return Ok(Reach::Heap(position));
        }
        Ok(Reach::Any(AnyPlace { position, offset, exit: self.interpreter_exit() }))
    }

    fn check_program(&mut self, offset: Operand) -> Result<(Place, Checked), BailOut> {
        let last = self.builder.maximum(offset);
        if (last as usize) < self.map.platters().len() {
            self.dependencies.min_length = self.dependencies.min_length.max(last + 1);
            Ok((Place::new(Array::Program, offset), Checked::Needless))
        } else if offset.constant().is_some() {
            Err(BailOut)
        } else {
            let length = self.builder.program_length();
            self.check_slot(Array::Program, offset, length.into())
        }
    }

    fn check_unwatched(&mut self, place: Place, checked: Checked) {
        let reached = place.offset.constant().unwrap_or(0)..=self.builder.maximum(place.offset);
        let is_narrow =
            checked == Checked::Needless && reached.end() - reached.start() < NARROW_STORE;
        let check = Check::Unwatched(Span::at(place.offset, place.displacement));
        if is_narrow && !reached.clone().any(|cell| self.map.may_be_relied_on(Offset(cell))) {
            self.dependencies.unchecked_stores.extend(reached);
        } else if !self.builder.has_passed(check) && self.watch_frame(place, checked).is_none() {
            let guard = self.guard(check);
            self.builder.region[guard].checked = checked;
            self.builder.note_passed(check, None);
        }
    }

    fn check_heap(
        &mut self,
        position: Value,
        offset: Operand,
    ) -> Result<(Place, Checked), BailOut> {
        let mut array = self.state.memory.active(position).unwrap_or(Active {
            position,
            since: Value(self.builder.region.nodes.len() as u32),
            is_new: false,
            min_length: 0,
            checked: Checked::Needless,
            length: None,
            open_guard: None,
        });
        let place = Place::new(Array::Heap(position), offset);
        let (place, checked) = match offset {
            _ if self.builder.maximum(offset) < array.min_length => (place, array.checked),
            Const(small @ ..=tag::MAX_SMALL) => {
                (place, Checked::By(self.check_small_offset(&mut array, small)))
            }
            _ => self.check_any_offset(&mut array, offset)?,
        };
        let min_length = offset.constant().unwrap_or(0).saturating_add(1);
        if min_length > array.min_length {
            (array.min_length, array.checked) = (min_length, checked);
        }
        self.state.memory.set_active(array);
        Ok((place, checked))
    }

    /// Returns the guard, which may be an earlier one that has been made to cover this offset too.
    /// If such a guard fails, the interpreter finds the access that is really at fault.
    fn check_small_offset(&mut self, array: &mut Active, offset: u32) -> Value {
        let check = match array.length {
            // A new array's length is at hand, while its tag may be far from any that is cached.
            Some(length @ Operand::Value(_)) if array.is_new => {
                Check::Holds(!Condition::new(Test::Below, length, Const(offset + 1)))
            }
            _ => Check::Has(array.position, offset),
        };
        let guard = array.open_guard.unwrap_or_else(|| self.guard(check));
        self.replace_check(guard, check);
        array.open_guard = self.map.tuning().merged_checks.then_some(guard);
        guard
    }

    fn check_any_offset(
        &mut self,
        array: &mut Active,
        offset: Operand,
    ) -> Result<(Place, Checked), BailOut> {
        let position = array.position;
        let measure = match self.builder.definition(position.into()) {
            Op::Locate(id) => Op::LengthById(id),
            _ => Op::Length(position),
        };
        let length = *array.length.get_or_insert_with(|| self.builder.push(measure).into());
        let (place, checked) = self.check_slot(Array::Heap(position), offset, length)?;
        // An identifier with a length is in the table, so a `Locate` that waits for the guard need
        // not ask that again.
        let region = &mut self.builder.region;
        if let (Op::LengthById(_), Checked::By(guard)) = (measure, checked)
            && let [.., located, measured, last] = &mut region.blocks[self.builder.current].body[..]
            && (*located, Operand::Value(*measured), *last) == (position, length, guard)
        {
            (*located, *measured, *last) = (*measured, guard, position);
            region[position].checked = checked;
        }
        Ok((place, checked))
    }

    /// Unless its offset is small, a platter of the heap is reached from its array's address.
    fn addressed(&mut self, place: Place) -> Place {
        match (place.array, place.offset) {
            (Array::Heap(_), Const(..=tag::MAX_SMALL)) => place,
            (Array::Heap(position), _) => {
                Place { array: Array::At(self.builder.share(Op::Address(position))), ..place }
            }
            _ => place,
        }
    }
}
