//! Executables have symbols and DWARF that the usual tools understand.

use std::collections::BTreeSet;
use std::fs;
use std::process::Command;

use object::{Object, ObjectSection, ObjectSymbol};
use um_tests::{Program, run};

use crate::subject::{image, unoptimised};

fn translated(program: Program, options: &[&str]) -> (Program, Vec<u8>) {
    run(&mut program.translation(options, None), b"").success();
    let bytes = fs::read(program.executable_path()).unwrap();
    (program, bytes)
}

fn text(command: &mut Command, input: &str) -> String {
    let finished = run(command, input.as_bytes());
    assert_eq!(finished.stderr, "");
    String::from_utf8(finished.success()).unwrap()
}

/// `addr2line` comes with the linker that Rust needs.
#[test]
fn addr2line_gives_each_address_of_a_procedure_its_line() {
    let (program, bytes) = translated(unoptimised("sums.sum"), &[]);
    let file = object::File::parse(&bytes[..]).unwrap();
    let own = file.symbols().filter(|symbol| symbol.name().unwrap().starts_with("total."));
    let addresses = own.flat_map(|symbol| symbol.address()..symbol.address() + symbol.size());
    let addresses: String = addresses.map(|address| format!("{address:x}\n")).collect();
    let answers =
        text(Command::new("addr2line").arg("-fpe").arg(program.executable_path()), &addresses);
    let answers: BTreeSet<_> = answers.lines().collect();
    for line in [4, 7, 8] {
        assert!(answers.contains(&*format!("total at sums.sum:{line}")), "{answers:?}");
    }
    for answer in answers {
        let line = answer.strip_prefix("total at sums.sum:").map(|line| line.parse().unwrap());
        assert!(
            line.is_none_or(|line| (3..=10).contains(&line)) && !answer.contains("??"),
            "{answer}"
        );
    }
}

/// `perf annotate` needs this.
#[test]
fn generated_code_is_in_the_text_section() {
    let (_, bytes) = translated(unoptimised("sums.sum"), &[]);
    let file = object::File::parse(&bytes[..]).unwrap();
    let symbol =
        file.symbols().find(|symbol| symbol.name().unwrap().starts_with("total.")).unwrap();
    assert_eq!(symbol.section_index(), file.section_by_name(".text").map(|text| text.index()));
}

#[test]
fn stripping_drops_dwarf_and_keeps_the_stack() {
    let (program, bytes) = translated(unoptimised("deep.sum"), &["--strip"]);
    let file = object::File::parse(&bytes[..]).unwrap();
    assert!(file.sections().all(|section| !section.name().unwrap().starts_with(".debug")));
    assert!(
        run(&mut program.executable(), b"0\n").stderr.contains("  at deep.sum:4:14 in ratio\n")
    );
}

#[test]
fn the_same_image_gives_the_same_executable() {
    let executable = || translated(Program::new(&image("letters.sum", &[])), &[]).1;
    assert!(executable() == executable());
}

#[test]
#[ignore = "needs gdb, and permission to trace a child"]
fn gdb_stops_at_a_line_on_every_lap() {
    let (program, _) = translated(unoptimised("sums.sum"), &[]);
    let mut gdb = Command::new("gdb");
    gdb.args(["-q", "-nx", "-batch"]).arg(program.executable_path());
    for command in ["break sums.sum:8", "ignore 1 99999", "run", "info breakpoints"] {
        gdb.args(["-ex", command]);
    }
    let session = String::from_utf8(run(&mut gdb, b"").success()).unwrap();
    assert!(session.contains("already hit 20006 times"), "{session}");
}
