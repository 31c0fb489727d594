//! Emits loads, stores and what their checks need.

use iced_x86::{Code, Instruction, MemoryOperand};
use um_isa::Offset;
use um_runtime::abi::{NOWHERE, tag};

use super::assembler::Assembler;
use super::condition_code::ConditionCode;
use super::layout::{Label, Stream};
use super::region::Emitter;
use super::roles::{self, CellBase, Field, Gpr, RAX, RDX, memory};
use super::x86::{Alu, Source};
use crate::Numbering;
use crate::ir::{AnyPlace, Array, Checked, ExitId, Extent, Operand, Place, Span, Value};

/// Constant offsets from here up do not fit a displacement.
const FAR_OFFSET: u32 = 1 << 28;

impl Assembler {
    /// The length of the array at `position`, or zero. `result` may be `position`.
    fn length(&mut self, result: Gpr, position: Gpr, may_be_wild: bool) {
        let (done, work) = (self.label(), if result == position { RAX } else { result });
        let empty = self.aside(Stream::Cold, |asm| {
            asm.load(work, 0);
            asm.jump(done);
        });
        if may_be_wild {
            self.jump_if_beyond_heap(position, empty);
        }
        self.load_byte(work, roles::tag_of(position));
        self.alu(Alu::Compare, work, tag::LARGE as u32);
        self.jump_if(ConditionCode::Above, empty);
        self.jump_if(ConditionCode::Below, done);
        self.load(work, roles::heap_header(position));
        self.bind(done);
        self.load(result, work);
    }

    fn jump_if_beyond_heap(&mut self, position: Gpr, target: Label) {
        self.alu(Alu::Compare, position, Field::HEAP_CAPACITY.near(None));
        self.jump_if(ConditionCode::NotBelow, target);
    }

    pub(super) fn address(&mut self, result: Gpr, position: Gpr) {
        self.with_source(Code::Lea_r64_m, result.wide(), roles::heap_platter(position, 0));
    }

    /// The address of `place`, perhaps through `rdx`. `rax` is lost if that takes more.
    pub(super) fn address_of(
        &mut self,
        place: Place,
        cells: CellBase,
        locate: impl Fn(Operand) -> Source,
    ) -> MemoryOperand {
        let (offset, displacement) = (locate(place.offset), i64::from(place.displacement));
        let element = |asm: &mut Assembler, base| match offset {
            Source::Immediate(near @ ..FAR_OFFSET) => {
                memory(Some(base), None, 4 * (i64::from(near) + displacement))
            }
            _ => memory(Some(base), Some((asm.in_register(offset, RDX), 4)), 4 * displacement),
        };
        match place.array {
            Array::Program if let Some(cell) = place.cell() => cells.cell(cell),
            Array::Program => cells.platter(displacement, self.in_register(offset, RDX)),
            Array::Heap(position) => {
                let small = place.offset.constant().expect("any other offset goes by the address");
                roles::heap_platter(self.in_register(locate(position.into()), RDX), small)
            }
            Array::At(address) if let Source::Register(base) = locate(address.into()) => {
                element(self, base)
            }
            Array::At(address) => {
                self.load_wide(RAX, locate(address.into()));
                let element = element(self, RAX);
                self.with_source(Code::Lea_r64_m, RDX.wide(), element);
                memory(Some(RDX), None, 0)
            }
        }
    }
}

impl Emitter<'_> {
    /// Whether the position that `value` reads may be any number, in a run that will not fail.
    fn may_read_wild_position(&self, value: Value) -> bool {
        self.region[value].is_hoisted && self.numbering == Numbering::Positions
    }

    pub(super) fn length(&mut self, value: Value, position: Value) {
        let (position, result) = (self.fetch(position), self.result(value));
        self.asm.length(result, position, self.may_read_wild_position(value));
    }

    /// Emits `guard`, which asks whether the array at `position` has a small `offset`.
    pub(super) fn guard_offset(
        &mut self,
        guard: Value,
        position: Value,
        offset: u32,
        exit: ExitId,
    ) {
        let (position, refused) = (self.fetch(position), self.refusal(exit));
        if self.may_read_wild_position(guard) {
            self.asm.jump_if_beyond_heap(position, refused);
        }
        self.asm.compare_byte(roles::tag_of(position), offset as u8);
        self.asm.jump_if(ConditionCode::NotGreater, refused);
    }

    pub(super) fn guard_within(&mut self, span: Span, length: Operand, exit: ExitId) {
        let anchor = self.register_or_constant(span.anchor);
        let (length, refused) = (self.registers.locate(length), self.refusal(exit));
        let asm = &mut self.asm;
        let anchor = asm.in_register(anchor, RAX);
        // The lowest offset wraps to a huge one if it is negative. The highest cannot wrap, in 64 bits.
        let lowest = if span.first == 0 { anchor } else { RAX };
        if span.first != 0 {
            asm.lea(RAX, memory(Some(anchor), None, span.first.into()));
        }
        let highest = memory(Some(lowest), None, span.width() as i64 - 1);
        asm.with_source(Code::Lea_r64_m, RAX.wide(), highest);
        let length = asm.in_register(length, RDX);
        asm.emit(Instruction::with2(Code::Cmp_r64_rm64, RAX.wide(), length.wide()));
        asm.jump_if(ConditionCode::NotBelow, refused);
    }

    /// Tests as many as eight bytes of the table at once. The last test may overlap the one before.
    pub(super) fn guard_unwatched(&mut self, span: Span, exit: ExitId) {
        let anchor = span.anchor.value().map(|anchor| self.fetch(anchor));
        let (refused, count) = (self.refusal(exit), 1 << span.width().min(8).ilog2());
        for first in (span.first..=span.last).step_by(count as usize) {
            let first = first.min(span.last + 1 - count as i32);
            let watch = match (anchor, span.anchor.constant()) {
                (Some(anchor), _) => roles::watch_of(anchor, first),
                (_, cell) => roles::watch_of_cell(Offset(cell.expect("it is no value"))),
            };
            self.asm.compare_bytes_with_zero(watch, count);
            self.asm.jump_if(ConditionCode::NotEqual, refused);
        }
    }

    pub(super) fn address(&mut self, place: Place) -> MemoryOperand {
        place.inputs().for_each(|input| _ = self.register_or_constant(input.into()));
        self.asm.address_of(place, self.registers.cells, |input| self.registers.locate(input))
    }

    pub(super) fn load(&mut self, value: Value, place: Place) {
        if let Some(cell) = place.cell() {
            return self.registers.note_cell(value, cell);
        }
        let (address, result) = (self.address(place), self.result(value));
        self.asm.load(result, address);
    }

    pub(super) fn store(&mut self, place: Place, stored: Operand) {
        let source = self.register_or_constant(stored);
        self.registers.clobber(&mut self.asm, Extent::Run(place, 1));
        let address = self.address(place);
        self.asm.store(address, source);
        if let (Some(cell), Some(value)) = (place.cell(), stored.value()) {
            self.registers.note_cell(value, cell);
        }
    }

    pub(super) fn load_any(&mut self, value: Value, place: AnyPlace) {
        self.access_any(place, false, |asm, address| asm.load(RAX, address));
        self.result_from(value, RAX);
    }

    pub(super) fn store_any(&mut self, place: AnyPlace, stored: Operand) {
        let source = self.register_or_constant(stored);
        self.registers.clobber(&mut self.asm, Extent::Any(place.offset));
        self.access_any(place, true, |asm, address| asm.store(address, source));
    }

    /// Emits `access` twice, with its checks: in line for the heap, and aside for array 0.
    fn access_any(
        &mut self,
        place: AnyPlace,
        amends: bool,
        access: impl Fn(&mut Assembler, MemoryOperand),
    ) {
        let (position, offset) =
            (self.fetch(place.position), self.register_or_constant(place.offset));
        let (refused, done) = (self.way_out(place.exit), self.asm.label());
        let (asm, cells) = (&mut self.asm, self.registers.cells);
        // An array's tag settles a small offset, and says that array 0 has none.
        let small = if let Source::Immediate(small @ ..=tag::MAX_SMALL) = offset {
            Some(small)
        } else {
            None
        };
        let in_program = asm.aside(Stream::Side, |asm| {
            if small.is_some() {
                asm.test(position, position);
                asm.jump_if(ConditionCode::NotEqual, refused);
            }
            let offset = asm.in_register(offset, RDX);
            asm.alu(Alu::Compare, offset, Field::PROGRAM_LENGTH.near(None));
            asm.jump_if(ConditionCode::NotBelow, refused);
            if amends {
                asm.compare_byte(roles::watch_of(offset, 0), 0);
                asm.jump_if(ConditionCode::NotEqual, refused);
            }
            access(asm, cells.platter(0, offset));
            asm.jump(done);
        });
        if let Some(small) = small {
            asm.compare_byte(roles::tag_of(position), small as u8);
            asm.jump_if(ConditionCode::NotGreater, in_program);
            access(asm, roles::heap_platter(position, small));
        } else {
            asm.test(position, position);
            asm.jump_if(ConditionCode::Equal, in_program);
            let offset = asm.in_register(offset, RDX);
            asm.length(RAX, position, false);
            asm.alu(Alu::Compare, offset, RAX);
            asm.jump_if(ConditionCode::NotBelow, refused);
            asm.address(RAX, position);
            access(asm, memory(Some(RAX), Some((offset, 4)), 0));
        }
        asm.bind(done);
    }

    /// Reads the position in an identifier's slot, or else the length.
    pub(super) fn read_slot(&mut self, value: Value, id: Operand, wants_length: bool) {
        let id = self.register_or_constant(id);
        let id = self.asm.in_register(id, RAX);
        let (result, asm) = (self.result(value), &mut self.asm);
        let field = roles::slot_of(id)[usize::from(wants_length)];
        if self.region[value].checked != Checked::Needless {
            return asm.load(result, field);
        }
        let done = asm.label();
        let unissued = asm.aside(Stream::Cold, |asm| {
            asm.load(result, if wants_length { 0 } else { NOWHERE });
            asm.jump(done);
        });
        asm.alu(Alu::Compare, id, Field::IDENTIFIER_COUNT.near(None));
        asm.jump_if(ConditionCode::NotBelow, unissued);
        asm.load(result, field);
        asm.bind(done);
    }
}
