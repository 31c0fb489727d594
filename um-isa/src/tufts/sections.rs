//! Gathers the statements of every file into sections, and checks the labels.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use um_cli::text::{Problem, Source, Span};

use super::ast::{Data, Instruction, Statement, StatementKind};
use super::hint;
use crate::assembly::quote;
use crate::object::{Findings, Place};
use crate::spelling::Speller;
use crate::{Cause, Reg};

/// The section that comes first in the image, and in which the first file starts.
const INIT: &str = "init";

/// Every item, in the order of the image.
pub(super) struct Program<'a> {
    pub(super) items: Vec<Item<'a>>,
    /// The index of each label's item.
    pub(super) labels: HashMap<&'a str, usize>,
    pub(super) order: Order,
}

/// Whether the files are all of a program, in their order. An editor cannot know that.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Order {
    Given,
    Unknown,
}

pub(super) struct Item<'a> {
    pub(super) place: Place,
    /// The position of its section in the image.
    pub(super) section: usize,
    pub(super) content: Content<'a>,
}

pub(super) enum Content<'a> {
    Label(&'a str),
    Data(Data<'a>),
    Code(Box<Instruction<'a>>, Conventions),
}

/// The registers that an instruction has been given.
#[derive(Clone, Default)]
pub(super) struct Conventions {
    /// A register that the program promises to keep at 0.
    pub(super) zero: Option<Reg>,
    /// The temporaries, in the order in which to use them.
    pub(super) temps: Vec<Reg>,
}

pub(super) fn gather<'a>(
    files: Vec<Vec<Statement<'a>>>,
    sources: &[Source],
    order: Order,
    findings: &mut Findings,
) -> Program<'a> {
    let (mut ranks, mut rank) = (HashMap::from([(INIT, 0)]), 0);
    let mut definitions = HashMap::new();
    let mut items = Vec::new();
    for (file, statements) in files.into_iter().enumerate() {
        let mut declared = Conventions::default();
        for Statement { kind, span } in statements {
            let place = Place { file, span };
            let mut add = |content| items.push(Item { place, section: rank, content });
            match kind {
                StatementKind::Section(name) => {
                    let next = ranks.len();
                    rank = *ranks.entry(name).or_insert(next);
                }
                StatementKind::Zero(register) => declared.zero = register,
                StatementKind::Temps(registers) => declared.temps = distinct(registers, None),
                StatementKind::Label(name) => match definitions.entry(name) {
                    Entry::Vacant(entry) => {
                        entry.insert(place);
                        add(Content::Label(name));
                    }
                    Entry::Occupied(first) => {
                        findings.error(file, || redefined(name, place, *first.get(), sources));
                    }
                },
                StatementKind::Data(data) => add(Content::Data(data)),
                StatementKind::Instruction { instruction, using } => {
                    // An instruction that sets the zero register cannot also rely on it.
                    let zero = declared.zero.filter(|&zero| !instruction.writes().contains(zero));
                    if let Some(broken) =
                        declared.zero.filter(|&it| instruction.may_set_nonzero(it))
                    {
                        findings.warning(file, || writes_zero(broken, span));
                    }
                    let temps = distinct([using, declared.temps.clone()].concat(), declared.zero);
                    add(Content::Code(instruction.into(), Conventions { zero, temps }));
                }
            }
        }
    }
    items.sort_by_key(|item| item.section);
    let labels = items.iter().enumerate().filter_map(|(index, item)| match item.content {
        Content::Label(name) => Some((name, index)),
        _ => None,
    });
    let program = Program { labels: labels.collect(), items, order };
    check_references(&program, findings);
    program
}

fn distinct(registers: Vec<Reg>, excluded: Option<Reg>) -> Vec<Reg> {
    let mut kept = Vec::new();
    for register in registers {
        if Some(register) != excluded && !kept.contains(&register) {
            kept.push(register);
        }
    }
    kept
}

fn writes_zero(register: Reg, span: Span) -> Problem {
    Problem::new(span, format!("this writes to {register}, which `.zero` promises to keep at 0"))
        .hint("jumps, pushes and pops rely on that; use another register, or `.zero off` first")
}

fn redefined(name: &str, place: Place, first: Place, sources: &[Source]) -> Problem {
    let source = &sources[first.file];
    let (file, line) = (source.name(), source.position(first.span).line);
    Problem::new(place.span, Cause::Redefined(quote(name)).to_string())
        .hint(format!("the first definition is at {file}:{line}; all files share their labels"))
}

fn check_references(program: &Program<'_>, findings: &mut Findings) {
    let mut speller = Speller::default();
    for Item { place, content, .. } in &program.items {
        let addresses = match content {
            Content::Code(instruction, _) => instruction.addresses(),
            Content::Data(Data::Address(address)) => vec![*address],
            _ => continue,
        };
        for address in addresses.iter().filter(|it| !program.labels.contains_key(it.label)) {
            findings.error(place.file, || {
                let hint = hint::upper_case_register(address.label, address.span).or_else(|| {
                    speller.suggest(address.label, address.span, program.labels.keys().copied())
                });
                Problem::new(address.span, Cause::Undefined(quote(address.label)).to_string())
                    .advise(hint)
            });
        }
    }
}
