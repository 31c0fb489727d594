//! Lines for standard error, or for the program that drives the machine.

use core::fmt::{self, Arguments, Write};

use crate::system::link::{self, Reply};
use crate::system::sys::{self, Descriptor};

const ERROR_STATUS: u8 = 1;

/// Gathers a line, so that it is written in one piece unless it is very long.
struct Line {
    socket: Option<Descriptor>,
    bytes: [u8; 512],
    length: usize,
}

impl Line {
    fn print(socket: Option<Descriptor>, text: Arguments<'_>) {
        let mut line = Line { socket, bytes: [0; 512], length: 0 };
        let _ = writeln!(line, "{text}");
        line.flush();
    }

    fn flush(&mut self) {
        let bytes = &self.bytes[..core::mem::take(&mut self.length)];
        // There is nowhere left to report a failure of this.
        let _ = match self.socket {
            Some(socket) => link::send_to(socket, Reply::Message, bytes),
            None => Descriptor::ERROR.write_all(bytes),
        };
    }
}

impl Write for Line {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for byte in text.bytes() {
            if self.length == self.bytes.len() {
                self.flush();
            }
            self.bytes[self.length] = byte;
            self.length += 1;
        }
        Ok(())
    }
}

#[cold]
pub(crate) fn say(text: Arguments<'_>) {
    Line::print(link::is_open().then_some(link::SOCKET), text);
}

/// Answers a request with an error.
#[cold]
pub(crate) fn refuse_request(socket: Descriptor, text: Arguments<'_>) {
    Line::print(Some(socket), text);
    let _ = link::send_to(socket, Reply::Error, &[]);
}

#[cold]
pub(crate) fn exit_with_error(text: Arguments<'_>) -> ! {
    say(text);
    sys::exit(ERROR_STATUS)
}
