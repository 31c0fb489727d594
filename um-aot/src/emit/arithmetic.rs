//! Emits arithmetic, comparisons and selections, wherever their operands are.
//!
//! The result may go to any register, that of an operand and `eax` included. Both scratch registers
//! may be used.

use iced_x86::{Code, Instruction, Register};

use super::assembler::Assembler;
use super::condition_code::ConditionCode;
use super::roles::{CellBase, Gpr, RAX, RCX, RDX, memory};
use super::x86::{Alu, Source};
use crate::ir::{Binary, Condition, Op, Operand, Test};

impl Assembler {
    /// `op` must be arithmetic. For a selection, `flags` may say that its comparison is made already.
    pub(super) fn compute(
        &mut self,
        op: Op,
        result: Gpr,
        flags: Option<ConditionCode>,
        cells: CellBase,
        locate: impl Fn(Operand) -> Source,
    ) {
        match op {
            Op::Binary(operator, a, b) => self.binary(operator, result, locate(a), locate(b)),
            Op::Not(operand) => {
                self.load(result, locate(operand.into()));
                self.unary(Code::Not_rm32, result.narrow());
            }
            Op::Select(condition, yes, no) => {
                let flags = flags.unwrap_or_else(|| self.compare(condition, &locate));
                self.select(flags, result, locate(yes), locate(no));
            }
            Op::Lookup(start, index) => {
                let index = self.in_register(locate(index.into()), RAX);
                self.load(result, cells.platter(start.0.into(), index));
            }
            _ => unreachable!("{op} is no arithmetic"),
        }
    }

    fn binary(&mut self, operator: Binary, result: Gpr, left: Source, right: Source) {
        match operator {
            Binary::Add => self.add(result, left, right),
            Binary::Subtract => self.subtract(result, left, right),
            Binary::Multiply => self.multiply(result, left, right),
            Binary::Divide => self.divide(result, left, right),
            Binary::And => self.commutative(Alu::And, result, left, right),
            Binary::Or => self.commutative(Alu::Or, result, left, right),
            Binary::Xor => self.commutative(Alu::Xor, result, left, right),
            Binary::ShiftLeft => {
                self.shift([Code::Shl_rm32_imm8, Code::Shl_rm32_CL], result, left, right)
            }
            Binary::ShiftRight => {
                self.shift([Code::Shr_rm32_imm8, Code::Shr_rm32_CL], result, left, right)
            }
        }
    }

    /// Puts one operand of a commutative operation in `result`, and returns the other.
    fn start_with_either(&mut self, result: Gpr, left: Source, right: Source) -> Source {
        let (first, second) = if right == result.into() { (right, left) } else { (left, right) };
        self.load(result, first);
        second
    }

    fn commutative(&mut self, operation: Alu, result: Gpr, left: Source, right: Source) {
        let other = self.start_with_either(result, left, right);
        self.alu(operation, result, other);
    }

    fn add(&mut self, result: Gpr, left: Source, right: Source) {
        match (left, right) {
            (Source::Register(base), Source::Immediate(constant)) if base != result => {
                self.lea(result, memory(Some(base), None, (constant as i32).into()));
            }
            (Source::Register(a), Source::Register(b)) if a != result && b != result => {
                self.lea(result, memory(Some(a), Some((b, 1)), 0));
            }
            _ => self.commutative(Alu::Add, result, left, right),
        }
    }

    fn subtract(&mut self, result: Gpr, left: Source, right: Source) {
        if right == result.into() && left != right {
            self.unary(Code::Neg_rm32, result.narrow());
            if left != Source::Immediate(0) {
                self.alu(Alu::Add, result, left);
            }
        } else {
            self.load(result, left);
            self.alu(Alu::Subtract, result, right);
        }
    }

    fn multiply(&mut self, result: Gpr, left: Source, right: Source) {
        let ((other, Source::Immediate(factor)) | (Source::Immediate(factor), other)) =
            (left, right)
        else {
            let other = self.start_with_either(result, left, right);
            return self.with_source(Code::Imul_r32_rm32, result.narrow(), other);
        };
        let other = self.in_register(other, result);
        if let 3 | 5 | 9 = factor {
            self.lea(result, memory(Some(other), Some((other, factor - 1)), 0));
        } else {
            let code = Code::Imul_r32_rm32_imm32;
            self.emit(Instruction::with3(code, result.narrow(), other.narrow(), factor));
        }
    }

    fn divide(&mut self, result: Gpr, left: Source, right: Source) {
        let division = match right {
            Source::Immediate(0 | 1) => return self.load(result, left),
            Source::Immediate(divisor) => {
                // With m = ceil(2^64 / d), the top half of n * m is n / d for every 32-bit n and d > 1.
                let dividend = self.in_register(left, RDX);
                self.load_address(RAX, u64::MAX / u64::from(divisor) + 1);
                self.unary(Code::Mul_rm64, dividend.wide());
                return self.load(result, RDX);
            }
            Source::Register(divisor) => Instruction::with1(Code::Div_rm32, divisor.narrow()),
            Source::Memory(divisor) => Instruction::with1(Code::Div_rm32, divisor),
        };
        self.load(RAX, left);
        self.alu(Alu::Xor, RDX, RDX);
        self.emit(division);
        self.load(result, RAX);
    }

    fn shift(&mut self, [by_constant, by_cl]: [Code; 2], result: Gpr, left: Source, count: Source) {
        if let Source::Immediate(count) = count {
            self.load(result, left);
            return self.with_source(by_constant, result.narrow(), count % u32::BITS);
        }
        self.load(RAX, left);
        self.load_wide(RDX, RCX);
        self.load(RCX, count);
        self.emit(Instruction::with2(by_cl, RAX.narrow(), Register::CL));
        self.load_wide(RCX, RDX);
        self.load(result, RAX);
    }

    /// Sets the flags, and returns their state if the condition is true.
    pub(super) fn compare(
        &mut self,
        condition: Condition,
        locate: impl Fn(Operand) -> Source,
    ) -> ConditionCode {
        match (condition.test, locate(condition.left), locate(condition.right)) {
            (test, Source::Memory(left), Source::Immediate(right)) if test != Test::Disjoint => {
                self.alu_in_memory(Alu::Compare, left, right);
            }
            (test, left, right) => {
                let left = self.in_register(left, RAX);
                match (test, right) {
                    (Test::Equal, Source::Immediate(0)) => self.test(left, left),
                    (Test::Disjoint, _) => self.test(left, right),
                    _ => self.alu(Alu::Compare, left, right),
                }
            }
        }
        ConditionCode::of(condition)
    }

    fn select(&mut self, flags: ConditionCode, result: Gpr, yes: Source, no: Source) {
        if let (Source::Immediate(bit @ (0 | 1)), Source::Immediate(other)) = (yes, no)
            && other == 1 - bit
        {
            return self.load_flag(if bit == 1 { flags } else { !flags }, result);
        }
        let swap =
            yes == result.into() || (no != result.into() && matches!(yes, Source::Immediate(_)));
        let (flags, moved, kept) = if swap { (!flags, no, yes) } else { (flags, yes, no) };
        let moved = match moved {
            Source::Immediate(_) => self.in_register(moved, RDX).into(),
            _ => moved,
        };
        self.load(result, kept);
        self.load_if(flags, result, moved);
    }
}

impl ConditionCode {
    /// The state of the flags after the comparison for `condition`, if that is true.
    pub(super) fn of(condition: Condition) -> ConditionCode {
        let flags = match condition.test {
            Test::Below => ConditionCode::Below,
            Test::Less => ConditionCode::Less,
            Test::Equal | Test::Disjoint => ConditionCode::Equal,
        };
        if condition.expected { flags } else { !flags }
    }
}
