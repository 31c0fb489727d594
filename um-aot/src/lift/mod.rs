//! Stage 4: turn a plan into the intermediate form, simplifying on the way.
//!
//! The code is run symbolically: each register holds an operand. Start reading at `instruction.rs`.

mod access;
mod arithmetic;
mod bitwise;
mod builder;
mod conditions;
mod exits;
mod frames;
mod instruction;
mod joins;
mod jumps;
mod liveness;
mod memory;
mod patched;
#[cfg(test)]
mod simplification_tests;
mod strides;

use std::ops::Range;

use cranelift_entity::PrimaryMap;
use um_isa::{Offset, Reg, RegSet};

use crate::CodegenOptions;
use crate::discover::CodeMap;
use crate::graph::table;
use crate::ir::{BlockId, Guesses, Op, Operand, Region, Value};
use crate::ranges::merged;
use crate::registers::Constants;
use crate::select::{InstanceId, Plan};
use builder::Builder;
use frames::Frames;
use joins::Header;
use liveness::Liveness;
use memory::Memory;

/// What must be true of array 0 for a region to be right.
#[derive(Clone, Default, borsh::BorshSerialize, borsh::BorshDeserialize)]
pub(crate) struct Dependencies {
    /// The platters that must not change: its instructions, its jump tables, and whatever was read
    /// beyond its exits to find dead registers. The ranges are sorted, and do not touch.
    pub(crate) platters: Vec<Range<u32>>,
    /// The cells that it stores to without asking whether a region relies on them, sorted.
    pub(crate) unchecked_stores: Vec<u32>,
    /// Array 0 must be this long.
    pub(crate) min_length: u32,
}

/// What is known at one point of the code.
#[derive(Clone)]
struct State {
    registers: [Operand; 8],
    memory: Memory,
    /// The first value since the last jump whose target was one guess among several, such as a return.
    since_return: Value,
}

/// The interpreter must run the current instruction, which surely fails or halts.
struct BailOut;

struct Lifter<'a> {
    map: &'a CodeMap,
    plan: &'a Plan,
    codegen: CodegenOptions,
    builder: Builder,
    liveness: Liveness<'a>,
    dependencies: Dependencies,
    state: State,
    frames: Frames,
    /// Whether some frame in array 0 has several slots.
    has_stack: bool,
    /// The instance of the plan that is being lifted.
    instance: InstanceId,
    /// The registers that are live before the current instruction.
    live: RegSet,
    /// For each instance, the unfinished blocks that lead to it, each with the state at its end.
    arrivals: PrimaryMap<InstanceId, Vec<(BlockId, State)>>,
    /// For each instance that heads a loop and has been begun.
    headers: PrimaryMap<InstanceId, Option<Header>>,
}

/// Lifts `plan`, for a region that is entered with `constants` in the registers.
pub(crate) fn lift(
    map: &CodeMap,
    plan: &Plan,
    constants: &Constants,
    guesses: Guesses,
    codegen: CodegenOptions,
) -> (Region, Dependencies) {
    let size = plan.instances.values().map(|instance| map[instance.block].length as usize).sum();
    let mut builder = Builder::new(map[plan.instances[InstanceId::ENTRY].block].start, size);
    builder.region.guesses = guesses;
    let registers = Reg::ALL.map(|register| match constants.get(register) {
        Some(constant) => Operand::Const(constant),
        None => builder.push(Op::Entry(register)).into(),
    });
    let state = State { registers, memory: Memory::default(), since_return: Value(0) };
    let mut lifter = Lifter {
        map,
        plan,
        codegen,
        builder,
        liveness: Liveness::new(map, plan, constants),
        dependencies: Dependencies::default(),
        state: state.clone(),
        frames: Frames::default(),
        has_stack: false,
        instance: InstanceId::ENTRY,
        live: RegSet::ALL,
        arrivals: table(Vec::new(), &plan.instances),
        headers: table(None, &plan.instances),
    };
    if codegen.counts_steps {
        lifter.safepoint(InstanceId::ENTRY, &plan.graph.order, None);
    }
    lifter.arrivals[InstanceId::ENTRY].push((BlockId::ENTRY, state));
    for &instance in &plan.graph.order {
        lifter.unswitch(instance);
        lifter.lift_instance(instance);
    }
    lifter.finish()
}

impl Lifter<'_> {
    fn finger(&self) -> Offset {
        self.builder.finger
    }

    fn finish(self) -> (Region, Dependencies) {
        let mut dependencies = self.dependencies;
        dependencies.platters.extend(self.liveness.platters_read());
        dependencies.platters = merged(dependencies.platters);
        dependencies.unchecked_stores.sort_unstable();
        dependencies.unchecked_stores.dedup();
        (self.builder.region, dependencies)
    }
}
