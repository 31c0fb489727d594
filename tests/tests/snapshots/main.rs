//! Saving a machine and resuming it, on every engine. The fuzzer does the same at arbitrary points.

mod backups;
mod driving;
mod files;
mod format;
mod notices;
mod reader;
mod stopping;
mod transcripts;

use std::path::PathBuf;
use std::process::Command;

use um_tests::{Engine, Mode, Program, with_pipes};

const ENGINES: [Engine; 5] = [
    Engine::Oracle,
    Engine::Native(Mode::FastIds),
    Engine::Native(Mode::SequentialIds),
    Engine::Native(Mode::Interpret),
    Engine::Run,
];

/// One for each way of making system calls and of reading options. The rules for files are the same
/// code in all, which has tests of its own.
const FRONT_ENDS: [Engine; 3] = [Engine::Oracle, Engine::Native(Mode::Default), Engine::Run];

/// After each byte of input, prints the one before it, which it keeps in a new array each time.
/// It halts at `q`, and fails at `!`.
const LAG: &str = r#"
          const r4, 1
          alloc r1, r4
          const r2, '>'
          amend r1, r0, r2
    next: in r2
          const r3, 'q'
          sub r3, r3, r2
          jz r3, done
          const r3, '!'
          sub r3, r3, r2
          div r3, r3, r3
          index r3, r1, r0
          out r3
          alloc r3, r4
          amend r3, r0, r2
          abandon r1
          copy r1, r3
          jump next
    done: halt"#;

const UNSAVED: &str = "game: this run was not saved, as the program ended";

/// A program, ready to run on one engine in a folder of its own.
struct Game {
    program: Program,
    words: Vec<std::ffi::OsString>,
}

impl Game {
    fn new(text: &str, engine: Engine) -> Game {
        let program = Program::assemble(text);
        Game { words: program.command_line(engine, b""), program }
    }

    /// The command with these arguments, which are split at spaces.
    fn command(&self, arguments: &str) -> Command {
        let mut command = with_pipes(Command::new(&self.words[0]));
        command.args(&self.words[1..]).args(arguments.split(' ').filter(|word| !word.is_empty()));
        command.current_dir(self.program.folder()).env_remove("UM_STATS").env("NO_COLOR", "1");
        command.env("TMPDIR", self.program.folder());
        command
    }

    #[track_caller]
    fn play(&self, arguments: &str, input: &[u8]) -> um_tests::Finished {
        um_tests::run(&mut self.command(arguments), input)
    }

    fn path(&self, name: &str) -> PathBuf {
        self.program.folder().join(name)
    }

    /// The names in its folder that start with `prefix`, in order.
    fn files(&self, prefix: &str) -> Vec<String> {
        let entries = std::fs::read_dir(self.program.folder()).unwrap().flatten();
        let names = entries.map(|entry| entry.file_name().display().to_string());
        let mut names: Vec<_> = names.filter(|name| name.starts_with(prefix)).collect();
        names.sort();
        names
    }

    /// The last byte of input that the `LAG` in the snapshot `name` was given.
    #[track_caller]
    fn last_byte(&self, name: &str) -> char {
        self.play(&format!("--resume {name}"), b".q").success()[0].into()
    }
}

/// The status and the message, without the tool's name.
fn complaint(finished: &um_tests::Finished) -> (Option<i32>, &str) {
    let message = finished.stderr.trim_start_matches("um-ref: ").trim_start_matches("um-aot: ");
    (finished.status.code(), message.trim_end())
}
