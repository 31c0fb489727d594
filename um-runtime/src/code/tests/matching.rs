//! An executable's choice of translation, against a plainer search.

extern crate std;

use std::vec::Vec;

use fastrand::Rng;

use super::{BLANK, Tables};
use crate::abi::{Host, Load, Origin, Probe, Translation};
use crate::code::matching::LinkedHost;

const SEEDS: u64 = 200;

fn switches(translation: &Translation, load: &Load) -> bool {
    load.may_switch && translation.has(Translation::SWITCHES)
}

fn suits(translation: &Translation, load: &Load) -> bool {
    switches(translation, load) || translation.has(Translation::SEQUENTIAL) == load.is_sequential
}

/// Fewest misses first, then the right length, then one that switches, then the earliest.
fn best(translations: &[Translation], load: &Load) -> Option<usize> {
    let misses = |translation: &Translation| {
        let is_miss = |probe: &&Probe| {
            load.origin != Origin::Start
                && load.platters.get(probe.offset as usize) != Some(&probe.platter)
        };
        translation.probes.get().iter().filter(is_miss).count()
    };
    let mut candidates: Vec<(usize, &Translation)> = translations.iter().enumerate().collect();
    candidates.retain(|(_, each)| suits(each, load) && misses(each) <= each.probes.get().len() / 2);
    candidates.retain(|(_, each)| load.origin != Origin::Start || each.has(Translation::OWN_IMAGE));
    candidates.sort_by_key(|(_, each)| !switches(each, load));
    candidates.sort_by_key(|(_, each)| each.length as usize != load.platters.len());
    candidates.sort_by_key(|(_, each)| misses(each));
    candidates.first().map(|&(index, _)| index)
}

/// Images are alike enough for there to be near misses and ties.
fn image(random: &mut Rng) -> Vec<u32> {
    (0..random.choice([0, 20, 40, 40]).unwrap()).map(|_| random.u32(..2)).collect()
}

fn translations(tables: &mut Tables, random: &mut Rng) -> &'static [Translation] {
    let translation = |_| {
        let mut probe = |_| Probe { offset: random.u32(..40), platter: random.u32(..2) };
        let probes = tables.store(&[(); 6].map(&mut probe)).part(0, random.u32(1..=6));
        let numbering = random.choice([0, Translation::SEQUENTIAL, Translation::SWITCHES]).unwrap();
        let flags = numbering | random.choice([0, Translation::OWN_IMAGE]).unwrap();
        Translation { probes, flags, length: random.choice([20, 40]).unwrap(), ..BLANK }
    };
    let all: Vec<Translation> = (0..8).map(translation).collect();
    tables.store(&all).get()
}

fn load<'a>(platters: &'a [u32], origin: Origin, random: &mut Rng) -> Load<'a> {
    let is_sequential = random.bool();
    let may_switch = is_sequential && random.bool();
    Load { origin, platters, finger: 0, registers: [0; 8], is_sequential, may_switch }
}

#[test]
fn a_load_gets_the_closest_translation() {
    let (mut tables, mut outcomes) = (Tables::new(), [0; 2]);
    for seed in 0..SEEDS {
        let random = &mut Rng::with_seed(seed);
        let translations = translations(&mut tables, random);
        for origin in [Origin::Start, Origin::Snapshot, Origin::Array(1), Origin::Array(9)] {
            let (platters, mut host) = (image(random), LinkedHost(translations));
            let load = load(&platters, origin, random);
            let choice = best(translations, &load);
            let expected = choice.map(|image| (image, switches(&translations[image], &load)));
            let found = host.choose(&load).map(|found| (found.image, found.switches));
            assert_eq!(found, expected, "seed {seed}");
            let installed = choice.and_then(|image| host.install(image));
            assert_eq!(
                installed.map(core::ptr::from_ref),
                choice.map(|i| &raw const translations[i])
            );
            outcomes[usize::from(choice.is_some())] += 1;
        }
    }
    assert!(outcomes.iter().all(|&count| count > 50), "{outcomes:?}");
}
