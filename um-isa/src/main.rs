//! `um-asm`: assembles and disassembles Universal Machine programs.

use std::error::Error;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use um_cli::{Content, Input, Manuals, Output};
use um_isa::Image;

const TOOL: &str = "um-asm";

/// Room for the disassembly of the largest image, whose lines are under 64 bytes each.
const MAX_TEXT_BYTES: u64 = 64 * Image::MAX_PLATTERS as u64;

const EXAMPLES: &str = "\
Examples:
  um-asm hello.uma -o hello.um      Assemble
  um-asm hello.uma | um-ref         Assemble and run
  um-asm -d sandmark.umz | less     Read a program

Exit status: 0 on success, 1 for a bad file or an I/O error, 2 for bad usage.";

/// Assemble and disassemble Universal Machine (UM-32) programs
#[derive(Parser)]
#[command(name = TOOL, version, after_help = EXAMPLES)]
struct Cli {
    /// Assembly text, or with -d an image of at most 256 MiB [default: standard input]
    file: Option<PathBuf>,

    /// Turn an image into text, which assembles to the same image
    #[arg(short, long)]
    disassemble: bool,

    /// Write to FILE [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    #[command(flatten)]
    manuals: Manuals,
}

fn main() -> ExitCode {
    um_cli::finish(TOOL, run(&Cli::parse()).map(|()| ExitCode::SUCCESS))
}

fn run(cli: &Cli) -> Result<(), Box<dyn Error>> {
    if cli.manuals.print::<Cli>()? {
        return Ok(());
    }
    let input = Input::new(cli.file.as_deref());
    let content = if cli.disassemble { Content::Text } else { Content::Binary };
    let output = Output::prepare(cli.output.as_deref(), content, &[&input])?;
    let result = if cli.disassemble { disassemble(&input)? } else { assemble(&input)? };
    Ok(output.write(&result)?)
}

fn assemble(input: &Input) -> Result<Vec<u8>, Box<dyn Error>> {
    let (name, bytes) = (input.name(), input.read_text(MAX_TEXT_BYTES)?);
    if bytes.contains(&0) {
        let advice = "to disassemble an image, add -d";
        return Err(format!("{name}: is binary data or UTF-16, not UTF-8 text; {advice}").into());
    }
    let text = str::from_utf8(&bytes).map_err(|error| {
        let line = bytes[..error.valid_up_to()].split(|&byte| byte == b'\n').count();
        format!("{name}:{line}: this line is not UTF-8 text")
    })?;
    let image = um_isa::assemble(text)
        .map_err(|error| format!("{name}:{}: {}", error.line, error.cause))?;
    Ok(image.to_bytes())
}

fn disassemble(input: &Input) -> Result<Vec<u8>, Box<dyn Error>> {
    let image = Image::read(input)?;
    if let Some(mistake) = image.suspicion() {
        um_cli::warn(TOOL, format_args!("{}: {mistake}", input.name()));
    }
    Ok(um_isa::disassemble(&image).into_bytes())
}
