//! `um-ref`: runs a Universal Machine program in the reference interpreter.
#![forbid(unsafe_code)]

use std::error::Error;
use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::error::ErrorKind;
use clap::{CommandFactory, Parser};
use signal_hook::consts::SIGPIPE;
use um_cli::{Blocking, Input, Manuals};
use um_isa::Image;
use um_isa::debug::DebugInfo;
use um_ref::{DebuggerError, Ending, Machine, SaveFile, Session, Snapshot, StdioError, Transcript};
use um_snapshot::files::{Disk, Record, read_script};

const TOOL: &str = "um-ref";
const MACHINE_FAILURE: u8 = 255;
/// The status that `timeout` gives.
const OUT_OF_STEPS: u8 = 124;

const EXAMPLES: &str = "\
Examples:
  um-ref sandmark.umz                      Run a program
  um-ref umix.um --state game              Save it at Ctrl-D, and go on from there next time
  sumc prog.sum | um-ref                   Run a program that needs no input
  um-ref --trace --max-steps 50 prog.um    Watch its first 50 instructions
  um-ref --profile prog.um > /dev/null     See where it spends its time
  um-ref --debug prog.um --input in.txt    Debug it; compile with -g to see the source

Exit status: 0 after Halt or after saving at the end of input, 255 when the machine fails,
124 when --max-steps stops it, 1 for a bad file or an I/O error, 2 for bad usage.";

/// Run a Universal Machine (UM-32) program in the reference interpreter
#[derive(Parser)]
#[command(name = TOOL, version, after_help = EXAMPLES)]
struct Cli {
    /// A UM image of at most 256 MiB [default: standard input]
    file: Option<PathBuf>,

    /// Print each instruction and its effect on standard error
    #[arg(long)]
    trace: bool,

    /// When the machine stops, print counts by operator, offset, procedure and line on standard error
    #[arg(long)]
    profile: bool,

    /// Stop after N instructions, and say where the machine is
    #[arg(long, value_name = "N")]
    max_steps: Option<u64>,

    /// Debug the program, with commands like gdb's from standard input
    #[arg(long, conflicts_with_all = ["trace", "profile", "max_steps", "save", "state", "script", "echo", "record"])]
    debug: bool,

    /// With --debug, the program's input [default: the terminal, or else none]
    #[arg(long, value_name = "FILE", requires = "debug")]
    input: Option<PathBuf>,

    /// Keep a game in SNAPSHOT: resume it if it exists, and save to it. Without FILE it must exist
    #[arg(long, value_name = "SNAPSHOT", conflicts_with_all = ["save", "resume"])]
    state: Option<PathBuf>,

    /// Save the machine when it asks for input after the end of standard input (Ctrl-D), on SIGINT,
    /// SIGTERM or SIGHUP, and at --max-steps; SIGUSR1 saves it and goes on
    #[arg(long, value_name = "SNAPSHOT")]
    save: Option<PathBuf>,

    /// Go on from a saved machine; FILE is then needed only for its debugging information
    #[arg(long, value_name = "SNAPSHOT")]
    resume: Option<PathBuf>,

    /// Read this input before standard input
    #[arg(long, value_name = "FILE")]
    script: Option<PathBuf>,

    /// Show input that no terminal has shown, where the program reads it
    #[arg(long)]
    echo: bool,

    /// Keep the input in a file, for --script
    #[arg(long, value_name = "FILE")]
    record: Option<PathBuf>,

    #[command(flatten)]
    manuals: Manuals,
}

fn main() -> ExitCode {
    um_cli::finish(TOOL, run(&Cli::parse().with_state_spelt_out()))
}

impl Cli {
    /// Turns `--state` into `--save`, and `--resume` unless the game is new.
    fn with_state_spelt_out(mut self) -> Cli {
        if let Some(state) = self.state.take() {
            let is_new = self.file.is_some() && !state.metadata().is_ok_and(|file| file.len() > 0);
            (self.resume, self.save) = ((!is_new).then(|| state.clone()), Some(state));
        }
        self
    }

    /// The machine to start from, and the program's debugging information.
    fn start(&self) -> Result<(Snapshot, Option<DebugInfo>), Box<dyn Error>> {
        let Some(path) = &self.resume else {
            let (image, info) = self.read_program()?;
            return Ok((Snapshot::new(Machine::new(image)), info));
        };
        let info = if self.file.is_some() { self.read_program()?.1 } else { None };
        Ok((Snapshot::open(path)?, info))
    }

    fn transcript(&self) -> Result<Transcript<'_>, String> {
        let [file, save, resume, script, record] =
            [&self.file, &self.save, &self.resume, &self.script, &self.record]
                .map(|path| Some(path.as_ref()?.as_os_str().as_bytes()));
        let mut transcript = Transcript { echoes: self.echo, ..Transcript::default() };
        if let Some(name) = script {
            let length = read_script::<Disk>(name, &mut transcript.script)
                .map_err(|problem| format!("{}: {problem}", um_snapshot::Printable(name)))?;
            transcript.script.truncate(length);
        }
        let (in_use, goes_on) = ([file, save, resume], save.and(resume).is_some());
        let open =
            |name| Record::open(name, &in_use, goes_on, &mut |kept| say(&format!("{kept}\n")));
        transcript.record = record.map(open).transpose().map_err(|error| error.to_string())?;
        Ok(transcript)
    }

    fn read_program(&self) -> Result<(Image, Option<DebugInfo>), Box<dyn Error>> {
        let input = Input::new(self.file.as_deref());
        let image = Image::read(&input)?;
        if let Some(mistake) = image.suspicion() {
            um_cli::warn(TOOL, format_args!("{}: {mistake}", input.name()));
        }
        Ok(um_isa::debug::detach_or_warn(image, TOOL, &input.name()))
    }
}

fn run(cli: &Cli) -> Result<ExitCode, Box<dyn Error>> {
    if cli.manuals.print::<Cli>()? {
        return Ok(ExitCode::SUCCESS);
    }
    let is_stdin = |path: &Option<PathBuf>| path.as_deref() == Some("-".as_ref());
    let program_is_piped = is_stdin(&cli.file) || cli.file.is_none() && cli.resume.is_none();
    if cli.debug && (program_is_piped || is_stdin(&cli.input)) {
        let problem = "--debug reads commands from standard input, so the program and its input must be files";
        Cli::command().error(ErrorKind::ArgumentConflict, problem).exit();
    }
    let in_use = [cli.file.as_deref(), cli.script.as_deref()];
    let save_file =
        cli.save.as_ref().map(|path| SaveFile::prepare_beside(path, &in_use)).transpose()?;
    let (start, info) = cli.start()?;
    if cli.debug {
        return debug(start, info.as_ref(), cli);
    }
    let session = Session { trace: cli.trace, profile: cli.profile, max_steps: cli.max_steps };
    let ending = session.resume_with(start, info.as_ref(), save_file.as_ref(), cli.transcript()?);
    let (status, message) = match ending {
        Ok(Ending::Failed(failure, stack)) => (MACHINE_FAILURE, format!("{failure}\n{stack}")),
        Ok(Ending::StoppedAt(finger, stack)) => {
            (OUT_OF_STEPS, format!("{TOOL}: stopped by --max-steps at offset {finger}\n{stack}"))
        }
        Ok(Ending::NotSaved(error)) => return Err(error.into()),
        Ok(_) => return Ok(ExitCode::SUCCESS),
        Err(error) => return Err(stream_error(error)),
    };
    say(&message);
    Ok(status.into())
}

fn say(lines: &str) {
    // The status still tells the story if standard error is unusable.
    let _ = Blocking(io::stderr()).write_all(lines.as_bytes());
}

fn debug(start: Snapshot, info: Option<&DebugInfo>, cli: &Cli) -> Result<ExitCode, Box<dyn Error>> {
    um_cli::print(&start.output)?;
    let (image, input) = (cli.file.as_deref(), cli.input.as_deref());
    match um_ref::debug_image(image, start.machine, info, &start.input, input) {
        Ok(()) => Ok(ExitCode::SUCCESS),
        Err(DebuggerError::Stdio(error)) => Err(stream_error(error)),
        Err(error) => Err(error.into()),
    }
}

/// A closed pipe ends the process quietly, as it does other tools.
fn stream_error(error: StdioError) -> Box<dyn Error> {
    if error.is_closed_pipe()
        && let Err(error) = signal_hook::low_level::emulate_default_handler(SIGPIPE)
    {
        return error.into();
    }
    error.into()
}
