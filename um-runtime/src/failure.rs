//! The ways a run ends, and the lines that they print on standard error.

use crate::sys::{self, Descriptor, Errno};
use crate::{console, stats};

const HALT_STATUS: u8 = 0;
pub(crate) const ERROR_STATUS: u8 = 1;
const FAILURE_STATUS: u8 = 255;

/// Why the machine failed.
#[derive(Clone, Copy)]
pub(crate) enum Cause {
    InvalidInstruction,
    FingerOutside,
    IndexInactive,
    IndexOutside,
    AmendInactive,
    AmendOutside,
    AbandonProgram,
    AbandonInactive,
    DivisionByZero,
    OutputTooLarge,
    LoadInactive,
    OutOfMemory,
}

impl Cause {
    fn text(self) -> &'static str {
        match self {
            Self::InvalidInstruction => "invalid instruction",
            Self::FingerOutside => "the finger is outside array 0",
            Self::IndexInactive => "index of an inactive array",
            Self::IndexOutside => "index outside the array",
            Self::AmendInactive => "amendment of an inactive array",
            Self::AmendOutside => "amendment outside the array",
            Self::AbandonProgram => "abandonment of array 0",
            Self::AbandonInactive => "abandonment of an inactive array",
            Self::DivisionByZero => "division by zero",
            Self::OutputTooLarge => "output of a value above 255",
            Self::LoadInactive => "load of a program from an inactive array",
            Self::OutOfMemory => "out of memory",
        }
    }
}

pub(crate) fn halt() -> ! {
    console::flush();
    stats::report();
    sys::exit(HALT_STATUS)
}

#[cold]
pub(crate) fn fail(finger: u32, cause: Cause) -> ! {
    console::flush();
    report(finger, cause)
}

/// Fails without touching the console, which may not exist yet.
pub(crate) fn report(finger: u32, cause: Cause) -> ! {
    let mut line = Line::new();
    line.text("machine failure at offset ").number(finger.into());
    line.text(": ").text(cause.text()).print();
    stats::report();
    sys::exit(FAILURE_STATUS)
}

/// Reports that the console could not do `action`.
#[cold]
pub(crate) fn console_error(action: &str, errno: Errno) -> ! {
    let mut line = Line::new();
    line.text("cannot ").text(action).text(": ").text(errno.description());
    line.text(" (os error ").number(errno.0.into()).text(")").print();
    sys::exit(ERROR_STATUS)
}

/// A line for standard error, written in one piece. It keeps `core::fmt` out of executables.
pub(crate) struct Line {
    bytes: [u8; 128],
    length: usize,
}

impl Line {
    pub(crate) fn new() -> Line {
        Line { bytes: [0; 128], length: 0 }
    }

    fn push(&mut self, byte: u8) {
        if let Some(slot) = self.bytes.get_mut(self.length) {
            *slot = byte;
            self.length += 1;
        }
    }

    #[inline(never)]
    pub(crate) fn text(&mut self, text: &str) -> &mut Line {
        text.bytes().for_each(|byte| self.push(byte));
        self
    }

    pub(crate) fn number(&mut self, value: u64) -> &mut Line {
        if value >= 10 {
            self.number(value / 10);
        }
        self.push(b'0' + (value % 10) as u8);
        self
    }

    pub(crate) fn print(&mut self) {
        self.push(b'\n');
        // There is nowhere left to report a failure of standard error.
        let _ = sys::write_all(Descriptor::Error, &self.bytes[..self.length]);
    }
}
