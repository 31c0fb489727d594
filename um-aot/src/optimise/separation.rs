//! Guesses that a loop's other accesses miss the slots that it would promote, and guards the guess.
//!
//! One guard serves a *cluster* of neighbouring slots. It goes before the loop if the other access is at
//! the same place in each iteration, and otherwise after that access's own check.

use rustc_hash::FxHashMap;

use super::loops::LoopView;
use super::promotion::{Usage, place_of};
use crate::ir::Operand::{self, Const};
use crate::ir::{Binary, BlockId, Check, Checked, Condition, Guesses, Op, Region, Slot, Span};
use crate::ir::{Test, Value};

/// Slots that are further apart than this may have an array between them, and so are in two clusters.
const WIDEST_GAP: u32 = 4;
/// Rivals that span more platters than this may have the cluster between them, and so get two guards.
const WIDEST_GROUP: u64 = 32;
/// A guard costs about as much as this many accesses.
const GUARD_COST: f32 = 2.0;

/// The slots from `first` on.
#[derive(Clone, Copy)]
struct Cluster {
    first: Slot,
    width: u32,
}

/// Where a guard goes.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Site {
    Preheader,
    /// After this guard, whose exit it copies.
    After(BlockId, Value),
}

/// Accesses that one guard covers.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Rivals {
    site: Site,
    position: Option<Value>,
    span: Span,
}

/// A guard within a loop.
struct Guard {
    value: Value,
    cluster: Cluster,
    rivals: Rivals,
}

/// What has been guarded so far. A loop's guards serve the loops around it too.
#[derive(Default)]
pub(super) struct Separation {
    /// For each access, the clusters that it is known to miss.
    missed: FxHashMap<Value, Vec<Cluster>>,
    guards: Vec<Guard>,
}

impl Cluster {
    /// Both as one, if they are near.
    fn joined(self, other: Cluster) -> Option<Cluster> {
        let first = self.first.min(other.first);
        let end =
            |part: Cluster| part.first.constant.abs_diff(first.constant).saturating_add(part.width);
        let width = end(self).max(end(other));
        let is_near = width < self.width + other.width + WIDEST_GAP;
        (self.first.shares_frame(other.first) && is_near).then_some(Cluster { first, width })
    }
}

impl Separation {
    /// Rids `usages` of rivals, where that pays.
    pub(super) fn separate(&mut self, region: &mut Region, view: &LoopView, usages: &mut [Usage]) {
        let mut contested: Vec<&mut Usage> = Vec::new();
        for usage in usages {
            let slot = usage.slot;
            usage.rivals.retain(|(_, rival)| !self.misses(*rival, slot));
            contested.extend((!usage.rivals.is_empty()).then_some(usage));
        }
        if contested.is_empty() || region.guesses == Guesses::Forbidden {
            return;
        }
        let are_near = |a: &&mut Usage, b: &&mut Usage| {
            a.slot.shares_frame(b.slot) && a.slot.constant.abs_diff(b.slot.constant) <= WIDEST_GAP
        };
        // These miss every other access, so no later cluster needs a guard against them.
        let mut private: Vec<Slot> = Vec::new();
        for members in contested.chunk_by_mut(are_near) {
            let (first, last) = (members[0].slot, members[members.len() - 1].slot);
            let cluster = Cluster { first, width: last.constant.abs_diff(first.constant) + 1 };
            for usage in members.iter_mut() {
                let slot_of = |rival: Value| Some(region.slot(place_of(region[rival].op)?));
                usage.rivals.retain(|r| slot_of(r.1).is_none_or(|slot| !private.contains(&slot)));
            }
            let mut rivals: Vec<_> =
                members.iter().flat_map(|usage| usage.rivals.clone()).collect();
            rivals.sort_unstable();
            rivals.dedup();
            let Some(groups) = group(region, view, &rivals) else { continue };
            let frequency = |group: &Rivals| match group.site {
                Site::Preheader => region[view.preheader].frequency,
                _ if self.earlier(cluster, group).is_some() => 0.0,
                Site::After(block, _) => region[block].frequency,
            };
            let cost = groups.iter().map(frequency).sum::<f32>() / region[view.header].frequency;
            if members.iter().map(|usage| usage.accesses).sum::<f32>() < GUARD_COST * cost {
                continue;
            }
            groups.into_iter().for_each(|group| self.guard(region, view, cluster, group));
            rivals
                .iter()
                .for_each(|&(_, rival)| self.missed.entry(rival).or_default().push(cluster));
            for usage in members {
                usage.rivals.clear();
                // A slot that is only loaded has no guards against other loads.
                private.extend(usage.is_stored().then_some(usage.slot));
            }
        }
    }

    /// An inner loop's guard that could be widened to serve, and its cluster then.
    fn earlier(&self, cluster: Cluster, rivals: &Rivals) -> Option<(usize, Cluster)> {
        let same = self.guards.iter().enumerate().filter(|(_, guard)| guard.rivals == *rivals);
        same.into_iter().find_map(|(index, guard)| Some((index, guard.cluster.joined(cluster)?)))
    }

    fn guard(
        &mut self,
        region: &mut Region,
        view: &LoopView,
        mut cluster: Cluster,
        rivals: Rivals,
    ) {
        if let (Site::After(block, _), Some((index, joined))) =
            (rivals.site, self.earlier(cluster, &rivals))
        {
            let replaced = self.guards.swap_remove(index).value;
            region[block].body.retain(|&value| value != replaced);
            cluster = joined;
        }
        let value = insert_guard(region, view, cluster, &rivals);
        self.guards.push(Guard { value, cluster, rivals });
    }

    fn misses(&self, access: Value, slot: Slot) -> bool {
        self.missed.get(&access).into_iter().flatten().any(|&Cluster { first, width }| {
            first.shares_frame(slot) && (slot.constant.wrapping_sub(first.constant) as u32) < width
        })
    }
}

/// `None` if some rival has no place for a guard.
fn group(region: &Region, view: &LoopView, rivals: &[(BlockId, Value)]) -> Option<Vec<Rivals>> {
    // Where each of the loop's values is. Of two that lie on the way to a rival, the earlier dominates.
    let mut points: FxHashMap<Value, (u32, usize, BlockId)> = FxHashMap::default();
    for &id in view.blocks {
        let values = region[id].parameters.iter().map(|value| (0, value));
        for (index, &value) in values.chain((1..).zip(&region[id].body)) {
            points.insert(value, (view.graph.rank(id), index, id));
        }
    }
    let mut groups: Vec<Rivals> = Vec::new();
    for &(_, rival) in rivals {
        let place = place_of(region[rival].op)?;
        let Slot { position, base, constant } = region.slot(place);
        let latest = |offset: Option<Value>| {
            position.into_iter().chain(offset).filter_map(|input| points.get(&input).copied()).max()
        };
        let (site, span) = match region[rival].checked {
            _ if latest(base).is_none() => {
                (Site::Preheader, Span::at(base.map_or(Const(0), Operand::Value), constant))
            }
            Checked::By(check) if matches!(region[check].op, Op::Guard(..)) => {
                let &(rank, _, block) = points.get(&check)?;
                let is_ready = latest(place.offset.value())
                    <= Some((rank, next_effect(region, block, check), block));
                (
                    is_ready.then_some(Site::After(block, check))?,
                    Span::at(place.offset, place.displacement),
                )
            }
            _ => return None,
        };
        let is_near = |group: &&mut Rivals| {
            (group.site, group.position, group.span.anchor) == (site, position, span.anchor)
                && group.span.including(span.first).width() <= WIDEST_GROUP
        };
        match groups.iter_mut().find(is_near) {
            Some(group) => group.span = group.span.including(span.first),
            None => groups.push(Rivals { site, position, span }),
        }
    }
    Some(groups)
}

/// The index up to which the machine stays as it was at `guard`.
fn next_effect(region: &Region, block: BlockId, guard: Value) -> usize {
    let body = &region[block].body;
    let after = 1 + body.iter().position(|&value| value == guard).expect("it is in its block");
    after + body[after..].iter().take_while(|&&value| !region[value].op.has_effect()).count()
}

fn insert_guard(region: &mut Region, view: &LoopView, cluster: Cluster, rivals: &Rivals) -> Value {
    region.guess();
    let (finger, mut new) = (view.finger(region), Vec::new());
    let are_apart = match (cluster.first.position, rivals.position) {
        (Some(own), Some(other)) if own != other => !Condition::new(Test::Equal, own, other),
        _ => {
            // The highest anchor that overlaps is `width` above the lowest.
            let lowest = Const(cluster.first.constant.wrapping_sub(rivals.span.last) as u32);
            let lowest: Operand = cluster.first.base.map_or(lowest, |base| {
                let sum = Op::Binary(Binary::Add, base.into(), lowest);
                let is_sum = |value: &&Value| region[**value].op == sum;
                let earlier = region[view.preheader].body.iter().rfind(is_sum).copied();
                earlier.unwrap_or_else(|| region.append(view.preheader, sum, finger)).into()
            });
            let distance = Op::Binary(Binary::Subtract, rivals.span.anchor, lowest);
            let width = cluster.width + (rivals.span.width() - 1) as u32;
            new.push(region.define(distance, finger));
            !Condition::new(Test::Below, new[0], Const(width))
        }
    };
    let (block, index) = match rivals.site {
        Site::Preheader => {
            let exit = view.exit_before(region);
            new.push(region.define(Op::Guard(Check::Holds(are_apart), exit), finger));
            (view.preheader, region[view.preheader].body.len())
        }
        Site::After(block, check) => {
            new.push(region.guard_like(check, Check::Holds(are_apart)));
            (block, next_effect(region, block, check))
        }
    };
    region[block].body.splice(index..index, new.iter().copied());
    new[new.len() - 1]
}
