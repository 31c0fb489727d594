//! What was found, how much was translated, and whether training would help.

use std::fmt::{Display, Formatter, Result};

use crate::discover::CodeMap;
use crate::identifiers::Verdict;
use crate::profile::Note;
use crate::rehearse::Ending;
use crate::{Identifiers, Mode, Translation};

pub(super) struct Summary<'a>(pub(super) &'a Translation);

impl Display for Summary<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let translation = self.0;
        let ending = match translation.outcome.ending {
            Ending::Halted => "until the program halted",
            Ending::Failed => "until the machine failed",
            Ending::WantedInput => "until the first Input",
            Ending::OutOfSteps => "until it had long seen no new code, or met its bound",
            Ending::OutOfMemory => "until it met its bound on memory or images",
            Ending::Needless => "as nothing is to be translated",
            Ending::Impossible => "as its process could not be started, or was killed",
        };
        writeln!(f, "rehearsal: {} steps, {ending}", translation.outcome.steps)?;
        write_identifiers(f, translation)?;
        let mode = match translation.options.mode {
            Mode::Fast => "all that was found",
            Mode::Small => "what is hot",
            Mode::Interpret => "nothing",
        };
        writeln!(f, "translating: {mode}")?;
        writeln!(f, "images found: {}", translation.maps.len())?;
        for (number, map) in translation.maps.iter().enumerate() {
            let own = translation.images.iter().filter(|image| image.number == number);
            let regions = own.flat_map(|image| &image.regions);
            let bytes: usize = regions.clone().map(|region| region.code.chunk.size()).sum();
            let regions = regions.count();
            writeln!(
                f,
                "image {number}: {} platters, {} ran, {} translated into {regions} regions of {bytes} bytes in all",
                map.platters().len(),
                map.profile.platters_run,
                map.code_size,
            )?;
            write_rewriting(f, map)?;
        }
        writeln!(f, "{}", advice(translation))
    }
}

fn write_rewriting(f: &mut Formatter<'_>, map: &CodeMap) -> Result {
    let patched = map.blocks.values().filter(|block| block.patch.is_some());
    let patched: Vec<u32> = patched.map(|block| block.end().0 - 1).collect();
    let notes = (0..).zip(map.profile.notes.read(0..u32::MAX));
    let replaced = notes.filter(|(_, bits)| bits & Note::Volatile as u8 != 0);
    let replaced: Vec<u32> = replaced.map(|(offset, _)| offset).collect();
    for (offsets, fate) in
        [(patched, "patched, and kept native"), (replaced, "replaced often, and interpreted")]
    {
        if let Some(first) = offsets.first() {
            writeln!(f, "  instructions {fate}: {}, the first at offset {first}", offsets.len())?;
        }
    }
    Ok(())
}

fn write_identifiers(f: &mut Formatter<'_>, translation: &Translation) -> Result {
    let (choice, verdicts) = (translation.options.identifiers, &translation.outcome.verdicts);
    let switches = verdicts.iter().any(|&(_, verdict)| verdict == Verdict::AllocatesMuch);
    let is_fast = choice == Identifiers::Fast || switches;
    writeln!(f, "identifiers: {}", if is_fast { "fast" } else { "sequential" })?;
    match choice {
        Identifiers::Auto if verdicts.is_empty() => writeln!(f, "  as there was no rehearsal"),
        Identifiers::Auto => verdicts.iter().try_for_each(|(number, verdict)| {
            let kind = if *verdict == Verdict::AllocatesMuch { "fast" } else { "sequential" };
            writeln!(f, "  {kind} in image {number}, as it {verdict}")
        }),
        _ => writeln!(f, "  as --ids asks"),
    }
}

fn advice(translation: &Translation) -> &'static str {
    let cut_short = matches!(translation.outcome.ending, Ending::WantedInput | Ending::OutOfSteps);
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
