//! Runs the small passes in turn, until they find nothing more to do.

use super::{control_flow, dead_code, if_conversion, propagate};
use crate::flow::ir::Function;
use crate::flow::verify::verify;
use crate::semantics::symbols::Symbols;

/// The small passes make work for each other, but seldom for longer than this.
const MAX_ROUNDS: usize = 6;

pub(super) fn simplify(function: &mut Function, symbols: &Symbols) {
    for _ in 0..MAX_ROUNDS {
        let passes: [&dyn Fn(&mut Function) -> bool; 6] = [
            &dead_code::fold_copies,
            &|function| propagate::propagate(function, symbols),
            &dead_code::remove,
            &dead_code::fold_copies,
            &control_flow::clean_up,
            &if_conversion::convert,
        ];
        let mut changed = false;
        for pass in passes {
            if pass(function) {
                verify(function);
                changed = true;
            }
        }
        if !changed {
            return;
        }
    }
    control_flow::clean_up(function);
}
