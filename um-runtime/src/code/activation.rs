//! Which regions of a translation are right for what array 0 holds now.
//!
//! A region is *activated* when the finger first comes to it: its platters are compared with array 0
//! and become watched, and its gate opens. Changing a watched platter invalidates, or *retires*, the
//! regions that rely on it, by shutting their gates. Every way into a region passes its gate, so code
//! is never patched.

use crate::abi::{Region, Translation, Workspace};
use crate::code::watches::Watches;
use crate::context::tuning;
use crate::memory::zone::{Plain, Zone, plain_struct};
use crate::system::stats;

/// A way into native code that is valid until array 0 next changes. It fits in two registers.
#[derive(Clone, Copy)]
pub(crate) struct NativeEntry {
    translation: &'static Translation,
    pub(crate) address: u32,
}

impl NativeEntry {
    /// The address of its translation's [`Enter`](crate::abi::Enter) function.
    #[inline]
    pub(crate) fn function(self) -> u32 {
        self.translation.enter
    }

    /// The address and the number of its translation's gates.
    #[inline]
    pub(crate) fn gates(self) -> (u32, u32) {
        (workspace_of(self.translation).gates, self.translation.regions.get().len() as u32)
    }
}

#[inline]
fn workspace_of(translation: &Translation) -> Workspace {
    let regions = translation.regions.get().len() as u32;
    Workspace::new(translation.workspace, regions, translation.entry_count)
}

/// Whether the table of entries is filled in at the start, with a mark at each offset that has a
/// region. Zero then means "no region", and otherwise "not looked up yet". Without the marks, each
/// page of the table is read and then written, and the second fault interrupts every other thread.
/// So a hosted machine marks them. An executable does not: it has regions for all the code that it
/// might run, and marking them would delay its start.
const MARKS_REGIONS: bool = cfg!(not(freestanding));
/// In the table of entries, [`Entry::NoRegion`] and [`Entry::NotLookedUp`].
pub(super) const NO_REGION: i32 = if MARKS_REGIONS { 0 } else { -1 };
const NOT_LOOKED_UP: i32 = -1 - NO_REGION;
/// [`Entry::Resting`] is its count plus this.
pub(super) const RESTING: i32 = i32::MIN;

/// What the table of entries says of an offset. Native code takes only an address.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Entry {
    NotLookedUp,
    NoRegion,
    /// The index of the first version there, when none has been activated.
    Inactive(u32),
    /// No version fits, and this many jumps are to pass before one is compared again. The interpreter's
    /// inner loop counts them down.
    Resting(u16),
    Address(u32),
}

impl Entry {
    #[inline]
    fn unpack(packed: i32) -> Entry {
        match packed {
            1.. => Entry::Address(packed as u32),
            NOT_LOOKED_UP => Entry::NotLookedUp,
            NO_REGION => Entry::NoRegion,
            _ if let Ok(jumps) = u16::try_from(packed - RESTING) => Entry::Resting(jumps),
            _ => Entry::Inactive((-2 - packed) as u32),
        }
    }

    #[inline]
    fn pack(self) -> i32 {
        match self {
            Entry::Address(address) => address as i32,
            Entry::NotLookedUp => NOT_LOOKED_UP,
            Entry::NoRegion => NO_REGION,
            Entry::Resting(jumps) => RESTING + i32::from(jumps),
            Entry::Inactive(index) => -2 - index as i32,
        }
    }
}

plain_struct! {
    /// A region's state, which starts as zeros.
    struct Record {
        /// 1 if it is active, and 0 if not.
        is_active: u8,
        /// 1 if it is in the list of regions that have been compared with array 0, and 0 if not.
        is_listed: u8,
        /// Jumps to let pass before it is compared again. Code that is changed and changed back thus
        /// returns to native speed, and cannot thrash.
        countdown: u16,
        /// One element of the list of compared regions, which borrows its memory from these
        /// records: the nth element is this field of the nth record, whatever region that record is
        /// for.
        listed: u32,
    }
}

/// What to do about a jump.
pub(super) enum Arrival {
    Native(NativeEntry),
    /// Activate one of the versions from this index on, if any fits.
    Examine(u32),
    Interpret,
}

pub(super) struct Activation {
    pub(super) translation: &'static Translation,
    workspace: Workspace,
    /// The workspace's memory.
    zone: Zone,
    /// How many regions are listed.
    listed: usize,
}

impl Activation {
    /// `None` if there is no memory for its tables.
    pub(super) fn new(translation: &'static Translation) -> Option<Activation> {
        let workspace = workspace_of(translation);
        let zone = Zone::exact(workspace.gates.into(), (workspace.end - workspace.gates).into());
        let mut activation = Activation { translation, workspace, zone: zone.ok()?, listed: 0 };
        if MARKS_REGIONS {
            for region in activation.regions() {
                activation.set_entry(region.offset, Entry::NotLookedUp);
            }
        }
        Some(activation)
    }

    /// Gives back the tables' memory.
    pub(super) fn close(mut self) {
        self.zone.truncate(0);
    }

    #[inline]
    fn regions(&self) -> &'static [Region] {
        self.translation.regions.get()
    }

    /// An element of the workspace's table at `address`.
    #[inline]
    fn element<T: Plain>(&mut self, address: u32, index: u32) -> &mut T {
        let first = (address - self.workspace.gates) as usize / size_of::<T>();
        &mut self.zone.view_mut()[first + index as usize]
    }

    #[inline]
    fn record(&mut self, index: u32) -> &mut Record {
        self.element(self.workspace.records, index)
    }

    #[inline]
    fn set_gate(&mut self, index: u32, is_open: bool) {
        *self.element(self.workspace.gates, index) = u8::from(is_open);
    }

    #[inline]
    fn entry(&mut self, offset: u32) -> Option<&mut i32> {
        (offset < self.translation.entry_count)
            .then(|| self.element(self.workspace.entries, offset))
    }

    #[inline]
    fn entry_at(&mut self, offset: u32) -> Entry {
        self.entry(offset).map_or(Entry::NoRegion, |packed| Entry::unpack(*packed))
    }

    fn set_entry(&mut self, offset: u32, entry: Entry) {
        self.entry(offset).into_iter().for_each(|packed| *packed = entry.pack());
    }

    #[inline]
    fn way_in(&self, address: u32) -> NativeEntry {
        NativeEntry { translation: self.translation, address }
    }

    /// The address and the length of the table of entries.
    #[inline]
    pub(super) fn entries(&self) -> (u32, u32) {
        (self.workspace.entries, self.translation.entry_count)
    }

    pub(super) fn offset_of(&self, index: u32) -> u32 {
        self.regions()[index as usize].offset
    }

    #[inline(always)]
    pub(super) fn arrive(&mut self, finger: u32) -> Arrival {
        match self.entry_at(finger) {
            Entry::Address(address) => Arrival::Native(self.way_in(address)),
            Entry::NoRegion => Arrival::Interpret,
            Entry::Inactive(index) => Arrival::Examine(index),
            Entry::NotLookedUp | Entry::Resting(0) => self.look_up(finger),
            Entry::Resting(jumps) => {
                self.set_entry(finger, Entry::Resting(jumps - 1));
                Arrival::Interpret
            }
        }
    }

    #[inline(never)]
    fn look_up(&mut self, finger: u32) -> Arrival {
        let index = self.regions().partition_point(|region| region.offset < finger);
        let exists = self.regions().get(index).is_some_and(|region| region.offset == finger);
        self.set_entry(
            finger,
            if exists { Entry::Inactive(index as u32) } else { Entry::NoRegion },
        );
        if exists { Arrival::Examine(index as u32) } else { Arrival::Interpret }
    }

    /// Opens the first version from `first` on that is active or that `fits`. A region that is
    /// activated now becomes watched, and is counted in `activations`.
    #[inline]
    pub(super) fn examine(
        &mut self,
        first: u32,
        program: &[u32],
        watches: &mut Watches,
        activations: &mut u64,
    ) -> Option<NativeEntry> {
        let offset = self.offset_of(first);
        if let Entry::Resting(jumps @ 1..) = self.entry_at(offset) {
            self.set_entry(offset, Entry::Resting(jumps - 1));
            return None;
        }
        let later = (first..).zip(&self.regions()[first as usize..]);
        let versions = later.take_while(|(_, region)| region.offset == offset);
        for (index, region) in versions.clone() {
            let record = self.record(index);
            if record.countdown > 0 {
                record.countdown -= 1;
                continue;
            }
            if record.is_active == 0 {
                self.list(index);
                if !fits(region, program) {
                    self.record(index).countdown = tuning().retry_jumps as u16;
                    continue;
                }
                self.record(index).is_active = 1;
                watches.add(region);
                *activations += 1;
            }
            self.set_gate(index, true);
            // A later version comes after the tests of the earlier ones, unless those are inactive.
            let is_first_version = index == 0 || self.offset_of(index - 1) != offset;
            if is_first_version || self.entry_at(offset) == Entry::Inactive(first) {
                self.set_entry(offset, Entry::Address(region.address));
            }
            return Some(self.way_in(region.address));
        }
        if self.entry_at(offset) == Entry::Inactive(first) {
            let jumps = versions.clone().map(|(index, _)| self.record(index).countdown).min()?;
            versions.for_each(|(index, _)| self.record(index).countdown -= jumps);
            self.set_entry(offset, Entry::Resting(jumps));
        }
        None
    }

    fn list(&mut self, index: u32) {
        if core::mem::replace(&mut self.record(index).is_listed, 1) == 0 {
            self.record(self.listed as u32).listed = index;
            self.listed += 1;
        }
    }

    /// Visits the active regions, each with its index.
    pub(super) fn for_each_active(&mut self, mut visit: impl FnMut(&mut Self, u32, &Region)) {
        for place in 0..self.listed as u32 {
            let index = self.record(place).listed;
            if self.record(index).is_active != 0 {
                let region = &self.regions()[index as usize];
                visit(self, index, region);
            }
        }
    }

    fn deactivate(&mut self, index: u32, countdown: u16) {
        let record = self.record(index);
        (record.is_active, record.countdown) = (0, countdown);
        self.set_gate(index, false);
        self.set_entry(self.offset_of(index), Entry::NotLookedUp);
    }

    /// Keeps active just the regions that fit `program`, a new array 0. Nothing may be watched.
    #[inline(never)]
    pub(super) fn restart(&mut self, program: &[u32]) {
        for place in 0..core::mem::take(&mut self.listed) as u32 {
            let index = self.record(place).listed;
            self.record(index).is_listed = 0;
            if self.is_active_and_fits(index, program) {
                self.list(index);
            } else {
                self.deactivate(index, 0);
            }
        }
    }

    /// Whether some regions are active, and `program` needs no `restart` as it holds them all.
    #[inline]
    pub(super) fn still_fits(&mut self, program: &[u32]) -> bool {
        self.listed > 0
            && (0..self.listed as u32).all(|place| {
                let index = self.record(place).listed;
                self.is_active_and_fits(index, program)
            })
    }

    fn is_active_and_fits(&mut self, index: u32, program: &[u32]) -> bool {
        self.record(index).is_active != 0 && fits(&self.regions()[index as usize], program)
    }

    /// Retires every active region that relies on the platter at `offset`.
    #[cold]
    pub(super) fn retire(&mut self, offset: u32, watches: &mut Watches) {
        self.for_each_active(|activation, index, region| {
            let spans = region.spans.get();
            let span = spans[..spans.partition_point(|span| span.start <= offset)].last();
            if span.is_some_and(|span| ((offset - span.start) as usize) < span.platters.get().len())
            {
                activation.deactivate(index, tuning().retry_jumps as u16);
                watches.remove(region);
                stats::RETIRED.add(1);
            }
        });
        watches.release(offset);
    }
}

#[inline(never)]
fn fits(region: &Region, program: &[u32]) -> bool {
    region.min_length as usize <= program.len()
        && region.spans.get().iter().all(|span| {
            let (start, expected) = (span.start as usize, span.platters.get());
            let differences =
                |actual: &[u32]| actual.iter().zip(expected).fold(0, |any, (a, b)| any | a ^ b);
            program.get(start..start + expected.len()).map(differences) == Some(0)
        })
}
