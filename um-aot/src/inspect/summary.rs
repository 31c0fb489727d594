//! What was found, how much was translated, and whether training would help.

use std::fmt::{Display, Formatter, Result};

use crate::discover::CodeMap;
use crate::rehearse::Ending;
use crate::{Mode, Numbering, Translation};

pub(crate) struct Summary<'a>(pub(crate) &'a Translation);

impl Display for Summary<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let translation = self.0;
        let ending = match translation.ending {
            Ending::Halted => "until the program halted",
            Ending::Failed => "until the machine failed",
            Ending::WantedInput => "until the first Input",
            Ending::OutOfSteps => "until it had long seen no new code, or met its bound",
            Ending::OutOfMemory => "until it met its bound on memory or images",
        };
        writeln!(f, "rehearsal: {} steps, {ending}", translation.steps)?;
        let identifiers = match translation.numbering {
            Numbering::Positions => "fast",
            Numbering::Sequential => "sequential",
        };
        writeln!(f, "identifiers: {identifiers}")?;
        let mode = match translation.options.mode {
            Mode::Fast => "all that was found",
            Mode::Small => "what is hot",
            Mode::Interpret => "nothing",
        };
        writeln!(f, "translating: {mode}")?;
        writeln!(f, "images found: {}", translation.images.len() + translation.untranslated.len())?;
        let translated = translation.images.iter().map(|image| {
            let bytes = image.code.regions.iter().map(|code| code.chunk.size()).sum();
            (image.number, &image.map, image.regions.len(), bytes)
        });
        let untranslated =
            translation.untranslated.iter().map(|(number, map)| (*number, map, 0, 0));
        let mut images: Vec<(usize, &CodeMap, usize, usize)> =
            translated.chain(untranslated).collect();
        images.sort_by_key(|&(number, ..)| number);
        for &(number, map, regions, bytes) in &images {
            writeln!(
                f,
                "image {number}: {} platters, {} ran, {} translated into {regions} regions of {bytes} bytes in all",
                map.platters().len(),
                map.profile.executed_offsets().len(),
                map.code_size(),
            )?;
        }
        writeln!(f, "{}", advice(translation))
    }
}

fn advice(translation: &Translation) -> &'static str {
    let cut_short = matches!(translation.ending, Ending::WantedInput | Ending::OutOfSteps);
    match (translation.options.mode, &translation.options.training) {
        (Mode::Interpret, _) => "--train would not help: --interpret translates nothing",
        (_, Some(_)) => "--train was used: code that only other input reaches was found by reading",
        _ if !cut_short => "--train would not help: the rehearsal saw all that it could",
        (Mode::Small, _) => "--train would help: -Os translates only what the rehearsal ran often",
        _ => {
            "--train may help: the rehearsal stopped early, so later code has no profile, \
             and an image loaded later would be interpreted"
        }
    }
}
