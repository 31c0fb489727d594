//! Programs that keep each procedure in an array, and load it for every call.
//!
//! The runtime freezes such an array, or runs it in place if it is large. So these programs now and
//! then read, amend, replace or abandon one, and read and amend all parts of array 0.
//!
//! `r1` is the table of procedures, `r3` a checksum, and `r5` counts the calls down.

use super::Generator;

/// Platters of data before a procedure's code. Those after it are at least as many.
const DATA: u32 = 4;
/// How many platters longer than its procedure an array may be.
const SPARES: [u32; 5] = [0, 130, 300, 3000, 12_000];

struct Overlay {
    number: u32,
    count: u32,
}

impl Generator {
    pub(super) fn overlay_program(&mut self) {
        let (count, calls) = (self.pick(&[1, 2, 2, 4]), self.budget / 100);
        self.junk_percent = 0;
        emit!(self, "const r1, {count}", "alloc r1, r1");
        let lengths: Vec<u32> = (0..count).map(|_| self.pick(&SPARES)).collect();
        for (number, spare) in lengths.into_iter().enumerate() {
            let again = self.label("copying");
            emit!(self, "const r2, size{number} + {spare}", "alloc r2, r2");
            emit!(self, "const r4, {number}", "amend r1, r4, r2", "const r3, size{number}");
            self.place(&again);
            emit!(self, "dec r3", "const r4, at{number}", "add r4, r4, r3", "index r4, r0, r4");
            emit!(self, "amend r2, r3, r4", "jnz r3, {again}");
        }
        emit!(self, "const r5, {calls}", "index r2, r1, r0", "const r4, {DATA}", "load r2, r4");
        self.place("at0");
        for number in 0..count {
            self.overlay(&Overlay { number, count });
        }
    }

    /// All procedures have their one rewritable instruction at their entry.
    fn overlay(&mut self, overlay: &Overlay) {
        let (number, next) = (overlay.number, overlay.number + 1);
        let (factor, done) = (self.random.u32(..1000) | 1, self.label("done"));
        emit!(self, ".origin 0", ".word 1, 2, 3, {factor}", "const r4, {factor}");
        emit!(self, "mul r3, r3, r4", "add r3, r3, r5");
        for _ in 0..self.random.u32(1..6) {
            self.statement(|this| match this.chance(55) {
                true => this.on_some_calls(|this| this.disturb_overlay(overlay)),
                false => this.use_overlay_data(overlay),
            });
        }
        emit!(self, "dec r5", "jz r5, {done}");
        self.choose_overlay(overlay);
        emit!(self, "const r4, {DATA}", "load r2, r4");
        self.place(&done);
        emit!(self, "outword r3", "halt");
        self.place(&format!("data{number}"));
        emit!(self, ".word 5, 6, 7, {factor}");
        self.place(&format!("size{number}"));
        emit!(self, ".origin at{number} + size{number}");
        self.place(&format!("at{next}"));
    }

    fn on_some_calls(&mut self, write: impl FnOnce(&mut Generator)) {
        let (mask, usual) = (self.pick(&[1, 7, 31, 63, 255]), self.label("usual"));
        let phase = self.random.u32(..=mask);
        emit!(self, "const r4, {phase}", "add r4, r4, r5", "const r6, {mask}");
        emit!(self, "nand r4, r4, r6", "nand r4, r4, r4", "jnz r4, {usual}");
        write(self);
        self.place(&usual);
    }

    /// Leaves a procedure's number in `r4`, and its array in `r2`.
    fn choose_overlay(&mut self, &Overlay { count, .. }: &Overlay) {
        match self.random.u32(..2 * count) {
            number if number < count => emit!(self, "const r4, {number}"),
            _ => emit!(self, "const r4, {count} - 1", "nand r4, r4, r3", "nand r4, r4, r4"),
        }
        emit!(self, "index r2, r1, r4");
    }

    fn use_overlay_data(&mut self, &Overlay { number, .. }: &Overlay) {
        let start = if self.chance(50) { "0".to_owned() } else { format!("data{number}") };
        match self.random.u32(..DATA + 1) {
            DATA => emit!(self, "const r4, {DATA} - 1", "nand r4, r4, r3", "nand r4, r4, r4"),
            offset => emit!(self, "const r4, {offset}"),
        }
        emit!(self, "const r6, {start}", "add r4, r4, r6", "index r6, r0, r4", "add r3, r3, r6");
        if self.chance(50) {
            emit!(self, "amend r0, r4, r3");
        }
    }

    fn disturb_overlay(&mut self, overlay: &Overlay) {
        let (number, offset) = (overlay.number, self.random.u32(..DATA));
        // An Orthography for the entry, with a value that varies.
        let new_entry = |this: &mut Generator| {
            emit!(this, "set r4, {{const r4, 0}}", "add r4, r4, r5", "const r6, {DATA}");
        };
        match self.random.u32(0..20) {
            0..3 => self.use_overlay_data(overlay),
            3..5 => emit!(self, "in r4", "add r3, r3, r4", "outword r3"),
            5..8 => {
                self.choose_overlay(overlay);
                emit!(self, "const r4, {offset}", "index r4, r2, r4", "add r3, r3, r4");
            }
            8..11 => {
                self.choose_overlay(overlay);
                emit!(self, "const r4, {offset}", "amend r2, r4, r3");
            }
            11..13 => {
                self.choose_overlay(overlay);
                new_entry(self);
                emit!(self, "amend r2, r6, r4");
            }
            13..15 => {
                new_entry(self);
                emit!(self, "amend r0, r6, r4", "dec r5", "jnz r5, {DATA}", "inc r5");
            }
            15 => {
                self.choose_overlay(overlay);
                emit!(self, "abandon r2", "const r4, 0", "index r4, r2, r4");
            }
            16 => {
                // A new array may take this one's memory before the rest of array 0 is needed.
                let spare = self.pick(&SPARES[1..]);
                emit!(self, "const r4, {number}", "index r2, r1, r4", "abandon r2");
                emit!(self, "const r2, size{number} + {spare}", "alloc r2, r2");
                emit!(self, "outword r3", "halt");
            }
            _ => {
                // The procedure's array gives way to a copy of array 0, which may get its place.
                let (again, spare) = (self.label("copying"), self.pick(&SPARES));
                emit!(self, "const r4, {number}", "index r2, r1, r4", "abandon r2");
                emit!(self, "const r2, size{number} + {spare}", "alloc r2, r2");
                emit!(self, "amend r1, r4, r2", "const r4, size{number}");
                self.place(&again);
                emit!(self, "dec r4", "index r6, r0, r4", "amend r2, r4, r6", "jnz r4, {again}");
            }
        }
    }
}
