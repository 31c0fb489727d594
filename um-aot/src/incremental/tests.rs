//! Rounds of translation on profiles that are written out here. Nothing is mapped or run.

use std::sync::Arc;

use super::{Code, Pace, Round};
use crate::discover::tests::Subject;
use crate::{CodegenOptions, Numbering};

const TWO_LOOPS: &str =
    "in r1\n first: dec r1\n victim: add r3, r3, r1\n jnz r1, first\n between: halt
    second: dec r2\n jnz r2, second\n end: halt";

fn round(earlier: Option<&Code>, subject: &Subject) -> Option<Code> {
    let codegen = CodegenOptions { numbering: Numbering::Sequential, counts_steps: false };
    let round = Round { codegen, threshold: 100, pace: Pace::Thorough };
    Code::update(earlier, subject.profile.clone().sorted(), round)
}

/// The offset of each region, and whether `earlier` has the very same one.
fn regions(code: &Code, earlier: &Code) -> Vec<(u32, bool)> {
    let is_kept = |region| earlier.regions.iter().any(|old| Arc::ptr_eq(old, region));
    code.regions.iter().map(|kept| (kept.compiled.version.offset, is_kept(kept))).collect()
}

fn both_loops() -> (Subject, Code) {
    let subject =
        Subject::new(TWO_LOOPS).jumped("between", "first", 500).jumped("end", "second", 500);
    let code = round(None, &subject).unwrap();
    (subject, code)
}

#[test]
fn a_round_compiles_only_what_has_become_hot() {
    let subject =
        Subject::new(TWO_LOOPS).jumped("between", "first", 500).jumped("end", "second", 99);
    let earlier = round(None, &subject).unwrap();
    assert!(round(Some(&earlier), &subject).is_none());
    let subject = both_loops().0;
    let code = round(Some(&earlier), &subject).unwrap();
    let expected = [(subject.at("first").0, true), (subject.at("second").0, false)];
    assert_eq!(regions(&code, &earlier), expected);
}

#[test]
fn only_the_edges_of_translated_code_touch_it() {
    let subject =
        Subject::new(TWO_LOOPS).jumped("between", "first", 500).jumped("end", "second", 99);
    let code = round(None, &subject).unwrap();
    let touching = subject.profile.edges.iter().filter(|edge| code.touches(edge));
    assert_eq!(touching.map(|edge| edge.count).collect::<Vec<_>>(), [500]);
}

#[test]
fn a_region_is_compiled_again_once_its_code_has_been_replaced() {
    let (mut subject, earlier) = both_loops();
    let victim = subject.at("victim").index();
    Arc::make_mut(&mut subject.profile.platters)[victim] += 1;
    let code = round(Some(&earlier), &subject).unwrap();
    let expected = [(subject.at("first").0, false), (subject.at("second").0, true)];
    assert_eq!(regions(&code, &earlier), expected);
}

#[test]
fn a_region_is_compiled_again_for_each_new_form_and_relies_on_none() {
    let (mut subject, mut earlier) = both_loops();
    let victim = subject.at("victim").0;
    for platter in subject.profile.platters.clone()[victim as usize..].iter().take(2) {
        subject.profile.patches.entry(victim).or_default().add(*platter);
        let code = round(Some(&earlier), &subject).unwrap();
        let expected = [(subject.at("first").0, false), (subject.at("second").0, true)];
        assert_eq!(regions(&code, &earlier), expected);
        assert_eq!(code.patches(), subject.profile.patches);
        assert!(code.excerpts.ranges().all(|range| !range.contains(&victim)));
        assert!(round(Some(&code), &subject).is_none());
        earlier = code;
    }
}
