//! The two servers that editors talk to: `um-lsp` for writing programs, and `um-dap` for debugging.
//!
//! Each only translates messages. What it says of a program comes from `sumc`, `um-isa` and the
//! debugger of `um-ref`, and only this crate knows the protocols.
#![forbid(unsafe_code)]

mod dap;
mod language;
mod lsp;
mod wire;

pub use dap::serve_debugger;
pub use lsp::serve_language;
