//! `sumc`: compiles or runs an S-UM program.
#![forbid(unsafe_code)]

use std::error::Error;
use std::io::{self, BufReader, ErrorKind, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use signal_hook::consts::SIGPIPE;
use sumc::{Compiler, MAX_SOURCE_BYTES, Program, RunError, Source, Stage};
use um_cli::text::{Checking, MessageFormat};
use um_cli::{Blocking, Content, Input, Manuals, Output};

const TOOL: &str = "sumc";
const MACHINE_FAILURE: u8 = 255;

const EXAMPLES: &str = "\
Examples:
  sumc prog.sum | um-aot -o prog    Make a native executable
  sumc prog.sum -o prog.um          Make an image for any Universal Machine
  sumc -g -O0 prog.sum -o prog.um   Make one for um-ref --debug
  sumc --check prog.sum             List its errors, for an editor
  sumc --run prog.sum               Run it at once
  sumc --run --trace prog.sum       Watch each operation
  sumc -O0 --emit asm prog.sum      Read the UM code

Exit status: 0 on success, 1 for an error in the source, a bad file or an I/O error,
2 for bad usage, and 255 when the machine fails under --run.";

/// Compile an S-UM program for the Universal Machine (UM-32)
#[derive(Parser)]
#[command(name = TOOL, version, after_help = EXAMPLES)]
struct Cli {
    /// S-UM source of at most 16 MiB [default: standard input]
    file: Option<PathBuf>,

    /// Write to FILE [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// 0 turns optimisation off
    #[arg(short = 'O', value_name = "LEVEL", default_value_t = 1)]
    #[arg(value_parser = clap::value_parser!(u8).range(0..=1))]
    level: u8,

    /// Put debugging information in the image; with -O0 it shows every call and variable
    #[arg(short = 'g')]
    debug_info: bool,

    /// Write the result of a pass as text, in place of the image
    #[arg(long, value_name = "PASS", conflicts_with = "check")]
    emit: Option<Stage>,

    /// Interpret the program, in place of writing it
    #[arg(long, conflicts_with_all = ["output", "emit", "check"])]
    run: bool,

    /// With --run, print each operation, with the stack and any changed variable, on standard error
    #[arg(long, requires = "run", conflicts_with_all = ["output", "emit"])]
    trace: bool,

    #[command(flatten)]
    checking: Checking,

    #[command(flatten)]
    manuals: Manuals,
}

fn main() -> ExitCode {
    um_cli::finish(TOOL, run(&Cli::parse()))
}

fn run(cli: &Cli) -> Result<ExitCode, Box<dyn Error>> {
    if cli.manuals.print::<Cli>()? {
        return Ok(ExitCode::SUCCESS);
    }
    let input = Input::new(cli.file.as_deref());
    let (only_checks, format) = (cli.checking.only_checks(), cli.checking.format());
    let makes_image = !(cli.run || only_checks || cli.emit.is_some());
    let content = if makes_image { Content::Binary } else { Content::Text };
    let output = Output::prepare(cli.output.as_deref(), content, &[&input])?;
    let name = if input.path().is_some() { input.name() } else { "<stdin>".to_owned() };
    let source = Source::decode(name, &input.read_text(MAX_SOURCE_BYTES as u64)?)?;
    let mut compiler = Compiler::new(&source).optimise(cli.level > 0);
    if let Some(stage) = cli.emit {
        let Some(text) = report(compiler.emit(stage), &compiler, format)? else {
            return Ok(ExitCode::FAILURE);
        };
        output.write(text.as_bytes())?;
    } else {
        let Some(program) = report(compiler.compile(), &compiler, format)? else {
            return Ok(ExitCode::FAILURE);
        };
        if cli.run {
            return interpret(&program, cli.trace);
        }
        let image = if cli.debug_info { program.image_with_debug_info() } else { program.image() };
        let image = image?;
        if !only_checks {
            output.write(&image.to_bytes())?;
        }
    }
    Ok(ExitCode::SUCCESS)
}

/// Prints the diagnostics. Gives `None` if any is an error.
fn report<T>(
    result: Result<T, sumc::Error>,
    by: &Compiler,
    format: MessageFormat,
) -> Result<Option<T>, sumc::Error> {
    let show = |all: &[sumc::Diagnostic]| all.iter().for_each(|one| one.shared().report_as(format));
    show(by.warnings());
    if let Err(sumc::Error::Invalid(errors)) = &result {
        show(errors);
        return Ok(None);
    }
    result.map(Some)
}

fn interpret(program: &Program, traced: bool) -> Result<ExitCode, Box<dyn Error>> {
    let mut stderr = Blocking(io::stderr());
    let trace = traced.then_some(&mut stderr as &mut dyn Write);
    let (input, output) = (BufReader::new(Blocking(io::stdin())), Blocking(io::stdout()));
    let Err(report) = program.run_with_report(input, output, trace) else {
        return Ok(ExitCode::SUCCESS);
    };
    if let RunError::Failure { .. } = report.error() {
        say(report.to_string());
        return Ok(MACHINE_FAILURE.into());
    }
    match report.into_error() {
        RunError::Write(error) | RunError::Trace(error)
            if error.kind() == ErrorKind::BrokenPipe =>
        {
            // A compiled program ends by this signal, quietly.
            signal_hook::low_level::emulate_default_handler(SIGPIPE)?;
            Err(error.into())
        }
        error => Err(error.into()),
    }
}

fn say(text: String) {
    // The status still tells the story if standard error is unusable.
    let _ = Blocking(io::stderr()).write_all(text.as_bytes());
}
