//! The ways a run ends, and the lines that they print on standard error.

use core::fmt::{self, Formatter};

use crate::system::link::{self, Reply};
use crate::system::message::say;
use crate::system::{output, stats, sys};

const HALT_STATUS: u8 = 0;
const FAILURE_STATUS: u8 = 255;

/// Why the machine failed.
#[derive(Clone, Copy)]
pub(crate) enum Cause {
    InvalidInstruction { operator: u32 },
    FingerOutside { finger: u32, length: u32 },
    JumpOutside { target: u32, length: u32 },
    IndexInactive { id: u32 },
    IndexOutside { offset: u32, length: u32 },
    AmendInactive { id: u32 },
    AmendOutside { offset: u32, length: u32 },
    AbandonProgram,
    AbandonInactive { id: u32 },
    NoArray { value: u32 },
    DivisionByZero,
    OutputTooLarge { value: u32 },
    LoadInactive { id: u32 },
    OutOfMemory,
}

impl Cause {
    /// The words for it, when the instruction at `site` fails. `um-ref` has its own, and every
    /// differential test compares the two.
    fn describe(self, site: u32, f: &mut Formatter<'_>) -> fmt::Result {
        const OUTSIDE: &str = "the finger is outside array 0";
        match self {
            Self::InvalidInstruction { operator } => {
                write!(f, "invalid instruction (operator {operator})")
            }
            Self::FingerOutside { finger, length } if finger == length => {
                write!(f, "{OUTSIDE} (length {length}; a Halt may be missing)")
            }
            Self::FingerOutside { length, .. } => write!(f, "{OUTSIDE} (length {length})"),
            Self::JumpOutside { length, .. } => {
                write!(f, "{OUTSIDE} (length {length}; sent there by the jump at offset {site})")
            }
            Self::IndexInactive { id } => write!(f, "index of an inactive array (identifier {id})"),
            Self::IndexOutside { offset, length } => {
                write!(f, "index outside the array (offset {offset}, length {length})")
            }
            Self::AmendInactive { id } => {
                write!(f, "amendment of an inactive array (identifier {id})")
            }
            Self::AmendOutside { offset, length } => {
                write!(f, "amendment outside the array (offset {offset}, length {length})")
            }
            Self::AbandonProgram => write!(f, "abandonment of array 0"),
            Self::AbandonInactive { id } => {
                write!(f, "abandonment of an inactive array (identifier {id})")
            }
            Self::NoArray { value } => write!(f, "{value} is not an array"),
            Self::DivisionByZero => write!(f, "division by zero"),
            Self::OutputTooLarge { value } => {
                write!(f, "output of a value above 255 (value {value})")
            }
            Self::LoadInactive { id } => {
                write!(f, "load of a program from an inactive array (identifier {id})")
            }
            Self::OutOfMemory => write!(f, "out of memory"),
        }
    }
}

fn end(reply: Reply, status: u8) -> ! {
    stats::report();
    if link::is_open() {
        link::send(reply, &[]);
    }
    sys::exit(status)
}

pub(crate) fn halt() -> ! {
    output::finish();
    end(Reply::Halted, HALT_STATUS)
}

#[cold]
pub(crate) fn fail(finger: u32, cause: Cause) -> ! {
    fail_explaining(finger, cause, &|| {})
}

/// `explain` prints what follows the first line.
pub(crate) fn fail_explaining(finger: u32, cause: Cause, explain: &dyn Fn()) -> ! {
    output::finish();
    exit(finger, cause, explain)
}

/// Fails for lack of memory, without touching the console, which may not exist yet.
pub(crate) fn fail_to_start() -> ! {
    exit(0, Cause::OutOfMemory, &|| {})
}

fn exit(finger: u32, cause: Cause, explain: &dyn Fn()) -> ! {
    // A jump is stopped before it leaves array 0, but the failure is that of the finger at its target.
    let offset = if let Cause::JumpOutside { target, .. } = cause { target } else { finger };
    say(format_args!(
        "machine failure at offset {offset}: {}",
        fmt::from_fn(|f| cause.describe(finger, f))
    ));
    explain();
    end(Reply::Failed, FAILURE_STATUS)
}
