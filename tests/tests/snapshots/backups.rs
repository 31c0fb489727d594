//! `--state`, and that saving never loses the file that was there.

use std::fs;

use rustix::process::Signal;
use um_tests::{Instead, Running, intercept, run};

use crate::{ENGINES, FRONT_ENDS, Game, LAG, complaint};

fn kept_as(number: u32) -> String {
    format!("game: the earlier file is kept as game.~{number}~")
}

#[test]
fn state_starts_a_game_and_goes_on_with_it() {
    for engine in ENGINES {
        let game = Game::new(LAG, engine);
        fs::write(game.path("game-empty"), "").unwrap();
        for state in ["--state game", "--state=game-empty"] {
            for (input, output) in [("ab", ">a"), ("c", "b"), ("dq", "c"), ("e", "c")] {
                let finished = game.play(state, input.as_bytes());
                let is_unsaved = complaint(&finished).1.contains("was not saved");
                assert_eq!((finished.status.code(), is_unsaved), (Some(0), input == "dq"));
                assert_eq!(finished.stdout, output.as_bytes(), "{engine:?}");
            }
        }
        assert_eq!(game.files("game"), ["game", "game-empty"]);
        for other in ["--save", "--resume"] {
            let refused = game.play(&format!("--state game {other} game"), b"");
            assert_eq!(refused.status.code(), Some(2), "{engine:?}");
        }
        fs::write(game.path("notes"), "precious text").unwrap();
        assert_eq!(
            complaint(&game.play("--state notes", b"a")),
            (Some(1), "notes: is not a snapshot")
        );
        assert_eq!(fs::read(game.path("notes")).unwrap(), b"precious text");
    }
}

/// Otherwise a piped image would be the program one day, and its input the next.
#[test]
fn state_without_a_program_must_exist() {
    for engine in [um_tests::Engine::Oracle, um_tests::Engine::Run] {
        let mut game = Game::new(LAG, engine);
        game.play("--state game", b"a").success();
        let image = fs::read(game.words.pop().unwrap()).unwrap();
        assert_eq!(game.play("--state game", b"b").success(), b"a");
        let expected = "new: cannot read: No such file or directory";
        assert_eq!(complaint(&game.play("--state new", &image)), (Some(1), expected));
    }
}

/// Each row is a file system that answers some calls in its own way.
#[test]
fn any_file_but_the_one_resumed_becomes_a_numbered_backup() {
    let file_systems: [(&[_], _); 6] = [
        (&[libc::SYS_renameat2], Instead::Pretend),
        (&[libc::SYS_link, libc::SYS_linkat], Instead::Fail(libc::EPERM)),
        (&[libc::SYS_flock], Instead::Fail(libc::ENOLCK)),
        (&[libc::SYS_fsync], Instead::Fail(libc::EINVAL)),
        (&[libc::SYS_fsync], Instead::Fail(libc::ENOSYS)),
        (&[libc::SYS_fsync], Instead::Fail(libc::EOPNOTSUPP)),
    ];
    for (&engine, (calls, instead)) in
        FRONT_ENDS[..2].iter().flat_map(|e| file_systems.map(|row| (e, row)))
    {
        let game = Game::new(LAG, engine);
        let play = |arguments: &str, input: &[u8]| {
            let mut command = game.command(arguments);
            calls.iter().for_each(|&call| intercept(&mut command, call, None, instead));
            run(&mut command, input)
        };
        fs::write(game.path("game"), "text").unwrap();
        assert_eq!(complaint(&play("--save game", b"a")), (Some(0), &*kept_as(1)), "{engine:?}");
        assert_eq!(complaint(&play("--save game", b"b")), (Some(0), &*kept_as(2)));
        assert_eq!(complaint(&play("--resume game --save ./game", b"c")), (Some(0), ""));
        let from_another = play("--resume game.~2~ --save game", b"d");
        assert_eq!(complaint(&from_another), (Some(0), &*kept_as(3)));

        assert_eq!(fs::read(game.path("game.~1~")).unwrap(), b"text");
        let bytes = ["game.~2~", "game.~3~", "game"].map(|name| game.last_byte(name));
        assert_eq!(
            (bytes, game.files("game").len(), game.files(".um-").len()),
            (['a', 'c', 'd'], 4, 0)
        );
    }
}

#[test]
fn stopping_an_endless_loop_keeps_the_game_once() {
    for engine in FRONT_ENDS {
        let game = Game::new("in r1\n spin: jnz r1, spin\n print \"out\"\n halt", engine);
        game.play("--state game", b"").success();
        let reason = "game: the program was not waiting for input, so the earlier file is kept as";
        for message in [&format!("{reason} game.~1~"), "", ""] {
            let running = Running::start(&mut game.command("--state game"));
            running.type_in(b"x");
            running.wait_for_work();
            running.signal(Signal::INT);
            assert_eq!(complaint(&running.finish()), (None, message), "{engine:?}");
        }
        assert_eq!(game.files("game"), ["game", "game.~1~"]);
        assert_eq!(game.play("--resume game.~1~", b"\0").success(), b"out");
    }
}

#[test]
fn games_that_are_saved_to_one_file_at_once_are_all_kept() {
    let games = ENGINES.map(|engine| Game::new(LAG, engine));
    let home = &games[0];
    for (name, first_output) in [("new", b">"), ("old", b"a")] {
        if name == "old" {
            home.play("--state old", b"a").success();
        }
        let mut all = Vec::new();
        for (game, byte) in games.iter().zip(b'0'..) {
            let running = Running::start(game.command("--state").arg(home.path(name)));
            running.type_in(&[byte]);
            running.expect_output(first_output);
            all.push(running);
        }
        all.iter_mut().for_each(|running| running.child.stdin = None);
        all.into_iter().for_each(|running| drop(running.finish().success()));
        let mut bytes: Vec<char> =
            home.files(name).iter().map(|name| home.last_byte(name)).collect();
        bytes.sort();
        assert_eq!(bytes, ['0', '1', '2', '3', '4']);
    }
}

#[test]
fn the_library_replaces_what_it_opened_or_saved_itself() {
    let game = Game::new(LAG, um_tests::Engine::Oracle);
    game.play("--save game", b"a").success();
    let snapshot = um_ref::Snapshot::open(&game.path("game")).unwrap();
    let file = um_ref::SaveFile::prepare(&game.path("game"), None).unwrap();
    (0..3).for_each(|_| file.save(&snapshot).unwrap());
    assert_eq!(game.files("game"), ["game"]);
}
