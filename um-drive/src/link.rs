//! A machine's process and its socket. `docs/driving-protocol.md` describes what passes through it.

use std::io::{self, ErrorKind, IoSlice, Read};
use std::mem::MaybeUninit;
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::sync::OnceLock;
use std::time::Instant;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::{Errno, retry_on_intr};
use rustix::net::{SendAncillaryBuffer, SendAncillaryMessage, SendFlags, send, sendmsg};
use rustix::process::{Pid, Signal, WaitId, WaitIdOptions, WaitOptions};
use rustix::process::{kill_process, waitid, waitpid};

use crate::Error;

pub(crate) const VERSION: &str = "1";

#[derive(Clone, Copy)]
#[repr(u8)]
pub(crate) enum Request {
    Run = b'R',
    RunToEnd = b'E',
    Pause = b'P',
    Fork = b'F',
    Save = b'S',
}

impl Request {
    fn header(self, length: usize, max_output: u64) -> Vec<u8> {
        [&[self as u8][..], &(length as u64).to_le_bytes(), &max_output.to_le_bytes()].concat()
    }
}

/// The kinds of frame that a machine sends.
pub(crate) mod kind {
    pub(crate) const BEGUN: u8 = b'b';
    pub(crate) const OUTPUT: u8 = b'o';
    pub(crate) const MESSAGE: u8 = b'm';
    pub(crate) const WAITING: u8 = b'w';
    pub(crate) const RUNNING: u8 = b'r';
    pub(crate) const HALTED: u8 = b'h';
    pub(crate) const FAILED: u8 = b'f';
    pub(crate) const KEPT: u8 = b'k';
    pub(crate) const ERROR: u8 = b'e';
}

/// Every machine's process is a child of this one, so that it can be reaped here.
#[derive(Debug)]
pub(crate) struct Link {
    socket: UnixStream,
    pub(crate) process: Option<Pid>,
    /// The text of the messages that have not been taken.
    pub(crate) message: Vec<u8>,
    /// How the process ended, once it has been reaped.
    fate: OnceLock<String>,
}

impl Link {
    /// Also gives the machine's end of the socket.
    pub(crate) fn new() -> io::Result<(Link, UnixStream)> {
        let (socket, other) = UnixStream::pair()?;
        Ok((Link { socket, process: None, message: Vec::new(), fate: OnceLock::new() }, other))
    }

    pub(crate) fn request(
        &self,
        kind: Request,
        bytes: &[u8],
        max_output: u64,
    ) -> Result<(), Error> {
        self.write(&kind.header(bytes.len(), max_output))
            .and_then(|()| self.write(bytes))
            .map_err(|_| self.lost())
    }

    fn write(&self, mut bytes: &[u8]) -> Result<(), Errno> {
        while !bytes.is_empty() {
            bytes = &bytes[retry_on_intr(|| send(&self.socket, bytes, SendFlags::NOSIGNAL))?..];
        }
        Ok(())
    }

    /// The request is one message, and is answered on the new socket, so threads may do this at once.
    pub(crate) fn fork(&self) -> Result<Link, Error> {
        let ((mut copy, other), header) = (Link::new()?, Request::Fork.header(0, 0));
        let sent = retry_on_intr(|| {
            let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(1))];
            let (rights, mut control) = ([other.as_fd()], SendAncillaryBuffer::new(&mut space));
            control.push(SendAncillaryMessage::ScmRights(&rights));
            sendmsg(&self.socket, &[IoSlice::new(&header)], &mut control, SendFlags::NOSIGNAL)
        });
        drop(other);
        match sent {
            Ok(_) | Err(Errno::PIPE | Errno::CONNRESET) => {}
            Err(errno) => return Err(Error::Io(errno.into())),
        }
        match copy.begin() {
            Err(Error::Lost(_)) => Err(self.lost()),
            begun => begun.map(|()| copy),
        }
    }

    /// Waits until a new machine is ready.
    pub(crate) fn begin(&mut self) -> Result<(), Error> {
        let mut number = Vec::new();
        while self.receive(&mut number)? != kind::BEGUN {}
        self.process = number.try_into().ok().map(i32::from_le_bytes).and_then(Pid::from_raw);
        Ok(())
    }

    /// A machine that has ended by itself meanwhile still has its answer to be read.
    pub(crate) fn pause(&self) {
        let _ = self.write(&Request::Pause.header(0, 0));
        self.fate.get().is_none().then(|| self.signal(Signal::VTALARM));
    }

    /// Whether there is something to receive before `deadline`.
    pub(crate) fn wait(&self, deadline: Instant) -> bool {
        let ready = retry_on_intr(|| {
            let Some(left) = deadline.checked_duration_since(Instant::now()) else { return Ok(0) };
            let watched = &mut [PollFd::new(&self.socket, PollFlags::IN)];
            poll(watched, Timespec::try_from(left).ok().as_ref())
        });
        ready.is_ok_and(|count| count > 0)
    }

    /// Returns the next frame's kind, and adds its bytes to `bytes` unless it is a message.
    pub(crate) fn receive(&mut self, bytes: &mut Vec<u8>) -> Result<u8, Error> {
        let mut read = || {
            let mut header = [0; 5];
            self.socket.read_exact(&mut header)?;
            let [kind, length @ ..] = header;
            let bytes = if kind == kind::MESSAGE { &mut self.message } else { &mut *bytes };
            let (start, length) = (bytes.len(), u32::from_le_bytes(length) as usize);
            bytes.try_reserve(length)?;
            bytes.resize(start + length, 0);
            self.socket.read_exact(&mut bytes[start..]).map(|()| kind)
        };
        match read() {
            Ok(kind::ERROR) => Err(Error::Refused(self.take_message())),
            Ok(kind) => Ok(kind),
            Err(error) if error.kind() == ErrorKind::OutOfMemory => {
                self.end();
                Err(error.into())
            }
            Err(_) => Err(self.lost()),
        }
    }

    pub(crate) fn take_message(&mut self) -> String {
        String::from_utf8_lossy(&std::mem::take(&mut self.message)).trim_end().to_owned()
    }

    fn lost(&self) -> Error {
        Error::Lost(self.end().to_owned())
    }

    /// Until it has been reaped, its number can be no other process's.
    fn signal(&self, signal: Signal) {
        let peek = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
        if let Some(process) = self.process.filter(|&own| waitid(WaitId::Pid(own), peek).is_ok()) {
            let _ = kill_process(process, signal);
        }
    }

    /// Ends the process, and says how it went.
    pub(crate) fn end(&self) -> &str {
        self.fate.get_or_init(|| {
            self.signal(Signal::KILL);
            let wait = |own| retry_on_intr(|| waitpid(Some(own), WaitOptions::empty())).ok()?;
            let status = self.process.and_then(wait).map(|(_, status)| status);
            match status.map(|status| (status.terminating_signal(), status.exit_status())) {
                Some((Some(9), _)) => {
                    "the machine was killed by signal 9, which is what Linux does when memory runs out".into()
                }
                Some((Some(signal), _)) => format!("the machine was killed by signal {signal}"),
                Some((_, Some(code))) => format!("the machine's process ended with status {code}"),
                _ => "the machine's process has ended".into(),
            }
        })
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        self.end();
    }
}
