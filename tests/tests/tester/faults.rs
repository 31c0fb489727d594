//! Each planted fault is found by the test that is about it, and is named.

use std::fs;
use std::process::Command;

use crate::{assert_says, command, planted};

macro_rules! planted_faults {
    ($($quirk:ident: $test:literal, $cause:literal;)*) => {$(
        #[test]
        fn $quirk() {
            let mut command = command(&["--programs", "0"], &planted(stringify!($quirk)));
            let text = assert_says(&mut command, 1, &[concat!("first failure is ", $test, ".")]);
            assert!(text.split_once("first failure").unwrap().1.contains($cause), "{text}");
        }
    )*};
}

planted_faults! {
    little_endian: "halt", "little-endian";
    banner: "halt", "Likely cause: The machine prints text of its own";
    dirty_registers: "registers-start-at-zero", "registers look uninitialised";
    signed_bytes: "image-bytes", "bytes look signed";
    nand_in_place: "one-register-in-two-roles", "Read B and C before writing A";
    narrow_value: "orthography-25-bits", "Likely cause: Orthography's value looks masked to 24 bits";
    signed_move: "move-on-top-bit", "Likely cause: Conditional Move looks to test whether C is greater";
    signed_division: "divide-unsigned", "Likely cause: Division looks signed";
    float_product: "multiply-large", "Likely cause: Multiplication looks to be in floating point";
    skip_after_jump: "jump", "Likely cause: The finger looks to be advanced after Load Program";
    utf8: "output-above-127", "Likely cause: Output looks to encode values above 127 as UTF-8";
    skips_spaces: "input-spaces", "Operator 11";
    signed_input: "input-above-127", "Likely cause: Input looks to pass through a signed";
    no_flush: "prompt", "Flush it before each read";
    reads_in_blocks: "dialogue", "Input waits for more than has been typed";
    end_is_255: "end-of-input", "Likely cause: The end of input looks to give 255";
    empty_is_free: "empty-array", "Likely cause: An array of no platters";
    identifier_first: "allocate-into-size-register", "write B before it reads C";
    dirty_reuse: "reused-array-is-zero", "Likely cause: A reused array looks to keep its old contents";
    few_identifiers: "arrays-140000", "Identifiers need 32 bits";
    stale_code: "self-modifying-code", "Likely cause: The machine looks to run instructions as they were first read";
    shared_load: "load-then-amend-original", "Likely cause: Load Program looks to share";
    cached_load: "load-again-after-amending", "Likely cause: Load Program looks to be skipped";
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
    let text = assert_says(&mut command(&["--timeout", "30"], &machine), 1, &parts);
    let (_, again) = text.split_once("Run it again: um-test").unwrap();
    let again = &again[..again.find("signed_division").unwrap() + "signed_division".len()];
    assert!(again.starts_with(" --only divide-unsigned --timeout 30 -- "), "{again}");
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("\"$0\"{again}")]).arg(um_tests::Tool::Test.path());
    assert_says(&mut shell, 1, &["Division looks signed", "0 passed, 1 failed."]);
}

#[test]
fn a_fault_that_the_suite_misses_is_generated_and_shrunk() {
    let folder = tempfile::tempdir().unwrap();
    let (kept, machine) = (folder.path().to_str().unwrap(), planted("rare_nand"));
    let options = ["--programs", "200", "--keep", kept];
    assert_says(
        &mut command(&options, &machine),
        1,
        &["first failure is generated-", "shrunk from"],
    );
    let name = fs::read_to_string(folder.path().join("UMTESTS")).unwrap();
    let image = fs::read(folder.path().join(name.trim())).unwrap();
    assert!(image.len() / 4 < 60, "{} platters", image.len() / 4);
    assert_says(&mut command(&["--tests", kept], &machine), 1, &["0 passed, 1 failed."]);
    assert_says(&mut command(&["--tests", kept], &planted("")), 0, &["1 passed."]);
}

#[test]
fn a_generated_program_is_shrunk_to_a_few_instructions_and_diagnosed() {
    // The first keeps a loop, as only that makes its dividend large enough.
    for (name, most) in [("generated-1", 25), ("generated-2", 12)] {
        let (folder, machine) = (tempfile::tempdir().unwrap(), planted("signed_division"));
        let options = ["--only", name, "--keep", folder.path().to_str().unwrap()];
        assert_says(&mut command(&options, &machine), 1, &["Division looks signed"]);
        let platters = fs::read(folder.path().join(name).with_extension("um")).unwrap().len() / 4;
        assert!(platters <= most, "{name} has {platters} platters");
    }
}
