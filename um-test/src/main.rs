//! `um-test`: tests an implementation of the Universal Machine.
#![forbid(unsafe_code)]

use std::process::ExitCode;

use clap::Parser;
use um_cli::Manuals;
use um_test::{Error, Options};

const TOOL: &str = "um-test";

const EXAMPLES: &str = "\
Examples:
  um-test -- ./um                              Test a machine, which is run as ./um IMAGE
  um-test -- python3 um.py                     The command may have several words
  um-test --only divide-unsigned -- ./um       Run one test again
  um-test --skip prompt -- ./um                Leave a test or a group out
  um-test --junit report.xml -- ./um           Also write a report for CI
  um-test --export tests                       Write the suite in the Tufts layout
  um-test --tests tests -- ./um                Run such a folder
  um-test --trace sandmark.umz -- ./um-traced  Find the first wrong step of a real program
  um-test --time -- ./um                       Measure its speed and memory
  um-test --class list.txt --csv grades.csv    Grade each submission in a list

Exit status: 0 if all passes, 1 if not or for a bad file, 2 for bad usage.";

/// Test an implementation of the Universal Machine (UM-32), and say what is wrong with it
#[derive(Parser)]
#[command(name = TOOL, version, after_help = EXAMPLES)]
struct Cli {
    #[command(flatten)]
    options: Options,

    #[command(flatten)]
    manuals: Manuals,
}

fn main() -> ExitCode {
    um_cli::finish(TOOL, run(&Cli::parse()))
}

fn run(cli: &Cli) -> Result<ExitCode, Box<dyn std::error::Error>> {
    if cli.manuals.print::<Cli>()? {
        return Ok(ExitCode::SUCCESS);
    }
    let result = um_test::run(&cli.options);
    if let Err(Error::Interrupted(signal)) = result {
        signal_hook::low_level::emulate_default_handler(signal)?;
    }
    Ok(if result? { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
