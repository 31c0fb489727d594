//! Follows the changes to an image's code.
//!
//! A few instructions that change among others that do not are *patched*, and stay native. Code that
//! is *replaced* as a whole is translated again, or left to the interpreter while that keeps happening.

use std::collections::BTreeMap;
use std::ops::Range;

use um_isa::Offset;

use super::patch::{Form, Patches, orthography_value};
use super::{Note, Notes};

/// Straight code is patched, and not replaced, if at most half of it changes form, and at most this much.
const MAX_RESHAPED: usize = 8;
/// Beyond this many patches, a change before an instruction's first run is taken for a loader's, and
/// to be its only one.
const MAX_EARLY_PATCHES: usize = 64;
/// Only this many patches are searched for the target of a jump.
const MAX_SEARCHED: usize = 16;
/// A platter gains this much heat as it is replaced, and loses 1 each time that it is seen to run.
const HEAT_PER_REPLACEMENT: u8 = 16;
/// With more heat than this it is volatile, until it has none.
const MAX_HEAT: u8 = 3 * HEAT_PER_REPLACEMENT;

#[derive(Default)]
pub(crate) struct Rewrites {
    pub(crate) patches: Patches,
    heat: BTreeMap<u32, u8>,
    /// How often something has been learnt that may outdate native code.
    pub(crate) count: u64,
}

/// A platter of straight code that has just run.
#[derive(Clone, Copy)]
pub(super) struct Seen {
    pub(super) offset: u32,
    pub(super) old: u32,
    pub(super) new: u32,
    /// Whether the old platter ever ran.
    pub(super) has_run: bool,
}

impl Rewrites {
    /// Takes in straight code of which some platters have changed or been amended. Those that run for the first time
    /// are judged apart from the others, as they may have been unpacked beside them.
    pub(super) fn compare(&mut self, code: impl Iterator<Item = Seen> + Clone, notes: &Notes) {
        for has_run in [false, true] {
            let part = code.clone().filter(|seen| seen.has_run == has_run);
            let reshaped = part.clone().filter(|seen| {
                Form::of(seen.old) != Form::of(seen.new) && !self.patches.contains_key(&seen.offset)
            });
            let is_patched = reshaped.count() <= MAX_RESHAPED.min(part.clone().count() / 2);
            for seen in part.filter(|seen| seen.old != seen.new) {
                if is_patched && (has_run || self.patches.len() < MAX_EARLY_PATCHES) {
                    self.patch(seen, notes);
                } else if has_run {
                    self.replace(seen.offset, notes);
                }
            }
        }
        // An instruction that was amended with what it held may get something else next time.
        let amended = code.clone().filter(|seen| notes.has(Offset(seen.offset), Note::Written));
        if amended.clone().count() <= MAX_RESHAPED.min(code.count() / 4) {
            for seen in amended.filter(|seen| seen.has_run && seen.old == seen.new) {
                self.patch(seen, notes);
            }
        }
    }

    /// An instruction with too many forms counts as replaced, and starts again with none.
    pub(super) fn patch(&mut self, Seen { offset, old, new, has_run }: Seen, notes: &Notes) {
        if has_run && !self.patches.contains_key(&offset) {
            self.patches.entry(offset).or_default().add(old);
            self.count += 1;
        }
        match self.patches.entry(offset).or_default().add(new) {
            Some(is_new) => self.count += u64::from(is_new),
            None => {
                self.replace(offset, notes);
                self.patches.entry(offset).or_default().add(new);
            }
        }
    }

    fn replace(&mut self, offset: u32, notes: &Notes) {
        self.patches.remove(&offset);
        self.count += 1;
        let heat = self.heat.entry(offset).or_default();
        *heat = MAX_HEAT.min(*heat) + HEAT_PER_REPLACEMENT;
        if *heat > MAX_HEAT {
            notes.add(offset, Note::Volatile as u8);
        }
    }

    /// The platters at `offsets` of `program` have run, after a jump to the first.
    pub(super) fn note_run(&mut self, program: &[u32], offsets: Range<u32>, notes: &Notes) {
        for (&offset, patch) in self.patches.iter_mut().take(MAX_SEARCHED) {
            if orthography_value(program[offset as usize]) == Some(offsets.start) {
                patch.add_target(offsets.start);
            }
        }
        let cooled = self.heat.extract_if(offsets, |_, heat| {
            *heat -= 1;
            *heat == 0
        });
        cooled.for_each(|(offset, _)| notes.remove(offset, Note::Volatile));
    }
}
