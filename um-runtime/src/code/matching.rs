//! An executable's host: it chooses among the linked translations by samples of their code.

use crate::abi::{Choice, Host, Load, Origin, Translation};

const MEMO_SETS: usize = 2048;
const FINGERPRINT_SAMPLES: usize = 8;
/// A fingerprint can miss a change, so a remembered choice is made again after this many uses…
const RECHECK_INTERVAL: u32 = 256;
/// …and always for an array longer than this, whose copy costs more than the search.
const MAX_MEMOISED_LENGTH: usize = 1 << 16;

#[derive(Clone, Copy)]
struct Memo {
    fingerprint: u64,
    /// One more than the translation's index, or zero for none.
    choice: u32,
    uses: u32,
}

pub(crate) struct Matcher {
    pub(crate) translations: &'static [Translation],
    /// Earlier choices, in pairs with the later first. They spare the search where array 0 cannot
    /// recognise a load by itself, as when a program goes round hundreds of small images.
    memos: [[Memo; 2]; MEMO_SETS],
}

impl Matcher {
    /// The closest translation that suits the numbering, and of which at least half the probes match.
    #[inline(never)]
    fn search(&self, load: &Load) -> Option<usize> {
        let scores = self.translations.iter().enumerate().filter_map(|(index, translation)| {
            let switches = switches(translation, load);
            let suits = switches || translation.has(Translation::SEQUENTIAL) == load.is_sequential;
            let probes = translation.probes.get();
            let misses = match load.origin {
                Origin::Start => translation.has(Translation::OWN_IMAGE).then_some(0)?,
                _ => (probes.iter())
                    .filter(|probe| {
                        load.platters.get(probe.offset as usize) != Some(&probe.platter)
                    })
                    .count(),
            };
            let differs_in_length = translation.length as usize != load.platters.len();
            (suits && 2 * misses <= probes.len()).then_some((
                misses,
                differs_in_length,
                !switches,
                index,
            ))
        });
        scores.min().map(|(.., index)| index)
    }
}

fn switches(translation: &Translation, load: &Load) -> bool {
    load.may_switch && translation.has(Translation::SWITCHES)
}

// SAFETY: the translations are part of the executable, and there are no notes.
unsafe impl Host for Matcher {
    fn choose(&mut self, load: &Load) -> Option<Choice> {
        let fingerprint = fingerprint(load);
        let set = (fingerprint >> (u64::BITS - MEMO_SETS.ilog2())) as usize;
        if self.memos[set][0].fingerprint != fingerprint {
            self.memos[set].swap(0, 1);
        }
        let mut memo = self.memos[set][0];
        memo.uses = memo.uses.wrapping_add(1);
        if memo.fingerprint != fingerprint
            || memo.uses.is_multiple_of(RECHECK_INTERVAL)
            || load.platters.len() > MAX_MEMOISED_LENGTH
        {
            let choice = self.search(load).map_or(0, |index| index as u32 + 1);
            memo = Memo { fingerprint, choice, uses: 0 };
        }
        self.memos[set][0] = memo;
        let image = memo.choice.checked_sub(1)? as usize;
        Some(Choice { image, switches: switches(self.translations.get(image)?, load) })
    }

    fn install(&mut self, image: usize) -> Option<&'static Translation> {
        self.translations.get(image)
    }
}

fn fingerprint(load: &Load) -> u64 {
    let mix = |hash: u64, value: u32| (hash ^ u64::from(value)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let program = load.platters;
    let samples = (0..FINGERPRINT_SAMPLES)
        .filter_map(|sample| program.get(program.len() * sample / FINGERPRINT_SAMPLES));
    let digest = samples.fold(0_u32, |digest, &platter| digest.rotate_left(5) ^ platter);
    let source = if let Origin::Array(id) = load.origin { id } else { 0 };
    let numbering = u32::from(load.is_sequential) + u32::from(load.may_switch);
    [source, program.len() as u32, digest, numbering].into_iter().fold(1, mix)
}
