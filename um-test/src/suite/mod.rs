//! The graded suite. Each test leans only on instructions that earlier ones have checked.
//!
//! The oracle gives each test's output, except for a few that would cost it too much. From
//! `registers-start-at-zero` on, `r0` is left at zero unless a test says otherwise.

mod arithmetic;
mod arrays;
mod basics;
mod console;
mod course;
mod failures;
mod jumps;
mod loading;
mod rewriting;

pub(crate) use failures::WENT_ON;

use crate::test::Test;

/// Every test, in order.
pub(crate) fn all() -> Vec<Test> {
    let groups = [
        ("basics", basics::tests()),
        ("arithmetic", arithmetic::tests()),
        ("jumps", jumps::tests()),
        ("console", console::tests()),
        ("arrays", arrays::tests()),
        ("amending array 0", rewriting::tests()),
        ("loading", loading::tests()),
        ("failures", failures::tests()),
        ("course", course::tests()),
    ];
    let name =
        |(group, tests): (_, Vec<Test>)| tests.into_iter().map(move |test| Test { group, ..test });
    groups.into_iter().flat_map(name).collect()
}

/// `first`, and then the `others`, which all need it.
fn led_by(first: Test, others: impl IntoIterator<Item = Test>) -> Vec<Test> {
    let name = first.name.clone();
    [first].into_iter().chain(others.into_iter().map(|test| test.needs(&name))).collect()
}

/// A program of what `line` gives for each item, and then a Halt.
fn for_each<T>(items: impl IntoIterator<Item = T>, line: impl FnMut(T) -> String) -> String {
    items.into_iter().map(line).chain(["halt".to_owned()]).collect::<Vec<_>>().join("\n")
}

/// Every choice of `N` registers, by their numbers.
fn register_choices<const N: usize>() -> impl Iterator<Item = [usize; N]> {
    (0..1 << (3 * N)).map(|bits| std::array::from_fn(|place| bits >> (3 * (N - 1 - place)) & 7))
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;
    use crate::oracle;
    use crate::test::{Role, Rule};

    #[test]
    fn names_differ_and_needs_come_earlier() {
        let mut earlier = HashSet::new();
        for test in all() {
            assert!(test.needs.iter().all(|need| earlier.contains(need)), "{}", test.name);
            assert!(earlier.insert(test.name.clone()), "{}", test.name);
        }
    }

    #[test]
    fn tests_halt_whatever_the_identifiers_and_strict_ones_fail() {
        for test in all() {
            let (name, expected) = (&test.name, oracle::expect(&test));
            assert_eq!(expected.failure.is_some(), name.starts_with("fail-"), "{name}");
            if expected.failure.is_some() {
                assert!(matches!(test.role, Role::Strict), "{name}");
            } else if expected.steps < 1_000_000 {
                assert!(!oracle::depends_on_identifiers(&test), "{name}");
            }
        }
    }

    /// Otherwise a machine that writes UTF-8 would fail tests that are not about that.
    #[test]
    fn only_one_test_prints_bytes_above_127() {
        let prints_them = |test: &Test| !oracle::expect(test).output.is_ascii();
        let names: Vec<String> =
            all().into_iter().filter(prints_them).map(|test| test.name).collect();
        assert_eq!(names, ["output-above-127"]);
    }

    #[test]
    fn the_result_of_the_longest_tests_is_the_oracles_at_a_smaller_size() {
        let test = arrays::in_turn(4096);
        let asked = Test::of_image("", "", "", test.image.clone());
        assert_eq!(oracle::expect(&test), oracle::expect(&asked));
    }

    #[test]
    fn show_prints_hexadecimal() {
        let test = Test::new("", Rule::Output, "", "set r1, 0xfa90b1e7 | show r1 | show r0 | halt");
        assert_eq!(oracle::expect(&test).output, b"FA90B1E7\n00000000\n");
    }
}
