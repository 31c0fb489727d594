//! The tests that use the tools from outside. Most are this one program, so that they are linked once, and run side by side.

mod assembly;
mod bench;
mod console;
mod containment;
mod debug;
mod docs;
mod environment;
mod files;
mod fixtures;
mod fuzz;
mod heap;
mod identifiers;
mod inspect;
mod mistakes;
mod overlays;
mod run;
mod sparse;
mod sum;
mod tester;
mod tufts;
mod usage;
