//! The S-UM compiler, from the language's meaning to its command line.
//!
//! The tests whose names end in `natively` are those that need `um-aot`.

mod command_line;
mod console;
mod diagnostics;
mod examples;
mod faults;
mod fuzz;
mod language;
mod limits;
mod random;
mod ways;
