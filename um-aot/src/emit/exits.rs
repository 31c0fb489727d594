//! Emits exits: sunk values are computed, slots written back, each UM register goes to its home, and
//! control to the target.

use iced_x86::Code;
use rustc_hash::FxHashSet;
use um_isa::{Offset, Reg};
use um_runtime::abi::Leave;

use super::assembler::Assembler;
use super::chunk::{Jump, Reference, Routine};
use super::condition_code::ConditionCode;
use super::layout::{Label, Stream};
use super::moves::Move;
use super::region::Emitter;
use super::register_allocator::{Backing, RegisterAllocator};
use super::roles::{Gpr, RAX, RDX, UNLINKED, memory};
use super::x86::Source;
use crate::ir::{Exit, ExitId, Guesses, Operand, Slot, Target, Value};

/// In a gate, this negative byte sends every jump on to the region's next version.
const DIVERTED: u32 = 0xff;

impl Emitter<'_> {
    pub(super) fn leave(&mut self, exit: ExitId) {
        depart(&mut self.asm, &mut self.registers, &self.region[exit]);
    }

    pub(super) fn leave_if(&mut self, condition: ConditionCode, exit: ExitId) {
        let stub = self.way_out(exit);
        self.asm.jump_if(condition, stub);
    }

    /// Like `way_out`, for a guard. If the region has guessed, it gives way to its twin from now on.
    pub(super) fn refusal(&mut self, exit: ExitId) -> Label {
        let exit = &self.region[exit];
        self.asm.aside(Stream::Cold, |asm| {
            if self.region.guesses == Guesses::Made && matches!(exit.target, Target::Interpreter(_))
            {
                asm.load(RAX, DIVERTED);
                asm.store_al(memory(None, None, UNLINKED.into()));
                asm.relocate(Reference::Gate);
            }
            depart(asm, &mut self.registers, exit);
        })
    }

    /// Where to jump to take `exit`. It is good until the allocator next moves a value.
    pub(super) fn way_out(&mut self, exit: ExitId) -> Label {
        self.asm.aside(Stream::Cold, |asm| depart(asm, &mut self.registers, &self.region[exit]))
    }
}

/// Leaves the allocator's state as it is.
fn depart(asm: &mut Assembler, registers: &mut RegisterAllocator, exit: &Exit) {
    let staged = stage(asm, registers, exit);
    let locate = |operand| locate(registers, &staged, operand);
    for &(place, held) in &exit.write_backs {
        let address = asm.address_of(place, registers.cells, locate);
        asm.store(address, locate(held));
    }
    let finger = match exit.target {
        Target::Offset(_) => None,
        Target::Computed { target, .. } => Some(target.into()),
        Target::Driver(site) | Target::Interpreter(site) | Target::Load { site, .. } => {
            Some(Operand::Const(site.0))
        }
    };
    let homes = Reg::ALL.map(Gpr::home).into_iter().zip(exit.registers).chain([(RAX, finger)]);
    let moves = homes.filter_map(|(to, held)| {
        let from = locate(held?);
        let is_there = registers.constant_in(to).map(Source::Immediate) == Some(from);
        (!is_there).then_some(Move { to: to.into(), from, is_wide: false })
    });
    asm.move_all(moves.collect());
    match exit.target {
        Target::Offset(offset) => {
            let target = asm.out_of_region(Jump { offset: offset.0, constants: exit.constants() });
            asm.jump(target);
        }
        Target::Computed { site, .. } => jump_through_entries(asm, site),
        Target::Driver(_) => asm.jump(Routine::LeaveAfterJump),
        Target::Interpreter(_) => asm.jump(Routine::LeaveToInterpret),
        Target::Load { source, finger, .. } => {
            asm.load(RDX, Leave::load_kind(source.index(), finger.index()));
            asm.jump(Routine::Leave);
        }
    }
}

fn locate(registers: &RegisterAllocator, staged: &FxHashSet<Value>, operand: Operand) -> Source {
    match operand.value().filter(|value| staged.contains(value)) {
        Some(value) => registers.existing_slot(value).into(),
        None => registers.locate(operand),
    }
}

/// Puts in their spill slots the exit's sunk values, and those whose only copy a write-back would
/// destroy. Returns all these.
fn stage(asm: &mut Assembler, registers: &mut RegisterAllocator, exit: &Exit) -> FxHashSet<Value> {
    let (region, mut staged) = (registers.region, FxHashSet::default());
    for value in region.sunk_values(exit.inputs()) {
        let locate = |input| locate(registers, &staged, input);
        asm.compute(region[value].op, RAX, None, registers.cells, locate);
        asm.store(registers.slot(value), RAX);
        staged.insert(value);
    }
    for value in exit.inputs().filter(|_| !exit.write_backs.is_empty()) {
        let Backing::Cell(cell) = registers.location(value).backing else { continue };
        let dooms = |&(place, _): &_| {
            region.may_reach(Some(region.slot(place).into()), Slot::of_cell(cell))
        };
        if exit.write_backs.iter().any(dooms) && staged.insert(value) {
            asm.load(RAX, registers.locate(value.into()));
            asm.store(registers.slot(value), RAX);
        }
    }
    staged
}

/// Jumps to the offset in `eax`. The table's length is the translation's own, not that of array 0.
fn jump_through_entries(asm: &mut Assembler, site: Offset) {
    let miss = asm.label();
    asm.with_source(Code::Cmp_EAX_imm32, RAX.narrow(), UNLINKED);
    asm.relocate(Reference::EntryCount);
    asm.jump_if(ConditionCode::NotBelow, miss);
    asm.load(RDX, memory(None, Some((RAX, 4)), UNLINKED.into()));
    asm.relocate(Reference::Entries);
    asm.test(RDX, RDX);
    asm.jump_if(ConditionCode::NotGreater, miss);
    asm.jump_through(RDX);
    asm.pin(miss);
    asm.bind(miss);
    asm.load(RDX, site.0);
    asm.jump(Routine::LeaveAfterMiss);
}
