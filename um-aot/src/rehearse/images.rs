//! Tells apart the images that a rehearsal loads, so that each is translated once.

use rustc_hash::FxHashMap;

use super::profile::Profile;

const MAX_IMAGES: usize = 1024;
/// Platters in all loaded images together, which bounds the translator's memory.
pub(super) const MAX_LOADED_PLATTERS: usize = 16 << 20;
/// An image is a changed copy of a known one if at most one in this many instructions differs.
const TOLERANCE: usize = 16;

pub(super) struct Images {
    pub(super) profiles: Vec<Profile>,
    by_length: FxHashMap<usize, Vec<usize>>,
    loaded_platters: usize,
}

impl Images {
    pub(super) fn new(first: &[u32]) -> Images {
        Images {
            profiles: vec![Profile::new(first.to_vec())],
            by_length: FxHashMap::from_iter([(first.len(), vec![0])]),
            loaded_platters: 0,
        }
    }

    /// The index of the profile for `program`, or `None` if it is new and there is no room.
    /// Adds the number of platters compared to `work`.
    pub(super) fn identify(&mut self, program: &[u32], work: &mut u64) -> Option<usize> {
        let candidates = self.by_length.entry(program.len()).or_default();
        let known = candidates.iter().copied().find(|&index| {
            let profile = &self.profiles[index];
            let code = profile.executed_offsets();
            let mut differences = code.iter().filter(|offset| {
                *work += 1;
                program[offset.index()] != profile.platters()[offset.index()]
            });
            differences.nth(code.len() / TOLERANCE).is_none()
        });
        if known.is_some() {
            return known;
        }
        self.loaded_platters += program.len();
        if self.profiles.len() == MAX_IMAGES || self.loaded_platters > MAX_LOADED_PLATTERS {
            return None;
        }
        candidates.push(self.profiles.len());
        self.profiles.push(Profile::new(program.to_vec()));
        Some(self.profiles.len() - 1)
    }
}
