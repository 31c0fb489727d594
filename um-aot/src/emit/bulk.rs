//! Emits vector moves: single ones, and the loops that copy and fill many platters.

use iced_x86::{Code, Instruction, Register};

use super::condition_code::ConditionCode;
use super::region::Emitter;
use super::roles::{Gpr, RAX, RDX, memory};
use super::x86::Alu;
use crate::ir::{Array, Bulk, Direction, Extent, Operand, Place, Value};

const PLATTER_BYTES: i64 = size_of::<u32>() as i64;
const VECTOR_BYTES: i64 = PLATTER_BYTES * Bulk::WIDTH as i64;

impl Emitter<'_> {
    pub(super) fn move_vector(&mut self, to: Place, from: Place) {
        let from = self.address(from);
        self.asm.with_source(Code::Movups_xmm_xmmm128, Register::XMM0, from);
        self.registers.clobber(&mut self.asm, Extent::Run(to, Bulk::WIDTH));
        let to = self.address(to);
        self.asm.emit(Instruction::with2(Code::Movups_xmmm128_xmm, to, Register::XMM0));
    }

    pub(super) fn fill(&mut self, value: Value, bulk: Bulk, stored: Operand) {
        let stored = self.register_or_constant(stored);
        let stored = self.asm.in_register(stored, RAX);
        self.asm.with_source(Code::Movd_xmm_rm32, Register::XMM0, stored);
        self.asm.emit(Instruction::with3(
            Code::Pshufd_xmm_xmmm128_imm8,
            Register::XMM0,
            Register::XMM0,
            0,
        ));
        self.store_vectors(value, bulk, None);
    }

    pub(super) fn copy(&mut self, value: Value, bulk: Bulk, source: Place) {
        let source = self.address(source);
        self.asm.with_source(Code::Lea_r64_m, RDX.wide(), source);
        self.store_vectors(value, bulk, Some(RDX));
    }

    /// Stores `xmm0` again and again, or else what follows the address in `source`.
    fn store_vectors(&mut self, value: Value, bulk: Bulk, source: Option<Gpr>) {
        // The offset is no constant, so its address takes no scratch register.
        let first = self.address(Place::new(Array::At(bulk.array), bulk.offset));
        self.asm.with_source(Code::Lea_r64_m, RAX.wide(), first);
        let (count, left) = (self.fetch(bulk.count), self.result(value));
        let asm = &mut self.asm;
        asm.load(left, count);
        // Going down, a vector ends with the platter that is next in turn.
        let (start, stride) = match bulk.direction {
            Direction::Up => (0, VECTOR_BYTES),
            Direction::Down => (PLATTER_BYTES - VECTOR_BYTES, -VECTOR_BYTES),
        };
        if let Some(source) = source {
            asm.emit(Instruction::with2(Code::Sub_r64_rm64, source.wide(), RAX.wide()));
        }
        let again = asm.here();
        asm.align(again);
        if let Some(distance) = source {
            let loaded = memory(Some(RAX), Some((distance, 1)), start);
            asm.with_source(Code::Movups_xmm_xmmm128, Register::XMM0, loaded);
        }
        let stored = memory(Some(RAX), None, start);
        asm.emit(Instruction::with2(Code::Movups_xmmm128_xmm, stored, Register::XMM0));
        asm.with_source(Code::Lea_r64_m, RAX.wide(), memory(Some(RAX), None, stride));
        asm.alu(Alu::Subtract, left, Bulk::WIDTH);
        asm.jump_if(ConditionCode::NotEqual, again);
    }
}
