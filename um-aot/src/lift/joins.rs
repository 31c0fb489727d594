//! Merges what is known where paths meet, and makes the parameters of joins and loop headers.

use um_isa::{Reg, RegSet};

use super::memory::Memory;
use super::{Lifter, State, strides};
use crate::graph::Loop;
use crate::ir::Operand::{self, Const};
use crate::ir::{BlockId, Target, Terminator};
use crate::select::{Effort, InstanceId};

/// What a register holds once it is dead. It is never read.
const DEAD: Operand = Const(0);

/// The start of a loop, which its back edges must suit.
#[derive(Clone, Copy)]
pub(super) struct Header {
    block: BlockId,
    /// The registers that are parameters.
    carried: RegSet,
    /// What is in the registers that the loop writes, but is expected to restore.
    restored: [Option<Operand>; 8],
}

impl Lifter<'_> {
    /// Ends the current block by going on to `instance`.
    pub(super) fn arrive(&mut self, instance: InstanceId) {
        match self.headers[instance] {
            Some(header) => self.close_loop(instance, header, &Reg::ALL),
            None => {
                self.builder.terminate(Terminator::Unreachable);
                self.arrivals[instance].push((self.builder.current, self.state.clone()));
            }
        }
    }

    /// Sets up the block and the state for the current instance, and says whether anything leads there.
    pub(super) fn begin_instance(&mut self) -> bool {
        let mut arrivals = std::mem::take(&mut self.arrivals[self.instance]);
        if arrivals.len() > 1 {
            self.join(&arrivals);
        } else if let Some((block, state)) = arrivals.pop() {
            self.builder.switch_to(block);
            self.state = state;
        } else {
            return false;
        }
        if let Some(cycle) = self.plan.graph.loop_headed_by(self.instance) {
            self.open_loop(cycle);
        }
        true
    }

    fn join(&mut self, arrivals: &[(BlockId, State)]) {
        let (live, builder) = (self.liveness.before(self.instance, 0), &mut self.builder);
        let blocks = || arrivals.iter().map(|&(block, _)| block);
        let dominator =
            blocks().reduce(|a, b| builder.common_dominator(a, b)).unwrap_or(BlockId::ENTRY);
        let frequency = blocks().map(|block| builder.region[block].frequency).sum();
        let join = builder.add_block(dominator, frequency);
        blocks().for_each(|block| builder.region[block].end = Terminator::Jump(join, Vec::new()));
        builder.switch_to(join);

        let mut made: Vec<(Vec<Operand>, Operand)> = Vec::new();
        let mut merge = |operands: Vec<Operand>| {
            if operands.iter().all(|&operand| operand == operands[0]) {
                return operands[0];
            }
            // Each way may have computed the same slot's offset, or moved the stack pointer alike.
            let (base, constant) = builder.split_constant(operands[0]);
            if operands.iter().all(|&other| builder.split_constant(other) == (base, constant)) {
                return builder.add(base, Const(constant));
            }
            if let Some(&(_, parameter)) = made.iter().find(|(same, _)| *same == operands) {
                return parameter;
            }
            let region = &mut builder.region;
            let parameter = region.add_parameter(join, builder.finger);
            for (block, &operand) in blocks().zip(&operands) {
                region.push_argument(block, operand);
            }
            let maximum = operands.iter().map(|&operand| region.maximum(operand)).max();
            region[parameter].maximum = maximum.unwrap_or(u32::MAX);
            made.push((operands, parameter.into()));
            parameter.into()
        };
        self.state.registers = Reg::ALL.map(|register| match live.contains(register) {
            true => merge(arrivals.iter().map(|(_, state)| state.registers[register]).collect()),
            false => DEAD,
        });
        let since_return = arrivals.iter().map(|(_, state)| state.since_return).max();
        self.state.since_return = since_return.expect("a join has ways in");
        let memories: Vec<&Memory> = arrivals.iter().map(|(_, state)| &state.memory).collect();
        let is_hot = self.plan.effort == Effort::Hot;
        self.state.memory = Memory::join(join, &memories, |held| is_hot.then(|| merge(held)));
    }

    fn open_loop(&mut self, cycle: &Loop<InstanceId>) {
        let (plan, instance) = (self.plan, self.instance);
        let instances = plan.graph.nodes_of(cycle);
        let blocks = instances.iter().map(|&instance| &self.map[plan.instances[instance].block]);
        let written = blocks.clone().fold(RegSet::NONE, |all, block| all | block.writes);
        let live = self.liveness.before(instance, 0);
        let expected = self.map.expected_constants(plan.instances[instance].block);
        let is_hot = plan.effort == Effort::Hot && self.map.tuning().frames;
        let moved = if is_hot { written & live } else { RegSet::NONE };
        let moved_back = strides::restored(self.map, plan, instances, moved);
        let restored = Reg::ALL.map(|register| {
            let is_expected = plan.effort != Effort::Fallback
                && expected.get(register).map(Const) == Some(self.get(register));
            let is_restored = is_expected || moved_back.contains(register);
            (is_restored && (written & live).contains(register)).then(|| self.get(register))
        });
        let carried =
            (written & live) - RegSet::of(Reg::ALL.into_iter().filter(|&r| restored[r].is_some()));

        let block =
            self.builder.add_block(self.builder.current, plan.instances[instance].frequency);
        let header = Header { block, carried, restored };
        self.jump_to(header);
        self.builder.switch_to(block);
        for register in Reg::ALL {
            if carried.contains(register) {
                let parameter = self.builder.region.add_parameter(block, self.builder.finger);
                self.state.registers[register] = parameter.into();
            } else if !live.contains(register) {
                self.state.registers[register] = DEAD;
            }
        }
        let memory = &mut self.state.memory;
        memory.close_guards();
        if blocks.clone().any(|block| block.amends) {
            memory.forget_contents();
        }
        if blocks.clone().any(|block| block.abandons) {
            memory.forget_heap();
        }
        self.headers[instance] = Some(header);
        self.safepoint(instance, instances, plan.graph.loop_of(instance));
    }

    /// Takes a back edge to `header`, which may expect some registers to be restored. Each register
    /// in `unconfirmed` is first tested for that.
    fn close_loop(&mut self, instance: InstanceId, header: Header, unconfirmed: &[Reg]) {
        let Some((&register, others)) = unconfirmed.split_first() else {
            return self.jump_to(header);
        };
        let held = self.get(register);
        let wanted = header.restored[register].unwrap_or(held);
        self.fork(self.builder.equal(held, wanted), 1.0, |lifter, is_equal| {
            if is_equal {
                lifter.close_loop(instance, header, others);
            } else {
                let start = lifter.map[lifter.plan.instances[instance].block].start;
                lifter.leave(Target::Offset(start), lifter.liveness.before(instance, 0));
            }
        });
    }

    fn jump_to(&mut self, header: Header) {
        let carried = Reg::ALL.into_iter().filter(|&register| header.carried.contains(register));
        let arguments = carried.map(|register| self.get(register)).collect();
        self.builder.terminate(Terminator::Jump(header.block, arguments));
    }
}
