//! Gives every item its offset, and writes the platters.
//!
//! This is branch relaxation. Every address is first assumed to fit the 25 bits of an Orthography.
//! An instruction for which that proves wrong is expanded again, with addresses of 32 bits, and the
//! program is laid out anew. No instruction is widened twice, so this comes to an end.

use um_cli::text::{Problem, Source, Span};

use super::allocate::{Allocated, allocate, too_few_temporaries};
use super::ast::{Address, Data, STRING_END};
use super::code::Symbol;
use super::expand::Width;
use super::lint::lint;
use super::liveness::flow_graph;
use super::sections::{Content, Order, Program};
use crate::flow::live_after;
use crate::object::{Findings, Origin};
use crate::{Cause, Image, Object, Offset, RegSet};

pub(super) fn link<'a>(
    program: &Program<'a>,
    sources: &'a [Source],
    findings: Findings,
) -> Object<'a> {
    let mut nodes = flow_graph(program);
    let mut linker = Linker {
        program,
        live: live_after(&nodes),
        expansions: program.items.iter().map(|_| None).collect(),
        offsets: Vec::new(),
        object: Object {
            sources,
            platters: Vec::new(),
            labels: Vec::new(),
            origins: Vec::new(),
            findings,
            foreign_files: Vec::new(),
        },
    };
    (0..program.items.len()).for_each(|index| linker.expand(index, Width::Narrow));
    // An editor shows what each line expands to, even if another has an error.
    while linker.lay_out()
        && (program.order == Order::Unknown || !linker.object.findings.has_errors())
    {
        let overflowing = linker.write();
        if overflowing.is_empty() {
            linker.describe();
            break;
        }
        overflowing.into_iter().for_each(|index| linker.expand(index, Width::Wide));
    }
    let Linker { mut object, expansions, offsets, .. } = linker;
    if !object.findings.has_errors() {
        for (node, expansion) in nodes.iter_mut().zip(expansions) {
            node.clobbers = expansion.map_or(RegSet::NONE, |it| it.clobbers);
        }
        lint(program, nodes, &offsets, &mut object);
    }
    object
}

struct Linker<'p, 'a> {
    program: &'p Program<'a>,
    // The next three have an element for each item, and `offsets` has one more for the end.
    live: Vec<RegSet>,
    expansions: Vec<Option<Allocated<'a>>>,
    offsets: Vec<u32>,
    object: Object<'a>,
}

impl<'a> Linker<'_, 'a> {
    fn expand(&mut self, index: usize, addresses: Width) {
        let item = &self.program.items[index];
        let Content::Code(instruction, conventions) = &item.content else { return };
        self.expansions[index] = allocate(instruction, conventions, addresses, self.live[index]);
        if self.expansions[index].is_none() {
            self.object.findings.error(item.place.file, || {
                too_few_temporaries(instruction, conventions, addresses, item.place.span)
            });
        }
    }

    /// Tells whether the program fits in an image.
    fn lay_out(&mut self) -> bool {
        self.offsets = vec![0];
        let mut end = 0;
        for (item, expansion) in self.program.items.iter().zip(&self.expansions) {
            end += match &item.content {
                Content::Label(_) => 0,
                Content::Data(Data::Number(_) | Data::Address(_)) => 1,
                &Content::Data(Data::Space(count)) => count as usize,
                Content::Data(Data::String(bytes)) => bytes.len() + 1,
                Content::Code(..) => expansion.as_ref().map_or(0, |it| it.code.ops.len()),
            };
            if end > Image::MAX_PLATTERS {
                let problem = || Problem::new(item.place.span, Cause::TooLarge.to_string());
                self.object.findings.error(item.place.file, problem);
                return false;
            }
            self.offsets.push(end as u32);
        }
        if end == 0 && !self.object.findings.has_errors() && !self.object.sources.is_empty() {
            self.object
                .findings
                .error(0, || Problem::new(Span::default(), Cause::Empty.to_string()));
        }
        true
    }

    /// Writes the platters, and gives the items in which an address does not fit.
    fn write(&mut self) -> Vec<usize> {
        let (mut platters, mut overflowing) = (Vec::new(), Vec::new());
        for (index, item) in self.program.items.iter().enumerate() {
            match &item.content {
                &Content::Data(Data::Number(number)) => platters.push(number),
                &Content::Data(Data::Address(address)) => platters.push(self.value_of(address)),
                Content::Data(Data::String(bytes)) => {
                    platters.extend(bytes.iter().copied().map(u32::from).chain([STRING_END]));
                }
                Content::Code(..) if self.expansions[index].is_none() => {}
                Content::Code(..) => match self.encode(index) {
                    Some(code) => platters.extend(code),
                    None => overflowing.push(index),
                },
                Content::Label(_) | Content::Data(Data::Space(_)) => {}
            }
            platters.resize(self.offsets[index + 1] as usize, 0);
        }
        self.object.platters = platters;
        overflowing
    }

    fn encode(&self, index: usize) -> Option<Vec<u32>> {
        let Allocated { code, registers, .. } = self.expansions[index].as_ref()?;
        let value_of = |symbol| match symbol {
            Symbol::Address(address) => self.value_of(address),
            Symbol::Local(label) => self.offsets[index] + code.local_labels[label.0] as u32,
        };
        code.ops.iter().map(|op| Some(op.instruction(registers, value_of)?.encode())).collect()
    }

    fn value_of(&self, address: Address<'a>) -> u32 {
        let item = self.program.labels.get(address.label);
        item.map_or(0, |&item| self.offsets[item]).wrapping_add(address.addend)
    }

    /// Records the labels, and where each item's platters came from.
    fn describe(&mut self) {
        for (item, bounds) in self.program.items.iter().zip(self.offsets.windows(2)) {
            let (offset, is_code) = (Offset(bounds[0]), matches!(item.content, Content::Code(..)));
            if let Content::Label(name) = item.content {
                self.object.labels.push((name, offset));
            } else if bounds[0] < bounds[1] {
                self.object.origins.push(Origin { offset, place: item.place, is_code });
            }
        }
    }
}
