//! When the machine is saved, and that nothing is lost or repeated across the break.

use std::fs;
use std::io::{self, Read, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;

use rustix::event::{PollFd, PollFlags, poll};
use rustix::process::Signal;
use um_tests::{Behaviour, Engine, Mode, Running, Terminal, observe, run};

use crate::format::{HEADER_BYTES, seal};
use crate::{ENGINES, Game, LAG};

/// After one byte of input, loops while the platter at `flag` is not zero, and then copies
/// the next byte. Only a change to the saved machine ends the loop.
const SPIN: &str = r#"
          in r1
          print "spinning"
          const r2, flag
    spin: index r3, r0, r2
          jnz r3, spin
          in r1
          out r1
          halt
    flag: .word 0x5a5a5a5a"#;

/// Prints 0, 1, ... 250, 0, 1, ... for a million bytes.
const COUNT: &str = "
          const r3, 1_000_000
    wrap: const r1, 0
    next: out r1
          dec r3
          jz r3, done
          inc r1
          const r2, 251
          sub r2, r2, r1
          jnz r2, next
          jump wrap
    done: halt";

fn counted() -> Vec<u8> {
    (0..251).cycle().take(1_000_000).collect()
}

#[test]
fn every_engine_resumes_what_any_saved_at_the_end_of_input() {
    let games = ENGINES.map(|engine| Game::new(LAG, engine));
    for first in &games {
        assert_eq!(first.play("--save game", b"abc").success(), b">ab");
        for second in &games {
            fs::copy(first.path("game"), second.path("copy")).unwrap();
            assert_eq!(second.play("--resume copy --save copy", b"de").success(), b"cd");
            assert_eq!(second.play("--resume=copy", b"fq").success(), b"e");
        }
    }
}

#[test]
fn a_snapshot_needs_nothing_of_its_program() {
    for saver in [Engine::Oracle, Engine::Native(Mode::FastIds)] {
        let game = Game::new(LAG, saver);
        game.play("--save game", b"abc").success();
        let strangers = ENGINES.map(|engine| Game::new(COUNT, engine));
        let mut commands: Vec<_> = strangers.iter().map(|stranger| stranger.command("")).collect();
        commands.extend([um_tests::Tool::Ref.command(), um_tests::Tool::Aot.command()]);
        commands.last_mut().unwrap().arg("--run");
        for mut command in commands {
            assert_eq!(run(command.arg("--resume").arg(game.path("game")), b"dq").success(), b"c");
        }
    }
}

#[test]
fn the_debugger_opens_a_snapshot_and_goes_back_to_it() {
    let game = Game::new(LAG, Engine::Native(Mode::FastIds));
    game.play("--save game", b"ab#").success();
    fs::write(game.path("input"), "%q").unwrap();
    let mut command = um_tests::Tool::Ref.command();
    command.args(["--debug", "--resume", "game", "--input", "input"]).current_dir(game.path(""));
    let script = b"print r1[0]\ncontinue\nprint r1[0]\nreverse-continue\nprint r1[0]\n";
    let text = String::from_utf8(run(&mut command, script).success()).unwrap();
    for value in ["$1 = 35", "$2 = 37", "$3 = 35"] {
        assert!(text.contains(value), "{text}");
    }
}

#[test]
fn the_debugger_does_not_save_over_the_image() {
    let game = Game::new(LAG, Engine::Oracle);
    let refused = game.play("--debug", b"save ./program.um\n").stderr;
    assert!(refused.contains("cannot save: it is the program"), "{refused}");
    assert_eq!(game.files("program"), ["program.um"]);
}

#[test]
fn a_halt_or_a_failure_leaves_the_file_as_it_was() {
    for engine in ENGINES {
        let game = Game::new(LAG, engine);
        game.play("--save game", b"aq").success();
        assert!(!game.path("game").exists());
        game.play("--save game", b"a").success();
        let saved = fs::read(game.path("game")).unwrap();
        game.play("--resume game --save game", b"bq").success();
        assert_eq!(game.play("--resume game --save game", b"b!").status.code(), Some(255));
        assert_eq!(fs::read(game.path("game")).unwrap(), saved);
    }
}

#[test]
fn a_signal_saves_a_machine_that_waits() {
    for engine in ENGINES {
        let game = Game::new(LAG, engine);
        for signal in [Signal::INT, Signal::TERM, Signal::HUP] {
            let running = Running::start(&mut game.command("--save game"));
            running.type_in(b"ab");
            running.expect_output(b">a");
            running.signal(signal);
            let finished = running.finish();
            assert_eq!((finished.status.signal(), &*finished.stderr), (Some(signal.as_raw()), ""));
            assert_eq!(game.play("--resume game", b"cq").success(), b"b");
            fs::remove_file(game.path("game")).unwrap();
        }
    }
}

#[test]
fn a_signal_stops_a_counted_loop_whatever_it_does() {
    // Each would take minutes to get to its end.
    let allocating = "const r4, 30000\n alloc r5, r4\n abandon r5".to_owned();
    let dividing = "inc r4\n".to_owned() + &"div r5, r5, r1\n add r5, r5, r4\n".repeat(400);
    for body in [allocating, dividing] {
        let text = format!(
            "       const r1, 30_000_000
                    alloc r2, r1
                    in r5
                    add r1, r1, r5
                    const r5, 255
                    sub r1, r1, r5
                    print \"counting\"
             loop:  index r4, r2, r3
                    {body}
                    inc r3
                    sub r4, r1, r3
                    jnz r4, loop
                    outword r5
                    halt"
        );
        for engine in ENGINES {
            let game = Game::new(&text, engine);
            let running = Running::start(&mut game.command("--save game"));
            running.type_in(b"x");
            running.expect_output(b"counting");
            running.wait_for_work();
            running.signal(Signal::TERM);
            let finished = running.finish();
            assert_eq!((finished.status.signal(), finished.stdout.len()), (Some(libc::SIGTERM), 0));
            assert!(game.path("game").exists(), "{engine:?}");
        }
    }
}

#[test]
fn a_signal_saves_a_machine_that_computes_with_the_input_it_read_ahead() {
    for engine in ENGINES {
        let game = Game::new(SPIN, engine);
        let running = Running::start(&mut game.command("--save game"));
        running.type_in(b"xy");
        running.expect_output(b"spinning");
        running.wait_for_work();
        running.signal(Signal::TERM);
        assert_eq!(running.finish().status.signal(), Some(libc::SIGTERM), "{engine:?}");

        let mut saved = fs::read(game.path("game")).unwrap();
        let flag = saved.windows(4).rposition(|bytes| bytes == [0x5a; 4]).unwrap();
        saved[flag..][..4].fill(0);
        fs::write(game.path("game"), seal(&saved[HEADER_BYTES..])).unwrap();
        assert_eq!(game.play("--resume game", b"z").success(), b"y", "{engine:?}");
    }
}

/// How the reader of a full pipe behaves when the signal comes.
#[derive(Clone, Copy, Debug)]
enum Reader {
    CatchesUp,
    Stalls,
    Dies,
}

#[test]
fn output_joins_up_whatever_becomes_of_its_reader() {
    for engine in ENGINES {
        let game = Game::new(COUNT, engine);
        for behaviour in [Reader::CatchesUp, Reader::Stalls, Reader::Dies] {
            let (mut reader, writer) = io::pipe().unwrap();
            let watcher = matches!(behaviour, Reader::Dies).then(|| writer.try_clone().unwrap());
            let running = Running::start(game.command("--save game").stdout(writer));
            let mut output = running.read_until(&reader, &[250]);
            for _ in 0..if let Reader::Stalls = behaviour { 3 } else { 1 } {
                running.wait_for_delivery();
                running.wait_for_state("S");
                running.signal(Signal::INT);
            }
            let finished = match behaviour {
                Reader::CatchesUp => reader.read_to_end(&mut output).map(|_| running.finish()),
                Reader::Stalls => {
                    let finished = running.finish();
                    reader.read_to_end(&mut output).map(|_| finished)
                }
                Reader::Dies => {
                    running.signal(Signal::STOP);
                    running.wait_for_state("T");
                    let waiting = rustix::io::ioctl_fionread(&reader).unwrap();
                    let read = reader.take(waiting).read_to_end(&mut output);
                    // Another test's child may hold the reader until it has started its program.
                    poll(&mut [PollFd::new(&watcher.unwrap(), PollFlags::ERR)], None).unwrap();
                    running.signal(Signal::CONT);
                    read.map(|_| running.finish())
                }
            };
            assert_eq!(finished.unwrap().status.signal(), Some(libc::SIGINT));
            output.extend(game.play("--resume game", b"").success());
            assert!(output == counted(), "{engine:?}, {behaviour:?}: {} bytes", output.len());
        }
    }
}

#[test]
fn at_a_terminal_the_game_goes_on_if_saving_fails() {
    for engine in ENGINES {
        let (game, mut terminal) = (Game::new(LAG, engine), Terminal::open().unwrap());
        fs::create_dir(game.path("saves")).unwrap();
        let mut command = game.command("--save saves/game");
        let running = Running::start(command.stdin(terminal.stream()).stderr(terminal.stream()));
        terminal.user.write_all(b"a\n").unwrap();
        running.expect_output(b">a");

        fs::remove_dir(game.path("saves")).unwrap();
        let failure =
            b"saves/game: cannot save: No such file or directory; the program goes on\r\n";
        terminal.user.write_all(b"\x04").unwrap();
        running.read_until(&terminal.user, failure);
        running.read_until(&terminal.user, b" instead\r\n");
        assert_eq!(game.last_byte(&game.files("um-saved-")[0]), '\n');
        running.signal(Signal::INT);
        running.read_until(&terminal.user, failure);
        running.read_until(&terminal.user, b" instead\r\n");

        fs::create_dir(game.path("saves")).unwrap();
        terminal.user.write_all(b"b\n\x04").unwrap();
        running.read_until(&terminal.user, b"saved to saves/game\r\n");
        assert_eq!(running.finish().success(), b"\nb");
        assert_eq!(game.play("--resume saves/game", b"cq").success(), b"\n");
    }
}

#[test]
fn closing_the_terminal_saves_the_game() {
    for engine in ENGINES {
        let (game, mut terminal) = (Game::new(LAG, engine), Terminal::open().unwrap());
        let mut command = game.command("--save game");
        command.stdin(terminal.stream()).stdout(terminal.stream()).stderr(Stdio::null());
        let running = Running::start(&mut command);
        terminal.user.write_all(b"ab\x04").unwrap();
        running.read_until(&terminal.user, b">a");
        running.wait_for_state("S");
        drop(terminal);
        running.finish();
        assert_eq!(game.play("--resume game", b"cq").success(), b"b", "{engine:?}");
    }
}

/// After a byte of input, allocates and abandons a million times.
const BUSY: &str = "
          const r4, 3
          alloc r1, r4
          in r2
          const r5, 1_000_000
    next: alloc r3, r4
          amend r3, r0, r2
          abandon r1
          copy r1, r3
          dec r5
          jnz r5, next
          index r2, r1, r0
          out r2
          halt";

#[test]
fn an_executable_resumes_its_own_program_natively() {
    let modes = [Mode::Default, Mode::FastIds, Mode::SequentialIds].map(Engine::Native);
    let resumers = modes.map(|engine| Game::new(BUSY, engine));
    for saver in ENGINES {
        let first = Game::new(BUSY, saver);
        first.play("--save game", b"").success();
        for (second, resumer) in resumers.iter().zip(modes) {
            let interpreted = steps_interpreted(second, &first);
            assert!(interpreted < 1000, "{saver:?} to {resumer:?}: {interpreted}");
        }
    }
}

#[test]
fn a_run_translates_a_snapshot_of_another_program() {
    let first = Game::new(BUSY, Engine::Oracle);
    first.play("--save game", b"").success();
    // Without a second thread, translation does not race with the program.
    let mut second = Game::new(LAG, Engine::Run);
    second.words.splice(0..0, ["env".into(), "UM_HANDOVER_SEED=1".into()]);
    let interpreted = steps_interpreted(&second, &first);
    assert!(interpreted < 1_000_000, "{interpreted}");
}

/// Resumes `BUSY` from the file that `saver` has saved.
fn steps_interpreted(resumer: &Game, saver: &Game) -> u64 {
    let mut command = resumer.command("--resume");
    let expected = Behaviour::expected(b"x".into(), None);
    observe(command.arg(saver.path("game")), b"x", &expected).interpreted
}

/// Keeps an array, and then loads a longer copy of itself, which allocates much and so gets other
/// identifiers. At a `~`, which no look ahead tries, it prints from the old array.
const TWO_STAGES: &str = "
            const r2, 1
            alloc r1, r2
            const r2, 'k'
            amend r1, r0, r2
            put r1, old
            const r2, 1000
            alloc r1, r2
            const r2, end
    clone:  dec r2
            index r3, r0, r2
            amend r1, r2, r3
            jnz r2, clone
            const r2, loaded
            load r1, r2
    loaded: const r4, 3
            alloc r1, r4
    again:  const r5, 100_000
    next:   alloc r3, r4
            amend r3, r0, r5
            abandon r1
            copy r1, r3
            dec r5
            jnz r5, next
            in r2
            const r3, '~'
            sub r3, r3, r2
            jnz r3, again
            get r2, old
            index r2, r2, r0
            out r2
            halt
    old:    .word 0
    end:";

#[test]
fn arrays_from_before_and_after_a_change_of_numbering_are_saved() {
    let first = Game::new(TWO_STAGES, Engine::Native(Mode::Default));
    first.play("--save game", b"a").success();
    let machine = um_ref::Snapshot::open(&first.path("game")).unwrap().machine;
    let ids: Vec<u32> = machine.arrays().map(|(id, _)| id).collect();
    assert!(matches!(ids[..], [0, 1, 2, 1000..=u32::MAX]), "{ids:?}");
    for second in ENGINES.map(|engine| Game::new(TWO_STAGES, engine)).iter().chain([&first]) {
        fs::copy(first.path("game"), second.path("copy")).unwrap();
        second.play("--resume copy --save copy", b"b").success();
        assert_eq!(second.play("--resume copy", b"~").success(), b"k");
    }
}
