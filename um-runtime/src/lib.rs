//! What every executable written by `um-aot` carries: the heap, the console, failure reports and
//! an interpreter for code that was not translated.
//!
//! The crate is compiled twice. As a library it offers `um-aot` two things: [`abi`], the interface
//! between generated code and the runtime, and [`ELF`], the result of the other compilation, a
//! freestanding program that uses neither `std` nor a C library.
//!
//! ```
//! assert!(um_runtime::ELF.starts_with(b"\x7fELF"));
//! ```
//!
//! Start reading at `driver/mod.rs`, which alternates between native code and the interpreter. Below
//! it lie four layers, each using only the later ones: `snapshot`, `code`, `memory` and `system`.
//! All of them reach the state that is shared with native code through `context`.
//!
//! Only a module that says so may hold unsafe code. The others see memory as slices, through
//! `memory/zone.rs`, `memory/heap/position.rs` and `code/platters.rs`.

#![no_std]
#![deny(unsafe_code)]
#![cfg_attr(freestanding, no_main)]

#[doc(hidden)]
pub mod abi;
mod code;
mod context;
mod driver;
#[cfg(freestanding)]
mod freestanding;
mod memory;
mod snapshot;
mod system;
#[cfg(test)]
mod testing;

#[cfg(not(freestanding))]
#[doc(hidden)]
pub use driver::hosted;

/// The runtime as a static ELF executable, to which `um-aot` adds a program's code and tables. It is
/// aligned for a parser that reads its headers in place.
///
/// ```
/// assert!(um_runtime::ELF.as_ptr().cast::<u64>().is_aligned());
/// ```
#[cfg(not(freestanding))]
pub static ELF: &[u8] = {
    #[repr(C, align(16))]
    struct Aligned<Bytes: ?Sized>(Bytes);
    const BYTES: &Aligned<[u8]> =
        &Aligned(*include_bytes!(concat!(env!("OUT_DIR"), "/runtime.elf")));
    &BYTES.0
};

/// The library has no use for an executable's entry, but naming it keeps that compiled and linted.
#[cfg(not(freestanding))]
const _: unsafe extern "C" fn(*const usize) -> ! = driver::start;
