//! The user's breakpoints and watchpoints.

use std::collections::BTreeMap;

use um_isa::Offset;
use um_isa::debug::DebugInfo;

use super::expression::{Context, Expression};
use super::watch::{Change, Target, Watcher};
use crate::Machine;

/// Where in the code to stop.
#[derive(Clone)]
pub(super) struct Location {
    /// Never empty. Inlining makes several.
    pub(super) offsets: Vec<Offset>,
    /// Whether it was named through the source, and so means nothing in another program.
    pub(super) is_source: bool,
}

impl Location {
    pub(super) fn holds_finger(&self, machine: &Machine, info: &DebugInfo) -> bool {
        self.offsets.contains(&machine.finger())
            && (!self.is_source || machine.is_described_by(info))
    }
}

pub(super) enum Trigger<'a> {
    Reach(Location),
    /// With the expression as it was typed.
    Change(Target<'a>, String),
}

pub(super) struct Breakpoint<'a> {
    pub(super) trigger: Trigger<'a>,
    /// With its text.
    pub(super) condition: Option<(Expression, String)>,
    pub(super) is_enabled: bool,
    /// It is deleted at its first hit.
    pub(super) is_temporary: bool,
    pub(super) hits: u64,
}

/// A reason to stop.
#[derive(Clone)]
pub(super) struct Hit {
    pub(super) number: u32,
    /// For a watchpoint.
    pub(super) change: Option<Change>,
    /// Why the condition has no value, which counts as true.
    pub(super) error: Option<String>,
}

#[derive(Default)]
pub(super) struct Breakpoints<'a> {
    pub(super) by_number: BTreeMap<u32, Breakpoint<'a>>,
    last_number: u32,
}

impl<'a> Breakpoints<'a> {
    pub(super) fn add(&mut self, breakpoint: Breakpoint<'a>) -> u32 {
        self.last_number += 1;
        self.by_number.insert(self.last_number, breakpoint);
        self.last_number
    }

    fn enabled(&self) -> impl Iterator<Item = (u32, &Trigger<'a>)> {
        let enabled = self.by_number.iter().filter(|(_, breakpoint)| breakpoint.is_enabled);
        enabled.map(|(&number, breakpoint)| (number, &breakpoint.trigger))
    }

    pub(super) fn are_all_off(&self) -> bool {
        self.enabled().next().is_none()
    }

    fn locations(&self) -> impl Iterator<Item = (u32, &Location)> {
        self.enabled().filter_map(|(number, trigger)| match trigger {
            Trigger::Reach(location) => Some((number, location)),
            Trigger::Change(..) => None,
        })
    }

    pub(super) fn offsets(&self) -> impl Iterator<Item = Offset> {
        self.locations().flat_map(|(_, location)| location.offsets.iter().copied())
    }

    pub(super) fn targets(&self) -> impl Iterator<Item = (u32, Target<'a>)> {
        self.enabled().filter_map(|(number, trigger)| match trigger {
            Trigger::Reach(_) => None,
            Trigger::Change(target, _) => Some((number, *target)),
        })
    }

    /// The breakpoints at the finger.
    pub(super) fn reached(&self, context: &Context) -> Vec<Hit> {
        let is_here =
            |location: &Location| location.holds_finger(context.machine, context.symbols.info);
        let here = self.locations().filter(|(_, location)| is_here(location));
        here.filter_map(|(number, _)| self.hit(number, None, context)).collect()
    }

    /// The watchpoints that the last instruction set off.
    pub(super) fn changed(&self, watcher: &Watcher, context: &Context) -> Vec<Hit> {
        let changes = watcher.changes();
        changes.filter_map(|(number, change)| self.hit(number, Some(change), context)).collect()
    }

    fn hit(&self, number: u32, change: Option<Change>, context: &Context) -> Option<Hit> {
        let has_ended = change.is_some_and(|change| change.after.is_none());
        let condition = self.by_number[&number].condition.as_ref().filter(|_| !has_ended);
        match condition.map(|(condition, _)| context.value(condition)) {
            Some(Ok(0)) => None,
            verdict => Some(Hit { number, change, error: verdict.and_then(Result::err) }),
        }
    }
}
