//! The file that `--save` names: checked at the start, and replaced whole or not at all.

use core::ffi::CStr;

use super::path::Path;
use super::problem::Problem;
use super::write::write;
use crate::code::machine::Machine;
use crate::system::message::Line;
use crate::system::sys::{self, Descriptor, Errno, Open};
use crate::system::{output, stats, stop};

pub(crate) struct SaveFile {
    name: &'static CStr,
}

impl SaveFile {
    /// Ends the process if the machine could not be saved there.
    pub(crate) fn prepare(name: &'static CStr) -> SaveFile {
        let file = SaveFile { name };
        file.try_out().unwrap_or_else(|problem| problem.about(name).exit_with_error());
        file
    }

    fn try_out(&self) -> Result<(), Problem> {
        self.check_old_file()?;
        let (temporary, file) = Path::resolve(self.name)
            .and_then(|path| create_beside(&path))
            .map_err(Problem::Write)?;
        file.close().and(sys::remove(temporary.as_c_str())).map_err(Problem::Write)
    }

    /// The permissions of the file that is to be replaced, if there is one.
    #[cold]
    #[inline(never)]
    fn check_old_file(&self) -> Result<Option<u32>, Problem> {
        let old = match sys::status(self.name) {
            Ok(old) if old.is_regular() => old,
            Ok(_) => return Err(Problem::NotRegular),
            Err(Errno::NOT_FOUND) => return Ok(None),
            Err(errno) => return Err(Problem::Write(errno)),
        };
        let streams = [Descriptor::INPUT, Descriptor::OUTPUT, Descriptor::ERROR];
        let in_use =
            streams.into_iter().map(Descriptor::status).chain([sys::status(c"/proc/self/exe")]);
        if in_use.flatten().any(|file| file.identity == old.identity) {
            return Err(Problem::InUse);
        }
        sys::check_writable(self.name).map_err(Problem::Write)?;
        Ok(Some(old.permissions()))
    }

    /// Saves the machine and ends the process. It returns only if saving fails at a terminal, where
    /// the player can put things right and try again.
    #[cold]
    #[inline(never)]
    pub(crate) fn save_and_exit(&self, machine: &mut Machine, finger: u32) {
        output::flush();
        let at_terminal = Descriptor::INPUT.probe_terminal().is_ok();
        let Err(problem) = self.replace(machine, finger) else {
            if at_terminal {
                Line::new().text("saved to ").name(self.name.to_bytes()).print();
            }
            stats::report();
            stop::set_saving(false);
            stop::die_if_asked();
            sys::exit(0)
        };
        let mut line = problem.about(self.name);
        if !at_terminal || !output::held().is_empty() {
            line.exit_with_error();
        }
        stop::cancel();
        line.text("; the program goes on").print();
    }

    fn replace(&self, machine: &mut Machine, finger: u32) -> Result<(), Problem> {
        let permissions = self.check_old_file()?;
        let path = Path::resolve(self.name).map_err(Problem::Write)?;
        let (temporary, file) = create_beside(&path).map_err(Problem::Write)?;
        // Some file systems have no permissions to keep.
        let _ = permissions.map(|permissions| file.set_permissions(permissions));
        let written = write(machine, finger, file).and_then(|()| file.sync()).and(file.close());
        if let Err(errno) =
            written.and_then(|()| sys::rename(temporary.as_c_str(), path.as_c_str()))
        {
            let _ = sys::remove(temporary.as_c_str());
            return Err(Problem::Write(errno));
        }
        sync_folder(&path).map_err(Problem::Write)
    }
}

#[cold]
#[inline(never)]
fn create_beside(path: &Path) -> Result<(Path, Descriptor), Errno> {
    let mut serial = sys::process_id() << 32 | sys::now() & 0xffff_ffff;
    loop {
        let mut name = *b".um-0000000000000000";
        for (index, digit) in name.iter_mut().rev().take(16).enumerate() {
            *digit = b"0123456789abcdef"[(serial >> (4 * index) & 15) as usize];
        }
        let temporary = path.sibling(&name)?;
        match Descriptor::open(temporary.as_c_str(), Open::Create) {
            Err(Errno::EXISTS) => serial += 1,
            file => return Ok((temporary, file?)),
        }
    }
}

/// Makes a renaming last, where the folder can be read and the file system knows how.
fn sync_folder(path: &Path) -> Result<(), Errno> {
    let Ok(folder) = Descriptor::open(path.sibling(b".")?.as_c_str(), Open::Read) else {
        return Ok(());
    };
    let synced = folder.sync().and(folder.close());
    if synced == Err(Errno::INVALID) { Ok(()) } else { synced }
}
