//! What the cache keeps for a program: code and profiles, never output or the machine's state.

use std::sync::Arc;

use borsh::{BorshDeserialize, BorshSerialize};
use um_runtime::abi::{Load, Origin};
use xxhash_rust::xxh3::xxh3_128_with_seed;

use super::cache::Cache;
use crate::Numbering;
use crate::identifiers::Verdict;
use crate::incremental::Code;
use crate::profile::{Edge, Image, Profile, Sample};

/// The most images, and verdicts, that the cache keeps from earlier runs without this one using them.
const UNUSED_IMAGES_CACHED: usize = 32;

#[derive(Clone, BorshSerialize, BorshDeserialize)]
pub(super) struct LearnedImage {
    length: u32,
    numbering: Numbering,
    samples: Vec<Sample>,
    /// Those into and out of its code. Counts elsewhere would add up from run to run, until code was
    /// translated that runs too seldom to repay reading it from the cache.
    edges: Vec<Edge>,
    /// For each platter that the code relies on.
    notes: Vec<u8>,
    pub(super) code: Code,
}

impl LearnedImage {
    pub(super) fn new(
        profile: Profile,
        numbering: Numbering,
        samples: Vec<Sample>,
        code: Code,
    ) -> Self {
        LearnedImage {
            length: profile.platters.len() as u32,
            numbering,
            samples,
            notes: code.excerpts.ranges().flat_map(|range| profile.notes.read(range)).collect(),
            edges: profile.edges.into_iter().filter(|edge| code.touches(edge)).collect(),
            code,
        }
    }

    fn describes(&self, image: &Image) -> bool {
        let platters = image.recorder.platters();
        (self.numbering, self.length as usize) == (image.numbering, platters.len())
            && Image::resembles(&self.samples, platters)
    }

    /// Makes the image's profile go on from this one.
    fn resume(&self, image: &mut Image) {
        image.recorder.resume(&self.edges, &self.samples, self.code.patches());
        let offsets = self.code.excerpts.ranges().flatten();
        for (offset, &bits) in offsets.zip(&self.notes) {
            image.recorder.notes.add(offset, bits);
        }
    }
}

#[derive(Clone, Default, BorshSerialize, BorshDeserialize)]
pub(super) struct Entry {
    images: Vec<Arc<LearnedImage>>,
    /// By a hash of all that each was decided from, so that the cache cannot change one.
    verdicts: Vec<(u128, Verdict)>,
}

/// The cache's entry as it was read, and all that has been learnt since.
pub(super) struct Learned {
    cache: Option<Cache>,
    /// Without the images that this run has taken over.
    earlier: Entry,
    /// By this run's numbers.
    images: Vec<Option<Arc<LearnedImage>>>,
    has_news: bool,
}

impl Learned {
    pub(super) fn open(cache: Option<Cache>) -> Learned {
        let earlier = cache.as_ref().and_then(Cache::read).unwrap_or_default();
        Learned { cache, earlier, images: Vec::new(), has_news: false }
    }

    pub(super) fn verdict(&mut self, load: &Load, decide: impl FnOnce() -> Verdict) -> Verdict {
        // The program's own image is what the entry is filed under.
        let platters = if load.origin == Origin::Start { &[] } else { load.platters };
        let state = xxh3_128_with_seed(bytemuck::cast_slice(&load.registers), load.finger.into());
        let key = xxh3_128_with_seed(bytemuck::cast_slice(platters), state as u64);
        let known = self.earlier.verdicts.iter().find(|(known, _)| *known == key);
        known.map(|&(_, verdict)| verdict).unwrap_or_else(|| {
            let verdict = decide();
            self.earlier.verdicts.insert(0, (key, verdict));
            self.earlier.verdicts.truncate(UNUSED_IMAGES_CACHED);
            verdict
        })
    }

    /// Gives a new image, with this number, whatever an earlier run learnt of it.
    pub(super) fn recall(&mut self, number: usize, image: &mut Image) -> Option<Arc<LearnedImage>> {
        let index = self.earlier.images.iter().position(|known| known.describes(image))?;
        let known = self.earlier.images.remove(index);
        known.resume(image);
        Some(self.slot(number).insert(known).clone())
    }

    fn slot(&mut self, number: usize) -> &mut Option<Arc<LearnedImage>> {
        self.images.resize(self.images.len().max(number + 1), None);
        &mut self.images[number]
    }

    pub(super) fn update(&mut self, number: usize, image: Arc<LearnedImage>) {
        *self.slot(number) = Some(image);
        self.has_news = true;
    }

    /// What is to be written, and where, if there is anything new.
    pub(super) fn take_news(&mut self) -> Option<(Cache, Entry)> {
        let cache = self.cache.clone().filter(|_| std::mem::take(&mut self.has_news))?;
        let images = self
            .images
            .iter()
            .flatten()
            .chain(self.earlier.images.iter().take(UNUSED_IMAGES_CACHED));
        Some((
            cache,
            Entry { images: images.cloned().collect(), verdicts: self.earlier.verdicts.clone() },
        ))
    }
}
