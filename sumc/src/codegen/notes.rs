//! What the code generator notes for a debugger. Each note holds from the next instruction on.

use um_isa::Reg;

use super::place::Place;
use crate::flow::ir::{Local, Origin};

#[derive(Clone, Copy)]
pub(super) enum Note {
    /// The next function of the unit starts.
    Function,
    /// The functions are over, and the runtime's routines start.
    Runtime,
    Origin(Origin),
    /// Where the return address is, and whether the function has its frame on the stack.
    ReturnAddress {
        location: Location,
        has_frame: bool,
    },
    /// A block starts, and the locals are nowhere until noted again.
    Block,
    /// Where a local is, or with `None` that it is dead.
    Moved(Local, Option<Location>),
    /// Where a local is throughout the function, whatever the other notes say.
    Fixed(Local, Place),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Location {
    Register(Reg),
    Memory(Place),
}
