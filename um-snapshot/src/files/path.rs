//! File names, without an allocator.

use core::ffi::CStr;
use core::fmt::{self, Display, Formatter, Write};

use super::Files;
use crate::{Errno, Printable};

/// Linux's limit, which counts the final zero.
const MAX_BYTES: usize = 4096;
/// As many symbolic links as Linux follows.
const MAX_LINKS: usize = 40;

/// A file's name. It is changed in place, as copies would soon fill a small stack.
pub struct Path {
    /// The byte at `length` is the first zero.
    bytes: [u8; MAX_BYTES],
    length: usize,
}

impl Path {
    /// The empty name.
    pub const EMPTY: Path = Path { bytes: [0; MAX_BYTES], length: 0 };

    /// Makes this `name`.
    pub fn set(&mut self, name: &[u8]) -> Result<&mut Path, Errno> {
        self.splice(0, name)
    }

    pub(super) fn push(&mut self, text: &[u8]) -> Result<&mut Path, Errno> {
        self.splice(self.length, text)
    }

    /// Puts `text` in place of all that follows the first `kept` bytes.
    fn splice(&mut self, kept: usize, text: &[u8]) -> Result<&mut Path, Errno> {
        if text.contains(&0) {
            return Err(Errno::INVALID);
        }
        let room = self.bytes.get_mut(kept..=kept + text.len()).ok_or(Errno::NAME_TOO_LONG)?;
        room[..text.len()].copy_from_slice(text);
        room[text.len()] = 0;
        self.length = kept + text.len();
        Ok(self)
    }

    /// Goes to the end of the chain of symbolic links from here, even if nothing is there yet.
    #[inline(never)]
    pub(super) fn resolve<F: Files>(&mut self) -> Result<(), Errno> {
        let mut next = [0; MAX_BYTES];
        for _ in 0..MAX_LINKS {
            let Ok(length) = F::read_link(self.as_c_str(), &mut next) else { return Ok(()) };
            let kept = if next[0] == b'/' { 0 } else { self.folder().len() };
            self.splice(kept, &next[..length])?;
        }
        Err(Errno::TOO_MANY_LINKS)
    }

    /// Appends a number and `suffix`, and has `create` make that file. The number is the lowest, from
    /// `first` on, for which that does not find the name taken.
    pub(super) fn claim<T>(
        &mut self,
        first: u32,
        suffix: &str,
        mut create: impl FnMut(&CStr) -> Result<T, Errno>,
    ) -> Result<T, Errno> {
        let stem = self.length;
        for number in first..u32::MAX {
            self.length = stem;
            write!(self, "{number}{suffix}").map_err(|_| Errno::NAME_TOO_LONG)?;
            match create(self.as_c_str()) {
                Err(Errno::EXISTS) => {}
                result => return result,
            }
        }
        Err(Errno::EXISTS)
    }

    /// All up to and including the last slash, which may be nothing. So `games/` is in the folder
    /// `games`, as the kernel has it.
    pub(super) fn folder(&self) -> &[u8] {
        let bytes = self.as_bytes();
        &bytes[..bytes.iter().rposition(|&byte| byte == b'/').map_or(0, |at| at + 1)]
    }

    /// The name.
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes[..self.length]
    }

    /// The name, for the kernel.
    pub fn as_c_str(&self) -> &CStr {
        CStr::from_bytes_until_nul(&self.bytes).unwrap_or_default()
    }
}

impl Write for Path {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.push(text.as_bytes()).map(drop).map_err(|_| fmt::Error)
    }
}

impl Display for Path {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        Printable(self.as_bytes()).fmt(f)
    }
}
