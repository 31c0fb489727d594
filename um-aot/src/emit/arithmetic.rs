//! Emits arithmetic, comparisons and selections.

use iced_x86::{Code, Instruction, Register};

use super::assembler::{Alu, Assembler, Flags, Goal, Source, Stream};
use super::region::Emitter;
use super::roles::{Gpr, RAX, RCX, RDX, memory};
use crate::ir::{Binary, Condition, Divisor, Operand, Test, Value};

/// Divides `eax`.
fn divide_in_full(asm: &mut Assembler, divisor: Gpr) {
    asm.alu(Alu::Xor, RDX, RDX);
    asm.unary(Code::Div_rm32, divisor.narrow());
}

/// Divides `eax`, quickly if the divisor is a power of two.
fn divide_by_shifting(asm: &mut Assembler, divisor: Gpr) {
    let done = asm.label();
    let uneven = asm.aside(Stream::Side, |asm| {
        divide_in_full(asm, divisor);
        asm.jump(Goal::Label(done));
    });
    asm.lea(RDX, memory(Some(divisor), None, -1));
    asm.test(RDX, divisor);
    asm.jump_if(Flags::NotEqual, uneven);
    asm.load(RDX, RCX);
    // A processor without `tzcnt` reads it as `bsf`, which gives the same for all but zero.
    asm.with_source(Code::Tzcnt_r32_rm32, RCX.narrow(), divisor.into());
    asm.emit(Instruction::with2(Code::Shr_rm32_CL, RAX.narrow(), Register::CL));
    asm.load(RCX, RDX);
    asm.rebind(done);
}

impl Emitter<'_> {
    pub(super) fn source(&mut self, operand: Operand) -> Source {
        self.registers.fetch_operand(&mut self.asm, operand)
    }

    pub(super) fn not(&mut self, operand: Value) {
        let (operand, result) = (self.fetch(operand), self.result());
        self.asm.load(result, operand);
        self.asm.unary(Code::Not_rm32, result.narrow());
    }

    pub(super) fn binary(&mut self, operator: Binary, left: Operand, right: Operand) {
        let (left, right) = (self.source(left), self.source(right));
        match operator {
            Binary::Add => self.add(left, right),
            Binary::Subtract => self.subtract(left, right),
            Binary::Multiply => self.multiply(left, right),
            Binary::Divide(expected) => self.divide(left, right, expected),
            Binary::And => self.bitwise(Alu::And, left, right),
            Binary::Or => self.bitwise(Alu::Or, left, right),
            Binary::Xor => self.bitwise(Alu::Xor, left, right),
            Binary::ShiftLeft => self.shift(Code::Shl_rm32_imm8, left, right),
            Binary::ShiftRight => self.shift(Code::Shr_rm32_imm8, left, right),
        }
    }

    /// Claims the result with one operand of a commutative operation in it, and returns the other.
    fn start_commutative(&mut self, left: Source, right: Source) -> (Gpr, Source) {
        let result = self.result();
        let (first, second) = if right == result.into() { (right, left) } else { (left, right) };
        self.asm.load(result, first);
        (result, second)
    }

    fn bitwise(&mut self, operation: Alu, left: Source, right: Source) {
        let (result, other) = self.start_commutative(left, right);
        self.asm.alu(operation, result, other);
    }

    fn add(&mut self, left: Source, right: Source) {
        let left = self.asm.in_register(left, RAX);
        let sum = match right {
            Source::Immediate(constant) => memory(Some(left), None, (constant as i32).into()),
            _ => memory(Some(left), Some((self.asm.in_register(right, RDX), 1)), 0),
        };
        let result = self.result();
        if result == left {
            self.asm.alu(Alu::Add, result, right);
        } else {
            self.asm.lea(result, sum);
        }
    }

    fn subtract(&mut self, left: Source, right: Source) {
        let result = self.result();
        if right == result.into() {
            self.asm.unary(Code::Neg_rm32, result.narrow());
            if left != Source::Immediate(0) {
                self.asm.alu(Alu::Add, result, left);
            }
        } else {
            self.asm.load(result, left);
            self.asm.alu(Alu::Subtract, result, right);
        }
    }

    fn multiply(&mut self, left: Source, right: Source) {
        if let (Source::Register(left), Source::Immediate(factor)) = (left, right) {
            let result = self.result();
            if let 3 | 5 | 9 = factor {
                self.asm.lea(result, memory(Some(left), Some((left, factor - 1)), 0));
            } else {
                let code = Code::Imul_r32_rm32_imm32;
                self.asm.emit(Instruction::with3(code, result.narrow(), left.narrow(), factor));
            }
        } else {
            let (result, other) = self.start_commutative(left, right);
            self.asm.with_source(Code::Imul_r32_rm32, result.narrow(), other);
        }
    }

    fn divide(&mut self, left: Source, right: Source, expected: Divisor) {
        if let Source::Immediate(divisor) = right {
            // With m = ceil(2^64 / d), the top half of n * m is n / d for every 32-bit n and d > 1.
            let dividend = self.asm.in_register(left, RDX);
            self.asm.load_wide(RAX, u64::MAX / u64::from(divisor) + 1);
            self.asm.unary(Code::Mul_rm64, dividend.wide());
            return self.result_from(RDX);
        }
        let divisor = self.asm.in_register(right, RDX);
        self.asm.load(RAX, left);
        match expected {
            Divisor::Anything => divide_in_full(&mut self.asm, divisor),
            Divisor::PowerOfTwo => divide_by_shifting(&mut self.asm, divisor),
        }
        self.result_from(RAX);
    }

    fn shift(&mut self, code: Code, operand: Source, count: Source) {
        let result = self.result();
        self.asm.load(result, operand);
        self.asm.with_source(code, result.narrow(), count);
    }

    /// Sets the flags, and returns their state if the condition is true.
    pub(super) fn compare(&mut self, condition: Condition) -> Flags {
        let (left, right) = (self.source(condition.left), self.source(condition.right));
        let left = self.asm.in_register(left, RAX);
        match (condition.test, right) {
            (Test::Equal, Source::Immediate(0)) => self.asm.test(left, left),
            (Test::Equal | Test::Below, _) => self.asm.alu(Alu::Compare, left, right),
            (Test::Disjoint, _) => self.asm.test(left, right),
        }
        let flags = if condition.test == Test::Below { Flags::Below } else { Flags::Equal };
        if condition.expected { flags } else { !flags }
    }

    pub(super) fn select(&mut self, condition: Condition, yes: Operand, no: Operand) {
        let (yes, no) = (self.source(yes), self.source(no));
        let (flags, result) = (self.compare(condition), self.result());
        let swap = yes == result.into()
            || matches!((yes, no), (Source::Immediate(_), Source::Register(r)) if r != result);
        let (flags, moved, kept) = if swap { (!flags, no, yes) } else { (flags, yes, no) };
        let moved = self.asm.in_register(moved, RDX);
        self.asm.load(result, kept);
        self.asm.load_if(flags, result, moved);
    }
}
