//! `--time`. The only times that are compared differ by a sleep that dwarfs the work.

use std::fs;

use um_tests::Program;

use crate::tester::{assert_says, command, planted, planted_line};

#[test]
fn a_workload_has_every_figure_and_keeps_its_size_against_a_baseline() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("times.csv");
    let name = file.to_str().unwrap();
    let saved =
        "workload,instructions,seconds,noise,peak memory in bytes\njumps,500000,1000,0.01,0\n";
    fs::write(&file, saved).unwrap();
    let options = [
        "--time",
        "--runs",
        "2",
        "--only",
        "jumps",
        "--only",
        "loading",
        "--baseline",
        name,
        "--save-times",
        name,
    ];
    assert_says(&mut command(&options, &planted("output_to_stderr")), 1, &["jumps FAILED"]);
    assert_eq!(fs::read_to_string(&file).unwrap(), saved);
    let parts =
        ["jumps 500 k", "-100%", "faster", "loading", "MiB", "times", "not in the baseline"];
    assert_says(&mut command(&options, &planted("banner status_1")), 0, &parts);
    assert_eq!(fs::read_to_string(&file).unwrap().lines().count(), 3);

    fs::write(&file, "my notes").unwrap();
    assert_says(&mut command(&options[..9], &planted("")), 1, &["is not a file of times"]);
    assert_says(
        &mut command(&["--time", "--save-times", name], &planted("")),
        1,
        &["already exists"],
    );
    assert_says(
        &mut command(&["--time", "--only", "sand"], &planted("")),
        1,
        &["no workload named `sand`"],
    );
}

#[test]
fn an_image_is_timed_on_its_input_against_another_command() {
    let program = Program::assemble("in r1\nout r1\nhalt");
    let (path, other) = (program.image_path(), planted_line("dawdles"));
    let options = ["--time", "--runs", "2", "--image", path.to_str().unwrap(), "--versus", &other];
    assert_says(&mut command(&options, &planted("")), 1, &["cannot be timed: machine failure"]);
    fs::write(path.with_extension("0"), "a").unwrap();
    let text = assert_says(&mut command(&options, &planted("")), 0, &[".um 3 ", " -"]);
    assert!(!text.contains("arithmetic") && !text.contains("slower"), "{text}");
    assert_says(
        &mut command(&options, &planted("input_capitals")),
        1,
        &["FAILED Problem: The output is wrong"],
    );
}
