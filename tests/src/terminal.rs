//! A real pseudo-terminal for a child process.

use std::fs::File;
use std::io;
use std::process::Stdio;

use rustix::fs::{Mode, OFlags};
use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};

/// Both ends of a pseudo-terminal, with the usual echo and line editing.
#[derive(Debug)]
pub struct Terminal {
    /// The user's end: write to type, and read to see the screen.
    pub user: File,
    device: File,
}

impl Terminal {
    /// Opens a new terminal.
    pub fn open() -> io::Result<Terminal> {
        let user = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC)?;
        grantpt(&user)?;
        unlockpt(&user)?;
        let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
        let device = rustix::fs::open(ptsname(&user, Vec::new())?, flags, Mode::empty())?;
        Ok(Terminal { user: user.into(), device: device.into() })
    }

    /// The program's end, as one of its standard streams.
    pub fn stream(&self) -> Stdio {
        self.device.try_clone().expect("a spare descriptor").into()
    }
}
