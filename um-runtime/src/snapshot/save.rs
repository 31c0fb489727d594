//! From the machine to its file, and telling the user how that went.

use um_snapshot::files::{Lineage, Path, SaveFile};
use um_snapshot::{Printable, Problem, format};

use crate::abi::Ending;
use crate::code::machine::Machine;
use crate::context::context;
use crate::system::arguments::Arguments;
use crate::system::message::{exit_with_error, say};
use crate::system::sys::{self, Descriptor, Linux};
use crate::system::{output, stats, stop};

/// A machine that has stopped with its finger here, and has flushed its output.
pub(crate) struct Stopped<'a>(pub(crate) &'a Machine, pub(crate) u32);

impl format::Machine for Stopped<'_> {
    fn input(&self) -> impl Iterator<Item = u8> + Clone {
        self.0.input.unused()
    }

    fn output(&self) -> &[u8] {
        output::held()
    }

    fn registers(&self) -> [u32; 8] {
        context().register_values()
    }

    fn finger(&self) -> u32 {
        self.1
    }

    fn program(&self) -> &[u32] {
        self.0.program.platters()
    }

    fn arrays(&self) -> impl Iterator<Item = (u32, &[u32])> {
        self.0.arrays.active()
    }

    fn reuse_order(&self) -> Option<impl Iterator<Item = u32>> {
        // Once identifiers are positions, none in the table is reused.
        self.0.arrays.sequential.then(|| self.0.arrays.identifiers.reuse_order())
    }
}

/// Saves to the file that `--save` names.
pub(crate) struct Saver {
    name: &'static [u8],
    in_use: [Option<&'static [u8]>; 4],
    temporary_folder: Option<&'static [u8]>,
}

impl Saver {
    /// Ends the process if the machine could not be saved there.
    pub(crate) fn prepare(arguments: &Arguments) -> Option<Saver> {
        let Arguments { save, temporary_folder, .. } = *arguments;
        let saver = Saver { name: save?, in_use: arguments.in_use(), temporary_folder };
        if let Err(problem) = saver.file().check::<Linux>() {
            exit_with_error(format_args!("{}: {problem}", Printable(saver.name)));
        }
        Some(saver)
    }

    fn file(&self) -> SaveFile<'_> {
        SaveFile { name: self.name, in_use: &self.in_use }
    }

    /// Saves the machine, and ends the process if that has been asked for.
    #[cold]
    #[inline(never)]
    pub(crate) fn save(&self, machine: &mut Machine, finger: u32, lineage: &mut Lineage) {
        stop::acknowledge_pause();
        output::flush();
        let exits = stop::is_exit_requested();
        if exits {
            machine.program.host.ended(Ending::Saved);
        }
        let machine = Stopped(machine, finger);
        let tell = &mut |kept: um_snapshot::files::Kept<'_>| say(format_args!("{kept}"));
        if let Err(problem) = self.file().save::<Linux>(&machine, lineage, tell) {
            return self.rescue(&machine, problem, exits);
        }
        if is_watched() {
            say(format_args!("saved to {}", Printable(self.name)));
        }
        if exits {
            sys::clear_exit_hook();
            stats::report();
            stop::set_saving(false);
            stop::die_if_asked();
            sys::exit(0)
        }
    }

    /// At a terminal the program goes on in any case, so that the player can put things right.
    #[inline(never)]
    fn rescue(&self, machine: &Stopped<'_>, problem: Problem, exits: bool) {
        let (name, mut other) = (Printable(self.name), Path::EMPTY);
        let is_rescued = self.file().rescue::<Linux>(machine, self.temporary_folder, &mut other);
        if exits && (Descriptor::INPUT.probe_terminal().is_err() || !output::held().is_empty()) {
            sys::clear_exit_hook();
            match is_rescued {
                true => {
                    exit_with_error(format_args!("{name}: {problem}; saved to {other} instead"))
                }
                false => exit_with_error(format_args!("{name}: {problem}")),
            }
        } else if exits {
            stop::cancel();
        }
        say(format_args!("{name}: {problem}; the program goes on"));
        if is_rescued {
            say(format_args!("saved to {other} instead"));
        }
    }
}

/// Whether a user is likely to see standard error, even if input comes from a script.
fn is_watched() -> bool {
    [Descriptor::INPUT, Descriptor::ERROR].iter().any(|stream| stream.probe_terminal().is_ok())
}

/// If the machine is to be saved, any end of the process but saving it gets a warning. At a terminal,
/// so does the end of one that was only resumed.
pub(crate) fn warn_if_unsaved_at_exit(arguments: &Arguments) {
    fn warn(name: &[u8], why: &str) {
        say(format_args!("{}: this run was not saved{why}", Printable(name)));
    }
    if let Some(name) = arguments.save {
        sys::set_exit_hook(|name| warn(name, ", as the program ended"), name);
    } else if let Some(name) = arguments.resume.filter(|_| is_watched()) {
        sys::set_exit_hook(|name| warn(name, "; use --state for that"), name);
    }
}
