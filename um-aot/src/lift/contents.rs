//! What the arrays are known to hold at the current point of a region, so that loads can be
//! replaced by the values last stored or loaded.

use rustc_hash::FxHashMap;
use um_isa::Offset;

use super::builder::Builder;
use crate::ir::{Array, Operand, Place};

/// Platters other than cells that are remembered at once. A value kept for long would only be
/// spilled, which costs more than loading it again.
const CAPACITY: usize = 24;

struct Content {
    place: Place,
    value: Operand,
}

#[derive(Default)]
pub(super) struct Contents {
    cells: FxHashMap<Offset, Operand>,
    others: Vec<Content>,
}

/// Whether two offsets surely differ.
fn offsets_differ(builder: &Builder, a: Operand, b: Operand) -> bool {
    let ((a_base, a_constant), (b_base, b_constant)) =
        (builder.split_constant(a), builder.split_constant(b));
    let above = |a: Operand, b: Operand| a.constant().is_some_and(|a| a > builder.maximum(b));
    (a_base == b_base && a_constant != b_constant) || above(a, b) || above(b, a)
}

impl Contents {
    pub(super) fn get(&self, place: Place) -> Option<Operand> {
        match place.cell() {
            Some(cell) => self.cells.get(&cell).copied(),
            None => self.others.iter().find(|known| known.place == place).map(|known| known.value),
        }
    }

    pub(super) fn remember(&mut self, place: Place, value: Operand) {
        if let Some(cell) = place.cell() {
            self.cells.insert(cell, value);
        } else {
            if self.others.len() == CAPACITY {
                self.others.remove(0);
            }
            self.others.push(Content { place, value });
        }
    }

    /// Forgets whatever a store to `place` may change. `distinct` says whether two arrays surely
    /// are not the same one.
    pub(super) fn clobber(
        &mut self,
        place: Place,
        builder: &Builder,
        distinct: impl Fn(Array, Array) -> bool,
    ) {
        if place.array == Array::Program && place.cell().is_none() {
            self.cells.retain(|cell, _| cell.0 > builder.maximum(place.offset));
        }
        self.others.retain(|known| {
            offsets_differ(builder, known.place.offset, place.offset)
                || distinct(known.place.array, place.array)
        });
    }

    pub(super) fn forget_heap(&mut self) {
        self.others.retain(|known| known.place.array == Array::Program);
    }
}
