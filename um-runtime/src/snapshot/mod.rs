//! Saving the machine and resuming it. The format and the rules for files are `um-snapshot`'s.

mod restore;
mod save;

pub(crate) use restore::Snapshot;
pub(crate) use save::{Saver, Stopped, warn_if_unsaved_at_exit};
