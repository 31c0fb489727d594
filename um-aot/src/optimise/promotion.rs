//! Register promotion: within a loop, a slot becomes a value. It is loaded before the loop, carried
//! from iteration to iteration as a parameter, and written back at the exits.
//!
//! The slot's base and array must not change in the loop, and its check must come before the loop.
//! Other accesses that may reach it are its *rivals*, which `separation.rs` may guard against.

use std::collections::BTreeMap;

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

use super::loops::{LoopView, loops};
use super::separation::Separation;
use super::{dead_code, dead_stores};
use crate::ir::{BlockId, Checked, Op, Operand, Place, Region, Slot, Value};
use crate::tuning::Tuning;

/// A slot that a loop changes is carried if it is loaded this often in an iteration. Stores this
/// frequent move to the exits.
const FREQUENT_USE: f32 = 0.2;
/// How many blocks before a loop are searched for a slot's value.
const SEARCHED_BLOCKS: usize = 4;

/// The slots that one run of the pass promotes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Arrays {
    Program,
    /// They come second, as their identifiers are often kept in array 0.
    Heap,
}

/// What a loop does with a slot. Counts are for one iteration.
#[derive(Clone)]
pub(super) struct Usage {
    pub(super) slot: Slot,
    /// A way to reach it that is safe before the loop.
    place: Place,
    checked: Checked,
    pub(super) accesses: f32,
    stores: f32,
    /// The loads that may see a value from before their iteration.
    exposed_loads: f32,
    is_loaded: bool,
    pub(super) rivals: Vec<(BlockId, Value)>,
}

impl Usage {
    pub(super) fn is_stored(&self) -> bool {
        self.stores > 0.0
    }

    fn is_carried(&self) -> bool {
        self.is_stored() && self.exposed_loads > 0.0
    }

    /// Whether its stores move to the exits. Otherwise only its loads go.
    fn is_written_back(&self) -> bool {
        self.is_carried() && self.stores >= FREQUENT_USE && self.rivals.is_empty()
    }
}

pub(super) fn promote(region: &mut Region, arrays: Arrays, tuning: &Tuning) {
    let (graph, mut separation, mut has_changed) = (region.graph(), Separation::default(), false);
    for view in loops(region, &graph, tuning) {
        let mut usages = survey(region, &view, arrays);
        choose(region, &view, &mut usages, tuning);
        separation.separate(region, &view, &mut usages);
        let is_stored = |(_, rival): &(_, Value)| region[*rival].op.effects().writes.is_some();
        usages.retain(|usage| !usage.rivals.iter().any(is_stored));
        if !usages.is_empty() {
            rewrite(region, &view, &usages);
            has_changed = true;
        }
        let private = usages.iter().filter(|usage| usage.is_stored() && usage.rivals.is_empty());
        let private: Vec<Slot> = private.map(|usage| usage.slot).collect();
        // Only here is it known that guards have made those private.
        if tuning.dead_stores && !private.is_empty() {
            dead_stores::put_off(region, view.blocks, &private);
        }
    }
    if has_changed {
        dead_code::remove(region);
    }
}

pub(super) fn place_of(op: Op) -> Option<Place> {
    if let Op::Load(place) | Op::Store(place, _) = op { Some(place) } else { None }
}

/// The slots that could be promoted, in order.
fn survey(region: &Region, view: &LoopView, arrays: Arrays) -> Vec<Usage> {
    let (inside, mut found) = (view.definitions(region), BTreeMap::new());
    for (_, value) in view.values(region) {
        let Some(place) = place_of(region[value].op) else { continue };
        let (slot, checked) = (region.slot(place), region[value].checked);
        if slot.position.is_none() == (arrays == Arrays::Program)
            && place.inputs().all(|input| !inside[input.index()])
            && view.is_checked_before(checked, &inside)
        {
            found.entry(slot).or_insert((place, checked));
        }
    }
    let usages = found.into_iter().map(|(slot, (place, checked))| {
        let (accesses, stores, exposed_loads, rivals) = (0.0, 0.0, 0.0, Vec::new());
        Usage { slot, place, checked, accesses, stores, exposed_loads, is_loaded: false, rivals }
    });
    let mut usages: Vec<Usage> = usages.collect();
    // For each block, the slots that every way to its end has stored to in this iteration.
    let mut stored_by: FxHashMap<BlockId, FixedBitSet> = FxHashMap::default();
    for &id in view.blocks.iter().take(if usages.is_empty() { 0 } else { usize::MAX }) {
        let earlier = view.graph.predecessors[id].iter().filter_map(|from| stored_by.get(from));
        let stored = earlier.cloned().reduce(|all, one| &all & &one);
        let mut stored = stored.unwrap_or_else(|| FixedBitSet::with_capacity(usages.len()));
        let share = (region[id].frequency / region[view.header].frequency).max(f32::MIN_POSITIVE);
        for op in region[id].body.iter().map(|&value| region[value].op) {
            let Some(index) = index_of(region, &usages, op) else { continue };
            let usage = &mut usages[index];
            usage.accesses += share;
            if let Op::Store(..) = op {
                usage.stores += share;
                stored.insert(index);
            } else {
                usage.is_loaded = true;
                usage.exposed_loads += if stored.contains(index) { 0.0 } else { share };
            }
        }
        stored_by.insert(id, stored);
    }
    usages
}

/// Which of `usages` is the one that `op` loads or stores.
fn index_of(region: &Region, usages: &[Usage], op: Op) -> Option<usize> {
    let slot = region.slot(place_of(op)?);
    usages.binary_search_by_key(&slot, |usage| usage.slot).ok()
}

/// Keeps the slots that are worth promoting, and finds their rivals.
fn choose(region: &Region, view: &LoopView, usages: &mut Vec<Usage>, tuning: &Tuning) {
    let carried = usages.iter().filter(|usage| usage.is_carried());
    let mut carried: Vec<_> = carried.filter(|usage| usage.exposed_loads >= FREQUENT_USE).collect();
    carried.sort_by(|a, b| b.accesses.total_cmp(&a.accesses));
    let carried: Vec<Slot> = carried.iter().take(tuning.promoted_slots).map(|u| u.slot).collect();
    // A cell is not loaded until it is needed, but any other slot is.
    let pays =
        |usage: &Usage| usage.slot.is_cell() || usage.accesses * view.iterations(region) > 1.0;
    usages.retain(|u| if u.is_carried() { carried.contains(&u.slot) } else { pays(u) });
    for (block, value) in view.values(region) {
        let op = region[value].op;
        let [reads, writes] = if usages.is_empty() { [None; 2] } else { region.reaches(op) };
        if reads.or(writes).is_none() {
            continue;
        }
        let own = index_of(region, usages, op);
        for (_, usage) in usages.iter_mut().enumerate().filter(|&(index, _)| Some(index) != own) {
            let is_rival = region.may_reach(writes, usage.slot)
                || (usage.is_stored() && region.may_reach(reads, usage.slot));
            usage.rivals.extend(is_rival.then_some((block, value)));
        }
    }
}

/// What a slot holds as the loop is entered, if that matters.
fn initial_value(region: &mut Region, view: &LoopView, usage: &Usage) -> Operand {
    if usage.exposed_loads == 0.0 {
        return Operand::Const(0);
    }
    let sole_predecessor = |&block: &BlockId| match view.graph.predecessors[block][..] {
        [only] => Some(only),
        _ => None,
    };
    let blocks = std::iter::successors(Some(view.preheader), sole_predecessor);
    for &value in blocks.take(SEARCHED_BLOCKS).flat_map(|block| region[block].body.iter().rev()) {
        match region[value].op {
            Op::Load(place) if region.slot(place) == usage.slot => return value.into(),
            Op::Store(place, stored) if region.slot(place) == usage.slot => return stored,
            op if region.may_write(op, usage.slot) => break,
            _ => {}
        }
    }
    let (load, finger) = (Op::Load(usage.place), view.finger(region));
    region.append_checked(view.preheader, load, finger, usage.checked).into()
}

fn rewrite(region: &mut Region, view: &LoopView, usages: &[Usage]) {
    let initial: Vec<_> = usages.iter().map(|usage| initial_value(region, view, usage)).collect();
    let mut at_end: FxHashMap<BlockId, Vec<Operand>> = FxHashMap::default();
    at_end.insert(view.preheader, initial.clone());
    let changing = || (0..usages.len()).filter(|&i| usages[i].is_stored() && usages[i].is_loaded);
    let sources = |id: BlockId| &view.graph.predecessors[id];
    let (finger, mut replacements) = (view.finger(region), Vec::new());
    for &id in view.blocks {
        // Every join gets a parameter for each changing slot. Most turn out to be redundant.
        let mut held = initial.clone();
        match sources(id)[..] {
            [only] => held.clone_from(&at_end[&only]),
            _ => changing().for_each(|i| held[i] = region.add_parameter(id, finger).into()),
        }
        rewrite_body(region, id, usages, &mut held, &mut replacements);
        for outside in region[id].end.successors().into_iter().filter(|&to| !view.contains(to)) {
            for (usage, &value) in usages.iter().zip(&held).filter(|(u, _)| u.is_written_back()) {
                let (store, finger) = (Op::Store(usage.place, value), region[id].end_finger);
                let store = region.define_checked(store, finger, usage.checked);
                region[outside].body.insert(0, store);
            }
        }
        at_end.insert(id, held);
    }
    for &id in view.blocks.iter().filter(|&&id| sources(id).len() > 1) {
        for &from in sources(id) {
            changing().for_each(|index| region.push_argument(from, at_end[&from][index]));
        }
    }
    region.replace_uses(&replacements);
}

fn rewrite_body(
    region: &mut Region,
    id: BlockId,
    usages: &[Usage],
    held: &mut [Operand],
    replacements: &mut Vec<(Value, Value)>,
) {
    let mut body = std::mem::take(&mut region[id].body);
    body.retain(|&value| match (region[value].op, index_of(region, usages, region[value].op)) {
        (Op::Store(_, stored), Some(index)) => {
            held[index] = stored;
            !usages[index].is_written_back()
        }
        (_, Some(index)) => {
            replacements.push((value, region.value_of(held[index])));
            false
        }
        (op, None) => {
            if let Some(exit) = op.exit() {
                for (usage, &held) in usages.iter().zip(&*held).filter(|(u, _)| u.is_written_back())
                {
                    region.write_back(exit, usage.place, held);
                }
            }
            true
        }
    });
    region[id].body = body;
}
