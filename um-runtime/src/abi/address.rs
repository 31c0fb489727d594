//! The fixed layout of the address space.
//!
//! Only the used part of each range is ever mapped, so executables run under `ulimit -v`. What lies
//! below 2 GiB can be named in an instruction's displacement.
//!
//! The ranges keep clear of what shares the process. A program that is not position-independent
//! starts at 2 MiB or above, with its C heap anywhere in the next GiB, where a host places its
//! translations around it. An emulator such as qemu-user puts programs and stacks from 256 GiB up.

/// The [`Context`](super::Context). Native code's stack lies directly below, and its stack
/// pointer stays here, so that it doubles as the context's base register.
pub const CONTEXT: u32 = 0x0010_0000;
/// The runtime's own: a page that is held back for the handler of faults.
pub(crate) const SPARE_PAGE: u32 = 0x001f_0000;
/// Generated code.
pub const CODE: u32 = 0x0100_0000;
/// The [`Manifest`](super::Manifest), followed by the tables that it leads to.
pub const MANIFEST: u32 = 0x3000_0000;
/// The program's image, read-only, followed by [`END_MARK`](super::END_MARK).
pub const IMAGE: u32 = 0x4000_0000;
/// The [`Workspace`](super::Workspace) of each translation.
pub const WORKSPACES: u32 = 0x5100_0000;
/// A byte for each offset of array 0, which counts the active regions that rely on that platter.
pub const WATCHED: u32 = 0x7300_0000;
/// A [`tag`](super::tag) for each of the 2^32 heap positions.
pub const TAGS: u32 = 0x7800_0000;
/// The runtime's own: what it remembers of the arrays that have been loaded.
pub(crate) const SOURCES: u64 = 0x1_f000_0000;
/// Array 0.
pub const PROGRAM: u64 = 0x2_0000_0000;
/// The heap. The array at position `p` starts at `HEAP + p * UNIT`.
pub const HEAP: u64 = 0x8_0000_0000;
/// With sequential identifiers, a [`Slot`](super::Slot) for each. It is in a displacement's reach of
/// the heap.
pub const SLOTS: u64 = HEAP - (1 << 31);
/// With sequential identifiers, a stack of the abandoned ones.
pub const ABANDONED: u64 = 0x11_0000_0000;
/// The runtime's own: a snapshot's identifiers that lie beyond [`SLOTS`].
pub(crate) const FAR_IDENTIFIERS: u64 = 0x18_0000_0000;
/// The runtime's own: input from `--script`, or from the program that drives the machine.
pub(crate) const QUEUED_INPUT: u64 = 0x20_0000_0000;
/// The runtime's own: output that could not be written yet.
pub(crate) const HELD_OUTPUT: u64 = 0x28_0000_0000;
/// The runtime's own: memory that is held back for a failure's call stack.
pub(crate) const HEADROOM: u64 = 0x2f_0000_0000;
/// The runtime's own: the snapshot that is being resumed. Nothing lies above it.
pub(crate) const SNAPSHOT: u64 = 0x30_0000_0000;
