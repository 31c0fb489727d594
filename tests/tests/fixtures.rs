//! Every program in `fixtures/um` does what its opening comment says, on every engine.
//! Those about changing and loading code also run natively where they should.

use std::collections::BTreeSet;

use um_tests::{Engine, Fixture, Mode, Program, Stats, observe, run};

fn check_all(engine: Engine) {
    let mut faults = Vec::new();
    for fixture in Fixture::all().iter().filter(|fixture| fixture.suits(engine)) {
        println!("{}", fixture.name);
        let actual = Program::new(&fixture.image).run(engine, &fixture.input).behaviour();
        if let Some(difference) = fixture.expected.difference(&actual) {
            faults.push(format!("{}: {difference}", fixture.name));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
}

#[test]
fn oracle() {
    check_all(Engine::Oracle);
}

#[test]
fn run_at_once() {
    check_all(Engine::Run);
}

/// Few fixtures run long enough to be translated otherwise. The second run starts from the cache.
#[test]
fn run_with_early_handovers() {
    for fixture in Fixture::all() {
        let program = Program::new(&fixture.image);
        for seed in ["1", "2"] {
            let mut command = program.command(Engine::Run, b"");
            let actual = run(command.env("UM_HANDOVER_SEED", seed), &fixture.input).behaviour();
            assert_eq!(fixture.expected.difference(&actual), None, "{}", fixture.name);
        }
    }
}

#[test]
fn native_default() {
    check_all(Engine::Native(Mode::Default));
}

#[test]
fn native_size() {
    check_all(Engine::Native(Mode::Size));
}

#[test]
fn native_interpret() {
    check_all(Engine::Native(Mode::Interpret));
}

#[test]
fn native_fast_ids() {
    check_all(Engine::Native(Mode::FastIds));
}

#[test]
fn native_sequential_ids() {
    check_all(Engine::Native(Mode::SequentialIds));
}

#[test]
fn native_trained() {
    check_all(Engine::Native(Mode::Trained));
}

#[test]
fn native_mistrained() {
    check_all(Engine::Native(Mode::Mistrained));
}

#[test]
fn fixtures_cover_every_failure_in_the_specification() {
    let fixtures = Fixture::all();
    let messages = fixtures.iter().filter_map(|fixture| fixture.expected.message.split_once(": "));
    let causes: BTreeSet<&str> =
        messages.map(|(_, cause)| cause.split(" (").next().unwrap()).collect();
    assert_eq!(causes.len(), 11, "{causes:?}");
}

fn statistics(name: &str, mode: Mode) -> Stats {
    let fixture = Fixture::named(name);
    let program = Program::new(&fixture.image);
    let mut command = program.command(Engine::Native(mode), &fixture.input);
    observe(&mut command, &fixture.input, &fixture.expected)
}

fn steps(name: &str) -> u64 {
    let fixture = Fixture::named(name);
    um_ref::run(&fixture.image, &fixture.input, u64::MAX).steps
}

#[test]
fn native_code_runs_an_image_that_the_program_unpacks() {
    let seen = statistics("load-known-image", Mode::Default);
    assert!(seen.loaded >= 1 && seen.matched >= 1, "{seen:?}");
    assert!(seen.interpreted < steps("load-known-image") / 100, "{seen:?}");
}

#[test]
fn native_code_leaves_an_unknown_image_to_the_interpreter() {
    let seen = statistics("load-unknown-image", Mode::Default);
    assert!(seen.loaded > seen.matched && seen.interpreted > 0, "{seen:?}");
}

#[test]
fn native_code_is_retired_once_when_finished_code_becomes_data() {
    let seen = statistics("write-finished-code", Mode::Default);
    assert!(seen.retired < 10 && seen.interpreted < steps("write-finished-code") / 10, "{seen:?}");
}

#[test]
fn native_code_is_retired_when_changed_and_returns_when_restored() {
    let name = "write-hot-code-and-restore";
    let fixture = Fixture::named(name);
    let program = Program::new(&fixture.image);
    // As if neither the rehearsal nor a reading of the code had shown the change.
    run(&mut program.translation(&["--tune", "patches=off"], None), b"").success();
    let seen = observe(&mut program.executable(), &fixture.input, &fixture.expected);
    assert!(seen.retired >= 1 && seen.interpreted < steps(name) / 100, "{seen:?}");
}

#[test]
fn native_code_goes_on_once_a_guess_about_a_frame_has_failed() {
    let name = "frame-slot-by-pointer";
    let seen = statistics(name, Mode::Default);
    assert!(seen.interpreted < steps(name) / 1000, "{seen:?}");
}

#[test]
fn native_code_takes_over_a_hot_loop_after_thousands_of_loads() {
    let seen = statistics("load-repeatedly", Mode::Default);
    assert!(seen.matched >= 2000 && seen.interpreted < steps("load-repeatedly") / 100, "{seen:?}");
}

#[test]
fn native_interpret_mode_interprets_everything() {
    let seen = statistics("recursion", Mode::Interpret);
    assert!(seen.interpreted >= steps("recursion") - 1, "{seen:?}");
}
