//! Random programs through every pass, with the verifier between. The fuzzer checks what they compute.

use std::collections::BTreeMap;

use fastrand::Rng;

use crate::ir::{Guesses, Region};
use crate::lift::lift;
use crate::optimise::PASSES;
use crate::{Identifiers, Options, translate};

const SEEDS: u64 = 150;
const CELLS: u32 = 4;
const MAX_DEPTH: u32 = 3;

/// Writes a program that ends. It computes in r1 to r3, indexes by r4, and keeps an array in r5.
struct Writer {
    random: Rng,
    labels: u32,
}

impl Writer {
    fn program(seed: u64) -> String {
        let body = Writer { random: Rng::with_seed(seed), labels: 0 }.statements(0);
        format!(
            "const r1, 40\nalloc r5, r1\nin r1\nin r2\nin r3\n{body}out r1\nhalt
             cells: .zero {CELLS}\ncounters: .zero {MAX_DEPTH}\ntable: .zero 40"
        )
    }

    fn statements(&mut self, depth: u32) -> String {
        (0..self.random.u32(1..7 - depth)).map(|_| self.statement(depth) + "\n").collect()
    }

    fn statement(&mut self, depth: u32) -> String {
        let [a, b, c] = [(); 3].map(|()| self.random.u8(1..4));
        let (cell, small) = (self.random.u32(..CELLS), self.random.u32(1..9));
        self.labels += 1;
        let label = format!("label{}", self.labels);
        match self.random.u32(..if depth < MAX_DEPTH { 25 } else { 15 }) {
            0..3 => {
                let operator = self.random.choice(["add", "mul", "nand", "cmov", "sub"]).unwrap();
                format!("{operator} r{a}, r{b}, r{c}")
            }
            3 => format!("const r6, {small}\ndiv r{a}, r{b}, r6"),
            4 | 5 => format!("get r{a}, cells + {cell}"),
            6 | 7 => format!("put r{a}, cells + {cell}"),
            8 => format!("index r{a}, r5, r4"),
            9 => format!("amend r5, r4, r{a}"),
            10 => format!("const r6, table\nadd r6, r6, r4\namend r0, r6, r{a}"),
            11 => format!("const r6, {small}\nalloc r{a}, r6\namend r{a}, r0, r{b}"),
            12 => "abandon r5\nconst r6, 40\nalloc r5, r6".into(),
            13 => format!("const r6, 0x1000000\ndiv r6, r{a}, r6\nout r6"),
            14 => (0..CELLS)
                .map(|n| {
                    format!("get r{a}, cells + {n}\nconst r6, {small} + {n}\namend r5, r6, r{a}\n")
                })
                .collect(),
            15..18 => {
                let [yes, no] = [(); 2].map(|()| self.statements(MAX_DEPTH));
                format!(
                    "const r6, 1\nnand r{a}, r4, r6\nnand r{a}, r{a}, r{a}
                     jz r{a}, {label}\n{yes}jump {label}.end\n{label}: {no}{label}.end:"
                )
            }
            18 => format!("jz r{a}, {label}\n{}{label}:", self.statements(depth + 1)),
            19 => format!("const r4, 30\n{label}: dec r4\namend r5, r4, r{a}\njnz r4, {label}"),
            20 => {
                let body = self.statements(MAX_DEPTH);
                format!("const r4, 30\n{label}: dec r4\n{body}jnz r4, {label}")
            }
            21 | 22 => format!(
                "const r{c}, 1\njnz r{b}, {label}.end\nconst r{c}, 0
                 {label}.end: jz r{c}, {label}.done\nout r{c}\n{label}.done:"
            ),
            _ => format!(
                "const r4, {small} + 2\nput r4, counters + {depth}\n{label}: {}
                 get r4, counters + {depth}\ndec r4\nput r4, counters + {depth}\njnz r4, {label}",
                self.statements(depth + 1)
            ),
        }
    }
}

fn text(region: &Region) -> String {
    region.lines().into_iter().map(|(_, line)| line + "\n").collect()
}

/// Blocks go by their frequencies, which the text rounds.
fn sorted(region: &Region) -> Vec<String> {
    let mut lines: Vec<String> = text(region).lines().map(Into::into).collect();
    lines.sort();
    lines
}

#[test]
fn every_pass_leaves_a_valid_form() {
    let mut changes: BTreeMap<&str, u32> = BTreeMap::new();
    for seed in 0..SEEDS {
        let image = um_isa::assemble(&Writer::program(seed)).unwrap();
        let identifiers = [Identifiers::Fast, Identifiers::Sequential][seed as usize % 2];
        println!("seed {seed}");
        let translation = translate(&image, Options { identifiers, ..Options::default() }, |_| {});
        let image = &translation.unwrap().images[0];
        for compiled in &image.regions {
            let plan = image.compiler(false).plan(compiled.version);
            let (mut region, _) = lift(
                &image.map,
                &plan,
                &compiled.version.constants,
                Guesses::Allowed,
                image.conventions.codegen,
            );
            for pass in PASSES {
                let before = text(&region);
                (pass.run)(&mut region, Default::default());
                assert_eq!(region.verify(), Ok(()), "after {}", pass.name);
                *changes.entry(pass.name).or_default() += u32::from(text(&region) != before);
            }
            assert_eq!(
                sorted(&Region::parse(&text(&region))),
                sorted(&region),
                "its text reads back"
            );
        }
    }
    assert!(changes.values().all(|&count| count >= 5), "some pass had nothing to do: {changes:?}");
}
