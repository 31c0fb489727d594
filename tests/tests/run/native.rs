//! A run that has gone over to native code behaves as an executable does.

use std::fs;
use std::io::{Read, Write};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::Command;
use std::time::Instant;

use rustix::process::{Pid, Signal, test_kill_process_group};
use um_tests::{Engine, HANG, Instead, Mode, Program, Running, Terminal, intercept, with_pipes};

use crate::run::{FEW, WORK, at_once, observe, oracle, worker};

/// The permissions of each mapping that is of no file and has no name.
fn anonymous_mappings(running: &Running) -> Vec<String> {
    let maps = fs::read_to_string(format!("/proc/{}/maps", running.child.id())).unwrap();
    let lines = maps.lines().map(|line| line.split_whitespace().collect::<Vec<_>>());
    lines.filter(|fields| fields.len() == 5).map(|fields| fields[1].to_owned()).collect()
}

/// Keeps the worker busy until it has native code, on all cores. Returns its input and output so far.
fn warm_up(running: &mut Running) -> (Vec<u8>, Vec<u8>) {
    let (mut input, mut output, start) = (Vec::new(), Vec::new(), Instant::now());
    let mut is_mapped = false;
    loop {
        let mut hash = [0; 4];
        running.type_in(b"w");
        running.child.stdout.as_mut().unwrap().read_exact(&mut hash).unwrap();
        input.push(b'w');
        output.extend(hash);
        // One more round after the code is mapped gives the machine the time to take it up.
        if is_mapped {
            return (input, output);
        }
        is_mapped = anonymous_mappings(running).iter().any(|access| access.contains('x'));
        assert!(start.elapsed() < HANG, "no native code came");
    }
}

fn uncached(program: &Program) -> Command {
    let mut command = with_pipes(program.command(Engine::Run, b""));
    command.arg("--no-cache").process_group(0);
    command
}

#[test]
fn it_halts_and_fails_as_an_executable_and_leaves_nothing_running() {
    let program = worker();
    for (last, status) in [(&b"ab"[..], 0), (b"ab\0", 255)] {
        let mut running = Running::start(&mut uncached(&program));
        let group = Pid::from_child(&running.child);
        let (input, output) = warm_up(&mut running);
        running.type_in(last);
        running.child.stdin = None;
        let mut found = running.finish().behaviour();
        found.output.splice(..0, output);
        let executable = program.run(Engine::Native(Mode::Default), &[&input, last].concat());
        assert_eq!(found.status.code(), Some(status));
        assert_eq!(found, executable.behaviour());
        assert!(test_kill_process_group(group).is_err());
    }
}

#[test]
fn a_signal_flushes_output_and_leaves_nothing_running() {
    let spinner = Program::assemble("print \"ready\"\nin r1\nprint \"spinning\"\nspin: jump spin");
    for signal in [Signal::INT, Signal::TERM, Signal::HUP] {
        let running = Running::start(&mut uncached(&spinner));
        let (group, start) = (Pid::from_child(&running.child), Instant::now());
        running.expect_output(b"ready");
        running.type_in(b"x");
        while !anonymous_mappings(&running).iter().any(|access| access.contains('x')) {
            assert!(start.elapsed() < HANG, "no native code came");
            running.wait_for_work();
        }
        running.wait_for_work();
        running.signal(signal);
        let finished = running.finish();
        assert_eq!(finished.status.signal(), Some(signal.as_raw()));
        assert_eq!((&finished.stdout[..], &finished.stderr[..]), (&b"spinning"[..], ""));
        assert!(test_kill_process_group(group).is_err());
    }
}

#[test]
fn a_terminal_shows_a_partial_line_from_native_code() {
    let program = Program::assemble(
        "       in r1
                const r2, 3_000_000
         count: dec r2
                jnz r2, count
                print \"counted\"
         spin:  jump spin",
    );
    let mut terminal = Terminal::open().unwrap();
    let mut command = uncached(&program);
    command.stdin(terminal.stream()).stdout(terminal.stream()).stderr(terminal.stream());
    let running = Running::start(&mut command);
    terminal.user.write_all(b"\n").unwrap();
    assert_eq!(running.read_until(&terminal.user, b"counted"), b"\r\ncounted");
}

#[test]
fn no_page_is_ever_both_writable_and_executable() {
    let (program, both) = (worker(), libc::PROT_WRITE | libc::PROT_EXEC);
    let forbid = |mut command: Command| {
        for call in [libc::SYS_mmap, libc::SYS_mprotect, libc::SYS_pkey_mprotect] {
            for access in [both, both | libc::PROT_READ] {
                intercept(&mut command, call, Some((2, access as u32)), Instead::Kill);
            }
        }
        command
    };
    // The second run takes its code from the cache.
    for _ in 0..2 {
        let stats = observe(&mut forbid(at_once(&program)), WORK, &oracle(&program, WORK));
        assert!(stats.interpreted < FEW, "{stats:?}");
    }
    let mut running = Running::start(&mut forbid(uncached(&program)));
    warm_up(&mut running);
    let maps = fs::read_to_string(format!("/proc/{}/maps", running.child.id())).unwrap();
    assert!(!maps.contains(" rwx") && !maps.contains(" -wx"), "{maps}");
}

#[test]
fn a_translation_that_is_killed_leaves_no_rehearsal_running() {
    let endless = Program::assemble("in r1\nloop: div r2, r2, r1\njump loop");
    let terminal = Terminal::open().unwrap();
    let mut command = with_pipes(endless.translation(&[], Some(b"never read")));
    let running = Running::start(command.stderr(terminal.stream()));
    running.read_until(&terminal.user, b"steps");
    running.signal(Signal::KILL);
    // This waits for all who hold the pipe of standard output.
    assert_eq!(running.finish().status.signal(), Some(libc::SIGKILL));
}

#[test]
fn what_is_resumed_is_translated() {
    let program = worker();
    let snapshot = program.folder().join("snapshot");
    let mut saving = program.command(Engine::Oracle, b"");
    um_tests::run(saving.arg("--save").arg(&snapshot), b"first").success();
    let mut resuming = program.command(Engine::Oracle, b"");
    let expected = um_tests::run(resuming.arg("--resume").arg(&snapshot), WORK).behaviour();

    let mut without_file = crate::run::on_one_core(um_tests::Tool::Aot.command());
    without_file.arg("--run").env(um_tests::CACHE_HOME, program.cache_home());
    for mut command in [at_once(&program), without_file] {
        command.arg("--resume").arg(&snapshot);
        let [first, second] = [(); 2].map(|()| observe(&mut command, WORK, &expected).interpreted);
        assert!(first < FEW && second < crate::run::NEXT_TO_NONE, "{first}, then {second}");
    }
}
