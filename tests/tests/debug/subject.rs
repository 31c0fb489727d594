//! Making the programs that the tests debug, and talking to the debugger through pipes.

use std::fs;
use std::path::Path;
use std::process::Command;

use um_isa::Image;
use um_tests::{Program, Tool, run, workspace_root};

fn build(folder: &Path, name: &str, options: &[&str]) -> Image {
    let mut command = if name.ends_with(".sum") { Tool::Sumc } else { Tool::Asm }.command();
    command.current_dir(folder).args(["-g", name]).args(options);
    Image::from_bytes(&run(&mut command, b"").success()).unwrap()
}

/// Builds a file of `fixtures/debug` with `-g` and these options.
pub(crate) fn image(name: &str, options: &[&str]) -> Image {
    build(&workspace_root().join("fixtures/debug"), name, options)
}

pub(crate) fn unoptimised(name: &str) -> Program {
    Program::new(&image(name, if name.ends_with(".sum") { &["-O0"] } else { &[] }))
}

/// Builds `text` with `-g`, as a file of this name.
pub(crate) fn from_text(name: &str, text: &str, options: &[&str]) -> Program {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join(name), text).unwrap();
    Program::new(&build(folder.path(), name, options))
}

pub(crate) fn debugger(program: &Program) -> Command {
    let mut command = Tool::Ref.command();
    command.arg("--debug").arg(program.image_path());
    command
}

/// What the debugger prints for `commands`, with refusals where they came.
pub(crate) fn transcript(program: &Program, input: &str, commands: &str) -> String {
    let path = program.folder().join("input");
    fs::write(&path, input).unwrap();
    let mut shell = Command::new("/bin/sh");
    shell.args(["-c", "exec \"$@\" 2>&1", "sh"]).arg(Tool::Ref.path()).arg("--debug");
    shell.arg(program.image_path()).arg("--input").arg(path);
    String::from_utf8(run(&mut shell, commands.as_bytes()).success()).unwrap()
}

/// The values that `print` showed.
pub(crate) fn printed(transcript: &str) -> Vec<&str> {
    let values = transcript.lines().filter(|line| line.starts_with('$'));
    values.filter_map(|line| Some(line.split_once(" = ")?.1)).collect()
}

/// The numbers of the source lines that were shown.
pub(crate) fn lines_shown(transcript: &str) -> Vec<u32> {
    transcript.lines().filter_map(|line| line.split_once('\t')?.0.parse().ok()).collect()
}

#[track_caller]
pub(crate) fn assert_in_order(text: &str, pieces: &[&str]) {
    let mut rest = text;
    for piece in pieces {
        let Some((_, after)) = rest.split_once(piece) else {
            panic!("no {piece:?} in turn in:\n{text}")
        };
        rest = after;
    }
}
