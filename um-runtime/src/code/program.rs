//! Array 0: loading it, amending it, and keeping native code right through both.
//!
//! Each image keeps its active regions while others are loaded, and [`Sources`] remembers which image
//! an array was. An array that is loaded again and again is *frozen*, so that the runtime learns of any
//! access to it. Until there is one, the image's regions still fit it, and loading it needs no comparison.

use crate::abi::{
    Choice, Countdown, Host, Load, MAX_TRANSLATED_LENGTH, Misprediction, Origin, Profiling, Region,
    Report, Translation,
};
use crate::code::activation::{Activation, Arrival, NativeEntry};
use crate::code::platters::{Loan, Platters};
use crate::code::sources::{NO_IMAGE, Source, Sources};
use crate::code::watches::Watches;
use crate::context::{context, tuning};
use crate::memory::arrays::Arrays;
use crate::memory::heap::{Heap, Position};
use crate::memory::zone::OutOfMemory;
use crate::system::stats;

/// An array is frozen from this load on.
const LOADS_TO_FREEZE: u32 = 3;
/// It is not frozen again once it has been thawed this often.
const THAWS_TOLERATED: u32 = 16;

/// What is kept for each image.
pub(crate) struct Image {
    activation: Option<Activation>,
    /// Whether the host has been asked for its translation.
    is_installed: bool,
    /// How often a region of it has been activated, in any translation.
    activations: u64,
    /// What the host last gave for it.
    profiling: Option<&'static Profiling>,
}

impl Image {
    pub(crate) const UNUSED: Image =
        Image { activation: None, is_installed: false, activations: 0, profiling: None };
}

/// What is known of an array that is about to be loaded.
#[derive(Clone, Copy)]
pub(crate) struct Found {
    pub(crate) length: u32,
    image: u32,
}

pub(crate) struct Program {
    pub(crate) host: &'static mut dyn Host,
    pub(super) platters: Platters,
    watches: Watches,
    images: &'static mut [Image],
    /// The image that array 0 is, which the watches then cover, or else [`NO_IMAGE`].
    current: usize,
    /// Whether the watches count the current image's active regions. Otherwise they are all zeros.
    is_watching: bool,
    profiling: Option<&'static Profiling>,
    /// Where the current image was entered, if the profile was resting and the host has yet to be told.
    untold_start: Option<u32>,
    sources: Sources,
}

impl Program {
    pub(crate) fn new(host: &'static mut dyn Host, images: &'static mut [Image]) -> Program {
        let (platters, watches) = (Platters::new(), Watches::new());
        Program {
            host,
            platters,
            watches,
            images,
            current: NO_IMAGE as usize,
            is_watching: false,
            profiling: None,
            untold_start: None,
            sources: Sources::new(),
        }
    }

    /// Makes `image` the first array 0.
    pub(crate) fn start(&mut self, image: &'static [u32]) -> Result<(), OutOfMemory> {
        if self.platters.map_image(image) {
            return Ok(());
        }
        self.restore(image.len() as u32, |zeros| {
            zeros.copy_from_slice(image);
            Ok(())
        })
    }

    /// Makes the first array 0 from `length` zeros that `fill` amends.
    pub(crate) fn restore<E: From<OutOfMemory>>(
        &mut self,
        length: u32,
        fill: impl FnOnce(&mut [u32]) -> Result<(), E>,
    ) -> Result<(), E> {
        self.platters.resize(length)?;
        self.platters.mark_end();
        fill(self.platters.all_mut())
    }

    /// Has the host say which image array 0 is, when no `load` has made it.
    pub(crate) fn begin(&mut self, arrays: &mut Arrays, origin: Origin, finger: u32) {
        stats::LOADED.add((origin != Origin::InPlace).into());
        self.stop_watching();
        let image = self.choose(arrays, origin, finger).unwrap_or(NO_IMAGE);
        self.enter(image, finger);
    }

    /// What was found of the array at `position` at its last load, if all of that still holds, and array 0
    /// has room for it. This counts as a load.
    #[inline(always)]
    pub(crate) fn recall(&mut self, heap: &Heap, position: Position) -> Option<Found> {
        let source = self.sources.get(position)?;
        source.loads = source.loads.wrapping_add(1);
        let image = self.images.get(source.image as usize);
        let holds = source.was_frozen != 0
            && heap.is_frozen(position)
            && !is_due_for_study(source)
            && image.is_none_or(|image| image.activations == source.activations)
            && self.platters.has_room(source.length);
        holds.then_some(Found { length: source.length, image: source.image })
    }

    /// Replaces array 0 with a copy of `source`, of which this has just been found.
    #[inline(always)]
    pub(crate) fn load(&mut self, source: &[u32], found: Found, finger: u32) {
        stats::LOADED.add(1);
        self.stop_watching();
        self.platters.load(source);
        self.enter(found.image, finger);
    }

    /// Makes room for the array at `position` without copying it, if its visits have been brief.
    /// A `load` or a `begin` must follow before array 0 is used in any way but through the loan.
    pub(super) fn borrow(&mut self, position: Position, length: u32) -> Option<Loan> {
        let source = self.sources.get(position).filter(|source| source.length == length)?;
        if source.copies_left > 0 {
            source.copies_left -= 1;
            return None;
        }
        self.platters.resize(length).ok()?;
        Some(Loan::new(&self.platters, position))
    }

    /// Each long visit in a row doubles the loads that copy the array before it next runs in place.
    pub(super) fn note_visit(&mut self, position: Position, was_brief: bool) {
        if let Some(source) = self.sources.get(position) {
            source.penalty = if was_brief { 0 } else { source.penalty << 1 | 1 };
            source.copies_left = source.penalty;
        }
    }

    /// Does for the active array `id` what `recall` could not. It makes room in array 0, finds which image
    /// the array is, makes that image's regions right for it, and freezes it if that seems worthwhile.
    #[inline(never)]
    pub(crate) fn study(
        &mut self,
        arrays: &mut Arrays,
        id: u32,
        length: u32,
        finger: u32,
    ) -> Result<Found, OutOfMemory> {
        let position = arrays.position(id);
        let mut source = *self.sources.entry(position, length)?;
        self.platters.resize(length)?;
        self.stop_watching();
        let is_frozen = arrays.heap.is_frozen(position);
        let is_unchanged = is_frozen && source.was_frozen != 0;
        let platters = arrays.get(id).unwrap_or(&[]);
        let activation =
            self.images.get_mut(source.image as usize).and_then(|image| image.activation.as_mut());
        // A host that keeps a profile may know better by now, and likes to see the registers.
        let asks_anyway = cfg!(not(freestanding)) && is_due_for_study(&source);
        let is_same_image = !(asks_anyway || tuning().source_memo == 0)
            && match activation {
                Some(activation) if is_unchanged => {
                    activation.restart(platters);
                    true
                }
                Some(activation) => activation.still_fits(platters),
                None => is_unchanged,
            };
        if !is_same_image {
            source.image = self.choose(arrays, Origin::Array(id), finger).unwrap_or(NO_IMAGE);
        }
        source.activations =
            self.images.get(source.image as usize).map_or(0, |image| image.activations);
        source.thaws = source.thaws.saturating_add((source.was_frozen != 0 && !is_frozen).into());
        let pays = source.loads >= LOADS_TO_FREEZE && source.thaws < THAWS_TOLERATED;
        if pays && tuning().freezing != 0 {
            arrays.set_frozen(id, true);
        }
        source.was_frozen = arrays.heap.is_frozen(position).into();
        *self.sources.entry(position, length)? = source;
        Ok(Found { length, image: source.image })
    }

    /// Asks the host which image the new array 0 is, and makes that image's regions right for it.
    #[inline(never)]
    fn choose(&mut self, arrays: &mut Arrays, origin: Origin, finger: u32) -> Option<u32> {
        if self.length() > MAX_TRANSLATED_LENGTH || self.watches.cover(self.length()).is_err() {
            return None;
        }
        let load = Load {
            origin,
            platters: match origin {
                Origin::Array(id) => arrays.get(id)?,
                Origin::Start | Origin::Snapshot | Origin::InPlace => self.platters.all(),
            },
            finger,
            registers: context().register_values(),
            is_sequential: arrays.sequential,
            may_switch: matches!(origin, Origin::Start | Origin::Array(_)) && arrays.may_switch(),
        };
        let Choice { image: index, switches } = self.host.choose(&load)?;
        let image = &mut self.images[index];
        if !core::mem::replace(&mut image.is_installed, true) {
            image.activation = self.host.install(index).and_then(Activation::new);
        }
        image.activation.iter_mut().for_each(|activation| activation.restart(load.platters));
        if switches && load.may_switch {
            arrays.sequential = false;
            // The images that it names are for the other numbering.
            self.sources.clear();
        }
        let suits = |known: &Translation| known.has(Translation::SEQUENTIAL) == arrays.sequential;
        self.translation_of(index as u32).is_none_or(suits).then_some(index as u32)
    }

    #[inline]
    fn translation_of(&self, image: u32) -> Option<&'static Translation> {
        Some(self.images.get(image as usize)?.activation.as_ref()?.translation)
    }

    #[inline(always)]
    fn enter(&mut self, image: u32, finger: u32) {
        let translation = self.translation_of(image);
        self.current = image as usize;
        if cfg!(not(freestanding)) {
            self.untold_start = Some(finger);
            let known = |program: &Program| program.images.get(image as usize)?.profiling;
            if known(self).is_none_or(|profiling| profiling.countdowns.rest.get() == 0) {
                self.tell_start();
            }
            self.profiling = known(self).filter(|kept| kept.notes.len() == self.length() as usize);
        }
        stats::MATCHED.add(translation.is_some().into());
        if translation.is_some_and(|translation| translation.has(Translation::CHECKS_STORES)) {
            self.start_watching();
        }
    }

    /// Must come before the host is told anything else of the current image.
    #[inline]
    fn tell_start(&mut self) {
        let Some(finger) = self.untold_start.take() else { return };
        let image = self.images.get_mut(self.current);
        let profiling = self.host.enter(image.is_some().then_some(self.current), finger);
        image.into_iter().for_each(|image| image.profiling = profiling);
    }

    /// Replaces an image's translation with the host's newest.
    pub(crate) fn install(&mut self, index: usize) {
        let is_current = self.current == index;
        if is_current {
            self.stop_watching();
        }
        let image = &mut self.images[index];
        image.activation.take().into_iter().for_each(Activation::close);
        image.activation = self.host.install(index).and_then(Activation::new);
        image.is_installed = true;
        if is_current {
            self.start_watching();
        }
    }

    /// Lets go of all that the host has supplied. No native code may be running.
    pub(crate) fn forget_images(&mut self, finger: u32) {
        self.stop_watching();
        self.images
            .iter_mut()
            .filter_map(|image| image.activation.take())
            .for_each(Activation::close);
        self.sources.clear();
        self.enter(NO_IMAGE, finger);
    }

    #[inline]
    fn activation(&mut self) -> Option<&mut Activation> {
        self.images.get_mut(self.current)?.activation.as_mut()
    }

    /// Native code that checks no store runs without the watches, but the interpreter needs them.
    #[inline]
    pub(super) fn start_watching(&mut self) {
        if !core::mem::replace(&mut self.is_watching, true) && self.activation().is_some() {
            self.update_watches(Watches::add);
        }
    }

    #[inline]
    fn stop_watching(&mut self) {
        if core::mem::take(&mut self.is_watching) && self.activation().is_some() {
            self.update_watches(Watches::clear);
        }
    }

    #[inline(never)]
    fn update_watches(&mut self, update: fn(&mut Watches, &Region)) {
        if let Some(activation) =
            self.images.get_mut(self.current).and_then(|image| image.activation.as_mut())
        {
            activation.for_each_active(|_, _, region| update(&mut self.watches, region));
        }
    }

    #[inline]
    pub(crate) fn length(&self) -> u32 {
        self.platters.length()
    }

    /// Stores below this offset cannot concern native code.
    #[inline]
    pub(crate) fn unchecked_length(&mut self) -> u32 {
        if self.activation().is_some() { 0 } else { self.length() }
    }

    #[inline]
    pub(crate) fn profiling(&self) -> Option<&'static Profiling> {
        self.profiling.filter(|_| cfg!(not(freestanding)))
    }

    /// The key of the current image's first countdown, if it has a profile.
    #[inline]
    pub(crate) fn image_key(&self) -> u64 {
        Countdown::key(self.current, 0, 0)
    }

    /// The address and the length of the current table of entries.
    #[inline]
    pub(crate) fn entries(&mut self) -> (u32, u32) {
        self.activation().map_or((0, 0), |activation| activation.entries())
    }

    #[inline]
    pub(crate) fn platters(&self) -> &[u32] {
        self.platters.all()
    }

    /// The instruction at `finger`, or the end mark just past array 0.
    #[inline]
    pub(crate) fn fetch(&self, finger: u32) -> u32 {
        self.platters.with_end_mark()[finger as usize]
    }

    /// `None` if `offset` is outside array 0. The watches must be right.
    #[inline(always)]
    pub(crate) fn amend(&mut self, offset: u32, value: u32) -> Option<()> {
        let old = core::mem::replace(self.platters.all_mut().get_mut(offset as usize)?, value);
        if old != value
            && self.watches.is_watched(offset)
            && let Some(activation) =
                self.images.get_mut(self.current).and_then(|image| image.activation.as_mut())
        {
            activation.retire(offset, &mut self.watches);
            self.tell_start();
            self.host.mispredicted(Misprediction::Changed(offset));
        }
        Some(())
    }

    /// See [`Host::ran`].
    #[inline(always)]
    pub(crate) fn note_run(&mut self, leader: u32, site: u32, target: Option<u32>) -> bool {
        let Some(Profiling { countdowns, .. }) = self.profiling() else { return false };
        let inside = target.filter(|&target| target < self.length());
        if countdowns.spare(inside.map(|target| Countdown::key(self.current, site, target))) {
            return false;
        }
        self.tell_start();
        let (program, registers) = (self.platters.all(), &context().registers);
        self.host.ran(&Report { program, registers, leader, site, target })
    }

    /// Tells the host, if it keeps a profile of array 0 and that is not resting.
    #[inline]
    pub(crate) fn note_misprediction(&mut self, what: Misprediction) {
        if self.profiling().is_some_and(|profiling| profiling.countdowns.rest.get() == 0) {
            self.tell_start();
            self.host.mispredicted(what);
        }
    }

    /// Native code has left the instruction at `offset`, if there is one, to the interpreter.
    #[inline]
    pub(crate) fn note_interpreted(&mut self, offset: u32) {
        if let Some(&platter) = self.platters().get(offset as usize) {
            self.note_misprediction(Misprediction::Interpreted { offset, platter });
        }
    }

    /// The native code for a jump to `finger`, if any is right.
    #[inline(always)]
    pub(crate) fn arrive(&mut self, finger: u32) -> Option<NativeEntry> {
        match self.activation()?.arrive(finger) {
            Arrival::Native(entry) => Some(entry),
            Arrival::Examine(index) => self.examine(index),
            Arrival::Interpret => None,
        }
    }

    /// Where the region with this index starts.
    pub(crate) fn offset_of(&mut self, index: u32) -> u32 {
        self.activation().expect("native code has been running").offset_of(index)
    }

    /// Activates the region with this index, or a later version, if any is right.
    #[inline(never)]
    pub(crate) fn examine(&mut self, index: u32) -> Option<NativeEntry> {
        self.start_watching();
        let (program, image) = (self.platters.all(), self.images.get_mut(self.current)?);
        image.activation.as_mut()?.examine(
            index,
            program,
            &mut self.watches,
            &mut image.activations,
        )
    }
}

/// Even a source that has not changed is studied again, ever more rarely.
#[inline]
fn is_due_for_study(source: &Source) -> bool {
    source.loads & source.loads.wrapping_sub(1) == 0 || tuning().source_memo == 0
}
