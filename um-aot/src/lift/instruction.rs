//! Lifts the instructions of one block.

use um_isa::{Instruction, Reg};

use super::{BailOut, Lifter};
use crate::ir::Operand::{self, Const};
use crate::ir::{Checked, Condition, Op, Terminator, Test};
use crate::profile::Note;
use crate::select::InstanceId;

impl Lifter<'_> {
    pub(super) fn lift_instance(&mut self, instance: InstanceId) {
        let id = self.plan.instances[instance].block;
        let block = &self.map[id];
        self.builder.finger = block.start;
        self.instance = instance;
        if !self.begin_instance() {
            return;
        }
        for (index, (finger, instruction)) in self.map.instructions(id).enumerate() {
            self.builder.finger = finger;
            self.live = self.liveness.before(instance, index);
            if let Instruction::LoadProgram { b, c } = instruction {
                return self.load_program(b, c);
            }
            if let Err(BailOut) = self.instruction(instruction) {
                let exit = self.interpreter_exit();
                return self.builder.terminate(Terminator::Exit(exit));
            }
        }
        match &block.patch {
            Some(patch) => self.patched(um_isa::Offset(block.end().0 - 1), patch),
            None => self.go_to(block.end()),
        }
    }

    pub(super) fn get(&self, register: Reg) -> Operand {
        self.state.registers[register]
    }

    pub(super) fn instruction(&mut self, instruction: Instruction) -> Result<(), BailOut> {
        use Instruction::*;
        let (register, result) = match instruction {
            Orthography { a, value } => (a, Const(value.get())),
            Move { a, b, c } => {
                let truth = self.nonzero(self.get(c));
                (a, self.builder.select(truth, self.get(b), self.get(a)))
            }
            Index { a, b, c } => (a, self.index(self.get(b), self.get(c))?),
            Add { a, b, c } => (a, self.builder.add(self.get(b), self.get(c))),
            Multiply { a, b, c } => (a, self.builder.multiply(self.get(b), self.get(c))),
            Divide { a, b, c } => (a, self.divide(b, c)?),
            Nand { a, b, c } => (a, self.builder.nand(self.get(b), self.get(c))),
            Allocate { b, c } => (b, self.allocate(self.get(c))),
            Input { c } => {
                let exit = self.interpreter_exit();
                (c, self.builder.push(Op::Input(exit)).into())
            }
            Amend { a, b, c } => return self.amend(self.get(a), self.get(b), self.get(c)),
            Abandon { c } => return self.abandon(self.get(c)),
            Output { c } => {
                self.require(self.builder.below(self.get(c), Const(256)))?;
                self.builder.push(Op::Output(self.get(c)));
                return Ok(());
            }
            Halt | LoadProgram { .. } => return Err(BailOut),
        };
        self.state.registers[register] = result;
        Ok(())
    }

    fn divide(&mut self, b: Reg, c: Reg) -> Result<Operand, BailOut> {
        let is_nonzero = !Condition::new(Test::Equal, self.get(c), Const(0));
        let guard = self.require(self.builder.nonzero(self.get(c)))?;
        let checked = guard.map_or_else(|| self.builder.reason_for(is_nonzero), Checked::By);
        let divisor = Some(self.get(c)).filter(|&divisor| divisor != Const(0)).ok_or(BailOut)?;
        Ok(self.builder.divide(self.get(b), divisor, checked))
    }

    /// Whether the profile has this note on the current instruction.
    pub(super) fn noted(&self, note: Note) -> bool {
        self.map.profile.notes.has(self.finger(), note)
    }
}
