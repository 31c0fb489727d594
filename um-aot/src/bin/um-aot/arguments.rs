//! The command line.

use std::env;
use std::path::{Path, PathBuf};

use clap::error::ErrorKind;
use clap::{CommandFactory, Parser, ValueEnum};
use um_aot::{Identifiers, Mode, Options, RunOptions, TuningError};
use um_cli::Manuals;

pub(crate) const TOOL: &str = "um-aot";

const TUNING_HELP: &str = "help";

const EXAMPLES: &str = "\
Examples:
  um-aot sandmark.umz && ./sandmark        Translate, then run
  um-aot --run advent.umz                  Start at once, and translate meanwhile
  um-aot --run umix.um --state game        Save it at Ctrl-D, and go on from there next time
  sumc prog.sum | um-aot -o prog           Translate standard input
  um-aot codex.umz --train key.txt         Also translate what it unpacks after reading input
  um-aot prog.um --emit asm | less         See what each instruction became
  UM_STATS=1 ./prog                        See how much is still interpreted

Exit status: 0 on success, 1 for a bad file or an I/O error, 2 for bad usage.
An executable, and --run, give 0 after Halt and 255 when the machine fails.";

/// Translate a Universal Machine (UM-32) program into a static x86-64 Linux executable
#[derive(Parser)]
#[command(name = TOOL, version, after_help = EXAMPLES)]
pub(crate) struct Arguments {
    /// A UM image of at most 256 MiB [default: standard input]
    pub(crate) file: Option<PathBuf>,

    /// Where to write, or - for standard output [default: FILE's name without its extension, in
    /// the current folder; a.out for standard input; standard output for --emit]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,

    /// Run the program at once, translating what proves hot; also write an executable if -o is given
    #[arg(long, conflicts_with = "emit")]
    pub(crate) run: bool,

    /// With --run, neither read nor write the native code kept in $XDG_CACHE_HOME/um-aot
    #[arg(long, requires = "run")]
    no_cache: bool,

    /// With --run, keep a game in SNAPSHOT: resume it if it exists, and save to it. Without FILE it
    /// must exist
    #[arg(long, value_name = "SNAPSHOT", requires = "run", conflicts_with_all = ["save", "resume"])]
    state: Option<PathBuf>,

    /// With --run, save the machine when it asks for input after the end of standard input
    /// (Ctrl-D), and on SIGINT, SIGTERM or SIGHUP; SIGUSR1 saves it and goes on
    #[arg(long, value_name = "SNAPSHOT", requires = "run")]
    save: Option<PathBuf>,

    /// With --run, go on from a saved machine; FILE is then optional
    #[arg(long, value_name = "SNAPSHOT", requires = "run")]
    pub(crate) resume: Option<PathBuf>,

    /// With --run, read this input before standard input
    #[arg(long, value_name = "FILE", requires = "run")]
    pub(crate) script: Option<PathBuf>,

    /// With --run, show input that no terminal has shown, where the program reads it
    #[arg(long, requires = "run")]
    echo: bool,

    /// With --run, keep the input in a file, for --script
    #[arg(long, value_name = "FILE", requires = "run")]
    pub(crate) record: Option<PathBuf>,

    /// Become the program's executable, for a driver that speaks this version of the protocol
    #[arg(long, value_name = "VERSION", hide = true, requires_all = ["run", "file"])]
    #[arg(conflicts_with_all = ["output", "state", "save", "script", "echo", "record"])]
    pub(crate) driven: Option<String>,

    /// Rehearse on this input, rather than stopping at the first Input
    #[arg(long, value_name = "FILE")]
    pub(crate) train: Option<PathBuf>,

    /// Which identifiers Allocation gives
    #[arg(long, value_enum, default_value_t = Ids::Auto)]
    ids: Ids,

    /// Aim for size (-Os): translate only what the rehearsal ran often
    #[arg(short = 'O', value_enum, value_name = "GOAL", hide_possible_values = true)]
    goal: Option<Goal>,

    /// Translate nothing: the executable is the interpreter and the image
    #[arg(long, conflicts_with = "goal")]
    interpret: bool,

    /// Write a view of the translation instead of an executable
    #[arg(long, value_enum, value_name = "VIEW")]
    pub(crate) emit: Option<View>,

    /// Say on standard error which images were found, how much was translated, and whether
    /// --train would help
    #[arg(long)]
    pub(crate) stats: bool,

    /// Leave out section headers and symbols
    #[arg(long)]
    strip: bool,

    /// For an image made with -g, the folder in which gdb is to look for the source [default: the
    /// image's folder or the current one, whichever has the source]
    #[arg(long, value_name = "FOLDER", hide_short_help = true)]
    pub(crate) source_folder: Option<PathBuf>,

    /// Unstable: set parameters of the translator, such as hoisting=off; `--tune help` lists them
    #[arg(long, value_name = "SETTINGS", hide_short_help = true, value_parser = check_settings)]
    tune: Vec<String>,

    #[command(flatten)]
    pub(crate) manuals: Manuals,
}

#[derive(Clone, Copy, ValueEnum)]
enum Ids {
    /// Sequential, unless the program allocates much and shows no sign of depending on them
    Auto,
    /// Positions in the heap
    Fast,
    /// 1, 2, 3…, exactly as in um-ref
    Sequential,
}

#[derive(Clone, Copy, ValueEnum)]
enum Goal {
    #[value(name = "s")]
    Size,
}

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum View {
    /// UM instructions beside the intermediate form
    Ir,
    /// UM instructions beside x86-64
    Asm,
    /// Control flow, for Graphviz
    Dot,
}

fn check_settings(settings: &str) -> Result<String, TuningError> {
    if settings != TUNING_HELP {
        Options::default().tune(settings)?;
    }
    Ok(settings.into())
}

impl Arguments {
    /// Turns `--state` into `--save`, and `--resume` unless the game is new.
    pub(crate) fn with_state_spelt_out(mut self) -> Arguments {
        if let Some(state) = self.state.take() {
            let is_new = self.file.is_some() && !state.metadata().is_ok_and(|file| file.len() > 0);
            (self.resume, self.save) = ((!is_new).then(|| state.clone()), Some(state));
        }
        self
    }

    pub(crate) fn wants_tuning_help(&self) -> bool {
        self.tune.iter().any(|settings| settings == TUNING_HELP)
    }

    pub(crate) fn options(&self, training: Option<Vec<u8>>) -> Options {
        let mut options = Options::default();
        options.mode = match self.goal {
            _ if self.interpret => Mode::Interpret,
            Some(Goal::Size) => Mode::Small,
            None => Mode::Fast,
        };
        options.identifiers = match self.ids {
            Ids::Auto => Identifiers::Auto,
            Ids::Fast => Identifiers::Fast,
            Ids::Sequential => Identifiers::Sequential,
        };
        options.training = training;
        options.strip = self.strip;
        for settings in self.tune.iter().filter(|&settings| settings != TUNING_HELP) {
            options.tune(settings).unwrap_or_else(|error| refuse(&error.to_string()));
        }
        options
    }

    pub(crate) fn run_options(&self) -> RunOptions {
        let mut options = RunOptions::default();
        options.cache = cache_folder().filter(|_| !self.no_cache);
        (options.save, options.resume) = (self.save.clone(), self.resume.clone());
        (options.script, options.record) = (self.script.clone(), self.record.clone());
        (options.echo, options.inputs) = (self.echo, [self.file.clone(), self.train.clone()]);
        options.reports_stats =
            env::var_os("UM_STATS").is_some_and(|on| !on.is_empty() && on != "0");
        options.handover_seed =
            env::var("UM_HANDOVER_SEED").ok().and_then(|seed| seed.parse().ok());
        options
    }

    /// Where the result goes, if anywhere, given the path of the input.
    pub(crate) fn destination(&self, input: Option<&Path>) -> Option<PathBuf> {
        match &self.output {
            Some(path) => Some(path.clone()),
            None if self.run => None,
            None if self.emit.is_some() => Some("-".into()),
            None => Some(default_name(input)),
        }
    }
}

/// As the XDG Base Directory Specification has it, a path that is not absolute does not count.
fn cache_folder() -> Option<PathBuf> {
    let absolute = |name| env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    let base = absolute("XDG_CACHE_HOME").or_else(|| Some(absolute("HOME")?.join(".cache")));
    base.map(|base| base.join(TOOL))
}

/// `games/advent.umz` gives `./advent`. A name with no extension gains `.out`, so that it is never
/// the input's own.
fn default_name(input: Option<&Path>) -> PathBuf {
    let named = input.filter(|path| !path.starts_with("/dev") || path.extension().is_some());
    let Some((path, stem)) = named.and_then(|path| Some((path, path.file_stem()?))) else {
        return "a.out".into();
    };
    let name = Path::new(".").join(stem);
    if path.extension().is_some() { name } else { name.with_added_extension("out") }
}

/// Exits as for any other bad usage.
pub(crate) fn refuse(message: &str) -> ! {
    Arguments::command().error(ErrorKind::ArgumentConflict, message).exit()
}
