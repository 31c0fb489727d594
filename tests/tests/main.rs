//! The tests that use the tools from outside. They are one program, so that they are linked once, and run side by side.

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
mod memory;
mod mistakes;
mod overlays;
mod run;
mod snapshots;
mod sparse;
mod sum;
mod tester;
mod tufts;
mod usage;
