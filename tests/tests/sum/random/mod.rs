//! Random programs give the same result however they are run.
//!
//! [`generate`] makes a syntax tree of the tests' own [`model`], which prints as S-UM, and
//! [`evaluate`] walks that tree for the expected result. They share no code with the compiler.

mod evaluate;
mod generate;
pub(crate) mod model;

use crate::sum::ways::{Outcome, cases, check, check_natively};

/// The text, input and outcome of each of the first programs that end within the step budget.
pub(crate) fn programs(count: u64) -> impl Iterator<Item = (String, Vec<u8>, Outcome)> {
    let program = |seed| {
        let (program, input) = generate::generate(seed);
        let outcome = evaluate::evaluate(&program, &input)?;
        Some((format!("// seed {seed}\n{program}"), input, outcome))
    };
    (0..).filter_map(program).take(count as usize)
}

#[test]
fn random_programs_agree_with_the_evaluator() {
    let (count, mut failures, mut printed) = (cases(1000), 0, 0);
    for (text, input, expected) in programs(count) {
        check(&text, &input, &expected);
        failures += u64::from(expected.failed);
        printed += expected.output.len() as u64;
    }
    assert!((count / 20..count / 2).contains(&failures), "{failures} of {count} programs fail");
    assert!(printed > 50 * count, "{count} programs print only {printed} bytes");
}

#[test]
fn random_programs_agree_natively() {
    for (text, input, expected) in programs(cases(60)) {
        check_natively(&text, &input, &expected);
    }
}
