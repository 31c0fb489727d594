//! Warns where a procedure and its caller both count a loop with one global, so that the inner
//! loop spoils the count of the outer one.
//!
//! A procedure that only resets the count may well mean to. So may any, if some procedure reads
//! the global without setting it first, as the value is then meant to be shared.

use std::collections::HashSet;
use std::ops::Range;

use cranelift_entity::{EntitySet, SecondaryMap};

use super::symbols::{ProcedureId, Symbols, VariableId};
use crate::diagnostic::{Advice, Problem, abridge};
use crate::source::Span;

/// How many overwrites are looked into. Each takes one walk of the call graph.
const MAX_CANDIDATES: usize = 64;

/// What the resolver notes on its way through the program.
#[derive(Default)]
pub(super) struct Counters {
    /// Each call, in order: its caller and its callee.
    calls: Vec<(Option<ProcedureId>, ProcedureId)>,
    /// The globals that each procedure has read or bound so far.
    mentioned: HashSet<(ProcedureId, VariableId)>,
    /// The globals whose first mention in some procedure is a read.
    shared: EntitySet<VariableId>,
    overwrites: Vec<Overwrite>,
    /// The variables read since the start of the statement or condition at hand.
    read: Vec<VariableId>,
    /// For each variable, the value of `updates` after its last update, such as `let i = i + 1`.
    updated_at: SecondaryMap<VariableId, usize>,
    updates: usize,
    counted: Vec<Counted>,
}

/// A loop that both tests and updates a global.
struct Counted {
    procedure: Option<ProcedureId>,
    variable: VariableId,
    /// The positions in [`Counters::calls`] of the calls in the loop.
    calls: Range<usize>,
}

/// A `let` that is a procedure's first mention of a global.
struct Overwrite {
    procedure: ProcedureId,
    variable: VariableId,
    statement: Span,
}

/// A loop whose body is being resolved.
pub(super) struct Loop {
    tested: Vec<VariableId>,
    updates: usize,
    calls: usize,
}

impl Counters {
    pub(super) fn begin_statement(&mut self) {
        self.read.clear();
    }

    pub(super) fn read(&mut self, within: Option<ProcedureId>, variable: VariableId) {
        self.read.push(variable);
        if within.is_some_and(|procedure| self.mentioned.insert((procedure, variable))) {
            self.shared.insert(variable);
        }
    }

    pub(super) fn assign_global(
        &mut self,
        within: Option<ProcedureId>,
        variable: VariableId,
        statement: Span,
    ) {
        if self.read.contains(&variable) {
            self.updates += 1;
            self.updated_at[variable] = self.updates;
        } else if let Some(procedure) = within
            && self.mentioned.insert((procedure, variable))
        {
            self.overwrites.push(Overwrite { procedure, variable, statement });
        }
    }

    pub(super) fn call(&mut self, caller: Option<ProcedureId>, callee: ProcedureId) {
        self.calls.push((caller, callee));
    }

    /// To be called before the condition, and then [`Self::end_condition`] after it.
    pub(super) fn begin_loop(&self) -> Loop {
        Loop { tested: Vec::new(), updates: self.updates, calls: self.calls.len() }
    }

    pub(super) fn end_condition(&mut self, open: &mut Loop) {
        open.tested = std::mem::take(&mut self.read);
    }

    pub(super) fn end_loop(
        &mut self,
        procedure: Option<ProcedureId>,
        Loop { tested, updates, calls }: Loop,
    ) {
        let is_updated = |&id: &VariableId| self.updated_at[id] > updates;
        let counted = tested.into_iter().filter(is_updated).map(|variable| Counted {
            procedure,
            variable,
            calls: calls..self.calls.len(),
        });
        self.counted.extend(counted);
    }

    pub(super) fn warnings(&self, text: &str, symbols: &Symbols) -> Vec<Problem> {
        let mut callers = SecondaryMap::<_, Vec<_>>::new();
        for (at, &(caller, callee)) in self.calls.iter().enumerate() {
            callers[callee].push((at, caller));
        }
        let counters: HashSet<_> =
            self.counted.iter().map(|each| (each.procedure, each.variable)).collect();
        let candidates =
            self.overwrites.iter().filter(|&&Overwrite { procedure, variable, .. }| {
                counters.contains(&(Some(procedure), variable)) && !self.shared.contains(variable)
            });
        let harmful = candidates.take(MAX_CANDIDATES).filter(|overwrite| {
            let leading = calls_leading_to(overwrite.procedure, &callers);
            let mut loops = self.counted.iter().filter(|each| each.variable == overwrite.variable);
            loops.any(|Counted { calls, .. }| {
                let first = leading.partition_point(|&at| at < calls.start);
                leading.get(first).is_some_and(|at| calls.contains(at))
            })
        });
        let has_keyword = symbols.variables.values().all(|variable| variable.name != "local");
        let warning = |&Overwrite { variable, statement, .. }: &Overwrite| {
            let name = abridge(&symbols[variable].name);
            let message =
                format!("this overwrites the global `{name}`, which a caller's loop counts with");
            let own = text[statement.range()].replacen("let", "local", 1);
            let advice =
                Advice::quoting(statement, own, "for a variable of the procedure's own, write");
            Problem::new(statement, message).advise(has_keyword.then_some(advice))
        };
        harmful.map(warning).collect()
    }
}

/// The positions of the calls from which the procedure may be reached, in order.
fn calls_leading_to(
    procedure: ProcedureId,
    callers: &SecondaryMap<ProcedureId, Vec<(usize, Option<ProcedureId>)>>,
) -> Vec<usize> {
    let (mut seen, mut pending, mut calls) = (EntitySet::new(), vec![procedure], vec![]);
    while let Some(id) = pending.pop() {
        if seen.insert(id) {
            calls.extend(callers[id].iter().map(|&(at, _)| at));
            pending.extend(callers[id].iter().filter_map(|&(_, caller)| caller));
        }
    }
    calls.sort_unstable();
    calls
}
