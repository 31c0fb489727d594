//! The socket to a program that drives the machine, which takes the place of the standard streams.
//! `docs/driving-protocol.md` describes what passes through it.

use core::sync::atomic::{AtomicBool, Ordering::Relaxed};

use um_snapshot::files::File as _;

use crate::system::sys::{self, Descriptor, Errno};

pub(crate) const SOCKET: Descriptor = Descriptor::INPUT;

static IS_OPEN: AtomicBool = AtomicBool::new(false);

/// The kinds of frame that the machine sends.
#[derive(Clone, Copy)]
#[repr(u8)]
pub(crate) enum Reply {
    Begun = b'b',
    Output = b'o',
    Message = b'm',
    Waiting = b'w',
    Running = b'r',
    Halted = b'h',
    Failed = b'f',
    Kept = b'k',
    Saved = b's',
    Error = b'e',
}

/// What the machine is asked to do. It must read all of a request's bytes before it answers.
pub(crate) enum Request {
    Run {
        input_bytes: u64,
        max_output: u64,
        ends_input: bool,
    },
    Pause,
    /// With the socket for the copy.
    Fork(Option<sys::File>),
    Save {
        name_bytes: u64,
    },
}

pub(crate) fn open() {
    IS_OPEN.store(true, Relaxed);
}

#[inline]
pub(crate) fn is_open() -> bool {
    IS_OPEN.load(Relaxed)
}

/// A machine whose driver has gone has nothing left to do.
fn or_exit<T>(result: Result<T, Errno>) -> T {
    result.unwrap_or_else(|_| sys::exit(0))
}

pub(crate) fn send(reply: Reply, bytes: &[u8]) {
    or_exit(send_to(SOCKET, reply, bytes));
}

pub(crate) fn send_to(socket: Descriptor, reply: Reply, bytes: &[u8]) -> Result<(), Errno> {
    let mut header = [reply as u8; 5];
    header[1..].copy_from_slice(&(bytes.len() as u32).to_le_bytes());
    socket.write_all(&header).and_then(|()| socket.write_all(bytes))
}

/// Waits for the next request.
pub(crate) fn receive() -> Request {
    let (mut kind, mut numbers) = (0, [[0; 8]; 2]);
    let attached = or_exit(SOCKET.receive(&mut kind));
    read(numbers.as_flattened_mut());
    let [length, max_output] = numbers.map(u64::from_le_bytes);
    match kind {
        b'R' | b'E' => Request::Run { input_bytes: length, max_output, ends_input: kind == b'E' },
        b'P' => Request::Pause,
        b'F' => Request::Fork(attached),
        b'S' => Request::Save { name_bytes: length },
        _ => sys::exit(1),
    }
}

/// Reads the bytes that follow a request.
pub(crate) fn read(bytes: &mut [u8]) {
    if or_exit(core::mem::ManuallyDrop::new(sys::File(SOCKET)).fill(bytes)) != bytes.len() {
        sys::exit(0);
    }
}

/// Reads them, and throws them away.
pub(crate) fn skip(mut count: u64) {
    let mut buffer = [0; 4096];
    while count > 0 {
        let length = count.min(buffer.len() as u64);
        read(&mut buffer[..length as usize]);
        count -= length;
    }
}
