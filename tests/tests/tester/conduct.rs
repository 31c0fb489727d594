//! Machines that hang, crash, flood or leave processes behind, and what is reported of them.

use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use rustix::process::Signal;
use tempfile::NamedTempFile;
use um_tests::{Running, Terminal, Tool, run};

use crate::tester::{assert_says, command, planted, quick};

#[test]
fn each_limit_gives_a_clear_result() {
    for (quirk, option, value, words) in [
        ("hangs", "--timeout", "0.2", "did not finish in 0.2 s, and was killed (--timeout"),
        (
            "floods",
            "--max-output",
            "2",
            "printed over 2 MiB too much, and was killed (--max-output",
        ),
        (
            "hoards",
            "--max-memory",
            "100",
            "used over 100 MiB of memory, and was killed (--max-memory",
        ),
        ("crashes", "--timeout", "20", "crashed with SIGSEGV"),
    ] {
        let again = format!("--only halt {option} {value} --");
        assert_says(
            &mut command(&["--only", "halt", option, value], &planted(quirk)),
            1,
            &[words, &again, "0 passed, 1 failed"],
        );
    }
}

fn assert_all_gone(orphans: &Path) {
    let numbers = fs::read_to_string(orphans).unwrap();
    assert!(!numbers.is_empty());
    for number in numbers.lines() {
        assert!(!Path::new("/proc").join(number).exists(), "{number} is left");
    }
}

#[test]
fn nothing_is_left_running() {
    for (quirks, timeout, status, words) in
        [("forks", "10", 0, "left processes running"), ("forks hangs", "1", 1, "did not finish")]
    {
        let orphans = NamedTempFile::new().unwrap();
        let mut command = command(&["--only", "output", "--timeout", timeout], &planted(quirks));
        assert_says(command.env("ORPHANS", orphans.path()), status, &[words]);
        assert_all_gone(orphans.path());
    }
}

#[test]
fn a_signal_ends_the_machine_and_removes_the_temporary_files() {
    let (orphans, temporary) = (NamedTempFile::new().unwrap(), tempfile::tempdir().unwrap());
    let mut command = command(&["--timeout", "100"], &planted("forks hangs"));
    let running =
        Running::start(command.env("ORPHANS", orphans.path()).env("TMPDIR", temporary.path()));
    while fs::read(orphans.path()).unwrap().is_empty() {
        std::thread::sleep(Duration::from_millis(5));
    }
    running.signal(Signal::TERM);
    assert_eq!(running.finish().status.signal(), Some(Signal::TERM.as_raw()));
    assert_all_gone(orphans.path());
    assert_eq!(fs::read_dir(&temporary).unwrap().count(), 0);
}

#[test]
fn a_terminal_shows_progress() {
    let terminal = Terminal::open().unwrap();
    let mut command = command(&["--only", "halt", "--only", "add"], &planted(""));
    let running = Running::start(
        command.env("TERM", "xterm").stdout(Stdio::piped()).stderr(terminal.stream()),
    );
    running.read_until(&terminal.user, b"[2/2] add");
    assert!(!running.finish().success().contains(&0x1b));
}

#[test]
fn the_report_keeps_the_machines_output_as_text() {
    let finished = run(&mut quick(&["--junit", "-"], &planted("crashes")), b"");
    let xml = String::from_utf8(finished.stdout).unwrap();
    assert!(xml.starts_with("<?xml") && xml.ends_with("</testsuites>\n"), "{xml}");
    for part in [
        r#"failures="1""#,
        "<skipped message=\"it needs halt",
        "&lt;&amp;&quot;\\u{1b}[2J\u{fffd}]]&gt;",
    ] {
        assert!(xml.contains(part), "{part}: {xml}");
    }
    assert_eq!(xml.matches('<').count(), xml.matches('>').count());
}

#[test]
fn misuse_is_named() {
    assert_says(&mut Tool::Test.command(), 2, &["COMMAND"]);
    assert_says(
        &mut command(&[], &["/no/such/machine".into()]),
        1,
        &["/no/such/machine: cannot run"],
    );
    assert_says(&mut command(&["--only", "sand"], &planted("")), 1, &["no test named `sand`"]);
    assert_says(&mut command(&["--timeout", "0"], &planted("")), 2, &["number of seconds"]);
    assert_says(&mut command(&["--junit", "/no/such/r.xml"], &planted("")), 1, &["/no/such/r.xml"]);
    let help = ["--help", "--version", "--man", "--list"]
        .map(|option| run(Tool::Test.command().arg(option), b"").success());
    assert!(help.iter().all(|text| !text.is_empty()));
}

#[test]
fn every_crash_is_shown_with_its_message() {
    let parts = ["FAILED halt: The file's last platter", "FAILED add: The file's last platter"];
    let text = assert_says(
        &mut command(&["--only", "halt", "--only", "add"], &planted("last_platter_lost")),
        1,
        &parts,
    );
    assert_eq!(text.matches("| the finger is outside array 0").count(), 2, "{text}");
}

/// It runs only where a namespace may be made.
#[test]
fn limits_hold_under_the_proc_of_another_namespace() {
    let unshare = || {
        let mut command = Command::new("unshare");
        command.args(["--map-root-user", "--pid", "--fork"]);
        command
    };
    if !unshare().arg("true").output().is_ok_and(|finished| finished.status.success()) {
        return;
    }
    for (quirks, words) in [("forks hangs", "did not finish"), ("hoards", "used over 100 MiB")] {
        let (orphans, mut command) = (NamedTempFile::new().unwrap(), unshare());
        command.arg(Tool::Test.path()).args([
            "--only",
            "add",
            "--timeout",
            "1",
            "--max-memory",
            "100",
            "--",
        ]);
        assert_says(command.args(planted(quirks)).env("ORPHANS", orphans.path()), 1, &[words]);
    }
}
