//! `--tune`: reads, prints and draws at random the rows of [the table](table).
//!
//! No setting may change what a program does. They trade speed, size and time to translate.

mod table;

pub(crate) use table::Tuning;

use std::fmt::{self, Display, Formatter, Write};
use std::ops::RangeInclusive;

use fastrand::Rng;

/// Under `seed=N`, a parameter is redrawn with one of these chances, which the seed also picks.
const CHANCES: [f64; 3] = [0.1, 0.3, 0.8];
/// A switch is turned off this many times more rarely, or few programs would meet every pass.
const SWITCH_RARITY: f64 = 4.0;

/// Settings that `--tune` cannot take.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct TuningError(String);

/// The type of a row.
trait Setting: Copy + PartialOrd {
    fn parse(text: &str) -> Option<Self>;
    fn text(self) -> String;
    /// With the given chance, any value of `range`.
    fn draw(random: &mut Rng, chance: f64, range: RangeInclusive<Self>) -> Option<Self>;
}

impl Setting for bool {
    fn parse(text: &str) -> Option<bool> {
        [false, true].into_iter().find(|value| value.text() == text)
    }

    fn text(self) -> String {
        if self { "on" } else { "off" }.into()
    }

    fn draw(random: &mut Rng, chance: f64, range: RangeInclusive<bool>) -> Option<bool> {
        (random.f64() * SWITCH_RARITY < chance).then_some(*range.start())
    }
}

/// Small numbers are as likely to be drawn as large ones, as they bring a limit within the reach of
/// a short program.
macro_rules! numbers {
    ($($type:ty: $rounded:expr),*) => {$(
        impl Setting for $type {
            fn parse(text: &str) -> Option<$type> {
                text.replace('_', "").parse().ok()
            }

            fn text(self) -> String {
                self.to_string()
            }

            fn draw(random: &mut Rng, chance: f64, range: RangeInclusive<$type>) -> Option<$type> {
                let (low, high) = range.into_inner();
                let drawn = low as f64 + ((high - low) as f64 + 1.0).powf(random.f64()) - 1.0;
                (random.f64() < chance).then(|| ($rounded(drawn) as $type).clamp(low, high))
            }
        }
    )*};
}
numbers!(u8: f64::round, u16: f64::round, u32: f64::round, u64: f64::round, usize: f64::round);
numbers!(f32: f64::abs);

/// One row, whatever its type.
struct Row {
    name: &'static str,
    meaning: &'static str,
    get: fn(&Tuning) -> String,
    /// `None` if the text is no value of the row's type, or lies outside its range.
    set: fn(&mut Tuning, &str) -> Option<()>,
    range: fn() -> String,
    draw: fn(&mut Tuning, &mut Rng, f64),
}

/// Makes [`Tuning`] and [`ROWS`](table::ROWS) from rows of the form `name: type = default, range;`.
/// The range is what `--tune` accepts and the fuzzer draws from. A row `fixed` in it is not drawn.
macro_rules! rows {
    ($($(#[doc = $meaning:literal])+ $name:ident: $type:ty = $default:expr, $($fixed:ident in)? [$range:expr];)*) => {
        #[derive(Clone, Debug)]
        pub(crate) struct Tuning {
            $($(#[doc = $meaning])+ pub(crate) $name: $type,)*
        }

        impl Tuning {
            pub(crate) const DEFAULT: &Tuning = &Tuning { $($name: $default,)* };
        }

        pub(super) static ROWS: &[Row] = &[$(Row {
            name: stringify!($name),
            meaning: concat!($($meaning),+),
            get: |tuning| tuning.$name.text(),
            set: |tuning, text| {
                tuning.$name = <$type>::parse(text).filter(|value| ($range).contains(value))?;
                Some(())
            },
            range: || {
                let (low, high): ($type, $type) = ($range).into_inner();
                format!("{} to {}", low.text(), high.text())
            },
            draw: |tuning, random, chance| {
                if stringify!($($fixed)?).is_empty() {
                    tuning.$name = <$type>::draw(random, chance, $range).unwrap_or(tuning.$name);
                }
            },
        },)*];
    };
}
use rows;

impl Tuning {
    /// These settings, changed by a list such as `hoisting=off,hot_runs=10`, from left to right.
    /// `seed=N` draws every row at random.
    pub(crate) fn with(&self, settings: &str) -> Result<Tuning, TuningError> {
        let mut tuning = self.clone();
        for setting in settings.split(',') {
            let refuse = |why: &str| TuningError(format!("{setting:?}: {why}"));
            let (name, text) = setting.split_once('=').ok_or_else(|| refuse("not NAME=VALUE"))?;
            if name == "seed" {
                tuning.draw(text.parse().map_err(|_| refuse("a seed is a whole number"))?);
                continue;
            }
            let row = table::ROWS.iter().find(|row| row.name == name);
            let row = row.ok_or_else(|| refuse("no such setting; `--tune help` lists them"))?;
            (row.set)(&mut tuning, text)
                .ok_or_else(|| refuse(&format!("its values are {}", (row.range)())))?;
        }
        Ok(tuning)
    }

    fn draw(&mut self, seed: u64) {
        let mut random = Rng::with_seed(seed);
        let chance = CHANCES[random.usize(..CHANCES.len())];
        table::ROWS.iter().for_each(|row| (row.draw)(self, &mut random, chance));
    }

    /// The rows that the runtime reads.
    pub(crate) fn for_runtime(&self) -> um_runtime::abi::Tuning {
        um_runtime::abi::Tuning {
            fast_dispatch: self.fast_dispatch.into(),
            map_image: self.map_image.into(),
            retry_jumps: self.retry_jumps,
            source_memo: self.source_memo.into(),
            sources_remembered: self.sources_remembered,
            freezing: self.freezing.into(),
            in_place: self.in_place.into(),
            platters_per_step_in_place: self.platters_per_step_in_place,
            huge_pages: self.huge_pages.into(),
            prefaulting: self.prefaulting.into(),
            bytes_to_prefault: self.bytes_to_prefault,
            block_units: self.block_units,
            blocks_per_ring: self.blocks_per_ring,
            block_sampling: self.block_sampling.into(),
            narrow_holes: self.narrow_holes.into(),
            units_for_narrow_holes: self.units_for_narrow_holes,
            discarding: self.discarding.into(),
            always_written_bytes: self.always_written_bytes,
            slots_per_growth: self.slots_per_growth,
            restored_slots: self.restored_slots,
            restored_free_units: self.restored_free_units,
            slots_per_far_use: self.slots_per_far_use,
            widened_slots: self.widened_slots,
        }
    }

    /// A line for each row: its name, its value and its meaning.
    pub(crate) fn help(&self) -> String {
        table::ROWS.iter().fold(String::new(), |mut text, Row { name, meaning, get, .. }| {
            let _ = writeln!(text, "{name:<32} {:<11}{meaning}", get(self));
            text
        })
    }
}

/// The settings that differ from the defaults, as [`Tuning::with`] takes them.
impl Display for Tuning {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let changed = table::ROWS.iter().filter(|row| (row.get)(self) != (row.get)(Self::DEFAULT));
        let settings = changed.map(|row| format!("{}={}", row.name, (row.get)(self)));
        f.write_str(&settings.collect::<Vec<_>>().join(","))
    }
}

impl Default for &'static Tuning {
    fn default() -> Self {
        Tuning::DEFAULT
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_default_lies_in_its_range() {
        for row in table::ROWS {
            let setting = format!("{}={}", row.name, (row.get)(Tuning::DEFAULT));
            assert_eq!(Tuning::DEFAULT.with(&setting).unwrap().to_string(), "");
        }
    }

    #[test]
    fn drawn_settings_read_back_and_leave_the_verifier_on() {
        for seed in 0..200 {
            let drawn = Tuning::DEFAULT.with(&format!("verify=on,seed={seed}")).unwrap();
            assert!(drawn.verify && drawn.to_string() != "verify=on");
            let text = drawn.to_string();
            assert_eq!(Tuning::DEFAULT.with(&text).unwrap().to_string(), text);
        }
    }

    #[test]
    fn a_bad_setting_is_named() {
        for (settings, message) in [
            ("hoisting", r#""hoisting": not NAME=VALUE"#),
            ("hoisting=off,hoist=on", r#""hoist=on": no such setting"#),
            ("hoisting=0", "its values are off to on"),
            ("hot_runs=0", "its values are 1 to"),
            ("seed=x", "a seed is a whole number"),
        ] {
            let error = Tuning::DEFAULT.with(settings).unwrap_err().to_string();
            assert!(error.contains(message), "{error}");
        }
    }
}
