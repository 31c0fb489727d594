//! The library, used from outside.

mod assembly;
mod debug;
mod diagnostics;
mod fuzz;
mod images;
