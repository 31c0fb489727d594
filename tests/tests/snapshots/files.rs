//! The command line, and the file that is saved to.

use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;

use um_tests::{Engine, Instead, Mode, RENAMES, intercept, run};

use crate::{ENGINES, Game, LAG, complaint};

fn temporary_files(game: &Game) -> usize {
    let entries = fs::read_dir(game.path("")).unwrap().flatten();
    entries.filter(|entry| entry.file_name().as_encoded_bytes().starts_with(b".um-")).count()
}

#[test]
fn an_executable_has_help_and_refuses_bad_usage() {
    let game = Game::new(LAG, Engine::Native(Mode::Default));
    for option in ["--help", "-h"] {
        let help = String::from_utf8(game.play(option, b"").success()).unwrap();
        assert!(help.contains("--save <FILE>") && help.contains("--resume <FILE>"), "{help}");
    }
    for (arguments, problem) in [
        ("--sav game", "'--sav' is not an option"),
        ("game\x1b", "'game\\u{1b}' is not an option"),
        ("--save", "'--save' needs a file"),
        ("--save=", "'--save' needs a file"),
        ("--save --resume game", "'--save' needs a file"),
        ("--resume a --resume b", "'--resume' is given twice"),
    ] {
        let expected = format!("error: {problem}; try --help");
        assert_eq!(complaint(&game.play(arguments, b"aq")), (Some(2), &*expected));
    }
}

#[test]
fn a_place_that_cannot_be_written_is_refused_before_the_program_starts() {
    let long = "n".repeat(600);
    for engine in ENGINES {
        let game = Game::new(LAG, engine);
        symlink("loop", game.path("loop")).unwrap();
        let own = if let Engine::Native(_) = engine { "program" } else { "program.um" };
        for (path, reason) in [
            ("missing/game", "No such file or directory"),
            ("missing/", "No such file or directory"),
            ("program.um/game", "Not a directory"),
            ("loop", "Too many levels of symbolic links"),
            (&long, "File name too long"),
            (".", "it is not a regular file"),
            ("/dev/null", "it is not a regular file"),
            (own, "it is the program, its input or its output"),
        ] {
            let finished = game.play(&format!("--save {path}"), b"a");
            let expected = format!("{path}: cannot save: {reason}");
            assert_eq!(complaint(&finished), (Some(1), &*expected), "{engine:?}");
            assert_eq!(finished.stdout, b"");
        }
        assert_eq!(temporary_files(&game), 0);
    }
}

#[test]
fn a_log_of_standard_error_is_not_replaced() {
    for engine in ENGINES {
        let game = Game::new(LAG, engine);
        fs::write(game.path("log"), "earlier\n").unwrap();
        let log = fs::File::options().append(true).open(game.path("log")).unwrap();
        let mut command = game.command("--save /dev/stderr");
        assert_eq!(command.stdin(Stdio::null()).stderr(log).status().unwrap().code(), Some(1));
        let log = fs::read_to_string(game.path("log")).unwrap();
        assert!(log.starts_with("earlier\n") && log.ends_with("or its output\n"), "{log}");
    }
}

#[test]
fn a_link_and_permissions_are_kept() {
    for engine in ENGINES {
        let game = Game::new(LAG, engine);
        fs::create_dir(game.path("saves")).unwrap();
        symlink("real", game.path("saves/link")).unwrap();
        game.play("--save saves/link", b"a").success();
        fs::set_permissions(game.path("saves/real"), Permissions::from_mode(0o640)).unwrap();
        game.play("--resume saves/link --save saves/link", b"b").success();
        assert!(game.path("saves/link").is_symlink());
        assert_eq!(game.path("saves/real").metadata().unwrap().permissions().mode() & 0o777, 0o640);
        assert_eq!(game.play("--resume saves/real", b"cq").success(), b"b");
    }
}

#[test]
fn a_fault_or_a_kill_while_saving_leaves_the_old_snapshot_whole() {
    for engine in ENGINES {
        let game = Game::new(LAG, engine);
        game.play("--save game", b"a").success();
        let faults = [
            (&[libc::SYS_fsync][..], Instead::Fail(libc::ENOSPC), "No space left on device"),
            (&RENAMES, Instead::Fail(libc::EIO), "Input/output error"),
            (&[libc::SYS_fsync], Instead::Kill, ""),
        ];
        for (calls, instead, reason) in faults {
            let mut command = game.command("--resume game --save game");
            calls.iter().for_each(|&call| intercept(&mut command, call, None, instead));
            let finished = run(&mut command, b"b");
            if let Instead::Kill = instead {
                assert_eq!(finished.status.signal(), Some(libc::SIGSYS));
            } else {
                assert_eq!(
                    complaint(&finished),
                    (Some(1), &*format!("game: cannot save: {reason}"))
                );
                assert_eq!(temporary_files(&game), 0);
            }
            assert_eq!(game.play("--resume game", b"cq").success(), b"a", "{engine:?}");
        }
    }
}

#[test]
fn a_write_that_is_cut_short_leaves_the_old_file_whole() {
    let fill = "
              const r1, 1_000_000
              alloc r2, r1
        next: dec r1
              amend r2, r1, r1
              jnz r1, next
              in r1";
    for engine in ENGINES {
        let game = Game::new(fill, engine);
        fs::write(game.path("game"), "old").unwrap();
        let mut command = um_tests::limited("-f 2000", &game.words);
        let finished = run(command.args(["--save", "game"]).current_dir(game.path("")), b"");
        assert_eq!(complaint(&finished), (Some(1), "game: cannot save: File too large"));
        assert_eq!(
            (fs::read(game.path("game")).unwrap(), temporary_files(&game)),
            (b"old".into(), 0)
        );
    }
}
