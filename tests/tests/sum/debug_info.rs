//! What `-g` tells a debugger, and the stack of calls that `--run` reports.

use sumc::Program;
use um_isa::debug::{self, DebugInfo};
use um_ref::{Machine, Script};
use um_tests::{Engine, Mode, Tool, run};

use crate::sum::random::programs;
use crate::sum::ways::{cases, compile, source};

const DEEP: &str = "\
procedure get(a, i) { return a[i] }
procedure down(n) {
    if n = 0 then { return get(array(3), 5) }
    local half = n / 2
    return 1 - down(n - 1) + half
}
printint down(9000)
";

const DEEP_CALLS: &str = "  at test.sum:1:30 in get
      procedure get(a, i) { return a[i] }
  at test.sum:3:28 in down
  at test.sum:5:16 in down
  ... the call above repeats 8999 more times
  at test.sum:7:10 in (main)
";

fn load(program: &Program) -> (Machine, DebugInfo) {
    let (image, info) = debug::detach(program.image_with_debug_info().unwrap());
    assert!(image == program.image().unwrap(), "-g changes the code");
    (Machine::new(image), info.unwrap().unwrap())
}

fn run_to_end(text: &str, input: &[u8], optimise: bool) -> (Machine, DebugInfo) {
    let (mut machine, info) = load(&compile(&source(text), optimise));
    let Ok(_) = machine.run(&mut Script { input, output: Vec::new() }, u64::MAX);
    (machine, info)
}

/// What follows the first line of the interpreter's report.
fn interpreted_calls(text: &str, input: &[u8]) -> String {
    let report = compile(&source(text), true).run_with_report(input, Vec::new(), None).unwrap_err();
    report.to_string().split_once('\n').unwrap().1.to_owned()
}

/// The name of each call, innermost first, and its variables that are not optimised away.
fn calls(machine: &Machine, info: &DebugInfo) -> Vec<(String, Vec<(String, u32)>)> {
    let frames = info.frames(machine).filter(|frame| frame.position.is_some());
    let call = |frame: debug::Frame| {
        let own = info.variables().iter().filter(|variable| variable.scope() == frame.scope);
        let values = own.filter_map(|variable| {
            let value = frame.evaluate(variable.place(frame.offset)?, machine).unwrap();
            Some((variable.name().to_owned(), value))
        });
        (info.frame_name(&frame).unwrap().to_owned(), values.collect())
    };
    frames.map(call).collect()
}

#[test]
fn a_failure_names_each_call_even_if_it_is_inlined_and_the_stack_has_grown() {
    assert_eq!(interpreted_calls(DEEP, b""), DEEP_CALLS);
    for optimise in [false, true] {
        let (machine, info) = run_to_end(DEEP, b"", optimise);
        assert_eq!(info.failure_report(&machine), DEEP_CALLS);
    }
}

#[test]
fn without_optimisation_every_call_has_every_variable() {
    let (machine, info) = run_to_end(DEEP, b"", false);
    let calls = calls(&machine, &info);
    assert_eq!(calls[0], ("get".into(), vec![("a".into(), 1), ("i".into(), 5)]));
    for n in 0..=9000 {
        assert_eq!(calls[1 + n as usize].1, [("n".into(), n), ("half".into(), n / 2)]);
    }
}

#[test]
fn a_variable_is_not_shown_with_a_value_that_it_has_lost() {
    let text = "procedure p(a, b) { local old = a  let a = b  print a  1 / b  print old }  scan x  p(x, x - x)";
    let (machine, info) = run_to_end(text, b"7", true);
    assert!(!calls(&machine, &info)[0].1.contains(&("a".into(), b'7'.into())));
}

#[test]
fn the_stack_can_be_unwound_before_every_instruction() {
    // Large frames make the stack grow soon.
    let locals: String = (0..200).map(|n| format!("local v{n} = n + {n}\n")).collect();
    let sum: String = (0..200).map(|n| format!(" - v{n}")).collect();
    let text = format!(
        "procedure ping(n) {{ if n then {{ return pong(n - 1) }} free(\"a\") }}
         procedure pong(n) {{ {locals} printint ping(n){sum} }}  ping(25)"
    );
    for optimise in [false, true] {
        let (mut machine, info) = load(&compile(&source(&text), optimise));
        let mut script = Script::default();
        while machine.run(&mut script, 1) == Ok(um_ref::End::OutOfSteps) {
            let outermost = info.frames(&machine).last().unwrap();
            let is_setup = machine.steps() < 30;
            assert!(is_setup || info.frame_name(&outermost) == Some("(main)"), "{outermost:?}");
        }
    }
}

#[test]
fn random_failures_are_described_alike_every_way() {
    let mut compared = 0;
    for (text, input, _) in programs(cases(1000)).filter(|(.., outcome)| outcome.failed) {
        let expected = interpreted_calls(&text, &input);
        let (plain, plain_info) = run_to_end(&text, &input, false);
        assert_eq!(plain_info.failure_report(&plain), expected, "{text}");

        // A tail call leaves no frame, so only the innermost call is sure to be the same.
        let (machine, info) = run_to_end(&text, &input, true);
        assert_eq!(info.failure_report(&machine).lines().next(), expected.lines().next(), "{text}");
        let (all, some) = (calls(&plain, &plain_info), calls(&machine, &info));
        let alike = if all.len() == some.len() { all.len() } else { 1 };
        for ((_, all), (_, some)) in all.iter().zip(&some).take(alike) {
            assert!(some.iter().all(|each| all.contains(each)), "{some:?} in {all:?}\n{text}");
            compared += some.len();
        }
    }
    assert!(compared > 20, "only {compared} variables were left to compare");
}

#[test]
fn the_flag_puts_the_information_in_the_image() {
    let image = tempfile::NamedTempFile::new().unwrap();
    run(Tool::Sumc.command().args(["-g", "-o"]).arg(image.path()), DEEP.as_bytes()).success();
    let finished = run(Tool::Ref.command().arg(image.path()), b"");
    assert!(
        finished.stderr.ends_with(&DEEP_CALLS.replace("test.sum", "<stdin>")),
        "{}",
        finished.stderr
    );
}

#[test]
fn freeing_what_is_no_array_reads_as_it_does_when_interpreted_even_natively() {
    for (misuse, value) in [("free(a)", 1), ("free(99)", 99), ("printstring(a)", 1)] {
        let source = source(&format!("let a = [0]  free(a)\n{misuse}"));
        let (program, cause) = (compile(&source, true), format!(": {value} is not an array"));
        let interpreted = program.run_with_report(&b""[..], Vec::new(), None).unwrap_err();
        let expected = format!("{cause}\n  at test.sum:2:1 in (main)\n      {misuse}\n");
        assert!(interpreted.to_string().replace(" (test.sum:2:1)", "").ends_with(&expected));
        let compiled = um_tests::Program::new(&program.image_with_debug_info().unwrap());
        for engine in [Engine::Oracle, Engine::Native(Mode::Default), Engine::Run] {
            let message = compiled.run(engine, b"").behaviour().message;
            assert!(message.ends_with(&expected), "{engine:?}: {message}");
        }
    }
}
