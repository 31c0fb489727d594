//! Statements that use cells of array 0, a stack there, and arrays that come, go and alias.

use um_isa::Reg;

use super::{CELLS, Extra, Generator, Statement};

pub(super) const STATEMENTS: &[Statement] = &[
    (8, Generator::access),
    (8, Generator::accesses_that_may_alias),
    (3, Generator::aim_pointer),
    (3, Generator::renew_slot),
    (4, Generator::short_lived_array),
    (2, Generator::push_node),
    (2, Generator::pop_node),
    (1, Generator::read_last_platter),
];

/// Statements whose result depends on the values of identifiers.
pub(super) const OBSERVING_STATEMENTS: &[Statement] = &[
    (8, Generator::absorb_identifier),
    (2, Generator::use_guessed_identifier),
    (6, Generator::compare_pointer),
    (8, Generator::divide_by_abandoned),
];

impl Generator {
    /// A loop abandons an array, divides by its identifier, and gets that back from the next Allocation.
    fn divide_by_abandoned(&mut self) {
        let ([t, u, _], array, window) = (self.temporaries, self.pointer(), self.window);
        emit!(self, "const {t}, {window}", "alloc {array}, {t}");
        if self.faults {
            self.rarely(|this| emit!(this, "const {array}, 0"));
        }
        self.repeat(4, |this| {
            emit!(this, "abandon {array}", "const {t}, 1000", "div {u}, {t}, {array}");
            this.absorb(u);
            emit!(this, "const {t}, {window}", "alloc {t}, {t}");
        });
    }

    /// A length for an array: mostly tiny, and now and then large.
    pub(super) fn size(&mut self) -> u32 {
        match self.random.u32(0..40) {
            0 if self.weight < 200 => (1 << self.random.u32(7..17)) + self.random.u32(0..3) - 1,
            0..12 => self.random.u32(0..72),
            _ => self.random.u32(0..10),
        }
    }

    pub(super) fn slot(&mut self) -> usize {
        self.random.usize(..self.slots.len())
    }

    /// Leaves an offset in `t`, and returns it with the register that names its array.
    fn address(&mut self) -> (Reg, Reg) {
        let ([t, u, _], scatter) = (self.temporaries, self.source());
        let offset = self.random.u32(..self.window);
        let array = match self.random.u32(0..8) {
            0..3 => {
                let cell = self.cell();
                self.rewritable(format!("const {t}, {cell}"), |this| {
                    format!("const {t}, {}", this.cell())
                });
                self.array_zero()
            }
            3 => {
                let (base, skew) = (self.pick(&["0", "cells"]), self.random.u32(0..=CELLS / 2));
                self.mask(u, scatter, CELLS / 2 - 1);
                emit!(self, "const {t}, {base} + {skew}", "add {t}, {t}, {u}");
                self.array_zero()
            }
            4 => {
                self.mask(t, scatter, self.window - 1);
                self.pointer()
            }
            5 => {
                let slot = self.slot();
                self.get(u, &format!("slot{slot}"));
                emit!(self, "const {t}, {offset}");
                u
            }
            _ => {
                emit!(self, "const {t}, {offset}");
                self.pointer()
            }
        };
        (array, t)
    }

    fn access(&mut self) {
        let ([_, u, v], (array, offset)) = (self.temporaries, self.address());
        let (source, target, constant) = (self.source(), self.target(), self.random.u32(0..3));
        match self.random.u32(0..10) {
            0..3 => emit!(self, "amend {array}, {offset}, {source}"),
            3 => emit!(self, "const {v}, {constant}", "amend {array}, {offset}, {v}"),
            4 => emit!(self, "index {target}, {array}, {offset}"),
            5 | 6 => emit!(
                self,
                "index {v}, {array}, {offset}",
                "add {v}, {v}, {source}",
                "amend {array}, {offset}, {v}"
            ),
            _ => emit!(self, "index {v}, {array}, {offset}", "add {target}, {target}, {v}"),
        }
        if array == u {
            self.forget(u);
        }
    }

    /// Reaches one place twice, with other work in between that may or may not touch it.
    fn accesses_that_may_alias(&mut self) {
        let [_, u, v] = self.temporaries;
        let (source, place) = (self.source(), self.random.fork());
        let reach = |this: &mut Generator| {
            let random = std::mem::replace(&mut this.random, place.clone());
            let address = this.address();
            this.random = random;
            address
        };
        let (array, offset) = reach(self);
        if self.chance(60) {
            emit!(self, "amend {array}, {offset}, {source}");
        } else {
            emit!(self, "index {v}, {array}, {offset}");
            self.absorb(v);
        }
        self.forget(u);
        for _ in 0..self.random.u32(0..4) {
            let choices = [
                Self::access,
                Self::access,
                Self::access,
                Self::operators,
                Self::aim_pointer,
                Self::renew_slot,
            ];
            let between = self.pick(&choices);
            self.statement(between);
        }
        let (array, offset) = reach(self);
        emit!(self, "index {u}, {array}, {offset}");
        self.absorb(u);
    }

    /// Points a pointer at a slot's array or at array 0, with or without a branch.
    fn aim_pointer(&mut self) {
        let ([_, u, v], pointer) = (self.temporaries, self.pointer());
        let (slot, to_program) = (format!("slot{}", self.slot()), self.chance(30));
        let aim = |this: &mut Generator, register: Reg| {
            if to_program { emit!(this, "const {register}, 0") } else { this.get(register, &slot) }
        };
        match self.random.u32(0..3) {
            0 => return self.sometimes(|this| aim(this, pointer)),
            1 => self.condition(),
            _ => drop(self.trigger()),
        }
        aim(self, u);
        emit!(self, "cmov {u}, {pointer}, {v}");
        self.copy(pointer, u);
        self.forget(u);
    }

    pub(super) fn reset_pointers(&mut self) {
        for pointer in self.pointers.clone() {
            let slot = self.slot();
            self.get(pointer, &format!("slot{slot}"));
        }
    }

    /// Leaves in `v` a constant or varying length of at least `least`.
    pub(super) fn length(&mut self, least: u32) {
        let ([t, _, v], scatter) = (self.temporaries, self.source());
        if self.chance(60) {
            emit!(self, "const {v}, {least}");
        } else {
            let spread = self.pick(&[1, 7, 63]);
            self.mask(v, scatter, spread);
            emit!(self, "const {t}, {least}", "add {v}, {v}, {t}");
        }
    }

    pub(super) fn fill_slot(&mut self, slot: usize) {
        let [_, _, v] = self.temporaries;
        self.length(self.slots[slot]);
        self.put(v, &format!("length{slot}"));
        emit!(self, "alloc {v}, {v}");
        self.put(v, &format!("slot{slot}"));
        self.forget(v);
    }

    fn renew_slot(&mut self) {
        let slot = self.slot();
        let renew = |this: &mut Generator| {
            let old = this.pointer();
            this.get(old, &format!("slot{slot}"));
            if this.chance(50) {
                emit!(this, "abandon {old}");
                this.fill_slot(slot);
            } else {
                this.fill_slot(slot);
                emit!(this, "abandon {old}");
            }
            this.reset_pointers();
        };
        if self.slots[slot] > 1000 { self.rarely(renew) } else { self.sometimes(renew) }
    }

    /// Checks that a new array is zero, and leaves it dirty for the next one.
    pub(super) fn short_lived_array(&mut self) {
        let ([t, u, v], size, dirt) = (self.temporaries, self.size(), self.source());
        self.length(size);
        emit!(self, "alloc {v}, {v}");
        for _ in 0..self.random.u32(0..=size.min(4)) {
            let anywhere = self.random.u32(..size);
            let offset = self.pick(&[0, size - 1, anywhere]);
            emit!(self, "const {t}, {offset}");
            if self.chance(70) {
                emit!(self, "index {u}, {v}, {t}");
                self.absorb(u);
            }
            emit!(self, "amend {v}, {t}, {dirt}");
        }
        if self.chance(90) {
            emit!(self, "abandon {v}");
        }
        self.forget(v);
    }

    /// Adds an array to the linked list at `list`.
    pub(super) fn push_node(&mut self) {
        let ([t, u, v], size, payload) =
            (self.temporaries, self.size().clamp(2, 300), self.source());
        self.length(size);
        emit!(self, "alloc {v}, {v}");
        self.get(u, "list");
        emit!(
            self,
            "const {t}, 0",
            "amend {v}, {t}, {u}",
            "const {u}, 1",
            "amend {v}, {u}, {payload}"
        );
        self.put(v, "list");
        self.forget(v);
    }

    pub(super) fn pop_node(&mut self) {
        let ([t, u, v], node) = (self.temporaries, self.pointer());
        let (present, empty) = (self.label("present"), self.label("empty"));
        self.get(node, "list");
        self.branch(node, &empty, &present);
        self.place(&present);
        emit!(self, "const {t}, 1", "index {u}, {node}, {t}");
        self.absorb(u);
        emit!(self, "const {t}, 0", "index {v}, {node}, {t}", "abandon {node}");
        self.put(v, "list");
        self.forget(v);
        self.place(&empty);
        self.reset_pointers();
    }

    fn read_last_platter(&mut self) {
        let ([t, u, v], slot, dirt) = (self.temporaries, self.slot(), self.source());
        self.get(v, &format!("length{slot}"));
        self.decrement(v);
        self.get(u, &format!("slot{slot}"));
        emit!(self, "index {t}, {u}, {v}", "amend {u}, {v}, {dirt}");
        self.absorb(t);
        self.forget(u);
    }

    /// Pushes `v` on the stack in array 0.
    pub(super) fn push(&mut self) {
        let [t, u, v] = self.temporaries;
        if let (top, Extra::StackPointer) = self.extra {
            let zero = self.array_zero();
            emit!(self, "amend {zero}, {top}, {v}", "const {t}, 1", "add {top}, {top}, {t}");
        } else {
            self.get(t, "top");
            let zero = self.array_zero();
            emit!(self, "amend {zero}, {t}, {v}", "const {u}, 1", "add {v}, {t}, {u}");
            self.put(v, "top");
        }
    }

    /// Pops the stack into `v`.
    pub(super) fn pop(&mut self) {
        let [_, _, v] = self.temporaries;
        let top = if let (top, Extra::StackPointer) = self.extra {
            self.decrement(top);
            top
        } else {
            self.get(v, "top");
            self.decrement(v);
            self.put(v, "top");
            v
        };
        let zero = self.array_zero();
        emit!(self, "index {v}, {zero}, {top}");
    }

    fn absorb_identifier(&mut self) {
        let pointer = self.pointer();
        self.absorb(pointer);
    }

    /// Tests whether a pointer and a slot name the same array.
    fn compare_pointer(&mut self) {
        let ([t, u, v], pointer, slot) = (self.temporaries, self.pointer(), self.slot());
        self.get(v, &format!("slot{slot}"));
        self.difference(v, pointer, [t, u]);
        self.select(v, "1", "2");
        self.absorb(t);
        if self.chance(30) {
            self.absorb(v);
        }
        self.forget(v);
    }

    fn use_guessed_identifier(&mut self) {
        let ([t, u, v], guess, value) = (self.temporaries, self.random.u32(1..4), self.source());
        emit!(
            self,
            "const {u}, {guess}",
            "const {t}, 0",
            "index {v}, {u}, {t}",
            "amend {u}, {t}, {value}"
        );
        self.absorb(v);
    }
}
