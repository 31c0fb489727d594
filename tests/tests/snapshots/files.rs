//! The command line, and the file that is saved to.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown, symlink};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, Stdio};

use um_tests::{Engine, Finished, Instead, Mode, RENAMES, Running, Tool, intercept, run};

use crate::{FRONT_ENDS, Game, LAG, complaint};

fn temporary_files(game: &Game) -> usize {
    game.files(".um-").len() + game.files("um-saved-").len()
}

/// Plays under `shell`, which takes a script in which `"$@"` is the game.
fn play_in_script(game: &Game, shell: &[&str], script: &str) -> Finished {
    let mut command = Command::new(shell[0]);
    command.args(&shell[1..]).args(["-c", script, "sh"]).args(&game.words);
    run(command.current_dir(game.path("")), b"a")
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
        ("program.um", "'program.um' is not an option: a snapshot needs --resume or --state"),
        ("--state a --save a", "'--state' cannot be used with --save or --resume"),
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
    for engine in FRONT_ENDS {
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
    for engine in FRONT_ENDS {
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
fn a_link_the_owner_and_the_permissions_are_kept() {
    let game = Game::new(LAG, Engine::Native(Mode::Default));
    symlink("real", game.path("link")).unwrap();
    game.play("--state link", b"a").success();
    fs::set_permissions(game.path("real"), Permissions::from_mode(0o640)).unwrap();
    // Only root can give a file away. For others, it is enough that nothing changes.
    let _ = chown(game.path("real"), Some(1), Some(2));
    let rights = || game.path("real").metadata().map(|it| (it.uid(), it.gid(), it.mode())).unwrap();
    let before = rights();
    game.play("--state link", b"b").success();
    assert_eq!((rights(), game.last_byte("real")), (before, 'b'));
}

/// The second `fsync` is that of the folder.
#[test]
fn only_a_fault_of_the_disk_in_syncing_the_folder_spoils_a_save() {
    if !Command::new("strace").arg("true").output().is_ok_and(|done| done.status.success()) {
        return eprintln!("skipped, as strace cannot be used here");
    }
    for engine in FRONT_ENDS {
        let game = Game::new(LAG, engine);
        for (error, status) in [("EBADF", 0), ("EACCES", 0), ("EIO", 1)] {
            let script =
                format!(r#"strace -o log -e inject=fsync:error={error}:when=2 "$@" --state game"#);
            let finished = play_in_script(&game, &["sh"], &script);
            assert_eq!(finished.status.code(), Some(status), "{engine:?}: {}", finished.stderr);
        }
    }
}

#[test]
fn a_descriptor_is_saved_to_by_its_name_if_it_has_one() {
    for engine in FRONT_ENDS {
        let game = Game::new(LAG, engine);
        let finished =
            play_in_script(&game, &["sh"], r#"exec 3>gone; rm gone; "$@" --save /dev/fd/3"#);
        let expected = "/dev/fd/3: cannot save: it has no name in any folder";
        assert_eq!((complaint(&finished), game.files("gone").len()), ((Some(1), expected), 0));
        play_in_script(&game, &["sh"], r#""$@" --save /dev/fd/3 3>game"#).success();
        assert_eq!((game.last_byte("game"), game.files("game").len()), ('a', 1));
    }
}

#[test]
fn another_s_file_in_a_sticky_folder_is_refused_before_the_program_starts() {
    const CAP_FOWNER: libc::c_ulong = 3;
    for engine in FRONT_ENDS {
        let game = Game::new(LAG, engine);
        fs::create_dir(game.path("shared")).unwrap();
        fs::write(game.path("shared/game"), "old").unwrap();
        fs::set_permissions(game.path("shared"), Permissions::from_mode(0o1777)).unwrap();
        let mut command = game.command("--save shared/game");
        if ["shared", "shared/game"]
            .iter()
            .all(|name| chown(game.path(name), Some(1), None).is_ok())
        {
            // SAFETY: it is one system call, after which root is bound by sticky folders.
            unsafe {
                command.pre_exec(|| {
                    libc::prctl(libc::PR_CAPBSET_DROP, CAP_FOWNER);
                    Ok(())
                })
            };
        } else {
            let as_rmdir = (libc::SYS_unlinkat, Some((2, libc::AT_REMOVEDIR as u32)));
            for (call, argument) in [(libc::SYS_rmdir, None), as_rmdir] {
                intercept(&mut command, call, argument, Instead::Fail(libc::EPERM));
            }
        }
        let finished = run(&mut command, b"a");
        let expected = "shared/game: cannot save: it may not be replaced by this user";
        assert_eq!((complaint(&finished), finished.stdout.len()), ((Some(1), expected), 0));
    }
}

#[test]
fn a_mounted_file_is_refused_before_the_program_starts() {
    let shell = ["unshare", "--map-root-user", "--mount", "sh"];
    let mount = "touch game && mount --bind game game";
    let mut trial = Command::new(shell[0]);
    let folder = tempfile::tempdir().unwrap();
    if !trial
        .args(&shell[1..])
        .args(["-c", mount])
        .current_dir(&folder)
        .output()
        .is_ok_and(|done| done.status.success())
    {
        return eprintln!("skipped, as this system gives no namespace to mount in");
    }
    for engine in FRONT_ENDS {
        let game = Game::new(LAG, engine);
        let finished = play_in_script(&game, &shell, &format!(r#"{mount} && "$@" --save game"#));
        let expected = "game: cannot save: it is a mount point; mount its folder instead";
        assert_eq!((complaint(&finished), finished.stdout.len()), ((Some(1), expected), 0));
    }
}

#[test]
fn a_save_that_fails_all_the_same_goes_elsewhere() {
    for engine in FRONT_ENDS {
        let game = Game::new(LAG, engine);
        fs::create_dir(game.path("saves")).unwrap();
        game.play("--state saves/game", b"a").success();
        let assert_rescued = |finished: Finished, reason: &str, folder: &str, byte: char| {
            let (status, message) = complaint(&finished);
            let place =
                message.strip_prefix(&format!("saves/game: cannot save: {reason}; saved to "));
            let place = place.and_then(|rest| rest.strip_suffix(" instead")).expect(message);
            assert_eq!((status, game.last_byte(place)), (Some(1), byte), "{engine:?}");
            assert_eq!(game.path(place).parent(), Some(&*game.path(folder)));
            assert_eq!(game.path(place).metadata().unwrap().mode() & 0o077, 0);
        };

        let mut command = game.command("--state saves/game");
        RENAMES
            .iter()
            .for_each(|&call| intercept(&mut command, call, None, Instead::Fail(libc::EIO)));
        assert_rescued(run(&mut command, b"b"), "Input/output error", "saves", 'b');
        assert_eq!(fs::read_dir(game.path("saves")).unwrap().count(), 2);

        let mut running = Running::start(&mut game.command("--state saves/game"));
        running.type_in(b"c");
        running.expect_output(b"a");
        fs::remove_dir_all(game.path("saves")).unwrap();
        running.child.stdin = None;
        assert_rescued(running.finish(), "No such file or directory", "", 'c');
    }
}

#[test]
fn a_snapshot_given_as_the_program_names_the_option_for_it() {
    let game = Game::new(LAG, Engine::Oracle);
    // Each byte of unused input makes it a byte longer, so that one is of whole platters.
    for unused in 0..4 {
        let mut snapshot =
            um_ref::Snapshot::new(um_ref::Machine::new(um_isa::assemble(LAG).unwrap()));
        snapshot.input.resize(unused, 0);
        fs::write(game.path("game"), snapshot.to_bytes()).unwrap();
        for (tool, options) in [(Tool::Ref, &[][..]), (Tool::Aot, &[]), (Tool::Aot, &["--run"])] {
            let finished =
                run(tool.command().args(options).arg("game").current_dir(game.path("")), b"");
            let (status, message) = complaint(&finished);
            assert!(status == Some(1) && message.contains("with --resume"), "{message}");
        }
    }
}

#[test]
fn a_fault_or_a_kill_while_saving_leaves_the_old_snapshot_whole() {
    for engine in FRONT_ENDS {
        let game = Game::new(LAG, engine);
        game.play("--save game", b"a").success();
        let faults = [
            (&[libc::SYS_fsync][..], Instead::Fail(libc::ENOSPC), "No space left on device"),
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
    for engine in FRONT_ENDS {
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
