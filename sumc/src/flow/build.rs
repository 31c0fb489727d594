//! Turns postfix code into three-address code, by running it on a stack of operands.

use std::collections::{BTreeMap, HashMap};
use std::mem::take;

use super::ir::Operand::Constant;
use super::ir::{
    Block, BlockId, Exit, Fidelity, Function, Instruction, Local, Named, Op, Operand, Origin,
    Routine, Scope, ScopeId, Unit, Var,
};
use crate::format::Format;
use crate::operator::{Arithmetic, Comparison, Operator};
use crate::postfix::code::{Address, Code, Op as Step};
use crate::semantics::symbols::{ProcedureId, VariableId};

pub(crate) fn build(code: &Code) -> Unit {
    let procedures = code.symbols.procedure_ids().map(|id| Some(function(code, Some(id))));
    Unit { main: function(code, None), procedures: procedures.collect() }
}

fn function(code: &Code, procedure: Option<ProcedureId>) -> Function {
    let (extent, scope) = (code.extent(procedure), ScopeId(0));
    let (parameters, locals) = match procedure {
        Some(id) => (code.symbols[id].parameters, &code.symbols[id].locals[..]),
        None => (0, &[][..]),
    };
    let mut builder = Builder {
        code,
        function: Function {
            parameters: (0..parameters).map(Local).collect(),
            locals: locals
                .iter()
                .map(|&variable| Some(Named { variable, scope, fidelity: Fidelity::Exact }))
                .collect(),
            scopes: vec![Scope { procedure, inlined_at: None }],
            blocks: Vec::new(),
        },
        leaders: leaders(code, procedure),
        open: Vec::new(),
        stack: Vec::new(),
        joined: HashMap::new(),
        origin: Origin { step: None, scope },
    };
    for local in parameters..locals.len() {
        builder.assign(Var::Local(Local(local)), Constant(0));
    }
    for at in extent {
        builder.arrive(at);
        builder.origin.step = Some(Address(at));
        builder.step(at);
    }
    builder.function
}

/// The block that each step starts, if any. Block 0 comes before them all.
fn leaders(code: &Code, procedure: Option<ProcedureId>) -> BTreeMap<usize, BlockId> {
    let extent = code.extent(procedure);
    let mut leaders = BTreeMap::from([(extent.start, 0)]);
    for at in extent.clone() {
        match code.steps[at].op {
            Step::Jump(to) | Step::JumpIf(_, to) => leaders.extend([(to.0, 0), (at + 1, 0)]),
            Step::Return if at + 1 < extent.end => leaders.extend([(at + 1, 0)]),
            _ => {}
        }
    }
    leaders.into_keys().zip(1..).collect()
}

struct Builder<'a> {
    code: &'a Code,
    function: Function,
    leaders: BTreeMap<usize, BlockId>,
    /// The instructions of the block at hand.
    open: Vec<Instruction>,
    stack: Vec<Operand>,
    /// For each step where paths meet with different top operands, the variable that they set.
    joined: HashMap<usize, Var>,
    origin: Origin,
}

impl Builder<'_> {
    fn arrive(&mut self, at: usize) {
        let Some(&block) = self.leaders.get(&at) else { return };
        if let Some(&joined) = self.joined.get(&at) {
            let value = self.pop();
            self.assign(joined, value);
            self.stack.push(joined.into());
        }
        if self.function.blocks.len() < block {
            self.close(Exit::Jump(block));
        }
    }

    fn step(&mut self, at: usize) {
        let code = self.code;
        match code.steps[at].op {
            Step::Push(value) => self.stack.push(Constant(value)),
            Step::Load(id) => {
                self.stack.push(self.variable(id).into());
                // A call may come between here and the use of the value.
                if code.symbols[id].changed_by_calls {
                    self.value(Op::Copy, 1);
                }
            }
            Step::Store(id) => {
                let value = self.pop();
                self.assign(self.variable(id), value);
            }
            Step::Drop => _ = self.pop(),
            Step::Apply(operator) => self.value(Op::Apply(operator), 2),
            Step::Not => self.with_constant(Operator::Comparison(Comparison::Equal), 0),
            Step::Jump(target) => {
                if code.steps[at + 1].depth < self.stack.len() {
                    let (joined, value) = (self.function.temporary(), self.pop());
                    self.assign(joined, value);
                    self.joined.insert(target.0, joined);
                }
                self.close(Exit::Jump(self.leaders[&target.0]));
            }
            Step::JumpIf(truth, target) => {
                let (taken, onward) = (self.leaders[&target.0], self.leaders[&(at + 1)]);
                let condition = self.pop();
                let targets = if truth { [taken, onward] } else { [onward, taken] };
                self.close(Exit::Branch(condition, targets));
            }
            Step::Call(id) => self.value(Op::Call(id), code.symbols[id].parameters),
            Step::Return => {
                let value = self.pop();
                self.close(Exit::Return(value));
            }
            Step::Array => self.value(Op::Routine(Routine::NewArray), 1),
            Step::Free => {
                self.effect(Op::Routine(Routine::FreeArray), 1);
                self.stack.push(Constant(0));
            }
            Step::String(id) => self.value(Op::String(id), 0),
            Step::Length => self.value(Op::Length, 1),
            Step::Index => self.value(Op::Element, 2),
            Step::Amend => self.effect(Op::SetElement, 3),
            Step::Write(id) => self.effect(Op::Write(id), 0),
            Step::Print(Format::Byte) => {
                self.with_constant(Operator::Arithmetic(Arithmetic::Remainder), 1 << u8::BITS);
                self.effect(Op::Output, 1);
            }
            Step::Print(Format::Signed) => self.effect(Op::Routine(Routine::PrintInteger), 1),
            Step::Print(Format::Unsigned) => self.effect(Op::Routine(Routine::PrintNumber), 1),
            Step::Scan(Format::Byte) => self.value(Op::Input, 0),
            Step::Scan(Format::Signed) => self.value(Op::Routine(Routine::ScanInteger), 0),
            Step::Scan(Format::Unsigned) => self.value(Op::Routine(Routine::ScanNumber), 0),
            Step::Halt => self.close(Exit::Halt),
        }
    }

    fn variable(&self, id: VariableId) -> Var {
        let variable = &self.code.symbols[id];
        if variable.owner.is_some() { Var::Local(Local(variable.slot)) } else { Var::Global(id) }
    }

    fn pop(&mut self) -> Operand {
        self.stack.pop().expect("postfix code never pops an empty stack")
    }

    fn assign(&mut self, var: Var, value: Operand) {
        self.open.push(Instruction::copy(var, value, self.origin));
    }

    fn with_constant(&mut self, operator: Operator, right: u32) {
        self.stack.push(Constant(right));
        self.value(Op::Apply(operator), 2);
    }

    fn value(&mut self, op: Op, operands: usize) {
        let result = self.function.temporary();
        self.emit(Some(result), op, operands);
        self.stack.push(result.into());
    }

    fn effect(&mut self, op: Op, operands: usize) {
        self.emit(None, op, operands);
    }

    fn emit(&mut self, result: Option<Var>, op: Op, operands: usize) {
        let operands = self.stack.split_off(self.stack.len() - operands);
        self.open.push(Instruction { result, op, operands, origin: self.origin });
    }

    fn close(&mut self, exit: Exit) {
        let instructions = take(&mut self.open);
        self.function.blocks.push(Block { instructions, exit, origin: self.origin });
    }
}
