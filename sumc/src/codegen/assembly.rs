//! The roles of the registers, and a writer of assembly text that counts platters.

use std::fmt::{Display, Write};

use um_isa::{Immediate, Instruction, Offset, Reg};

use super::labels::Label;
use super::notes::Note;

/// Always 0: the number, and the identifier of the program.
pub(super) const ZERO: Reg = Reg::ALL[0];
/// Where the newest frame starts on the stack.
pub(super) const STACK_POINTER: Reg = Reg::ALL[1];
/// The registers that hold variables. A call overwrites all of them.
pub(super) const POOL: [Reg; 5] = [VALUE, LINK, Reg::ALL[4], Reg::ALL[5], STACK];
/// The identifier of the stack, in a procedure that has a frame there.
pub(super) const STACK: Reg = Reg::ALL[6];
/// What a call returns, and the argument of a runtime routine.
pub(super) const VALUE: Reg = Reg::ALL[2];
/// Where a call returns to.
pub(super) const LINK: Reg = Reg::ALL[3];
/// Offsets and other values that are used at once.
pub(super) const SCRATCH: Reg = Reg::ALL[7];

#[derive(Default)]
pub(super) struct Assembly {
    pub(super) text: String,
    platters: usize,
    /// Whether [`STACK`] has been loaded since the last label.
    pub(super) holds_stack: bool,
    /// `None` if nobody wants them.
    pub(super) notes: Option<Vec<(Offset, Note)>>,
}

impl Assembly {
    pub(super) fn new(takes_notes: bool) -> Assembly {
        Assembly { notes: takes_notes.then(Vec::new), ..Assembly::default() }
    }

    /// Whether one Orthography can still name every offset.
    pub(super) fn fits(&self) -> bool {
        self.platters <= Immediate::MAX as usize
    }

    pub(super) fn note(&mut self, note: Note) {
        if let Some(notes) = &mut self.notes {
            notes.push((Offset(self.platters as u32), note));
        }
    }

    /// Adds lines that assemble to so many `platters`.
    pub(super) fn lines(&mut self, platters: usize, text: impl Display) {
        self.platters += platters;
        writeln!(self.text, "{text}").expect("a string accepts any text");
    }

    pub(super) fn label(&mut self, label: Label) {
        self.holds_stack = false;
        self.lines(0, format_args!("{label}:"));
    }

    /// A label for a call that starts here to return to.
    pub(super) fn next_return_label(&self) -> Label {
        Label::After(self.platters)
    }

    pub(super) fn define(&mut self, name: Label, value: usize) {
        self.lines(0, format_args!("    .define {name}, {value}"));
    }

    pub(super) fn zeros(&mut self, label: Label, length: usize) {
        self.lines(length, format_args!("{label}: .zero {length}"));
    }

    pub(super) fn emit(&mut self, instruction: Instruction) {
        self.lines(1, format_args!("    {instruction}"));
    }

    /// Loads a label, or a number of at most 25 bits.
    pub(super) fn immediate(&mut self, a: Reg, value: impl Display) {
        self.lines(1, format_args!("    const {a}, {value}"));
    }

    /// Loads any number. `a` is not [`SCRATCH`], which this may overwrite.
    pub(super) fn constant(&mut self, a: Reg, value: u32) {
        /// Any number divided by this fits in an Orthography.
        const RADIX: u32 = 256;
        if value <= Immediate::MAX {
            self.immediate(a, value);
        } else if !value <= Immediate::MAX {
            self.immediate(a, !value);
            self.not(a, a);
        } else {
            self.immediate(a, value / RADIX);
            self.immediate(SCRATCH, RADIX);
            self.emit(Instruction::Multiply { a, b: a, c: SCRATCH });
            if !value.is_multiple_of(RADIX) {
                self.immediate(SCRATCH, value % RADIX);
                self.emit(Instruction::Add { a, b: a, c: SCRATCH });
            }
        }
    }

    pub(super) fn copy(&mut self, a: Reg, b: Reg) {
        if a != b {
            self.emit(Instruction::Add { a, b, c: ZERO });
        }
    }

    /// Inverts every bit.
    pub(super) fn not(&mut self, a: Reg, b: Reg) {
        self.emit(Instruction::Nand { a, b, c: b });
    }

    pub(super) fn jump(&mut self, target: Label) {
        self.immediate(SCRATCH, target);
        self.jump_through(SCRATCH);
    }

    /// The machine has no branch: a Conditional Move chooses between two targets. This leaves the
    /// first in `spare`.
    pub(super) fn branch(&mut self, condition: Reg, spare: Reg, nonzero: Label, zero: Label) {
        self.immediate(SCRATCH, zero);
        self.immediate(spare, nonzero);
        self.emit(Instruction::Move { a: SCRATCH, b: spare, c: condition });
        self.jump_through(SCRATCH);
    }

    pub(super) fn jump_through(&mut self, c: Reg) {
        self.emit(Instruction::LoadProgram { b: ZERO, c });
    }
}
