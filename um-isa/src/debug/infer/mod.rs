//! Finding the procedures and frame rules of assembly, which declares neither.
//!
//! A call is a jump that has just put the next offset in a register, the link. From each call's
//! target, a data-flow [`analysis`] follows where the link and the stack pointer go, as a [`state`]
//! at each instruction. Where it loses them there is no rule, and the stack ends.
//!
//! The same knowledge shows the [`slips`] that the assembler warns of.

mod analysis;
mod balance;
mod path;
mod slips;
mod state;
mod survey;
mod walk;

use std::collections::{BTreeMap, BTreeSet};

use analysis::Fact;
pub(crate) use slips::{Slip, Slips};
pub(crate) use survey::Survey;

use super::tables::Row;
use super::{Builder, FrameRule, Op};
use crate::{Image, Offset, Reg};

impl Builder {
    /// Adds the procedures of hand-written code, named after their labels, and their frame rules.
    /// Call it after every label and statement is given. Only statements count as code.
    pub fn infer_frames(&mut self, image: &Image) {
        self.tables.rows.sort();
        // Of several labels at one offset the last names the code, as others may end data before it.
        self.tables.labels.reverse();
        self.tables.labels.sort_by_key(|&(offset, _)| offset);
        let is_code = |row: &Option<Row>| row.is_some_and(|row| row.is_statement);
        let parts = Vec::from_iter(self.tables.rows.0.iter().map(|(at, row)| (*at, is_code(row))));
        let labels = self.tables.labels.iter().map(|&(offset, _)| offset).collect();
        let survey = Survey::new(image.platters(), &parts, labels);
        let facts = analysis::run(&survey);
        let restored = needed_registers(survey.calls.keys().filter_map(|jump| facts.get(jump)));

        let mut scopes = BTreeMap::new();
        for entry in survey.procedures.into_keys() {
            let first = self.tables.labels.partition_point(|&(offset, _)| offset < entry);
            let name = self.tables.labels[first].1.clone();
            let scope = self.procedure(&name);
            self.entry(scope, entry);
            scopes.insert(entry, scope);
        }
        for (&offset, fact) in &facts {
            self.scope(offset, fact.entry.map(|entry| scopes[&entry]));
            self.frame(offset, rule(fact, &restored));
            let next = Offset(offset.0 + 1);
            if !facts.contains_key(&next) {
                self.scope(next, None);
                self.frame(next, None);
            }
        }
    }
}

fn rule(fact: &Fact, restored: &BTreeSet<Reg>) -> Option<FrameRule> {
    let known = restored.iter().filter_map(|&each| Some((each, fact.state.recover(each, false)?)));
    let rule = FrameRule::new(fact.return_offset()?);
    Some(known.fold(rule, |rule, (register, value)| rule.restoring(register, value)))
}

/// The registers that some caller needs to find its own caller, such as the stack pointer.
fn needed_registers<'a>(at_calls: impl Iterator<Item = &'a Fact>) -> BTreeSet<Reg> {
    let ops = at_calls.filter_map(Fact::return_offset).flat_map(|place| place.0);
    ops.filter_map(|op| if let Op::Register(register) = op { Some(register) } else { None })
        .collect()
}
