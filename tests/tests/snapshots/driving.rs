//! Driven machines, against the oracle. The Python package has tests of its own.

use std::fs;
use std::time::Duration;

use fastrand::Rng;
use rustix::process::{Pid, Signal, kill_process};
use um_drive::{Error, Limits, Machine, Options, State};
use um_ref::{End, Script, Snapshot};
use um_tests::{Engine, Mode, Program, Tool};

const TRICKS: &str = include_str!("../../../fixtures/drive/tricks.uma");

fn executable(mode: Mode) -> Program {
    let program = Program::assemble(TRICKS);
    program.command_line(Engine::Native(mode), b"");
    program
}

/// The oracle runs ahead as far as its input allows.
#[derive(Clone)]
struct Model {
    machine: um_ref::Machine,
    /// What the driven machine has yet to print.
    owed: Vec<u8>,
    state: State,
}

impl Model {
    fn new(Snapshot { machine, input, output, .. }: Snapshot) -> Model {
        let mut model = Model { machine, owed: output, state: State::Waiting };
        model.send(&input);
        model
    }

    fn send(&mut self, input: &[u8]) {
        let mut script = Script { input, output: std::mem::take(&mut self.owed) };
        self.state = match self.machine.run_until_input(&mut script, u64::MAX) {
            None => State::Waiting,
            Some(End::Failed(failure)) => State::Failed(self.machine.report(failure).to_string()),
            Some(_) => State::Halted,
        };
        self.owed = script.output;
    }
}

fn send_at_random(machine: &mut Machine, model: &mut Model, random: &mut Rng) {
    let tricks: &[u8] = if random.u32(..12) == 0 { b"fcq!" } else { b"+++--plabfc" };
    let input: Vec<u8> =
        (0..random.u32(..6)).map(|_| tricks[random.usize(..tricks.len())]).collect();
    let (mut limits, mut most) = (Limits::default(), usize::MAX);
    if random.u32(..3) == 0 {
        most = random.usize(..100_000) >> random.u32(..16);
        limits = limits.max_output(most as u64);
    }
    let has_timeout = random.u32(..3) == 0;
    if has_timeout {
        limits = limits.timeout(Duration::from_micros(random.u64(..300)));
    }
    model.send(&input);
    let reply = machine.send_within(&input, limits).unwrap();
    assert!(model.owed.starts_with(&reply.output) && reply.output.len() <= most);
    model.owed.drain(..reply.output.len());
    match reply.state {
        State::Running => {
            assert!(has_timeout || (reply.output.len() == most && !model.owed.is_empty()))
        }
        state => assert_eq!((&state, model.owed.len()), (&model.state, 0)),
    }
}

fn grow_tree(program: &Program, root: &Machine, seed: u64) {
    let start = Model::new(Snapshot::new(um_ref::Machine::new(um_isa::assemble(TRICKS).unwrap())));
    let (mut random, mut tree) = (Rng::with_seed(seed), Vec::new());
    for step in 0..150 {
        tree.retain(|(machine, _): &(Machine, Model)| machine.id().is_some());
        if tree.is_empty() {
            tree.push((root.fork().unwrap(), start.clone()));
        }
        let index = random.usize(..tree.len());
        let (machine, model) = &mut tree[index];
        match random.u32(..12) {
            0..2 => {
                let copy = (machine.fork().unwrap(), model.clone());
                tree.push(copy);
            }
            2 => drop(tree.swap_remove(index)),
            3 => {
                let path = program.folder().join(format!("game-{seed}-{step}"));
                assert_eq!(machine.save(&path).unwrap(), None);
                let saved = Model::new(Snapshot::open(&path).unwrap());
                assert!(saved.owed == model.owed && saved.state == model.state);
                let mut options = Options::default();
                options.resume = Some(path);
                tree.push((
                    Machine::start_with(program.executable_path(), &options).unwrap(),
                    saved,
                ));
            }
            _ => send_at_random(machine, model, &mut random),
        }
    }
}

#[test]
fn random_trees_of_sends_forks_and_saves_agree_with_the_oracle() {
    let rounds = std::env::var("SNAPSHOT_CASES").map_or(1, |count| count.parse().unwrap());
    for (mode, first) in [(Mode::Default, 0), (Mode::FastIds, 100), (Mode::Interpret, 200)] {
        let program = &executable(mode);
        let root = &Machine::start(program.executable_path()).unwrap();
        for round in 0..rounds {
            std::thread::scope(|scope| {
                for seed in (0..3).map(|thread| 1000 * round + first + thread) {
                    let thread = std::thread::Builder::new().name(format!("seed {seed}"));
                    thread.spawn_scoped(scope, move || grow_tree(program, root, seed)).unwrap();
                }
            });
        }
    }
}

#[test]
fn any_amount_passes_and_then_the_input_can_end() {
    let program = executable(Mode::Default);
    let (mut machine, input) =
        (Machine::start(program.executable_path()).unwrap(), vec![b'x'; 5 << 20]);
    assert!(machine.send(&input).unwrap().output == input);
    let spinning = machine.send_last(b"ys", Limits::default().timeout(Duration::from_millis(1)));
    assert_eq!(spinning.unwrap().state, State::Running);
    assert_eq!(
        machine.send(b"z").unwrap_err().to_string(),
        "cannot send: the input has been ended"
    );
    let mut machine = Machine::start(program.executable_path()).unwrap();
    let reply = machine.send_last(b"y", Limits::default()).unwrap();
    assert_eq!((&reply.output[..], reply.state), (&b"y$"[..], State::Halted));
    assert_eq!(machine.fork().unwrap().send(b"y").unwrap().state, State::Halted);
}

#[test]
fn a_fork_outlives_a_parent_that_is_killed_or_runs_out_of_memory() {
    let (program, mut options) = (executable(Mode::Default), Options::default());
    options.max_memory = Some(64 << 20);
    let mut parent = Machine::start_with(program.executable_path(), &options).unwrap();
    let (mut greedy, process) = (parent.fork().unwrap(), parent.id().unwrap());
    let mut survivor = greedy.fork().unwrap();
    kill_process(Pid::from_raw(process as i32).unwrap(), Signal::KILL).unwrap();
    for error in [parent.fork().unwrap_err(), parent.send(b"a").unwrap_err()] {
        assert!(
            matches!(&error, Error::Lost(why) if why.contains("killed by signal 9")),
            "{error}"
        );
    }
    assert!(!fs::exists(format!("/proc/{process}")).unwrap());
    let state = greedy.send(b"m").unwrap().state;
    assert!(matches!(&state, State::Failed(why) if why.ends_with("out of memory")), "{state:?}");
    assert_eq!(survivor.send(b"a").unwrap().output, b"a");
}

#[test]
fn an_image_is_translated_and_a_bad_file_is_named() {
    let (program, mut options) = (Program::assemble(TRICKS), Options::default());
    let (image, tool) = (program.image_path(), program.folder().join("um-aot"));
    // The tool must not use the user's cache.
    let script = format!("#!/bin/sh\nexec '{}' --no-cache \"$@\"", Tool::Aot.path().display());
    let mut shell = std::process::Command::new("sh");
    um_tests::run(shell.args(["-c", r#"cat >"$0"; chmod +x "$0""#]).arg(&tool), script.as_bytes());
    options.um_aot = Some(tool);
    let mut machine = Machine::start_with(&image, &options).unwrap();
    let refusal = |result: Result<Machine, Error>| result.unwrap_err().to_string();
    assert!(machine.save(&image).unwrap_err().to_string().ends_with("it is the program"));
    assert!(machine.save("/").unwrap_err().to_string().ends_with("not a regular file"));
    assert_eq!((machine.send(b"a").unwrap().output, machine.warnings().count()), (b"a".into(), 0));
    assert!(refusal(Machine::start("/bin/sh")).ends_with("that um-aot did not make"));
    options.resume = Some(image.clone());
    assert!(refusal(Machine::start_with(&image, &options)).ends_with("is not a snapshot"));
}
