//! Code that a program loads: after Input, after a long wait, or for every call.

use um_tests::{Engine, Generated, Mode, Program, booted, run};

use crate::run::{FEW, NEXT_TO_NONE, WORK, WORKER, at_once, observe, oracle, worker_image};

#[test]
fn an_image_that_is_read_as_input_runs_natively() {
    for work in [WORK.to_vec(), [WORK, b"\0"].concat()] {
        let (loader, input) = booted(&worker_image(), &work);
        let program = Program::new(&loader);
        let expected = oracle(&program, &input);
        let first = observe(&mut at_once(&program), &input, &expected);
        assert!(first.loaded == 2 && first.interpreted < FEW, "{first:?}");
        let second = observe(&mut at_once(&program), &input, &expected);
        assert!(second.matched >= 1 && second.interpreted < NEXT_TO_NONE, "{second:?}");
    }
}

#[test]
fn one_loader_may_get_another_image_each_time() {
    let program = Program::new(&booted(&worker_image(), b"").0);
    // These have one length, and differ in one platter or two.
    let texts = [WORKER, &WORKER.replace("r5, 31", "r5, 33"), &WORKER.replace("mul r3", "add r3")];
    for text in texts.iter().chain(&texts) {
        let (_, input) = booted(&um_isa::assemble(text).unwrap(), WORK);
        let stats = observe(&mut at_once(&program), &input, &oracle(&program, &input));
        assert!(stats.interpreted < FEW, "{stats:?}");
    }
}

/// It counts for 270 million steps before it copies the worker to an array and loads that.
#[test]
fn a_loader_that_computes_for_long_is_translated_ahead_of_time() {
    let program = Program::assemble(&format!(
        "        const r1, 30_000_000
         wait:   add r4, r4, r1
                 dec r1
                 jnz r1, wait
                 const r3, end
                 alloc r2, r3
         more:   dec r3
                 const r4, packed
                 add r4, r4, r3
                 index r4, r0, r4
                 amend r2, r3, r4
                 jnz r3, more
                 load r2, r0
         packed:
         .origin 0
         {WORKER}
         end:"
    ));
    let expected = oracle(&crate::run::worker(), WORK);
    let stats = observe(&mut program.command(Engine::Native(Mode::Default), b""), WORK, &expected);
    assert_eq!((stats.loaded, stats.matched), (2, 2));
    assert!(stats.interpreted < NEXT_TO_NONE, "{stats:?}");
}

#[test]
fn a_program_that_loads_an_array_for_every_call_runs_natively() {
    const CALLS: u32 = 300_000;
    let program = Program::new(&Generated::LoadPerCall.image(CALLS));
    let expected = oracle(&program, b"");
    let executable = program.command(Engine::Native(Mode::Default), b"");
    for mut command in [executable, at_once(&program), at_once(&program)] {
        let stats = observe(&mut command, b"", &expected);
        assert_eq!(stats.loaded, u64::from(CALLS) + 1);
        assert!(stats.interpreted < 2 * FEW, "{stats:?}");
    }
    let on_all_cores = run(program.command(Engine::Run, b"").arg("--no-cache"), b"");
    assert_eq!(on_all_cores.behaviour(), expected);
}
