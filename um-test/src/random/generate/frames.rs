//! Programs as a plain compiler writes them, with every variable and temporary in a frame on a stack.
//!
//! The stack is in array 0 or in another, and grows either way. Pointers lead to arrays in a frame, and at
//! times to its variables or to a cell. A stack that is too short runs into code, or out of its array. Each
//! round prints a digest of all of it, dead temporaries included.

use um_isa::Reg;

use super::{Generator, ZeroStyle};

/// A frame's slots. Temporaries follow them.
const LINK: i32 = 0;
const DEPTH: i32 = 1;
const COUNTERS: i32 = 2;
const MOST_LOOPS: i32 = 2;
const POINTER: i32 = 4;
const VARIABLES: std::ops::Range<i32> = 5..9;
const ELEMENTS: std::ops::Range<i32> = 9..17;
const FRAME: i32 = ELEMENTS.end;

#[derive(Clone, Copy)]
struct Frame {
    /// The registers that name the stack's array and point into it, and one that holds 1.
    array: Reg,
    top: Reg,
    one: Reg,
    /// 1 if the stack grows up, and -1 if down.
    direction: i32,
    /// Whether `top` follows the temporaries, as with push and pop.
    follows: bool,
    temporaries: i32,
    loops: i32,
    /// Those with lower numbers may be called.
    procedure: u32,
}

impl Generator {
    pub(super) fn frame_program(&mut self) {
        self.zero_style = self.pick(&[ZeroStyle::Register, ZeroStyle::Register, ZeroStyle::Fresh]);
        let (sum, one, top) = (self.data[0], self.data[1], self.extra.0);
        self.data = vec![sum];
        let (is_in_heap, direction) = (self.chance(35), self.pick(&[1, -1]));
        let array = if is_in_heap { self.pointers[0] } else { self.zero };
        let (follows, procedure) = (self.chance(50), self.random.u32(0..4));
        let frame =
            Frame { array, top, one, direction, follows, temporaries: 0, loops: 0, procedure };
        // A stack that creeps meets code which has run, and so is native.
        let (length, creep) = match self.random.u32(0..4) {
            0 => (self.random.u32(20..70), 0),
            1 => (self.random.u32(20..26), self.random.i32(1..4)),
            _ => (160, 0),
        };
        let bottom = if direction == 1 { 0 } else { length - 1 };
        let start = if is_in_heap { "0" } else { "stack" };
        emit!(self, "const {one}, 1", "const {top}, {start} + {bottom}");
        if is_in_heap {
            let [t, ..] = self.temporaries;
            emit!(self, "const {t}, {length}", "alloc {array}, {t}");
            self.put(array, "other");
        }
        if self.chance(50) {
            let [_, _, v] = self.temporaries;
            emit!(self, "const {v}, end", "alloc {v}, {v}");
            self.put(v, "other");
        }
        self.aim_frame_pointer(frame);
        let rounds = self.random.u32(2..5);
        self.repeat(rounds, |this| {
            (0..2).for_each(|_| this.statement(|this| this.frame_loop(frame)));
            let [_, _, v] = this.temporaries;
            if !is_in_heap {
                this.call_victim();
            }
            this.move_top(frame, creep);
            this.digest(sum, Some(array), start, length);
            this.print(sum);
            emit!(this, "in {v}");
            this.put(v, "last_input");
        });
        emit!(self, "halt");
        (0..procedure).for_each(|procedure| self.procedure(Frame { procedure, ..frame }));
        self.listing.lines.append(&mut self.control_cells);
        ["last_input", "other", "global"].into_iter().for_each(|name| self.named_cell(name, "0"));
        self.place("stack");
        self.line(format!(".zero {length}"));
        self.place("victim");
        (0..12).for_each(|_| emit!(self, "add {sum}, {sum}, {one}"));
        self.jump_through(self.pointers[0]);
        self.place("end");
    }

    /// Runs the code that lies just above the stack.
    fn call_victim(&mut self) {
        let (link, back) = (self.pointers[0], self.label("back"));
        emit!(self, "const {link}, {back}");
        self.jump("victim");
        self.place(&back);
    }

    /// It may call itself, as often as its caller has said.
    fn procedure(&mut self, frame: Frame) {
        let ([_, _, v], cost) = (self.temporaries, self.cost);
        (self.weight, self.cost, self.depth) = (self.budget / 400, 0, 1);
        self.place(&format!("procedure{}", frame.procedure));
        self.aim_frame_pointer(frame);
        self.frame_block(frame);
        if self.chance(40) {
            let [deeper, leaf] = ["deeper", "leaf"].map(|purpose| self.label(purpose));
            self.load_slot(frame, v, DEPTH);
            self.branch(v, &leaf, &deeper);
            self.place(&deeper);
            for _ in 0..self.random.u32(1..3) {
                self.load_slot(frame, v, DEPTH);
                self.decrement(v);
                self.call_procedure(frame, frame.procedure);
                self.frame_block(frame);
            }
            self.place(&leaf);
        }
        self.load_slot(frame, v, LINK);
        self.jump_through(v);
        (self.weight, self.cost, self.depth) = (1, cost, 0);
    }

    fn frame_block(&mut self, frame: Frame) {
        self.depth += 1;
        for _ in 0..self.random.u32(1..5) {
            self.statement(|this| this.frame_statement(frame));
        }
        self.depth -= 1;
    }

    fn frame_statement(&mut self, frame: Frame) {
        let ([t, u, v], is_simple) = (self.temporaries, self.depth > 3 || !self.can_afford(300));
        match self.random.u32(0..if is_simple { 9 } else { 17 }) {
            0..5 => {
                self.expression(frame, 2);
                let variable = self.random.i32(VARIABLES);
                self.store_slot(frame, v, variable);
            }
            5 | 6 => {
                self.expression(frame, 1);
                let inner = self.push_temporary(frame);
                self.element_offset(inner);
                self.pop_temporary(inner, u);
                let array = self.pointed_array(frame);
                emit!(self, "amend {array}, {v}, {u}");
                self.forget(t);
            }
            7 => {
                self.expression(frame, 1);
                self.put(v, "global");
            }
            8 => self.sometimes(|this| this.aim_frame_pointer(frame)),
            9..12 => {
                let [yes, no, done] = ["then", "else", "fi"].map(|purpose| self.label(purpose));
                self.operands(frame, 0);
                let is_wrong = self.chance(20);
                self.branch_if_less(frame.one, [&yes, &no], is_wrong);
                self.place(&yes);
                self.frame_block(frame);
                self.jump(&done);
                self.place(&no);
                if self.chance(50) {
                    self.frame_block(frame);
                }
                self.place(&done);
            }
            12 | 13 => self.frame_loop(frame),
            14 if frame.array == self.zero => self.call_victim(),
            _ if frame.procedure > 0 => {
                let (depth, callee) = (self.random.u32(0..3), self.random.u32(..frame.procedure));
                self.cost = self.cost.saturating_add(200 * self.weight);
                emit!(self, "const {v}, {depth}");
                self.call_procedure(frame, callee);
            }
            _ => self.absorb(u),
        }
    }

    /// Counts in a slot, by a signed test at the top.
    fn frame_loop(&mut self, frame: Frame) {
        let affordable = self.budget.saturating_sub(self.cost) / self.weight / 250;
        let turns = self.pick(&[0, 3, 8, 8, 40]).min(affordable);
        let first = self
            .pick(&[0, 0, 0, turns / 2, 1 << 31, turns.wrapping_sub(i32::MAX as u32)])
            .wrapping_neg();
        if frame.loops == MOST_LOOPS {
            return;
        }
        let ([_, u, v], counter) = (self.temporaries, COUNTERS + frame.loops);
        let [again, body, done] = ["while", "do", "od"].map(|purpose| self.label(purpose));
        self.set(v, first);
        self.store_slot(frame, v, counter);
        self.place(&again);
        self.weight *= turns.max(1);
        self.load_slot(frame, v, counter);
        self.set(u, first.wrapping_add(turns));
        self.branch_if_less(frame.one, [&body, &done], false);
        self.place(&body);
        self.frame_block(Frame { loops: frame.loops + 1, ..frame });
        self.load_slot(frame, v, counter);
        let one = frame.one;
        emit!(self, "add {v}, {v}, {one}");
        self.store_slot(frame, v, counter);
        self.jump(&again);
        self.weight /= turns.max(1);
        self.place(&done);
    }

    /// The callee's depth is in `v`.
    fn call_procedure(&mut self, frame: Frame, callee: u32) {
        let ([_, _, v], back) = (self.temporaries, self.label("back"));
        self.move_top(frame, FRAME);
        self.store_slot(frame, v, DEPTH);
        emit!(self, "const {v}, {back}");
        self.store_slot(frame, v, LINK);
        self.jump(&format!("procedure{callee}"));
        self.place(&back);
        self.move_top(frame, -FRAME);
    }

    /// The pointer and the next three platters upwards are usually elements of the frame's array.
    fn aim_frame_pointer(&mut self, frame: Frame) {
        let [_, _, v] = self.temporaries;
        let lowest = |slots: std::ops::Range<i32>| {
            if frame.direction == 1 { slots.start } else { slots.end - 1 }
        };
        match self.random.u32(0..8) {
            0 => self.slot_offset(frame, v, lowest(VARIABLES)),
            1 => self.slot_offset(frame, v, lowest(VARIABLES.end - 1..VARIABLES.end + 3)),
            2 => self.slot_offset(frame, v, lowest(FRAME - 2..FRAME + 2)),
            3 if frame.array == self.zero => emit!(self, "const {v}, global"),
            _ => self.slot_offset(frame, v, lowest(ELEMENTS)),
        }
        self.store_slot(frame, v, POINTER);
    }

    /// The stack's array, perhaps by another name, or else another array. It may be in `t`.
    fn pointed_array(&mut self, frame: Frame) -> Reg {
        let ([t, ..], zero) = (self.temporaries, self.zero);
        if self.chance(70) {
            return frame.array;
        }
        emit!(self, "const {t}, other", "index {t}, {zero}, {t}");
        t
    }

    /// Leaves in `v` the pointer plus at most 3.
    fn element_offset(&mut self, frame: Frame) {
        let [_, u, v] = self.temporaries;
        let (index, constant) = (self.random.i32(COUNTERS..VARIABLES.end), self.random.u32(0..4));
        if self.chance(50) {
            self.load_slot(frame, u, index);
            self.mask(u, u, 3);
        } else {
            emit!(self, "const {u}, {constant}");
        }
        self.load_slot(frame, v, POINTER);
        emit!(self, "add {v}, {v}, {u}");
    }

    /// Leaves its value in `v`.
    fn expression(&mut self, frame: Frame, depth: u32) {
        let [t, u, v] = self.temporaries;
        match self.random.u32(0..if depth == 0 { 8 } else { 18 }) {
            0..4 => {
                let variable = self.random.i32(COUNTERS..VARIABLES.end);
                self.load_slot(frame, v, variable);
            }
            4 => {
                let number = self.number();
                self.set(v, number);
            }
            5 => {
                let cell = self.pick(&["global", "last_input"]);
                self.get(v, cell);
            }
            6 | 7 => {
                self.element_offset(frame);
                let array = self.pointed_array(frame);
                emit!(self, "index {v}, {array}, {v}");
                self.forget(t);
            }
            8 => {
                self.operands(frame, depth - 1);
                let is_wrong = self.chance(20);
                self.less_flag(frame.one, is_wrong);
            }
            9 | 10 => {
                let one = frame.one;
                self.operands(frame, depth - 1);
                emit!(
                    self,
                    "nand {one}, {u}, {u}",
                    "add {v}, {v}, {one}",
                    "const {one}, 1",
                    "add {v}, {v}, {one}"
                );
            }
            _ => {
                self.operands(frame, depth - 1);
                let operator = self.pick(&["add", "add", "mul", "nand"]);
                emit!(self, "{operator} {v}, {v}, {u}");
            }
        }
    }

    /// Leaves two values in `u` and `v`.
    fn operands(&mut self, frame: Frame, depth: u32) {
        self.expression(frame, depth);
        let inner = self.push_temporary(frame);
        self.expression(inner, depth);
        self.pop_temporary(inner, self.temporaries[1]);
    }

    /// Keeps `v` in the next temporary.
    fn push_temporary(&mut self, frame: Frame) -> Frame {
        let inner = Frame { temporaries: frame.temporaries + 1, ..frame };
        self.move_top(frame, frame.follows.into());
        self.store_slot(inner, self.temporaries[2], FRAME + frame.temporaries);
        inner
    }

    fn pop_temporary(&mut self, frame: Frame, to: Reg) {
        self.load_slot(frame, to, FRAME + frame.temporaries - 1);
        self.move_top(frame, -i32::from(frame.follows));
    }

    fn move_top(&mut self, frame: Frame, slots: i32) {
        if slots != 0 {
            self.add_constant(frame.top, frame.top, frame.direction * slots);
        }
    }

    fn slot_offset(&mut self, frame: Frame, to: Reg, slot: i32) {
        let moved = if frame.follows { frame.temporaries } else { 0 };
        self.add_constant(to, frame.top, frame.direction * (slot - moved));
    }

    fn add_constant(&mut self, to: Reg, from: Reg, constant: i32) {
        let [t, ..] = self.temporaries;
        match !constant {
            ..0 => emit!(self, "const {t}, {constant}"),
            inverse => emit!(self, "const {t}, {inverse}", "nand {t}, {t}, {t}"),
        }
        emit!(self, "add {to}, {from}, {t}");
    }

    fn load_slot(&mut self, frame: Frame, to: Reg, slot: i32) {
        let ([t, ..], array) = (self.temporaries, frame.array);
        self.slot_offset(frame, t, slot);
        emit!(self, "index {to}, {array}, {t}");
    }

    fn store_slot(&mut self, frame: Frame, from: Reg, slot: i32) {
        let ([t, ..], array) = (self.temporaries, frame.array);
        self.slot_offset(frame, t, slot);
        emit!(self, "amend {array}, {t}, {from}");
    }
}
