//! The profile alone, told of runs as the interpreter would tell it.

use std::cell::Cell;

use um_isa::Offset;
use um_runtime::abi::{Countdown, Load, Misprediction, Origin, Profiling, Report};

use super::{Form, Images, Note, Profile};
use crate::tuning::Tuning;

/// Sixteen instructions, and the jump after them.
const SITE: u32 = 16;

fn platter(text: &str) -> u32 {
    um_isa::assemble(text).unwrap().platters()[0]
}

struct Trial {
    program: Vec<u32>,
    images: Images,
    profiling: &'static Profiling,
}

fn load(platters: &[u32], origin: Origin) -> Load<'_> {
    Load { origin, platters, finger: 0, registers: [0; 8], is_sequential: true, may_switch: false }
}

impl Trial {
    fn new() -> Trial {
        let mut program = vec![platter("add r1, r1, r2"); SITE as usize];
        program.push(platter("load r0, r3"));
        let mut images = Images::new(program.clone().into(), Tuning::DEFAULT);
        let image = images.identify(&load(&program, Origin::Start), || false).unwrap().image;
        let profiling = images.enter(Some(image), 0).unwrap();
        Trial { program, images, profiling }
    }

    /// Runs the whole program as a loop, and returns how many of its jumps were reported.
    fn run(&mut self, times: u64) -> usize {
        let (program, registers) = (&self.program, &[0; 8].map(Cell::new));
        let report = Report { program, registers, leader: 0, site: SITE, target: Some(0) };
        let is_reported = |_: &u64| {
            let is_spared = self.profiling.countdowns.spare(Some(Countdown::key(0, SITE, 0)));
            (!is_spared).then(|| self.images.ran(&report)).is_some()
        };
        (0..times).filter(is_reported).count()
    }

    fn profile(&mut self) -> Profile {
        self.images.collect_all();
        self.images.all[0].recorder.profile().sorted()
    }

    /// Each patch's offset, and its known forms.
    fn patches(&mut self) -> Vec<(u32, Vec<Form>)> {
        let patches = self.profile().patches.into_iter();
        let each = patches.map(|(offset, patch)| {
            let known = patch.candidates().into_iter().take(patch.known_count());
            (offset, known.map(|(form, _)| form).collect())
        });
        each.collect()
    }

    fn is_volatile(&mut self, offset: u32) -> bool {
        self.profile().notes.has(Offset(offset), Note::Volatile)
    }
}

#[test]
fn counts_are_exact_though_few_jumps_are_reported() {
    let mut trial = Trial::new();
    assert!(trial.run(100_000) < 1000);
    let profile = trial.profile();
    let edges: Vec<_> = profile.edges.iter().map(|e| (e.site, e.target, e.count)).collect();
    assert_eq!((edges, profile.platters_run), (vec![(SITE, 0, 100_000)], 17));
}

#[test]
fn a_slightly_changed_copy_is_the_same_image() {
    let mut trial = Trial::new();
    trial.run(2);
    let mut image_of = |changes: usize| {
        let mut copy = trial.program.clone();
        copy[..changes].fill(platter("mul r1, r1, r2"));
        trial.images.identify(&load(&copy, Origin::Array(1)), || false).unwrap().image
    };
    assert_eq!([image_of(0), image_of(1), image_of(8)], [0, 0, 1]);
}

#[test]
fn a_patch_has_each_form_that_ran_and_one_for_all_values() {
    let mut trial = Trial::new();
    let forms = ["add r1, r1, r2", "const r4, 0", "nand r1, r1, r2"].map(platter);
    for platter in [forms[0], forms[1] + 7, forms[1] + 8, forms[2], forms[0]] {
        trial.program[3] = platter;
        trial.run(200);
    }
    assert_eq!(trial.patches(), [(3, forms.map(Form).to_vec())]);
}

#[test]
fn a_form_that_is_undone_in_time_is_learnt_from_native_code() {
    let mut trial = Trial::new();
    trial.run(200);
    let (old, new) = (trial.program[3], platter("out r1"));
    (0..2).for_each(|_| trial.images.mispredicted(Misprediction::Changed(3)));
    assert_eq!(trial.patches(), [(3, vec![Form(old)])]);
    trial.images.mispredicted(Misprediction::Interpreted { offset: 3, platter: new });
    assert_eq!(trial.patches(), [(3, vec![Form(old), Form(new)])]);
}

#[test]
fn code_that_is_unpacked_before_it_runs_is_not_patched() {
    let mut trial = Trial::new();
    trial.program[..12].fill(platter("mul r1, r1, r2"));
    trial.run(200);
    assert!(trial.patches().is_empty() && *trial.profile().platters == trial.program);
}

#[test]
fn replaced_code_is_volatile_only_while_that_happens_often() {
    for (runs, is_volatile) in [(200, true), (5000, false)] {
        let mut trial = Trial::new();
        for text in ["mul r1, r1, r2", "nand r1, r1, r2"].repeat(10) {
            trial.program[..12].fill(platter(text));
            trial.run(runs);
        }
        assert_eq!((trial.is_volatile(3), trial.is_volatile(12)), (is_volatile, false));
        trial.run(10_000);
        assert!(!trial.is_volatile(3) && trial.patches().is_empty());
    }
}
