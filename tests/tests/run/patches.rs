//! Code that the program changes stays native, in an executable and under `--run`.

use std::fs;

use um_tests::{Engine, Mode, Program, Tool, run, workspace_root};

use crate::run::{FEW, NEXT_TO_NONE, at_once, observe, oracle};

/// The benchmark of that kind, with so many patches and so many turns between them.
fn patched(kind: &str, frames: u32, turns: u32) -> String {
    let path = workspace_root().join(format!("fixtures/bench/patched-{kind}.uma"));
    let text = fs::read_to_string(path).unwrap();
    let text = text.replace("FRAMES, 500_000", &format!("FRAMES, {frames}"));
    text.replace("TURNS, 200", &format!("TURNS, {turns}"))
}

/// The instructions that an executable, a first run and a second run interpret.
fn interpreted(program: &Program, input: &[u8]) -> [u64; 3] {
    let expected = oracle(program, input);
    [program.command(Engine::Native(Mode::Default), b""), at_once(program), at_once(program)]
        .map(|mut command| observe(&mut command, input, &expected).interpreted)
}

#[test]
fn a_loop_stays_native_whatever_is_patched_and_however_often() {
    for kind in ["value", "jump", "operator"] {
        for (frames, turns) in [(600_000, 1), (6000, 200), (8, 400_000)] {
            let text = patched(kind, frames, turns);
            // With a computed offset, reading the code does not show the patch.
            let hidden = text
                .replace("put r4, victim", "get r3, spare\namend r0, r3, r4")
                .replace("spare:  .word 0", "spare: .word victim");
            for text in [text, hidden] {
                let [executable, first, second] = interpreted(&Program::assemble(&text), b"");
                assert!(
                    executable < NEXT_TO_NONE && first < 2 * FEW && second < NEXT_TO_NONE,
                    "{executable}, {first}, {second}:\n{text}"
                );
            }
        }
    }
}

#[test]
fn a_value_or_an_operator_from_the_input_stays_native() {
    for (form, scale) in [("const r3, 0", 1), ("add r3, r5, r2", 1 << 28)] {
        let program = Program::assemble(&format!(
            "        in r1
                     const r3, 3
                     nand r1, r1, r3
                     nand r1, r1, r1
                     set r3, {scale}
                     mul r1, r1, r3
                     set r4, {{{form}}}
                     add r4, r4, r1
                     put r4, victim
                     const r2, 500_000
             loop:   mul r5, r5, r5
             victim: {form}
                     add r5, r5, r3
                     dec r2
                     jnz r2, loop
                     outword r5
                     halt"
        ));
        for input in [b"0", b"1", b"3"] {
            let [executable, first, second] = interpreted(&program, input);
            assert!(executable.max(second) < NEXT_TO_NONE && first < FEW, "{form}");
        }
    }
}

#[test]
fn code_that_is_replaced_now_and_then_is_translated_each_time() {
    let body = |operator: &str| format!("{operator} r5, r5, r2\n").repeat(12);
    let program = Program::assemble(&format!(
        "         const r1, 10
         frame:   const r2, 12
         copying: dec r2
                  const r3, 12
                  const r4, 1
                  nand r4, r4, r1
                  nand r4, r4, r4
                  mul r3, r3, r4
                  const r4, forms
                  add r3, r3, r4
                  add r3, r3, r2
                  index r3, r0, r3
                  const r4, loop
                  add r4, r4, r2
                  amend r0, r4, r3
                  jnz r2, copying
                  const r2, 300_000
                  jump loop
         loop:    {adds}
                  dec r2
                  jnz r2, loop
                  outword r5
                  dec r1
                  jnz r1, frame
                  halt
         forms:   {adds}
                  {nands}",
        adds = body("add"),
        nands = body("nand"),
    ));
    let expected = oracle(&program, b"");
    for _ in 0..2 {
        // It takes 60 million steps.
        let stats = observe(&mut at_once(&program), b"", &expected);
        assert!(stats.interpreted < 20 * FEW, "{stats:?}");
    }
}

#[test]
fn stats_report_what_is_patched() {
    let text = patched("value", 100, 100);
    let victim = um_isa::assemble_with_labels(&text).unwrap().labels["victim"];
    let image = um_isa::assemble(&text).unwrap().to_bytes();
    let mut command = Tool::Aot.command();
    let finished = run(command.args(["--stats", "-o", "/dev/null"]), &image);
    let line = format!("instructions patched, and kept native: 1, the first at offset {victim}\n");
    assert!(finished.stderr.contains(&line), "{}", finished.stderr);
}
