//! Memory follows what is live, and its end is a failure of the machine.
//!
//! Each program begins with an Input, so that a rehearsal stops there and the executable meets
//! the hard part unprepared. `containment.rs` has the programs that trouble the rehearsal itself.

use rustix::process::{Pid, Resource, Rlimit, prlimit};
use um_tests::{
    Engine, Finished, Mode, Program, Running, limited, on_every_engine, run, with_pipes,
};

on_every_engine!(
    exhaustion_by_large_arrays_is_a_failure,
    exhaustion_by_small_arrays_is_a_failure,
    one_impossible_array_is_a_failure,
    a_program_too_large_to_duplicate_is_a_failure,
    ever_larger_arrays_fit,
    small_arrays_of_one_size_make_room_for_another,
    small_arrays_make_room_for_a_large_one,
    empty_arrays_are_reused,
    loaded_programs_are_released,
    a_billion_platters_cost_only_what_is_touched,
);

fn run_in_a_gibibyte(text: &str, engine: Engine) -> Finished {
    let program = Program::assemble(&format!("in r7\n{text}"));
    run(&mut limited("-v 1048576", program.command_line(engine, b"")), b"")
}

/// Asserts that the program prints `!` and runs out of memory at its label `fault`.
fn assert_exhausts(text: &str, engine: Engine) {
    let text = format!("print \"!\"\n{text}");
    let offset = um_isa::assemble_with_labels(&text).unwrap().labels["fault"] + 1;
    let finished = run_in_a_gibibyte(&text, engine);
    assert_eq!(finished.stderr, format!("machine failure at offset {offset}: out of memory\n"));
    assert_eq!((finished.status.code(), finished.stdout), (Some(255), b"!".to_vec()));
}

fn assert_fits(text: &str, engine: Engine) {
    assert_eq!(run_in_a_gibibyte(&format!("{text}\nprint \"!\"\nhalt"), engine).success(), b"!");
}

/// Builds a list of `count` arrays of `size` platters, and then abandons them all.
fn build_and_abandon(count: u32, size: u32) -> String {
    format!(
        "            const r1, {count}
                     const r2, 0
        build{size}: const r3, {size}
                     alloc r3, r3
                     amend r3, r0, r2
                     copy r2, r3
                     dec r1
                     jnz r1, build{size}
        clear{size}: index r3, r2, r0
                     abandon r2
                     copy r2, r3
                     jnz r2, clear{size}
        "
    )
}

fn exhaustion_by_large_arrays_is_a_failure(engine: Engine) {
    assert_exhausts("const r1, 1_000_000\nfault: alloc r2, r1\njump fault", engine);
}

fn exhaustion_by_small_arrays_is_a_failure(engine: Engine) {
    assert_exhausts("const r1, 7\nfault: alloc r2, r1\njump fault", engine);
}

fn one_impossible_array_is_a_failure(engine: Engine) {
    for size in [0x4000_0000, 0x8000_0000, 0xffff_fffe, u32::MAX] {
        assert_exhausts(&format!("set r1, {size}\nfault: alloc r2, r1\nhalt"), engine);
    }
}

/// The array holds 600 MB, so either it or its duplicate is refused.
fn a_program_too_large_to_duplicate_is_a_failure(engine: Engine) {
    let finished = run_in_a_gibibyte("set r1, 150_000_000\nalloc r2, r1\nload r2, r0", engine);
    assert_eq!(finished.status.code(), Some(255));
    assert!(finished.stderr.ends_with(": out of memory\n"), "{}", finished.stderr);
}

/// Together these arrays hold 16 GB.
fn ever_larger_arrays_fit(engine: Engine) {
    let text = "
              const r1, 20_000
        loop: const r5, 20
              add r2, r2, r5
              alloc r3, r2
              copy r5, r2
              dec r5
              amend r3, r5, r2
              abandon r3
              dec r1
              jnz r1, loop";
    assert_fits(text, engine);
}

/// Each generation holds 160 MB of platters, and all of them together 1.3 GB.
fn small_arrays_of_one_size_make_room_for_another(engine: Engine) {
    let sizes = [7, 10, 14, 19, 27, 40, 60, 100];
    assert_fits(&sizes.map(|size| build_and_abandon(40_000_000 / size, size)).concat(), engine);
}

fn small_arrays_make_room_for_a_large_one(engine: Engine) {
    let large = "set r1, 90_000_000\nalloc r1, r1\nabandon r1\n";
    let phases = [&build_and_abandon(3_000_000, 30), large, &build_and_abandon(3_000_000, 29)];
    assert_fits(&phases.concat(), engine);
}

fn empty_arrays_are_reused(engine: Engine) {
    let text = "
              const r1, 5_000_000
        loop: alloc r2, r0
              abandon r2
              dec r1
              jnz r1, loop
              halt";
    let finished = run_in_a_gibibyte(text, engine);
    assert!(finished.peak_memory < 64 << 20, "{} bytes", finished.peak_memory);
    finished.success();
}

/// An array of 4 MB is loaded 400 times.
fn loaded_programs_are_released(engine: Engine) {
    let text = "
               const r1, 1_000_000
               alloc r1, r1
               const r2, end
        clone: dec r2
               index r3, r0, r2
               amend r1, r2, r3
               jnz r2, clone
               const r4, 400
        again: dec r4
               jz r4, done
               const r2, again
               load r1, r2
        done:  print \"!\"
               halt
        end:";
    assert_eq!(run_in_a_gibibyte(text, engine).success(), b"!");
}

fn a_billion_platters_cost_only_what_is_touched(engine: Engine) {
    let text = "
               in r7
               set r1, 1_000_000_000
               alloc r2, r1
               dec r1
               index r3, r2, r1
               outword r3
               amend r2, r1, r1
               index r3, r2, r1
               outword r3
               inc r1
        fault: index r3, r2, r1";
    let offset = um_isa::assemble_with_labels(text).unwrap().labels["fault"];
    let finished = Program::assemble(text).run(engine, b"");
    let cause = "index outside the array (offset 1000000000, length 1000000000)";
    let failure = format!("machine failure at offset {offset}: {cause}\n");
    assert_eq!(finished.stderr, failure);
    assert_eq!(finished.stdout, [0, 999_999_999].map(u32::to_be_bytes).concat());
    assert!(finished.peak_memory < 256 << 20, "{} bytes", finished.peak_memory);
}

/// Runs up to an Input that follows the output `?`, and gives the process and one of its files in `/proc`.
fn inspect(text: &str, engine: Engine, file: &str) -> (Running, String, Program) {
    let program =
        Program::assemble(&format!("in r7\n{}", text.replace("pause", "print \"?\"\nin r7")));
    let running = Running::start(&mut with_pipes(program.command(engine, b"")));
    running.type_in(b"x");
    running.expect_output(b"?");
    let found = std::fs::read_to_string(format!("/proc/{}/{file}", running.child.id())).unwrap();
    (running, found, program)
}

fn kibibytes(status: &str, field: &str) -> u64 {
    let line = status.lines().find_map(|line| line.strip_prefix(field)?.strip_suffix("kB"));
    line.unwrap().trim().parse().unwrap()
}

/// A process may have only some 65,000 mappings.
#[test]
fn recycled_arrays_do_not_take_a_mapping_each() {
    let text = "
                const r1, 700
                const r4, 40_000
        again:  alloc r2, r4
                alloc r3, r4
                abandon r2
                alloc r2, r4
                dec r1
                jnz r1, again
                pause";
    let mappings = inspect(text, Engine::Native(Mode::Default), "maps").1.lines().count();
    assert!(mappings < 200, "{mappings}");
}

#[test]
fn large_arrays_between_small_ones_cost_only_what_is_touched() {
    let text = "
               const r1, 400
        outer: const r2, 1_000_000
               alloc r3, r2
               amend r3, r0, r1
               const r4, 2000
        inner: const r2, 6
               alloc r3, r2
               amend r3, r0, r5
               copy r5, r3
               dec r4
               jnz r4, inner
               dec r1
               jnz r1, outer
               pause";
    let peak = |engine| kibibytes(&inspect(text, engine, "status").1, "VmHWM:");
    let oracle = peak(Engine::Oracle);
    for engine in [Engine::Native(Mode::Default), Engine::Run] {
        let found = peak(engine);
        assert!(found <= 2 * oracle, "{engine:?}: {found} KiB, and the oracle {oracle}");
    }
}

/// The limit comes once the heap has been mapped far ahead, as it does where the kernel is strict.
#[test]
fn what_is_mapped_ahead_is_given_back_before_memory_runs_out() {
    let text = format!(
        "{}pause\n{}print \"!\"\nhalt",
        build_and_abandon(100_000, 30),
        build_and_abandon(3_000_000, 1)
    );
    let (running, status, _program) = inspect(&text, Engine::Native(Mode::SequentialIds), "status");
    let limit = Some(kibibytes(&status, "VmSize:") << 10);
    assert!(limit > Some(256 << 20));
    let process = Some(Pid::from_child(&running.child));
    prlimit(process, Resource::As, Rlimit { current: limit, maximum: limit }).unwrap();
    running.type_in(b"x");
    assert_eq!(running.finish().success(), b"!");
}
