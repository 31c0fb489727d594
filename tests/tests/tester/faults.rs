//! Each planted fault is found by the test that is about it, and gets its own cause or none.

use std::collections::BTreeSet;
use std::fs;
use std::process::Command;

use crate::tester::{SMALL, assert_says, command, planted, quick};

/// The name and the explanation of each failure, from a report in which white space is single.
fn failures(report: &str) -> Vec<(&str, &str)> {
    let cases = report.split("<testcase ").filter_map(|case| {
        let name = case.split_once(" name=\"")?.1.split_once('"')?.0;
        Some((
            name,
            case.split_once("<failure ")?.1.split_once("\"> ")?.1.split_once("</failure>")?.0,
        ))
    });
    cases.collect()
}

/// Asserts that `test` is the first to fail, that the failures have all of `causes` and no other, and
/// that the first and the last of them are explained in the same words when they run alone.
fn assert_causes(quirks: &str, test: &str, causes: &[&str]) {
    let (machine, options) = (planted(quirks), ["--junit", "-", "--timeout", "1"]);
    let size: &[&str] = if test.ends_with(|last: char| last.is_ascii_digit()) {
        &["--skip", "allocations-4194304"]
    } else {
        &SMALL
    };
    let report = assert_says(
        &mut command(&[&options, size, &["--programs", "0"]].concat(), &machine),
        1,
        &[],
    );
    let failures = failures(&report);
    assert_eq!(failures[0].0, test, "{report}");
    let named = report.split("Likely cause: ").skip(1).map(|text| {
        causes
            .iter()
            .find(|cause| text.starts_with(**cause))
            .unwrap_or_else(|| panic!("a wrong cause: {text}"))
    });
    assert_eq!(named.collect::<BTreeSet<_>>(), causes.iter().collect(), "{report}");
    assert_eq!(failures[0].1.contains("Likely cause"), !causes.is_empty(), "{report}");
    // What a machine reads beyond an array may differ from run to run.
    let verdict = |text: &str| {
        let from = ["Likely cause:", "Hint:"].iter().find_map(|heading| text.find(heading))?;
        Some(text[from..].split(" Note:").next()?.split(" Program:").next()?.to_owned())
    };
    for (name, explanation) in BTreeSet::from([failures[0], failures[failures.len() - 1]]) {
        let alone = assert_says(
            &mut command(&[&options[..], &["--only", name]].concat(), &machine),
            1,
            &[],
        );
        assert_eq!(verdict(self::failures(&alone)[0].1), verdict(explanation), "{name}");
    }
}

macro_rules! planted_faults {
    ($($quirk:ident: $test:literal $(, $cause:literal)?;)*) => {$(
        #[test]
        fn $quirk() {
            assert_causes(stringify!($quirk), $test, &[$($cause)?]);
        }
    )*};
}

planted_faults! {
    little_endian: "halt", "The file looks to be read as little-endian";
    last_platter_lost: "halt", "The file's last platter cannot be run";
    output_to_stderr: "output", "Output goes to standard error";
    halt_ignored: "halt-stops", "Halt looks not to stop";
    move_tests_number: "move-unless-zero", "Conditional Move looks to use the register's number";
    dirty_registers: "registers-start-at-zero", "The registers look uninitialised";
    signed_bytes: "image-bytes", "The file's bytes look signed, so one above 127 sets";
    reversed_division: "divide", "Division looks to mix up its registers. It does `A = C / B`";
    nand_xor: "not-and", "Not-And looks to use exclusive or";
    nand_in_place: "one-register-in-two-roles", "Not-And looks to write A before";
    narrow_value: "orthography-25-bits", "Orthography's value looks masked to 24 bits";
    sum_reduced_again: "add-wraps", "Addition looks to wrap around, and then";
    wide_registers: "add-wraps", "The registers look wider than 32 bits";
    signed_move: "move-on-top-bit", "Conditional Move looks to test whether C is greater";
    signed_division: "divide-unsigned", "Division looks signed";
    wide_nand: "not-and-32-bits", "Not-And looks to give more than 32 bits";
    banner: "no-banner", "The machine prints text of its own";
    final_newline: "no-banner", "The machine prints text of its own";
    float_product: "multiply-large", "Multiplication looks to be in floating point";
    skip_after_jump: "jump", "The finger looks to be advanced after Load Program";
    utf8: "output-above-127", "Output looks to encode values above 127 as UTF-8";
    no_input: "input", "Input looks to do nothing";
    input_to_a: "input", "Input looks to mix up its registers. It does `A = the next byte`";
    input_prompt: "no-input-prompt", "The machine prints a prompt of its own";
    skips_spaces: "input-spaces", "Input looks to skip white space";
    newline_ends: "input-spaces", "Input looks to take a newline for the end";
    signed_input: "input-above-127", "Input looks to pass through a signed";
    no_flush: "prompt", "Output is held in a buffer";
    reads_first: "prompt", "The machine waits for input even in a program that has no Input";
    reads_in_blocks: "dialogue", "Input waits for more than has been typed";
    end_is_255: "end-of-input", "The end of input looks to give 255";
    end_aborts: "end-of-input", "The end of input looks to stop the machine";
    first_identifier_zero: "allocate", "The first Allocation looks to give the identifier 0";
    identifier_to_a: "allocate", "Allocation looks to mix up its registers. It does `A = a new array of length C`";
    index_swapped: "amend-and-index", "Index looks to mix up its registers. It does `A = C[B]`";
    empty_is_free: "empty-array", "An array of no platters";
    identifier_first: "allocate-into-size-register", "Allocation looks to write B before it reads C";
    abandons_number: "unused-bits-of-arrays", "Abandonment looks to use the register's number";
    dirty_reuse: "reused-array-is-zero", "A new array looks not to be cleared";
    few_identifiers: "arrays-140000", "The machine goes wrong near 2^16 Allocations";
    counter_wraps: "arrays-1100000", "The machine goes wrong near 2^18 Allocations";
    stale_code: "self-modifying-code", "The machine looks to run instructions as they were first read";
    quarter_load: "load", "Load Program looks to copy only a quarter";
    shared_load: "load-then-amend-original", "Load Program looks to share";
    cached_load: "load-again-after-amending", "Load Program looks to be skipped";

    aborts_at_halt: "halt";
    division_rounds_up: "divide";
    nand_implies: "not-and";
    move_on_odd: "move-on-any-bit";
    sum_31_bits: "words";
    short_jumps: "jump-far";
    output_escapes: "output-above-127";
    input_gives_one: "input";
    input_capitals: "input";
    end_is_65535: "end-of-input";
    index_off_by_one: "amend-and-index";
    platters_16_bits: "platters-hold-32-bits";
    identifier_always_one: "arrays-are-separate";
    load_skips_first: "load";
}

#[test]
fn several_faults_each_get_their_cause() {
    let causes = [
        "The machine prints text of its own",
        "Output looks to encode",
        "Input looks to take a newline",
        "The end of input looks to stop",
        "Division looks signed",
        "Load Program looks to share",
    ];
    let quirks = "banner utf8 newline_ends end_aborts signed_division shared_load";
    assert_causes(quirks, "divide-unsigned", &causes);
}

#[test]
fn a_machines_own_text_is_one_fault_however_the_tests_are_chosen() {
    let machine = planted("banner input_prompt");
    let parts = ["FAILED no-banner", "FAILED no-input-prompt", "generated: 5 passed", "2 failed"];
    assert_says(&mut command(&[&SMALL[..], &["--programs", "5"]].concat(), &machine), 1, &parts);
    assert_says(&mut command(&["--only", "dialogue"], &machine), 1, &["1 passed, 2 failed."]);
    let options = ["--only", "input", "--skip", "no-banner", "--skip", "no-input-prompt"];
    assert_says(&mut command(&options, &machine), 0, &["1 passed."]);
    let parts = ["FAILED no-banner", "first failure is add-wraps"];
    assert_says(
        &mut command(&["--only", "add-wraps"], &planted("banner wide_registers")),
        1,
        &parts,
    );
}

#[test]
fn an_early_fault_skips_only_what_it_spoils() {
    let parts = ["ok jumps: 9 passed", "ok loading: 13 passed"];
    assert_says(&mut quick(&[], &planted("signed_move")), 1, &parts);
    // Nothing is known of this fault, so the tests that divide are tried.
    assert_says(
        &mut quick(&["--timeout", "1"], &planted("division_rounds_up")),
        1,
        &["ok jumps: 7 passed, 2 skipped", "1 failed"],
    );
}

#[test]
fn tests_and_groups_can_be_left_out() {
    let options = ["--only", "console", "--skip", "prompt"];
    assert_says(
        &mut command(&options, &planted("no_flush")),
        0,
        &["ok console: 15 passed 15 passed."],
    );
    let text = assert_says(
        &mut quick(&["--skip", "console", "--skip", "loading"], &planted("utf8")),
        0,
        &["ok arrays"],
    );
    assert!(!text.contains("console"), "{text}");
    assert_says(&mut command(&["--skip", "sand"], &planted("")), 1, &["no test named `sand`"]);
    assert_says(
        &mut command(&["--only", "add", "--skip", "basics"], &planted("")),
        1,
        &["no test is left"],
    );
}

#[test]
fn a_late_prompt_is_shown_as_it_stood() {
    let parts = ["Expected: \"name? \" Actual: nothing Likely cause"];
    assert_says(
        &mut command(&["--only", "prompt", "--timeout", "0.5"], &planted("no_flush")),
        1,
        &parts,
    );
}

#[test]
fn the_explanation_has_every_part_and_its_command_runs() {
    let folder = tempfile::tempdir().unwrap();
    let mut machine = planted("signed_division");
    let link = folder.path().join("it's a \"machine\" $HOME");
    std::os::unix::fs::symlink(std::mem::replace(&mut machine[0], link.clone().into()), link)
        .unwrap();
    let parts =
        ["Rule: Operator 5, Division", "Expected: \"v\"", "Actual: \"6\"", "div r1, r2, r3", "> "];
    let text = assert_says(&mut quick(&["--timeout", "30"], &machine), 1, &parts);
    let (_, again) = text.split_once("Run it again: um-test").unwrap();
    let again = &again[..again.find("signed_division,").unwrap() + "signed_division,".len()];
    assert!(again.starts_with(" --only divide-unsigned --timeout 30 -- "), "{again}");
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("\"$0\"{again}")]).arg(um_tests::Tool::Test.path());
    assert_says(&mut shell, 1, &["Division looks signed", "0 passed, 1 failed."]);
}

#[test]
fn a_fault_that_the_suite_misses_is_generated_and_shrunk() {
    let folder = tempfile::tempdir().unwrap();
    let (kept, machine) = (folder.path().to_str().unwrap(), planted("rare_nand"));
    let options = ["--only", "generated", "--programs", "500", "--keep", kept];
    assert_says(
        &mut command(&options, &machine),
        1,
        &["first failure is generated-", "shrunk from"],
    );
    let name = fs::read_to_string(folder.path().join("UMTESTS")).unwrap();
    let image = fs::read(folder.path().join(name.trim())).unwrap();
    assert!(image.len() / 4 <= 20, "{} platters", image.len() / 4);
    assert_says(&mut command(&["--tests", kept], &machine), 1, &["0 passed, 1 failed."]);
    assert_says(&mut command(&["--tests", kept], &planted("")), 0, &["1 passed."]);
}

#[test]
fn a_generated_program_is_shrunk_to_a_few_instructions_and_diagnosed() {
    for name in ["generated-1", "generated-2"] {
        let (folder, machine) = (tempfile::tempdir().unwrap(), planted("signed_division"));
        let options = ["--only", name, "--keep", folder.path().to_str().unwrap()];
        assert_says(&mut command(&options, &machine), 1, &["Division looks signed"]);
        let platters = fs::read(folder.path().join(name).with_extension("um")).unwrap().len() / 4;
        assert!(platters <= 12, "{name} has {platters} platters");
    }
}
