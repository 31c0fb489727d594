//! The routines, written in assembly, that a program carries if it uses them.
//!
//! A routine takes its argument in r2 and its return address in r3, and gives its result in r2.
//! It may overwrite r2 to r7.

use super::assembly::Assembly;

/// A file of assembly. `ArraySetup` starts the program. The others follow it in this order, so that
/// their data comes after all code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Part {
    ArraySetup,
    WriteText,
    PrintNumber,
    ScanNumber,
    Arrays,
}

impl Part {
    pub(super) fn emit(self, asm: &mut Assembly) {
        let text = match self {
            Part::ArraySetup => include_str!("runtime/array_setup.uma"),
            Part::WriteText => include_str!("runtime/write_text.uma"),
            Part::PrintNumber => include_str!("runtime/print_number.uma"),
            Part::ScanNumber => include_str!("runtime/scan_number.uma"),
            Part::Arrays => include_str!("runtime/arrays.uma"),
        };
        // No line of these files is more than one platter.
        asm.lines(text.lines().count(), format_args!("\n{}", text.trim_end()));
    }
}

/// A label to call, and the part that defines it.
#[derive(Clone, Copy)]
pub(super) struct Routine {
    pub(super) label: &'static str,
    pub(super) part: Part,
}

pub(super) const WRITE_TEXT: Routine = Routine { label: "write_text", part: Part::WriteText };
pub(super) const PRINT_NUMBER: Routine = Routine { label: "print_number", part: Part::PrintNumber };
pub(super) const SCAN_NUMBER: Routine = Routine { label: "scan_number", part: Part::ScanNumber };
pub(super) const NEW_ARRAY: Routine = Routine { label: "new_array", part: Part::Arrays };
pub(super) const FREE_ARRAY: Routine = Routine { label: "free_array", part: Part::Arrays };
