//! Emits loads, stores and the checks that come before them.

use iced_x86::{Code, Instruction, MemoryOperand};
use um_isa::Offset;
use um_runtime::abi::{NOWHERE, address, tag};

use super::assembler::{Alu, Assembler, Flags, Goal, Source, Stream};
use super::region::Emitter;
use super::roles::{self, Field, Gpr, RAX, RDX, memory};
use crate::ir::{AnyPlace, Array, Operand, Place, Value};

/// Constant offsets from here up do not fit a displacement.
const FAR_OFFSET: u32 = 1 << 28;

/// Sets the flags to what this returns if the array at `position` is active and has `offset`.
/// Uses both scratch registers.
fn check_heap(asm: &mut Assembler, position: Gpr, offset: Source) -> Flags {
    if let Source::Immediate(small @ ..=tag::MAX_SMALL) = offset {
        asm.compare_byte(roles::tag_of(position), small as u8 + 1);
        return Flags::NotLess;
    }
    let offset = asm.in_register(offset, RDX);
    // The comparison is signed and 64 bits wide, so that an empty array's tag is below any offset.
    asm.with_source(Code::Movsx_r64_rm8, RAX.wide(), roles::tag_of(position).into());
    let has_length = asm.label();
    asm.alu(Alu::Compare, RAX, tag::LARGE as u32);
    asm.jump_if(Flags::NotEqual, Goal::Label(has_length));
    asm.load(RAX, roles::heap_header(position));
    asm.rebind(has_length);
    asm.emit(Instruction::with2(Code::Cmp_r64_rm64, offset.wide(), RAX.wide()));
    Flags::Less
}

/// The address of a platter in the heap, perhaps through both scratch registers.
fn heap_address(asm: &mut Assembler, position: Gpr, offset: Source) -> MemoryOperand {
    if let Source::Immediate(near @ ..FAR_OFFSET) = offset {
        return roles::heap_platter(position, near);
    }
    let offset = asm.in_register(offset, RDX);
    asm.with_source(Code::Lea_r64_m, RAX.wide(), roles::heap_platter(position, 0).into());
    memory(Some(RAX), Some((offset, 4)), 0)
}

fn check_program(asm: &mut Assembler, offset: Gpr) -> Flags {
    asm.alu(Alu::Compare, offset, Field::PROGRAM_LENGTH.near(None));
    Flags::Below
}

fn store(asm: &mut Assembler, address: MemoryOperand, value: Source) {
    match value {
        Source::Immediate(constant) => asm.store_constant(address, constant),
        Source::Register(register) => asm.store(address, register),
        Source::Memory(_) => unreachable!("stored values are fetched first"),
    }
}

impl Emitter<'_> {
    pub(super) fn check_within(&mut self, place: Place) -> Flags {
        let offset = self.source(place.offset);
        match place.array {
            Array::Program => {
                let offset = self.asm.in_register(offset, RDX);
                check_program(&mut self.asm, offset)
            }
            Array::Heap(position) => {
                let position = self.fetch(position);
                check_heap(&mut self.asm, position, offset)
            }
        }
    }

    pub(super) fn check_unwatched(&mut self, offset: Operand) -> Flags {
        let watch = match offset {
            Operand::Const(cell) => roles::watch_of_cell(Offset(cell)),
            Operand::Value(offset) => roles::watch_of(self.fetch(offset)),
        };
        self.asm.compare_byte(watch, 0);
        Flags::Equal
    }

    fn address(&mut self, place: Place) -> MemoryOperand {
        let cells = self.conventions.cells;
        match (place.array, place.offset) {
            (Array::Program, Operand::Const(cell)) => cells.cell(Offset(cell)),
            (Array::Program, Operand::Value(offset)) => cells.platter(self.fetch(offset)),
            (Array::Heap(position), offset) => {
                let (position, offset) = (self.fetch(position), self.source(offset));
                heap_address(&mut self.asm, position, offset)
            }
        }
    }

    pub(super) fn load(&mut self, value: Value, place: Place) {
        let (address, result) = (self.address(place), self.result());
        self.asm.load(result, address);
        if place.cell().is_some() {
            self.registers.note_cell(value, address);
        }
    }

    pub(super) fn store(&mut self, place: Place, stored: Operand) {
        let (source, address) = (self.source(stored), self.address(place));
        store(&mut self.asm, address, source);
        if let (Some(_), Some(value)) = (place.cell(), stored.value()) {
            self.registers.note_cell(value, address);
        }
    }

    pub(super) fn load_any(&mut self, place: AnyPlace) {
        self.access_any(place, false, |asm, address| asm.load(RAX, address));
        self.result_from(RAX);
    }

    pub(super) fn store_any(&mut self, place: AnyPlace, stored: Operand) {
        let source = self.source(stored);
        self.access_any(place, true, |asm, address| store(asm, address, source));
    }

    /// Emits `access` twice, with its checks: in line for the heap, and aside for array 0.
    fn access_any(
        &mut self,
        place: AnyPlace,
        amends: bool,
        access: impl Fn(&mut Assembler, MemoryOperand),
    ) {
        let (position, offset) = (self.fetch(place.position), self.source(place.offset));
        let (refused, done) = (self.way_out(place.exit), self.asm.label());
        let cells = self.conventions.cells;
        let in_program = self.asm.aside(Stream::Side, |asm| {
            let offset = asm.in_register(offset, RDX);
            let within = check_program(asm, offset);
            asm.jump_if(!within, refused);
            if amends {
                asm.compare_byte(roles::watch_of(offset), 0);
                asm.jump_if(Flags::NotEqual, refused);
            }
            access(asm, cells.platter(offset));
            asm.jump(Goal::Label(done));
        });
        let asm = &mut self.asm;
        asm.test(position, position);
        asm.jump_if(Flags::Equal, in_program);
        let within = check_heap(asm, position, offset);
        asm.jump_if(!within, refused);
        let address = heap_address(asm, position, offset);
        access(asm, address);
        asm.rebind(done);
    }

    pub(super) fn locate(&mut self, id: Operand) {
        let id = self.source(id);
        self.asm.load(RAX, id);
        let result = self.result();
        let asm = &mut self.asm;
        let done = asm.label();
        asm.load(result, NOWHERE);
        asm.alu(Alu::Compare, RAX, Field::IDENTIFIER_COUNT.near(None));
        asm.jump_if(Flags::NotBelow, Goal::Label(done));
        asm.load_wide(RDX, address::POSITIONS);
        asm.load(result, memory(Some(RDX), Some((RAX, 4)), 0));
        asm.rebind(done);
    }
}
