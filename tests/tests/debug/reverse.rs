//! The debugger's commands, going backwards.

use um_tests::{Program, Tool, limited, run};

use crate::debug::subject::*;

#[test]
fn a_bad_value_leads_back_to_its_write_across_input() {
    let commands =
        "continue\nup\nwatch slots[i]\nreverse-continue\nprint/c c\nprint n\ndelete\ncontinue";
    let session = transcript(&unoptimised("letters.sum"), "see the Sea\n", commands);
    assert_in_order(
        &session,
        &[
            "machine failure",
            "Old value = 4294967282 (-14)\nNew value = 0\nread_line (",
            "\n8\t",
            "$1 = 83 'S'\n$2 = 6\nmachine failure",
        ],
    );
}

#[test]
fn a_local_leads_back_to_its_own_write_and_its_own_call() {
    let commands =
        "tbreak :9 if n = 500\nc\nwatch rest\nrc\nprint n\nrc\nprint n\nd\nreverse-finish\nprint n";
    let session = transcript(&unoptimised("sums.sum"), "", commands);
    assert_in_order(
        &session,
        &["Old value = 125250\nNew value = 124750\n", "\n8\t", "Old value = 124750\n", "\n7\t"],
    );
    assert_eq!(printed(&session), ["500", "500", "501"], "{session}");
}

/// Going back stops at the same steps as going forwards did.
#[test]
fn each_motion_has_its_mirror_image() {
    const STOPS: usize = 40;
    let cases = [
        ("", "stepi 7", "reverse-stepi 7"),
        ("", "step", "reverse-step"),
        ("break :8 if n % 400 = 0", "continue", "reverse-continue"),
    ];
    for options in [&["-O0"][..], &[]] {
        let program = Program::new(&image("sums.sum", options));
        for (setup, forwards, backwards) in cases {
            let motion = |command: &str, count| format!("{command}\nprint $steps\n").repeat(count);
            let commands =
                format!("{setup}\n{}{}", motion(forwards, STOPS), motion(backwards, STOPS - 1));
            let session = transcript(&program, "", &commands);
            let times = printed(&session);
            assert!(times[..STOPS].windows(2).all(|pair| pair[0] != pair[1]), "{session}");
            assert!(
                times.len() == 2 * STOPS - 1 && times.iter().eq(times.iter().rev()),
                "{session}"
            );
        }
    }
}

#[test]
fn reverse_next_goes_over_calls() {
    let session = transcript(&unoptimised("sums.sum"), "", "tbreak :19\nc\nrn\nrn\nrn\nrn\nrn");
    assert!(lines_shown(&session).ends_with(&[19, 18, 13, 16, 15, 14]), "{session}");
}

#[test]
fn output_is_shown_once_unless_the_program_is_run_again() {
    let echo = Program::assemble("in r1\nout r1\nin r1\nout r1\nin r1\nhalt");
    let expected = "=> 0: in r1
xy
The program halted at step 5.
=> 2: in r1
$1 = 120
=> 0: in r1
No more reverse-execution history.
=> 0: in r1
The program halted at step 5.
$2 = 4294967295 (-1)
xy
The program halted at step 5.\n";
    assert_eq!(transcript(&echo, "xy", "c\nrsi 3\np r1\nrsi 2\nrsi\nc\np r1\nrun"), expected);
}

/// Its 30 million amendments would take 480 MB to log.
#[test]
fn a_long_history_takes_bounded_memory_and_reaches_the_start() {
    let program = Program::assemble(&format!(
        "const r1, 2\nalloc r1, r1\nconst r2, 1\namend r1, r2, r2
        again: add r3, r3, r2\n{}jump again",
        "amend r1, r0, r3\n".repeat(60)
    ));
    let words = [Tool::Ref.path(), "--debug".into(), program.image_path()];
    let commands = "stepi 32000004\nprint r3\nrsi 64\nprint r1[0]\nwatch r1[1]\nrc\nprint $steps";
    let session = run(&mut limited("-v 300000", words), commands.as_bytes()).success();
    assert_eq!(printed(&String::from_utf8(session).unwrap()), ["500000", "499999", "3"]);
}
