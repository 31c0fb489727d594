//! Gives each access to an array the machine's identifier in place of the array's number.
//! This is redundancy elimination and loop-invariant code motion, for those lookups alone.
//!
//! A variable that is indexed gets a *shadow*, which holds the identifier for its value. A shadow
//! goes stale when the variable is set, and when any array is made or freed, as that changes what
//! some number means. An access looks the array up again only if the shadow may be stale.
//!
//! A loop in which a shadow cannot go stale has it looked up before it starts. Likewise, a
//! procedure in which a global's shadow cannot go stale leaves the lookup to its callers. The shadow
//! of a [steady](super::steady) global never goes stale, as it is looked up whenever the global is set.

use std::collections::HashMap;
use std::mem::take;

use cranelift_entity::{EntityRef, SecondaryMap};
use fixedbitset::FixedBitSet;

use super::steady::steady_globals;
use crate::flow::available::{available, max_facts};
use crate::flow::calls::CallGraph;
use crate::flow::ir::{
    ARRAY_TABLE, BlockId, Function, Instruction, Op, Operand, Origin, SharedCell, Unit, Var,
};
use crate::flow::liveness::Liveness;
use crate::semantics::symbols::{ProcedureId, Symbols};

/// How many globals may have a shadow that procedures share.
const MAX_SHARED: usize = Mask::BITS as usize;
/// The most lookups that may be left to callers in the whole program.
const MAX_DELEGATED: u64 = 100_000;
/// The most lookups that are added ahead of loops, for each instruction of a function.
const MAX_HOISTED_SHARE: usize = 4;

/// A set of globals, by the numbers of their shared shadows.
type Mask = u64;

/// Looks the array up at every access.
pub(crate) fn at_every_access(unit: &mut Unit) {
    for function in unit.functions_mut() {
        for id in function.blocks.keys() {
            let mut done = Vec::new();
            for mut instruction in take(&mut function.blocks[id].instructions) {
                if accessed(&instruction).is_some() {
                    done.push(look_up_for(&mut instruction, function.temporary()));
                }
                done.push(instruction);
            }
            function.blocks[id].instructions = done;
        }
    }
}

/// Looks an array up only where its shadow may be stale.
pub(super) fn where_stale(unit: &mut Unit, symbols: &Symbols) {
    let program = Summaries::new(unit);
    for function in unit.functions_mut() {
        let shadows = Shadows::new(function, &program, symbols);
        shadows.hoist(function);
        shadows.rewrite(function);
    }
    at_every_access(unit);
}

fn accessed(instruction: &Instruction) -> Option<Operand> {
    matches!(instruction.op, Op::Element | Op::SetElement).then(|| instruction.operands[0])
}

/// Makes the access read `identifier`, and gives the lookup that sets that variable. The lookup
/// fails for a number beyond the table, which is harmless as the access would fail next.
fn look_up_for(access: &mut Instruction, identifier: Var) -> Instruction {
    let number = std::mem::replace(&mut access.operands[0], identifier.into());
    access.op = if access.op == Op::Element { Op::Index } else { Op::Amend };
    Instruction::new(identifier, Op::Index, &[ARRAY_TABLE, number], access.origin)
}

/// What a call does to shadows, through all the calls that it makes in turn.
#[derive(Clone, Copy, Default)]
struct Summary {
    renumbers: bool,
    sets: Mask,
    /// The shadows that must be fresh at the call.
    expects: Mask,
}

struct Summaries {
    calls: CallGraph,
    shared: Vec<Var>,
    steady: Mask,
    procedures: SecondaryMap<ProcedureId, Summary>,
}

impl Summaries {
    fn new(unit: &Unit) -> Summaries {
        let (calls, mut shared) = (CallGraph::new(unit), Vec::new());
        let accesses = unit.procedures.values().flatten().flat_map(Function::instructions);
        for var in accesses.filter_map(|instruction| accessed(instruction)?.var()) {
            if var.local().is_none() && shared.len() < MAX_SHARED && !shared.contains(&var) {
                shared.push(var);
            }
        }
        let bit = |var| shared.iter().position(|&each| Some(each) == var).map_or(0, |at| 1 << at);
        let steady =
            steady_globals(unit, &shared).into_iter().map(|var| bit(Some(var))).sum::<Mask>();
        let mut procedures = SecondaryMap::<_, Summary>::new();
        for component in &calls.components {
            let mut all = Summary::default();
            for function in component.iter().map(|&id| unit.procedure(id)) {
                for instruction in function.instructions() {
                    all.renumbers |= instruction.op.renumbers();
                    all.sets |= bit(instruction.result);
                    all.expects |= bit(accessed(instruction).and_then(Operand::var));
                }
                for callee in function.callees().map(|id| procedures[id]) {
                    all.renumbers |= callee.renumbers;
                    all.sets |= callee.sets;
                    all.expects |= callee.expects;
                }
            }
            all.expects &= if all.renumbers { 0 } else { !(all.sets | steady) };
            component.iter().for_each(|&id| procedures[id] = all);
        }
        let expected =
            unit.functions().flat_map(Function::callees).map(|id| procedures[id].expects);
        if expected.map(|mask| u64::from(mask.count_ones())).sum::<u64>() > MAX_DELEGATED {
            procedures.values_mut().for_each(|summary| summary.expects = 0);
        }
        Summaries { calls, shared, steady, procedures }
    }
}

/// The shadows of one function. Fact `n` of the analysis says that the shadow of `pairs[n]` is
/// fresh. The shadows that procedures share come first.
struct Shadows<'a> {
    program: &'a Summaries,
    /// Each variable, and its shadow.
    pairs: Vec<(Var, Var)>,
    facts: HashMap<Var, usize>,
    /// The facts about globals that no summary follows, and that some procedure sets.
    unfollowed: FixedBitSet,
    /// The shadows that are locals. Looking one up again is cheaper than saving it on the stack.
    private: FixedBitSet,
    id: Option<ProcedureId>,
}

impl<'a> Shadows<'a> {
    fn new(function: &mut Function, program: &'a Summaries, symbols: &Symbols) -> Self {
        let mut pairs: Vec<_> = program
            .shared
            .iter()
            .copied()
            .zip((0..).map(SharedCell::new).map(Var::Identifier))
            .collect();
        let mut facts: HashMap<Var, usize> = program.shared.iter().copied().zip(0..).collect();
        let (mut unfollowed, mut private) = (FixedBitSet::new(), FixedBitSet::new());
        let arrays = function.instructions().filter_map(|each| accessed(each)?.var());
        for var in arrays.collect::<Vec<_>>() {
            let fact = pairs.len();
            if fact < program.shared.len() + max_facts(function)
                && *facts.entry(var).or_insert(fact) == fact
            {
                pairs.push((var, function.temporary()));
                private.grow_and_insert(fact);
                if Operand::Var(var).calls_may_change(symbols) {
                    unfollowed.grow_and_insert(fact);
                }
            }
        }
        Shadows { program, pairs, facts, unfollowed, private, id: function.id() }
    }

    fn none(&self) -> FixedBitSet {
        FixedBitSet::with_capacity(self.pairs.len())
    }

    /// The shadows that the instruction reads.
    fn wanted(&self, instruction: &Instruction) -> impl Iterator<Item = usize> + use<> {
        let expected = instruction.callee().map_or(0, |id| self.program.procedures[id].expects);
        let own = accessed(instruction).and_then(|array| self.facts.get(&array.var()?));
        members(expected).chain(own.copied())
    }

    /// Removes the shadows that the instruction makes stale.
    fn kill(&self, instruction: &Instruction, fresh: &mut FixedBitSet) {
        if let Some(callee) = instruction.callee() {
            let summary = self.program.procedures[callee];
            members(summary.sets).for_each(|fact| fresh.remove(fact));
            fresh.difference_with(&self.unfollowed);
            if summary.renumbers {
                fresh.clear();
            } else if self.id.is_some_and(|id| self.program.calls.are_mutual(id, callee)) {
                fresh.difference_with(&self.private);
            }
        } else if instruction.op.renumbers() {
            fresh.clear();
        }
        if let Some(&fact) = instruction.result.and_then(|var| self.facts.get(&var)) {
            fresh.remove(fact);
        }
        fresh.extend(members(self.program.steady));
    }

    /// The shadow that the instruction looks up, if it is one of those that [`Self::hoist`] adds.
    fn hoisted(&self, instruction: &Instruction) -> Option<usize> {
        let array = (instruction.op == Op::Lookup).then(|| instruction.operands[0].var())??;
        Some(self.facts[&array])
    }

    fn lookup(&self, fact: usize, origin: Origin) -> Instruction {
        let (var, shadow) = self.pairs[fact];
        Instruction::new(shadow, Op::Lookup, &[var.into()], origin)
    }

    /// Adds lookups to each way into each loop. [`Self::rewrite`] drops those that are needless.
    fn hoist(&self, function: &mut Function) {
        let mut invariant = HashMap::new();
        // The loops around the block at hand: their blocks, the shadows wanted, and those preserved.
        let mut open = Vec::new();
        let mut loops = function.loops().into_iter().peekable();
        for (id, block) in function.blocks.iter() {
            if let Some(range) = loops.next_if(|range| range.start == id) {
                let mut all = self.none();
                all.insert_range(..);
                open.push((range, self.none(), all));
            }
            if let Some((_, wanted, preserved)) = open.last_mut() {
                for instruction in &block.instructions {
                    wanted.extend(self.wanted(instruction));
                    self.kill(instruction, preserved);
                }
            }
            while let Some((range, wanted, preserved)) = open.pop_if(|top| top.0.end <= id.next()) {
                if let Some((_, outer_wanted, outer_preserved)) = open.last_mut() {
                    outer_wanted.union_with(&wanted);
                    outer_preserved.intersect_with(&preserved);
                }
                invariant.insert(range.start, &wanted & &preserved);
            }
        }
        let (liveness, mut room) = (Liveness::new(function), MAX_HOISTED_SHARE * function.size());
        for (id, block) in function.blocks.iter_mut() {
            for &head in block.exit.targets().iter().filter(|&&target| target > id) {
                let Some(facts) = invariant.get(&head) else { continue };
                let live = liveness.at_start(head);
                let is_set = |var| live.contains(var) && !live.is_unsure_of(var);
                let facts = facts.ones().filter(|&fact| is_set(self.pairs[fact].0));
                for fact in facts.take(room) {
                    block.instructions.push(self.lookup(fact, block.origin));
                    room -= 1;
                }
            }
        }
    }

    fn rewrite(&self, function: &mut Function) {
        let mut at_entry = self.none();
        at_entry.extend(members(self.id.map_or(0, |id| self.program.procedures[id].expects)));
        at_entry.extend(members(self.program.steady));
        let transfer = |instruction: &Instruction, fresh: &mut FixedBitSet| {
            fresh.extend(self.wanted(instruction).chain(self.hoisted(instruction)));
            self.kill(instruction, fresh);
        };
        let at_start = available(function, at_entry, transfer);
        for (block, (_, mut fresh)) in function.blocks.values_mut().zip(at_start) {
            for mut instruction in take(&mut block.instructions) {
                if self.hoisted(&instruction).is_some_and(|fact| fresh[fact]) {
                    continue;
                }
                let wanted: Vec<_> = self.wanted(&instruction).map(|f| (f, fresh[f])).collect();
                transfer(&instruction, &mut fresh);
                for (fact, is_fresh) in wanted {
                    let lookup = match instruction.op {
                        Op::Call(_) => self.lookup(fact, instruction.origin),
                        _ => look_up_for(&mut instruction, self.pairs[fact].1),
                    };
                    block.instructions.extend((!is_fresh).then_some(lookup));
                }
                let is_set = |&fact: &usize| instruction.result == Some(self.pairs[fact].0);
                let refresh = members(self.program.steady).find(is_set);
                let refresh = refresh.map(|fact| self.lookup(fact, instruction.origin));
                block.instructions.extend([instruction].into_iter().chain(refresh));
            }
        }
        // A global may be indexed before it is set, which must fail.
        if self.id.is_none() {
            let entry = &mut function.blocks[BlockId::ENTRY];
            let origin = entry.instructions.first().map_or(entry.origin, |first| first.origin);
            entry
                .instructions
                .splice(..0, members(self.program.steady).map(|fact| self.lookup(fact, origin)));
        }
    }
}

fn members(mask: Mask) -> impl Iterator<Item = usize> {
    (0..(Mask::BITS - mask.leading_zeros()) as usize).filter(move |bit| mask >> bit & 1 != 0)
}
