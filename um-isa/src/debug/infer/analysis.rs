//! The data-flow analysis: what is known at each instruction, on every path that reaches it.
//!
//! A caller goes on with the registers that its callee's returns leave. So a callee that leaves
//! something on the stack, or overwrites the caller's link, does not lead to a wrong rule.

use std::collections::{BTreeMap, BTreeSet};

use super::state::{State, Value};
use super::survey::{Call, Survey};
use crate::debug::Expr;
use crate::{Instruction, Offset, Reg};

/// What is known at an instruction.
#[derive(Clone)]
pub(super) struct Fact {
    /// The procedure's entry, or the lowest of several that share this code. `None` for code that
    /// the program runs outside any call.
    pub(super) entry: Option<Offset>,
    /// The entry of some procedure that reaches this code, if any does.
    owner: Option<Offset>,
    /// `None` if there is none, or the paths here disagree.
    link: Option<Reg>,
    pub(super) state: State,
}

impl Fact {
    pub(super) fn return_offset(&self) -> Option<Expr> {
        self.state.recover(self.link?, true)
    }
}

struct Analysis<'a> {
    survey: &'a Survey<'a>,
    facts: BTreeMap<Offset, Fact>,
    /// The worklist: instructions whose facts have changed.
    pending: BTreeSet<Offset>,
    /// The computed jumps that are neither calls nor plain returns, and the labels that each may reach.
    switches: BTreeMap<Offset, Vec<Offset>>,
    /// The jumps that may be returns.
    returns: BTreeSet<Offset>,
    /// Procedures that share code share their returns, so they form a group. This is the union-find
    /// forest of their entries.
    parents: BTreeMap<Offset, Offset>,
    /// For each procedure that is known to return, the registers that its group leaves.
    summaries: BTreeMap<Offset, [Value; 8]>,
    are_summaries_stale: bool,
}

pub(super) fn run(survey: &Survey) -> BTreeMap<Offset, Fact> {
    if survey.procedures.is_empty() {
        return BTreeMap::new();
    }
    let (facts, pending, switches, returns, parents, summaries) = Default::default();
    let are_summaries_stale = false;
    let mut analysis = Analysis {
        survey,
        facts,
        pending,
        switches,
        returns,
        parents,
        summaries,
        are_summaries_stale,
    };
    for call in survey.calls.values() {
        if let Some((&entry, first)) =
            call.target.and_then(|at| survey.procedures.get_key_value(&at))
        {
            let mut state = State::at_entry();
            state.registers[first.zero] = Value::Constant(0);
            let (own, link) = (Some(entry), Some(call.link));
            analysis.flow(entry, &Fact { entry: own, owner: own, link, state });
        }
    }
    let outside = Fact { entry: None, owner: None, link: None, state: State::unknown() };
    analysis.flow(Offset(0), &outside);
    analysis.settle();
    analysis.connect_cases();
    analysis.facts
}

impl Analysis<'_> {
    /// Takes each label that is kept in memory, or that nothing reaches, for a case of a switch.
    fn connect_cases(&mut self) {
        let Survey { labels, calls, stored, .. } = self.survey;
        let has_computed_calls = calls.values().any(|call| call.target.is_none());
        for &label in labels.iter().filter(|&&label| self.survey.instruction(label).is_some()) {
            let follows_call = calls.contains_key(&Offset(label.0.wrapping_sub(1)));
            let is_unreached = !self.facts.contains_key(&label) && !follows_call;
            if !is_unreached && !stored.contains(&label) {
                continue;
            }
            for switch in self.switches_to(label) {
                self.switches.entry(switch).or_default().push(label);
                let fact = self.facts[&switch].clone();
                // The label may just as well be a procedure that is called through a pointer.
                let link = fact.link.filter(|_| !has_computed_calls);
                self.flow(label, &Fact { link, ..fact });
            }
            self.settle();
        }
    }

    /// The last switch before `label`, if no procedure begins in between. Otherwise it may be any,
    /// but one that has lost its link is more likely a return.
    fn switches_to(&self, label: Offset) -> Vec<Offset> {
        let last = self.switches.range(..label).next_back().map(|(&switch, _)| switch);
        let is_adjacent =
            |&last: &Offset| self.survey.procedures.range(last..label).next().is_none();
        if let Some(last) = last.filter(is_adjacent) {
            return vec![last];
        }
        let is_likely = |switch: &Offset| {
            self.facts[switch].entry.is_none() || self.facts[switch].return_offset().is_some()
        };
        match self.switches.keys().copied().filter(is_likely).collect::<Vec<_>>() {
            none if none.is_empty() => {
                Vec::from_iter(last.or(self.switches.keys().copied().next()))
            }
            likely => likely,
        }
    }

    /// Works until no fact and no summary changes.
    fn settle(&mut self) {
        loop {
            while let Some(offset) = self.pending.pop_first() {
                self.visit(offset);
            }
            if !std::mem::take(&mut self.are_summaries_stale) {
                return;
            }
            self.summarise();
        }
    }

    fn visit(&mut self, offset: Offset) {
        let (mut fact, next) = (self.facts[&offset].clone(), Offset(offset.0 + 1));
        match (self.survey.instruction(offset), self.survey.calls.get(&offset)) {
            (None | Some(Instruction::Halt), _) => {}
            (_, Some(call)) => {
                if let Some(left) = self.summary(call) {
                    fact.state.return_from_call(left);
                    fact.state.registers[call.zero] = Value::Constant(0);
                    self.flow(next, &fact);
                }
            }
            (Some(Instruction::LoadProgram { c, .. }), _) => match fact.state.registers[c] {
                Value::Constant(target) => self.flow(Offset(target), &fact),
                Value::Either(one, other) => {
                    self.flow(Offset(one), &fact);
                    self.flow(Offset(other), &fact);
                }
                Value::Entry(..) | Value::Inverted(..) => self.note_return(offset),
                Value::EntryOr(other) => {
                    self.note_return(offset);
                    self.flow(Offset(other), &fact);
                }
                Value::Unknown | Value::Shifted(_) => {
                    if fact.return_offset().is_none() {
                        self.note_return(offset);
                    }
                    for case in self.switches.entry(offset).or_default().clone() {
                        self.flow(case, &fact);
                    }
                }
            },
            (Some(instruction), _) => {
                fact.state.execute(instruction);
                self.flow(next, &fact);
            }
        }
    }

    /// Control passes to `target`. If that is a procedure's entry, its link is kept only by a tail
    /// call that hands over its own.
    fn flow(&mut self, target: Offset, fact: &Fact) {
        let Some(target) = self.survey.code_reached_from(target) else { return };
        let mut fact = fact.clone();
        if self.survey.calls.contains_key(&target) {
            fact.state.forget_popped();
        }
        let Some(known) = self.facts.get_mut(&target) else {
            self.facts.insert(target, fact);
            self.pending.insert(target);
            return;
        };
        let before = (known.entry, known.owner, known.link);
        if !self.survey.procedures.contains_key(&target) {
            known.entry = known.entry.min(fact.entry);
        }
        known.owner = known.owner.or(fact.owner);
        known.link = known.link.filter(|_| known.link == fact.link);
        if known.state.join(&fact.state) | (before != (known.entry, known.owner, known.link)) {
            self.pending.insert(target);
        }
        if let Some(owners) = known.owner.zip(fact.owner) {
            let [one, other] = <[Offset; 2]>::from(owners).map(|owner| self.group(owner));
            if one != other {
                self.parents.insert(one.max(other), one.min(other));
                self.are_summaries_stale = true;
            }
        }
    }

    fn group(&mut self, entry: Offset) -> Offset {
        let ancestors = std::iter::successors(Some(entry), |each| self.parents.get(each).copied());
        let root = ancestors.last().unwrap_or(entry);
        self.parents.entry(entry).and_modify(|parent| *parent = root);
        root
    }

    fn note_return(&mut self, jump: Offset) {
        self.returns.insert(jump);
        self.are_summaries_stale = true;
    }

    /// The registers after a call, in terms of those before it. `None` if it never returns.
    fn summary(&self, call: &Call) -> Option<[Value; 8]> {
        match call.target.filter(|entry| self.survey.procedures.contains_key(entry)) {
            Some(entry) => self.summaries.get(&entry).copied(),
            None => Some(Reg::ALL.map(Value::Shifted)),
        }
    }

    /// Brings the summaries up to date, and lists the calls that this concerns as pending.
    fn summarise(&mut self) {
        let mut by_group = BTreeMap::<Offset, [Value; 8]>::new();
        for jump in self.returns.clone() {
            let Fact { owner: Some(owner), ref state, .. } = self.facts[&jump] else { continue };
            let left = state.registers;
            let all = by_group.entry(self.group(owner)).or_insert(left);
            *all = std::array::from_fn(|index| match (all[index], left[index]) {
                // Two returns that plainly disagree must not pass for a balanced stack.
                (one @ Value::Entry(..), other @ Value::Entry(..)) if one != other => {
                    Value::Unknown
                }
                (one, other) => one.join(other),
            });
        }
        let mut changed = BTreeSet::new();
        for &entry in self.survey.procedures.keys() {
            if let Some(&summary) = by_group.get(&self.group(entry))
                && self.summaries.insert(entry, summary) != Some(summary)
            {
                changed.insert(Some(entry));
            }
        }
        let calls = self.survey.calls.iter().filter(|(_, call)| changed.contains(&call.target));
        self.pending.extend(calls.map(|(jump, _)| jump).filter(|at| self.facts.contains_key(at)));
    }
}
