//! Store merging: stores that copy neighbouring platters become one vector move.
//!
//! Compiled functional programs spend much of their time copying variables into closures and out again,
//! a platter at a time. The loads that this makes needless are left for dead code elimination.

use crate::ir::{BlockId, Bulk, Lifetime, Op, Operand, Place, Region, Slot, Value};

/// A store that may still be put off, of a platter that `from` still holds.
#[derive(Clone, Copy)]
struct Copied {
    store: Value,
    to: Place,
    from: Place,
    /// Those of `to` and `from`.
    slots: [Slot; 2],
}

pub(super) fn merge(region: &mut Region) {
    region.blocks.keys().for_each(|id| merge_in(region, id));
}

/// Each vector move takes the place of the last of its stores, and so follows all their checks.
fn merge_in(region: &mut Region, id: BlockId) {
    let mut loaded: Vec<(Value, Place, Slot)> = Vec::new();
    let mut pending: Vec<Copied> = Vec::new();
    let mut body = Vec::with_capacity(region[id].body.len());
    for value in std::mem::take(&mut region[id].body) {
        body.push(value);
        let op = region[value].op;
        if op.is_arithmetic() {
            continue;
        }
        // Whatever may leave needs every earlier store, and so does a failure for want of memory.
        if op.exit().is_some() || op.effects().lifetime == Lifetime::Allocates {
            pending.clear();
        }
        let [reads, writes] = region.reaches(op);
        pending.retain(|&Copied { slots: [to, from], .. }| {
            !region.may_reach(reads, to)
                && !region.may_reach(writes, to)
                && !region.may_reach(writes, from)
        });
        if let Op::Store(to @ Place { offset: Operand::Const(_), .. }, stored) = op
            && let Some(&(load, from, source)) =
                loaded.iter().rfind(|(load, ..)| stored == (*load).into())
        {
            pending.push(Copied { store: value, to, from, slots: [region.slot(to), source] });
            if let Some(run) = take_run(&mut pending) {
                let op = Op::Move { to: run[0].to, from: run[0].from };
                let merged = region.define_checked(op, region[value].finger, region[load].checked);
                body.retain(|&value| run.iter().all(|copy| copy.store != value));
                body.push(merged);
            }
        }
        if writes.is_some() {
            loaded.retain(|&(.., slot)| !region.may_reach(writes, slot));
        } else if let Op::Load(place @ Place { offset: Operand::Const(_), .. }) = op {
            loaded.push((value, place, region.slot(place)));
        }
    }
    region[id].body = body;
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
