//! The fixed parts of every program: its start, its rounds, the report of its state, and its data.

use um_isa::Reg;

use super::{CELLS, Extra, Generator, Shape, ZeroStyle};

const STACK_PLATTERS: u32 = 32;

impl Generator {
    pub(super) fn program(&mut self) {
        if self.chance(20) {
            self.statement(Generator::unpacker);
        }
        // The first cells are these instructions, once they have run.
        self.jump("start");
        self.line(format!(".zero {CELLS}"));
        for _ in 0..self.random.u32(0..4) {
            self.statement(Generator::routine);
        }
        self.place("start");
        self.set_up();
        let rounds = self.random.u32(2..5);
        self.repeat(rounds, Generator::round);
        emit!(self, "halt");
        self.data_section();
    }

    /// Starts the file with a loader, so that the rest runs as a second image.
    fn unpacker(&mut self) {
        let ([t, ..], array) = (self.temporaries, self.pointer());
        emit!(self, "const {array}, padding + 4", "alloc {array}, {array}");
        self.copy_platters(array, "packed", "0", "padding");
        emit!(self, "const {t}, 0", "load {array}, {t}");
        self.place("packed");
        self.line(".origin 0");
    }

    fn set_up(&mut self) {
        for register in self.data.clone() {
            let value = self.random.u32(..);
            self.statement(|this| this.set(register, value));
        }
        let value = self.number();
        match self.extra {
            (register, Extra::Constant) => self.set(register, value),
            (register, Extra::StackPointer) => emit!(self, "const {register}, stack"),
            _ => {}
        }
        if self.shape == Shape::SparseHeap {
            self.scatter_slots();
        } else {
            for slot in 0..self.slots.len() {
                self.statement(|this| this.fill_slot(slot));
            }
        }
        self.statement(Generator::reset_pointers);
        if self.loads && self.chance(70) {
            self.statement(Generator::load_copy);
        }
        // A relay saves at an Input, and the first round may move the arrays together again.
        if self.chance(if self.shape == Shape::SparseHeap { 75 } else { 15 }) {
            self.statement(Generator::read_last_input);
        }
    }

    fn round(&mut self) {
        self.depth += 1;
        if self.shape == Shape::SparseHeap && self.chance(80) {
            let turns = self.random.u32(5..60);
            self.statement(|this| this.repeat(turns, Generator::renew_and_use));
        }
        for _ in 0..self.random.u32(1..4) {
            self.statement(Generator::scramble);
            self.statement(Generator::counted_loop);
        }
        self.depth -= 1;
        self.block(4);
        while self.sites_placed < self.sites {
            let (instruction, replacement) = (self.harmless(), self.harmless());
            self.place_site(&replacement);
            self.instruction(instruction);
        }
        self.statement(Generator::report);
        self.statement(Generator::read_last_input);
    }

    fn read_last_input(&mut self) {
        let [_, _, v] = self.temporaries;
        emit!(self, "in {v}");
        self.put(v, "last_input");
    }

    /// Prints the registers, and then a digest of each group of cells and of each array.
    fn report(&mut self) {
        let mut registers = self.data.clone();
        registers.extend((self.zero_style == ZeroStyle::Fresh).then_some(self.zero));
        registers.extend((self.extra.1 == Extra::Constant).then_some(self.extra.0));
        for register in registers {
            self.statement(|this| this.print(register));
        }
        let (array, digest) = (self.pointer(), self.target());
        self.statement(|this| this.digest(digest, None, "0", CELLS));
        self.statement(|this| this.digest(digest, None, "cells", CELLS + 1));
        for (slot, length) in self.slots.clone().into_iter().enumerate() {
            self.statement(|this| {
                this.get(array, &format!("slot{slot}"));
                this.digest(digest, Some(array), "0", length.min(40));
            });
        }
        self.statement(Generator::pop_node);
        self.statement(|this| this.print(digest));
    }

    pub(super) fn digest(&mut self, digest: Reg, array: Option<Reg>, from: &str, length: u32) {
        let ([t, _, v], again) = (self.temporaries, self.label("digest"));
        emit!(self, "const {v}, {length}");
        self.place(&again);
        self.decrement(v);
        let array = array.unwrap_or_else(|| self.array_zero());
        emit!(self, "const {t}, {from}", "add {t}, {t}, {v}", "index {t}, {array}, {t}");
        emit!(self, "add {digest}, {digest}, {t}", "const {t}, 31", "mul {digest}, {digest}, {t}");
        self.repeat_while(v, &again);
    }

    pub(super) fn print(&mut self, register: Reg) {
        let [t, u, v] = self.temporaries;
        emit!(self, "const {v}, 0x1000000");
        for shift in [1, 1 << 8, 1 << 16, 1 << 24] {
            emit!(
                self,
                "const {t}, {shift}",
                "mul {u}, {register}, {t}",
                "div {u}, {u}, {v}",
                "out {u}"
            );
        }
    }

    fn data_section(&mut self) {
        self.place("cells");
        for _ in 0..CELLS {
            let value = self.number();
            self.line(format!(".word {value}"));
        }
        self.named_cell("checksum", "0");
        self.named_cell("hidden", "0");
        self.listing.lines.append(&mut self.tables);
        self.place("control");
        self.listing.lines.append(&mut self.control_cells);
        for slot in 0..self.slots.len() {
            self.named_cell(&format!("slot{slot}"), "0");
            self.named_cell(&format!("length{slot}"), "0");
        }
        for name in ["last_input", "list", "ballast", "saved"] {
            self.named_cell(name, "0");
        }
        self.named_cell("top", "stack");
        self.place("stack");
        self.line(format!(".zero {STACK_PLATTERS}"));
        self.place("control_end");
        // Copies of the program may lack these platters.
        self.place("padding");
        self.line(".zero 4");
    }

    pub(super) fn named_cell(&mut self, name: &str, value: &str) {
        self.place(name);
        self.line(format!(".word {value}"));
    }
}
