//! No valid machine fails.

use um_tests::Tool;

use crate::tester::{SMALL, assert_says, command, planted, quick};

#[test]
fn our_own_engines_pass_strictly() {
    for machine in [vec![Tool::Ref.path().into()], vec![Tool::Aot.path().into(), "--run".into()]] {
        let options = ["--strict", "--course", "--programs", "20", "--skip", "allocations-1048576"];
        let text = assert_says(
            &mut command(&options, &machine),
            0,
            &["failures: 23 passed", "course: 5 passed"],
        );
        assert!(!text.contains("advice"), "{text}");
    }
}

#[test]
fn any_identifiers_pass() {
    for quirks in ["", "scattered_identifiers", "scattered_identifiers never_reuses"] {
        let mut command = command(&[&SMALL[..], &["--programs", "50"]].concat(), &planted(quirks));
        let text = assert_says(&mut command, 0, &["generated: 50 passed"]);
        assert!(!text.contains("advice"), "{text}");
    }
}

#[test]
fn waste_is_only_advice() {
    for (quirks, advice) in [
        ("leaks", "Abandoned arrays look never to be given back: the machine grew by "),
        ("leaks_programs", "old array 0 looks never to be given back: the machine grew by "),
        ("copies_at_jump", "A jump looks to copy array 0: each takes"),
    ] {
        let text = assert_says(&mut quick(&[], &planted(quirks)), 0, &[advice]);
        assert_eq!(text.matches("advice").count(), 1, "{text}");
    }
}

#[test]
fn only_strict_minds_the_status_after_halt() {
    for (quirks, status) in
        [("status_1", 1), ("status_1 farewell", 1), ("status_255 farewell", 255)]
    {
        let (machine, words) = (planted(quirks), format!("with status {status}"));
        assert_says(&mut command(&["--only", "basics"], &machine), 0, &[&words, "after Halt"]);
        let text =
            assert_says(&mut command(&["--only", "add", "--strict"], &machine), 1, &[&words]);
        assert!(!text.contains("cause"), "{text}");
    }
    assert_says(&mut command(&[], &["false".into()]), 1, &["first failure is halt."]);
}

#[test]
fn strict_takes_a_crash_for_a_failure_but_not_going_on() {
    let strict = |name| command(&["--strict", "--only", name], &planted(""));
    assert_says(&mut strict("fail-operator-14"), 0, &["1 passed"]);
    assert_says(&mut strict("fail-divide-by-zero"), 0, &["1 passed"]);
    let parts = ["did not stop as a failure", "index outside the array", "--strict --"];
    assert_says(&mut strict("fail-index-past-end"), 1, &parts);
}

#[test]
fn a_machine_that_sleeps_before_it_starts_shows_its_prompt_in_time() {
    assert_says(&mut command(&["--only", "prompt"], &planted("sleeps_first")), 0, &["1 passed."]);
}

#[test]
fn a_machine_is_not_waiting_for_input_while_any_thread_works() {
    assert_says(&mut command(&["--only", "prompt"], &planted("busy_thread")), 0, &["1 passed."]);
}

#[test]
fn the_largest_tests_are_left_out_for_a_machine_that_could_not_afford_them() {
    let options = ["--only", "arrays", "--skip", "arrays-20000", "--max-memory", "1000"];
    let parts = ["skipped allocations-134217728: allocations-4194304 took", "might take too much"];
    assert_says(&mut command(&options, &planted("never_reuses")), 0, &parts);
}

#[test]
fn the_courses_rules_are_tested_when_asked_for() {
    let course = |quirks| command(&["--only", "course"], &planted(quirks));
    assert_says(&mut course("banner"), 1, &["course: 5 passed", "5 passed, 1 failed."]);
    let parts = [
        "misuse-no-argument: The machine exited with status 0",
        "misuse-two-arguments: The machine did not stop",
        "misuse-missing-file: The machine crashed with SIGSEGV",
        "2 passed, 3 failed.",
    ];
    assert_says(&mut course("ignores_misuse"), 1, &parts);
    let parts = ["out-of-memory: The machine crashed", "3 passed, 2 failed."];
    assert_says(&mut course("ignores_exhaustion"), 1, &parts);
}
