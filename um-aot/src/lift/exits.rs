//! Guards and side exits: how a region hands the machine to whatever runs next.

use um_isa::{Reg, RegSet};

use super::conditions::Truth;
use super::{BailOut, Lifter};
use crate::graph::LoopId;
use crate::ir::{
    Check, Checked, Condition, Exit, ExitId, Op, Operand, Target, Terminator, Test, Value,
};
use crate::select::{Instance, InstanceId};

impl Lifter<'_> {
    /// Hands the current instruction to the interpreter unless `check` passes.
    pub(super) fn guard(&mut self, check: Check) -> Value {
        let exit = self.interpreter_exit();
        self.builder.push(Op::Guard(check, exit))
    }

    /// Goes on only if `truth` holds. Returns the guard, if that takes one.
    pub(super) fn require(&mut self, truth: Truth) -> Result<Option<Value>, BailOut> {
        match truth {
            Truth::Settled(true) => Ok(None),
            Truth::Settled(false) => Err(BailOut),
            Truth::Depends(condition) => {
                let guard = self.guard(Check::Holds(condition));
                self.assume(condition, Some(guard));
                Ok(Some(guard))
            }
        }
    }

    /// Goes on only if `offset` is below `length`.
    pub(super) fn require_within(
        &mut self,
        offset: Operand,
        length: Operand,
    ) -> Result<Checked, BailOut> {
        self.require(self.builder.below(offset, length))?;
        let (condition, holds) = match offset {
            // The form that `below` gives it.
            Operand::Const(offset) => {
                (Condition::new(Test::Below, length, Operand::Const(offset.wrapping_add(1))), false)
            }
            _ => (Condition::new(Test::Below, offset, length), true),
        };
        Ok(self.builder.reason_for(Condition { expected: holds, ..condition }))
    }

    /// Says that `condition` holds from here on, thanks to `guard` or else to a branch.
    pub(super) fn assume(&mut self, condition: Condition, guard: Option<Value>) {
        self.builder.note_passed(Check::Holds(condition), guard);
        let registers = &mut self.state.registers;
        *registers = registers.map(|operand| self.builder.refine(operand, condition));
    }

    /// A place where the machine can be stopped, at the start of `instance`. In a rehearsal it charges
    /// for one pass through those of `instances` whose innermost loop is `within`.
    pub(super) fn safepoint(
        &mut self,
        instance: InstanceId,
        instances: &[InstanceId],
        within: Option<LoopId>,
    ) {
        let (plan, map) = (self.plan, self.map);
        let passes = within.map_or(1.0, |_| plan.instances[instance].frequency.max(f32::EPSILON));
        let own = instances.iter().filter(|&&instance| plan.graph.loop_of(instance) == within);
        let own = own.map(|&instance| &plan.instances[instance]);
        // Estimates may say that a block runs more than once in a pass. Charging for that could use up
        // every allowance before the first instruction.
        let share = |instance: &Instance| (instance.frequency / passes).min(1.0);
        let cost: f32 =
            own.map(|instance| share(instance) * map[instance.block].length as f32).sum();
        let charged = Check::Charged(cost as u32 + 1);
        let check = if self.codegen.counts_steps { charged } else { Check::Running };
        let exit = self.exit(Target::Driver(self.finger()), self.liveness.before(instance, 0));
        self.builder.push(Op::Guard(check, exit));
    }

    pub(super) fn interpreter_exit(&mut self) -> ExitId {
        self.exit(Target::Interpreter(self.finger()), self.live)
    }

    /// Ends the current block with an exit.
    pub(super) fn leave(&mut self, target: Target, live: RegSet) {
        let exit = self.exit(target, live);
        self.builder.terminate(Terminator::Exit(exit));
    }

    pub(super) fn exit(&mut self, target: Target, live: RegSet) -> ExitId {
        let registers =
            Reg::ALL.map(|register| live.contains(register).then(|| self.get(register)));
        self.builder.region.add_exit(Exit { registers, write_backs: Vec::new(), target })
    }
}
