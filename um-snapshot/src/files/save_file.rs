//! The file that a machine is saved to: checked at the start, and replaced whole or not at all.

use core::cell::Cell;

use super::backup::{Kept, put_in_place};
use super::replace::{self, PRIVATE, create_beside, locate};
use super::{File, Files, Open, Path};
use crate::format::{self, Header, Machine};
use crate::{Errno, Problem};

/// A snapshot that a machine was resumed from, or has saved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ancestor {
    header: Header,
    was_waiting: bool,
}

impl Ancestor {
    /// The snapshot with this header, which holds `machine` as it is now.
    pub fn new(header: Header, machine: &impl Machine) -> Ancestor {
        Ancestor { header, was_waiting: machine.is_waiting() }
    }
}

/// A machine's latest ancestors, which are all that it may replace without a backup. A file is known by
/// its contents, as inode numbers and times change by themselves on some file systems.
#[derive(Clone, Copy, Debug, Default)]
pub struct Lineage([Option<Ancestor>; 16]);

impl Lineage {
    /// Adds an ancestor, in place of the oldest.
    pub fn add(&mut self, ancestor: Ancestor) {
        let known = self.0.iter().position(|&known| known == Some(ancestor));
        let last = known.unwrap_or(self.0.len() - 1);
        self.0[..=last].rotate_right(1);
        self.0[0] = Some(ancestor);
    }

    /// The one that the file at `path` holds, which has `length` bytes.
    fn find<F: Files>(&self, path: &Path, length: u64) -> Option<Ancestor> {
        let mut bytes = [0; Header::BYTES];
        F::open(path.as_c_str(), Open::Read).ok()?.fill(&mut bytes).ok()?;
        let header = Header::parse(&bytes).ok().filter(|header| header.file_length() == length)?;
        self.0.into_iter().flatten().find(|ancestor| ancestor.header == header)
    }
}

/// Where a machine is to be saved.
#[derive(Clone, Copy)]
pub struct SaveFile<'a> {
    /// The file, or a symbolic link to it.
    pub name: &'a [u8],
    /// Files that it must not be, besides the standard streams.
    pub in_use: &'a [Option<&'a [u8]>],
}

impl SaveFile<'_> {
    /// Refuses a place where saving would fail, as far as that can be known beforehand.
    #[inline(never)]
    pub fn check<F: Files>(self) -> Result<(), Problem> {
        let (mut path, mut trial) = (Path::EMPTY, Path::EMPTY);
        locate::<F>(self.name, self.in_use, &mut path)?;
        let closed = create_beside::<F>(&path, PRIVATE, &mut trial)?.close();
        Ok(closed.and(F::remove(trial.as_c_str()))?)
    }

    /// Replaces the file, and waits until that is on the disk. `tell` hears of a backup.
    #[inline(never)]
    pub fn save<F: Files>(
        self,
        machine: &impl Machine,
        lineage: &mut Lineage,
        tell: &mut dyn FnMut(Kept<'_>),
    ) -> Result<(), Problem> {
        let (mut path, written) = (Path::EMPTY, Cell::new(None));
        locate::<F>(self.name, self.in_use, &mut path)?;
        let judge = |length| match lineage.find::<F>(&path, length) {
            None => Some(""),
            // The machine may be in a loop that never ends.
            Some(old) if old.was_waiting && !machine.is_waiting() => {
                Some("the program was not waiting for input, so ")
            }
            Some(_) => None,
        };
        replace::with::<F, Errno>(
            &path,
            false,
            |file| write(machine, file).map(|header| written.set(Some(header))),
            |new| put_in_place::<F>(new, &path, judge, tell),
        )?;
        written.get().into_iter().for_each(|header| lineage.add(Ancestor::new(header, machine)));
        Ok(())
    }

    /// For when saving has failed. Saves to a new file, `rescue`, in the first folder that takes it: the
    /// file's own, `temporary_folder`, `/var/tmp` or `/tmp`. Says whether any did.
    #[inline(never)]
    pub fn rescue<F: Files>(
        self,
        machine: &impl Machine,
        temporary_folder: Option<&[u8]>,
        rescue: &mut Path,
    ) -> bool {
        let mut own = Path::EMPTY;
        let _ = own.set(self.name).and_then(Path::resolve::<F>);
        let mut save_in = |folder: &[u8]| {
            let slash: &[u8] = if matches!(folder, [] | [.., b'/']) { b"" } else { b"/" };
            let stem = rescue.set(folder)?.push(slash)?.push(b"um-saved-")?;
            let file = stem.claim(F::process_id(), "", |name| F::open(name, PRIVATE))?;
            let saved = write(machine, &file).and_then(|_| replace::finish(file));
            saved.inspect_err(|_| _ = F::remove(rescue.as_c_str()))
        };
        let folders = [Some(own.folder()), temporary_folder, Some(b"/var/tmp"), Some(b"/tmp")];
        folders.into_iter().flatten().any(|folder| save_in(folder).is_ok())
    }
}

fn write(machine: &impl Machine, file: &impl File) -> Result<Header, Errno> {
    file.write_all(&[0; Header::BYTES])?;
    let header = format::write(machine, &mut |bytes| file.write_all(bytes))?;
    file.rewind()?;
    file.write_all(&header.to_bytes()).map(|()| header)
}
