//! `sumc` as a command: its options, its files, and source as people save it.

use std::fs;
use std::os::unix::fs::FileTypeExt;
use std::process::Stdio;

use um_tests::{Finished, Running, Terminal, Tool, run};

use crate::sum::ways::image;

fn sumc(arguments: &[&str], input: impl AsRef<[u8]>) -> Finished {
    run(Tool::Sumc.command().args(arguments), input.as_ref())
}

#[track_caller]
fn assert_refused(finished: Finished, words: &str) {
    assert_eq!((finished.status.code(), &finished.stdout[..]), (Some(1), &b""[..]));
    assert!(finished.stderr.contains(words), "{}", finished.stderr);
}

#[test]
fn source_comes_from_a_file_or_a_pipe_and_the_image_goes_to_either() {
    let (text, folder) = ("print 96+1", tempfile::tempdir().unwrap());
    let expected = image(text, true).to_bytes();
    for arguments in [&[][..], &["-"], &["/dev/stdin"], &["-o", "-"]] {
        assert_eq!(sumc(arguments, text).success(), expected);
    }
    fs::write(folder.path().join("a.sum"), text).unwrap();
    let mut command = Tool::Sumc.command();
    assert_eq!(run(command.current_dir(&folder).args(["a.sum", "-o", "a.um"]), b"").success(), b"");
    assert_eq!(fs::read(folder.path().join("a.um")).unwrap(), expected);
}

#[test]
fn each_pass_can_be_shown() {
    for (options, expected) in [
        (&["tokens"][..], "1:1      keyword   let\n1:5      name      a\n1:7      integer   1\n"),
        (&["ast"], "let a = (1 + 2)\n"),
        (&["symbols"], "global 0 a\n"),
        (&["folded"], "let a = 3\n"),
        (&["postfix"], "    0  push 3\n    1  store a\n    2  halt\n"),
        (&["postfix", "-O0"], "    0  push 1\n    1  push 2\n    2  +\n"),
        (&["ir"], "  a = 3\n  halt\n"),
        (&["asm"], "  ; store a\n    const r2, 3\n"),
    ] {
        let shown = sumc(&[&["--emit"], options].concat(), "let a 1 + 2").success();
        let shown = String::from_utf8(shown).unwrap();
        assert!(shown.contains(expected), "{options:?}: {shown}");
    }
}

#[test]
fn the_trace_goes_to_standard_error() {
    let finished = sumc(&["--run", "--trace", "-O0"], "let a = 65  print a");
    assert!(
        finished.stderr.contains("1  store a              []  a = 65\n"),
        "{}",
        finished.stderr
    );
    assert_eq!(finished.success(), b"A");
}

#[test]
fn options_that_contradict_are_bad_usage() {
    for arguments in [
        &["--trace"][..],
        &["--run", "-o", "a"],
        &["--run", "--emit", "ast"],
        &["--emit", "gold"],
        &["-O9"],
    ] {
        assert_eq!(sumc(arguments, "").status.code(), Some(2), "{arguments:?}");
    }
}

#[test]
fn a_warning_does_not_stop_the_compiler() {
    let finished = sumc(&["--run"], "printnum 1+2*3");
    assert!(finished.stderr.starts_with("warning: ") && finished.stderr.contains("<stdin>:1:13"));
    assert_eq!(finished.success(), b"9");
}

#[test]
fn an_error_gives_no_output_and_keeps_the_old_file() {
    let old = tempfile::NamedTempFile::new().unwrap();
    fs::write(&old, "old").unwrap();
    let path = old.path().to_str().unwrap();
    for arguments in [&[][..], &["--run"], &["--emit", "asm"], &["-o", path]] {
        assert_refused(sumc(arguments, "print 1  print ghost"), "<stdin>:1:16");
    }
    assert_eq!(fs::read(path).unwrap(), b"old");
}

#[test]
fn mistakes_with_files_are_named() {
    let source = tempfile::NamedTempFile::new().unwrap();
    let path = source.path().to_str().unwrap();
    assert_refused(sumc(&[path, "-o", path], ""), "would overwrite the input");
    assert_refused(sumc(&["/no/such.sum"], ""), "/no/such.sum: cannot read");
    assert_refused(sumc(&["/"], ""), "is a folder");
    assert_refused(sumc(&["/dev/zero"], ""), "limit of 16 MiB");
    assert_refused(sumc(&["-o", "/dev/full"], ""), "No space left");
    assert_refused(sumc(&[], image("print 1", true).to_bytes()), "compiled UM image");
    assert_refused(sumc(&[], b"\x7fELF\x02\x01\x01\0"), "ELF executable");
}

#[test]
fn a_device_is_written_and_not_replaced() {
    sumc(&["-o", "/dev/null"], "print 1").success();
    assert!(fs::metadata("/dev/null").unwrap().file_type().is_char_device());
}

#[test]
fn an_image_never_goes_to_a_terminal() {
    let terminal = Terminal::open().unwrap();
    let mut command = Tool::Sumc.command();
    command.stdin(Stdio::null()).stdout(terminal.stream()).stderr(Stdio::piped());
    assert_refused(Running::start(&mut command).finish(), "is a terminal");
}

#[test]
fn diagnostics_are_coloured_on_a_terminal_unless_no_color_is_set() {
    let source = tempfile::NamedTempFile::new().unwrap();
    fs::write(&source, "ghost").unwrap();
    for (no_color, coloured) in [("", true), ("1", false)] {
        let terminal = Terminal::open().unwrap();
        let mut command = Tool::Sumc.command();
        command.arg(source.path()).env("TERM", "xterm").env("NO_COLOR", no_color);
        let running = Running::start(command.stdout(Stdio::null()).stderr(terminal.stream()));
        assert_eq!(running.read_until(&terminal.user, b"ghost").contains(&0x1b), coloured);
    }
}

#[test]
fn source_as_people_save_it_gives_the_same_image() {
    let clean = "// Café\nlet a\n1\nprint \"é\n€\"\nprintnum a\n";
    let windows = clean.replace('\n', "\r\n");
    let marked = format!("\u{feff}{windows}");
    for file in [
        clean.trim_end().into(),
        clean.replace('\n', "\r").into(),
        clean.replace("let a", "let\u{a0}a").into(),
        marked.clone().into(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        windows.chars().map(|c| if c == '€' { 0x80 } else { c as u8 }).collect::<Vec<u8>>(),
    ] {
        assert_eq!(sumc(&[], &file).success(), image(clean, true).to_bytes(), "{file:?}");
    }
}

#[test]
fn checking_gives_a_line_for_each_message_and_no_image() {
    for (options, source, status, message) in [
        (&["--check"][..], "print 1", 0, ""),
        (
            &["--check"],
            "\nlet x",
            0,
            "<stdin>:2:5: warning: `x` is set, but never read; if that is meant, call it `_x`\n",
        ),
        (
            &["--message-format", "short"],
            "let 1\nlet 2",
            1,
            "<stdin>:1:5: error: expected a name, found `1`\n<stdin>:2:5: error: expected a name, found `2`\n",
        ),
    ] {
        let finished = run(Tool::Sumc.command().args(options), source.as_bytes());
        assert_eq!(
            (finished.status.code(), &finished.stdout[..], &*finished.stderr),
            (Some(status), &b""[..], message)
        );
    }
}
