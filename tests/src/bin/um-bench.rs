//! `um-bench`: times programs as executables, under `um-aot --run` and `um-ref`, and against peers.

use std::error::Error;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use clap::{ArgGroup, Parser, ValueEnum};
use um_tests::bench::{
    BenchError, Benchmark, Comparison, Contender, Finding, Report, SNAPSHOT_HEADINGS, Setting,
    Workload, against_c, comparison_tables, table,
};
use um_tests::{Generated, Mode};

const TOOL: &str = "um-bench";

const USUAL_RUNS: u32 = 5;
const USUAL_PAIRS: u32 = 15;

const EXAMPLES: &str = "\
Examples:
  um-bench                                               Time the bundled programs
  um-bench sandmark.umz --no-oracle --peer ./other-um    Race another implementation
  um-bench codex.umz --input key.txt --train --mode default --mode size
  um-bench fixtures/kernels/*.sum --no-oracle            Race gcc -O2, on the .c beside each
  um-bench --boot sandmark.umz --mode first-run          Time code that arrives as input
  um-bench --generate chain:200000 --mode default        Time the translation of much code
  um-bench sandmark.umz --against '--ids sequential'     See what a setting costs
  um-bench --list programs.txt --against-switches --mode default

A comparison divides the time of each other setting by that of um-aot as it is, over pairs of
neighbouring runs. It gives the median, and an interval that holds the true median nine times in ten.
It stops taking pairs once that interval is narrower than the noise on each side, or lies beyond it.

The exit status is 1 if any outputs differ.";

/// Time Universal Machine programs, check that outputs agree, and print a Markdown table
#[derive(Parser)]
#[command(name = TOOL, version, after_help = EXAMPLES)]
#[command(group = ArgGroup::new("comparison").multiple(true).conflicts_with_all(["snapshots", "peers"]))]
struct Cli {
    /// Images, assembly text (.uma) or S-UM source (.sum) [default: the bundled programs]
    files: Vec<PathBuf>,

    /// Also time the programs in FILE, which has a line for each: PROGRAM [--input FILE] [--train]
    /// [--boot] [--name NAME]. Its paths start from its own folder; may be repeated
    #[arg(long = "list", value_name = "FILE")]
    lists: Vec<PathBuf>,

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
    #[arg(long, requires = "files", conflicts_with_all = ["lists", "generate", "boot", "train", "peers"])]
    snapshots: bool,

    /// Instead, time um-lsp's answers to typing in a file of 3,000 lines
    #[arg(long, exclusive = true)]
    typing: bool,

    /// Leave out um-ref
    #[arg(long)]
    no_oracle: bool,

    /// Also time a shell command, given the image for {} or as a last argument; may be repeated
    #[arg(long = "peer", value_name = "COMMAND")]
    peers: Vec<String>,

    /// Instead, compare um-aot with itself when given these arguments; may be repeated
    #[arg(long, value_name = "ARGUMENTS", allow_hyphen_values = true, group = "comparison")]
    against: Vec<String>,

    /// The same, with the um-aot in another folder; may be repeated
    #[arg(long, value_name = "FOLDER", group = "comparison")]
    against_tools: Vec<PathBuf>,

    /// The same, with each switch of `um-aot --tune help` turned off in turn
    #[arg(long, group = "comparison")]
    against_switches: bool,

    /// In a comparison, the difference that is too small to matter
    #[arg(long, value_name = "PERCENT", default_value_t = 3, requires = "comparison")]
    noise: u8,

    /// How many times to run each [default: 5, or at most 15 in a comparison]
    #[arg(long, value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    runs: Option<u32>,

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
        let runs = self.runs.unwrap_or(if self.compares() { USUAL_PAIRS } else { USUAL_RUNS });
        Benchmark { contenders, runs, train: self.train, timeout }
    }

    fn compares(&self) -> bool {
        self.against_switches || !self.against.is_empty() || !self.against_tools.is_empty()
    }

    fn variants(&self) -> Result<Vec<Setting>, BenchError> {
        let mut variants = if self.against_switches { Setting::of_switches()? } else { Vec::new() };
        for arguments in &self.against {
            variants.push(Setting::of_arguments(arguments)?);
        }
        variants.extend(self.against_tools.iter().map(|folder| Setting::of_tools(folder)));
        Ok(variants)
    }

    fn workloads(&self) -> Result<Vec<Workload>, BenchError> {
        let is_bundled = self.files.is_empty() && self.lists.is_empty() && self.generate.is_empty();
        let files = if is_bundled { Workload::bundled() } else { self.files.clone() };
        let loaded = files.iter().map(|file| Workload::load(file, self.input.as_deref()));
        let mut workloads = loaded.collect::<Result<Vec<_>, _>>()?;
        for list in &self.lists {
            workloads.extend(Workload::list(list)?);
        }
        workloads.extend(self.generate.iter().map(|&(kind, size)| Workload::generate(kind, size)));
        if self.boot {
            workloads.into_iter().map(Workload::booted).collect()
        } else {
            Ok(workloads)
        }
    }
}

fn main() -> ExitCode {
    um_cli::finish(TOOL, run(&Cli::parse()).map(|()| ExitCode::SUCCESS))
}

fn run(cli: &Cli) -> Result<(), Box<dyn Error>> {
    if cli.typing {
        return Ok(um_cli::print(um_tests::bench::typing_table())?);
    }
    let benchmark = cli.benchmark();
    if cli.snapshots {
        um_cli::print(SNAPSHOT_HEADINGS)?;
        return cli.files.iter().try_for_each(|file| {
            let workload = Workload::load(file, cli.input.as_deref())?;
            Ok(um_cli::print(benchmark.measure_snapshots(&workload)?)?)
        });
    }
    if cli.compares() {
        let (base, noise) = (Setting::usual(), 1.0 + f64::from(cli.noise) / 100.0);
        let comparison = Comparison { benchmark, base, variants: cli.variants()?, noise };
        return compare(&comparison, &cli.workloads()?);
    }
    let mut reports = Vec::new();
    for workload in cli.workloads()? {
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

/// Prints what has been found even if the comparison cannot be finished.
fn compare(comparison: &Comparison, workloads: &[Workload]) -> Result<(), Box<dyn Error>> {
    let mut findings = Vec::new();
    let measured = comparison.measure(workloads, &mut |finding| {
        eprintln!("{finding}");
        findings.push(finding);
    });
    if !findings.is_empty() {
        um_cli::print(comparison_tables(&findings, comparison.noise))?;
    }
    measured?;
    match findings.iter().any(Finding::has_failed) {
        true => Err("a setting failed, or its output differs".into()),
        false => Ok(()),
    }
}
