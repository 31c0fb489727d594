//! The kernel's error numbers.

use core::fmt::{self, Display, Formatter};

/// An error number from Linux.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Errno(pub u32);

#[allow(missing_docs, reason = "the names say it")]
impl Errno {
    pub const NOT_PERMITTED: Errno = Errno(1);
    pub const NOT_FOUND: Errno = Errno(2);
    pub const INTERRUPTED: Errno = Errno(4);
    pub const INPUT_OUTPUT: Errno = Errno(5);
    pub const WOULD_BLOCK: Errno = Errno(11);
    pub const NO_MEMORY: Errno = Errno(12);
    pub const EXISTS: Errno = Errno(17);
    pub const INVALID: Errno = Errno(22);
    pub const TOO_MANY_FILES: Errno = Errno(24);
    pub const NOT_A_TERMINAL: Errno = Errno(25);
    pub const TOO_LARGE: Errno = Errno(27);
    pub const NO_SPACE: Errno = Errno(28);
    pub const BROKEN_PIPE: Errno = Errno(32);
    pub const NAME_TOO_LONG: Errno = Errno(36);
    pub const NO_SUCH_CALL: Errno = Errno(38);
    pub const TOO_MANY_LINKS: Errno = Errno(40);
    pub const NOT_SUPPORTED: Errno = Errno(95);
    pub const OVER_QUOTA: Errno = Errno(122);
}

/// The usual words for the errors that a console or a file meets.
impl Display for Errno {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(match self.0 {
            1 => "Operation not permitted",
            2 => "No such file or directory",
            5 => "Input/output error",
            9 => "Bad file descriptor",
            11 => "Resource temporarily unavailable",
            12 => "Cannot allocate memory",
            13 => "Permission denied",
            16 => "Device or resource busy",
            20 => "Not a directory",
            21 => "Is a directory",
            22 => "Invalid argument",
            24 => "Too many open files",
            27 => "File too large",
            28 => "No space left on device",
            30 => "Read-only file system",
            36 => "File name too long",
            40 => "Too many levels of symbolic links",
            104 => "Connection reset by peer",
            122 => "Disk quota exceeded",
            number => return write!(f, "system error {number}"),
        })
    }
}

#[cfg(feature = "std")]
impl From<Errno> for std::io::Error {
    fn from(errno: Errno) -> Self {
        Self::from_raw_os_error(errno.0 as i32)
    }
}

#[cfg(feature = "std")]
impl From<std::io::Error> for Errno {
    fn from(error: std::io::Error) -> Errno {
        error.raw_os_error().map_or(Errno::INPUT_OUTPUT, |number| Errno(number as u32))
    }
}
