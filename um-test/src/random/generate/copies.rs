//! Code that copies or fills a run of platters, which an optimiser may turn into one block operation.
//!
//! It borrows the two data registers. It counts in `counter`, and `spare` holds its second
//! array or the value to fill with.

use um_isa::Reg;

use super::{Generator, Statement};

pub(super) const STATEMENTS: &[Statement] = &[
    (8, Generator::copy_in_heap),
    (4, Generator::copy_in_program),
    (3, Generator::copy_over_code),
    (8, Generator::copy_unrolled),
];

/// Roughly the steps that each platter costs, to prepare, to copy and to check.
const PLATTER_COST: u32 = 45;

/// One end of a copy.
#[derive(Clone)]
struct Run {
    /// `None` for array 0.
    array: Option<Reg>,
    /// The lowest offset, as assembly text.
    start: String,
}

struct Copying {
    /// `None` for a fill, with the value in `spare`.
    from: Option<Run>,
    to: Run,
    /// The number of platters that fit both runs.
    length: u32,
    /// Lines to place first in the loop, where it can replace them while it runs.
    head: Vec<String>,
}

impl Generator {
    fn counter_and_spare(&self) -> (Reg, Reg) {
        (self.data[0], self.data[1])
    }

    fn affordable_length(&mut self) -> u32 {
        let wanted = self.pick(&[1, 2, 3, 8, 17, 33, 64, 126, 127, 300, 700]);
        let steps = if self.can_afford(0) { 2 * self.budget / self.weight } else { 0 };
        wanted.min(steps / PLATTER_COST)
    }

    /// Keeps the data registers in cells while `write` uses them, and adds `v` to one afterwards.
    fn borrowing_data(&mut self, write: impl FnOnce(&mut Generator)) {
        let (counter, spare) = self.counter_and_spare();
        let saved = [counter, spare].map(|register| (register, self.control_cell("borrowed", 0)));
        saved.iter().for_each(|(register, cell)| self.put(*register, cell));
        write(self);
        saved.iter().for_each(|(register, cell)| self.get(*register, cell));
        self.absorb(self.temporaries[2]);
    }

    /// Within one new array, between two, or from a value.
    fn copy_in_heap(&mut self) {
        let length = self.affordable_length();
        if length == 0 {
            return self.operators();
        }
        let ([_, _, v], (counter, spare)) = (self.temporaries, self.counter_and_spare());
        let (array, kind) = (self.pointer(), self.random.u32(0..3));
        let starts = [(); 2].map(|()| self.pick(&[0, 0, 1, 1, 2, 5, length / 2, length]));
        let [from, to] = starts.map(|start| Run { array: Some(array), start: start.to_string() });
        let capacity = length + if kind == 0 { starts[0].max(starts[1]) } else { starts[1] };
        let from = match kind {
            0 => Some(from),
            1 => Some(Run { array: Some(spare), ..from }),
            _ => None,
        };
        self.borrowing_data(|this| {
            let slack = this.pick(&[0, 0, 1]);
            this.patterned_array(array, capacity + slack);
            if kind == 1 {
                this.patterned_array(spare, starts[0] + length + 1 - slack);
            }
            this.copy_loop(&Copying { from, to, length, head: Vec::new() });
            if kind == 1 {
                emit!(this, "abandon {spare}");
            }
            this.forget(counter);
            this.digest(counter, Some(array), "0", capacity + slack);
            emit!(this, "abandon {array}");
            this.copy(v, counter);
        });
        self.reset_pointers();
        self.cost = self.cost.saturating_add(self.weight * length * PLATTER_COST / 2);
    }

    /// Within a table in array 0, to or from a new array, or from a value.
    fn copy_in_program(&mut self) {
        let length = self.affordable_length();
        if length == 0 {
            return self.operators();
        }
        let ([_, _, v], (counter, _)) = (self.temporaries, self.counter_and_spare());
        let (array, table, capacity) = (self.pointer(), self.label("buffer"), length + 4);
        let words: Vec<String> = (0..capacity).map(|_| self.number().to_string()).collect();
        self.tables.extend([format!("{table}:"), format!(".word {}", words.join(", "))]);
        let [first, second] = [(); 2]
            .map(|()| Run { array: None, start: format!("{table} + {}", self.random.u32(0..4)) });
        let heap = Run { array: Some(array), start: "0".into() };
        let (from, to) = match self.random.u32(0..4) {
            0 => (Some(first), second),
            1 => (Some(first), heap),
            2 => (Some(heap), first),
            _ => (None, first),
        };
        self.borrowing_data(|this| {
            this.patterned_array(array, length);
            this.copy_loop(&Copying { from, to, length, head: Vec::new() });
            this.forget(counter);
            this.digest(counter, None, &table, capacity);
            this.digest(counter, Some(array), "0", length);
            emit!(this, "abandon {array}");
            this.copy(v, counter);
        });
        self.reset_pointers();
        self.cost = self.cost.saturating_add(self.weight * length * PLATTER_COST / 2);
    }

    /// Now and then replaces instructions that are hot, which may be in the loop itself.
    fn copy_over_code(&mut self) {
        let length = self.affordable_length().min(12);
        if length == 0 {
            return self.operators();
        }
        let [victim, table] = ["victim", "replacements"].map(|purpose| self.label(purpose));
        let ([_, _, v], (counter, spare)) = (self.temporaries, self.counter_and_spare());
        // These change only `v`, which holds nothing at the top of the loop.
        let instructions = |this: &mut Generator, label: &str| {
            let mut lines = vec![format!("{label}:")];
            for _ in 0..=length {
                let (operator, other) =
                    (this.pick(&["add", "mul", "nand"]), this.pick(&[v, counter]));
                lines.push(format!("{operator} {v}, {v}, {other}"));
            }
            lines
        };
        let (replacements, mut victims) = (instructions(self, &table), instructions(self, &victim));
        self.tables.extend(replacements);
        let from = self.chance(70).then(|| Run { array: None, start: table.clone() });
        let to = Run { array: None, start: victim };
        if self.chance(70) {
            self.listing.lines.append(&mut victims);
            self.absorb(v);
        }
        let temporaries = self.temporaries;
        self.sometimes(|this| {
            this.temporaries = temporaries;
            this.borrowing_data(|this| {
                this.get(spare, &table);
                this.copy_loop(&Copying { from, to, length, head: victims });
            });
        });
    }

    /// With no loop, among a table in array 0, an old array and a new one. Other accesses come between.
    fn copy_unrolled(&mut self) {
        const CAPACITY: u32 = 10;
        if self.affordable_length() == 0 {
            return self.operators();
        }
        let ([t, _, v], (counter, old)) = (self.temporaries, self.counter_and_spare());
        let (new, table) = (self.pointer(), self.label("record"));
        let words: Vec<String> = (0..CAPACITY).map(|_| self.number().to_string()).collect();
        self.tables.extend([format!("{table}:"), format!(".word {}", words.join(", "))]);
        let arrays = [None, None, Some(old), Some(new)];
        // Leaves the offset in `t`, and returns the register that names the array.
        let address = |this: &mut Generator, array: Option<Reg>, offset: u32| {
            let base = if array.is_some() { "0" } else { &table };
            emit!(this, "const {t}, {base} + {offset}");
            array.unwrap_or_else(|| this.array_zero())
        };
        self.borrowing_data(|this| {
            this.patterned_array(old, CAPACITY);
            emit!(this, "const {v}, {CAPACITY}", "alloc {new}, {v}");
            for _ in 0..this.random.u32(1..4) {
                let ends = [(); 2].map(|()| (this.pick(&arrays), this.random.u32(0..3)));
                for index in 0..this.random.u32(4..=CAPACITY - 2) {
                    let array = address(this, ends[0].0, ends[0].1 + index);
                    emit!(this, "index {v}, {array}, {t}");
                    if this.chance(15) {
                        let (array, offset) = (this.pick(&ends).0, this.random.u32(..CAPACITY));
                        let array = address(this, array, offset);
                        match this.chance(50) {
                            true => emit!(this, "amend {array}, {t}, {counter}"),
                            false => emit!(
                                this,
                                "index {t}, {array}, {t}",
                                "add {counter}, {counter}, {t}"
                            ),
                        }
                    }
                    let array = address(this, ends[1].0, ends[1].1 + index);
                    emit!(this, "amend {array}, {t}, {v}");
                }
            }
            this.digest(counter, None, &table, CAPACITY);
            for array in [old, new] {
                this.digest(counter, Some(array), "0", CAPACITY);
                emit!(this, "abandon {array}");
            }
            this.copy(v, counter);
        });
        self.reset_pointers();
        self.cost = self.cost.saturating_add(self.weight * CAPACITY * PLATTER_COST);
    }

    /// Makes `array` name a new array whose platters all differ. Overwrites `counter`.
    fn patterned_array(&mut self, array: Reg, length: u32) {
        let ([t, _, v], again) = (self.temporaries, self.label("pattern"));
        let factor = self.random.u32(1..1 << 20);
        emit!(self, "const {v}, {length}", "alloc {array}, {v}");
        self.place(&again);
        emit!(self, "const {t}, {factor}", "mul {t}, {t}, {v}");
        let (counter, _) = self.counter_and_spare();
        emit!(self, "add {counter}, {counter}, {t}");
        self.decrement(v);
        emit!(self, "amend {array}, {v}, {counter}");
        self.repeat_while(v, &again);
    }

    /// Leaves in `v` how many platters to copy: all, a number that varies, or now and then none or
    /// one too many.
    fn copy_count(&mut self, length: u32, may_be_none: bool) {
        let ([t, u, v], (counter, _)) = (self.temporaries, self.counter_and_spare());
        let unusual = match self.random.u32(0..4) {
            0 if self.faults => length + 1,
            1 if may_be_none => 0,
            2 => {
                let spread = (1 << (length + u32::from(may_be_none)).ilog2()) - 1;
                self.mask(v, counter, spread);
                return emit!(self, "const {t}, {length} - {spread}", "add {v}, {v}, {t}");
            }
            _ => return emit!(self, "const {v}, {length}"),
        };
        self.trigger();
        self.select(v, &unusual.to_string(), &length.to_string());
        emit!(self, "const {u}, 0", "add {v}, {t}, {u}");
    }

    fn copy_loop(&mut self, copying: &Copying) {
        let ([t, u, v], (counter, spare)) = (self.temporaries, self.counter_and_spare());
        let [again, body, done] = ["copy", "move", "copied"].map(|purpose| self.label(purpose));
        let (ascends, tests_first) = (self.chance(60), self.chance(60));
        let (limit, counter_cell) = (self.control_cell("limit", 0), self.control_cell("copied", 0));
        let in_cell = self.chance(30);
        self.copy_count(copying.length, tests_first);
        self.put(v, &limit);
        if ascends {
            emit!(self, "const {counter}, 0")
        } else {
            self.copy(counter, v)
        }
        self.put(counter, &counter_cell);
        // Cursors are cells that move with the counter. Without one, an offset is a sum.
        let has_cursors = self.chance(30);
        let mut cursor = |run: &Run| {
            let cell = has_cursors.then(|| self.control_cell("cursor", 0))?;
            let start = &run.start;
            emit!(self, "const {v}, {start}", "add {v}, {v}, {counter}");
            self.put(v, &cell);
            Some(cell)
        };
        let cursors = (copying.from.as_ref().and_then(&mut cursor), cursor(&copying.to));
        let step = |this: &mut Generator| {
            let cells = [&cursors.0, &cursors.1].into_iter().flatten().map(|cell| (v, Some(cell)));
            for (register, cell) in cells.chain([(counter, in_cell.then_some(&counter_cell))]) {
                cell.iter().for_each(|cell| this.get(register, cell));
                if ascends {
                    this.increment(register)
                } else {
                    this.decrement(register)
                }
                cell.iter().for_each(|cell| this.put(register, cell));
            }
        };
        let is_ordered = self.chance(40);
        let test = |this: &mut Generator, stay: &str| {
            if !ascends {
                return this.branch(counter, &done, stay);
            }
            this.get(v, &limit);
            if is_ordered {
                // Whether the limit exceeds the counter.
                emit!(this, "const {t}, 1", "add {u}, {counter}, {t}", "div {v}, {v}, {u}");
            } else {
                emit!(this, "nand {t}, {v}, {v}", "add {t}, {t}, {counter}", "nand {v}, {t}, {t}");
            }
            this.branch(v, &done, stay);
        };
        // Leaves the offset in `t`, and returns the register that names the array.
        let address = |this: &mut Generator, run: &Run, cursor: &Option<String>| {
            match (cursor, &run.start) {
                (Some(cell), _) => this.get(t, cell),
                (None, start) => emit!(this, "const {t}, {start}", "add {t}, {t}, {counter}"),
            }
            run.array.unwrap_or_else(|| this.array_zero())
        };

        self.place(&again);
        self.listing.lines.extend_from_slice(&copying.head);
        if tests_first {
            test(self, &body);
        }
        self.place(&body);
        if !ascends {
            step(self);
        }
        let value = copying.from.as_ref().map_or(spare, |from| {
            let array = address(self, from, &cursors.0);
            emit!(self, "index {v}, {array}, {t}");
            v
        });
        let array = address(self, &copying.to, &cursors.1);
        emit!(self, "amend {array}, {t}, {value}");
        if ascends {
            step(self);
        }
        if tests_first {
            self.jump(&again)
        } else {
            test(self, &again)
        }
        self.place(&done);
        // What the loop leaves behind must be right too.
        emit!(self, "add {v}, {v}, {counter}");
        if self.chance(50) {
            self.get(t, "checksum");
            emit!(self, "add {v}, {v}, {t}");
            self.put(v, "checksum");
        }
    }
}
