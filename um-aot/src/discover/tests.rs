//! Discovery on small images, with profiles that are written out here.

use std::collections::BTreeMap;

use um_isa::{Offset, Reg};

use super::{BlockId, CodeMap, Coverage, Ending, discover};
use crate::profile::{Edge, Note, Profile};
use crate::registers::Constants;
use crate::tuning::Tuning;
use crate::workers::Workers;

/// An assembled program, and a profile of it.
pub(crate) struct Subject {
    pub(crate) profile: Profile,
    labels: BTreeMap<String, u32>,
}

impl Subject {
    pub(crate) fn new(text: &str) -> Subject {
        let assembled = um_isa::assemble_with_labels(text).unwrap();
        let profile = Profile::blank(assembled.image.into_platters().into(), Tuning::DEFAULT);
        Subject { profile, labels: assembled.labels.into_iter().collect() }
    }

    pub(crate) fn at(&self, label: &str) -> Offset {
        Offset(self.labels[label])
    }

    /// Says that the jump just before the label `after` went to `target` so often.
    pub(crate) fn jumped(mut self, after: &str, target: &str, count: u64) -> Subject {
        self.profile.edges.push(Edge {
            site: self.at(after).0 - 1,
            target: self.at(target).0,
            count,
        });
        self
    }

    pub(crate) fn map(&self, coverage: Coverage) -> CodeMap {
        discover(self.profile.clone().sorted(), coverage, Default::default(), &Workers::NONE)
    }

    pub(crate) fn block(&self, map: &CodeMap, label: &str) -> BlockId {
        map.block_at(self.at(label)).unwrap_or_else(|| panic!("no block starts at {label}"))
    }
}

const LOOP: &str = "const r2, 7\n in r4\n top: dec r1\n nand r3, r2, r4\n jnz r1, top\n done: halt\n data: .word 5, 6";

#[test]
fn reading_finds_both_ways_of_a_branch_and_no_data() {
    let subject = Subject::new(LOOP);
    let map = subject.map(Coverage::Everything);
    let top = subject.block(&map, "top");
    let targets: Vec<Offset> = map[top].successors.iter().map(|next| next.target).collect();
    assert!(targets.contains(&subject.at("top")) && targets.contains(&subject.at("done")));
    assert!(map.structure(top).is_loop_header);
    assert_eq!(map.code_size, subject.at("data").index());
    assert_eq!(map.expected_constants(top).get(Reg::ALL[2]), Some(7));
}

#[test]
fn partial_coverage_takes_only_what_ran_often() {
    let subject = Subject::new(LOOP).jumped("done", "top", 100).jumped("done", "done", 1);
    let starts: Vec<Offset> =
        subject.map(Coverage::RunAtLeast(50)).blocks.values().map(|block| block.start).collect();
    assert_eq!(starts, [subject.at("top")]);
}

#[test]
fn a_profiled_register_is_expected_only_if_it_looks_like_a_constant_of_the_code() {
    for (seen, expected) in [(255, Some(255)), (1234, None)] {
        let mut subject = Subject::new(LOOP).jumped("done", "top", 100);
        let steady = Constants::from_fn(|register| (register == Reg::ALL[4]).then_some(seen));
        subject.profile.steady.push((subject.at("top").0, steady));
        let map = subject.map(Coverage::Everything);
        let top = subject.block(&map, "top");
        assert_eq!(map.expected_constants(top).get(Reg::ALL[4]), expected);
        assert_eq!(map.propagated_constants(top).get(Reg::ALL[4]), None);
    }
}

#[test]
fn a_jump_table_is_constant_up_to_an_entry_that_changes() {
    let subject = Subject::new(
        "start: in r1\n const r2, table\n add r2, r2, r1\n index r2, r0, r2\n load r0, r2
         one: halt\n two: halt\n table: .word one, two\n last: .word one",
    );
    let length = |subject: &Subject| {
        let map = subject.map(Coverage::Everything);
        let Ending::Table(table) = map[subject.block(&map, "start")].ending else {
            panic!("no table")
        };
        table.length
    };
    assert_eq!(length(&subject), 3);
    subject.profile.notes.add(subject.at("last").0, Note::Written as u8);
    assert_eq!(length(&subject), 2);
}

#[test]
fn a_large_mask_is_a_constant_unless_the_code_stores_to_it() {
    let subject = Subject::new(
        "get r1, mask\n get r1, variable\n put r1, variable\n get r1, small\n halt
         mask: .word 0x7fffffff\n variable: .word 0x80000000\n small: .word 64",
    );
    let map = subject.map(Coverage::Everything);
    let constants = ["mask", "variable", "small"].map(|label| map.constant_in(subject.at(label)));
    assert_eq!(constants, [Some(0x7fff_ffff), None, None]);
    assert!(map.may_be_relied_on(subject.at("mask")));
}

#[test]
fn an_instruction_that_the_code_stores_to_is_patched_and_ends_its_block() {
    let subject = Subject::new(
        "set r4, {out r1}\n put r4, victim\n alloc r2, r4\n const r3, other\n amend r2, r3, r4
         top: add r5, r5, r5\n victim: mul r1, r1, r5\n other: dec r5\n jnz r5, top\n halt",
    );
    let map = subject.map(Coverage::Everything);
    let top = &map[subject.block(&map, "top")];
    assert_eq!(top.end(), subject.at("other"));
    let patch = top.patch.as_ref().unwrap();
    let forms: Vec<String> = patch.candidates().iter().map(|(_, form)| form.to_string()).collect();
    assert_eq!(forms[..patch.known_count()], ["mul r1, r1, r5", "out r1"]);
    assert!(
        !map.may_be_relied_on(subject.at("victim")) && map.may_be_relied_on(subject.at("other"))
    );
}
