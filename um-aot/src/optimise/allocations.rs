//! Makes small allocations cheaper: no zeros where a store follows, and one test for room for several.

use um_runtime::abi::{SIZE_CLASSES, size_class_for, units_for};

use crate::ir::{
    Allocation, Array, Extent, Lifetime, Node, Op, Operand, Place, Region, Room, Value,
};
use crate::tuning::Tuning;

pub(super) fn streamline(region: &mut Region, tuning: &Tuning) {
    for block in region.blocks.values() {
        skip_needless_zeros(&block.body, &mut region.nodes);
        batch(&block.body, &mut region.nodes, tuning);
    }
}

/// Marks the platters of a new array that are stored before they can be read.
///
/// Another identifier could name the new array only if it were checked after the allocation, and
/// every check has an exit. So between exits, only loads through the allocation's own value count.
fn skip_needless_zeros(body: &[Value], nodes: &mut [Node]) {
    let mut unseen: Vec<Value> = Vec::new();
    for &value in body {
        let (op, effects) = (nodes[value.index()].op, nodes[value.index()].op.effects());
        match effects.reads {
            _ if op.exit().is_some() => unseen.clear(),
            None | Some(Extent::Run(Place { array: Array::Program, .. }, _)) => {}
            Some(Extent::Run(Place { array: Array::Heap(read), .. }, _)) => {
                unseen.retain(|&new| new != read);
            }
            Some(Extent::Run(..) | Extent::Whole(_) | Extent::Any(_)) => unseen.clear(),
        }
        if let Some(Extent::Run(place, platters)) = effects.writes {
            note_store(place, platters, &unseen, nodes);
        }
        unseen.extend(matches!(op, Op::Allocate(_)).then_some(value));
    }
}

fn note_store(place: Place, platters: u32, unseen: &[Value], nodes: &mut [Node]) {
    if let Place { array: Array::Heap(new), offset: Operand::Const(offset), .. } = place
        && let Op::Allocate(Allocation { filled, .. }) = &mut nodes[new.index()].op
        && unseen.contains(&new)
    {
        *filled |= ((1_u32 << platters) - 1).checked_shl(offset).unwrap_or(0);
    }
}

/// Lets a run of allocations in one size class share one test for room.
///
/// Reserved room looks free until its arrays are made. So a batch ends wherever else the heap might
/// look for a hole, and with its block, past which the room might be wasted. It ends at an
/// Abandonment too, or it would never fit the holes that its own arrays leave.
fn batch(body: &[Value], nodes: &mut [Node], tuning: &Tuning) {
    #[derive(Clone, Copy)]
    struct Batch {
        first: Value,
        last: Value,
        last_units: u32,
        units: u32,
    }
    let mut batches: [Option<Batch>; SIZE_CLASSES.len()] = Default::default();
    for &value in body {
        let allocation = match &mut nodes[value.index()].op {
            Op::Allocate(allocation) => allocation,
            Op::Identify(_) => continue,
            op => {
                if matches!(op.effects().lifetime, Lifetime::Allocates | Lifetime::Abandons) {
                    batches = Default::default();
                }
                continue;
            }
        };
        let units = units_for(allocation.length);
        match &mut batches[size_class_for(allocation.length)] {
            Some(batch) if batch.units + units <= tuning.batch_units => {
                allocation.room = Room::After(batch.last, batch.last_units);
                *batch =
                    Batch { last: value, last_units: units, units: batch.units + units, ..*batch };
                if let Op::Allocate(Allocation { room: Room::Reserves { extra_units }, .. }) =
                    &mut nodes[batch.first.index()].op
                {
                    *extra_units += units;
                }
            }
            slot => *slot = Some(Batch { first: value, last: value, last_units: units, units }),
        }
    }
}
