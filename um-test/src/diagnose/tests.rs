//! The probes, tried on the model itself. `tests/tests/tester` tries them on a machine written apart.

use super::*;

/// What the probes find in a machine with these mistakes, which crashes where the model cannot tell.
fn found_in(mistakes: &[Mistake], topic: Topic) -> Vec<Mistake> {
    let mut observe = |probe: &Test| {
        let predictions = model::predict(mistakes, probe, 1_000_000);
        let halting = predictions.iter().rev().find(|p| p.fate == Fate::Halts);
        let model::Prediction { output, fate } = halting.unwrap_or(&predictions[0]).clone();
        let end = match fate {
            Fate::Halts => End::Halted,
            Fate::Stops | Fate::GoesAstray | Fate::Garbles => End::Crashed,
            Fate::RunsOn => End::Killed,
        };
        Ok(Seen { output, end })
    };
    survey::examine(topic, &[], &mut observe).unwrap().unwrap_or_default()
}

#[test]
fn the_probes_tell_every_mistake_from_all_others() {
    let mut missed = Vec::new();
    for (topic, ..) in TOPICS {
        assert_eq!(found_in(&[], topic), []);
        for mistake in Mistake::all_in(topic) {
            // The model prints the low byte of a large value, which hides this one at first.
            let topic = if mistake == Mistake::OrthographyWide { Topic::Arithmetic } else { topic };
            let found = found_in(&[mistake], topic);
            if found != [mistake] {
                missed.push((mistake, found));
            }
        }
    }
    assert_eq!(missed, []);
}

#[test]
fn of_two_mistakes_no_third_is_made() {
    let (mut random, mut both) = (fastrand::Rng::with_seed(1), 0);
    for (topic, ..) in TOPICS.iter().cycle().take(50) {
        let pair = random.choose_multiple(Mistake::all_in(*topic), 2);
        if !pair[0].can_join(&pair[1..]) {
            continue;
        }
        let found = found_in(&pair, *topic);
        // Together they may well crash the machine whenever some operator runs.
        let is_true =
            |mistake: &Mistake| pair.contains(mistake) || matches!(mistake, Mistake::Refused(_));
        assert!(found.iter().all(is_true), "{pair:?}: {found:?}");
        both += usize::from(found.len() == 2);
    }
    assert!(both >= 15, "{both}");
}
