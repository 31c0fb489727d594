//! The programs in `fixtures/sum` and in `docs/sum.md` give their expected output.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use um_tests::{Tool, run, workspace_root};

use crate::sum::ways::assert_prints;

pub(crate) struct Example {
    pub(crate) path: PathBuf,
    pub(crate) text: String,
    input: Vec<u8>,
    output: String,
}

impl Example {
    pub(crate) fn all() -> Vec<Example> {
        let entries = fs::read_dir(workspace_root().join("fixtures/sum")).unwrap();
        let mut paths: Vec<PathBuf> = entries.map(|entry| entry.unwrap().path()).collect();
        paths.retain(|path| path.extension().is_some_and(|extension| extension == "sum"));
        paths.sort();
        assert!(!paths.is_empty());
        let example = |path: PathBuf| Example {
            text: fs::read_to_string(&path).unwrap(),
            input: fs::read(path.with_extension("in")).unwrap_or_default(),
            output: fs::read_to_string(path.with_extension("out")).unwrap(),
            path,
        };
        paths.into_iter().map(example).collect()
    }

    fn sumc(&self) -> Command {
        let mut command = Tool::Sumc.command();
        command.arg(&self.path);
        command
    }

    /// It must also run without a warning.
    #[track_caller]
    fn check(&self, command: &mut Command) {
        let finished = run(command, &self.input);
        assert_eq!(finished.stderr, "", "{command:?}");
        assert_eq!(String::from_utf8_lossy(&finished.success()), self.output, "{command:?}");
    }
}

#[test]
fn examples_run_in_the_interpreter() {
    for example in Example::all() {
        example.check(example.sumc().arg("--run"));
    }
}

#[test]
fn examples_run_on_the_reference_machine() {
    let image = tempfile::NamedTempFile::new().unwrap();
    for example in Example::all() {
        run(example.sumc().arg("-o").arg(image.path()), b"").success();
        example.check(Tool::Ref.command().arg(image.path()));
    }
}

#[test]
fn examples_run_natively() {
    let folder = tempfile::tempdir().unwrap();
    let executable = folder.path().join("example");
    for example in Example::all() {
        for level in ["-O0", "-O1"] {
            let image = run(example.sumc().arg(level), b"").success();
            run(Tool::Aot.command().arg("-o").arg(&executable), &image).success();
            example.check(&mut Command::new(&executable));
        }
    }
}

#[test]
fn emitted_assembly_assembles_to_the_same_image() {
    for example in Example::all() {
        let text = run(example.sumc().args(["--emit", "asm"]), b"").success();
        let image = run(&mut example.sumc(), b"").success();
        assert!(run(&mut Tool::Asm.command(), &text).success() == image, "{:?}", example.path);
    }
}

/// A `sum` block of the manual is a whole program, and the next block is what it prints.
#[test]
fn the_programs_in_the_manual_print_what_it_says() {
    let manual = fs::read_to_string(workspace_root().join("docs/sum.md")).unwrap();
    let blocks: Vec<&str> = manual.split("```").skip(1).step_by(2).collect();
    let programs = blocks.windows(2).filter_map(|pair| {
        Some((pair[0].strip_prefix("sum\n")?, pair[1].strip_prefix("text\n").unwrap()))
    });
    assert_ne!(programs.map(|(text, output)| assert_prints(text, output)).count(), 0);
}
