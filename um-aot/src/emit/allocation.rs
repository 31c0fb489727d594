//! Emits Allocation and Abandonment, which are a pop and a push on the runtime's free lists.

use iced_x86::{Code, Instruction, Register};
use um_isa::Offset;
use um_runtime::abi::{Service, tag};

use super::assembler::{Flags, Goal, Stream};
use super::chunk::Routine;
use super::region::Emitter;
use super::roles::{Field, Gpr, RAX, RDX, heap_platter, tag_of};
use crate::Numbering;
use crate::ir::Operand;

impl Emitter<'_> {
    pub(super) fn allocate(&mut self, length: Operand, filled: u64, finger: Offset) {
        let routine = match (self.conventions.numbering, length) {
            (Numbering::Positions, Operand::Const(small @ 1..=tag::MAX_SMALL)) => {
                return self.allocate_small(small, filled, finger);
            }
            (Numbering::Positions, _) => Routine::Allocate,
            (Numbering::Sequential, _) => Routine::Call(Service::Allocate),
        };
        self.asm.load(RAX, self.registers.locate(length));
        self.asm.load(RDX, finger.0);
        self.asm.call(routine);
        self.result_from(RAX);
    }

    fn allocate_small(&mut self, length: u32, filled: u64, finger: Offset) {
        let (position, list) = (self.result(), Field::free_list(length as u8).near(None));
        let asm = &mut self.asm;
        let retry = asm.label();
        let refill = asm.aside(Stream::Cold, |asm| {
            asm.load(RAX, length);
            asm.load(RDX, finger.0);
            asm.call(Routine::Call(Service::Refill));
            asm.jump(Goal::Label(retry));
        });
        asm.load(position, list);
        asm.test(position, position);
        asm.jump_if(Flags::Equal, refill);
        asm.load(RAX, heap_platter(position, 0));
        asm.store(list, RAX);
        asm.store_byte(tag_of(position), length as u8);
        self.clear(position, length, filled);
    }

    /// Zeroes the platters that are not `filled`, with as few stores as will do.
    fn clear(&mut self, position: Gpr, length: u32, filled: u64) {
        let needed =
            |offset: u32| offset < length && filled.checked_shr(offset).unwrap_or(0) & 1 == 0;
        let room = length.next_multiple_of(2);
        let (mut offset, mut has_zero_vector) = (0, false);
        while let Some(start) = (offset..length).find(|&offset| needed(offset)) {
            let address = heap_platter(position, start);
            offset = if start + 4 <= room && (needed(start + 2) || needed(start + 3)) {
                if !std::mem::replace(&mut has_zero_vector, true) {
                    self.asm.emit(Instruction::with2(
                        Code::Xorps_xmm_xmmm128,
                        Register::XMM0,
                        Register::XMM0,
                    ));
                }
                self.asm.emit(Instruction::with2(
                    Code::Movups_xmmm128_xmm,
                    address,
                    Register::XMM0,
                ));
                start + 4
            } else if needed(start + 1) {
                self.asm.emit(Instruction::with2(Code::Mov_rm64_imm32, address, 0));
                start + 2
            } else {
                self.asm.store_constant(address, 0);
                start + 1
            };
        }
    }

    pub(super) fn abandon(&mut self, id: Operand) {
        let (Numbering::Positions, Some(position)) = (self.conventions.numbering, id.value())
        else {
            self.asm.load(RAX, self.registers.locate(id));
            return self.asm.call(Routine::Call(Service::Abandon));
        };
        let (position, list) = (self.fetch(position), Field::FREE_LISTS.near(Some((RAX, 4))));
        let asm = &mut self.asm;
        asm.with_source(Code::Movzx_r32_rm8, RAX.narrow(), tag_of(position).into());
        asm.store_byte(tag_of(position), tag::INACTIVE as u8);
        asm.load(RDX, list);
        asm.store(heap_platter(position, 0), RDX);
        asm.store(list, position);
    }
}
