//! `um-test`, on our own engines and on `fixtures/machines/planted.c`.

mod class;
mod conduct;
mod faults;
mod folders;
mod timing;
mod traces;
mod valid;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

use um_tests::{Tool, run, workspace_root};

/// The words of a command for the small machine with these quirks. Rust needs `cc` too, to link.
fn planted(quirks: &str) -> Vec<OsString> {
    static PATH: OnceLock<PathBuf> = OnceLock::new();
    let path = PATH.get_or_init(|| {
        let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join("planted");
        let source = workspace_root().join("fixtures/machines/planted.c");
        // Another process of these tests may be running the old file.
        let new = path.with_extension(std::process::id().to_string());
        let options = ["-O1", "-fno-builtin", "-pthread", "-o"];
        run(Command::new("cc").args(options).arg(&new).arg(source), b"").success();
        std::fs::rename(new, &path).unwrap();
        path
    });
    vec![path.into(), format!("{},", quirks.replace(' ', ",")).into()]
}

/// Leaves out the tests of many arrays. The still larger ones are then not run either.
const SMALL: [&str; 4] = ["--skip", "arrays-20000", "--skip", "allocations-20000"];

/// The same words as one line, for a shell or a list of submissions.
fn planted_line(quirks: &str) -> String {
    let words = planted(quirks);
    format!("'{}' {}", words[0].display(), words[1].display())
}

/// [`command`] for a quick run of the suite alone.
fn quick(options: &[&str], machine: &[OsString]) -> Command {
    command(&[&SMALL, &["--programs", "0"][..], options].concat(), machine)
}

fn command(options: &[&str], machine: &[OsString]) -> Command {
    let mut command = Tool::Test.command();
    command.args(options).arg("--").args(machine);
    command
}

/// The status, and standard output and error with each run of white space as one space.
fn outcome(command: &mut Command) -> (i32, String) {
    let finished = run(command, b"");
    let text = String::from_utf8(finished.stdout).unwrap() + &finished.stderr;
    assert!(
        !text.contains(|character: char| character.is_control() && character != '\n'),
        "{text:?}"
    );
    (finished.status.code().unwrap(), text.split_whitespace().collect::<Vec<_>>().join(" "))
}

/// Asserts the status, and that the text has all `parts`. Returns the text.
#[track_caller]
fn assert_says(command: &mut Command, status: i32, parts: &[&str]) -> String {
    let (actual, text) = outcome(command);
    assert_eq!(actual, status, "{text}");
    for part in parts {
        assert!(text.contains(part), "no {part:?} in: {text}");
    }
    text
}
