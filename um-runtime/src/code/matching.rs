//! Chooses among an executable's translations, by samples of their code.
#![allow(unsafe_code)]

use crate::abi::{Choice, Host, Load, Origin, Translation};

/// An executable's host, with the translations that it was linked with.
pub(crate) struct LinkedHost(pub(crate) &'static [Translation]);

// SAFETY: the translations are part of the executable, and there are no notes.
unsafe impl Host for LinkedHost {
    fn choose(&mut self, load: &Load) -> Option<Choice> {
        closest(self.0, load)
    }

    fn install(&mut self, image: usize) -> Option<&'static Translation> {
        self.0.get(image)
    }
}

/// The closest translation that suits the numbering, and of which at least half the probes match.
#[inline(never)]
fn closest(translations: &[Translation], load: &Load) -> Option<Choice> {
    let scores = translations.iter().enumerate().filter_map(|(index, translation)| {
        let switches = load.may_switch && translation.has(Translation::SWITCHES);
        let suits = switches || translation.has(Translation::SEQUENTIAL) == load.is_sequential;
        let probes = Some(translation.probes.get()).filter(|_| suits)?;
        let misses = match load.origin {
            Origin::Start => translation.has(Translation::OWN_IMAGE).then_some(0)?,
            _ => (probes.iter())
                .filter(|probe| load.platters.get(probe.offset as usize) != Some(&probe.platter))
                .count(),
        };
        let differs_in_length = translation.length as usize != load.platters.len();
        (2 * misses <= probes.len()).then_some((misses, differs_in_length, !switches, index))
    });
    scores.min().map(|(.., stays, image)| Choice { image, switches: !stays })
}
