//! Everyday use: help, manuals, colour, the pipeline, and what executables are like.

use std::fs;
use std::process::{Command, Stdio};

use object::LittleEndian;
use object::elf::{PT_DYNAMIC, PT_INTERP};
use object::read::elf::{ElfFile64, ProgramHeader};
use um_tests::{Finished, Fixture, Program, Running, Terminal, Tool, run};

const HELLO: &[u8] = b"Hello, world!\n";

fn text_of(tool: Tool, arguments: &[&str]) -> String {
    String::from_utf8(run(tool.command().args(arguments), b"").success()).unwrap()
}

fn assert_describes_itself(tool: Tool) {
    let name = tool.name();
    let help = text_of(tool, &["--help"]);
    let (_, examples) = help.split_once("Examples:").expect(&help);
    assert!(examples.contains(name), "{help}");
    assert_eq!(text_of(tool, &["--version"]), format!("{name} {}\n", env!("CARGO_PKG_VERSION")));
    for shell in ["bash", "zsh", "fish"] {
        let script = text_of(tool, &["--completions", shell]);
        assert!(script.contains(name) && script.contains("version"), "{script}");
    }
    let page = text_of(tool, &["--man"]);
    assert!(page.contains(&format!(".TH {name} 1")) && !page.contains(".SH EXTRA"), "{page}");
    let (_, examples) = page.split_once(".SH EXAMPLES\n.TP\n").expect(&page);
    assert!(page.contains(".SH \"EXIT STATUS\"\n0 ") && !examples.contains("bad usage"), "{page}");

    let misused = run(tool.command().arg("--no-such-option"), b"");
    assert_eq!(misused.status.code(), Some(2));
    assert!(misused.stderr.contains("--no-such-option"), "{}", misused.stderr);
}

fn assert_colour_follows_no_color(tool: Tool) {
    for (no_color, coloured) in [("", true), ("1", false)] {
        let terminal = Terminal::open().unwrap();
        let mut command = tool.command();
        command.args(["/no/such/file"]).env("TERM", "xterm").env("NO_COLOR", no_color);
        let running = Running::start(command.stdout(Stdio::null()).stderr(terminal.stream()));
        assert_eq!(running.read_until(&terminal.user, b"\n").contains(&0x1b), coloured);
    }
}

macro_rules! for_every_tool {
    ($($name:ident = $tool:ident),*) => {$(
        mod $name {
            #[test]
            fn describes_itself() {
                super::assert_describes_itself(super::Tool::$tool);
            }

            #[test]
            fn colour_follows_no_color() {
                super::assert_colour_follows_no_color(super::Tool::$tool);
            }
        }
    )*};
}

for_every_tool!(um_aot = Aot, um_asm = Asm, um_ref = Ref, sumc = Sumc);

#[test]
fn the_servers_describe_themselves() {
    [Tool::Lsp, Tool::Dap].into_iter().for_each(assert_describes_itself);
}

fn hello() -> Program {
    Program::new(&Fixture::named("hello").image)
}

#[test]
fn um_aot_and_sumc_need_nothing_else_on_the_path() {
    let folder = tempfile::tempdir().unwrap();
    let bare = |command: &mut Command, input: &[u8]| {
        run(command.env_clear().env("PATH", "").current_dir(&folder), input).success()
    };
    let image = bare(&mut Tool::Sumc.command(), b"print \"sand\";");
    bare(Tool::Aot.command().args(["-o", "program"]), &image);
    let output = bare(&mut Command::new(folder.path().join("program")), b"");
    assert!(output.starts_with(b"sand"));
    assert_eq!(output, bare(&mut Tool::Ref.command(), &image));
}

#[test]
fn um_aot_gives_the_same_bytes_every_time() {
    for name in ["recursion", "load-amended-copy", "ids-assumed"] {
        let fixture = Fixture::named(name);
        let translate = || {
            let program = Program::new(&fixture.image);
            run(&mut program.translation(&[], Some(&fixture.input)), b"").success();
            fs::read(program.executable_path()).unwrap()
        };
        let first = translate();
        assert!((0..3).all(|_| translate() == first), "{name}");
    }
}

#[test]
fn um_aot_makes_a_small_static_hello() {
    let program = hello();
    run(&mut program.translation(&[], None), b"").success();
    let elf = fs::read(program.executable_path()).unwrap();
    assert!(elf.len() <= 192 << 10, "{} bytes", elf.len());

    let file = ElfFile64::<LittleEndian>::parse(&elf[..]).unwrap();
    for segment in file.elf_program_headers() {
        assert!(![PT_DYNAMIC, PT_INTERP].contains(&segment.p_type(LittleEndian)), "{segment:?}");
    }
}

#[test]
fn um_aot_makes_executables_that_need_no_file_beside_them() {
    let program = hello();
    run(&mut program.translation(&["--strip"], None), b"").success();
    fs::remove_file(program.image_path()).unwrap();
    assert_eq!(run(Command::new(program.executable_path()).env_clear(), b"").success(), HELLO);
}

#[test]
fn um_aot_names_the_output_after_the_input() {
    let program = hello();
    run(Tool::Aot.command().current_dir(program.folder()).arg("program.um"), b"").success();
    assert_eq!(run(&mut Command::new(program.folder().join("program")), b"").success(), HELLO);
}

#[test]
fn um_aot_runs_a_program_with_one_command() {
    for fixture in ["op-input-output", "fail-division"].map(Fixture::named) {
        let program = Program::new(&fixture.image);
        let mut command = Tool::Aot.command();
        command.current_dir(program.folder()).args(["--run", "program.um"]);
        assert_eq!(run(&mut command, &fixture.input).behaviour(), fixture.expected);
        assert_eq!(fs::read_dir(program.folder()).unwrap().count(), 1);
    }
}

fn interpret(text: &str, options: &[&str]) -> Finished {
    run(Tool::Ref.command().args(options), &um_isa::assemble(text).unwrap().to_bytes())
}

#[test]
fn um_ref_traces_each_instruction() {
    let finished =
        interpret("const r1, 65\nout r1\namend r0, r0, r1\ndiv r1, r1, r0", &["--trace"]);
    let lines: Vec<&str> = finished.stderr.lines().map(str::trim_start).collect();
    let expected = [
        "0  const r1, 65        r1 = 65",
        "1  out r1              output 'A'",
        "2  amend r0, r0, r1    array 0[0] = 65",
        "3  div r1, r1, r0",
        "machine failure at offset 3: division by zero",
    ];
    assert_eq!((&lines[..], &finished.stdout[..]), (&expected[..], &b"A"[..]));
}

#[test]
fn um_ref_profiles_operators_and_offsets() {
    let options = ["--profile", "--max-steps", "100"];
    let finished = interpret("const r1, 1\nadd r2, r2, r1\nadd r3, r3, r1\nload r0, r1", &options);
    let report = finished.stderr.split_whitespace().collect::<Vec<_>>().join(" ");
    for part in ["instructions: 100", "66 66.0% add", "1 1.0% const", "33 33.0% 3 load r0, r1"] {
        assert!(report.contains(part), "{part}: {report}");
    }
}

#[test]
fn um_ref_stops_after_the_steps_allowed() {
    for (steps, output, status) in
        [("0", "", 124), ("2", "a", 124), ("4", "ab", 124), ("5", "ab", 0)]
    {
        let finished = interpret("print \"ab\"\nhalt", &["--max-steps", steps]);
        assert_eq!((finished.status.code(), finished.stdout), (Some(status), output.into()));
    }
}

#[test]
fn um_aot_takes_only_one_thing_from_standard_input() {
    let refused = run(Tool::Aot.command().args(["--train", "-", "-o", "/dev/null"]), b"");
    assert_eq!(refused.status.code(), Some(2));
    assert!(refused.stderr.contains("standard input"), "{}", refused.stderr);
}
