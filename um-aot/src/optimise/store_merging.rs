//! Store merging: stores that copy neighbouring platters become one vector move.
//!
//! Compiled functional programs spend much of their time copying variables into closures and out again,
//! a platter at a time. The loads that this makes needless are left for dead code elimination.

use crate::ir::{Array, BlockId, Bulk, Op, Operand, Place, Region, Value};

/// A store that may still be put off, of a platter that `from` still holds.
#[derive(Clone, Copy)]
struct Copied {
    store: Value,
    to: Place,
    from: Place,
}

pub(super) fn merge(region: &mut Region) {
    region.blocks.keys().for_each(|id| merge_in(region, id));
}

/// Each vector move takes the place of the last of its stores, and so follows all their checks.
fn merge_in(region: &mut Region, id: BlockId) {
    let mut loaded: Vec<(Value, Place)> = Vec::new();
    let mut pending: Vec<Copied> = Vec::new();
    let mut body = Vec::with_capacity(region[id].body.len());
    for value in std::mem::take(&mut region[id].body) {
        body.push(value);
        match region[value].op {
            Op::Load(place) => {
                pending.retain(|copy| !may_be_same(copy.to, place));
                loaded.push((value, place));
            }
            Op::Store(to, stored) => {
                pending.retain(|copy| !may_be_same(copy.to, to) && !may_be_same(copy.from, to));
                let source = loaded.iter().rfind(|(load, _)| Some(*load) == stored.value());
                if let Some(&(load, from)) = source {
                    pending.push(Copied { store: value, to, from });
                    if let Some(run) = take_run(&mut pending) {
                        let op = Op::Move { to: run[0].to, from: run[0].from };
                        let merged = region.define(op, region[value].finger);
                        region[merged].checked = region[load].checked;
                        body.retain(|&value| run.iter().all(|copy| copy.store != value));
                        body.push(merged);
                    }
                }
                loaded.retain(|&(_, place)| !may_be_same(place, to));
            }
            op if op.is_arithmetic() => {}
            // These may leave, and so need every earlier store, but change no platter that was loaded.
            Op::Guard(..) | Op::Allocate(_) | Op::Identify(_) => pending.clear(),
            _ => {
                pending.clear();
                loaded.clear();
            }
        }
    }
    region[id].body = body;
}

/// Arrays never overlap, so platters at different offsets differ, whichever arrays they are in.
fn may_be_same(a: Place, b: Place) -> bool {
    (a.array == Array::Program) == (b.array == Array::Program)
        && a.offset.constant().zip(b.offset.constant()).is_none_or(|(a, b)| a == b)
}

/// Removes the copies that fill a vector which ends with the latest one, if they are all there.
fn take_run(pending: &mut Vec<Copied>) -> Option<[Copied; Bulk::WIDTH as usize]> {
    let last = *pending.last()?;
    let mut run = [last; Bulk::WIDTH as usize];
    for (distance, slot) in (1..).zip(run.iter_mut().rev().skip(1)) {
        let wanted = (before(last.to, distance)?, before(last.from, distance)?);
        *slot = *pending.iter().rfind(|copy| (copy.to, copy.from) == wanted)?;
    }
    pending.retain(|copy| run.iter().all(|taken| taken.store != copy.store));
    Some(run)
}

/// The platter that lies `distance` before `place`, if that has a constant offset.
fn before(place: Place, distance: u32) -> Option<Place> {
    Some(Place { offset: Operand::Const(place.offset.constant()?.checked_sub(distance)?), ..place })
}
