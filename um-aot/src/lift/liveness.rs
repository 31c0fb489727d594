//! Finds the registers that are overwritten before they are read, so that exits need not set them.
//!
//! After an exit the interpreter may go on, so this uses nothing that a guard has shown. It is also
//! only true while the code stays as it is: the region relies on every platter read here, and at an
//! Amendment that might change one of them, all registers count as live.

use std::ops::Range;

use cranelift_entity::PrimaryMap;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use um_isa::{Instruction, Offset, RegSet};

use crate::discover::{BlockId, CodeMap, Known, KnownRegisters};
use crate::graph::table;
use crate::registers::Constants;
use crate::select::{InstanceId, Plan};

/// What an instruction does to the set of live registers, going backwards.
#[derive(Clone, Copy)]
struct Effect {
    reads: RegSet,
    writes: RegSet,
}

impl Effect {
    fn apply(self, live_after: RegSet) -> RegSet {
        (live_after - self.writes) | self.reads
    }
}

pub(super) struct Liveness<'a> {
    map: &'a CodeMap,
    /// Constants that come into the region and that it never changes.
    constants: Constants,
    /// For each instance, where its instructions are in `live`.
    instances: PrimaryMap<InstanceId, Range<usize>>,
    /// The registers that are live before each instruction.
    live: Vec<RegSet>,
    outside: FxHashMap<Offset, RegSet>,
    read: Vec<Range<u32>>,
}

impl<'a> Liveness<'a> {
    pub(super) fn new(map: &'a CodeMap, plan: &Plan, constants: &Constants) -> Liveness<'a> {
        let order = &plan.graph.order;
        let blocks = || order.iter().map(|&instance| &map[plan.instances[instance].block]);
        let written = blocks().fold(RegSet::NONE, |all, block| all | block.writes);
        let mut liveness = Liveness {
            map,
            constants: constants.only(RegSet::ALL - written),
            instances: table(0..0, &plan.instances),
            live: Vec::new(),
            outside: FxHashMap::default(),
            read: blocks().map(|block| block.start.0..block.end().0).collect(),
        };
        let mut effects = Vec::with_capacity(blocks().map(|block| block.length as usize).sum());
        let mut successors = table(None, &plan.instances);
        for &instance in order {
            let (first, block) = (effects.len(), plan.instances[instance].block);
            successors[instance] = liveness.scan(block, usize::MAX, &mut effects);
            liveness.instances[instance] = first..effects.len();
        }
        liveness.live = vec![RegSet::NONE; effects.len()];
        while liveness.sweep(plan, &effects, &successors) && !plan.graph.loops.is_empty() {}
        liveness
    }

    /// Goes up the region once, and says whether anything changed.
    fn sweep(
        &mut self,
        plan: &Plan,
        effects: &[Effect],
        successors: &PrimaryMap<InstanceId, Option<SmallVec<[Offset; 2]>>>,
    ) -> bool {
        let mut changed = false;
        for &instance in plan.graph.order.iter().rev() {
            let mut live = RegSet::ALL;
            if let Some(targets) = &successors[instance] {
                live = RegSet::NONE;
                for &target in targets {
                    let link = plan.instances[instance].links.iter().find(|l| l.target == target);
                    live |= match link.and_then(|link| link.instance) {
                        Some(next) => self.before(next, 0),
                        None => self.outside(target),
                    };
                }
            }
            let before = self.before(instance, 0);
            for index in self.instances[instance].clone().rev() {
                live = effects[index].apply(live);
                self.live[index] = live;
            }
            changed |= live != before;
        }
        changed
    }

    /// The registers that are live before the instruction with this index in `instance`.
    pub(super) fn before(&self, instance: InstanceId, index: usize) -> RegSet {
        self.live[self.instances[instance].start + index]
    }

    /// The registers that are live on leaving the region for `target`.
    pub(super) fn outside(&mut self, target: Offset) -> RegSet {
        let Some(block) = self.map.block_at(target) else { return RegSet::ALL };
        if let Some(&live) = self.outside.get(&target) {
            return live;
        }
        let mut effects = Vec::with_capacity(self.map.tuning().lookahead);
        self.scan(block, self.map.tuning().lookahead, &mut effects);
        let (mut undecided, mut dead, mut needed) = (RegSet::ALL, RegSet::NONE, 0);
        for (count, effect) in (1..).zip(effects) {
            undecided = undecided - effect.reads;
            if undecided & effect.writes != RegSet::NONE {
                (dead, needed) = (dead | (undecided & effect.writes), count);
                undecided = undecided - effect.writes;
            }
        }
        self.read.extend((needed > 0).then_some(target.0..target.0 + needed));
        self.outside.insert(target, RegSet::ALL - dead);
        RegSet::ALL - dead
    }

    pub(super) fn platters_read(self) -> Vec<Range<u32>> {
        self.read
    }

    /// Adds the effects of up to `limit` instructions, and returns the successors, if they are sure.
    fn scan(
        &self,
        block: BlockId,
        limit: usize,
        effects: &mut Vec<Effect>,
    ) -> Option<SmallVec<[Offset; 2]>> {
        let mut known = KnownRegisters::starting_with(&self.constants);
        for (site, instruction) in self.map.instructions(block).take(limit) {
            let (mut reads, writes) =
                (RegSet::read_by(instruction), RegSet::written_by(instruction));
            if let Instruction::Amend { a, b, .. } = instruction
                && self.may_change_code(known[a], known[b])
            {
                reads = RegSet::ALL;
            }
            effects.push(Effect { reads, writes });
            match instruction {
                Instruction::LoadProgram { b, c } => {
                    let targets: SmallVec<_> = known[c].offsets().collect();
                    return (known[b] == Known::Const(0) && !targets.is_empty()).then_some(targets);
                }
                Instruction::Halt => return None,
                _ => known.apply(site, instruction),
            }
        }
        if self.map[block].patch.is_some() {
            effects.push(Effect { reads: RegSet::ALL, writes: RegSet::NONE });
            return None;
        }
        Some(SmallVec::from_slice(&[self.map[block].end()]))
    }

    fn may_change_code(&self, id: Known, offset: Known) -> bool {
        match (id, offset) {
            (Known::Allocated, _) => false,
            (_, Known::Const(offset)) => self.map.may_be_relied_on(Offset(offset)),
            _ => true,
        }
    }
}
