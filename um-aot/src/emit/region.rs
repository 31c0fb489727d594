//! Emits one region: its two entries, and then block by block.

use cranelift_entity::PrimaryMap;
use iced_x86::IcedError;
use um_isa::Offset;
use um_runtime::abi::SPILL_SLOTS;

use super::Conventions;
use super::assembler::Assembler;
use super::chunk::{Chunk, Reference, Routine};
use super::condition_code::ConditionCode;
use super::layout::{JumpTarget, Label, Stream};
use super::register_allocator::{Backing, Location, RegisterAllocator, RegisterState};
use super::roles::{Gpr, RAX, UNLINKED, memory};
use super::x86::Alu;
use crate::Numbering;
use crate::graph::{Graph, table};
use crate::ir::{BlockId, Condition, Guesses, Region, Terminator, Value};
use crate::registers::Constants;
use crate::tuning::Tuning;

/// A block rarer than this, in its loop or region, is laid out after all the others.
const RARE_FOR_LAYOUT: f32 = 0.02;
/// A loop is aligned if it has this many iterations.
const ITERATIONS_TO_ALIGN: f32 = 4.0;

/// A region's machine code. It starts with the tests that the registers hold its constants.
#[derive(Clone, borsh::BorshSerialize, borsh::BorshDeserialize)]
pub(crate) struct RegionCode {
    pub(crate) chunk: Chunk,
    /// Where a jump that is sure of those comes in, to test the region's gate.
    pub(crate) direct_entry: u32,
}

pub(super) struct Emitter<'a> {
    pub(super) asm: Assembler,
    pub(super) registers: RegisterAllocator<'a>,
    pub(super) region: &'a Region,
    pub(super) numbering: Numbering,
    pub(super) tuning: &'a Tuning,
    /// The condition whose comparison the flags show.
    pub(super) compared: Option<Condition>,
    graph: &'a Graph<BlockId>,
    labels: PrimaryMap<BlockId, Label>,
    streams: PrimaryMap<BlockId, Stream>,
    /// For each block, those that lead to it and have been emitted, each with the state at its end.
    sources: PrimaryMap<BlockId, Vec<(BlockId, RegisterState)>>,
    /// For each block that jumps ahead, where the moves for that jump will go.
    edges: PrimaryMap<BlockId, Option<Label>>,
    /// For each loop's header, once it has been begun.
    loop_states: PrimaryMap<BlockId, Option<RegisterState>>,
}

/// `None` if the region would spill more values than there are slots for.
pub(crate) fn emit_region(
    region: &Region,
    start: Offset,
    constants: &Constants,
    conventions: Conventions,
    keeps_origins: bool,
    tuning: &Tuning,
) -> Result<Option<RegionCode>, IcedError> {
    let mut asm =
        Assembler::new(region.blocks.len() + region.exits.len(), keeps_origins.then_some(start));
    let direct_entry = emit_entries(&mut asm, start, constants, region.guesses);
    let (graph, blocks) = (region.graph(), &region.blocks);
    let mut emitter = Emitter {
        labels: blocks.keys().map(|_| asm.label()).collect(),
        asm,
        registers: RegisterAllocator::new(region, &graph, conventions.cells, tuning),
        tuning,
        region,
        numbering: conventions.codegen.numbering,
        compared: None,
        graph: &graph,
        streams: table(Stream::Main, blocks),
        sources: table(Vec::new(), blocks),
        edges: table(None, blocks),
        loop_states: table(None, blocks),
    };
    let first = emitter.first_state(constants);
    emitter.block(BlockId::ENTRY, &first);
    for &id in &graph.order[1..] {
        let state = emitter.state_for(id);
        emitter.block(id, &state);
    }
    let (chunk, entries) = emitter.asm.finish(&[direct_entry])?;
    let code = RegionCode { chunk, direct_entry: entries[0].byte };
    Ok((emitter.registers.slot_count <= SPILL_SLOTS).then_some(code))
}

fn emit_entries(
    asm: &mut Assembler,
    start: Offset,
    constants: &Constants,
    guesses: Guesses,
) -> Label {
    let next_version = |asm: &mut Assembler| {
        asm.load(RAX, start.0);
        asm.jump(JumpTarget::Far(Reference::Fallback));
    };
    asm.here();
    if *constants != Constants::NONE {
        let refused = asm.aside(Stream::Cold, next_version);
        for (register, constant) in constants.iter() {
            match (Gpr::home(register), constant) {
                (home, 0) => asm.test(home, home),
                (home, _) => asm.alu(Alu::Compare, home, constant),
            }
            asm.jump_if(ConditionCode::NotEqual, refused);
        }
    }
    let direct_entry = asm.here();
    let not_open = asm.aside(Stream::Cold, |asm| {
        if guesses == Guesses::Made {
            let diverted = asm.aside(Stream::Cold, next_version);
            asm.jump_if(ConditionCode::Less, diverted);
        }
        asm.load(RAX, UNLINKED);
        asm.relocate(Reference::RegionIndex);
        asm.jump(Routine::LeaveAtGate);
    });
    asm.compare_byte(memory(None, None, UNLINKED.into()), 0);
    asm.relocate(Reference::Gate);
    asm.jump_if(ConditionCode::NotGreater, not_open);
    asm.pin(direct_entry)
}

impl Emitter<'_> {
    fn first_state(&self, constants: &Constants) -> RegisterState {
        // Only values that are in no block can be live before the first.
        let live = self.registers.lifetimes.live_in[BlockId::ENTRY].ones();
        let anywhere = Location { register: None, backing: Backing::Permanent };
        let locations = live.map(|index| (Value(index as u32), anywhere)).collect();
        let mut state = RegisterState { locations, ..RegisterState::default() };
        for (register, constant) in constants.iter() {
            state.constants[Gpr::home(register).index()] = Some(constant);
        }
        state
    }

    /// Chooses the state at the start of a block, and finishes the jumps that lead there.
    fn state_for(&mut self, id: BlockId) -> RegisterState {
        let mut sources = std::mem::take(&mut self.sources[id]);
        if self.edges[sources[0].0].is_none() {
            return sources.swap_remove(0).1;
        }
        let state = match self.graph.loop_headed_by(id) {
            Some(cycle) => {
                let state = self.registers.state_for_loop(cycle, sources[0].0, &sources[0].1);
                self.loop_states[id].insert(state).clone()
            }
            None => self.registers.state_for_join(id, &sources),
        };
        for (from, at_end) in &sources {
            self.asm.move_to(self.streams[*from], self.graph.rank(*from));
            self.asm.credit(self.region[*from].end_finger);
            self.asm.bind(self.edges[*from].expect("only jumps lead to a join"));
            self.asm.move_all(self.registers.edge_moves(*from, at_end, id, &state));
            self.asm.jump(self.labels[id]);
        }
        state
    }

    fn block(&mut self, id: BlockId, state: &RegisterState) {
        let (block, graph) = (&self.region[id], self.graph);
        let around = graph.loop_of(id).map(|index| graph.loops[index].header);
        let stream = match around {
            Some(header) if block.frequency < RARE_FOR_LAYOUT * self.region[header].frequency => {
                Stream::Side
            }
            Some(header) => self.streams[header],
            None if block.frequency < RARE_FOR_LAYOUT => Stream::Side,
            None => Stream::Main,
        };
        self.streams[id] = stream;
        self.asm.move_to(stream, graph.rank(id));
        let is_innermost = |&header: &BlockId| {
            graph
                .loops
                .values()
                .all(|inner| inner.parent.is_none() || inner.parent != graph.loop_of(header))
        };
        if around.filter(is_innermost) == Some(id)
            && block.frequency >= ITERATIONS_TO_ALIGN * self.region[graph.dominator(id)].frequency
        {
            self.asm.align(self.labels[id]);
        }
        self.asm.bind(self.labels[id]);
        self.registers.begin(id, state);
        self.compared = None;
        for &value in &block.body {
            self.asm.credit(self.region[value].finger);
            self.operation(value, block.frequency);
            self.registers.advance();
        }
        self.asm.credit(block.end_finger);
        self.terminator(id);
    }

    fn terminator(&mut self, id: BlockId) {
        let end = &self.region[id].end;
        match *end {
            Terminator::Exit(exit) => return self.leave(exit),
            Terminator::Jump(to, _) if let Some(wanted) = &self.loop_states[to] => {
                let moves =
                    self.registers.edge_moves(id, &self.registers.state_at_end(id), to, wanted);
                self.asm.move_all(moves);
                return self.asm.jump(self.labels[to]);
            }
            Terminator::Jump(..) => {
                let edge = *self.edges[id].insert(self.asm.label());
                self.asm.jump(edge);
            }
            Terminator::Branch(condition, [yes, no]) => {
                let flags = self.compare(condition);
                self.asm.branch(flags, self.labels[yes], self.labels[no]);
            }
            Terminator::Switch { index, ref cases, default } => self.switch(index, cases, default),
            Terminator::Unreachable => unreachable!("a block that can be reached has an end"),
        }
        let state = self.registers.state_at_end(id);
        for next in end.successors() {
            self.sources[next].push((id, state.clone()));
        }
    }

    fn switch(&mut self, index: Value, cases: &[BlockId], default: Option<BlockId>) {
        // A few more cases spare the test for an index that cannot go far beyond them.
        let range = self.region[index].maximum as usize + 1;
        let padding = default.filter(|_| range <= 2 * cases.len());
        let extra =
            padding.into_iter().flat_map(|default| (cases.len()..range).map(move |_| default));
        let index = self.fetch(index);
        if let Some(default) = default.filter(|_| padding.is_none()) {
            self.asm.alu(Alu::Compare, index, cases.len() as u32);
            self.asm.jump_if(ConditionCode::NotBelow, self.labels[default]);
        }
        let cases = cases.iter().copied().chain(extra);
        let table = self.asm.add_cases(cases.map(|case| self.labels[case]));
        self.asm.load(RAX, memory(None, Some((index, 4)), UNLINKED.into()));
        self.asm.relocate(table);
        self.asm.jump_through(RAX);
    }
}
