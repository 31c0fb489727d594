//! Stage 4: remove the work in a region that nothing can observe.

use rustc_hash::FxHashSet;

use crate::ir::{Array, Op, Operand, Place, Region, Value};

pub(crate) fn optimise(region: &mut Region) {
    remove_overwritten_stores(region);
    remove_unused_values(region);
    skip_needless_zeros(region);
}

/// Drops a store to a cell that is stored to again before any load or exit could see it.
fn remove_overwritten_stores(region: &mut Region) {
    let mut overwritten = FxHashSet::default();
    for node in region.nodes.iter_mut().rev() {
        match node.op {
            Op::Store(place, _) if place.cell().is_some_and(|cell| !overwritten.insert(cell)) => {
                node.op = Op::Nothing;
            }
            Op::Load(place) if place.array == Array::Program => match place.cell() {
                Some(cell) => drop(overwritten.remove(&cell)),
                None => overwritten.clear(),
            },
            op if op.exit().is_some() => overwritten.clear(),
            _ => {}
        }
    }
}

fn remove_unused_values(region: &mut Region) {
    let mut used = vec![false; region.nodes.len()];
    region.end.inputs().for_each(|value| used[value.index()] = true);
    for index in (0..region.nodes.len()).rev() {
        let op = region.nodes[index].op;
        if op.is_pure() && !used[index] {
            region.nodes[index].op = Op::Nothing;
        } else {
            region.needs(op).for_each(|value| used[value.index()] = true);
        }
    }
}

/// Marks the platters of a new array that are stored before they can be read.
///
/// Another identifier could name the new array only if it were checked after the allocation, and
/// every check has an exit. So between exits, only loads through the allocation's own value count.
fn skip_needless_zeros(region: &mut Region) {
    let mut unseen: FxHashSet<Value> = FxHashSet::default();
    for index in 0..region.nodes.len() {
        match region.nodes[index].op {
            Op::Allocate { .. } => drop(unseen.insert(Value(index as u32))),
            Op::Store(Place { array: Array::Heap(id), offset: Operand::Const(offset) }, _) => {
                if let Op::Allocate { filled, .. } = &mut region.nodes[id.index()].op
                    && unseen.contains(&id)
                {
                    *filled |= 1_u64.checked_shl(offset).unwrap_or(0);
                }
            }
            Op::Load(Place { array: Array::Heap(id), .. }) => drop(unseen.remove(&id)),
            op if op.exit().is_some() => unseen.clear(),
            _ => {}
        }
    }
}
