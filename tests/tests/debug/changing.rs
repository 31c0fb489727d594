//! Changing the machine by hand, and saving it.

use std::fs;

use um_tests::{Engine, Mode, Program, run};

use crate::debug::subject::*;

#[test]
fn set_mends_a_run_and_goes_back_and_forth() {
    let commands =
        "break :8 if c < 97\ncontinue\nset var c = c + 32\nprint c\nreverse-stepi\nprint c
        stepi\nprint c\ndelete\ncontinue\nrun";
    let session = transcript(&unoptimised("letters.sum"), "eE\n", commands);
    assert_eq!(printed(&session), ["101", "69", "101"], "{session}");
    assert_in_order(&session, &["e: 2\nThe program halted", "undone.\n", "machine failure"]);
}

#[test]
fn set_drops_what_came_after() {
    let program = Program::assemble("const r1, 'a'\nout r1\nout r1\nhalt");
    let commands = "stepi 2\nset r1 = 'x'\nc\nrsi 2\nset var $r1 := 'b'\nc\nset $pc = 2\nc";
    let session = transcript(&program, "", commands);
    let output: Vec<_> = session.lines().filter(|line| line.len() < 3).collect();
    assert_eq!(output, ["a", "x", "bb", "b"], "{session}");
}

#[test]
fn set_reaches_elements_globals_and_callers() {
    let commands = "break bump\nc\ndelete\nup\nset var slots[1] = 4\nset var n = 2\nwatch slots[1]
        reverse-continue\ndelete\ncontinue";
    let session = transcript(&unoptimised("letters.sum"), "abe\n", commands);
    assert_in_order(&session, &["Old value = 4\nNew value = 1\n", "e: 1\nThe program halted"]);
    let session = transcript(&unoptimised("sums.sum"), "", "tbreak :19\nc\nset large = 7\nc");
    assert!(session.contains("\n7\nThe program halted"), "{session}");
}

#[test]
fn set_refuses_what_it_cannot_do() {
    let cases = [
        ("set pagination off", "there are no settings"),
        ("set var r1 == 1", "expected `=`"),
        ("set var 3 = 1", "only a variable, a register or a platter"),
        ("set var *5 = 1", "offset 5 is outside"),
        ("set var $pc = 5", "offset 5 is outside"),
        ("set var r1 = 1 << 40 | 5000000000", "does not fit"),
        ("save", "expected the name of a file"),
        ("save /no/such/folder/game", "No such file"),
    ];
    for (command, refusal) in cases {
        let session = transcript(&Program::assemble("halt"), "", command);
        assert_in_order(&session, &["error: ", refusal]);
    }
}

#[test]
fn a_changed_machine_is_saved_and_resumes_in_every_engine() {
    let program = unoptimised("letters.sum");
    let (snapshot, input) = (program.folder().join("my game"), program.folder().join("input"));
    let (name, input_name) = (snapshot.display(), input.display());
    let commands = format!(
        "continue\nbreak :8 if c < 97\nreverse-continue\nset var c = 'e'\nsave \"{name}\"
        save {input_name}"
    );
    let session = transcript(&program, "eEe", &commands);
    assert_in_order(&session, &["Saved to ", "the next 1 bytes", "error: "]);
    assert_eq!(fs::read(&input).unwrap(), b"eEe");
    for engine in [Engine::Oracle, Engine::Native(Mode::Default), Engine::Run] {
        let mut command = program.command(engine, b"");
        let resumed = run(command.arg("--resume").arg(&snapshot), b"e\n").success();
        assert_eq!(resumed, b"e: 4\n", "{engine:?}");
    }
}

#[test]
fn set_does_not_claim_to_change_what_optimisation_has_used_already() {
    let text = "let size = 5\nscan c\nlet c = c + 1\nwhile c < size do { scan c }\nprint c";
    let commands = "break :4\nc\nset var size = 9\nprint size\nset var c = 1";
    let session = transcript(&from_text("a.sum", text, &[]), "a", commands);
    assert_in_order(&session, &["error: `size` is optimised away", "$1 = 5", "old value of `c`"]);
    let session = transcript(&from_text("a.sum", text, &["-O0"]), "a", commands);
    assert!(printed(&session) == ["9"] && !session.contains("-O0"), "{session}");
}
