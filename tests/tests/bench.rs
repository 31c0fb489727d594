//! `um-bench` times what it is given, and notices a wrong output.

use std::fs;
use std::process::Command;

use um_tests::bench::{Benchmark, Contender, Workload, table};
use um_tests::{HANG, Tool, run, try_run, workspace_root};

#[test]
fn a_peer_that_prints_something_else_is_marked() {
    let workload = Workload::load(&workspace_root().join("fixtures/um/hello.uma"), None).unwrap();
    for (peer, agrees) in
        [(format!("'{}'", Tool::Ref.path().display()), true), ("cat {} | wc".into(), false)]
    {
        let contenders = vec![Contender::Peer(peer), Contender::Oracle];
        let report = Benchmark { contenders, runs: 2, train: false, timeout: HANG }
            .measure(&workload)
            .unwrap();
        assert_eq!(report.agrees(), agrees);
        assert_eq!(table(&[report]).contains("wc (DIFFERS)"), !agrees);
    }
}

fn um_bench() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_um-bench"));
    command.env("UM_TOOLS", Tool::Aot.path().parent().unwrap()).current_dir(workspace_root());
    command.args(["--runs", "1"]);
    command
}

/// The cells under a heading, in the table that `command` prints.
fn column(command: &mut Command, heading: &str) -> Vec<String> {
    let table = String::from_utf8(run(command, b"").success()).unwrap();
    let cells = |line: &str| line.split('|').map(|cell| cell.trim().to_owned()).collect::<Vec<_>>();
    let lines: Vec<_> = table.lines().take_while(|line| !line.is_empty()).map(cells).collect();
    let index = lines[0].iter().position(|cell| cell == heading).expect(&table);
    lines[2..].iter().map(|cells| cells[index].clone()).collect()
}

#[test]
fn native_modes_each_get_a_line() {
    let mut command = um_bench();
    command.args(["fixtures/um/recursion.uma", "--train", "--mode", "size", "--mode", "interpret"]);
    assert_eq!(column(&mut command, "Engine"), ["um-aot -Os", "um-aot --interpret", "um-ref"]);
}

#[test]
fn first_and_second_runs_stand_beside_the_executable() {
    let engines = column(um_bench().args(["--boot", "fixtures/um/recursion.uma"]), "Engine");
    assert_eq!(engines, ["um-aot", "um-aot --run, first", "um-aot --run, second", "um-ref"]);
}

/// In place of `um-aot`, a script notes how many runs have used the cache before it.
#[test]
fn a_first_run_finds_the_cache_empty_and_a_second_finds_one_run_in_it() {
    let tools = tempfile::tempdir().unwrap();
    let (script, log) = (tools.path().join("um-aot"), tools.path().join("log"));
    let text = "#!/bin/sh\nmkdir -p \"$XDG_CACHE_HOME\" && cd \"$XDG_CACHE_HOME\"
        printf %d $(ls | wc -l) >> \"$LOG\"; : > $$";
    // A file that this process had open for writing could still be busy in another test's child.
    let mut install = Command::new("/bin/sh");
    run(install.args(["-c", "cat > \"$0\"; chmod +x \"$0\""]).arg(&script), text.as_bytes());
    let image = tools.path().join("halt.um");
    fs::write(&image, um_isa::assemble("halt").unwrap().to_bytes()).unwrap();
    for (modes, expected) in [
        (&["first-run"][..], "00"),
        (&["second-run"], "0101"),
        (&["first-run", "second-run"], "0101"),
    ] {
        let mut command = Command::new(env!("CARGO_BIN_EXE_um-bench"));
        command.env("UM_TOOLS", tools.path()).env("LOG", &log);
        command.arg(&image).args(["--no-oracle", "--runs", "2"]);
        run(command.args(modes.iter().flat_map(|mode| ["--mode", mode])), b"").success();
        assert_eq!(fs::read_to_string(&log).unwrap(), expected);
        fs::remove_file(&log).unwrap();
    }
}

#[test]
fn a_kernel_races_c_if_gcc_is_there() {
    let input = tempfile::NamedTempFile::new().unwrap();
    fs::write(&input, "10\n").unwrap();
    let mut command = um_bench();
    command.args(["fixtures/kernels/fib.sum", "--mode", "default", "--input"]).arg(input.path());
    if try_run(Command::new("gcc").arg("--version"), b"", HANG).is_ok() {
        assert_eq!(column(&mut command, "÷ C")[1], "1.000");
    }
    assert_eq!(column(command.env("PATH", "/nowhere"), "Engine"), ["um-aot", "um-ref"]);
}

#[test]
fn generated_programs_agree_with_the_oracle() {
    let programs = ["chain:300", "scattered-jumps:50", "load-per-call:1000"];
    let mut command = um_bench();
    command.args(["--mode", "default"]).args(programs.map(|name| format!("--generate={name}")));
    assert_eq!(column(&mut command, "Program"), programs.map(|name| [name; 2]).concat());
    for bad in ["chain", "chain:0", "chain:2000001", "rope:1"] {
        assert_eq!(run(um_bench().args(["--generate", bad]), b"").status.code(), Some(2));
    }
}

#[test]
fn snapshots_are_measured_only_if_the_program_waits_for_input() {
    let benchmark =
        Benchmark { contenders: vec![Contender::Oracle], runs: 1, train: false, timeout: HANG };
    let measure =
        |name| benchmark.measure_snapshots(&Workload::load(&workspace_root().join(name), None)?);
    let row = measure("fixtures/snapshots/stack.uma").unwrap();
    assert!(row.starts_with("| stack | um-ref |") && row.contains("| 1 KiB | 5 KiB |"), "{row}");
    assert!(measure("fixtures/um/hello.uma").unwrap_err().to_string().contains("ended before"));
}

#[test]
fn snapshots_refuse_options_that_they_would_ignore() {
    for option in ["--train", "--peer=cat", "--boot"] {
        let mut command = um_bench();
        command.args(["--snapshots", "fixtures/snapshots/stack.uma", option]);
        assert_eq!(run(&mut command, b"").status.code(), Some(2), "{option}");
    }
}
