//! An executable's command line.

use um_snapshot::Printable;
use um_snapshot::files::{Files, Path};

use crate::system::message::say;
use crate::system::output;
use crate::system::sys::{self, Linux};

/// The version of `docs/driving-protocol.md`.
const PROTOCOL: &[u8] = b"1";
const USAGE_STATUS: u8 = 2;

/// A program that drives machines knows an executable of ours by the first line.
const HELP: &str = "\
Run a Universal Machine (UM-32) program that um-aot has translated

Options:
      --state <FILE>   Keep a game in FILE: resume it if it exists, and save to it
      --save <FILE>    Save the machine when it asks for input after the end of standard input
                       (Ctrl-D), and on SIGINT, SIGTERM or SIGHUP; SIGUSR1 saves it and goes on
      --resume <FILE>  Go on from a saved machine, rather than from the start
      --script <FILE>  Read this input before standard input
      --echo           Show input that no terminal has shown, where the program reads it
      --record <FILE>  Keep the input in a file, for --script
  -h, --help           Print help

With UM_STATS=1 in the environment, it says on standard error how much was interpreted.

Exit status: 0 after Halt or after saving at the end of input, 255 when the machine fails,
1 for a bad file or an I/O error, 2 for bad usage.
";

type Name = Option<&'static [u8]>;

/// The options of a run.
#[derive(Clone, Copy, Default)]
#[allow(missing_docs, reason = "each is the option of that name")]
pub struct Arguments {
    pub save: Name,
    pub resume: Name,
    pub script: Name,
    pub record: Name,
    pub echo: bool,
    /// Whether standard input is the socket of a program that drives the machine.
    pub driven: bool,
    /// `TMPDIR`, where a snapshot may go if it cannot be saved.
    pub temporary_folder: Name,
    /// Files that a host has read, and that must not be written.
    pub inputs: [Name; 2],
}

impl Arguments {
    /// `words` are those after the program's name. Ends the process after `--help` or bad usage.
    #[inline(never)]
    pub(crate) fn parse(mut words: impl Iterator<Item = &'static [u8]>) -> Arguments {
        let (mut arguments, mut state, mut protocol) = (Arguments::default(), None, None);
        while let Some(word) = words.next() {
            let (option, attached) = match word.iter().position(|&byte| byte == b'=') {
                Some(at) => (&word[..at], Some(&word[at + 1..])),
                None => (word, None),
            };
            let file = match option {
                b"--save" => &mut arguments.save,
                b"--resume" => &mut arguments.resume,
                b"--state" => &mut state,
                b"--script" => &mut arguments.script,
                b"--record" => &mut arguments.record,
                b"--driven" => &mut protocol,
                b"--echo" if attached.is_none() => {
                    arguments.echo = true;
                    continue;
                }
                b"--help" | b"-h" => help(),
                _ if has_content(word) => {
                    refuse(word, "is not an option: a snapshot needs --resume or --state")
                }
                _ => refuse(word, "is not an option"),
            };
            let value =
                attached.or_else(|| words.next().filter(|next| !matches!(next, [b'-', _, ..])));
            let Some(value) = value.filter(|value| !value.is_empty()) else {
                refuse(option, "needs a file");
            };
            if file.replace(value).is_some() {
                refuse(option, "is given twice");
            }
        }
        if state.is_some() {
            if arguments.save.or(arguments.resume).is_some() {
                refuse(b"--state", "cannot be used with --save or --resume");
            }
            (arguments.save, arguments.resume) = (state, state.filter(|file| has_content(file)));
        }
        let Arguments { save, script, record, .. } = arguments;
        match protocol {
            Some(PROTOCOL) if save.or(script).or(record).is_none() => arguments.driven = true,
            Some(PROTOCOL) => refuse(b"--driven", "cannot be used with a file but --resume"),
            Some(_) => refuse(b"--driven", "names a protocol that this executable does not know"),
            None => {}
        }
        arguments
    }

    /// The files that a snapshot must not replace.
    pub(crate) fn in_use(&self) -> [Name; 4] {
        [Some(b"/proc/self/exe"), self.inputs[0], self.inputs[1], self.script]
    }
}

fn has_content(name: &[u8]) -> bool {
    let mut path = Path::EMPTY;
    path.set(name).and_then(|path| Linux::status(path.as_c_str())).is_ok_and(|file| file.length > 0)
}

fn help() -> ! {
    HELP.bytes().for_each(output::put);
    output::finish();
    sys::exit(0)
}

fn refuse(word: &[u8], problem: &str) -> ! {
    say(format_args!("error: '{}' {problem}; try --help", Printable(word)));
    sys::exit(USAGE_STATUS)
}
