//! `--script`, `--echo`, `--record` and SIGUSR1, alone and with a game.

use std::fs;
use std::io::Write;

use rustix::process::Signal;
use um_tests::{Running, Terminal, run};

use crate::{ENGINES, FRONT_ENDS, Game, LAG, complaint};

#[test]
fn a_script_comes_first_and_is_echoed_where_it_is_read() {
    for engine in ENGINES {
        let game = Game::new(LAG, engine);
        let long: Vec<u8> = b"abcdefg".iter().copied().cycle().take(200_000).collect();
        fs::write(game.path("script"), &long).unwrap();
        let expected = [b">", &long[..], b"x"].concat();
        assert!(game.play("--script script", b"xyq").success() == expected, "{engine:?}");
        let pairs = long.iter().chain(b"xy").zip(expected).flat_map(|(&read, shown)| [read, shown]);
        let expected: Vec<u8> = pairs.chain(*b"q").collect();
        assert!(game.play("--script script --echo", b"xyqz").success() == expected, "{engine:?}");
    }
}

#[test]
fn what_a_terminal_has_shown_is_not_echoed() {
    for engine in FRONT_ENDS {
        let (game, mut terminal) = (Game::new(LAG, engine), Terminal::open().unwrap());
        fs::write(game.path("script"), "a").unwrap();
        let running =
            Running::start(game.command("--echo --script script").stdin(terminal.stream()));
        terminal.user.write_all(b"bq\n").unwrap();
        assert_eq!(running.finish().success(), b"a>a", "{engine:?}");
    }
}

#[test]
fn a_record_replays_a_game_that_was_played_in_several_engines() {
    let games = FRONT_ENDS.map(|engine| Game::new(LAG, engine));
    let (home, mut seen) = (&games[0], Vec::new());
    fs::write(home.path("script"), "s").unwrap();
    fs::write(home.path("log"), "precious").unwrap();
    for (game, input) in games.iter().zip(["ab", "", "c"]) {
        let mut command = game.command("--state game --record log --script script --echo");
        seen.extend(run(command.current_dir(home.path("")), input.as_bytes()).success());
    }
    let [log, old] = ["log", "log.~1~"].map(|name| fs::read_to_string(home.path(name)).unwrap());
    assert_eq!((&*log, &*old, home.files("log").len()), ("sabssc", "precious", 2));
    for game in &games {
        let mut command = game.command("--script log --record log --echo --save again");
        assert_eq!(run(command.current_dir(home.path("")), b"").success(), seen);
        assert_eq!(fs::read_to_string(home.path("log")).unwrap(), log);
    }
}

#[test]
fn what_is_left_of_a_script_is_saved() {
    for engine in FRONT_ENDS {
        let game = Game::new("in r1\n spin: jnz r1, spin", engine);
        fs::write(game.path("script"), [7; 200_000]).unwrap();
        let running = Running::start(&mut game.command("--save game --script script --echo"));
        running.expect_output(&[7]);
        running.signal(Signal::TERM);
        running.finish();
        let input = um_ref::Snapshot::open(&game.path("game")).unwrap().input;
        assert!(input == [7; 199_999], "{engine:?}: {} bytes", input.len());
    }
}

#[test]
fn a_file_that_will_not_do_is_refused_and_left_as_it_was() {
    for engine in FRONT_ENDS {
        let game = Game::new(LAG, engine);
        game.play("--save game", b"a").success();
        let own = if game.words.len() == 1 { "program" } else { "program.um" };
        let in_use = "it is the program, its input or its output";
        for (arguments, message) in [
            ("--script none --record game", "none: cannot read: No such file or directory".into()),
            ("--script .", ".: cannot read: Is a directory".into()),
            ("--record .", ".: cannot record: it is not a regular file".into()),
            (&format!("--record {own}"), format!("{own}: cannot record: {in_use}")),
            ("--resume game --record ./game", format!("./game: cannot record: {in_use}")),
            ("--state new --record new", format!("new: cannot record: {in_use}")),
            ("--script game --save game", format!("game: cannot save: {in_use}")),
        ] {
            assert_eq!(complaint(&game.play(arguments, b"b")), (Some(1), &*message), "{engine:?}");
        }
        assert_eq!((game.last_byte("game"), game.files("new").len()), ('a', 0));
    }
}

#[test]
fn a_record_that_cannot_be_written_does_not_end_the_game() {
    for engine in FRONT_ENDS {
        let game = Game::new(LAG, engine);
        let mut command = um_tests::limited("-f 1", &game.words);
        command.args(["--record", "log"]).current_dir(game.path(""));
        let finished = run(&mut command, &[&[b'a'; 99_999][..], b"q"].concat());
        let warning = "log: cannot record: File too large; the program goes on";
        assert_eq!((complaint(&finished), finished.stdout.len()), ((Some(0), warning), 99_999));
    }
}

#[test]
fn sigusr1_saves_and_goes_on_whether_waiting_or_computing() {
    let text = "next: in r1\n out r1\n jnz r1, next\n spin: jump spin";
    for engine in ENGINES {
        let (game, terminal) = (Game::new(text, engine), Terminal::open().unwrap());
        let running = Running::start(game.command("--state game").stderr(terminal.stream()));
        for byte in [1, 2, 3, 4, 0] {
            running.type_in(&[byte]);
            running.expect_output(&[byte]);
            running.signal(Signal::USR1);
            running.read_until(&terminal.user, b"saved to game\r\n");
            let saved = um_ref::Snapshot::open(&game.path("game")).unwrap().machine;
            assert!(
                byte == 0 || saved.register(um_isa::Reg::ALL[1]) == u32::from(byte),
                "{engine:?}"
            );
        }
        running.wait_for_work();
        running.signal(Signal::TERM);
        running.finish();
        assert_eq!(game.files("game"), ["game", "game.~1~"], "{engine:?}");
    }
}
