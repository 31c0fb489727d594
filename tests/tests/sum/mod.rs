//! The S-UM compiler, from the language's meaning to its command line.
//!
//! The tests whose names end in `natively` are those that need `um-aot`.

mod command_line;
mod console;
mod debug_info;
mod diagnostics;
mod examples;
mod faults;
mod fuzz;
mod hints;
mod language;
mod limits;
mod optimisation;
mod random;
mod ways;
