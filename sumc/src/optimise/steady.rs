//! Finds the variables whose array keeps its identifier for as long as they hold it.
//!
//! Making an array changes the meaning only of a number that was unused. So in a program that frees nothing,
//! a variable is *steady* if all that it is ever given is 0, a new array, or the value of a steady variable.

use std::collections::{HashMap, HashSet};

use crate::flow::ir::{Function, Op, Operand, Routine, Unit, Var};
use crate::graph::reachable;
use crate::semantics::symbols::ProcedureId;

/// Where a value comes from.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Source {
    AnyNumber,
    /// With its procedure, if it is a local of one.
    Var(Var, Option<ProcedureId>),
}

/// Those of `globals` that are steady.
pub(super) fn steady_globals(unit: &Unit, globals: &[Var]) -> HashSet<Var> {
    let mut instructions = unit.functions().flat_map(Function::instructions);
    if instructions.any(|instruction| instruction.op == Op::Routine(Routine::FreeArray)) {
        return HashSet::new();
    }
    let mut flows: HashMap<Source, Vec<Source>> = HashMap::new();
    for function in unit.functions() {
        let source = |var: Var| Source::Var(var, var.local().and(function.id()));
        let parameters = function.parameters.iter().map(|&local| source(Var::Local(local)));
        flows.entry(Source::AnyNumber).or_default().extend(parameters);
        for instruction in function.instructions() {
            let from = match (instruction.op, &instruction.operands[..]) {
                (Op::String(_) | Op::Routine(Routine::NewArray), _) => continue,
                (Op::Copy, [Operand::Constant(0)]) => continue,
                (Op::Copy, &[Operand::Var(var)]) => source(var),
                _ => Source::AnyNumber,
            };
            flows.entry(from).or_default().extend(instruction.result.map(source));
        }
    }
    let unsteady = reachable(Source::AnyNumber, &flows);
    globals.iter().copied().filter(|&var| !unsteady.contains(&Source::Var(var, None))).collect()
}
