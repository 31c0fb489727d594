//! `--class`.

use std::fs;

use um_tests::{Tool, run};

use crate::tester::{SMALL, assert_says, planted, planted_line};

#[test]
fn each_submission_gets_a_row_and_none_spoils_the_others() {
    let folder = tempfile::tempdir().unwrap();
    let [list, scores] = ["list.csv", "scores.csv"].map(|name| folder.path().join(name));
    let quirks = [
        ("Zoë", ""),
        ("hung", "hangs"),
        ("=1+1", "utf8"),
        ("007", "utf8 banner"),
        ("\"Doe; Jo\"", "crashes"),
    ];
    let rows: String =
        quirks.map(|(name, quirks)| format!("{name};{}\r\n", planted_line(quirks))).concat();
    fs::write(
        &list,
        format!("\u{feff}Name;Command\r\nabsent;/no/such/machine\r\nblank;\r\n\r\n{rows}"),
    )
    .unwrap();
    let mut command = Tool::Test.command();
    command.arg("--class").arg(&list).arg("--csv").arg(&scores).args(SMALL).args([
        "--timeout",
        "1",
        "--programs",
        "2",
    ]);
    let parts = [
        "114/114 Zoë",
        "2 Output looks to encode",
        "=1+1, 007",
        "2 The submission cannot be run. absent, blank",
    ];
    assert_says(&mut command, 0, &parts);

    let scores = fs::read_to_string(scores).unwrap();
    let starts = [
        "\u{feff}\"name\",\"total (of 114)\",\"basics (of 23)\",",
        "\"absent\",0,0,0,0,0,0,0,0,0,\"\",\"The submission cannot be run.\",\"/no/such/machine: cannot run",
        "\"blank\",0,",
        "\"Zoë\",114,23,13,9,17,29,9,13,1,\"\",\"\",\"\"",
        "\"hung\",0,",
        "\"'=1+1\",112,23,13,9,16,29,9,13,0,\"output-above-127\",\"Output looks to encode",
        "\"'007\",111,22,",
        "\"Doe; Jo\",0,",
    ];
    assert_eq!(scores.lines().count(), starts.len(), "{scores}");
    for (row, start) in scores.lines().zip(starts) {
        assert!(row.starts_with(start), "{row}");
    }
    assert!(scores.contains("crashed with SIGSEGV. <&\"\"\\u{1b}[2J"), "{scores}");
}

#[test]
fn a_list_may_hold_only_names_for_one_command() {
    let mut command = Tool::Test.command();
    command.args(["--class", "-", "--only", "basics", "--"]).arg(&planted("")[0]).arg("{},");
    let scores =
        String::from_utf8(run(&mut command, b"farewell\nsigned_move\n").success()).unwrap();
    let starts: Vec<&str> =
        scores.lines().skip(1).map(|row| row.split(",\"").next().unwrap()).collect();
    assert_eq!(starts, ["\"farewell\",23,23", "\"signed_move\",20,20"]);
}

#[test]
fn the_scores_never_replace_the_list() {
    let list = tempfile::NamedTempFile::new().unwrap();
    let mut command = Tool::Test.command();
    command.arg("--class").arg(list.path()).arg("--csv").arg(list.path());
    assert_says(&mut command, 1, &["lists no submission"]);
    fs::write(&list, "um\n").unwrap();
    assert_says(&mut command, 1, &[]);
    assert_eq!(fs::read(&list).unwrap(), b"um\n");
}

#[test]
fn a_heading_may_have_a_title_above_it_and_its_columns_in_any_order() {
    let list = format!("Spring term\n\nmark;Command;Student\nA;{};Ann\n", planted_line(""));
    let scores =
        run(Tool::Test.command().args(["--class", "-", "--only", "halt"]), list.as_bytes())
            .success();
    let scores = String::from_utf8(scores).unwrap();
    assert_eq!(scores.lines().skip(1).collect::<Vec<_>>(), ["\"Ann\",1,1,\"\",\"\",\"\""]);
}
