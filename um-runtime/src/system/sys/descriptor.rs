//! System calls on descriptors: the standard streams, and the socket of a driven machine.

use core::cell::Cell;

use super::{Call, Errno, File, SignalMask, syscall};

/// The number of an open file.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Descriptor(pub(crate) u32);

/// What a descriptor is waited for.
#[derive(Clone, Copy)]
pub(crate) enum Readiness {
    Readable = 1,
    Writable = 4,
}

impl Descriptor {
    pub(crate) const INPUT: Descriptor = Descriptor(0);
    pub(crate) const OUTPUT: Descriptor = Descriptor(1);
    pub(crate) const ERROR: Descriptor = Descriptor(2);

    /// Succeeds for a terminal that has not hung up.
    pub(crate) fn probe_terminal(self) -> Result<(), Errno> {
        const GET_ATTRIBUTES: u64 = 0x5401;
        let mut termios = [0_u64; 8];
        let arguments = [self.0.into(), GET_ATTRIBUTES, &raw mut termios as u64];
        // SAFETY: `termios` is larger than the kernel's structure.
        unsafe { syscall(Call::Control, arguments) }.map(drop)
    }

    /// One attempt. Zero bytes mean the end.
    pub(crate) fn read(self, buffer: &[Cell<u8>]) -> Result<usize, Errno> {
        let arguments = [self.0.into(), buffer.as_ptr() as u64, buffer.len() as u64];
        // SAFETY: the kernel writes within `buffer`.
        unsafe { syscall(Call::Read, arguments) }.map(|count| count as usize)
    }

    /// Writes some of `bytes`, waiting even if the descriptor is non-blocking, and returns the rest.
    /// That may be all of them if a signal arrives.
    pub(crate) fn write_some(self, bytes: &[u8]) -> Result<&[u8], Errno> {
        let arguments = [self.0.into(), bytes.as_ptr() as u64, bytes.len() as u64];
        // SAFETY: the kernel only reads `bytes`.
        match unsafe { syscall(Call::Write, arguments) } {
            Ok(count) => Ok(bytes.get(count as usize..).unwrap_or_default()),
            Err(Errno::INTERRUPTED) => Ok(bytes),
            Err(Errno::WOULD_BLOCK) => {
                self.wait(Readiness::Writable, None);
                Ok(bytes)
            }
            Err(errno) => Err(errno),
        }
    }

    pub(crate) fn write_all(self, mut bytes: &[u8]) -> Result<(), Errno> {
        while !bytes.is_empty() {
            bytes = self.write_some(bytes)?;
        }
        Ok(())
    }

    /// Waits for one byte from a socket, and returns the descriptor that came with it, if any.
    pub(crate) fn receive(self, byte: &mut u8) -> Result<Option<File>, Errno> {
        // A `cmsghdr` and one descriptor, an `iovec`, and a `msghdr`.
        let (mut control, vector) = ([0_u64; 3], [core::ptr::from_mut(byte) as u64, 1]);
        let mut message = [0, 0, &raw const vector as u64, 1, &raw mut control as u64, 20, 0];
        loop {
            // SAFETY: the kernel writes only `byte`, `control` and `message`.
            match unsafe { syscall(Call::Receive, [self.0.into(), &raw mut message as u64]) } {
                Ok(0) => return Err(Errno::BROKEN_PIPE),
                Ok(_) => return Ok((message[5] > 0).then(|| File(Descriptor(control[2] as u32)))),
                Err(Errno::INTERRUPTED) => {}
                Err(errno) => return Err(errno),
            }
        }
    }

    /// Makes this stand for `file`, and no longer for what it did.
    pub(crate) fn replace(self, file: File) -> Result<(), Errno> {
        // SAFETY: the call touches no memory.
        unsafe { syscall(Call::Duplicate, [file.0.0.into(), self.0.into()]) }.map(drop)
    }

    /// Whether reading would not wait.
    pub(crate) fn is_readable(self) -> bool {
        let mut request = [self.0, Readiness::Readable as u32];
        // SAFETY: `request` has the layout of one `pollfd`.
        unsafe { syscall(Call::Poll, [&raw mut request as u64, 1, 0]) == Ok(1) }
    }

    /// Sleeps, with `mask` in force if there is one. It returns false if a signal woke it. After any
    /// other fault, the next transfer says what is wrong.
    pub(crate) fn wait(self, until: Readiness, mask: Option<&SignalMask>) -> bool {
        let mut request = [self.0, until as u32];
        let mask = mask.map_or(0, |mask| core::ptr::from_ref(mask) as u64);
        // SAFETY: `request` has the layout of one `pollfd`, and the kernel only reads the mask.
        let result = unsafe { syscall(Call::Wait, [&raw mut request as u64, 1, 0, mask, 8]) };
        result != Err(Errno::INTERRUPTED)
    }
}

/// How many of the three standard streams are closed.
pub(crate) fn closed_standard_streams() -> usize {
    const INVALID: u32 = 0x20 << 16;
    let mut requests = [0, 1, 2].map(|descriptor| [descriptor, 0_u32]);
    // SAFETY: each request has the layout of a `pollfd`.
    let _ = unsafe { syscall(Call::Poll, [&raw mut requests as u64, 3, 0]) };
    requests.iter().filter(|[_, events]| events & INVALID != 0).count()
}

/// Opens `/dev/null` as the lowest free descriptor, for good.
pub(crate) fn open_null() -> Result<(), Errno> {
    const READ_WRITE: u64 = 2;
    // SAFETY: the kernel only reads the path.
    unsafe { syscall(Call::Open, [c"/dev/null".as_ptr() as u64, READ_WRITE]) }.map(drop)
}
