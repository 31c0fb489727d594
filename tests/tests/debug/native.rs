//! Executables have symbols and DWARF that the usual tools understand.

use std::collections::BTreeSet;
use std::fs;
use std::process::Command;

use object::{Object, ObjectSection, ObjectSymbol};
use um_tests::{Program, run, workspace_root};

use crate::debug::subject::{image, unoptimised};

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
    let answers: BTreeSet<_> = answers.lines().map(|answer| answer.replace("./", "")).collect();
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
fn the_folder_that_has_the_source_is_recorded() {
    let program = unoptimised("sums.sum");
    let (beside, fixtures) = (program.folder().to_owned(), workspace_root().join("fixtures/debug"));
    let build = |folder: &std::path::Path, options: &[&str]| {
        run(program.translation(options, None).current_dir(folder), b"").success();
        let bytes = fs::read(program.executable_path()).unwrap();
        let file = object::File::parse(&bytes[..]).unwrap();
        let total = file.symbols().find(|symbol| symbol.name().unwrap().starts_with("total."));
        let addresses = total.map(|symbol| symbol.address()..symbol.address() + symbol.size());
        let addresses: String = addresses.unwrap().map(|at| format!("{at:x}\n")).collect();
        let lines =
            text(Command::new("addr2line").arg("-e").arg(program.executable_path()), &addresses);
        lines.lines().find_map(|line| Some(line.split_once("/sums.sum:")?.0.to_owned())).unwrap()
    };
    let real = |folder: &std::path::Path| folder.canonicalize().unwrap().display().to_string();
    assert_eq!(build(&beside, &[]), ".");
    assert_eq!(build(&fixtures, &[]), real(&fixtures));
    assert_eq!(build(&fixtures, &["--source-folder", "/usr/src"]), "/usr/src");
    fs::copy(fixtures.join("sums.sum"), beside.join("sums.sum")).unwrap();
    assert_eq!(build(&fixtures, &[]), real(&beside));
}

#[test]
fn the_build_id_follows_the_code_and_symbols_are_unique() {
    let (_, bytes) = translated(unoptimised("sums.sum"), &[]);
    let file = object::File::parse(&bytes[..]).unwrap();
    let mut names = BTreeSet::new();
    file.symbols().for_each(|symbol| assert!(names.insert(symbol.name().unwrap()), "{symbol:?}"));
    let id = |name: &str, options: &[&str]| {
        let (_, bytes) = translated(unoptimised(name), options);
        object::File::parse(&bytes[..]).unwrap().build_id().unwrap().unwrap().to_vec()
    };
    assert_eq!(file.build_id().unwrap().unwrap(), id("sums.sum", &["--strip"]));
    assert_ne!(file.build_id().unwrap().unwrap(), id("deep.sum", &[]));
}

#[test]
#[ignore = "needs gdb, and permission to trace a child"]
fn gdb_stops_at_a_line_in_every_iteration() {
    let (program, _) = translated(unoptimised("sums.sum"), &[]);
    let mut gdb = Command::new("gdb");
    gdb.args(["-q", "-nx", "-batch"]).arg(program.executable_path());
    for command in ["break sums.sum:8", "ignore 1 99999", "run", "info breakpoints"] {
        gdb.args(["-ex", command]);
    }
    let session = String::from_utf8(run(&mut gdb, b"").success()).unwrap();
    assert!(session.contains("already hit 20006 times"), "{session}");
}
