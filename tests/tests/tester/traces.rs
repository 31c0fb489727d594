//! `um-test --trace`, and the buffering of `um-ref --trace`.

use std::fs;
use std::io::Write;
use std::process::{Command, Stdio};

use rustix::process::Signal;
use um_tests::{Program, Running, Terminal, Tool, run, with_pipes};

use crate::tester::{assert_says, command, planted};

fn compare(program: &Program, quirks: &str) -> Command {
    let input = program.folder().join("input");
    fs::write(&input, b"\xc3z").unwrap();
    let (image, input) = (program.image_path(), input.to_str().unwrap());
    command(
        &["--trace", image.to_str().unwrap(), "--input", input],
        &planted(&format!("traces {quirks}")),
    )
}

/// It prints its identifiers, so it agrees only with an oracle that adopts them.
const BUSY: &str = "
        const r5, 3000
again:  const r1, 3
        alloc r2, r1
        alloc r3, r1
        amend r2, r0, r3
        outword r2
        abandon r2
        dec r5
        jnz r5, again
        in r1
        out r1
        set r1, 0xc0000000
        const r2, 3
        div r3, r1, r2
        halt";

#[test]
fn a_right_trace_agrees_whatever_its_identifiers() {
    for quirks in ["", "scattered_identifiers", "scattered_identifiers never_reuses"] {
        assert_says(&mut compare(&Program::assemble(BUSY), quirks), 0, &["for all 99011 steps"]);
    }
}

#[test]
fn the_first_difference_is_shown_with_both_states_and_the_steps_before() {
    let program = Program::assemble(BUSY);
    let parts = [
        "Register r3 is wrong after this step",
        "div r3, r1, r2 (platter 500000ca), step 99010",
        "40000000 eaaaaaab <",
        "Division looks signed",
        "99009 41 const r2, 3 r2 = 00000003",
    ];
    assert_says(&mut compare(&program, "signed_division"), 1, &parts);
    // A signed Division would give the same here.
    let alike = Program::assemble("set r1, 0xfffffffe\nconst r2, 7\ndiv r3, r1, r2\nhalt");
    let text = assert_says(&mut compare(&alike, "reversed_division"), 1, &["r3 is wrong"]);
    assert!(!text.contains("looks signed"), "{text}");
    assert_says(&mut compare(&program, "signed_input"), 1, &["000000c3 ffffffc3 <"]);
    assert_says(&mut compare(&program, "utf8"), 1, &["the output is wrong from byte"]);
    assert_says(&mut compare(&program, "crashes"), 1, &["No line of a trace came", "SIGSEGV"]);
    let twins = Program::assemble("alloc r1, r0\nalloc r2, r0\nhalt");
    assert_says(&mut compare(&twins, "empty_is_free"), 1, &["is that of an active array"]);
    let rewriting = Program::assemble("set r1, {halt}\nput r1, next\nnext: out r0\nhalt");
    assert_says(&mut compare(&rewriting, "stale_code"), 1, &["not the one in array 0"]);
}

#[test]
fn a_machine_may_do_anything_once_the_program_fails() {
    for text in [".word 0xe0000000", "const r1, 1", "const r1, 300\nout r1\nhalt"] {
        assert_says(
            &mut compare(&Program::assemble(text), ""),
            0,
            &["may do anything", "machine failure"],
        );
    }
}

#[test]
fn a_trace_on_standard_input_is_compared_as_it_comes() {
    let program = Program::assemble("const r1, 7\nagain: jump again");
    let mut command = Tool::Test.command();
    command.arg("--trace").arg(program.image_path());
    let lines = "a banner\nUM 0 d2000007 0 0 0 0 0 0 0 0\ntextUM 1 dc000000 0 -7 0 0 0 0 0 0\n";
    let finished = run(&mut command, &lines.as_bytes()[..39]);
    assert!(String::from_utf8(finished.stdout).unwrap().contains("ends before Halt"));
    // The pipe stays open, so the answer cannot have waited for its end.
    let mut running = Running::start(&mut with_pipes(command));
    running.child.stdin.as_mut().unwrap().write_all(lines.as_bytes()).unwrap();
    let finished = running.finish();
    assert_eq!(finished.status.code(), Some(1));
    assert!(String::from_utf8(finished.stdout).unwrap().contains("-00000007  <"));
}

#[test]
fn a_trace_may_be_in_utf_16_and_have_any_line_ends() {
    let program = Program::assemble("const r1, 7\nhalt");
    for end in ["\r", "\r\n"] {
        let text =
            format!("\u{feff}UM 0 d2000007 0 0 0 0 0 0 0 0{end}UM 1 70000000 0 7 0 0 0 0 0 0{end}");
        let wide =
            |unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect::<Vec<u8>>();
        for bytes in [wide(u16::to_le_bytes), wide(u16::to_be_bytes), text.clone().into()] {
            let said = run(Tool::Test.command().arg("--trace").arg(program.image_path()), &bytes)
                .success();
            assert_eq!(said, b"The trace agrees with the oracle for all 2 steps.\n");
        }
    }
}

#[test]
fn a_trace_shows_progress_and_says_how_far_it_got_when_interrupted() {
    let (program, terminal) = (Program::assemble("again: jump again"), Terminal::open().unwrap());
    let mut piped = Tool::Test.command();
    piped.arg("--trace").arg(program.image_path());
    for mut command in [compare(&program, ""), piped].map(with_pipes) {
        command.env("TERM", "xterm").stderr(terminal.stream());
        let running = Running::start(&mut command);
        let awaited =
            if command.get_args().count() == 2 { "K0 steps agree" } else { " steps agree" };
        running.read_until(&terminal.user, awaited.as_bytes());
        running.signal(Signal::INT);
        let said = String::from_utf8(running.finish().stdout).unwrap();
        assert!(said.contains("interrupted") && said.contains("the trace agrees for"), "{said}");
    }
}

#[test]
fn the_oracles_trace_is_written_in_large_pieces_and_before_input_waits() {
    let program =
        Program::assemble("const r1, 2000\nagain: dec r1\njnz r1, again\nconst r2, 77\nin r1");
    let mut command = Tool::Ref.command();
    command.arg("--trace").arg(program.image_path());
    let running = Running::start(&mut with_pipes(command));
    let trace = running.read_until(running.child.stderr.as_ref().unwrap(), b"r2 = 77\n");
    assert_eq!(trace.iter().filter(|&&byte| byte == b'\n').count(), 16_002);
    // A kernel that does not count system calls has no such file.
    if let Ok(counts) = fs::read_to_string(format!("/proc/{}/io", running.child.id())) {
        let writes = counts.lines().find_map(|line| line.strip_prefix("syscw: ")).unwrap();
        assert!(writes.parse::<u32>().unwrap() < 1000, "{counts}");
    }
}

#[test]
fn the_oracles_trace_is_whole_after_a_signal() {
    let program = Program::assemble("print \"!\"\nagain: inc r1\njump again");
    let (snapshot, log) = (program.folder().join("snapshot"), program.folder().join("log"));
    let mut command = Tool::Ref.command();
    command.arg("--trace").arg(program.image_path()).arg("--save").arg(&snapshot);
    let running = Running::start(
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(fs::File::create(&log).unwrap()),
    );
    running.read_until(running.child.stdout.as_ref().unwrap(), b"!");
    running.signal(Signal::TERM);
    running.finish();
    // The resumed machine's trace must take up exactly where this one has left off.
    let mut resumed = Tool::Ref.command();
    resumed.args(["--trace", "--max-steps", "10", "--resume"]).arg(&snapshot);
    let joined = fs::read_to_string(log).unwrap() + &run(&mut resumed, b"").stderr;
    let counts =
        joined.lines().filter_map(|line| line.split_once("r1 = ")?.1.parse::<usize>().ok());
    assert!(counts.enumerate().all(|(number, count)| count == number + 1));
}
