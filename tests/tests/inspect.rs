//! Looking inside a translation and an executable.

use std::collections::BTreeSet;
use std::fs;
use std::process::Stdio;

use iced_x86::{CpuidFeature, Decoder, DecoderOptions, Mnemonic};
use object::{Object, ObjectSection, ObjectSymbol, SectionKind, SymbolKind};
use um_tests::{Fixture, Program, Running, Terminal, Tool, run};

const COUNTDOWN: &str = "
        in r1
loop:   out r1
        dec r1
        jnz r1, loop
        halt";

fn view(program: &Program, view: &str) -> String {
    let mut command = Tool::Aot.command();
    command.arg(program.image_path()).args(["--emit", view]).current_dir(program.folder());
    String::from_utf8(run(&mut command, b"").success()).unwrap()
}

fn executable(program: &Program, options: &[&str]) -> Vec<u8> {
    run(&mut program.translation(options, None), b"").success();
    fs::read(program.executable_path()).unwrap()
}

fn summary(program: &Program, options: &[&str]) -> String {
    run(program.translation(options, None).arg("--stats"), b"").stderr
}

#[track_caller]
fn assert_side_by_side(listing: &str, instruction: &str, result: &str) {
    let mut rows = listing.lines().filter_map(|line| line.split_once('|'));
    assert!(
        rows.any(|(left, right)| left.contains(instruction) && right.contains(result)),
        "{listing}"
    );
}

#[test]
fn listings_put_each_instruction_beside_what_it_became() {
    let program = Program::assemble("mul r1, r2, r3\nout r1\nhalt");
    assert_side_by_side(&view(&program, "ir"), "1  out r1", "< 256");
    assert_side_by_side(&view(&program, "asm"), "1  out r1", "cmp");
    assert!(!program.executable_path().exists());
}

#[test]
fn the_graph_has_the_loop_and_the_way_out() {
    let graph = view(&Program::assemble(COUNTDOWN), "dot");
    assert!(graph.starts_with("digraph") && graph.ends_with("}\n"), "{graph}");
    for edge in ["image0_0 -> image0_1 ", "image0_1 -> image0_1 ", "image0_1 -> image0_runtime "] {
        assert!(graph.contains(edge), "{graph}");
    }
}

#[test]
fn every_fixture_has_every_view() {
    for fixture in Fixture::all() {
        let program = Program::new(&fixture.image);
        for name in ["ir", "asm", "dot"] {
            assert!(!view(&program, name).contains("(bad)"), "{} as {name}", fixture.name);
        }
    }
}

#[test]
fn the_summary_lists_images_and_says_when_to_train() {
    let unpacking = summary(&Program::new(&Fixture::named("load-known-image").image), &[]);
    for part in ["images found: 2", "image 1: ", "--train would not help"] {
        assert!(unpacking.contains(part), "{unpacking}");
    }
    let reading = Program::assemble(COUNTDOWN);
    assert!(summary(&reading, &[]).contains("--train may help"));
    assert!(summary(&reading, &["-Os"]).contains("--train would help"));
    assert!(summary(&reading, &["--interpret"]).contains(" 0 translated"));
}

#[test]
fn symbols_name_each_region_by_image_and_offset() {
    let bytes = executable(&Program::new(&Fixture::named("load-known-image").image), &[]);
    let file = object::File::parse(&*bytes).unwrap();
    let text = file.section_by_name(".text").unwrap();
    for name in ["image0_0", "image1_0"] {
        let symbol = file.symbol_by_name(name).expect(name);
        assert_eq!((symbol.kind(), symbol.section_index()), (SymbolKind::Text, Some(text.index())));
        assert!(
            text.data_range(symbol.address(), symbol.size())
                .unwrap()
                .is_some_and(|code| !code.is_empty())
        );
    }
}

#[test]
fn a_stripped_executable_has_no_symbols_and_still_runs() {
    let program = Program::assemble(COUNTDOWN);
    let bytes = executable(&program, &["--strip"]);
    let file = object::File::parse(&*bytes).unwrap();
    assert_eq!((file.sections().count(), file.symbols().count()), (0, 0));
    assert_eq!(run(&mut program.executable(), &[3]).success(), [3, 2, 1]);
}

#[test]
fn executables_use_only_what_every_x86_64_processor_has() {
    use CpuidFeature::*;
    let baseline = [
        INTEL8086,
        INTEL186,
        INTEL286,
        INTEL386,
        INTEL486,
        X64,
        CMOV,
        MULTIBYTENOP,
        SSE,
        SSE2,
        SYSCALL,
    ];
    let mut used = BTreeSet::new();
    for fixture in Fixture::all() {
        let bytes = executable(&Program::new(&fixture.image), &[]);
        let file = object::File::parse(&*bytes).unwrap();
        for section in file.sections().filter(|section| section.kind() == SectionKind::Text) {
            for instruction in Decoder::new(64, section.data().unwrap(), DecoderOptions::NONE) {
                assert!(!instruction.is_invalid(), "{}", fixture.name);
                // Older processors read `tzcnt` as `bsf`, and it is used only where both agree.
                if instruction.mnemonic() != Mnemonic::Tzcnt {
                    used.extend(instruction.cpuid_features());
                }
            }
        }
    }
    assert!(
        used.contains(&X64) && used.iter().all(|feature| baseline.contains(feature)),
        "{used:?}"
    );
}

#[test]
fn long_work_shows_progress_on_a_terminal_only() {
    // Divisions that wait for each other make even the shorter rehearsal outlast the quiet period. The
    // branch keeps them from being dropped.
    let divisions = "div r2, r2, r1\n add r2, r2, r3\n".repeat(30);
    let tail = "inc r3\n add r4, r2, r3\n jnz r4, loop\n out r4\n jump loop";
    let endless = Program::assemble(&format!("in r1\nloop: {divisions} {tail}"));
    let terminal = Terminal::open().unwrap();
    let mut command = endless.translation(&[], Some(b"never read"));
    let running = Running::start(command.stdout(Stdio::null()).stderr(terminal.stream()));
    assert!(running.read_until(&terminal.user, b"steps").ends_with(b" million steps"));
    assert_eq!(run(&mut endless.translation(&[], Some(b"")), b"").stderr, "");
}
