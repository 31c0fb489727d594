//! Guessing which Tufts files make one program, as nothing but their labels tells.
//!
//! A folder may hold several programs, which share some files. Two files that define the same
//! labels are taken to belong to different ones.

use std::collections::HashSet;
use std::rc::Rc;

use super::file::File;

/// The program of `file`, which comes last. The `others` are the candidates, likeliest first.
pub(super) fn gather(file: &Rc<File>, others: &[Rc<File>]) -> Vec<Rc<File>> {
    let mut left: Vec<&Rc<File>> = others.iter().filter(|other| other.uri != file.uri).collect();
    let (mut defined, mut wanted, mut program) = (HashSet::new(), HashSet::new(), Vec::new());
    let mut next = Some(file);
    while let Some(joining) = next {
        program.push(joining.clone());
        defined.extend(labels(joining, true));
        wanted.extend(labels(joining, false));
        wanted.retain(|label| !defined.contains(label));
        let rank = |other: &File| {
            let supplies = labels(other, true).filter(|label| wanted.contains(label)).count();
            let clashes = labels(other, true).filter(|label| defined.contains(label)).count();
            let is_user = labels(other, false).any(|label| defined.contains(label));
            match (supplies, clashes) {
                (1.., 0) => Some(0),
                // With no better source of a label, a clash is more likely a mistake to report.
                (1.., _) if clashes <= supplies => Some(1),
                (_, 0) if is_user => Some(2),
                _ => None,
            }
        };
        let best = left.iter().enumerate().filter_map(|(at, other)| Some((rank(other)?, at))).min();
        next = best.map(|(_, at)| left.remove(at));
    }
    program.reverse();
    program
}

fn labels(file: &File, are_defined: bool) -> impl Iterator<Item = &str> {
    let symbols = file.outline.symbols.iter();
    symbols.filter(move |symbol| symbol.definition.is_some() == are_defined).map(|it| &*it.name)
}
