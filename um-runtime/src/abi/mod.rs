//! Every address, struct and convention that generated code and the runtime both rely on.
//!
//! This is private to the toolchain: an executable always holds both sides from the same build,
//! so the interface may change in any release.

pub mod address;
pub mod backtrace;
mod calls;
mod context;
mod heap;
mod host;
mod tables;
mod tuning;

pub use calls::*;
pub use context::*;
pub use heap::*;
pub use host::*;
pub use tables::*;
pub use tuning::Tuning;

/// The invalid instruction kept just past array 0, which spares the interpreter a bounds check.
pub const END_MARK: u32 = 0xf000_0000;
/// The longest array 0 that [`address::WATCHED`] has room for.
pub const MAX_TRANSLATED_LENGTH: u32 = 1 << 26;
const _: () = {
    let image_bytes = size_of::<u32>() as u32 * (MAX_TRANSLATED_LENGTH + 1);
    assert!(address::CONTEXT as usize + size_of::<Context>() <= address::SPARE_PAGE as usize);
    assert!(address::IMAGE + image_bytes <= address::WORKSPACES);
    assert!(address::WORKSPACES + image_bytes <= address::WATCHED);
    assert!(address::WATCHED + MAX_TRANSLATED_LENGTH <= address::TAGS);
    assert!(address::TAGS as u64 + (1 << 32) <= address::SOURCES);
    assert!(address::PROGRAM + (4 << 32) < address::SLOTS);
    assert!(address::HEAP + ((UNIT as u64) << 32) < address::ABANDONED);
};
