//! Translates the postfix steps of the main program, or of one procedure, each in turn.

use std::collections::BTreeSet;
use std::fmt::Display;

use um_isa::Instruction::{Abandon, Allocate, Amend, Halt, Index, Input, Move, Output};
use um_isa::Reg;

use super::assembly::{Assembly, FRAME, LINK, SCRATCH, VALUE, ZERO};
use super::labels::Label;
use super::layout::{Area, CALLER_SLOT, FIRST_LOCAL_SLOT, Layout, RETURN_SLOT};
use super::operands::Operands;
use super::operands::Value::{Constant, Register};
use super::operations::Flag;
use super::runtime::{self, Part, Routine};
use crate::operator::Operator;
use crate::postfix::code::{Address, Code, Op, TextId};
use crate::semantics::symbols::ProcedureId;

/// A longer text is smaller as data for a loop than as two instructions a byte.
pub(super) const LONGEST_INLINE_TEXT: usize = 24;

/// What all bodies share.
pub(super) struct Context<'a> {
    pub(super) code: &'a Code,
    pub(super) layout: Layout,
    /// For each step, whether a jump leads to it.
    pub(super) is_target: Vec<bool>,
    /// The parts of the runtime that are needed so far.
    pub(super) parts: BTreeSet<Part>,
}

/// Gives the number of slots that the body's area needs, or `None` once the program is too large.
pub(super) fn translate_body(
    Context { code, layout, is_target, parts }: &mut Context,
    asm: &mut Assembly,
    procedure: Option<ProcedureId>,
) -> Option<usize> {
    let area = layout.area(procedure);
    let first_spill = procedure
        .map_or(code.symbols.globals.len(), |id| FIRST_LOCAL_SLOT + code.symbols[id].locals.len());
    let operands = Operands::new(asm, area.at(first_spill));
    Translator { code, layout, is_target, parts, operands, area, at: 0, top_is_inverted: false }
        .body(procedure)
}

struct Translator<'a> {
    code: &'a Code,
    layout: &'a Layout,
    is_target: &'a [bool],
    parts: &'a mut BTreeSet<Part>,
    operands: Operands<'a>,
    area: Area,
    /// The address of the step at hand.
    at: usize,
    /// Set between a comparison and the jump that follows it, if the flag passed is inverted.
    top_is_inverted: bool,
}

impl Translator<'_> {
    fn body(mut self, procedure: Option<ProcedureId>) -> Option<usize> {
        let code = self.code;
        match procedure {
            None => self.asm().lines(0, "\nmain:"),
            Some(id) => self.prologue(id),
        }
        for at in code.extent(procedure) {
            let step = code.steps[at];
            self.at = at;
            self.operands.begin_step(step.depth);
            if self.is_target[at] {
                self.operands.settle();
                self.operands.forget_copies();
                self.asm().label(Label::Step(Address(at)));
            }
            self.asm().lines(0, format_args!("  ; {}", code.show(step.op)));
            self.step(step.op);
            if !self.asm().fits() {
                return None;
            }
        }
        Some(self.operands.slots())
    }

    fn prologue(&mut self, id: ProcedureId) {
        let symbols = &self.code.symbols;
        self.asm()
            .lines(0, format_args!("\n{}:  ; {}", Label::Procedure(id), symbols.signature(id)));
        // A fixed frame still holds the values of the last call.
        if let Area::Fixed(_) = self.area {
            for local in symbols[id].locals.iter().map(|&local| &symbols[local]) {
                if local.may_be_skipped {
                    self.layout.place(local).store(self.operands.asm, ZERO);
                }
            }
        }
    }

    fn step(&mut self, op: Op) {
        let operands = &mut self.operands;
        match op {
            Op::Push(value) => operands.push(Constant(value)),
            Op::Load(id) => {
                let register = operands.load(self.layout.place(&self.code.symbols[id]));
                operands.push(Register(register));
            }
            Op::Store(id) => operands.pop_and_store(self.layout.place(&self.code.symbols[id])),
            Op::Drop => _ = operands.discard(),
            Op::Apply(Operator::Arithmetic(operator)) => {
                let (right, left) = (operands.pop(), operands.pop());
                let result = operands.arithmetic(operator, left, right);
                operands.push(result);
            }
            Op::Apply(Operator::Comparison(comparison)) => {
                let (right, left) = (operands.pop(), operands.pop());
                let flag = operands.compare(comparison, left, right);
                self.push_flag(flag);
            }
            Op::Not => {
                let flag = !Flag::nonzero(operands.pop());
                self.push_flag(flag);
            }
            Op::Jump(target) => {
                operands.settle();
                operands.asm.jump(Label::Step(target));
            }
            Op::JumpIf(truth, target) => self.jump_if(truth, target),
            Op::Call(id) => self.call(id),
            Op::Return => self.leave(),
            Op::Array => self.call_function(runtime::NEW_ARRAY),
            Op::Free => self.call_function(runtime::FREE_ARRAY),
            Op::Index => {
                let (c, a) = (operands.pop_register(), operands.fresh());
                let b = self.pop_array();
                self.asm().emit(Index { a, b, c });
                self.operands.push(Register(a));
            }
            Op::Amend => {
                let (c, b) = (operands.pop_register(), operands.pop_register());
                let a = self.pop_array();
                self.asm().emit(Amend { a, b, c });
            }
            Op::Write(id) => self.write(id),
            Op::PrintByte => {
                let value = operands.pop();
                let c = operands.remainder(value, Constant(256));
                operands.asm.emit(Output { c });
            }
            Op::PrintNumber => {
                self.pop_argument();
                self.call_routine(runtime::PRINT_NUMBER);
            }
            Op::ScanByte => {
                let c = operands.fresh();
                operands.asm.emit(Input { c });
                operands.push(Register(c));
            }
            Op::ScanNumber => {
                operands.spill_all();
                self.call_routine(runtime::SCAN_NUMBER);
                self.operands.push(Register(VALUE));
            }
            Op::Halt => operands.asm.emit(Halt),
        }
    }

    /// A jump can use the flag as it is, if no other path leads to that jump.
    fn push_flag(&mut self, flag: Flag) {
        let next = self.at + 1;
        let value = if matches!(self.code.steps[next].op, Op::JumpIf(..)) && !self.is_target[next] {
            self.top_is_inverted = flag.inverted;
            flag.value
        } else {
            self.operands.truth(flag)
        };
        self.operands.push(value);
    }

    /// The machine has no branch: a Conditional Move chooses between two targets.
    fn jump_if(&mut self, truth: bool, target: Address) {
        let c = self.operands.pop_register();
        self.operands.settle();
        let (b, onward) = (self.operands.fresh(), self.after_label());
        let jumps_on_zero = truth == std::mem::take(&mut self.top_is_inverted);
        let target = Label::Step(target);
        let (if_zero, if_nonzero) = if jumps_on_zero { (target, onward) } else { (onward, target) };
        let asm = self.asm();
        asm.immediate(SCRATCH, if_zero);
        asm.immediate(b, if_nonzero);
        asm.emit(Move { a: SCRATCH, b, c });
        asm.jump_through(SCRATCH);
        asm.label(onward);
    }

    /// The caller fills the callee's frame, and the callee gives it up.
    fn call(&mut self, id: ProcedureId) {
        let frame = match self.layout.area(Some(id)) {
            Area::Array(_) => {
                let b = self.operands.fresh();
                self.asm().immediate(SCRATCH, Label::FrameSize(id));
                self.asm().emit(Allocate { b, c: SCRATCH });
                Area::Array(b)
            }
            fixed => fixed,
        };
        for parameter in (0..self.code.symbols[id].parameters).rev() {
            self.operands.pop_and_pass(frame.at(FIRST_LOCAL_SLOT + parameter));
        }
        self.operands.spill_all();
        let (link, after) = (self.operands.fresh(), self.after_label());
        let asm = self.asm();
        asm.immediate(link, after);
        frame.at(RETURN_SLOT).store(asm, link);
        if let Area::Array(array) = frame {
            frame.at(CALLER_SLOT).store(asm, FRAME);
            asm.copy(FRAME, array);
        }
        self.jump_and_resume(Label::Procedure(id));
        self.operands.push(Register(VALUE));
    }

    fn leave(&mut self) {
        self.pop_argument();
        let (area, asm) = (self.area, self.asm());
        area.at(RETURN_SLOT).load(asm, LINK);
        if let Area::Array(_) = area {
            area.at(CALLER_SLOT).load(asm, SCRATCH);
            asm.emit(Abandon { c: FRAME });
            asm.copy(FRAME, SCRATCH);
        }
        asm.jump_through(LINK);
    }

    fn write(&mut self, id: TextId) {
        let text = &self.code.texts[id.0];
        if text.len() > LONGEST_INLINE_TEXT {
            self.operands.spill_all();
            self.asm().immediate(VALUE, Label::Text(id));
            return self.call_routine(runtime::WRITE_TEXT);
        }
        for run in text.chunk_by(|a, b| a == b) {
            self.asm().immediate(SCRATCH, run[0]);
            run.iter().for_each(|_| self.asm().emit(Output { c: SCRATCH }));
        }
    }

    /// Looks up the machine's identifier for the array on top. It is good for one instruction.
    fn pop_array(&mut self) -> Reg {
        let c = self.operands.pop_register();
        let b = self.operands.load(Area::Fixed(Label::ArrayTable).at(0));
        self.asm().emit(Index { a: SCRATCH, b, c });
        SCRATCH
    }

    /// Leaves the top operand in [`VALUE`], and no other in a register.
    fn pop_argument(&mut self) {
        let argument = self.operands.pop();
        self.operands.spill_all();
        self.operands.hand_over(argument, VALUE);
    }

    fn call_function(&mut self, routine: Routine) {
        self.pop_argument();
        self.call_routine(routine);
        self.operands.push(Register(VALUE));
    }

    fn call_routine(&mut self, routine: Routine) {
        self.parts.insert(routine.part);
        let after = self.after_label();
        self.asm().immediate(LINK, after);
        self.jump_and_resume(routine.label);
    }

    fn jump_and_resume(&mut self, target: impl Display) {
        let after = self.after_label();
        self.asm().jump(target);
        self.asm().label(after);
        self.operands.forget_copies();
    }

    fn after_label(&self) -> Label {
        Label::After(Address(self.at))
    }

    fn asm(&mut self) -> &mut Assembly {
        self.operands.asm
    }
}
