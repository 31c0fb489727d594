//! Dead store elimination: drops a store to a slot that is stored to again before any load could see it.
//!
//! In hot code the later store may lie beyond guards, whose exits then make the dropped one, or beyond a
//! branch, whose other way then makes it.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::ir::{BlockId, Op, Region, Slot, Terminator, Value};

/// The most slots that are kept in mind.
const OVERWRITTEN_SLOTS: usize = 32;
/// A store is put off past a branch only if a way that is this likely overwrites it.
const LIKELY_WAY: f32 = 0.3;

/// Drops only the stores that no exit can see.
pub(super) fn remove(region: &mut Region) {
    let (mut overwritten, mut dead) = (Vec::new(), FxHashSet::default());
    for id in region.blocks.keys() {
        overwritten.clear();
        for &value in region[id].body.iter().rev() {
            if region[value].op.exit().is_some() {
                overwritten.clear();
            } else if step_back(region, value, &mut overwritten, &[]) {
                dead.insert(value);
            }
        }
        if !dead.is_empty() {
            region[id].body.retain(|value| !dead.remove(value));
        }
    }
}

/// Takes `overwritten` from after `value` to before it, and says whether that is a dead store.
fn step_back(region: &Region, value: Value, overwritten: &mut Vec<Slot>, private: &[Slot]) -> bool {
    let op = region[value].op;
    let [reads, writes] = region.reaches(op);
    if reads.or(writes).is_none() {
        return false;
    }
    let stored = if let Op::Store(place, _) = op { Some(region.slot(place)) } else { None };
    let mut is_dead = false;
    overwritten.retain(|&slot| {
        if !region.may_reach(reads, slot) && !region.may_reach(writes, slot) {
            return true;
        }
        is_dead |= Some(slot) == stored;
        Some(slot) == stored
            || [Some(slot), stored].iter().flatten().any(|own| private.contains(own))
    });
    overwritten.extend(stored.filter(|_| !is_dead && overwritten.len() < OVERWRITTEN_SLOTS));
    is_dead
}

/// Drops the stores of `blocks` that are usually overwritten. Nothing there loads a `private` slot, or
/// stores to one by another name.
pub(super) fn put_off(region: &mut Region, blocks: &[BlockId], private: &[Slot]) {
    let mut overwritten_from: FxHashMap<BlockId, Vec<Slot>> = FxHashMap::default();
    let mut dead: FxHashSet<Value> = FxHashSet::default();
    for &id in blocks.iter().rev() {
        let is_likely = |way: &BlockId| region[*way].frequency >= LIKELY_WAY * region[id].frequency;
        let likely = ways(region, id).filter(is_likely);
        let mut overwritten =
            likely.filter_map(|way| overwritten_from.get(&way)).flatten().copied().collect();
        // A join's exits are shared with other ways, so only what comes before them counts.
        if let Terminator::Jump(join, _) = region[id].end
            && overwritten_from.contains_key(&join)
        {
            let body = &region[join].body;
            let unseen =
                body.iter().take_while(|&&value| region[value].op.exit().is_none()).count();
            body[..unseen]
                .iter()
                .rev()
                .for_each(|&value| _ = step_back(region, value, &mut overwritten, private));
        }
        let body = region[id].body.iter().rev();
        dead.extend(body.filter(|&&value| step_back(region, value, &mut overwritten, private)));
        overwritten_from.insert(id, overwritten);
    }
    let mut owed_from: FxHashMap<BlockId, Vec<(Slot, Value)>> = FxHashMap::default();
    for &id in blocks.iter().filter(|_| !dead.is_empty()) {
        let mut owed = owed_from.remove(&id).unwrap_or_default();
        let mut body = std::mem::take(&mut region[id].body);
        for &value in &body {
            if let Op::Store(place, _) = region[value].op {
                let slot = region.slot(place);
                owed.retain(|&(other, _)| other != slot);
                owed.extend(dead.contains(&value).then_some((slot, value)));
            } else if let Some(exit) = region[value].op.exit() {
                for &(_, store) in &owed {
                    let Op::Store(place, stored) = region[store].op else { unreachable!() };
                    region.write_back(exit, place, stored);
                }
            }
        }
        body.retain(|value| !dead.contains(value));
        region[id].body = body;
        for way in ways(region, id) {
            let is_overwritten = |(slot, _): &(Slot, Value)| {
                overwritten_from.get(&way).is_some_and(|slots| slots.contains(slot))
            };
            let (later, now): (Vec<_>, Vec<_>) = owed.iter().copied().partition(is_overwritten);
            owed_from.insert(way, later);
            for (_, store) in now {
                let store = region[store];
                let copy = region.define_checked(store.op, store.finger, store.checked);
                region[way].body.insert(0, copy);
            }
        }
    }
}

/// Those of the branch that ends the block, if one does.
fn ways(region: &Region, id: BlockId) -> impl Iterator<Item = BlockId> + use<> {
    let ways = if let Terminator::Branch(_, ways) = region[id].end { Some(ways) } else { None };
    ways.into_iter().flatten()
}
