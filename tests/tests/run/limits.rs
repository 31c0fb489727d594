//! `--run` and translation with little to run on.

use um_tests::{
    CACHE_HOME, Engine, Generated, Instead, NEW_TASKS, Program, intercept, limited, run,
};

use crate::run::{FEW, WORK, at_once, observe, oracle, worker};

fn forbid_new_tasks(command: &mut std::process::Command) {
    for call in NEW_TASKS {
        intercept(command, call, None, Instead::Fail(libc::EAGAIN));
    }
}

#[test]
fn one_core_is_enough_for_native_code() {
    let program = worker();
    for input in [WORK.to_vec(), [WORK, b"\0"].concat()] {
        let stats = observe(at_once(&program).arg("--no-cache"), &input, &oracle(&program, &input));
        assert!(stats.interpreted < FEW, "{stats:?}");
    }
}

#[test]
fn a_case_that_the_first_translation_leaves_out_follows_later() {
    let program = Program::assemble(include_str!("../../../fixtures/run/late-case.uma"));
    let stats = observe(at_once(&program).arg("--no-cache"), b"", &oracle(&program, b""));
    assert!(stats.interpreted < FEW, "{stats:?}");
}

#[test]
fn no_thread_or_process_is_needed_for_native_code() {
    let program = worker();
    let expected = oracle(&program, WORK);
    let (mut at_once, mut translation) =
        (program.command(Engine::Run, b""), program.translation(&[], None));
    forbid_new_tasks(&mut at_once);
    forbid_new_tasks(&mut translation);
    run(&mut translation, b"").success();
    for mut command in [at_once, program.executable()] {
        let stats = observe(&mut command, WORK, &expected);
        assert!(stats.interpreted < FEW, "{stats:?}");
    }
}

#[test]
fn a_spoilt_rehearsal_gives_a_warning_and_a_right_executable() {
    let program = Program::assemble("const r1, 30_000_000\nalloc r2, r1\nprint \"ok\"\nhalt");
    let translation = || program.translation(&[], None);
    let under = |limit| {
        let command = translation();
        limited(limit, [command.get_program()].into_iter().chain(command.get_args()))
    };
    let (mut lonely, mut killed) = (translation(), translation());
    forbid_new_tasks(&mut lonely);
    intercept(&mut killed, libc::SYS_getppid, None, Instead::Kill);
    for (mut command, cause) in [
        (under("-n 4"), "the rehearsal could not be started (Too many open files)"),
        (lonely, "the rehearsal could not be started (Resource temporarily unavailable)"),
        (killed, "the rehearsal was killed by SIGSYS"),
        (under("-v 100000"), "the system refused memory to the rehearsal"),
    ] {
        let finished = run(&mut command, b"");
        let warning = format!("um-aot: warning: {cause}, so the executable may be slower\n");
        assert_eq!((finished.status.code(), finished.stderr), (Some(0), warning));
        assert_eq!(run(&mut program.executable(), b"").success(), b"ok");
    }
    assert_eq!(run(&mut translation(), b"").stderr, "");
}

#[test]
fn a_kernel_that_refuses_executable_memory_leaves_the_interpreter() {
    let (program, access) = (worker(), (libc::PROT_READ | libc::PROT_EXEC) as u32);
    let mut command = at_once(&program);
    intercept(&mut command, libc::SYS_mprotect, Some((2, access)), Instead::Fail(libc::EACCES));
    assert_eq!(observe(&mut command, WORK, &oracle(&program, WORK)).matched, 0);
}

#[test]
fn a_small_address_space_changes_no_result() {
    let program = worker();
    let expected = oracle(&program, WORK);
    for mebibytes in [24, 32, 48, 64, 96, 128, 256, 1024] {
        let words = program.command_line(Engine::Run, b"");
        let found = run(&mut limited(&format!("-v {}", mebibytes << 10), words), WORK);
        assert_eq!(found.behaviour(), expected, "{mebibytes} MiB");
    }
}

#[test]
fn a_program_that_takes_all_memory_fails_as_a_machine() {
    let program = Program::assemble(
        "      print \"begun\"
               const r1, 100
         more: alloc r2, r1
               jump more",
    );
    for mebibytes in [32, 64, 200] {
        let words = program.command_line(Engine::Run, b"");
        let found = run(&mut limited(&format!("-v {}", mebibytes << 10), words), b"");
        assert_eq!((found.status.code(), &found.stdout[..]), (Some(255), &b"begun"[..]));
        assert_eq!(found.stderr, "machine failure at offset 11: out of memory\n");
    }
}

#[test]
fn a_cache_entry_that_does_not_fit_in_memory_is_no_crash() {
    let program = Program::new(&Generated::ScatteredJumps.image(300));
    let expected = oracle(&program, b"");
    observe(&mut at_once(&program), b"", &expected);
    let is_orderly = |kibibytes: u32, options: &[&str]| {
        let words = program.command_line(Engine::Run, b"");
        let mut command = limited(&format!("-v {kibibytes}"), words);
        let found = run(command.args(options).env(CACHE_HOME, program.cache_home()), b"");
        let is_exhausted = found.stderr.ends_with(": out of memory\n");
        (is_exhausted && found.status.code() == Some(255)) || found.behaviour() == expected
    };
    // With less than this, the system cannot even start the tool.
    let limits: Vec<u32> = (1..1024).map(|multiple| multiple * 128).collect();
    let least = limits.partition_point(|&limit| !is_orderly(limit, &["--no-cache"]));
    for &limit in &limits[least + 1..][..12] {
        assert!(is_orderly(limit, &[]), "{limit} KiB");
    }
}

/// It loads an array of 40 MB, computes in it, and then wants 40 MB more.
#[test]
fn memory_for_a_profile_or_a_translation_is_never_worth_a_failure() {
    let program = Program::assemble(
        "       const r4, 10_000_000
                alloc r3, r4
                const r4, end
         clone: dec r4
                index r5, r0, r4
                amend r3, r4, r5
                jnz r4, clone
                const r5, count
                const r1, 2_000_000
                load r3, r5
         count: dec r1
                jnz r1, count
                const r4, 10_000_000
                alloc r3, r4
                print \"ok\"
                halt
         end:",
    );
    let translation = program.translation(&[], None);
    for mebibytes in [150, 170, 200, 240, 280, 320] {
        let limit = format!("-v {}", mebibytes << 10);
        let found = run(&mut limited(&limit, program.command_line(Engine::Run, b"")), b"");
        assert_eq!((&found.stdout[..], &*found.stderr), (&b"ok"[..], ""), "{mebibytes} MiB");
        let words = [translation.get_program()].into_iter().chain(translation.get_args());
        let found = run(&mut limited(&limit, words), b"");
        let is_orderly = found.stderr.lines().all(|line| line.starts_with("um-aot: warning: "));
        assert!(found.status.success() && is_orderly, "{mebibytes} MiB: {}", found.stderr);
    }
}

#[test]
fn a_translation_that_runs_out_of_memory_gives_an_executable_that_interprets() {
    let program = Program::new(&Generated::Chain.image(100_000));
    let attempt = |options: &[&str]| {
        let translation = program.translation(options, None);
        let words = [translation.get_program()].into_iter().chain(translation.get_args());
        let finished = run(&mut limited("-v 60000", words), b"");
        (finished.status.code(), finished.stderr)
    };
    let (status, message) = attempt(&[]);
    assert!(status == Some(0) && message.ends_with("only interprets\n"), "{message}");
    assert_eq!(run(&mut program.executable(), b"").behaviour(), oracle(&program, b""));
    let (status, message) = attempt(&["--emit", "asm"]);
    assert!(status == Some(1) && message.contains("um-aot: out of memory while"), "{message}");
}
