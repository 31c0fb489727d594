//! How the tools read images and write their results.

use std::fs::{self, File};
use std::os::unix::fs::{FileTypeExt, PermissionsExt, symlink};
use std::path::Path;
use std::process::{Command, Stdio};
use std::{io, thread};

use tempfile::TempDir;
use um_tests::{Finished, Fixture, Program, Running, Terminal, Tool, limited, run};

/// Makes a test of each function for each tool.
macro_rules! for_tools {
    ($tools:tt: $($test:ident),* $(,)?) => {$(for_tools!(@one $test $tools);)*};
    (@one $test:ident [$($name:ident = $tool:ident),*]) => {
        mod $test {$(
            #[test]
            fn $name() {
                super::$test(&super::Desk::new(super::Tool::$tool));
            }
        )*}
    };
}

for_tools!([um_ref = Ref, um_asm = Asm, um_aot = Aot]:
    bad_files_are_named_with_their_cause,
    mistaken_files_are_named_whatever_their_length,
    a_valid_image_is_not_refused_on_a_guess,
    input_may_be_a_pipe,
    an_image_is_not_read_from_a_terminal,
    strange_names_are_shown_safely,
);

for_tools!([um_asm = Asm, um_aot = Aot]:
    the_input_is_never_overwritten,
    an_error_leaves_the_old_output,
    output_replaces_the_file_in_one_step,
    output_follows_symbolic_links,
    special_files_are_written_not_replaced,
    unwritable_places_are_reported,
    a_closed_pipe_is_quiet,
);

/// A tool at work in a folder of its own, which holds `hello.um`.
struct Desk {
    tool: Tool,
    folder: TempDir,
}

impl Desk {
    fn new(tool: Tool) -> Desk {
        let desk = Desk { tool, folder: TempDir::new().unwrap() };
        desk.write("hello.um", hello());
        desk
    }

    fn path(&self, name: &str) -> std::path::PathBuf {
        self.folder.path().join(name)
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::write(self.path(name), bytes).unwrap();
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    fn listing(&self) -> Vec<String> {
        let entries = fs::read_dir(self.folder.path()).unwrap().flatten();
        let mut names: Vec<_> =
            entries.map(|entry| entry.file_name().display().to_string()).collect();
        names.sort();
        names
    }

    /// The command that reads the image `input` and, if the tool writes files, writes `output`.
    fn command(&self, input: &str, output: &str) -> Command {
        let mut command = self.tool.command();
        command.current_dir(&self.folder).arg(input).stderr(Stdio::piped());
        match self.tool {
            Tool::Ref => &mut command,
            Tool::Asm => command.args(["-d", "-o", output]),
            _ => command.args(["-o", output]),
        };
        command
    }

    fn run(&self, input: &str, output: &str) -> Finished {
        run(&mut self.command(input, output), b"")
    }

    /// What the tool makes of `hello.um`.
    fn product(&self) -> Vec<u8> {
        self.run("hello.um", "-").success()
    }

    #[track_caller]
    fn assert_refused(&self, finished: Finished, cause: &str) {
        let message = &finished.stderr;
        assert_eq!(finished.status.code(), Some(1), "{message}");
        assert!(message.starts_with(&format!("{}: ", self.tool.name())), "{message}");
        assert!(message.contains(cause) && message.lines().count() == 1, "{message}");
        assert_eq!(finished.stdout, b"");
    }
}

fn hello() -> Vec<u8> {
    Fixture::named("hello").image.to_bytes()
}

fn bad_files_are_named_with_their_cause(desk: &Desk) {
    desk.write("empty", "");
    desk.write("ragged", &hello()[..7]);
    fs::create_dir(desk.path("folder")).unwrap();
    File::create(desk.path("huge")).unwrap().set_len(1 << 36).unwrap();
    for (name, cause) in [
        ("missing", "missing: cannot read: No such file"),
        ("folder", "folder: is a folder"),
        ("empty", "empty: is empty"),
        ("ragged", "not a multiple of four"),
        ("huge", "limit of 256 MiB"),
        ("/dev/zero", "limit of 256 MiB"),
    ] {
        desk.assert_refused(desk.run(name, "out"), cause);
        assert!(!desk.path("out").exists());
    }
}

fn mistaken_files_are_named_whatever_their_length(desk: &Desk) {
    let dump = [&b"\n\nLOADING: 9876543210\n? UM program follows colon:"[..], &hello()].concat();
    let elf = fs::read(Tool::Asm.path()).unwrap();
    for (bytes, cause) in [
        (&b"let x = 1;\nprint x;\n"[..], "S-UM"),
        (b"print 1;\n", "S-UM"),
        (b"; A comment.\nconst r1, 65\nout r1\nhalt\n", "um-asm"),
        (&elf[..4096], "ELF"),
        (&dump, "tail -c +50"),
    ] {
        for padding in 0..4 {
            let padded = [bytes, &b"   "[..padding]].concat();
            desk.write("mistake", &padded);
            let finished = desk.run("mistake", "out");
            assert!(finished.stderr.contains(cause), "{cause}: {finished:?}");
            if padded.len() % 4 != 0 || cause == "ELF" {
                desk.assert_refused(finished, cause);
            }
        }
    }
}

fn a_valid_image_is_not_refused_on_a_guess(desk: &Desk) {
    // Both begin with a Halt.
    for bytes in [&b"pure text, and a program"[..], b"\x7fELF and no header.."] {
        desk.write("odd.um", bytes);
        let finished = desk.run("odd.um", "out");
        assert!(finished.stderr.contains("warning: odd.um: it looks like"), "{finished:?}");
        finished.success();
    }
}

fn input_may_be_a_pipe(desk: &Desk) {
    let product = desk.product();
    for name in ["-", "/dev/stdin"] {
        assert!(run(&mut desk.command(name, "-"), &hello()).success() == product, "{name}");
    }
}

fn an_image_is_not_read_from_a_terminal(desk: &Desk) {
    let terminal = Terminal::open().unwrap();
    let finished = Running::start(desk.command("-", "out").stdin(terminal.stream())).finish();
    desk.assert_refused(finished, "standard input: is a terminal");
}

fn strange_names_are_shown_safely(desk: &Desk) {
    desk.assert_refused(desk.run("a\x1b[2J\nb", "out"), r"a\u{1b}[2J\nb");
}

fn the_input_is_never_overwritten(desk: &Desk) {
    fs::hard_link(desk.path("hello.um"), desk.path("hard")).unwrap();
    symlink("hello.um", desk.path("soft")).unwrap();
    for name in ["hello.um", "./hello.um", "hard", "soft"] {
        desk.assert_refused(desk.run("hello.um", name), "overwrite the input");
    }
    let redirected = File::open(desk.path("hello.um")).unwrap();
    let finished = Running::start(desk.command("-", "hello.um").stdin(redirected)).finish();
    desk.assert_refused(finished, "overwrite the input");
    let appending = File::options().append(true).open(desk.path("hello.um")).unwrap();
    let finished = Running::start(desk.command("hello.um", "-").stdout(appending)).finish();
    desk.assert_refused(finished, "overwrite the input");
    assert_eq!(desk.read("hello.um"), hello());
}

fn an_error_leaves_the_old_output(desk: &Desk) {
    desk.write("out", "old");
    desk.write("bad.um", [0; 3]);
    desk.assert_refused(desk.run("bad.um", "out"), "multiple of four");

    let command = desk.command("hello.um", "out");
    let mut cramped =
        limited("-f 0", [command.get_program()].into_iter().chain(command.get_args()));
    desk.assert_refused(run(cramped.current_dir(&desk.folder), b""), "File too large");
    assert_eq!(desk.read("out"), b"old");
    assert_eq!(desk.listing(), ["bad.um", "hello.um", "out"]);
}

fn output_replaces_the_file_in_one_step(desk: &Desk) {
    desk.write("out", "old");
    let reader = File::open(desk.path("out")).unwrap();
    desk.run("hello.um", "out").success();
    assert_eq!(io::read_to_string(reader).unwrap(), "old");
    assert!(desk.read("out") == desk.product());
    assert_eq!(desk.listing(), ["hello.um", "out"]);
    let mode = fs::metadata(desk.path("out")).unwrap().permissions().mode();
    assert_eq!(mode & 0o100 != 0, desk.tool == Tool::Aot);
}

fn output_follows_symbolic_links(desk: &Desk) {
    fs::create_dir(desk.path("links")).unwrap();
    symlink("../real", desk.path("links/out")).unwrap();
    for state in ["dangling", "present"] {
        desk.run("hello.um", "links/out").success();
        assert!(desk.path("links/out").is_symlink(), "{state}");
        assert!(desk.read("real") == desk.product(), "{state}");
    }
}

fn special_files_are_written_not_replaced(desk: &Desk) {
    let kind = |path: &Path| fs::metadata(path).unwrap().file_type();
    let fifo = desk.path("fifo");
    rustix::fs::mkfifoat(rustix::fs::CWD, &fifo, rustix::fs::Mode::RWXU).unwrap();
    let reader = thread::spawn(|| fs::read(fifo));
    desk.run("hello.um", "fifo").success();
    // The devices come after this, so that a tool that replaces its output never gets to them.
    assert!(kind(&desk.path("fifo")).is_fifo());
    assert!(reader.join().unwrap().unwrap() == desk.product());

    desk.run("hello.um", "/dev/null").success();
    assert!(kind("/dev/null".as_ref()).is_char_device());
    assert!(desk.run("hello.um", "/dev/stdout").success() == desk.product());
    desk.assert_refused(desk.run("hello.um", "/dev/full"), "No space left on device");
}

fn unwritable_places_are_reported(desk: &Desk) {
    symlink("loop", desk.path("loop")).unwrap();
    desk.assert_refused(desk.run("hello.um", "."), "is a folder");
    desk.assert_refused(desk.run("hello.um", "new/"), "is a folder");
    desk.assert_refused(desk.run("hello.um", "missing/out"), "No such file or directory");
    desk.assert_refused(desk.run("hello.um", "loop"), "symbolic links");
    assert_eq!(desk.listing(), ["hello.um", "loop"]);
}

fn a_closed_pipe_is_quiet(desk: &Desk) {
    let (_, writer) = io::pipe().unwrap();
    let finished = Running::start(desk.command("hello.um", "-").stdout(writer)).finish();
    assert_eq!((finished.status.code(), &finished.stderr[..]), (Some(0), ""));
}

fn assert_no_binary_on_a_terminal(desk: &Desk, input: &str) {
    let terminal = Terminal::open().unwrap();
    let mut command = desk.tool.command();
    command.arg(desk.path(input)).args(["-o", "-"]).stdout(terminal.stream());
    desk.assert_refused(Running::start(command.stderr(Stdio::piped())).finish(), "is a terminal");
}

#[test]
fn um_asm_writes_no_binary_to_a_terminal() {
    let desk = Desk::new(Tool::Asm);
    desk.write("halt.uma", "halt");
    assert_no_binary_on_a_terminal(&desk, "halt.uma");
}

#[test]
fn um_aot_writes_no_binary_to_a_terminal() {
    assert_no_binary_on_a_terminal(&Desk::new(Tool::Aot), "hello.um");
}

#[test]
fn um_aot_does_not_overwrite_its_training_input() {
    let desk = Desk::new(Tool::Aot);
    desk.write("script", "typed");
    let finished = run(desk.command("hello.um", "script").args(["--train", "script"]), b"");
    desk.assert_refused(finished, "overwrite the input");
    assert_eq!(desk.read("script"), b"typed");
}

#[test]
fn um_aot_replaces_a_running_executable() {
    let desk = Desk::new(Tool::Aot);
    let waiting = Program::assemble("print \"?\"\nin r1\nprint \"old\"\nhalt");
    desk.run(waiting.image_path().to_str().unwrap(), "out").success();
    let mut command = Command::new(desk.path("out"));
    let mut old = Running::start(command.stdin(Stdio::piped()).stdout(Stdio::piped()));
    old.read_until(old.child.stdout.as_ref().unwrap(), b"?");

    desk.run("hello.um", "out").success();
    assert_eq!(run(&mut command, b"").success(), b"Hello, world!\n");
    old.child.stdin = None;
    assert_eq!(old.finish().success(), b"old");
}
