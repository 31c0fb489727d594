//! The files of `--script` and `--record`.

use core::fmt::{self, Display, Formatter};

use super::backup::{Kept, keep_copy, put_in_place};
use super::replace::{self, locate};
use super::{File, Files, Open, Path};
use crate::format::Store;
use crate::{Errno, Printable, Problem};

const MAX_SCRIPT_BYTES: usize = 256 << 20;

/// Reads a whole script into `store`, so that a snapshot can hold what is left of it, and returns its
/// length. The file may be a pipe.
#[inline(never)]
pub fn read_script<F: Files>(name: &[u8], store: &mut impl Store) -> Result<usize, Problem> {
    const PIECE_BYTES: usize = 64 << 10;
    let (mut path, mut length) = (Path::EMPTY, 0);
    let mut read = || {
        let file = F::open(path.set(name)?.as_c_str(), Open::Read)?;
        while length <= MAX_SCRIPT_BYTES {
            let piece = store.room(length..length + PIECE_BYTES).ok_or(Errno::NO_MEMORY)?;
            match file.fill(piece)? {
                PIECE_BYTES => length += PIECE_BYTES,
                count => return Ok(length + count),
            }
        }
        Err(Errno::TOO_LARGE)
    };
    read().map_err(Problem::Read)
}

/// A file that gets each piece of input as soon as that is read.
pub struct Record<'a, F: Files> {
    name: &'a [u8],
    /// `None` once a write has failed, as a record with a gap in it would mislead.
    file: Option<F::File>,
}

/// A [`Problem`] with the record that has this name.
#[derive(Clone, Copy, Debug)]
pub struct RecordError<'a>(&'a [u8], pub Problem);

impl Display for RecordError<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}: cannot record: {}", Printable(self.0), self.1.reason())
    }
}

impl<'a, F: Files> Record<'a, F> {
    /// A record that `goes_on` with a game is added to. Otherwise a file that has its name becomes a
    /// backup, and `tell` hears of that. It must be none of the files `in_use`, existing or not.
    pub fn open(
        name: &'a [u8],
        in_use: &[Option<&[u8]>],
        goes_on: bool,
        tell: &mut dyn FnMut(Kept<'_>),
    ) -> Result<Self, RecordError<'a>> {
        let file = open::<F>(name, in_use, goes_on, tell);
        Ok(Record { name, file: Some(file.map_err(|problem| RecordError(name, problem))?) })
    }

    /// After an error it does nothing more.
    pub fn add(&mut self, input: &[u8]) -> Result<(), RecordError<'a>> {
        let written = self.file.as_ref().map_or(Ok(()), |file| file.write_all(input));
        written.map_err(|errno| {
            self.file = None;
            RecordError(self.name, errno.into())
        })
    }
}

#[inline(never)]
fn open<F: Files>(
    name: &[u8],
    in_use: &[Option<&[u8]>],
    goes_on: bool,
    tell: &mut dyn FnMut(Kept<'_>),
) -> Result<F::File, Problem> {
    let mut path = Path::EMPTY;
    locate::<F>(name, in_use, &mut path)?;
    let old_length = F::status(path.as_c_str()).ok().map(|old| old.length);
    match old_length {
        None | Some(0) => {}
        Some(_) if !goes_on => {
            let keep_old = |new: &Path| put_in_place::<F>(new, &path, |_| Some(""), tell);
            replace::with::<F, Errno>(&path, false, |_| Ok(()), keep_old)?;
        }
        // Adding to a program or a snapshot that was named by mistake would spoil it.
        Some(_) if !is_text::<F>(&path) => keep_copy::<F>(&path, tell)?,
        Some(_) => {}
    }
    let file = F::open(path.as_c_str(), Open::Append)?;
    // Only now can it be told from a snapshot that is yet to be saved.
    if old_length.is_none() && locate::<F>(name, in_use, &mut path) == Err(Problem::InUse) {
        path.set(name)?.resolve::<F>()?;
        F::remove(path.as_c_str())?;
        return Err(Problem::InUse);
    }
    Ok(file)
}

fn is_text<F: Files>(path: &Path) -> bool {
    let mut start = [0; 1024];
    let count = F::open(path.as_c_str(), Open::Read).and_then(|file| file.fill(&mut start));
    count.is_ok_and(|count| !start[..count].contains(&0))
}
