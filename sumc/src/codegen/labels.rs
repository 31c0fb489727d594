//! The names that generated assembly defines. None contains a name from the source, so none can
//! collide with another.

use std::fmt;

use crate::postfix::code::{Address, TextId};
use crate::semantics::symbols::ProcedureId;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Label {
    /// The target of a postfix jump.
    Step(Address),
    /// Where a step resumes after a jump of its own.
    After(Address),
    Procedure(ProcedureId),
    /// A frame in array 0.
    Frame(ProcedureId),
    /// The length of a frame that each call allocates. It is a number, and not an offset.
    FrameSize(ProcedureId),
    Globals,
    Text(TextId),
    /// The runtime's cell that identifies its table of arrays.
    ArrayTable,
}

impl fmt::Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Label::Step(address) => write!(f, "step_{}", address.0),
            Label::After(address) => write!(f, "after_{}", address.0),
            Label::Procedure(id) => write!(f, "procedure_{}", id.0),
            Label::Frame(id) => write!(f, "frame_{}", id.0),
            Label::FrameSize(id) => write!(f, "frame_size_{}", id.0),
            Label::Globals => f.write_str("globals"),
            Label::Text(id) => write!(f, "text_{}", id.0),
            Label::ArrayTable => f.write_str("array_table"),
        }
    }
}
