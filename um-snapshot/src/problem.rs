//! What can be wrong with a file, in words for the user.

use core::fmt::{self, Display, Formatter, Write};

use crate::Errno;
use crate::format::VERSION;

/// Why a file could not be read or written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "each variant's message describes it")]
pub enum Problem {
    Read(Errno),
    Foreign,
    Version(u32),
    CutShort,
    Checksum,
    Malformed,
    OutOfMemory,
    Write(Errno),
    NotRegular,
    InUse,
    Nameless,
    MountPoint,
    Protected,
}

impl From<Errno> for Problem {
    fn from(errno: Errno) -> Problem {
        Problem::Write(errno)
    }
}

impl Problem {
    /// The words without the "cannot save" that some begin with.
    pub fn reason(self) -> impl Display {
        fmt::from_fn(move |f| {
            f.write_str(match self {
                Self::Read(errno) => return write!(f, "cannot read: {errno}"),
                Self::Foreign => "is not a snapshot",
                Self::Version(found) => {
                    return write!(
                        f,
                        "is a snapshot of version {found}, and the newest that this release reads is {VERSION}"
                    );
                }
                Self::CutShort => "the snapshot is cut short",
                Self::Checksum => "the snapshot is damaged: its checksum is wrong",
                Self::Malformed => "the snapshot is damaged: it describes no machine",
                Self::OutOfMemory => "cannot resume: out of memory",
                Self::Write(errno) => return errno.fmt(f),
                Self::NotRegular => "it is not a regular file",
                Self::InUse => "it is the program, its input or its output",
                Self::Nameless => "it has no name in any folder",
                Self::MountPoint => "it is a mount point; mount its folder instead",
                Self::Protected => "it may not be replaced by this user",
            })
        })
    }
}

/// What follows a snapshot's name in a message.
impl Display for Problem {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        use Problem::*;
        if matches!(self, Write(_) | NotRegular | InUse | Nameless | MountPoint | Protected) {
            f.write_str("cannot save: ")?;
        }
        self.reason().fmt(f)
    }
}

/// A name or piece of input, shown with escapes for whatever could upset a terminal.
#[derive(Clone, Copy, Debug)]
pub struct Printable<'a>(pub &'a [u8]);

impl Display for Printable<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for chunk in self.0.utf8_chunks() {
            for character in chunk.valid().chars() {
                let reorders_text =
                    matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
                if character.is_control() || reorders_text {
                    character.escape_default().fmt(f)?;
                } else {
                    f.write_char(character)?;
                }
            }
            chunk.invalid().escape_ascii().fmt(f)?;
        }
        Ok(())
    }
}
