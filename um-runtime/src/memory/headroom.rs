//! Memory that is held back, so that running out of it still has a call stack, or can be mended by
//! a host that gives up its own.
//!
//! Native code makes small arrays where its registers and cells are not exact. If memory runs out
//! there, the headroom lets the Allocation succeed, and the interpreter then meets the failure.

use crate::abi::address;
use crate::memory::zone::{Usage, Zone};

/// Enough for the heap, its tags and the table of identifiers each to grow once more.
const BYTES: u64 = 8 << 20;

pub(crate) struct Headroom(Zone);

impl Headroom {
    pub(super) const NONE: Headroom = Headroom(Zone::new(address::HEADROOM));

    /// Maps it if there is room. Its pages are never touched.
    pub(crate) fn hold(&mut self) {
        let _ = self.0.reserve(BYTES, Usage::Sparse);
    }

    /// Gives it up, and tells whether there was any.
    pub(crate) fn release(&mut self) -> bool {
        let was_held = self.0.mapped_bytes() > 0;
        self.0.truncate(0);
        was_held
    }
}
