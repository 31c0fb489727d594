//! Guards and exits: how a region hands the registers to whatever runs next.

use um_isa::{Offset, Reg};

use super::conditions::Truth;
use super::lifter::{HandOver, Lifter};
use super::liveness::{RegSet, dead_registers};
use crate::discover::{Known, KnownRegisters};
use crate::ir::Operand::{self, Const};
use crate::ir::{Check, Condition, Exit, ExitId, Op, Target};

impl Lifter<'_> {
    /// Hands the current instruction to the interpreter unless `check` passes.
    pub(super) fn check(&mut self, check: Check) {
        let exit = self.exit_to_interpreter();
        self.builder.push(Op::Guard(check, exit));
    }

    /// Goes on only if `truth` holds.
    pub(super) fn require(&mut self, truth: Truth) -> Result<(), HandOver> {
        match truth {
            Truth::Settled(true) => {}
            Truth::Settled(false) => return Err(HandOver),
            Truth::Depends(condition) => {
                self.check(Check::Holds(condition));
                self.assume(condition);
            }
        }
        Ok(())
    }

    fn assume(&mut self, condition: Condition) {
        self.builder.assumed.insert(condition);
        self.registers = self.registers.map(|operand| self.builder.refine(operand, condition));
    }

    /// Leaves for `target` if `condition` is true, and goes on knowing that it is false.
    pub(super) fn branch(&mut self, condition: Condition, target: Operand) {
        let registers = self.registers;
        self.assume(condition);
        let exit = self.jump_exit(self.builder.refine(target, condition));
        self.builder.assumed.remove(&condition);
        self.registers = registers;

        let exit = self.add_exit(exit);
        self.builder.push(Op::Branch(condition, exit));
        self.memory.close_guards();
        self.assume(!condition);
    }

    pub(super) fn exit_to_interpreter(&mut self) -> ExitId {
        let exit = self.interpreter_exit();
        self.add_exit(exit)
    }

    fn add_exit(&mut self, exit: Exit) -> ExitId {
        self.exits.push(exit);
        ExitId(self.exits.len() as u32 - 1)
    }

    pub(super) fn interpreter_exit(&mut self) -> Exit {
        self.exit(Const(self.finger.0), Target::Interpreter(self.finger))
    }

    pub(super) fn jump_exit(&mut self, finger: Operand) -> Exit {
        let mut exit = self.exit(finger, Target::Runtime(finger));
        if exit.pins_hold {
            match finger {
                Operand::Value(value) => exit.target = Target::Table(value),
                Const(offset) if self.map.is_code(Offset(offset)) => {
                    exit.target = Target::Region(Offset(offset));
                }
                Const(_) => {}
            }
        }
        exit
    }

    fn exit(&mut self, finger: Operand, target: Target) -> Exit {
        let pins = self.map.pins;
        let holds = |register: Reg| pins.get(register).map(Const) == Some(self.registers[register]);
        let dead = finger.constant().map_or(RegSet::NONE, |finger| {
            let known = self.registers.map(|operand| match self.builder.definition(operand) {
                Op::Allocate(_) => Known::Allocated,
                _ => operand.constant().map_or(Known::Unknown, Known::Const),
            });
            let candidates = RegSet::of(Reg::ALL.into_iter().filter(|&register| !holds(register)));
            dead_registers(
                self.map,
                Offset(finger),
                KnownRegisters(known),
                candidates,
                &mut self.relied,
            )
        });
        let pins_hold = pins.iter().all(|(register, _)| holds(register) || dead.contains(register));
        let registers = Reg::ALL.map(|register| {
            let omitted = dead.contains(register) || (pins_hold && holds(register));
            (!omitted).then_some(self.registers[register])
        });
        Exit { registers, pins_hold, target }
    }
}
