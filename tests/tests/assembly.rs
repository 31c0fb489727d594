//! `um-asm` as a command, and the examples in `docs/assembly.md`.

use std::fs;

use um_cli::text::Source;
use um_isa::{assemble, assemble_source, disassemble};
use um_tests::{Fixture, Tool, run, workspace_root};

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

#[test]
fn the_error_is_what_the_assembler_prints() {
    let source = Source::decode("loop.uma", b"next:\n        jmp next").unwrap();
    assert_eq!(format!("{}\n", assemble_source(&source).diagnostics()[0]), example("console"));
}

#[test]
fn a_file_assembles_and_its_disassembly_gives_the_same_image() {
    let source = workspace_root().join("fixtures/um/junk-bits.uma");
    let image = run(Tool::Asm.command().arg(source), b"").success();
    assert_eq!(image, Fixture::named("junk-bits").image.to_bytes());
    let text = run(Tool::Asm.command().arg("-d"), &image).success();
    assert_eq!(run(&mut Tool::Asm.command(), &text).success(), image);
}

#[test]
fn a_file_may_be_saved_in_any_usual_way() {
    let text = "; café\nconst r1, 65 ; one\nout r1\n";
    let utf16 = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let windows = text.chars().map(|character| character as u8).collect();
    for file in [text.replace('\n', "\r").into_bytes(), utf16, windows] {
        let finished = run(&mut Tool::Asm.command(), &file);
        assert_eq!(finished.stderr, "");
        assert_eq!(finished.success(), assemble(text).unwrap().to_bytes());
    }
}

#[test]
fn bad_text_gives_every_error_and_no_image() {
    for (source, messages) in [
        (&b"jump nowhere\nout r8"[..], &["<stdin>:1:6", "<stdin>:2:5", "um-asm: 2 errors"][..]),
        (b"\x70\0\0\0", &["is not assembly text", "add -d"]),
        (&b"?\n".repeat(1001), &["<stdin>:1000:1", "1001 errors, too many to show"]),
    ] {
        let finished = run(&mut Tool::Asm.command(), source);
        assert_eq!((finished.status.code(), &finished.stdout[..]), (Some(1), &b""[..]));
        assert!(messages.iter().all(|it| finished.stderr.contains(it)), "{}", finished.stderr);
    }
}

#[test]
fn a_second_file_is_bad_usage() {
    assert_eq!(run(Tool::Asm.command().args(["a.uma", "a.um"]), b"").status.code(), Some(2));
}

#[test]
fn a_failure_names_its_line_and_column() {
    let image = run(Tool::Asm.command().arg("-g"), b"call r5, f\nhalt\nf: div r1, r1, r0\njump r5")
        .success();
    let report = run(&mut Tool::Ref.command(), &image).stderr;
    assert!(report.contains("<stdin>:3:4") && report.contains("<stdin>:1"), "{report}");
}

#[test]
fn checking_gives_a_line_for_each_message_and_no_image() {
    for (options, source, status, message) in [
        (
            &["--check"][..],
            "a: jmp a",
            1,
            "<stdin>:1:4: error: unknown instruction or directive `jmp`; write `jump a`\n",
        ),
        (&["--message-format", "short"], ".loc 1", 1, "<stdin>:1:1: error: expected a `.file`"),
        (&["--check"], "const r1, 300\nout r1\nhalt", 0, "<stdin>:2:1: warning: this outputs 300"),
        (
            &["--check"],
            "in r1\n.string \"a\"",
            0,
            "<stdin>:1:1: warning: after this, the program runs into",
        ),
        (&["--check", "-g"], ".file \"/\"\nhalt", 0, "<stdin>:1:7: warning: there is no file `/`"),
        (&["--check", "-xums"], ".temps r6, r7\nif (r1 <s 0) r2 := 1", 0, "<stdin>:2:8: note: "),
    ] {
        let finished = run(Tool::Asm.command().args(options), source.as_bytes());
        assert_eq!((finished.status.code(), &finished.stdout[..]), (Some(status), &b""[..]));
        assert!(finished.stderr.starts_with(message), "{}", finished.stderr);
    }
}

#[test]
fn a_stack_that_grows_upwards_is_checked_too() {
    let text = "call r5, f\nhalt\nf: amend r0, r4, r5\ninc r4\njz r1, end\namend r0, r4, r1\ninc r4
        call r5, f\ndec r4 ; the argument\nend: dec r4\nindex r5, r0, r4\njump r5";
    let warnings = |text: &str| run(Tool::Asm.command().arg("--check"), text.as_bytes()).stderr;
    assert_eq!(warnings(text), "");
    assert!(
        warnings(&text.replace("dec r4 ;", ";"))
            .contains("12:1: warning: this returns with an unbalanced")
    );
}

#[test]
fn the_disassembler_says_what_is_wrong_with_debugging_information() {
    let whole = run(Tool::Asm.command().arg("-g"), b"in r1\nhalt").success();
    let changed = |at: usize| [&whole[..at], &[!whole[at]], &whole[at + 1..]].concat();
    for (image, flaw) in [
        (whole[..whole.len() - 8].to_vec(), "from offset 2, is cut short"),
        ([&whole[..], &[0; 8]].concat(), "is followed by 2 more platters"),
        (whole[4..].to_vec(), "describes 2 platters of code, but follows 1"),
        (changed(32), "its checksum is 0x"),
        (changed(whole.len() - 1), "has a damaged footer"),
        (changed(9), "its header is lost"),
    ] {
        let finished = run(Tool::Asm.command().arg("-d"), &image);
        assert!(finished.stderr.contains(flaw), "{flaw}: {}", finished.stderr);
        assert_eq!(run(&mut Tool::Asm.command(), &finished.success()).success(), image);
    }
}
