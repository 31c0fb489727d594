//! The ways to run an S-UM program, which must all give the same [`Outcome`].

use std::{env, fmt};

use sumc::{Compiler, RunError, Source};
use um_isa::Image;
use um_ref::End;
use um_tests::{Engine, Finished, Mode, Program};

/// More instructions than any test's program needs.
const MAX_STEPS: u64 = 1 << 32;

#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Outcome {
    pub(crate) output: Vec<u8>,
    pub(crate) failed: bool,
}

impl Outcome {
    #[track_caller]
    fn of_process(finished: Finished) -> Outcome {
        let failed = finished.status.code() == Some(255);
        assert!(failed || finished.status.success(), "{}: {}", finished.status, finished.stderr);
        assert_eq!(failed, finished.stderr.contains("machine failure at offset "));
        Outcome { output: finished.stdout, failed }
    }
}

impl fmt::Debug for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let end = if self.failed { "fails" } else { "halts" };
        write!(f, "prints \"{}\" and {end}", self.output.escape_ascii())
    }
}

/// How many cases a seeded test tries: `usual`, unless `SUM_CASES` gives another number.
pub(crate) fn cases(usual: u64) -> u64 {
    env::var("SUM_CASES").map_or(usual, |count| count.parse().expect("SUM_CASES is a number"))
}

pub(crate) fn source(text: &str) -> Source {
    Source::decode("test.sum", text.as_bytes()).unwrap()
}

#[track_caller]
pub(crate) fn compile(source: &Source, optimise: bool) -> sumc::Program<'_> {
    Compiler::new(source).optimise(optimise).compile().unwrap_or_else(|error| panic!("{error}"))
}

#[track_caller]
pub(crate) fn image(text: &str, optimise: bool) -> Image {
    compile(&source(text), optimise).image().unwrap()
}

/// The errors of a program that does not compile, as the user sees them.
#[track_caller]
pub(crate) fn errors(text: &str) -> String {
    Compiler::new(&source(text)).compile().expect_err("the program has an error").to_string()
}

/// The warnings of a program that compiles, as the user sees them.
#[track_caller]
pub(crate) fn warnings(bytes: &[u8]) -> String {
    let source = Source::decode("test.sum", bytes).unwrap();
    let mut compiler = Compiler::new(&source);
    compiler.compile().unwrap();
    compiler.warnings().iter().map(ToString::to_string).collect()
}

/// Checks the interpreter and the reference machine, with and without optimisation.
#[track_caller]
pub(crate) fn check(text: &str, input: &[u8], expected: &Outcome) {
    let (source, shown) = (source(text), &text[..text.floor_char_boundary(10_000)]);
    for optimise in [false, true] {
        let (program, mut output) = (compile(&source, optimise), Vec::new());
        let end = program.run(input, &mut output, None);
        let interpreted = Outcome { output, failed: matches!(end, Err(RunError::Failure { .. })) };
        assert_eq!(&interpreted, expected, "interpreted, optimise = {optimise}:\n{shown}");

        let run = um_ref::run(&program.image().unwrap(), input, MAX_STEPS);
        assert_ne!(run.end, End::OutOfSteps, "{shown}");
        let compiled = Outcome { output: run.output, failed: run.end != End::Halted };
        assert_eq!(&compiled, expected, "compiled, optimise = {optimise}:\n{shown}");
    }
}

/// Checks an executable from `um-aot`, with and without optimisation.
#[track_caller]
pub(crate) fn check_natively(text: &str, input: &[u8], expected: &Outcome) {
    for optimise in [false, true] {
        let finished =
            Program::new(&image(text, optimise)).run(Engine::Native(Mode::Default), input);
        assert_eq!(&Outcome::of_process(finished), expected, "optimise = {optimise}:\n{text}");
    }
}

#[track_caller]
pub(crate) fn assert_answers(text: &str, input: impl AsRef<[u8]>, output: impl AsRef<[u8]>) {
    check(text, input.as_ref(), &Outcome { output: output.as_ref().into(), failed: false });
}

#[track_caller]
pub(crate) fn assert_prints(text: &str, output: impl AsRef<[u8]>) {
    assert_answers(text, "", output);
}

#[track_caller]
pub(crate) fn assert_fails_after(text: &str, output: &str) {
    check(text, b"", &Outcome { output: output.into(), failed: true });
}
