//! Array 0, and which native regions are right for what it holds now.
//!
//! A region is *activated* when the finger first jumps to it: its instructions are compared with
//! array 0, their platters become watched, and its address goes in the table of entries. Changing a
//! watched platter *retires* the regions that rely on it, by taking their addresses out again. Every
//! way into a region consults that table, so code is never patched.

use crate::abi::{CONTEXT, END_MARK, Enter, MAX_SPAN, Manifest, Region, Translation, address};
use crate::arrays::Array;
use crate::matching::Matcher;
use crate::stats;
use crate::zone::{self, HUGE_PAGE, OutOfMemory, Usage, Zone};

pub(crate) const PLATTERS: *mut u32 = address::PROGRAM as *mut u32;
const ENTRIES: *mut u32 = address::ENTRIES as usize as *mut u32;
const WATCHED: *mut u8 = address::WATCHED as usize as *mut u8;

/// An entry that is no address counts the jumps left until its offset is examined again. Code that
/// is changed and changed back thus returns to native speed, and cannot thrash.
const RETRY_AFTER: u32 = 1000;
/// The count for an offset where no region starts.
const NO_REGION: u32 = address::CODE - 1;
/// The tables of an array 0 longer than this are cleared by unmapping them.
const LONG: u32 = 1 << 16;

/// A way into native code that is valid until array 0 or the registers next change.
#[derive(Clone, Copy)]
pub(crate) struct NativeEntry {
    pub(crate) enter: Enter,
    pub(crate) region: u32,
}

pub(crate) struct Program {
    length: u32,
    /// While there is one, the entry and watch tables cover all of array 0.
    translation: Option<&'static Translation>,
    platters: Zone,
    entries: Zone,
    watched: Zone,
    matcher: Matcher,
}

impl Program {
    pub(crate) fn new(manifest: &Manifest) -> Program {
        Program {
            length: 0,
            translation: None,
            platters: Zone::new(address::PROGRAM),
            entries: Zone::new(address::ENTRIES.into()),
            watched: Zone::new(address::WATCHED.into()),
            matcher: Matcher::new(manifest.translations.get()),
        }
    }

    /// Makes the executable's own image array 0.
    pub(crate) fn load_image(&mut self, manifest: &Manifest) -> Result<(), OutOfMemory> {
        let image = manifest.image.get();
        let bytes = (size_of_val(image) + size_of_val(&END_MARK)) as u64;
        let copy = address::IMAGE_COPY.into();
        // SAFETY: nothing has been loaded yet, and the copy exists for this.
        if manifest.has_image_copy != 0 && unsafe { self.platters.adopt(copy, bytes) } {
            self.set_length(image.len() as u32);
        } else {
            self.copy(image)?;
        }
        let own = manifest.translations.get().first().filter(|_| manifest.image_is_translated != 0);
        self.attach(own);
        Ok(())
    }

    /// Replaces array 0 with a copy of `source`, whose identifier is `id`.
    pub(crate) fn load(&mut self, id: u32, source: Array) -> Result<(), OutOfMemory> {
        // SAFETY: the array is active, and nothing amends it during this call.
        let source =
            unsafe { core::slice::from_raw_parts(source.platters, source.length as usize) };
        self.detach();
        self.copy(source)?;
        let translation = self.matcher.choose(id, source);
        self.attach(translation);
        Ok(())
    }

    fn copy(&mut self, source: &[u32]) -> Result<(), OutOfMemory> {
        let bytes = (size_of_val(source) + size_of_val(&END_MARK)) as u64;
        // SAFETY: the old contents are dead, and the zone is reserved before it is written.
        unsafe {
            if u64::from(self.length) * 4 > bytes + 16 * HUGE_PAGE {
                self.platters.truncate(bytes);
            }
            let usage = if bytes >= HUGE_PAGE / 2 { Usage::Dense } else { Usage::Sparse };
            self.platters.reserve(bytes, usage)?;
            PLATTERS.copy_from_nonoverlapping(source.as_ptr(), source.len());
            *PLATTERS.add(source.len()) = END_MARK;
        }
        self.set_length(source.len() as u32);
        Ok(())
    }

    fn set_length(&mut self, length: u32) {
        self.length = length;
        // SAFETY: the context is mapped.
        unsafe { (*CONTEXT).program_length = length };
    }

    /// Without memory for the tables, the image is simply interpreted.
    fn attach(&mut self, translation: Option<&'static Translation>) {
        let length = u64::from(self.length);
        self.translation = translation.filter(|_| {
            self.entries.reserve(4 * length, Usage::Sparse).is_ok()
                && self.watched.reserve(length, Usage::Sparse).is_ok()
        });
        stats::LOADED.add(1);
        stats::MATCHED.add(self.translation.is_some().into());
    }

    fn detach(&mut self) {
        if self.translation.take().is_none() {
            return;
        }
        // SAFETY: the tables covered array 0, and are reserved again before their next use.
        unsafe {
            if self.length > LONG {
                self.entries.truncate(0);
                self.watched.truncate(0);
            } else {
                zone::zero(ENTRIES as u64, 4 * u64::from(self.length));
                zone::zero(WATCHED as u64, self.length.into());
            }
        }
    }

    #[inline]
    pub(crate) fn length(&self) -> u32 {
        self.length
    }

    #[inline]
    pub(crate) fn array(&self) -> Array {
        Array { platters: PLATTERS, length: self.length }
    }

    /// `None` if `offset` is outside array 0.
    #[inline(always)]
    pub(crate) fn amend(&mut self, offset: u32, value: u32) -> Option<()> {
        if offset >= self.length {
            core::hint::cold_path();
            return None;
        }
        // SAFETY: the offset is within array 0, and so within the tables if there is a translation.
        unsafe {
            if let Some(translation) = self.translation
                && *WATCHED.add(offset as usize) != 0
                && *PLATTERS.add(offset as usize) != value
            {
                retire(translation, offset);
            }
            *PLATTERS.add(offset as usize) = value;
        }
        Some(())
    }

    /// Notes a jump to `finger`, and returns the native code to go on with, if any is right.
    #[inline(always)]
    pub(crate) fn arrive(&mut self, finger: u32, registers: &[u32; 8]) -> Option<NativeEntry> {
        let translation = self.translation.filter(|_| finger < self.length)?;
        // SAFETY: the table covers array 0, and nothing else refers to it during this call.
        let entry = unsafe { &mut *ENTRIES.add(finger as usize) };
        if *entry == 0 {
            *entry = self.activate(translation, finger);
        }
        if *entry < address::CODE {
            *entry -= 1;
            return None;
        }
        let pins = translation.pin_masks.iter().zip(&translation.pin_values).zip(registers);
        // The volatile reads stay narrow: a wide one would stall on the interpreter's recent stores.
        let differences = pins.fold(0, |any, ((mask, pinned), value)| {
            // SAFETY: it is a reference.
            any | (unsafe { core::ptr::read_volatile(value) } & mask ^ pinned)
        });
        // SAFETY: `um-aot` put a function of this type at that address.
        let enter = unsafe { core::mem::transmute::<usize, Enter>(translation.enter as usize) };
        (differences == 0).then_some(NativeEntry { enter, region: *entry })
    }

    /// The new entry for `finger`.
    #[inline(never)]
    fn activate(&self, translation: &Translation, finger: u32) -> u32 {
        let regions = translation.regions.get();
        let Ok(index) = regions.binary_search_by_key(&finger, |region| region.offset) else {
            return NO_REGION;
        };
        let region = &regions[index];
        if !self.fits(region) {
            return RETRY_AFTER;
        }
        for span in region.spans.get() {
            for offset in (span.start as usize..).take(span.platters.get().len()) {
                // SAFETY: the span fits array 0. Volatile keeps this from calling `memset`.
                unsafe { WATCHED.add(offset).write_volatile(1) };
            }
        }
        region.address
    }

    fn fits(&self, region: &Region) -> bool {
        // SAFETY: array 0 is mapped, and nothing amends it during this call.
        let program = unsafe { core::slice::from_raw_parts(PLATTERS, self.length as usize) };
        region.min_length <= self.length
            && region.spans.get().iter().all(|span| {
                let expected = span.platters.get();
                let start = span.start as usize;
                program.get(start..start + expected.len()).is_some_and(|actual| {
                    actual.iter().zip(expected).fold(0, |any, (a, b)| any | a ^ b) == 0
                })
            })
    }
}

/// Retires every active region that relies on the platter at `offset`, which is then unwatched.
///
/// # Safety
///
/// `translation` must be attached, and `offset` within array 0.
#[cold]
unsafe fn retire(translation: &Translation, offset: u32) {
    let reliances = translation.reliances.get();
    let before = &reliances[..reliances.partition_point(|reliance| reliance.start <= offset)];
    let near = before.iter().rev().take_while(|reliance| offset - reliance.start < MAX_SPAN);
    // SAFETY: the tables cover array 0, and regions beyond a shorter array 0 are passed over.
    unsafe {
        let length = (*CONTEXT).program_length;
        for reliance in near.filter(|reliance| offset < reliance.end && reliance.region < length) {
            let entry = ENTRIES.add(reliance.region as usize);
            if *entry >= address::CODE {
                *entry = RETRY_AFTER;
                stats::RETIRED.add(1);
            }
        }
        *WATCHED.add(offset as usize) = 0;
    }
}
