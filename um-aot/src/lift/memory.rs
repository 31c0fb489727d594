//! What is known of the arrays at one point: which are active, and what they hold, so that checks
//! can be left out and loads replaced by the values last stored or loaded.

use smallvec::SmallVec;

use crate::ir::{BlockId, Checked, Operand, Region, Slot, Value};

/// The most slots of array 0 whose values are remembered. A value kept for long would only be spilled.
const REMEMBERED_IN_PROGRAM: usize = 32;
/// The same for other arrays.
const REMEMBERED_IN_HEAP: usize = 16;
/// The most arrays that are remembered to be active.
const REMEMBERED_ARRAYS: usize = 12;

/// A heap array that is surely active.
#[derive(Clone, Copy)]
pub(super) struct Active {
    pub(super) position: Value,
    /// The operation that showed it to be active: its allocation, or a guard.
    pub(super) since: Value,
    pub(super) is_new: bool,
    pub(super) min_length: u32,
    /// What has shown it to be that long.
    pub(super) checked: Checked,
    pub(super) length: Option<Operand>,
    /// A guard on a constant offset with no branch after it, which may be made to cover more.
    pub(super) open_guard: Option<Value>,
}

/// Each list has its oldest fact first.
#[derive(Clone, Default)]
pub(super) struct Memory {
    /// What slots of array 0 hold, and what those of other arrays do.
    program: Vec<(Slot, Operand)>,
    heap: Vec<(Slot, Operand)>,
    active: Vec<Active>,
    /// Sequential identifiers, with their positions.
    positions: SmallVec<[(Operand, Value); 2]>,
}

fn find<K: PartialEq, V: Copy>(list: &[(K, V)], key: K) -> Option<V> {
    list.iter().rfind(|(known, _)| *known == key).map(|&(_, value)| value)
}

fn add<T>(list: &mut Vec<T>, capacity: usize, item: T) {
    list.reserve(capacity + 1 - list.len());
    list.push(item);
    if list.len() > capacity {
        list.remove(0);
    }
}

/// An array allocated while another was active cannot be that one.
fn arrays_differ(active: &[Active], a: Slot, b: Slot) -> bool {
    let (Some(a), Some(b)) = (a.position, b.position) else { return false };
    let known = |position| active.iter().find(|array| array.position == position);
    let (Some(a), Some(b)) = (known(a), known(b)) else { return false };
    (a.is_new && b.since < a.since) || (b.is_new && a.since < b.since)
}

impl Memory {
    pub(super) fn content(&self, slot: Slot) -> Option<Operand> {
        find(if slot.position.is_none() { &self.program } else { &self.heap }, slot)
    }

    pub(super) fn remember(&mut self, slot: Slot, held: Operand) {
        match slot.position {
            None => add(&mut self.program, REMEMBERED_IN_PROGRAM, (slot, held)),
            Some(_) => add(&mut self.heap, REMEMBERED_IN_HEAP, (slot, held)),
        }
    }

    /// Forgets whatever a store to `slot` may change.
    pub(super) fn clobber(&mut self, slot: Slot, region: &Region) {
        let list = if slot.position.is_none() { &mut self.program } else { &mut self.heap };
        list.retain(|&(known, _)| {
            !region.may_reach(Some(slot.into()), known) || arrays_differ(&self.active, known, slot)
        });
    }

    pub(super) fn active(&self, position: Value) -> Option<Active> {
        self.active.iter().rfind(|array| array.position == position).copied()
    }

    pub(super) fn set_active(&mut self, array: Active) {
        self.active.retain(|other| other.position != array.position);
        add(&mut self.active, REMEMBERED_ARRAYS, array);
    }

    pub(super) fn position(&self, id: Operand) -> Option<Value> {
        find(&self.positions, id)
    }

    pub(super) fn set_position(&mut self, id: Operand, position: Value) {
        self.positions.push((id, position));
        if self.positions.len() > REMEMBERED_ARRAYS {
            self.positions.remove(0);
        }
    }

    /// Called at a branch. An access after it may never happen, so its check must not move up.
    pub(super) fn close_guards(&mut self) {
        self.active.iter_mut().for_each(|array| array.open_guard = None);
    }

    pub(super) fn forget_contents(&mut self) {
        self.program.clear();
        self.heap.clear();
    }

    pub(super) fn forget_heap(&mut self) {
        self.heap.clear();
        self.active.clear();
        self.positions.clear();
    }

    /// What holds in `block`, after any of `all`. `merge` may give one operand for a slot's different ones.
    pub(super) fn join(
        block: BlockId,
        all: &[&Memory],
        mut merge: impl FnMut(Vec<Operand>) -> Option<Operand>,
    ) -> Memory {
        let (mut joined, others) = (all[0].clone(), &all[1..]);
        joined.program.retain_mut(|(slot, held)| {
            let each: Option<Vec<_>> = all.iter().map(|m| find(&m.program, *slot)).collect();
            each.is_some_and(|each| {
                each.iter().all(|other| other == held) || merge(each).map(|m| *held = m).is_some()
            })
        });
        joined.heap.retain(|known| others.iter().all(|m| m.heap.contains(known)));
        joined.positions.retain(|known| others.iter().all(|m| m.positions.contains(known)));
        joined.active.retain_mut(|array| {
            others.iter().all(|memory| {
                let Some(other) = memory.active(array.position) else { return false };
                array.since = array.since.max(other.since);
                array.is_new &= other.is_new;
                if array.checked != other.checked {
                    array.checked = Checked::In(block);
                }
                array.min_length = array.min_length.min(other.min_length);
                array.length = array.length.filter(|_| array.length == other.length);
                true
            })
        });
        joined.close_guards();
        joined
    }
}
