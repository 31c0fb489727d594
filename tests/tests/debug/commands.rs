//! The debugger's commands, going forwards.

use std::fs;

use um_tests::{Program, Tool, run};

use crate::debug::subject::*;

const COUNTER: &str = "const r2, 1\nconst r3, 20\nconst r4, 3\nadd r1, r1, r2\namend r0, r3, r1\nload r0, r4\n.zero 15";

#[test]
fn it_starts_stopped_and_ends_with_its_commands() {
    let program = Program::assemble("const r1, 'A'\nout r1\nhalt");
    assert_eq!(transcript(&program, "", ""), "=> 0: const r1, 65\n");
    assert_eq!(transcript(&program, "", "quit\ncontinue"), "=> 0: const r1, 65\n");
    let halted = "=> 0: const r1, 65\nA\nThe program halted at step 2.\n";
    assert_eq!(transcript(&program, "", "# A comment\r\n\r\nc\r\n"), halted);
}

#[test]
fn a_breakpoint_is_hit_in_every_iteration() {
    let hits = |program: &Program, line: u32, count: usize| {
        let commands = format!("break sums.sum:{line}\n{}", "continue\nprint i\n".repeat(count));
        printed(&transcript(program, "", &commands)).join(" ")
    };
    assert_eq!(hits(&unoptimised("sums.sum"), 13, 4), "1 2 3 4");
    assert_eq!(hits(&Program::new(&image("sums.sum", &[])), 15, 3), "1 2 3");
}

#[test]
fn breakpoints_take_every_kind_of_place() {
    let session = transcript(
        &unoptimised("countdown.uma"),
        "",
        "b down\nb bottom\nb countdown.uma:14\nb :4\nb 2\nb *down + 1\ninfo breakpoints",
    );
    assert_in_order(
        &session,
        &[
            "1   breakpoint at offset 7 <down> countdown.uma:10\n",
            "<bottom> countdown.uma:19\n",
            "countdown.uma:14\n",
            "offset 0 <start> countdown.uma:5\n",
            "offset 2 <start+2>",
            "offset 8 <down+1>",
        ],
    );
}

#[test]
fn conditions_counts_and_deletion() {
    let commands = "break total if n = 2 AND i == 3\ncontinue\nprint i * 10 + n
        condition 1 n == 1000\ncontinue\nprint n\ncondition 1\ncontinue 10\nprint n
        disable 1\ntbreak :19\ninfo b\ncontinue\nprint large\ndelete 1\ninfo b";
    let session = transcript(&unoptimised("sums.sum"), "", commands);
    assert_eq!(printed(&session), ["32", "1000", "990", "200010000"], "{session}");
    assert_in_order(
        &session,
        &["disabled, hit 12 times", "Temporary breakpoint 2, (main)", "No breakpoints"],
    );
}

#[test]
fn step_enters_calls_and_next_does_not() {
    let program = unoptimised("sums.sum");
    let lines = |commands: &str| lines_shown(&transcript(&program, "", commands));
    let stepped = lines(&format!("break :14\nc\n{}", "step\n".repeat(8)));
    assert!(stepped.ends_with(&[14, 4, 7, 4, 5, 8, 9, 15, 16]), "{stepped:?}");
    let skipped = lines(&format!("tbreak :14\nc\n{}", "next\n".repeat(5)));
    assert!(skipped.ends_with(&[14, 15, 16, 13, 14, 15]), "{skipped:?}");
}

#[test]
fn next_finish_and_watch_keep_to_their_call_while_the_stack_moves() {
    let program = unoptimised("sums.sum");
    let stop = "tbreak :7 if n = 19990\ncontinue\n";
    let session =
        transcript(&program, "", &format!("{stop}next\nprint n\nprint rest\nfinish\nprint n"));
    assert_eq!(printed(&session), ["19990", "199790055", "19991"], "{session}");
    assert!(session.contains("Value returned: 199810045\n"), "{session}");
    let session = transcript(&program, "", &format!("{stop}watch rest\nc\nprint n\nc\nc\nprint n"));
    assert_in_order(
        &session,
        &[
            "New value = 199790055\n",
            "$1 = 19990\n",
            "New value = 199810045\n",
            "Watchpoint 2 deleted",
            "$2 = 19991\n",
        ],
    );
}

#[test]
fn next_and_finish_work_on_assembly() {
    let program = Program::new(&image("../um/recursion.uma", &[]));
    let session =
        transcript(&program, "", "tbreak :19 if r1 = 9\nc\nnext\nprint r3\nbt\nfinish\nprint r3");
    assert_eq!(printed(&session), ["55", "89"], "{session}");
    assert_in_order(
        &session,
        &["#0  visit at ../um/recursion.uma:20:9\n", "#11 at ../um/recursion.uma:6:9\n"],
    );
}

#[test]
fn until_leaves_a_loop_and_keeps_to_its_call() {
    let program = unoptimised("sums.sum");
    let lines = |commands: &str| lines_shown(&transcript(&program, "", commands));
    assert!(lines("tbreak :15\nc\nuntil\nuntil").ends_with(&[15, 16, 18]));
    let values = |command: &str| {
        let commands = format!("tbreak :7 if n = 3\nc\n{command}\nprint n");
        printed(&transcript(&program, "", &commands)).concat()
    };
    assert_eq!([values("until :8"), values("advance :8")], ["3", "1"]);
    // Neither goes further than the end of the call.
    assert!(lines("tbreak total\nc\nadvance :19").ends_with(&[4, 14]));
    assert!(lines("tbreak total\nc\nuntil :19").ends_with(&[4, 14]));
}

#[test]
fn nexti_counts_a_call_as_one_instruction() {
    let program = Program::new(&image("../um/recursion.uma", &[]));
    let commands = format!("tbreak :19 if r1 = 9\nc\n{}print r3", "nexti\n".repeat(4));
    let session = transcript(&program, "", &commands);
    assert!(lines_shown(&session).ends_with(&[19, 19, 19, 20]), "{session}");
    assert_eq!(printed(&session), ["55"]);
}

#[test]
fn clear_deletes_by_place() {
    let commands =
        "b total\nb :8\ntbreak :8\nb :14\nclear :8\nclear total\nclear total\nc\nclear\ninfo b";
    let session = transcript(&unoptimised("sums.sum"), "", commands);
    let refusal = "Deleted breakpoints 2 3\nDeleted breakpoint 1\nerror: there is no breakpoint at";
    assert_in_order(&session, &[refusal, "Deleted breakpoint 4\nNo breakpoints"]);
}

#[test]
fn watchpoints_see_registers_platters_and_globals() {
    let session = transcript(
        &Program::assemble(COUNTER),
        "",
        "watch r1 if r1 > 2\nc\nd\nwatch *20\nc\nwatch 0[99]",
    );
    assert_in_order(
        &session,
        &[
            "Old value = 2\nNew value = 3\n=> 4: amend",
            "*20\nOld value = 2\nNew value = 3\n=> 5: load",
            "error: offset 99 is outside",
        ],
    );
    let session = transcript(&unoptimised("sums.sum"), "", "watch last\ncontinue 3");
    assert!(session.contains("Old value = 3\nNew value = 6\n"), "{session}");
}

#[test]
fn expressions_have_the_machines_arithmetic() {
    let cases = [
        ("1 + 2 * 3", "7"),
        ("(1 + 2) * 3 % 5", "4"),
        ("0 - 1", "4294967295 (-1)"),
        ("/d -7", "-7"),
        ("/x ~0xff ^ 1 << 4", "0xffffff10"),
        ("/t 6 & 3 | 8", "1010"),
        ("/c 'a' + 1", "98 'b'"),
        ("1 << 32", "0"),
        ("5_000_000_000 + 1", "5000000001"),
        ("NOT 1 = 2 AND !0", "1"),
        ("0 && 1 / 0", "0"),
        ("r1 + $r2 + $pc + $steps", "12"),
        ("m[0][20] + 0[20] + *20", "3"),
        ("length(0)", "21"),
        ("*19@2", "{0, 1}"),
    ];
    let commands: String = cases.iter().map(|(text, _)| format!("print {text}\n")).collect();
    let session = transcript(&Program::assemble(COUNTER), "", &format!("stepi 5\n{commands}"));
    assert_eq!(printed(&session), cases.map(|(_, value)| value), "{session}");
}

#[test]
fn frames_have_their_own_variables() {
    let commands =
        "c\ninfo args\nprint i\nup\ninfo locals\nprint slots[i - 1]\nprint length(counts)
        print slots[0]@3\nframe 2\nup\ninfo variables\ndown 9\nprint slot + 14";
    let session = transcript(&unoptimised("letters.sum"), "abc S\n", commands);
    assert_eq!(printed(&session), ["2", "26", "{0, 1, 2}", "0"], "{session}");
    assert_in_order(
        &session,
        &[
            "slot = 4294967282 (-14)\n",
            "error: `i` is local to tally",
            "n = 4\n",
            "i = 3\n",
            "#2  (main)",
            "error: this is the outermost",
            "totals = ",
        ],
    );
}

#[test]
fn a_deep_backtrace_is_shortened() {
    let session = transcript(&unoptimised("deep.sum"), "1000\n", "c\nbt\nbt 1\nbt -1");
    assert_in_order(
        &session,
        &[
            "#15 even (n=14)",
            "\n... 983 more frames\n#999 ",
            "#0  ratio (a=1, b=0) at deep.sum:4:14\n... 1002 more frames\n... 1002 more frames\n#1002 (main)",
        ],
    );
}

#[test]
fn list_and_disassemble() {
    let program = unoptimised("countdown.uma");
    let lines = |commands: &str| lines_shown(&transcript(&program, "", commands))[1..].to_vec();
    assert_eq!(lines("list 14, 16"), [14, 15, 16]);
    assert_eq!(transcript(&program, "", "list 0,"), transcript(&program, "", "list 1, 10"));
    assert_eq!(lines("list down"), Vec::from_iter(5..=14));
    assert_eq!(lines("list 5, 6\nlist").last(), Some(&16));
    let session = transcript(&program, "", "disassemble start, +2\ndisas down");
    assert_in_order(
        &session,
        &[
            "countdown.uma:5: const r1, 9\n=> 0 <start>: const r1, 9\n",
            "   1 <start+1>: const r2, ",
            "   7 <down>: ",
            "<bottom>: div r3, r3, r1\n",
        ],
    );
}

#[test]
fn without_source_it_works_on_offsets_and_registers() {
    let commands = "break 5 if r1 == 1000\ncontinue\ninfo registers r1 pc\nstep\nnext\nbacktrace\nlist\nfinish\nb main";
    let session = transcript(&Program::assemble(COUNTER), "", commands);
    let expected = "=> 0: const r2, 1
Breakpoint 1 at offset 5
Breakpoint 1, => 5: load r0, r4
r1  0x000003e8  1000
pc  0x00000005  5
=> 3: add r1, r1, r2
=> 4: amend r0, r3, r1
#0  at offset 4
error: there is no source, as the image was made without -g
error: this frame has no known caller
error: no procedure or label is named `main`; the image was made without -g\n";
    assert_eq!(session, expected);
}

#[test]
fn mistakes_are_named_and_the_session_goes_on() {
    let deep = format!("print {}1", "(".repeat(5000));
    let cases = [
        ("braek 3", "there is no command `braek`; did you mean `break`?"),
        ("re", "`re` could be reverse-continue or "),
        ("\x1b[2J", "there is no command `\\u{1b}[2J`"),
        ("break bmup", "did you mean `bump`?"),
        ("break leters.sum:3", "did you mean `letters.sum`?"),
        ("break :900", "letters.sum has no code from line 900 on"),
        ("break bump if slt > 1", "did you mean `slot`?"),
        ("break bump if", "expected a value at the end"),
        ("print (1", "expected `)` at the end"),
        ("print 1 2", "expected an operator at `2`"),
        ("print 1 / 0", "division by zero"),
        ("print 99[0]", "no active array has the identifier 99"),
        ("print/z 1", "`/z` is none of"),
        (&deep, "at most 1000 characters"),
        ("watch 1 + 1", "only a variable, a register or a platter"),
        ("delete 7", "no breakpoint has the number `7`"),
        ("info nothing", "there is no subject `nothing`"),
        ("step -1", "cannot be negative"),
        ("list 4294967295", "letters.sum ends at line 31"),
        ("list 9, 3", "line 3 comes before line 9"),
        ("disassemble 9, 3", "offset 3 comes before offset 9"),
        ("condition", "expected the number of a breakpoint"),
        ("disassemble 4294967295", "outside array 0"),
        ("frame 99999999999", "there is no frame"),
    ];
    let commands: String = cases.iter().map(|(command, _)| format!("{command}\n")).collect();
    let session = transcript(&unoptimised("letters.sum"), "e\n", &format!("{commands}continue"));
    let errors: Vec<_> = session.lines().filter(|line| line.starts_with("error: ")).collect();
    assert_eq!(errors.len(), cases.len(), "{session}");
    for (error, (_, expected)) in errors.iter().zip(cases) {
        assert!(error.contains(expected), "{error}");
    }
    assert!(session.contains("e: 1\nThe program halted"), "{session}");
}

#[test]
fn every_command_has_help_and_survives_odd_arguments() {
    let program = unoptimised("deep.sum");
    let listing = transcript(&program, "", "help\ninfo");
    let names = listing.lines().filter(|line| line.contains("   ")).filter_map(|line| {
        let words = if line.starts_with("info ") { 2 } else { 1 };
        Some(line.split_whitespace().take(words).collect::<Vec<_>>().join(" "))
            .filter(|name| name != "quit" && name != "save")
    });
    let arguments = [
        "",
        "0",
        "1",
        "18446744073709551615",
        "-",
        ":",
        ",",
        "0,",
        "*",
        "\u{e9}",
        "'\u{e9}'",
        "if",
        "n@n",
        "even, odd",
    ];
    let commands: String = names
        .flat_map(|name| arguments.map(|argument| format!("{name} {argument}\nhelp {name}\n")))
        .collect();
    assert!(commands.contains("reverse-continue 0\n") && commands.contains("info locals 0\n"));
    let session = transcript(&program, "6\n", &format!("{commands}print 1234 + 1"));
    assert_eq!(printed(&session).last(), Some(&"1235"));
}

#[test]
fn a_snapshot_opens_with_or_without_its_program() {
    let program = unoptimised("letters.sum");
    let snapshot = program.folder().join("snapshot");
    run(Tool::Ref.command().arg(program.image_path()).arg("--save").arg(&snapshot), b"see ")
        .success();
    fs::write(program.folder().join("rest"), "Sea\n").unwrap();
    let session = |command: &mut std::process::Command, commands: &str| {
        command.arg("--resume").arg(&snapshot).arg("--input").arg(program.folder().join("rest"));
        String::from_utf8(run(command, commands.as_bytes()).success()).unwrap()
    };
    let with = session(&mut debugger(&program), "print n\ncontinue\nreverse-continue\nprint n");
    assert_in_order(&with, &["read_line (", "$1 = 3\n", "machine failure", "No more", "$2 = 3\n"]);
    let without = session(Tool::Ref.command().arg("--debug"), "continue");
    assert_in_order(&without, &[": in r", "machine failure", ": index r"]);
}

#[test]
fn bad_usage_and_bad_input_files_are_refused() {
    let program = Program::assemble("halt");
    let status = |command: &mut std::process::Command| run(command, b"").status.code();
    assert_eq!(status(Tool::Ref.command().arg("--debug")), Some(2));
    assert_eq!(status(debugger(&program).args(["--input", "-"])), Some(2));
    assert_eq!(status(debugger(&program).arg("--trace")), Some(2));
    let missing = run(debugger(&program).args(["--input", "/no/such/file"]), b"");
    assert_eq!(missing.stderr, "um-ref: /no/such/file: cannot read: No such file or directory\n");
    assert_eq!(missing.status.code(), Some(1));
}
