//! Each analysis alone, on short programs that have new arrays in `r1` and `r2`, and input in `r5`.

use um_runtime::abi::{Load, Origin};

use super::twin::{End, Twin};
use super::{Budget, Dependence, Verdict, decide, flow, local};

/// Ways to make `r3` zero just when `r1` and `r2` are equal. They may overwrite `r4`.
const DIFFERENCES: [&str; 7] = [
    "sub r3, r1, r2",
    "nand r4, r2, r2\nadd r3, r1, r4\nconst r4, 1\nadd r3, r4, r3",
    "nand r3, r1, r1\nconst r4, 1\nadd r3, r3, r4\nadd r3, r3, r2",
    "nand r4, r0, r0\nmul r3, r4, r2\nadd r3, r3, r1",
    "nand r3, r1, r2\nnand r4, r1, r3\nnand r3, r2, r3\nnand r3, r3, r4",
    "nand r3, r1, r1\nnand r4, r2, r2\nnand r3, r3, r4\nnand r4, r1, r2\nnand r3, r3, r4\nnand r3, r3, r3",
    "copy r4, r1\nnand r3, r4, r2\nnand r4, r1, r3\nnand r3, r2, r3\nnand r3, r3, r4",
];

const HARMLESS_USES: [&str; 4] = [
    "jz r3, stop",
    "jump on\non: jnz r3, stop",
    "const r4, 1\ncmov r3, r4, r3\nout r3",
    "copy r4, r3\ncmov r5, r0, r4\nout r5",
];

const DEPENDENT_USES: [&str; 9] = [
    "outword r3",
    "jz r3, stop\njump on\non: outword r3",
    "const r4, 3\nadd r3, r3, r4\njz r3, stop",
    "const r4, 4\ndiv r3, r3, r4\njz r3, stop",
    "const r4, 2\nmul r3, r3, r4\njz r3, stop",
    "index r4, r1, r3",
    "index r4, r3, r0",
    "cmov r4, r3, r5\noutword r4",
    "amend r1, r0, r3\nindex r3, r1, r0\noutword r3",
];

/// Whole tests whose answer the specification leaves open.
const DEPENDENT_TESTS: [&str; 9] = [
    "const r4, 7\nsub r3, r1, r4",
    "cmov r2, r5, r5\nsub r3, r1, r2",
    "abandon r2\nsub r3, r1, r2",
    "abandon r1\nabandon r2\nalloc r2, r0\nsub r3, r1, r2",
    "nand r3, r1, r1\nabandon r1\nabandon r2\nalloc r2, r0\nadd r3, r3, r2\nnand r3, r3, r3",
    "nand r3, r1, r1",
    "add r3, r1, r2",
    "nand r3, r2, r2\nadd r3, r3, r1",
    "alloc r4, r0\nsub r3, r1, r2\nadd r3, r3, r4",
];

fn with_load<T>(text: &str, examine: impl FnOnce(&Load) -> T) -> T {
    let image = um_isa::assemble(text).unwrap_or_else(|error| panic!("{text}\n{error}"));
    let (origin, platters) = (Origin::Start, image.platters());
    let (is_sequential, may_switch) = (true, true);
    examine(&Load { origin, platters, finger: 0, registers: [0; 8], is_sequential, may_switch })
}

/// Whether the look ahead, the reading of all paths and the local reading each find a dependence.
fn findings(body: &str) -> [bool; 3] {
    let start = "in r5\nconst r4, 9\nalloc r1, r4\nalloc r2, r4";
    let text = format!("{start}\n{body}\nstop: halt\ncell: .word 0\nnine: .word 9");
    with_load(&text, |load| {
        let end = Twin::new(load).run(&mut &b"x"[..], true, 1000);
        assert!(end != End::Unfinished, "{body}");
        let all_paths = flow::Analysis::of(load).expect("a small program").found();
        [end.verdict(), all_paths, local::find_dependence(load.platters, |_| false)]
            .map(|found| found.is_some())
    })
}

#[test]
fn a_test_for_equality_is_no_dependence_however_it_is_spelt() {
    for difference in DIFFERENCES {
        for usage in HARMLESS_USES {
            let body = format!("const r0, 0\n{difference}\n{usage}");
            assert_eq!(findings(&body), [false; 3], "{body}");
        }
    }
    assert_eq!(findings("const r4, 0\nsub r3, r4, r1\njz r3, stop"), [false; 3]);
    assert_eq!(findings("abandon r1\njz r1, stop"), [false; 3]);
}

#[test]
fn a_value_that_reaches_nothing_is_no_dependence() {
    for body in [
        "sub r3, r1, r2\ncmov r3, r3, r3\njz r3, stop",
        "sub r3, r1, r2\ncmov r1, r1, r3\ncmov r2, r2, r2\njz r3, stop\nabandon r1",
        "add r3, r1, r2\ncmov r5, r5, r3\nout r5",
        "div r3, r1, r2\nconst r3, 0\nout r3",
        "mul r3, r1, r2\ncmov r4, r5, r3\njz r5, stop\nconst r4, 1\nconst r3, 1\nout r4",
    ] {
        assert_eq!(findings(&format!("const r0, 0\n{body}")), [false; 3], "{body}");
    }
    for body in [
        "mul r3, r1, r2\ncmov r4, r5, r3\njz r5, stop\nconst r3, 1\nout r4",
        "mul r3, r1, r2\ncmov r3, r3, r3\noutword r3",
        "mul r3, r1, r2\ndiv r3, r5, r3",
    ] {
        assert_eq!(findings(&format!("const r0, 0\n{body}")), [true; 3], "{body}");
    }
}

#[test]
fn any_other_use_of_a_difference_is_a_dependence() {
    for difference in DIFFERENCES {
        for usage in DEPENDENT_USES {
            let body = format!("const r0, 0\n{difference}\n{usage}");
            assert_eq!(findings(&body), [true; 3], "{body}");
        }
    }
}

#[test]
fn a_test_of_anything_but_two_active_identifiers_is_a_dependence() {
    for test in DEPENDENT_TESTS {
        assert_eq!(findings(&format!("{test}\njz r3, stop")), [true; 3], "{test}");
    }
}

#[test]
fn an_identifier_from_memory_may_be_compared_only_if_nothing_else_can_be_there() {
    for (fetch, is_dependence) in [
        ("put r2, cell\nget r2, cell", false),
        ("amend r1, r0, r2\nindex r2, r1, r0", false),
        ("put r2, cell\nput r5, cell\nget r2, cell", true),
        ("get r4, nine\nput r2, nine\ncopy r2, r4", true),
        ("amend r1, r0, r2\namend r1, r0, r5\nindex r2, r1, r0", true),
        ("amend r1, r0, r2\nabandon r2\nindex r2, r1, r0", true),
    ] {
        let [twin, all_paths, _] = findings(&format!("{fetch}\nsub r3, r1, r2\njz r3, stop"));
        assert_eq!([twin, all_paths], [is_dependence; 2], "{fetch}");
    }
}

#[test]
fn what_a_later_iteration_does_to_an_operand_counts() {
    for change in ["put r5, cell", "abandon r2"] {
        let body = format!(
            "put r2, cell\nagain: get r4, cell\nsub r3, r1, r4\njz r3, stop\n{change}\njump again"
        );
        assert_eq!(findings(&body)[..2], [true; 2], "{change}");
    }
}

#[test]
fn the_local_reading_trusts_no_path_that_it_cannot_see() {
    let entered_between = "alloc r1, r0\nbetween: alloc r2, r0\nsub r3, r1, r2\njz r3, stop\n\
        const r1, 3\njump between";
    assert_eq!(findings(entered_between), [true; 3]);
    let computed_jump = "sub r3, r1, r2\nconst r4, stop\nput r4, cell\nget r4, cell\njump r4";
    assert_eq!(findings(computed_jump), [false, false, true]);
    let far = "const r4, 0\n".repeat(200);
    assert_eq!(findings(&format!("sub r3, r1, r2\n{far}outword r3")), [true; 3]);
}

#[test]
fn a_verdict_needs_many_allocations_and_names_the_dependence() {
    let verdict = |count: u32, then: &str| {
        let text = format!(
            "const r4, {count}\nchurn: alloc r1, r0\ndec r4\njnz r4, churn\nin r5\n{then}\nhalt"
        );
        with_load(&text, |load| decide(load, None, Budget::Quick))
    };
    assert_eq!(verdict(10, ""), Verdict::AllocatesLittle);
    assert_eq!(verdict(5000, ""), Verdict::AllocatesMuch);
    assert_eq!(verdict(5000, "load r1, r0"), Verdict::LoadsImage);
    for (then, dependence, offset) in [
        ("out r1", Dependence::AsNumber, 11),
        ("const r2, 1\nabandon r2", Dependence::Forged, 12),
        ("abandon r1\nabandon r1", Dependence::AfterAbandonment, 12),
    ] {
        assert_eq!(verdict(5000, then), Verdict::Depends(dependence, offset), "{then}");
    }
}
