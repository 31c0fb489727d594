//! The x86-64 instructions in use, each in its shortest encoding.
//!
//! Unless a method says otherwise it works on 32 bits, which clears a register's upper half.

use iced_x86::{Code, Instruction, MemoryOperand, Register};

use super::assembler::Assembler;
use super::condition_code::ConditionCode;
use super::roles::{Gpr, RAX, RDX, ZERO};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Source {
    Register(Gpr),
    Memory(MemoryOperand),
    Immediate(u32),
}

impl From<Gpr> for Source {
    fn from(register: Gpr) -> Source {
        Source::Register(register)
    }
}

impl From<MemoryOperand> for Source {
    fn from(memory: MemoryOperand) -> Source {
        Source::Memory(memory)
    }
}

impl From<u32> for Source {
    fn from(immediate: u32) -> Source {
        Source::Immediate(immediate)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Alu {
    Add,
    Subtract,
    And,
    Or,
    Xor,
    Compare,
}

impl Alu {
    /// For a register and a register or memory, for a short immediate, and for a long one.
    fn codes(self) -> [Code; 3] {
        use Code::*;
        match self {
            Alu::Add => [Add_r32_rm32, Add_rm32_imm8, Add_rm32_imm32],
            Alu::Subtract => [Sub_r32_rm32, Sub_rm32_imm8, Sub_rm32_imm32],
            Alu::And => [And_r32_rm32, And_rm32_imm8, And_rm32_imm32],
            Alu::Or => [Or_r32_rm32, Or_rm32_imm8, Or_rm32_imm32],
            Alu::Xor => [Xor_r32_rm32, Xor_rm32_imm8, Xor_rm32_imm32],
            Alu::Compare => [Cmp_r32_rm32, Cmp_rm32_imm8, Cmp_rm32_imm32],
        }
    }

    fn code_for(self, immediate: u32) -> Code {
        self.codes()[if i8::try_from(immediate as i32).is_ok() { 1 } else { 2 }]
    }
}

impl Assembler {
    /// An instruction of the form `code register, source`.
    pub(super) fn with_source(
        &mut self,
        code: Code,
        register: Register,
        source: impl Into<Source>,
    ) {
        self.emit(match source.into() {
            Source::Register(source) => Instruction::with2(code, register, source.narrow()),
            Source::Memory(source) => Instruction::with2(code, register, source),
            Source::Immediate(source) => Instruction::with2(code, register, source),
        });
    }

    /// Leaves the flags alone.
    pub(super) fn load(&mut self, to: Gpr, from: impl Into<Source>) {
        match from.into() {
            Source::Register(from) if from == to => {}
            from @ Source::Immediate(_) => self.with_source(Code::Mov_r32_imm32, to.narrow(), from),
            from => self.with_source(Code::Mov_r32_rm32, to.narrow(), from),
        }
    }

    /// Like `load`, for all 64 bits.
    pub(super) fn load_wide(&mut self, to: Gpr, from: impl Into<Source>) {
        match from.into() {
            Source::Register(from) if from != to => {
                self.emit(Instruction::with2(Code::Mov_r64_rm64, to.wide(), from.wide()));
            }
            from @ Source::Memory(_) => self.with_source(Code::Mov_r64_rm64, to.wide(), from),
            from => self.load(to, from),
        }
    }

    pub(super) fn load_address(&mut self, to: Gpr, address: u64) {
        self.emit(Instruction::with2(Code::Mov_r64_imm64, to.wide(), address));
    }

    /// `source` in a register: its own, or else `scratch`.
    pub(super) fn in_register(&mut self, source: Source, scratch: Gpr) -> Gpr {
        if let Source::Register(register) = source {
            return register;
        }
        self.load(scratch, source);
        scratch
    }

    pub(super) fn load_if(&mut self, condition: ConditionCode, to: Gpr, from: impl Into<Source>) {
        self.with_source(condition.relatives().1, to.narrow(), from);
    }

    /// Gives 1 if the flags are in this state, or else 0. It goes through `edx`, and leaves them alone.
    pub(super) fn load_flag(&mut self, condition: ConditionCode, to: Gpr) {
        self.load(RDX, 0);
        self.unary(condition.relatives().2, Register::DL);
        self.load(to, RDX);
    }

    pub(super) fn prefetch(&mut self, address: MemoryOperand) {
        self.emit(Instruction::with1(Code::Prefetcht0_m8, address));
    }

    /// From memory, this goes through `eax`.
    pub(super) fn store(&mut self, to: MemoryOperand, from: impl Into<Source>) {
        let instruction = match from.into() {
            Source::Immediate(value) => Instruction::with2(Code::Mov_rm32_imm32, to, value),
            from => {
                Instruction::with2(Code::Mov_rm32_r32, to, self.in_register(from, RAX).narrow())
            }
        };
        self.emit(instruction);
    }

    pub(super) fn store_wide(&mut self, to: MemoryOperand, from: Gpr) {
        self.emit(Instruction::with2(Code::Mov_rm64_r64, to, from.wide()));
    }

    pub(super) fn store_byte(&mut self, to: MemoryOperand, value: u8) {
        self.emit(Instruction::with2(Code::Mov_rm8_imm8, to, u32::from(value)));
    }

    /// Stores the low byte of `eax`.
    pub(super) fn store_al(&mut self, to: MemoryOperand) {
        self.emit(Instruction::with2(Code::Mov_rm8_r8, to, Register::AL));
    }

    pub(super) fn load_byte(&mut self, to: Gpr, from: MemoryOperand) {
        self.with_source(Code::Movzx_r32_rm8, to.narrow(), from);
    }

    pub(super) fn compare_byte(&mut self, byte: MemoryOperand, value: u8) {
        self.emit(match value {
            0 => Instruction::with2(Code::Cmp_rm8_r8, byte, Register::AL + ZERO.index() as u32),
            _ => Instruction::with2(Code::Cmp_rm8_imm8, byte, u32::from(value)),
        });
    }

    pub(super) fn compare_with_zero(&mut self, platter: MemoryOperand) {
        self.emit(Instruction::with2(Code::Cmp_rm32_r32, platter, ZERO.narrow()));
    }

    /// Compares 1, 2, 4 or 8 bytes with zero.
    pub(super) fn compare_bytes_with_zero(&mut self, bytes: MemoryOperand, count: u32) {
        match count {
            1 => self.compare_byte(bytes, 0),
            2 => self.emit(Instruction::with2(
                Code::Cmp_rm16_r16,
                bytes,
                Register::AX + ZERO.index() as u32,
            )),
            4 => self.compare_with_zero(bytes),
            _ => self.emit(Instruction::with2(Code::Cmp_rm64_imm8, bytes, 0)),
        }
    }

    pub(super) fn lea(&mut self, to: Gpr, address: MemoryOperand) {
        self.with_source(Code::Lea_r32_m, to.narrow(), address);
    }

    pub(super) fn alu(&mut self, operation: Alu, left: Gpr, right: impl Into<Source>) {
        match right.into() {
            Source::Immediate(value) => {
                self.emit(Instruction::with2(
                    operation.code_for(value),
                    left.narrow(),
                    value as i32,
                ));
            }
            right => self.with_source(operation.codes()[0], left.narrow(), right),
        }
    }

    pub(super) fn alu_in_memory(&mut self, operation: Alu, left: MemoryOperand, value: u32) {
        self.emit(Instruction::with2(operation.code_for(value), left, value as i32));
    }

    pub(super) fn test(&mut self, left: Gpr, right: impl Into<Source>) {
        match right.into() {
            Source::Memory(right) => {
                self.emit(Instruction::with2(Code::Test_rm32_r32, right, left.narrow()));
            }
            right @ Source::Register(_) => {
                self.with_source(Code::Test_rm32_r32, left.narrow(), right)
            }
            right => self.with_source(Code::Test_rm32_imm32, left.narrow(), right),
        }
    }

    /// An instruction whose one operand is `register`.
    pub(super) fn unary(&mut self, code: Code, register: Register) {
        self.emit(Instruction::with1(code, register));
    }

    pub(super) fn jump_through(&mut self, register: Gpr) {
        self.emit_last(Instruction::with1(Code::Jmp_rm64, register.wide()));
    }

    pub(super) fn ret(&mut self) {
        self.emit_last(Ok(Instruction::with(Code::Retnq)));
    }
}
