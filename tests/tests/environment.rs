//! Every engine does the same under limits, with odd descriptors and signals, and on odd kernels.

use std::fs::{self, File};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, Stdio};

use rustix::process::Signal;
use um_tests::{
    Engine, Finished, Instead, Mode, NEW_TASKS, Program, Running, intercept, run, with_pipes,
};

const ENGINES: [Engine; 5] = [
    Engine::Oracle,
    Engine::Native(Mode::Default),
    Engine::Native(Mode::Interpret),
    Engine::Native(Mode::SequentialIds),
    Engine::Run,
];

/// Prints `>` and the first byte of input, or `$` if there is none.
const ECHO: &str = r#"
          print ">"
          in r1
          nand r2, r1, r1
          jnz r2, show
          const r1, '$'
    show: out r1
          halt"#;

/// Prints four million dots.
const FLOOD: &str = "
          in r1
          const r1, 4_000_000
          const r2, '.'
    next: out r2
          dec r1
          jnz r1, next
          halt";

/// Counts the marks left in large arrays by earlier ones.
const RECYCLE: &str = "
           in r1
           const r5, 20
           const r4, '0'
    again: const r1, 1_000_000
           alloc r2, r1
           const r1, 500_000
           index r3, r2, r1
           add r4, r4, r3
           const r3, 1
           amend r2, r1, r3
           abandon r2
           dec r5
           jnz r5, again
           out r4
           halt";

/// An image large enough to be mapped rather than copied, which amends its last platter.
const LARGE: &str = "
          const r1, last
          index r2, r0, r1
          out r2
          inc r2
          amend r0, r1, r2
          index r3, r0, r1
          out r3
          halt
          .zero 100_000
    last: .word 'a'";

/// A status as the shell gives it, standard output, and standard error without the tool's name.
type Outcome<'a> = (i32, &'a str, &'a str);

#[track_caller]
fn assert_outcome(finished: &Finished, expected: Outcome, context: &str) {
    let status = finished.status.code().or(finished.status.signal().map(|signal| 128 + signal));
    let message = finished.stderr.trim_start_matches("um-ref: ").trim_end();
    let output = String::from_utf8_lossy(&finished.stdout);
    assert_eq!((status.unwrap(), &*output, message), expected, "{context}");
}

/// Each row is a line for the shell, in which `"$@"` is the engine, with `x` as input.
#[test]
fn limits_and_descriptors() {
    let too_large = "cannot write standard output: File too large";
    let table: [(&str, &str, Outcome); 12] = [
        (ECHO, r#""$@""#, (0, ">x", "")),
        (ECHO, r#""$@" <&-"#, (0, ">$", "")),
        (ECHO, r#""$@" >&-"#, (0, "", "")),
        (ECHO, r#""$@" <&- >&- 2>&-"#, (0, "", "")),
        ("div r0, r0, r0", r#""$@" 2>&-"#, (255, "", "")),
        (ECHO, r#""$@" 1</dev/null"#, (1, "", "cannot write standard output: Bad file descriptor")),
        (ECHO, r#""$@" 0>/dev/null"#, (1, ">", "cannot read standard input: Bad file descriptor")),
        (
            ECHO,
            r#""$@" >/dev/full"#,
            (1, "", "cannot write standard output: No space left on device"),
        ),
        (FLOOD, r#"ulimit -f 2000; "$@" >out"#, (1, "", too_large)),
        (ECHO, r#"ulimit -n 16; "$@""#, (0, ">x", "")),
        (ECHO, r#"ulimit -s 32; env -i "$@""#, (0, ">x", "")),
        (ECHO, r#"ulimit -s 64; env -i "$@" --state g <&-; "$@" --resume g"#, (0, ">x", "")),
    ];
    for engine in ENGINES {
        for (text, line, expected) in table {
            let program = Program::assemble(text);
            let mut shell = Command::new("/bin/sh");
            shell.args(["-c", line, "sh"]).args(program.command_line(engine, b""));
            let finished = run(shell.current_dir(program.folder()), b"x");
            assert_outcome(&finished, expected, &format!("{engine:?}: {line}"));
        }
    }
}

/// Each row is a kernel that answers some calls in its own way.
#[test]
fn kernels() {
    type Call = (libc::c_long, Option<(u32, u32)>);
    let discard = (libc::SYS_madvise, Some((2, libc::MADV_DONTNEED as u32)));
    let new_tasks = NEW_TASKS.map(|call| (call, None));
    let keep_source = libc::MREMAP_MAYMOVE | libc::MREMAP_FIXED | libc::MREMAP_DONTUNMAP;
    let table: [(&str, &[Call], Instead, &str, &str); 6] = [
        ("ulimit -u 1", &new_tasks, Instead::Fail(libc::EAGAIN), RECYCLE, "0"),
        ("an emulator that ignores advice", &[discard], Instead::Pretend, RECYCLE, "0"),
        ("no madvise", &[(libc::SYS_madvise, None)], Instead::Fail(libc::ENOSYS), RECYCLE, "0"),
        ("as it is", &[], Instead::Pretend, LARGE, "ab"),
        (
            "Linux before 5.13",
            &[(libc::SYS_mremap, Some((3, keep_source as u32)))],
            Instead::Fail(libc::EINVAL),
            LARGE,
            "ab",
        ),
        (
            "vm.memfd_noexec=2",
            &[(libc::SYS_memfd_create, None)],
            Instead::Fail(libc::EACCES),
            ECHO,
            ">x",
        ),
    ];
    for engine in ENGINES {
        for (kernel, calls, instead, text, output) in table {
            let program = Program::assemble(text);
            let mut command = program.command(engine, b"");
            for &(call, argument) in calls {
                intercept(&mut command, call, argument, instead);
            }
            assert_outcome(
                &run(&mut command, b"x"),
                (0, output, ""),
                &format!("{engine:?}: {kernel}"),
            );
        }
    }
}

#[test]
fn an_inherited_blocked_signal_still_stops_the_program() {
    for engine in ENGINES {
        let program = Program::assemble(ECHO);
        let mut command = with_pipes(program.command(engine, b""));
        // SAFETY: these calls are async-signal-safe, and use only the local set.
        unsafe {
            command.pre_exec(|| {
                let mut all = std::mem::zeroed();
                libc::sigfillset(&mut all);
                libc::sigprocmask(libc::SIG_BLOCK, &all, std::ptr::null_mut());
                Ok(())
            });
        }
        let running = Running::start(&mut command);
        running.expect_output(b">");
        running.signal(Signal::TERM);
        assert_outcome(&running.finish(), (128 + libc::SIGTERM, "", ""), &format!("{engine:?}"));
    }
}

#[test]
fn an_inherited_ignored_signal_stays_ignored() {
    for engine in ENGINES {
        let program = Program::assemble(ECHO);
        let mut shell = with_pipes(Command::new("/bin/sh"));
        shell
            .args(["-c", r#"trap '' HUP; exec "$@""#, "sh"])
            .args(program.command_line(engine, b""));
        let running = Running::start(&mut shell);
        running.expect_output(b">");
        running.signal(Signal::HUP);
        running.type_in(b"x");
        assert_outcome(&running.finish(), (0, "x", ""), &format!("{engine:?}"));
    }
}

#[test]
fn the_third_signal_ends_a_stalled_write() {
    for engine in ENGINES {
        let (program, (reader, writer)) = (Program::assemble(FLOOD), std::io::pipe().unwrap());
        let mut command = with_pipes(program.command(engine, b""));
        let running = Running::start(command.stdin(Stdio::null()).stdout(writer));
        running.read_until(&reader, b".");
        for _ in 0..3 {
            running.wait_for_delivery();
            running.wait_for_state("S");
            running.signal(Signal::TERM);
        }
        assert_outcome(&running.finish(), (128 + libc::SIGTERM, "", ""), &format!("{engine:?}"));
    }
}

/// qemu-user puts the program and its stack at 256 GiB.
#[test]
fn a_large_snapshot_resumes_under_qemu() {
    let qemu = || Command::new("qemu-x86_64");
    if qemu().arg("--version").output().is_err() {
        return eprintln!("skipped, as qemu-user is not installed");
    }
    let program = Program::assemble(ECHO);
    let mut snapshot = um_ref::Snapshot::new(um_ref::Machine::new(um_isa::assemble(ECHO).unwrap()));
    snapshot.input = vec![b'y'; 24 << 20];
    fs::write(program.folder().join("game"), snapshot.to_bytes()).unwrap();
    for engine in [Engine::Native(Mode::Default), Engine::Run] {
        let mut command = qemu();
        command.args(program.command_line(engine, b"")).args(["--resume", "game"]);
        let finished = run(command.current_dir(program.folder()), b"");
        assert_outcome(&finished, (0, ">y", ""), &format!("{engine:?}"));
    }
}

#[test]
fn the_machine_is_not_mapped_over_something_else() {
    use object::elf::{PF_R, PT_GNU_STACK, PT_LOAD};
    const HEAP: u64 = 0x8_0000_0000;
    const PROGRAM_HEADERS: usize = 64;
    const PROGRAM_HEADER_BYTES: usize = 56;

    let program = Program::assemble(RECYCLE);
    program.command_line(Engine::Native(Mode::Default), b"");
    let mut elf = fs::read(program.executable_path()).unwrap();
    let mut headers = elf[PROGRAM_HEADERS..].chunks_mut(PROGRAM_HEADER_BYTES);
    let spare = headers.find(|header| header[..4] == PT_GNU_STACK.to_le_bytes()).unwrap();
    // The type and flags, offset, two addresses, two sizes and alignment of a page in the heap's way.
    let (kind, address) = (u64::from(PF_R) << 32 | u64::from(PT_LOAD), HEAP + (2 << 20));
    spare.copy_from_slice(
        [kind, 0, address, address, 4096, 4096, 4096].map(u64::to_le_bytes).as_flattened(),
    );
    // A child writes it, as one of another test could inherit an open file and keep it busy.
    let mut shell = Command::new("/bin/sh");
    let finished =
        run(shell.args(["-c", r#"cat >"$0"; exec "$0""#]).arg(program.executable_path()), &elf);
    let cause = "something else in this process lies at addresses that the machine needs\n";
    assert!(
        finished.status.code() == Some(255) && finished.stderr.starts_with(cause),
        "{finished:?}"
    );
}

/// Tools such as `strip` write each section out by itself.
#[test]
fn a_large_image_is_in_its_executable_once() {
    use object::{Object, ObjectSection};

    let program = Program::assemble(LARGE);
    program.command_line(Engine::Native(Mode::Default), b"");
    let bytes = fs::read(program.executable_path()).unwrap();
    let file = object::File::parse(&bytes[..]).unwrap();
    let sections: u64 = file.sections().filter_map(|section| Some(section.file_range()?.1)).sum();
    let image = File::open(program.image_path()).unwrap().metadata().unwrap().len();
    assert!((image..image * 3 / 2).contains(&sections), "{sections} bytes");
}

#[test]
fn hello_world_stays_within_192_kib() {
    let program = Program::assemble("print \"Hello, world!\\n\"\nhalt");
    program.command_line(Engine::Native(Mode::Default), b"");
    let bytes = program.executable_path().metadata().unwrap().len();
    assert!(bytes <= 192 << 10, "{bytes} bytes");
}

#[test]
fn a_long_chain_of_operations_is_translated_with_little_stack() {
    let chain = "mul r1, r1, r2\n add r1, r1, r2\n".repeat(450);
    let text = format!(
        "const r5, 20000\n loop: in r2\n {chain} div r3, r2, r2\n const r4, 0\n mul r1, r1, r4
         add r1, r1, r5\n dec r5\n jnz r5, loop\n outword r1\n halt"
    );
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("chain.um"), um_isa::assemble(&text).unwrap().to_bytes())
        .unwrap();
    let mut shell = std::process::Command::new("sh");
    shell.args([
        "-c",
        r#"ulimit -s 256; "$0" chain.um && ./chain && "$0" --run --no-cache chain.um"#,
    ]);
    shell.arg(um_tests::Tool::Aot.path()).current_dir(folder.path());
    assert_eq!(um_tests::run(&mut shell, b"").success(), [0, 0, 0, 1, 0, 0, 0, 1]);
}
