//! Finding the procedures and frame rules of assembly, which declares neither.
//!
//! A call is a jump that has just put the next offset in a register, the link. From each call's
//! target, a data-flow analysis follows where the link and the stack pointer go. Where it loses
//! them there is no rule, and the stack ends.

mod state;

use std::collections::{BTreeMap, BTreeSet};

use state::{State, Value};

use super::tables::Tables;
use super::{Builder, FrameRule, Op};
use crate::{Image, Instruction, Offset, Reg};

#[derive(Clone, Copy)]
struct Call {
    /// `None` if it is computed.
    target: Option<Offset>,
    link: Reg,
    /// The jump's array operand, which must be 0.
    zero: Reg,
}

/// What is known at an instruction.
#[derive(Clone)]
struct Fact {
    /// The procedure's entry, or the lowest of several that share this code. `None` for code that
    /// the program runs outside any call.
    entry: Option<Offset>,
    /// `None` if there is none, or the paths here disagree.
    link: Option<Reg>,
    state: State,
}

struct Analysis<'a> {
    code: &'a [u32],
    tables: &'a Tables,
    /// By the offset of the jump.
    calls: BTreeMap<Offset, Call>,
    /// The first call to each procedure, by its entry.
    procedures: BTreeMap<Offset, Call>,
    facts: BTreeMap<Offset, Fact>,
    /// The worklist: instructions whose facts have changed.
    pending: BTreeSet<Offset>,
    /// The computed jumps that are neither calls nor returns.
    switches: BTreeSet<Offset>,
}

impl Builder {
    /// Adds the procedures of hand-written code, named after their labels, and their frame rules.
    /// Call it after every label and statement is given. Only statements count as code.
    pub fn infer_frames(&mut self, image: &Image) {
        self.tables.rows.sort();
        // Of several labels at one offset the last names the code, as others may end data before it.
        self.tables.labels.reverse();
        self.tables.labels.sort_by_key(|&(offset, _)| offset);
        let mut analysis = Analysis::new(image.platters(), &self.tables);
        analysis.run();
        let restored = analysis.needed_registers();
        let Analysis { procedures, facts, .. } = analysis;

        let mut scopes = BTreeMap::new();
        for &entry in procedures.keys() {
            let first = self.tables.labels.partition_point(|&(offset, _)| offset < entry);
            let name = self.tables.labels[first].1.clone();
            let scope = self.procedure(&name);
            self.entry(scope, entry);
            scopes.insert(entry, scope);
        }
        for (&offset, fact) in &facts {
            self.scope(offset, fact.entry.map(|entry| scopes[&entry]));
            self.frame(offset, fact.rule(&restored));
            let next = Offset(offset.0 + 1);
            if !facts.contains_key(&next) {
                self.scope(next, None);
                self.frame(next, None);
            }
        }
    }
}

impl Fact {
    fn rule(&self, restored: &BTreeSet<Reg>) -> Option<FrameRule> {
        let rule = FrameRule::new(self.state.recover(self.link?, true)?);
        Some(restored.iter().fold(
            rule,
            |rule, &register| match self.state.recover(register, false) {
                Some(value) => rule.restoring(register, value),
                None => rule,
            },
        ))
    }
}

impl<'a> Analysis<'a> {
    fn new(code: &'a [u32], tables: &'a Tables) -> Analysis<'a> {
        let (calls, procedures, facts, pending, switches) = Default::default();
        let mut analysis = Analysis { code, tables, calls, procedures, facts, pending, switches };
        analysis.find_calls();
        analysis
    }

    fn instruction(&self, offset: Offset) -> Option<Instruction> {
        self.tables.rows.get(offset).filter(|row| row.is_statement)?;
        Instruction::decode(*self.code.get(offset.index())?)
    }

    fn is_label(&self, offset: Offset) -> bool {
        self.tables.labels.binary_search_by_key(&offset, |&(offset, _)| offset).is_ok()
    }

    /// Looks at each straight run of code alone, so any constant was set within it.
    fn find_calls(&mut self) {
        let mut state = State::unknown();
        for offset in (0..self.code.len() as u32).map(Offset) {
            match self.instruction(offset) {
                Some(Instruction::LoadProgram { b, c }) => {
                    let target = match state.registers[c] {
                        Value::Constant(target) => Some(Offset(target)),
                        _ => None,
                    };
                    let is_conditional = matches!(state.registers[c], Value::Either(..));
                    let link = state.link(offset, Reg::ALL.into_iter().filter(|&other| other != c));
                    if let Some(link) = link.filter(|_| !is_conditional) {
                        self.add_call(offset, Call { target, link, zero: b });
                    }
                    state = State::unknown();
                }
                Some(instruction) => state.execute(instruction),
                None => state = State::unknown(),
            }
        }
    }

    fn add_call(&mut self, jump: Offset, call: Call) {
        self.calls.insert(jump, call);
        if let Some(entry) = call.target.filter(|&entry| self.is_label(entry)) {
            self.procedures.entry(entry).or_insert(call);
        }
    }

    fn run(&mut self) {
        if self.procedures.is_empty() {
            return;
        }
        for (&entry, call) in &self.procedures {
            let mut state = State::at_entry();
            state.registers[call.zero] = Value::Constant(0);
            self.facts.insert(entry, Fact { entry: Some(entry), link: Some(call.link), state });
            self.pending.insert(entry);
        }
        self.flow(Offset(0), &Fact { entry: None, link: None, state: State::unknown() });
        self.propagate();
        // A label that nothing reaches is taken for a case of the last computed jump before it, or
        // else of the first.
        for &(label, _) in &self.tables.labels {
            if !self.facts.contains_key(&label)
                && let Some(switch) =
                    self.switches.range(..label).next_back().or(self.switches.first())
            {
                self.flow(label, &self.facts[switch].clone());
                self.propagate();
            }
        }
    }

    /// Works through the pending instructions until no fact changes.
    fn propagate(&mut self) {
        while let Some(offset) = self.pending.pop_first() {
            let (mut fact, next) = (self.facts[&offset].clone(), Offset(offset.0 + 1));
            match (self.instruction(offset), self.calls.get(&offset)) {
                (None | Some(Instruction::Halt), _) => {}
                (_, Some(&Call { zero, .. })) => {
                    fact.state.survive_call();
                    fact.state.registers[zero] = Value::Constant(0);
                    self.flow(next, &fact);
                }
                (Some(Instruction::LoadProgram { c, .. }), _) => match fact.state.registers[c] {
                    Value::Constant(target) => self.flow(Offset(target), &fact),
                    Value::Either(one, other) => {
                        self.flow(Offset(one), &fact);
                        self.flow(Offset(other), &fact);
                    }
                    Value::Unknown => _ = self.switches.insert(offset),
                    Value::Entry(..) | Value::Inverted(..) => {}
                },
                (Some(instruction), _) => {
                    fact.state.execute(instruction);
                    self.flow(next, &fact);
                }
            }
        }
    }

    /// Control passes to `target`. Passing to a procedure's entry is a tail call, and adds nothing.
    fn flow(&mut self, target: Offset, fact: &Fact) {
        if self.procedures.contains_key(&target) || self.instruction(target).is_none() {
            return;
        }
        let has_changed = match self.facts.get_mut(&target) {
            Some(known) => {
                let before = (known.entry, known.link);
                known.entry = known.entry.min(fact.entry);
                known.link = known.link.filter(|_| known.link == fact.link);
                known.state.join(&fact.state) | (before != (known.entry, known.link))
            }
            None => self.facts.insert(target, fact.clone()).is_none(),
        };
        if has_changed {
            self.pending.insert(target);
        }
    }

    /// The registers that some caller needs to find its own caller, such as the stack pointer.
    fn needed_registers(&self) -> BTreeSet<Reg> {
        let rules =
            self.calls.keys().filter_map(|jump| self.facts.get(jump)?.rule(&BTreeSet::new()));
        let ops = rules.flat_map(|rule| rule.return_to.0);
        ops.filter_map(|op| if let Op::Register(register) = op { Some(register) } else { None })
            .collect()
    }
}
