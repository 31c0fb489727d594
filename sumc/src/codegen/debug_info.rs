//! Turns the code generator's notes into debugging information, for `-g`.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::ops::Range;

use cranelift_entity::{PrimaryMap, SecondaryMap};
use um_isa::Offset;
use um_isa::debug::{Builder, Expr, FileId, FrameRule, Position, ScopeId};

use super::array_variables::array_variables;
use super::assembly::{LINK, STACK_POINTER, VALUE};
use super::labels::Label;
use super::notes::{Location, Note};
use super::place::{Place, STACK_CELL};
use super::runtime;
use crate::flow::ir::{self, Block, Fidelity, Function, Local, Named, Operand, Origin, Unit, Var};
use crate::postfix::code::Code;
use crate::semantics::symbols::VariableId;
use crate::source::{Source, Span};

/// The most ranges for the variables in one frame. Beyond that, epilogues are not told apart.
const MAX_RANGES: usize = 100_000;

/// For each scope of a function, its counterpart in the debugging information, if it has code.
type Scopes = PrimaryMap<ir::ScopeId, Option<ScopeId>>;

pub(super) fn describe(
    source: &Source,
    code: &Code,
    unit: &Unit,
    notes: &[(Offset, Note)],
    labels: &HashMap<String, u32>,
    is_optimised: bool,
) -> Builder {
    let mut builder = Builder::new();
    let file = builder.file(source.name(), source.text());
    let arrays = array_variables(code);
    let mut describer = Describer { source, code, labels, arrays, builder, file };
    let operands = unit.functions().flat_map(|each| each.blocks.values()).flat_map(Block::operands);
    let read: HashSet<Var> = operands.filter_map(Operand::var).collect();
    describer.data(|id| is_optimised && !read.contains(&Var::Global(id)));
    let starts = notes
        .iter()
        .enumerate()
        .filter(|(_, (_, note))| matches!(note, Note::Function | Note::Runtime));
    let starts: Vec<usize> = starts.map(|(at, _)| at).collect();
    for (function, ends) in unit.functions().zip(starts.windows(2)) {
        describer.function(function, &notes[ends[0]..ends[1]], notes[ends[1]].0);
    }
    describer.routines(notes[starts[starts.len() - 1]].0);
    if is_optimised {
        describer.builder.optimised();
    }
    describer.builder
}

struct Describer<'a> {
    source: &'a Source,
    code: &'a Code,
    /// The value of each name in the assembly.
    labels: &'a HashMap<String, u32>,
    arrays: HashSet<VariableId>,
    builder: Builder,
    file: FileId,
}

impl Describer<'_> {
    fn data(&mut self, is_folded_away: impl Fn(VariableId) -> bool) {
        for &id in &self.code.symbols.globals {
            let variable = &self.code.symbols[id];
            let place = self.place(Place::Cell(Label::Globals, variable.slot));
            // A debugger can show a computed value, but will not offer to change it.
            let place = if is_folded_away(id) { place + 0 } else { place };
            self.builder.variable(&variable.name, None, place);
            self.mark_if_array(id);
        }
        if self.value(runtime::ARRAY_TABLE).is_some() {
            let table = self.place(Place::Cell(runtime::ARRAY_TABLE, 0));
            self.builder.arrays(Expr::index(table, Expr::operand()));
        }
        if self.value(runtime::STACK_START).is_some() {
            self.builder.stack_height(Expr::length(self.place(STACK_CELL)) - STACK_POINTER);
        }
        self.builder.result(Expr::register(VALUE));
    }

    fn function(&mut self, function: &Function, notes: &[(Offset, Note)], end: Offset) {
        let (id, start) = (function.id(), notes[0].0);
        self.builder.label(self.code.symbols.frame_name(id), start);
        let scopes = self.lines(function, notes, end);
        self.variables(function, &scopes, notes, end);
        self.builder.frame(start, None);
        for &(offset, note) in notes {
            if let Note::ReturnAddress { location, has_frame } = note {
                let size = self.value(Label::FrameSize(id)).filter(|_| has_frame).unwrap_or(0);
                self.builder.frame(offset, Some(rule(self.location(location), size)));
            }
        }
    }

    /// Gives the scopes that have code.
    fn lines(&mut self, function: &Function, notes: &[(Offset, Note)], end: Offset) -> Scopes {
        let mut runs: Vec<(Range<Offset>, Origin)> = Vec::new();
        for &(offset, note) in notes {
            if let Note::Origin(origin) = note {
                runs.last_mut().into_iter().for_each(|(range, _)| range.end = offset);
                runs.push((offset..end, origin));
            }
        }
        runs.retain(|(range, _)| !range.is_empty());
        let scopes = self.scopes(function, runs.iter().map(|(_, origin)| origin));
        let mut begun = HashSet::new();
        for (Range { start, end }, origin) in runs {
            let position = self.origin(function, origin);
            self.builder.scope(start, scopes[origin.scope]);
            self.builder.position(start, Some(position));
            let statement = origin.address.map(|at| self.code.instructions[at].statement);
            if let Some(statement) = statement.filter(|&each| begun.insert((origin.scope, each))) {
                // A stop needs the statement's first line, and a failure its own column.
                let first = self.position(self.code.statements[statement]);
                self.builder
                    .statement(start, if first.line == position.line { position } else { first });
                if first.line != position.line && start.0 + 1 < end.0 {
                    self.builder.position(Offset(start.0 + 1), Some(position));
                }
            }
        }
        scopes
    }

    fn scopes<'o>(
        &mut self,
        function: &Function,
        origins: impl Iterator<Item = &'o Origin>,
    ) -> Scopes {
        let mut has_code = SecondaryMap::<_, bool>::new();
        origins.for_each(|origin| has_code[origin.scope] = true);
        for (id, scope) in function.scopes.iter().rev() {
            if let Some(call) = scope.inlined_at {
                has_code[call.scope] |= has_code[id];
            }
        }
        let mut ids = Scopes::new();
        for (own, scope) in &function.scopes {
            let name = self.code.symbols.frame_name(scope.procedure);
            let parent = scope.inlined_at.and_then(|call| Some((ids[call.scope]?, call)));
            ids.push(has_code[own].then(|| match parent {
                Some((parent, call)) => {
                    self.builder.inlined(name, parent, self.origin(function, call))
                }
                None => self.builder.procedure(name),
            }));
            if let (Some(id), Some(procedure)) = (ids[own], scope.procedure) {
                self.builder.parameters(id, self.code.symbols[procedure].parameters as u32);
            }
        }
        ids
    }

    fn variables(
        &mut self,
        function: &Function,
        scopes: &Scopes,
        notes: &[(Offset, Note)],
        end: Offset,
    ) {
        let mut places = SecondaryMap::<Local, Vec<(Range<Offset>, Location)>>::new();
        let (mut open, mut fixed) = (BTreeMap::new(), HashMap::new());
        let mut close = |id: Local, (from, location), to| match places[id].last_mut() {
            Some((last, same)) if last.end == from && *same == location => last.end = to,
            _ if from < to => places[id].push((from..to, location)),
            _ => {}
        };
        for &(offset, note) in notes.iter().chain(&[(end, Note::Block)]) {
            match note {
                Note::Block => std::mem::take(&mut open)
                    .into_iter()
                    .for_each(|(id, since)| close(id, since, offset)),
                Note::Moved(local, location) => {
                    open.remove(&local).into_iter().for_each(|since| close(local, since, offset));
                    open.extend(location.map(|location| (local, (offset, location))));
                }
                Note::Fixed(local, place) => _ = fixed.insert(local, place),
                _ => {}
            }
        }
        let mut framed = framed_ranges(notes, end);
        if framed.len() * fixed.len() > MAX_RANGES {
            framed = Vec::from_iter(framed.first().map(|first| first.start..end));
        }
        for (id, named) in &function.locals {
            let Some(Named { variable, scope, fidelity }) = *named else { continue };
            let (name, Some(scope)) = (&self.code.symbols[variable].name, scopes[scope]) else {
                continue;
            };
            let places = match fixed.get(&id) {
                _ if fidelity == Fidelity::Misleading => Vec::new(),
                Some(&place @ Place::Slot(_)) => {
                    framed.iter().map(|range| (range.clone(), self.place(place))).collect()
                }
                Some(&place) => vec![(notes[0].0..end, self.place(place))],
                None => {
                    places[id].drain(..).map(|(range, at)| (range, self.location(at))).collect()
                }
            };
            self.builder.moving_variable(name, Some(scope), places);
            self.mark_if_array(variable);
        }
    }

    fn mark_if_array(&mut self, last_added: VariableId) {
        if self.arrays.contains(&last_added) {
            self.builder.holds_array();
        }
    }

    fn routines(&mut self, start: Offset) {
        self.builder.position(start, None);
        self.builder.frame(start, Some(rule(LINK.into(), 0)));
        for entry in runtime::ENTRIES {
            if let Some(offset) = self.value(entry.label).map(Offset) {
                let (name, builder) = (entry.label.to_string(), &mut self.builder);
                let scope = builder.procedure(&name);
                builder.label(&name, offset);
                builder.scope(offset, Some(scope));
                if let Some(end) = entry.checked.and_then(|label| self.value(label)) {
                    self.builder.array_check(scope, offset..Offset(end), VALUE);
                }
            }
        }
        if let Some(offset) = self.value(runtime::STACK_MOVED) {
            self.builder.frame(Offset(offset), Some(rule(LINK.into(), runtime::STACK_MOVED_BY)));
            self.builder.frame(Offset(offset + 1), Some(rule(LINK.into(), 0)));
        }
        let data = Offset(self.value(Label::Globals).expect("every program has that label"));
        self.builder.label(&Label::Globals.to_string(), data);
        self.builder.scope(data, None);
        self.builder.frame(data, None);
    }

    fn origin(&self, function: &Function, Origin { address, scope }: Origin) -> Position {
        let header = function.scopes[scope].procedure.map(|id| self.code.symbols[id].start);
        self.position(
            address.map(|at| self.code.instructions[at].span).or(header).unwrap_or_default(),
        )
    }

    fn position(&self, span: Span) -> Position {
        let position = self.source.position(span);
        self.file.at(position.line as u32, position.column as u32)
    }

    fn location(&self, location: Location) -> Expr {
        match location {
            Location::Register(register) => register.into(),
            Location::Memory(place) => self.place(place),
        }
    }

    fn place(&self, place: Place) -> Expr {
        match place {
            Place::Cell(label, cell) => {
                Expr::cell(Offset(self.value(label).expect("a cell has its label") + cell as u32))
            }
            Place::Slot(slot) => {
                Expr::index(self.place(STACK_CELL), Expr::register(STACK_POINTER) + slot as u32)
            }
        }
    }

    fn value(&self, label: Label) -> Option<u32> {
        self.labels.get(&label.to_string()).copied()
    }
}

/// Where the stack pointer is at the function's own frame: not in its prologue or its epilogues.
fn framed_ranges(notes: &[(Offset, Note)], end: Offset) -> Vec<Range<Offset>> {
    let (mut ranges, mut since) = (Vec::new(), None);
    for &(offset, note) in notes {
        if let Note::ReturnAddress { has_frame, .. } = note {
            ranges.extend(since.take().map(|start| start..offset));
            since = has_frame.then_some(offset);
        }
    }
    ranges.extend(since.map(|start| start..end).filter(|range| !range.is_empty()));
    ranges
}

fn rule(return_address: Expr, frame_size: impl Into<Expr>) -> FrameRule {
    FrameRule::new(return_address)
        .restoring(STACK_POINTER, Expr::register(STACK_POINTER) + frame_size)
}
