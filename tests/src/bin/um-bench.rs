//! `um-bench`: times programs as executables, under `um-aot --run` and `um-ref`, and against peers.

use std::error::Error;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use clap::{Parser, ValueEnum};
use um_tests::bench::{
    Benchmark, Contender, Report, SNAPSHOT_HEADINGS, Workload, against_c, table,
};
use um_tests::{Generated, Mode};

const TOOL: &str = "um-bench";

const EXAMPLES: &str = "\
Examples:
  um-bench                                               Time the bundled programs
  um-bench sandmark.umz --no-oracle --peer ./other-um    Race another implementation
  um-bench codex.umz --input key.txt --train --mode default --mode size
  um-bench fixtures/kernels/*.sum --no-oracle            Race gcc -O2, on the .c beside each
  um-bench --boot sandmark.umz --mode first-run          Time code that arrives as input
  um-bench --generate chain:200000 --mode default        Time the translation of much code

The exit status is 1 if any outputs differ.";

/// Time Universal Machine programs, check that outputs agree, and print a Markdown table
#[derive(Parser)]
#[command(name = TOOL, version, after_help = EXAMPLES)]
struct Cli {
    /// Images, assembly text (.uma) or S-UM source (.sum) [default: the bundled programs]
    files: Vec<PathBuf>,

    /// Also time a generated program: chain:BLOCKS, scattered-jumps:SITES or load-per-call:CALLS;
    /// may be repeated
    #[arg(long, value_name = "KIND:SIZE", value_parser = kind_and_size)]
    generate: Vec<(Generated, u32)>,

    /// Give each program, and then its input, to a boot loader as input
    #[arg(long)]
    boot: bool,

    /// Standard input for every file [default: the .in file beside it, if any]
    #[arg(long, value_name = "FILE")]
    input: Option<PathBuf>,

    /// Train um-aot on each program's input
    #[arg(long)]
    train: bool,

    /// How to use um-aot; may be repeated
    #[arg(long = "mode", value_name = "MODE")]
    #[arg(default_values = ["default", "first-run", "second-run"])]
    modes: Vec<Way>,

    /// Time --save and --resume instead, in executables and um-ref, on a program that wants more
    /// input than it is given
    #[arg(long, requires = "files", conflicts_with_all = ["generate", "boot", "train", "peers"])]
    snapshots: bool,

    /// Leave out um-ref
    #[arg(long)]
    no_oracle: bool,

    /// Also time a shell command, given the image for {} or as a last argument; may be repeated
    #[arg(long = "peer", value_name = "COMMAND")]
    peers: Vec<String>,

    /// How many times to run each
    #[arg(long, value_name = "N", default_value_t = 5)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,

    /// Give up on a run after this long
    #[arg(long, value_name = "SECONDS", default_value_t = 600)]
    timeout: u32,
}

#[derive(Clone, Copy, ValueEnum)]
enum Way {
    /// An executable
    Default,
    /// One made with -Os
    Size,
    /// One made with --interpret
    Interpret,
    /// --run, with an empty cache
    FirstRun,
    /// --run, after one such run
    SecondRun,
}

fn kind_and_size(text: &str) -> Result<(Generated, u32), String> {
    let (kind, size) = text.split_once(':').ok_or("expected KIND:SIZE, such as chain:1000")?;
    let kind = Generated::from_str(kind, false)?;
    let size = size.parse().ok().filter(|size| (1..=kind.max_size()).contains(size));
    Ok((kind, size.ok_or_else(|| format!("the size must be from 1 to {}", kind.max_size()))?))
}

impl Cli {
    fn benchmark(&self) -> Benchmark {
        let modes = self.modes.iter().map(|mode| match mode {
            Way::Default => Contender::Native(Mode::Default),
            Way::Size => Contender::Native(Mode::Size),
            Way::Interpret => Contender::Native(Mode::Interpret),
            Way::FirstRun => Contender::FirstRun,
            Way::SecondRun => Contender::SecondRun,
        });
        let mut contenders: Vec<Contender> = modes.chain([Contender::C]).collect();
        contenders.extend((!self.no_oracle).then_some(Contender::Oracle));
        contenders.extend(self.peers.iter().cloned().map(Contender::Peer));
        let timeout = Duration::from_secs(self.timeout.into());
        Benchmark { contenders, runs: self.runs, train: self.train, timeout }
    }
}

fn main() -> ExitCode {
    um_cli::finish(TOOL, run(&Cli::parse()).map(|()| ExitCode::SUCCESS))
}

fn run(cli: &Cli) -> Result<(), Box<dyn Error>> {
    let benchmark = cli.benchmark();
    if cli.snapshots {
        um_cli::print(SNAPSHOT_HEADINGS)?;
        return cli.files.iter().try_for_each(|file| {
            let workload = Workload::load(file, cli.input.as_deref())?;
            Ok(um_cli::print(benchmark.measure_snapshots(&workload)?)?)
        });
    }
    let mut reports = Vec::new();
    let is_bundled = cli.files.is_empty() && cli.generate.is_empty();
    let files = if is_bundled { Workload::bundled() } else { cli.files.clone() };
    let loaded = files.iter().map(|file| Workload::load(file, cli.input.as_deref()));
    let generated = cli.generate.iter().map(|&(kind, size)| Ok(Workload::generate(kind, size)));
    for workload in loaded.chain(generated) {
        let workload = if cli.boot { workload?.booted()? } else { workload? };
        eprintln!("timing {}", workload.name());
        reports.push(benchmark.measure(&workload)?);
    }
    um_cli::print(table(&reports))?;
    let means = against_c(&reports);
    if !means.is_empty() {
        um_cli::print(format!("\n{means}"))?;
    }
    if reports.iter().all(Report::agrees) { Ok(()) } else { Err("outputs differ".into()) }
}
