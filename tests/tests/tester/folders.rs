//! `--export` and `--tests`.

use std::fs;

use um_tests::Tool;

use crate::tester::{assert_says, command, planted};

#[test]
fn an_exported_suite_is_valid_and_finds_faults() {
    let parent = tempfile::tempdir().unwrap();
    let folder = parent.path().join("suite");
    let name = folder.to_str().unwrap();
    let export = || {
        let mut command = Tool::Test.command();
        command.args([
            "--export",
            name,
            "--programs",
            "2",
            "--skip",
            "arrays",
            "--skip",
            "long-loop",
        ]);
        command
    };
    assert_says(&mut export(), 0, &["tests"]);
    let read = |name: &str| fs::read(folder.join(name)).ok();
    assert!(read("UMTESTS").unwrap().starts_with(b"halt.um\noutput.um\n"));
    assert_eq!((read("halt.0"), read("halt.1")), (None, None));
    assert_eq!(
        (read("prompt.0").unwrap(), read("prompt.1").unwrap()),
        (b"sand\n".into(), b"name? sand\n".into())
    );
    let text = String::from_utf8(read("load.uma").unwrap()).unwrap();
    assert_eq!(um_isa::assemble(&text).unwrap().to_bytes(), read("load.um").unwrap());

    assert_says(Tool::Test.command().args(["--tests", name]), 0, &["valid, 0 invalid"]);
    let parts = ["first failure is output-above-127.", "UTF-8", "--only output-above-127 --"];
    assert_says(&mut command(&["--tests", name], &planted("utf8")), 1, &parts);

    assert_says(&mut export(), 0, &["tests"]);
    fs::write(folder.join("UMTESTS"), "mine.um\n").unwrap();
    assert_says(&mut export(), 1, &["UMTESTS: already exists"]);
    assert_eq!(read("UMTESTS").unwrap(), b"mine.um\n");
}

#[test]
fn invalid_tests_are_named_first_and_do_not_count() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, bytes: &[u8]| fs::write(folder.path().join(name), bytes).unwrap();
    for (name, text) in [
        ("echo", "in r1\nout r1\nhalt"),
        ("fails", "div r1, r1, r0\nhalt"),
        ("endless", "load r0, r0"),
        ("wrong", "print \"a\"\nhalt"),
        ("numbered", "alloc r1, r0\nout r1\nhalt"),
    ] {
        write(&format!("{name}.um"), &um_isa::assemble(text).unwrap().to_bytes());
    }
    for (name, bytes) in [
        ("echo.0", "e"),
        ("echo.1", "e"),
        ("wrong.1", "b"),
        ("numbered.1", "\x01"),
        ("ragged.um", "p"),
    ] {
        write(name, bytes.as_bytes());
    }
    write("UMTESTS", "\u{feff}echo.um\r\n\r\nfails.um \r\nendless.um\nwrong.um\nnumbered.um\nragged.um\nabsent.um".as_bytes());
    let name = folder.path().to_str().unwrap();
    let parts = [
        "invalid fails: machine failure at offset 0: division by zero",
        "invalid endless: it does not halt",
        "invalid wrong: it prints \"a\", but wrong.1 has \"b\"",
        "invalid numbered: it depends on which identifiers",
        "invalid ragged:",
        "invalid absent:",
        "1 valid, 6 invalid",
    ];
    assert_says(Tool::Test.command().args(["--tests", name, "--timeout", "0.1"]), 1, &parts);
    let options = ["--tests", name, "--only", "echo", "--only", "fails.um"];
    let text = assert_says(&mut command(&options, &planted("")), 0, &["1 passed, 1 skipped."]);
    assert!(text.starts_with("invalid fails"), "{text}");
}

#[test]
fn the_report_has_a_failure_whenever_the_status_is_1() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("bad.um"), [0xff; 4]).unwrap();
    let options = ["--tests", folder.path().to_str().unwrap(), "--junit", "-"];
    let parts = ["failures=\"1\"", "skipped=\"0\"", "<failure message=\"invalid: machine failure"];
    assert_says(Tool::Test.command().args(options), 1, &parts);
    assert_says(&mut command(&options, &planted("")), 1, &parts);
    fs::write(folder.path().join("good.um"), [0x70, 0, 0, 0]).unwrap();
    assert_says(
        &mut command(&options, &planted("")),
        0,
        &["failures=\"0\"", "<skipped message=\"invalid"],
    );
}

#[test]
fn the_list_may_be_absent_or_in_any_usual_encoding() {
    let folder = tempfile::tempdir().unwrap();
    let check = |status, words| {
        assert_says(Tool::Test.command().arg("--tests").arg(folder.path()), status, &[words])
    };
    check(1, "has no tests");
    for name in ["a.um", "é.um", "c.um", "._a.um"] {
        fs::write(folder.path().join(name), [0x70, 0, 0, 0]).unwrap();
    }
    check(0, "3 valid, 0 invalid");
    let wide = |text: &str, unit: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(unit).collect::<Vec<u8>>()
    };
    for list in [
        wide("\u{feff}a.um\r\né.um\r\n", u16::to_le_bytes),
        wide("a.um\ré.um", u16::to_be_bytes),
        "a.um\ré.um\r".into(),
    ] {
        fs::write(folder.path().join("UMTESTS"), list).unwrap();
        check(0, "2 valid, 0 invalid");
    }
}

#[test]
fn failed_tests_are_added_to_those_that_were_kept_before() {
    let folder = tempfile::tempdir().unwrap();
    let name = folder.path().to_str().unwrap();
    let keep = |test, quirk| {
        assert_says(
            &mut command(&["--only", test, "--keep", name], &planted(quirk)),
            1,
            &["1 failed."],
        )
    };
    fs::write(folder.path().join("input.1"), "mine").unwrap();
    for _ in 0..2 {
        keep("divide", "reversed_division");
        keep("input", "no_input");
    }
    let read = |name: &str| fs::read_to_string(folder.path().join(name)).unwrap();
    assert_eq!([read("UMTESTS"), read("input.1")], ["divide.um\ninput.2.um\n", "mine"]);
    assert_says(&mut command(&["--tests", name], &planted("")), 0, &["2 passed."]);
}
