//! The examples in `docs/assembly.md` do what that page says.

use std::fs;

use um_isa::{assemble, disassemble};
use um_tests::{Fixture, workspace_root};

fn example(language: &str) -> String {
    let page = fs::read_to_string(workspace_root().join("docs/assembly.md")).unwrap();
    let (_, rest) = page.split_once(&format!("```{language}\n")).unwrap();
    rest.split_once("```").unwrap().0.to_owned()
}

#[test]
fn the_program_is_the_hello_fixture() {
    assert_eq!(assemble(&example("asm")).unwrap(), Fixture::named("hello").image);
}

#[test]
fn the_disassembly_is_what_the_disassembler_prints() {
    let text = example("text");
    assert_eq!(disassemble(&assemble(&text).unwrap()), text);
}
