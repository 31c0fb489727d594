//! The user is told when a game ends unsaved.

use std::io::Write;

use rustix::process::Signal;
use um_tests::{Running, Terminal};

use crate::{FRONT_ENDS, Game, LAG, UNSAVED, complaint};

/// What standard error gets when `input` is typed, and then `signal` is sent.
fn messages(game: &Game, arguments: &str, input: &str, signal: Option<Signal>) -> String {
    let mut terminal = Terminal::open().unwrap();
    let running = Running::start(game.command(arguments).stdin(terminal.stream()));
    terminal.user.write_all(input.as_bytes()).unwrap();
    if let Some(signal) = signal {
        running.read_until(running.child.stdout.as_ref().unwrap(), b"x");
        running.signal(signal);
    }
    running.finish().stderr
}

#[test]
fn a_game_that_ends_unsaved_says_so() {
    let ended = "game: this run was not saved, as the program ended\n";
    let unasked = "game: this run was not saved; use --state for that\n";
    for engine in FRONT_ENDS {
        let game = Game::new(LAG, engine);
        for (arguments, input, signal, expected) in [
            ("", "q\n", None, ""),
            ("--state game", "q\n", None, ended),
            ("--state game", "\x04", None, "saved to game\n"),
            ("--state game", "x\n", Some(Signal::INT), "saved to game\n"),
            ("--state game", "q\n", None, ended),
            ("--resume game", "q\n", None, unasked),
            ("--resume game", "x\n", Some(Signal::INT), unasked),
        ] {
            assert_eq!(
                messages(&game, arguments, input, signal),
                expected,
                "{engine:?} {arguments}"
            );
        }
    }
}

#[test]
fn a_script_is_told_too_and_after_any_failure() {
    for engine in FRONT_ENDS {
        let game = Game::new(LAG, engine);
        assert_eq!(complaint(&game.play("--state game", b"q")), (Some(0), UNSAVED));
        let failed = game.play("--save game", b"!").stderr;
        assert!(
            failed.starts_with("machine failure") && failed.ends_with(&format!("\n{UNSAVED}\n"))
        );
    }
}
