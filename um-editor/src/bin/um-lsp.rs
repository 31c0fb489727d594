//! `um-lsp`: a language server for S-UM and Universal Machine assembly.
#![forbid(unsafe_code)]

use std::error::Error;
use std::process::ExitCode;

use clap::Parser;
use um_cli::Manuals;

const TOOL: &str = "um-lsp";

const EXAMPLES: &str = "\
Examples:
  um-lsp    Serve the editor that starts it, for .sum, .uma and .ums files

Exit status: 0 after `shutdown`, 1 for an end without it or an I/O error, 2 for bad usage.";

/// A language server for S-UM and Universal Machine assembly, on standard input and output
#[derive(Parser)]
#[command(name = TOOL, version, after_help = EXAMPLES)]
struct Cli {
    /// Use standard input and output, as it does anyway. Some editors pass this
    #[arg(long)]
    stdio: bool,

    #[command(flatten)]
    manuals: Manuals,
}

fn main() -> ExitCode {
    um_cli::finish(TOOL, run(&Cli::parse()))
}

fn run(cli: &Cli) -> Result<ExitCode, Box<dyn Error>> {
    if !cli.manuals.print::<Cli>()? {
        um_editor::serve_language()?;
    }
    Ok(ExitCode::SUCCESS)
}
