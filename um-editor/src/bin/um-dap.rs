//! `um-dap`: a debug adapter for Universal Machine programs.
#![forbid(unsafe_code)]

use std::error::Error;
use std::process::ExitCode;

use clap::Parser;
use um_cli::Manuals;

const TOOL: &str = "um-dap";

const EXAMPLES: &str = "\
Examples:
  um-dap    Serve the editor that starts it, and debug the program that it launches

Exit status: 0 when the session ends, 1 for an I/O error, 2 for bad usage.";

/// A debug adapter for Universal Machine programs, on standard input and output
#[derive(Parser)]
#[command(name = TOOL, version, after_help = EXAMPLES)]
struct Cli {
    #[command(flatten)]
    manuals: Manuals,
}

fn main() -> ExitCode {
    um_cli::finish(TOOL, run(&Cli::parse()))
}

fn run(cli: &Cli) -> Result<ExitCode, Box<dyn Error>> {
    if !cli.manuals.print::<Cli>()? {
        um_editor::serve_debugger()?;
    }
    Ok(ExitCode::SUCCESS)
}
