//! `docs/debugging.md` shows what the tools really print.

use std::fs;

use um_tests::{Engine, workspace_root};

use crate::debug::subject::{transcript, unoptimised};

const INPUT: &str = "see the Sea\n";

/// The failing instruction's offset and the number of steps depend on the compiler.
fn masked(text: &str) -> String {
    let without_number = |text: &str, words: &str| match text.split_once(words) {
        Some((before, after)) => before.to_owned() + after.trim_start_matches(char::is_numeric),
        None => text.to_owned(),
    };
    without_number(&without_number(text, "at offset "), "at step ")
}

#[test]
fn the_failure_and_the_session_are_as_shown() {
    let page = fs::read_to_string(workspace_root().join("docs/debugging.md")).unwrap();
    let blocks: Vec<_> =
        page.split("```").filter_map(|block| block.strip_prefix("text\n")).collect();
    let [failure, finding, mending] = blocks[..] else { panic!("{blocks:?}") };
    let session = [finding, mending].concat();
    let program = unoptimised("letters.sum");
    assert_eq!(masked(&program.run(Engine::Oracle, INPUT.as_bytes()).stderr), masked(failure));

    let (commands, answers): (Vec<_>, Vec<_>) =
        session.split_inclusive('\n').partition(|line| line.starts_with("(um) "));
    let actual = transcript(&program, INPUT, &commands.concat().replace("(um) ", ""));
    let (_, after_start) = actual.split_at(actual.find("machine failure").unwrap());
    assert_eq!(masked(after_start), masked(&answers.concat()));
}
