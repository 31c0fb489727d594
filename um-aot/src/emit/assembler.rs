//! A thin layer over iced-x86: labels, three streams of code, and the choice of short encodings.
//!
//! Unless a method says otherwise it works on 32 bits, which clears a register's upper half.

use iced_x86::{Code, Encoder, IcedError, Instruction, MemoryOperand, Register};
use um_isa::Offset;

use super::chunk::{Chunk, Destination, Fixup, Part, Routine, Spot};
use super::roles::Gpr;

/// Where new instructions go.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stream {
    Main,
    /// Follows the main stream in the hot part.
    Side,
    Cold,
}

#[derive(Clone, Copy)]
pub(super) struct Label(usize);

#[derive(Clone, Copy)]
pub(super) enum Goal {
    Label(Label),
    Region(Offset),
    Routine(Routine),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Source {
    Register(Gpr),
    Memory(MemoryOperand),
    Immediate(u32),
}

impl From<Gpr> for Source {
    fn from(register: Gpr) -> Source {
        Source::Register(register)
    }
}

impl From<MemoryOperand> for Source {
    fn from(memory: MemoryOperand) -> Source {
        Source::Memory(memory)
    }
}

impl From<u32> for Source {
    fn from(immediate: u32) -> Source {
        Source::Immediate(immediate)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Alu {
    Add,
    Subtract,
    And,
    Or,
    Xor,
    Compare,
}

/// A state of the flags.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Flags {
    Equal,
    NotEqual,
    Below,
    NotBelow,
    Above,
    NotAbove,
    Less,
    NotLess,
}

impl std::ops::Not for Flags {
    type Output = Flags;

    fn not(self) -> Flags {
        match self {
            Flags::Equal => Flags::NotEqual,
            Flags::NotEqual => Flags::Equal,
            Flags::Below => Flags::NotBelow,
            Flags::NotBelow => Flags::Below,
            Flags::Above => Flags::NotAbove,
            Flags::NotAbove => Flags::Above,
            Flags::Less => Flags::NotLess,
            Flags::NotLess => Flags::Less,
        }
    }
}

impl Flags {
    /// The jump and the conditional move.
    fn codes(self) -> (Code, Code) {
        match self {
            Flags::Equal => (Code::Je_rel32_64, Code::Cmove_r32_rm32),
            Flags::NotEqual => (Code::Jne_rel32_64, Code::Cmovne_r32_rm32),
            Flags::Below => (Code::Jb_rel32_64, Code::Cmovb_r32_rm32),
            Flags::NotBelow => (Code::Jae_rel32_64, Code::Cmovae_r32_rm32),
            Flags::Above => (Code::Ja_rel32_64, Code::Cmova_r32_rm32),
            Flags::NotAbove => (Code::Jbe_rel32_64, Code::Cmovbe_r32_rm32),
            Flags::Less => (Code::Jl_rel32_64, Code::Cmovl_r32_rm32),
            Flags::NotLess => (Code::Jge_rel32_64, Code::Cmovge_r32_rm32),
        }
    }
}

type StreamSpot = (Stream, u32);

pub(super) struct Assembler {
    encoder: Encoder,
    streams: [Vec<u8>; 3],
    current: Stream,
    labels: Vec<StreamSpot>,
    jumps: Vec<(StreamSpot, Goal)>,
    /// The first instruction that could not be encoded, which is a fault in the emitter.
    error: Option<IcedError>,
}

impl Assembler {
    pub(super) fn new() -> Assembler {
        Assembler {
            encoder: Encoder::new(64),
            streams: Default::default(),
            current: Stream::Main,
            labels: Vec::new(),
            jumps: Vec::new(),
            error: None,
        }
    }

    pub(super) fn finish(self) -> Result<Chunk, IcedError> {
        let [mut hot, side, cold] = self.streams;
        let side_start = hot.len() as u32;
        hot.extend(side);
        let spot = |(stream, byte): StreamSpot| match stream {
            Stream::Main => Spot { part: Part::Hot, byte },
            Stream::Side => Spot { part: Part::Hot, byte: side_start + byte },
            Stream::Cold => Spot { part: Part::Cold, byte },
        };
        let fixups = self.jumps.iter().map(|&(after, goal)| Fixup {
            after: spot(after),
            destination: match goal {
                Goal::Label(label) => Destination::Own(spot(self.labels[label.0])),
                Goal::Region(offset) => Destination::Region(offset),
                Goal::Routine(routine) => Destination::Routine(routine),
            },
        });
        self.error.map_or_else(|| Ok(Chunk { parts: [hot, cold], fixups: fixups.collect() }), Err)
    }

    /// Bytes in the current stream.
    pub(super) fn position(&self) -> u32 {
        self.streams[self.current as usize].len() as u32
    }

    /// A label for this place, which `rebind` can move to a later one.
    pub(super) fn label(&mut self) -> Label {
        self.labels.push((self.current, self.position()));
        Label(self.labels.len() - 1)
    }

    pub(super) fn rebind(&mut self, label: Label) {
        self.labels[label.0] = (self.current, self.position());
    }

    /// Emits code in another stream, and returns the way to its start.
    pub(super) fn aside(&mut self, stream: Stream, body: impl FnOnce(&mut Assembler)) -> Goal {
        let outer = std::mem::replace(&mut self.current, stream);
        let start = self.label();
        body(self);
        self.current = outer;
        Goal::Label(start)
    }

    pub(super) fn emit(&mut self, instruction: Result<Instruction, IcedError>) {
        let stream = &mut self.streams[self.current as usize];
        self.encoder.set_buffer(std::mem::take(stream));
        let encoded = instruction.and_then(|instruction| self.encoder.encode(&instruction, 0));
        *stream = self.encoder.take_buffer();
        if let Err(error) = encoded {
            self.error.get_or_insert(error);
        }
    }

    /// An instruction of the form `code register, source`, where the source is no immediate.
    pub(super) fn with_source(&mut self, code: Code, register: Register, source: Source) {
        self.emit(match source {
            Source::Register(source) => Instruction::with2(code, register, source.narrow()),
            Source::Memory(source) => Instruction::with2(code, register, source),
            Source::Immediate(source) => Instruction::with2(code, register, source),
        });
    }

    /// Leaves the flags alone.
    pub(super) fn load(&mut self, to: Gpr, from: impl Into<Source>) {
        match from.into() {
            Source::Register(from) if from == to => {}
            from @ Source::Immediate(_) => self.with_source(Code::Mov_r32_imm32, to.narrow(), from),
            from => self.with_source(Code::Mov_r32_rm32, to.narrow(), from),
        }
    }

    /// `source` in a register: its own, or else `scratch`.
    pub(super) fn in_register(&mut self, source: Source, scratch: Gpr) -> Gpr {
        if let Source::Register(register) = source {
            return register;
        }
        self.load(scratch, source);
        scratch
    }

    pub(super) fn load_wide(&mut self, to: Gpr, value: u64) {
        self.emit(Instruction::with2(Code::Mov_r64_imm64, to.wide(), value));
    }

    pub(super) fn load_if(&mut self, flags: Flags, to: Gpr, from: impl Into<Source>) {
        self.with_source(flags.codes().1, to.narrow(), from.into());
    }

    pub(super) fn store(&mut self, to: MemoryOperand, from: Gpr) {
        self.emit(Instruction::with2(Code::Mov_rm32_r32, to, from.narrow()));
    }

    pub(super) fn store_constant(&mut self, to: MemoryOperand, value: u32) {
        self.emit(Instruction::with2(Code::Mov_rm32_imm32, to, value));
    }

    pub(super) fn store_byte(&mut self, to: MemoryOperand, value: u8) {
        self.emit(Instruction::with2(Code::Mov_rm8_imm8, to, u32::from(value)));
    }

    pub(super) fn compare_byte(&mut self, byte: MemoryOperand, value: u8) {
        self.emit(Instruction::with2(Code::Cmp_rm8_imm8, byte, u32::from(value)));
    }

    pub(super) fn lea(&mut self, to: Gpr, address: MemoryOperand) {
        self.with_source(Code::Lea_r32_m, to.narrow(), address.into());
    }

    pub(super) fn alu(&mut self, operation: Alu, left: Gpr, right: impl Into<Source>) {
        use Code::*;
        let [general, short, long] = match operation {
            Alu::Add => [Add_r32_rm32, Add_rm32_imm8, Add_rm32_imm32],
            Alu::Subtract => [Sub_r32_rm32, Sub_rm32_imm8, Sub_rm32_imm32],
            Alu::And => [And_r32_rm32, And_rm32_imm8, And_rm32_imm32],
            Alu::Or => [Or_r32_rm32, Or_rm32_imm8, Or_rm32_imm32],
            Alu::Xor => [Xor_r32_rm32, Xor_rm32_imm8, Xor_rm32_imm32],
            Alu::Compare => [Cmp_r32_rm32, Cmp_rm32_imm8, Cmp_rm32_imm32],
        };
        match right.into() {
            Source::Immediate(value) if i8::try_from(value as i32).is_ok() => {
                self.emit(Instruction::with2(short, left.narrow(), value as i32));
            }
            right @ Source::Immediate(_) => self.with_source(long, left.narrow(), right),
            right => self.with_source(general, left.narrow(), right),
        }
    }

    pub(super) fn test(&mut self, left: Gpr, right: impl Into<Source>) {
        match right.into() {
            Source::Memory(right) => {
                self.emit(Instruction::with2(Code::Test_rm32_r32, right, left.narrow()))
            }
            right @ Source::Register(_) => {
                self.with_source(Code::Test_rm32_r32, left.narrow(), right)
            }
            right => self.with_source(Code::Test_rm32_imm32, left.narrow(), right),
        }
    }

    /// An instruction whose one operand is `register`.
    pub(super) fn unary(&mut self, code: Code, register: Register) {
        self.emit(Instruction::with1(code, register));
    }

    fn branch(&mut self, code: Code, goal: Goal) {
        self.emit(Instruction::with_branch(code, 0));
        self.jumps.push(((self.current, self.position()), goal));
    }

    pub(super) fn jump(&mut self, goal: Goal) {
        self.branch(Code::Jmp_rel32_64, goal);
    }

    pub(super) fn jump_if(&mut self, flags: Flags, goal: Goal) {
        self.branch(flags.codes().0, goal);
    }

    pub(super) fn call(&mut self, routine: Routine) {
        self.branch(Code::Call_rel32_64, Goal::Routine(routine));
    }

    pub(super) fn ret(&mut self) {
        self.emit(Ok(Instruction::with(Code::Retnq)));
    }
}
