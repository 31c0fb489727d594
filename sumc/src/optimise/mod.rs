//! The passes over three-address code. Each keeps the program's output and its failures, except
//! that a program may need less memory.
//!
//! Procedures are taken callees first. [`inline`] replaces calls by bodies, [`tail_calls`] turns
//! recursion into jumps, and [`base_case`] finds the part of a recursive procedure that is worth
//! inlining. Between those, [`mod@simplify`] runs the small passes. [`coalesce`] and [`lookups`]
//! come last.

mod base_case;
mod coalesce;
mod control_flow;
mod dead_code;
mod if_conversion;
mod inline;
pub(crate) mod lookups;
mod propagate;
mod simplify;
mod steady;
mod tail_calls;
#[cfg(test)]
mod tests;

use cranelift_entity::PrimaryMap;

use inline::{Inliner, Template};
use simplify::simplify;
use tail_calls::Seeds;

use crate::flow::calls::CallGraph;
use crate::flow::ir::{Function, Unit};
use crate::flow::verify::verify_unit;
use crate::semantics::symbols::{ProcedureId, Symbols};

pub(crate) fn optimise(unit: &mut Unit, symbols: &Symbols) {
    let calls = CallGraph::new(unit);
    let mut inliner = Inliner::default();
    let mut seeds = Seeds::new();
    let expand = |function: &mut Function, inliner: &mut Inliner, seeds: &Seeds| {
        tail_calls::pass_seeds(function, seeds);
        inliner.inline_calls(function, |_| true);
        simplify(function, symbols);
    };
    for component in &calls.components {
        component.iter().for_each(|&id| expand(unit.procedure_mut(id), &mut inliner, &seeds));
        seeds[component[0]] = tail_calls::eliminate(unit, component, &calls, symbols);
        component.iter().for_each(|&id| simplify(unit.procedure_mut(id), symbols));
        for &id in component {
            let function = unit.procedure_mut(id);
            let template = if function.callees().any(|callee| calls.are_mutual(id, callee)) {
                let base_case = base_case::extract(function);
                if component.len() == 1 && inliner.unroll(function, id) {
                    simplify(function, symbols);
                }
                base_case
            } else {
                Template::whole(function)
            };
            inliner.set_template(id, template);
        }
        for &id in component {
            let function = unit.procedure_mut(id);
            if inliner.inline_calls(function, |callee| calls.are_mutual(id, callee)) {
                simplify(function, symbols);
            }
        }
    }
    expand(&mut unit.main, &mut inliner, &seeds);
    drop_uncalled(unit);
    for function in unit.functions_mut() {
        coalesce::coalesce(function);
        dead_code::remove(function);
        control_flow::clean_up(function);
    }
    lookups::where_stale(unit, symbols);
    unit.functions_mut().for_each(|function| _ = dead_code::remove(function));
    verify_unit(unit);
}

fn drop_uncalled(unit: &mut Unit) {
    let mut kept: PrimaryMap<_, _> = unit.procedures.keys().map(|_| None).collect();
    let mut pending: Vec<ProcedureId> = unit.main.callees().collect();
    while let Some(id) = pending.pop() {
        if let Some(function) = unit.procedures[id].take() {
            pending.extend(function.callees());
            kept[id] = Some(function);
        }
    }
    unit.procedures = kept;
}
