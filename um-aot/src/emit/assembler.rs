//! Collects encoded instructions in pieces, between labels and jumps. `x86.rs` adds the instructions.

use iced_x86::{Code, Encoder, IcedError, Instruction};
use um_isa::Offset;

use super::chunk::{Chunk, CodeOffset, Jump, Reference, Routine};
use super::condition_code::ConditionCode;
use super::layout::{JumpTarget, Label, Layout, Piece, Stream};

impl From<Routine> for JumpTarget {
    fn from(routine: Routine) -> JumpTarget {
        JumpTarget::Far(Reference::Routine(routine))
    }
}

pub(super) struct Assembler {
    encoder: Encoder,
    /// Bytes encoded so far.
    length: u32,
    pieces: Vec<Piece>,
    begun: Vec<Label>,
    /// The piece that new instructions go in. There is none after a jump.
    open: Option<Label>,
    stream: Stream,
    group: u32,
    references: Vec<(u32, Reference)>,
    jumps: Vec<Jump>,
    cases: Vec<Label>,
    /// The UM instruction that new ones come from, if origins are wanted.
    origin: Option<Offset>,
    origins: Vec<(u32, u32)>,
    /// The first instruction that could not be encoded, which is a fault in the emitter.
    error: Option<IcedError>,
}

impl Assembler {
    /// `size` is about how many blocks and exits there will be.
    pub(super) fn new(size: usize, origin: Option<Offset>) -> Assembler {
        Assembler {
            encoder: Encoder::try_with_capacity(64, 128 * size).expect("64 bits is a valid mode"),
            length: 0,
            pieces: Vec::with_capacity(4 * size + 8),
            begun: Vec::with_capacity(4 * size + 8),
            open: None,
            stream: Stream::Main,
            group: 0,
            references: Vec::with_capacity(size),
            jumps: Vec::new(),
            cases: Vec::new(),
            origin,
            origins: Vec::new(),
            error: None,
        }
    }

    /// The chunk, and where each of `exported` is in it. Those must be pinned.
    pub(super) fn finish(
        mut self,
        exported: &[Label],
    ) -> Result<(Chunk, Vec<CodeOffset>), IcedError> {
        if let Some(error) = self.error {
            return Err(error);
        }
        let layout = Layout::new(&self.pieces, self.begun);
        let offsets = |labels: &[Label]| labels.iter().map(|&label| layout.offset(label)).collect();
        let mut chunk =
            Chunk { jumps: self.jumps, cases: offsets(&self.cases), ..Chunk::default() };
        layout.write(&self.encoder.take_buffer(), &self.references, &self.origins, &mut chunk);
        Ok((chunk, offsets(exported)))
    }

    pub(super) fn label(&mut self) -> Label {
        self.pieces.push(Piece::default());
        Label(self.pieces.len() as u32 - 1)
    }

    /// Makes sure that `label` gets an address.
    pub(super) fn pin(&mut self, label: Label) -> Label {
        self.pieces[label.0 as usize].is_pinned = true;
        label
    }

    pub(super) fn align(&mut self, label: Label) {
        self.pin(label);
        self.pieces[label.0 as usize].is_aligned = true;
    }

    /// Puts `label` here. The code before it falls through, unless it ended in a jump.
    pub(super) fn bind(&mut self, label: Label) -> Label {
        self.close(Some(label.into()));
        let piece = &mut self.pieces[label.0 as usize];
        (piece.bytes.start, piece.stream, piece.group) = (self.length, self.stream, self.group);
        self.begun.push(label);
        self.open = Some(label);
        self.origin.inspect(|&origin| self.credit(origin));
        label
    }

    pub(super) fn here(&mut self) -> Label {
        let label = self.label();
        self.bind(label)
    }

    /// Says where the pieces that are begun from now on go.
    pub(super) fn move_to(&mut self, stream: Stream, group: u32) {
        (self.stream, self.group) = (stream, group);
    }

    /// Emits code that ends in a jump in another stream, and returns its start.
    pub(super) fn aside(&mut self, stream: Stream, body: impl FnOnce(&mut Assembler)) -> Label {
        let (resume, outer) = (self.label(), self.stream);
        self.jump(resume);
        // Code beside the cold stream stays out of its way by being last there.
        let group = std::mem::replace(&mut self.group, u32::MAX);
        self.stream = stream.max(outer);
        let start = self.here();
        body(self);
        self.move_to(outer, group);
        self.bind(resume);
        start
    }

    fn close(&mut self, otherwise: Option<JumpTarget>) {
        if let Some(label) = self.open.take() {
            let piece = &mut self.pieces[label.0 as usize];
            (piece.bytes.end, piece.otherwise) = (self.length, otherwise);
        }
    }

    pub(super) fn jump(&mut self, target: impl Into<JumpTarget>) {
        self.close(Some(target.into()));
    }

    pub(super) fn jump_if(&mut self, condition: ConditionCode, target: impl Into<JumpTarget>) {
        let next = self.label();
        self.branch(condition, target, next);
        self.bind(next);
    }

    pub(super) fn branch(
        &mut self,
        condition: ConditionCode,
        yes: impl Into<JumpTarget>,
        no: Label,
    ) {
        if let Some(label) = self.open {
            self.pieces[label.0 as usize].taken = Some((condition, yes.into()));
        }
        self.jump(no);
    }

    /// Emits an instruction that control does not come back from.
    pub(super) fn emit_last(&mut self, instruction: Result<Instruction, IcedError>) {
        self.emit(instruction);
        self.close(None);
    }

    pub(super) fn call(&mut self, routine: impl Into<Routine>) {
        self.emit(Instruction::with_branch(Code::Call_rel32_64, 0));
        self.relocate(Reference::Routine(routine.into()));
    }

    /// Has the linker fill in the last four bytes of the code so far.
    pub(super) fn relocate(&mut self, reference: Reference) {
        self.references.push((self.length - 4, reference));
    }

    pub(super) fn out_of_region(&mut self, jump: Jump) -> JumpTarget {
        self.jumps.push(jump);
        JumpTarget::Far(Reference::Jump(self.jumps.len() as u32 - 1))
    }

    pub(super) fn add_cases(&mut self, labels: impl Iterator<Item = Label>) -> Reference {
        let first = self.cases.len() as u32;
        for label in labels {
            self.pin(label);
            self.cases.push(label);
        }
        Reference::Cases(first)
    }

    /// Says that the code from here on comes from the UM instruction at `finger`.
    pub(super) fn credit(&mut self, finger: Offset) {
        if let Some(origin) = &mut self.origin {
            *origin = finger;
            self.origins.pop_if(|(at, _)| *at == self.length);
            self.origins.push((self.length, finger.0));
        }
    }

    pub(super) fn emit(&mut self, instruction: Result<Instruction, IcedError>) {
        match instruction.and_then(|instruction| self.encoder.encode(&instruction, 0)) {
            Ok(length) => self.length += length as u32,
            Err(error) => drop(self.error.get_or_insert(error)),
        }
    }
}
