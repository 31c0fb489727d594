//! Warnings about text that assembles, but may not do what its author meant.

use um_cli::text::{Problem, Source};

use super::assembler::{Assembler, Kind, Statement};
use super::operands::Target;
use super::pseudo::{Control, R6, R7};
use crate::flow::{Node, lost_values};
use crate::object::{Findings, guessed_encoding};
use crate::{Instruction, Offset, RegSet};

/// Tells whether a pseudo-instruction destroys a value that the program needs.
pub(super) fn lint(source: &Source, assembler: &Assembler<'_>, findings: &mut Findings) -> bool {
    let statements = &assembler.statements[..];
    let text_of = |statement: &Statement| &source.text()[statement.span.range()];
    if source.encoding_is_guessed()
        && let Some(statement) = statements.iter().find(|statement| !text_of(statement).is_ascii())
    {
        findings.warning(0, || guessed_encoding(statement.span));
    }
    if !statements.iter().any(|statement| matches!(statement.kind, Kind::Pseudo(_))) {
        return false;
    }
    let nodes = flow_graph(statements, &assembler.platters);
    // Registers start at 0, and a program may rely on that, so r7 holds a value from the start. r6
    // does too, but the pseudo-instructions that jump or reach array 0 put 0 back in it, so
    // counting it would give false warnings.
    let losses = lost_values(&nodes, RegSet::of([R7]));
    for lost in &losses {
        findings.warning(0, || {
            let register = lost.register;
            let line = source.position(statements[lost.reader(&nodes)].span).line;
            let message = format!("this destroys the value in {register}, which line {line} reads");
            Problem::new(statements[lost.clobberer].span, message)
                .hint("pseudo-instructions overwrite r6 and r7; keep the value in r0 to r5")
        });
    }
    !losses.is_empty()
}

/// A node for each statement, and a last one that leads from a jump through a register to the
/// statement after each `call`.
fn flow_graph(statements: &[Statement], platters: &[u32]) -> Vec<Node> {
    let returning = statements.len();
    let mut return_sites = Vec::new();
    let mut nodes = Vec::new();
    for (index, statement) in statements.iter().enumerate() {
        let next = statements.get(index + 1).map(|_| index + 1);
        let resolve = |target| match target {
            Target::Register(_) => None,
            Target::Offset(value) => {
                let offset = Offset(value.get().wrapping_sub(statement.displacement));
                let found = statements.binary_search_by_key(&offset, |other| other.offset).ok();
                found.filter(|&found| statements[found].displacement == statement.displacement)
            }
        };
        nodes.push(match statement.kind {
            Kind::Directive => Node::default(),
            Kind::Machine(instruction) => {
                let leaves =
                    matches!(instruction, Instruction::Halt | Instruction::LoadProgram { .. });
                Node {
                    reads: RegSet::read_by(instruction),
                    writes: RegSet::written_by(instruction),
                    successors: next.filter(|_| !leaves).into_iter().collect(),
                    ..Node::default()
                }
            }
            Kind::Pseudo(control) => {
                let successors = match control {
                    Control::Continue => [next, None],
                    Control::Jump(Target::Register(_)) => [Some(returning), None],
                    Control::Jump(target) => [resolve(target), None],
                    Control::Branch(target) => [next, resolve(target)],
                    Control::Call(target) => {
                        return_sites.extend(next);
                        [resolve(target).or(next), None]
                    }
                };
                let end = next.map_or(platters.len(), |next| statements[next].offset.index());
                Node {
                    clobbers: scratch_written(&platters[statement.offset.index()..end]),
                    successors: successors.into_iter().flatten().collect(),
                    ..Node::default()
                }
            }
        });
    }
    nodes.push(Node { successors: return_sites, ..Node::default() });
    nodes
}

fn scratch_written(expansion: &[u32]) -> RegSet {
    let instructions = expansion.iter().filter_map(|&platter| Instruction::decode(platter));
    instructions.map(RegSet::written_by).fold(RegSet::NONE, |all, one| all | one)
        & RegSet::of([R6, R7])
}
