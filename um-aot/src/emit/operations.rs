//! Emits one operation of the intermediate form.

use um_runtime::abi::{OUTPUT_CAPACITY, Service};

use super::chunk::Routine;
use super::condition_code::ConditionCode;
use super::layout::Stream;
use super::region::Emitter;
use super::roles::{Field, Gpr, RAX, RDX};
use super::x86::{Alu, Source};
use crate::ir::{Check, Condition, ExitId, Op, Operand, Value};

impl Emitter<'_> {
    pub(super) fn operation(&mut self, value: Value, frequency: f32) {
        let (op, compared) = (self.region[value].op, self.compared.take());
        match op {
            Op::Entry(register) => self.registers.bind(value, Gpr::home(register)),
            Op::Parameter | Op::Constant(_) | Op::ProgramLength => {
                unreachable!("{op} is in no body")
            }
            Op::Binary(..) | Op::Not(_) | Op::Select(..) | Op::Lookup(..) => {
                self.arithmetic(value, op, compared);
            }
            Op::Locate(id) => self.read_slot(value, id, false),
            Op::LengthById(id) => self.read_slot(value, id, true),
            Op::Length(position) => self.length(value, position),
            Op::Address(position) => {
                let (position, result) = (self.fetch(position), self.result(value));
                self.asm.address(result, position);
            }
            Op::Load(place) => self.load(value, place),
            Op::Store(place, stored) => self.store(place, stored),
            Op::Move { to, from } => self.move_vector(to, from),
            Op::Fill(bulk, stored) => self.fill(value, bulk, stored),
            Op::Copy(bulk, source) => self.copy(value, bulk, source),
            Op::LoadAny(place) => self.load_any(value, place),
            Op::StoreAny(place, stored) => self.store_any(place, stored),
            Op::Guard(check, exit) => self.guard(value, check, exit),
            Op::Strip => {}
            Op::Allocate(allocation) => self.allocate(value, allocation),
            Op::Identify(position) => {
                self.call_at(Routine::Identify, position.into(), self.region[value].finger);
                self.result_from(value, RAX);
            }
            Op::AllocateAny(length, exit) => self.allocate_any(value, length, exit),
            Op::Abandon { id, position, exit } => self.abandon(id, position, exit),
            Op::Output(byte) => self.output(byte, frequency >= self.tuning.inline_output),
            Op::Input(exit) => self.input(value, exit),
        }
    }

    /// `compared` is the condition whose comparison the flags still show, if any.
    fn arithmetic(&mut self, value: Value, op: Op, compared: Option<Condition>) {
        let mut sources = smallvec::SmallVec::<[(Value, Source); 4]>::new();
        op.for_each_input(|input| self.registers.hold(&mut self.asm, input));
        op.for_each_input(|input| sources.push((input, self.registers.locate(input.into()))));
        let locate = |operand| match operand {
            Operand::Const(constant) => Source::Immediate(constant),
            Operand::Value(input) => sources.iter().find(|s| s.0 == input).expect("an input").1,
        };
        let mut flags = None;
        if let Op::Select(condition, ..) = op {
            flags = (compared == Some(condition)).then(|| ConditionCode::of(condition));
            self.compared = Some(condition);
        }
        let result = self.result(value);
        self.asm.compute(op, result, flags, self.registers.cells, locate);
    }

    /// Sets the flags, and returns their state if the condition is true.
    pub(super) fn compare(&mut self, condition: Condition) -> ConditionCode {
        for input in [condition.left, condition.right].into_iter().filter_map(Operand::value) {
            self.registers.hold(&mut self.asm, input);
        }
        self.asm.compare(condition, |operand| self.registers.locate(operand))
    }

    fn guard(&mut self, value: Value, check: Check, exit: ExitId) {
        let passed = match check {
            Check::Holds(condition) => self.compare(condition),
            Check::Has(position, offset) => {
                return self.guard_offset(value, position, offset, exit);
            }
            Check::Within(span, length) => return self.guard_within(span, length, exit),
            Check::Unwatched(span) => return self.guard_unwatched(span, exit),
            Check::Running => {
                self.asm.compare_with_zero(Field::STOP_REQUESTED.near(None));
                ConditionCode::Equal
            }
            Check::Charged(steps) => {
                self.asm.alu_in_memory(Alu::Subtract, Field::ALLOWANCE.near(None), steps);
                ConditionCode::Greater
            }
        };
        let refused = self.refusal(exit);
        self.asm.jump_if(!passed, refused);
    }

    fn output(&mut self, byte: Operand, is_inline: bool) {
        let (asm, length) = (&mut self.asm, Field::OUTPUT_LENGTH.near(None));
        asm.load(RAX, self.registers.locate(byte));
        if !is_inline {
            return asm.call(Routine::Output);
        }
        let done = asm.label();
        let full = asm.aside(Stream::Cold, |asm| {
            asm.call(Service::Flush);
            asm.jump(done);
        });
        asm.load(RDX, length);
        asm.store_al(Field::OUTPUT.near(Some((RDX, 1))));
        asm.alu(Alu::Add, RDX, 1);
        asm.store(length, RDX);
        asm.alu(Alu::Compare, RDX, OUTPUT_CAPACITY);
        asm.jump_if(ConditionCode::Equal, full);
        asm.bind(done);
    }

    fn input(&mut self, value: Value, exit: ExitId) {
        let next = Field::INPUT_NEXT.near(None);
        self.asm.load(RAX, next);
        self.asm.alu(Alu::Compare, RAX, Field::INPUT_END.near(None));
        self.leave_if(ConditionCode::NotBelow, exit);
        let result = self.result(value);
        self.asm.load_byte(result, Field::INPUT.near(Some((RAX, 1))));
        self.asm.alu(Alu::Add, RAX, 1);
        self.asm.store(next, RAX);
    }

    pub(super) fn fetch(&mut self, value: Value) -> Gpr {
        self.registers.fetch(&mut self.asm, value)
    }

    pub(super) fn register_or_constant(&mut self, operand: Operand) -> Source {
        match (operand, self.registers.locate(operand)) {
            (Operand::Value(value), Source::Register(_) | Source::Memory(_)) => {
                self.fetch(value).into()
            }
            (_, constant) => constant,
        }
    }

    pub(super) fn result(&mut self, value: Value) -> Gpr {
        self.registers.result(&mut self.asm, value)
    }

    /// Makes what `scratch` holds the result.
    pub(super) fn result_from(&mut self, value: Value, scratch: Gpr) {
        let result = self.result(value);
        self.asm.load(result, scratch);
    }
}
