//! Array 0: loading it, amending it, and keeping native code in step with both.
//!
//! Each image keeps its active regions while others are loaded. An array that is loaded again and
//! again is *frozen*: as long as nothing touches it, those regions still fit it, and loading it needs
//! neither a comparison nor a whole copy.

use core::sync::atomic::AtomicU8;

use crate::abi::{
    CONTEXT, Choice, Countdown, Host, Load, MAX_TRANSLATED_LENGTH, Misprediction, Origin, Region,
    Translation,
};
use crate::code::activation::{Activation, Arrival, NativeEntry, fits};
pub(crate) use crate::code::platters::PLATTERS;
use crate::code::platters::Platters;
use crate::code::watches::Watches;
use crate::memory::arrays::{Array, Arrays};
use crate::memory::heap::Position;
use crate::memory::zone::OutOfMemory;
use crate::system::stats;

/// An image's source is frozen once the image has been loaded this often…
const MIN_LOADS_TO_FREEZE: u32 = 3;
/// …unless that has proved to be in vain this often.
const MAX_THAWS: u32 = 16;
const MEMO_SLOTS: usize = 64;

/// The image that an array was when last loaded, for one that is loaded often and cannot be frozen.
#[derive(Clone, Copy)]
struct Memo {
    id: u32,
    length: u32,
    image: usize,
}

/// What is kept for each image.
pub(crate) struct Image {
    activation: Option<Activation>,
    /// Whether the host has been asked for its translation.
    is_installed: bool,
    /// The position of a frozen array that all its active regions fit, or 0.
    source: u32,
    loads: u32,
    thaws: u32,
}

impl Image {
    pub(crate) const UNUSED: Image =
        Image { activation: None, is_installed: false, source: 0, loads: 0, thaws: 0 };
}

pub(crate) struct Program {
    pub(crate) host: &'static mut dyn Host,
    platters: Platters,
    watches: Watches,
    images: &'static mut [Image],
    /// The image that array 0 is, if any. The watches then cover it.
    current: Option<usize>,
    /// Whether the watches count the current image's active regions. Otherwise they are all zeros.
    is_watching: bool,
    notes: Option<&'static [AtomicU8]>,
    memos: [Memo; MEMO_SLOTS],
}

impl Program {
    pub(crate) fn new(host: &'static mut dyn Host, images: &'static mut [Image]) -> Program {
        let (platters, watches) = (Platters::new(), Watches::new());
        Program {
            host,
            platters,
            watches,
            images,
            current: None,
            is_watching: false,
            notes: None,
            memos: [Memo { id: 0, length: 0, image: 0 }; MEMO_SLOTS],
        }
    }

    /// Makes `image` the first array 0. `is_linked` says that it is the executable's own.
    pub(crate) fn start(&mut self, image: &[u32], is_linked: bool) -> Result<(), OutOfMemory> {
        // SAFETY: nothing has been loaded yet, and the executable's image is where it was linked.
        if is_linked && unsafe { self.platters.map_image(image.len() as u32) } {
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
        fill(self.platters.complete())
    }

    /// Replaces array 0 with a copy of the active array `id`.
    #[inline]
    pub(crate) fn load(
        &mut self,
        arrays: &mut Arrays,
        id: u32,
        source: Array,
        finger: u32,
    ) -> Result<(), OutOfMemory> {
        self.platters.resize(source.length)?;
        self.stop_watching();
        let position = arrays.position(id);
        let frozen = arrays.heap.frozen_note(position).map(|image| image as usize);
        if let Some(image) = frozen.filter(|&image| self.images[image].source == position.0)
            && let Some(Activation { translation, .. }) = self.images[image].activation
            && translation.has(Translation::SEQUENTIAL) == arrays.sequential
        {
            let touched = translation.touched_start..translation.touched_end;
            // SAFETY: the source is frozen, and `thaw` completes the copy before it can change.
            unsafe { self.platters.fill(source.platters, touched) };
            self.enter(Some(image), finger);
            return Ok(());
        }
        // SAFETY: all of it is copied at once.
        unsafe { self.platters.fill(source.platters, 0..source.length) };
        let slot = id as usize % MEMO_SLOTS;
        let Memo { id: known, length, image } = self.memos[slot];
        if (known, length) == (id, source.length)
            && let Some(activation) = &mut self.images[image].activation
            && activation.translation.has(Translation::SEQUENTIAL) == arrays.sequential
            && activation.still_fits(self.platters.complete())
        {
            self.images[image].source = 0;
            self.enter(Some(image), finger);
            return Ok(());
        }
        self.recognise(arrays, Origin::Array(id), finger);
        if let Some(index) = self.current.filter(|&i| self.images[i].loads >= MIN_LOADS_TO_FREEZE) {
            let image = &mut self.images[index];
            if image.thaws < MAX_THAWS && arrays.freeze(id, index as u32) {
                image.source = position.0;
            } else {
                self.memos[slot] = Memo { id, length: source.length, image: index };
            }
        }
        Ok(())
    }

    /// Has the host say which image the new array 0 is.
    pub(crate) fn recognise(&mut self, arrays: &mut Arrays, origin: Origin, finger: u32) {
        let length = self.length();
        let load = Load {
            origin,
            platters: self.platters.complete(),
            finger,
            // SAFETY: the context is mapped, and native code is not running.
            registers: unsafe { (*CONTEXT).registers },
            is_sequential: arrays.sequential,
            may_switch: origin != Origin::Snapshot && arrays.may_switch(),
        };
        let has_room = length <= MAX_TRANSLATED_LENGTH && self.watches.cover(length).is_ok();
        let choice = has_room.then(|| self.host.choose(&load)).flatten();
        if let Some(Choice { image: index, switches }) = choice {
            arrays.sequential &= !(switches && load.may_switch);
            let image = &mut self.images[index];
            (image.source, image.loads) = (0, image.loads.saturating_add(1));
            match &mut image.activation {
                Some(activation) => activation.restart(load.platters),
                None if !image.is_installed => self.install(index),
                None => {}
            }
        }
        let suits = |image: &usize| {
            let activation = self.images[*image].activation.as_ref();
            activation
                .is_none_or(|a| a.translation.has(Translation::SEQUENTIAL) == arrays.sequential)
        };
        self.enter(choice.map(|choice| choice.image).filter(suits), finger);
    }

    #[inline]
    fn enter(&mut self, image: Option<usize>, finger: u32) {
        self.current = image;
        let notes = self.host.enter(image, finger);
        self.notes = notes.filter(|notes| image.is_some() && notes.len() == self.length() as usize);
        let translation = self.activation().map(|activation| activation.translation);
        self.publish_entries();
        stats::LOADED.add(1);
        stats::MATCHED.add(translation.is_some().into());
        if translation.is_some_and(|translation| translation.has(Translation::CHECKS_STORES)) {
            self.start_watching();
        }
    }

    /// Replaces an image's translation with the host's newest.
    pub(crate) fn install(&mut self, index: usize) {
        let is_current = self.current == Some(index);
        if is_current {
            self.platters.complete();
            self.stop_watching();
        }
        let image = &mut self.images[index];
        image.activation.take().into_iter().for_each(Activation::close);
        image.activation = self.host.install(index).and_then(Activation::new);
        image.is_installed = true;
        self.publish_entries();
        if is_current {
            self.start_watching();
        }
    }

    #[inline]
    fn activation(&mut self) -> Option<&mut Activation> {
        self.images[self.current?].activation.as_mut()
    }

    #[inline]
    fn start_watching(&mut self) {
        if !core::mem::replace(&mut self.is_watching, true) {
            self.update_watches(Watches::add);
        }
    }

    #[inline]
    fn stop_watching(&mut self) {
        if core::mem::take(&mut self.is_watching) {
            self.update_watches(Watches::clear);
        }
    }

    #[inline(never)]
    fn update_watches(&mut self, update: fn(&mut Watches, &Region)) {
        if let Some(activation) = self.current.and_then(|i| self.images[i].activation.as_mut()) {
            activation.for_each_active(|_, _, region| update(&mut self.watches, region));
        }
    }

    /// Makes all of array 0 and its watches right, as anything but native code needs them to be.
    #[inline]
    pub(crate) fn complete(&mut self) {
        self.platters.complete();
        self.start_watching();
    }

    /// Called before anything is done to an array that was frozen as the source of `image`.
    #[cold]
    pub(crate) fn thaw(&mut self, position: Position, image: u32) {
        self.platters.complete();
        let image = &mut self.images[image as usize];
        if image.source == position.0 {
            (image.source, image.thaws) = (0, image.thaws + 1);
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
    pub(crate) fn notes(&self) -> Option<&'static [AtomicU8]> {
        self.notes.filter(|_| cfg!(not(freestanding)))
    }

    /// The key of the current image's first countdown.
    #[inline]
    pub(crate) fn image_key(&self) -> u64 {
        Countdown::key(self.current.unwrap_or(0), 0, 0)
    }

    /// Tells the interpreter where the current table of entries is.
    #[inline]
    fn publish_entries(&mut self) {
        let entries = self.activation().map_or((0, 0), |activation| activation.entries());
        // SAFETY: the context is mapped.
        unsafe { ((*CONTEXT).entries, (*CONTEXT).entry_count) = entries };
    }

    /// Array 0 must be complete.
    #[inline]
    pub(crate) fn array(&self) -> Array {
        Array { platters: PLATTERS, length: self.length() }
    }

    /// `None` if `offset` is outside array 0, which must be complete.
    #[inline(always)]
    pub(crate) fn amend(&mut self, offset: u32, value: u32) -> Option<()> {
        let old = core::mem::replace(self.platters.complete().get_mut(offset as usize)?, value);
        if old != value
            && self.watches.is_watched(offset)
            && let Some(activation) = self.current.and_then(|i| self.images[i].activation.as_mut())
        {
            activation.retire(offset, &mut self.watches);
            self.host.mispredicted(Misprediction::Changed(offset));
        }
        Some(())
    }

    /// See [`Host::ran`].
    #[inline(always)]
    pub(crate) fn note_run(&mut self, leader: u32, site: u32, target: Option<u32>) -> bool {
        self.notes().is_some() && self.host.ran(self.platters.complete(), leader, site, target)
    }

    /// Tells the host, if it keeps a profile of array 0.
    #[inline]
    pub(crate) fn note_misprediction(&mut self, what: Misprediction) {
        if self.notes().is_some() {
            self.host.mispredicted(what);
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
        self.complete();
        let (program, image) = (&*self.platters.complete(), &mut self.images[self.current?]);
        image.activation.as_mut()?.examine(index, program, |region| {
            self.watches.add(region);
            // SAFETY: a source is frozen, so it is active, and array 0 was loaded from it.
            let source =
                |at| unsafe { core::slice::from_raw_parts(Position(at).platters(), program.len()) };
            if image.source != 0 && !fits(region, source(image.source)) {
                image.source = 0;
            }
        })
    }
}
