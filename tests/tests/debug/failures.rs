//! A failure leads to the source, in the same words on every engine.

use um_isa::{Image, debug};
use um_tests::{Engine, Fixture, Mode, Program, limited, run};

use crate::debug::subject::{from_text, image, unoptimised};

/// What follows the first line, on which all engines must agree.
#[track_caller]
fn stack(program: &Program, input: &[u8]) -> String {
    let expected = program.run(Engine::Oracle, input).behaviour();
    assert_eq!(expected.status.code(), Some(255), "{expected:?}");
    let modes = [Mode::Default, Mode::Interpret, Mode::FastIds, Mode::Trained];
    for engine in modes.map(Engine::Native).into_iter().chain([Engine::Run]) {
        let actual = program.run(engine, input).behaviour();
        assert_eq!(expected.difference(&actual), None, "{engine:?}");
    }
    let (first, rest) = expected.message.split_once('\n').unwrap();
    assert!(first.starts_with("machine failure at offset "), "{first}");
    rest.to_owned()
}

#[test]
fn a_nested_call_shows_each_line_inlined_or_not() {
    let expected = "  at letters.sum:17:24 in bump
      let counts[slot] = counts[slot] + 1
  at letters.sum:23:9 in tally
  at letters.sum:30:1 in (main)\n";
    for options in [&["-O0"][..], &[]] {
        assert_eq!(stack(&Program::new(&image("letters.sum", options)), b"see Sea\n"), expected);
    }
}

#[test]
fn deep_recursion_is_folded() {
    let expected = "  at deep.sum:4:14 in ratio
      return a / b
  at deep.sum:9:16 in even
  at deep.sum:16:16 in odd
  at deep.sum:11:16 in even
  ... the 2 calls above repeat 99999 more times
  at deep.sum:20:10 in (main)\n";
    assert_eq!(stack(&unoptimised("deep.sum"), b"200000\n"), expected);
}

#[test]
fn irregular_recursion_loses_its_middle() {
    let text = "procedure walk(n, seed) {
        if n = 0 then { return 1 / n }
        if (seed / 65536) % 2 then { return 1 + walk(n - 1, (seed * 69069) + 1) }
        return 2 + walk(n - 1, (seed * 69069) + 1)
    }
    walk(5000, 7)";
    let stack = stack(&from_text("walk.sum", text, &["-O0"]), b"");
    assert!(stack.lines().count() < 60 && stack.contains(" more calls\n"), "{stack}");
    assert!(stack.ends_with("  at walk.sum:6:5 in (main)\n"), "{stack}");
}

#[test]
fn a_failure_in_a_routine_of_the_compiler_is_blamed_on_its_caller() {
    let text = "procedure twice(a) {\n free(a)\n free(a)\n}\nscan n\ntwice(array(n))";
    let expected = "  at f.sum:3:2 in twice\n      free(a)\n  at f.sum:6:1 in (main)\n";
    assert_eq!(stack(&from_text("f.sum", text, &["-O0"]), b"x"), expected);
}

#[test]
fn a_late_failure_in_a_hot_loop_has_its_stack() {
    let text = "procedure fill(a, depth) {
    if depth then { return 1 + fill(a, depth - 1) }
    let i = 0
    while 1 do { let a[i] = i  let i = i + 1 }
}
scannum n
fill(array(n), 2)";
    let stack = stack(&from_text("hot.sum", text, &["-O0"]), b"3000000\n");
    assert_eq!(stack.matches(" in fill\n").count(), 3, "{stack}");
}

#[test]
fn running_out_of_memory_has_a_stack() {
    let text = "start: const r2, 100\n call r5, leak\nleak: const r2, 9\n alloc r1, r2\n jump leak";
    let program = from_text("leak.uma", text, &[]);
    let expected = "out of memory\n  at leak.uma:4:2 in leak\n      alloc r1, r2\n  at leak.uma:2:2 in start\n";
    for engine in
        [Engine::Oracle, Engine::Native(Mode::FastIds), Engine::Native(Mode::SequentialIds)]
    {
        let failed = run(&mut limited("-v 200000", program.command_line(engine, b"")), b"");
        assert!(failed.stderr.ends_with(expected), "{engine:?}: {}", failed.stderr);
    }
}

#[test]
fn assembly_has_a_stack_too() {
    let expected = "  at countdown.uma:19:9 in down
      div r3, r3, r1
  at countdown.uma:15:9 in down
  ... the call above repeats 8 more times
  at countdown.uma:7:9 in start\n";
    assert_eq!(stack(&unoptimised("countdown.uma"), b""), expected);
    let expected = "  at countdown.ums:20:9 in down
      r3 := r3 / r3
  at countdown.ums:23:9 in down
  ... the call above repeats 8 more times
  at countdown.ums:13:9 in start\n";
    assert_eq!(stack(&unoptimised("countdown.ums"), b""), expected);
}

#[test]
fn a_jump_outside_array_0_has_the_stack_of_the_jump() {
    let text = "start: call r5, lost\n halt\nlost: const r1, 99999\n load r0, r1";
    let expected = "  at wild.uma:4:2 in lost\n      load r0, r1\n  at wild.uma:1:8 in start\n";
    assert_eq!(stack(&from_text("wild.uma", text, &[]), b""), expected);
    // The target is the jump's own offset, but in a shorter array.
    let text = "const r1, 3\nalloc r2, r1\nconst r3, 3\nload r2, r3";
    assert_eq!(
        stack(&from_text("load.uma", text, &[]), b""),
        "  at load.uma:4:1\n      load r2, r3\n"
    );
}

#[test]
fn a_lost_or_overwritten_link_ends_the_stack() {
    let expected = "  at false-frame.ums:17:9 in loop\n      r5 := r5 / r0\n";
    assert_eq!(stack(&unoptimised("false-frame.ums"), b"a!\x05"), expected);
    // The store goes to a place that is read from the input, and so is not foreseen.
    let text = "call r5, down\nhalt\ndown: const r1, saved\namend r0, r1, r5\nin r2\nadd r1, r1, r2
        const r2, 1\namend r0, r1, r2\ndiv r0, r0, r0\nsaved: .word 0, 0";
    let program = from_text("a.uma", text, &[]);
    assert_eq!(
        [b"\x01", b"\x00"].map(|input| stack(&program, input).matches(" at ").count()),
        [2, 1]
    );
}

#[test]
fn a_loaded_program_is_not_taken_for_the_source() {
    let text = "const r1, 3\nalloc r2, r1\nconst r3, 2\nload r2, r3";
    assert_eq!(stack(&from_text("load.uma", text, &[]), b""), "");
    let text = "const r1, 4\nalloc r2, r1\nnand r3, r0, r0\namend r2, r0, r3\nload r2, r0";
    assert_eq!(stack(&from_text("load.uma", text, &[]), b""), "");
}

#[test]
fn names_and_source_stay_text() {
    let program = from_text("a\x1b[2J\n#.uma", "div r0, r0, r0 ; \x1b]0;# \u{9b}\u{e9}", &[]);
    let expected =
        "  at a\\u{1b}[2J\\n#.uma:1:1\n      div r0, r0, r0 ; \\u{1b}]0;# \\u{9b}\u{e9}\n";
    assert_eq!(stack(&program, b""), expected);
}

/// Several of the fixtures run off the end of array 0, or reach just past it.
#[test]
fn the_information_changes_no_behaviour() {
    for fixture in Fixture::all().into_iter().filter(|fixture| fixture.name.starts_with("fail-")) {
        let program = Program::new(&debug::Builder::new().attach(fixture.image.clone()).unwrap());
        for engine in [Engine::Oracle, Engine::Native(Mode::Default)] {
            let without = Program::new(&fixture.image).run(Engine::Oracle, &fixture.input);
            let with = program.run(engine, &fixture.input).behaviour();
            assert_eq!(without.behaviour().difference(&with), None, "{}", fixture.name);
        }
    }
}

#[test]
fn damaged_information_is_ignored_with_a_warning() {
    let mut platters = image("letters.sum", &[]).into_platters();
    let middle = platters.len() - 50;
    platters[middle] ^= 1;
    let program = Program::new(&Image::from_platters(platters).unwrap());
    let warning = "program.um: its debugging information is damaged; ignoring it\n";

    let interpreted = program.run(Engine::Oracle, b"see\n");
    assert!(interpreted.stderr.ends_with(warning), "{}", interpreted.stderr);
    assert_eq!(interpreted.success(), b"e: 2\n");
    let translated = run(&mut program.translation(&[], None), b"");
    assert!(translated.stderr.ends_with(warning), "{}", translated.stderr);
    assert_eq!(run(&mut program.executable(), b"See\n").stderr.lines().count(), 1);
}

#[test]
fn running_through_data_into_a_procedure_makes_up_no_caller() {
    let text = include_str!("../../../fixtures/tufts/calls.ums").replace("halt", "");
    let stack = stack(&from_text("calls.ums", &text, &[]), b"");
    assert!(stack.matches("  at ").count() == 1, "{stack}");
}

#[test]
fn a_compilers_own_source_is_shown() {
    let expected = "  at ratio.toy:2:12 in ratio\n      return a / b\n  at ratio.toy:5:7 in main\n";
    assert_eq!(stack(&unoptimised("ratio.uma"), b""), expected);
    // This source is missing, and its routine has none.
    let text = "jump a\n.file \"lost.c\"\na: .loc 90\ncall r5, b\nhalt\n.loc 0\nb: div r1, r1, r0\njump r5";
    assert_eq!(stack(&from_text("a.uma", text, &[]), b""), "  at lost.c:90:1 in a\n");
}
