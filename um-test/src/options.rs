//! The command line.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;
use std::time::Duration;

use clap::{ArgGroup, Args, value_parser};

use crate::machine::Limits;
use crate::test::Test;

const DEFAULT_TIMEOUT: &str = "10";
const DEFAULT_MAX_OUTPUT: u32 = 1;
const DEFAULT_MAX_MEMORY: u32 = 4096;

/// What to test, and how.
#[derive(Args, Clone, Debug)]
#[command(about = None, long_about = None)]
#[command(group = ArgGroup::new("with_input").args(["trace", "image"]))]
#[command(group = ArgGroup::new("with_results").args(["command", "tests"]).multiple(true))]
pub struct Options {
    /// The machine. It is run with an image's path as one more argument
    #[arg(last = true, value_name = "COMMAND")]
    #[arg(required_unless_present_any = ["list", "export", "tests", "trace", "class", "man", "completions"])]
    pub(crate) command: Vec<OsString>,

    /// Run only this test, group or workload; may be given several times
    #[arg(long, value_name = "NAME")]
    pub(crate) only: Vec<String>,

    /// Leave out this test, group or workload; may be given several times
    #[arg(long, value_name = "NAME")]
    pub(crate) skip: Vec<String>,

    /// Also test the courses' rules on misuse of the command and on running out of memory
    #[arg(long)]
    pub(crate) course: bool,

    /// Also require the machine to fail wherever the specification says that it may
    #[arg(long)]
    pub(crate) strict: bool,

    /// The seed of the first generated program; the others follow on
    #[arg(long, value_name = "S", default_value_t = 1, conflicts_with = "tests")]
    pub(crate) seed: u64,

    /// How many generated programs to run [default: 200, or as many as take 20 seconds]
    #[arg(long, value_name = "N", conflicts_with = "tests")]
    pub(crate) programs: Option<u64>,

    /// The time for one test; a long test gets up to six times as much
    #[arg(long, value_name = "SECONDS", default_value = DEFAULT_TIMEOUT, value_parser = seconds)]
    timeout: Duration,

    /// How much the machine may print beyond what a test expects
    #[arg(long, value_name = "MIB", default_value_t = DEFAULT_MAX_OUTPUT)]
    max_output: u32,

    /// How much memory the machine may use
    #[arg(long, value_name = "MIB", default_value_t = DEFAULT_MAX_MEMORY)]
    max_memory: u32,

    /// Also write the results as JUnit XML
    #[arg(long, value_name = "FILE", requires = "with_results")]
    pub(crate) junit: Option<PathBuf>,

    /// Add the tests that fail to this folder, in the Tufts layout
    #[arg(long, value_name = "DIR", requires = "command")]
    pub(crate) keep: Option<PathBuf>,

    /// Run the tests in this folder, in the Tufts layout; with no COMMAND, only check that they are valid
    #[arg(long, value_name = "DIR", conflicts_with_all = ["strict", "course", "list", "export"])]
    pub(crate) tests: Option<PathBuf>,

    /// Write the suite to this folder, in the Tufts layout
    #[arg(long, value_name = "DIR", conflicts_with_all = ["command", "strict", "course", "list"])]
    pub(crate) export: Option<PathBuf>,

    /// Print the name of each test, and what it checks
    #[arg(long, conflicts_with = "command")]
    pub(crate) list: bool,

    /// Compare the machine's trace of this image with the oracle. The trace is read from COMMAND's
    /// standard error or, with no COMMAND, from standard input
    #[arg(long, value_name = "IMAGE")]
    #[arg(conflicts_with_all = ["only", "skip", "course", "strict", "seed", "programs", "junit", "keep", "tests", "export", "list"])]
    pub(crate) trace: Option<PathBuf>,

    /// With --trace or --image, the program's input
    #[arg(long, value_name = "FILE", requires = "with_input")]
    pub(crate) input: Option<PathBuf>,

    /// Measure the machine's speed and memory, with its output checked
    #[arg(long, requires = "command", help_heading = "Timing")]
    #[arg(conflicts_with_all = ["course", "strict", "seed", "programs", "junit", "keep", "tests", "trace"])]
    pub(crate) time: bool,

    /// Time this image in place of the usual workloads; may be given several times. Its input is that
    /// of --input, or else NAME.0 beside it
    #[arg(long, value_name = "IMAGE", requires = "time", help_heading = "Timing")]
    pub(crate) image: Vec<PathBuf>,

    /// How many times to run each workload [default: 5]
    #[arg(long, value_name = "N", requires = "time", help_heading = "Timing")]
    #[arg(value_parser = value_parser!(u32).range(2..))]
    pub(crate) runs: Option<u32>,

    /// Save the times in this file, as CSV
    #[arg(long, value_name = "FILE", requires = "time", help_heading = "Timing")]
    pub(crate) save_times: Option<PathBuf>,

    /// Show the change from the times that were saved in this file
    #[arg(long, value_name = "FILE", requires = "time", help_heading = "Timing")]
    pub(crate) baseline: Option<PathBuf>,

    /// Show the change from this other command, given as one argument, which runs in turn with COMMAND
    #[arg(
        long,
        value_name = "OTHER",
        requires = "time",
        conflicts_with = "baseline",
        help_heading = "Timing"
    )]
    pub(crate) versus: Option<String>,

    /// Grade the submissions in this file: on each line a path, or NAME,COMMAND. With a COMMAND here,
    /// each name takes the place of {} in it
    #[arg(long, value_name = "LIST", help_heading = "Grading")]
    #[arg(conflicts_with_all = ["junit", "keep", "export", "list", "trace", "time"])]
    pub(crate) class: Option<PathBuf>,

    /// Write the scores to this file, and a summary by cause to standard output [default: only the
    /// scores, to standard output]
    #[arg(long, value_name = "FILE", requires = "class", help_heading = "Grading")]
    pub(crate) csv: Option<PathBuf>,
}

impl Options {
    pub(crate) fn limits(&self) -> Limits {
        Limits {
            time: self.timeout,
            extra_output: (self.max_output as usize) << 20,
            memory: u64::from(self.max_memory) << 20,
        }
    }

    pub(crate) fn with_command(&self, command: Vec<OsString>) -> Options {
        Options { command, ..self.clone() }
    }

    /// A shell command that runs one test again, under the same limits.
    pub(crate) fn rerun(&self, test: &Test) -> String {
        let mut words = vec!["um-test".to_owned()];
        let mut option = |name: &str, value: &OsStr| {
            // A value that starts with a dash would be taken for an option.
            let separator = if value.as_bytes().starts_with(b"-") { '=' } else { ' ' };
            words.push(format!("--{name}{separator}{}", quoted(value)));
        };
        let folder = self.tests.iter().filter(|_| test.group == crate::folder::GROUP);
        folder.for_each(|folder| option("tests", folder.as_os_str()));
        option("only", test.name.as_ref());
        for (name, value, default) in [
            ("timeout", self.timeout.as_secs_f64().to_string(), DEFAULT_TIMEOUT.to_owned()),
            ("max-output", self.max_output.to_string(), DEFAULT_MAX_OUTPUT.to_string()),
            ("max-memory", self.max_memory.to_string(), DEFAULT_MAX_MEMORY.to_string()),
        ] {
            if value != default {
                option(name, value.as_ref());
            }
        }
        words.extend(self.strict.then(|| "--strict".to_owned()));
        words.push("--".to_owned());
        words.extend(self.command.iter().map(|word| quoted(word)));
        words.join(" ")
    }
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|&seconds: &f64| seconds > 0.0 && seconds <= 1e7);
    seconds.map(Duration::from_secs_f64).ok_or("expected a number of seconds, up to ten million")
}

/// `word` as a shell would need it, and safe to print.
fn quoted(word: &OsStr) -> String {
    let is_plain = |byte: &u8| byte.is_ascii_alphanumeric() || b"+,-./:=@_".contains(byte);
    match word.to_str().filter(|&text| um_cli::printable(text) == text) {
        Some(text) if !text.is_empty() && text.as_bytes().iter().all(is_plain) => text.to_owned(),
        Some(text) => format!("'{}'", text.replace('\'', r"'\''")),
        None => format!("$'{}'", word.as_bytes().escape_ascii()),
    }
}
