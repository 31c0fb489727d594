//! Statements that patch a loop of their own, in each of the ways that native code allows for.
//!
//! The loop holds a *victim*: one instruction, or a few. Its forms are kept in a table, and one of
//! them is copied over it before the loop, in the loop, or just for one run of it.

use super::{Generator, Statement};

pub(super) const STATEMENTS: &[Statement] = &[
    (2, Generator::patch_value),
    (2, Generator::patch_operator),
    (2, Generator::patch_target),
    (2, Generator::patch_in_a_jump),
    (2, Generator::patch_in_an_access),
    (1, Generator::replace_code),
];

/// Code that is patched, with what must come before and after it.
struct Victim {
    before: Vec<String>,
    /// A power of two of them, each with as many instructions as the first, which the program starts with.
    forms: Vec<Vec<String>>,
    after: Vec<String>,
}

impl Victim {
    fn new(forms: impl IntoIterator<Item = String>) -> Victim {
        let forms = forms.into_iter().map(|instruction| vec![instruction]).collect();
        Victim { before: Vec::new(), forms, after: Vec::new() }
    }
}

impl Generator {
    fn patch_value(&mut self) {
        let ([_, _, v], target) = (self.temporaries, self.target());
        let victim = Victim::new((0..4).map(|_| format!("const {v}, {}", self.number() >> 7)));
        self.patched_loop(Victim { after: vec![format!("add {target}, {target}, {v}")], ..victim });
    }

    /// The operands stay, or else there may be more forms than native code tests for.
    fn patch_operator(&mut self) {
        let (a, b, c) = (self.target(), self.source(), self.source());
        let (count, keeps_operands) = (self.pick(&[2, 2, 4, 16]), self.chance(50));
        let operators = ["add", "mul", "nand", "cmov", if self.faults { "div" } else { "add" }];
        let victim = Victim::new((0..count).map(|_| match keeps_operands {
            true => format!("{} {a}, {b}, {c}", self.pick(&operators)),
            false => self.harmless(),
        }));
        self.patched_loop(victim);
    }

    /// The jump is always taken, or else is one way of a branch.
    fn patch_target(&mut self) {
        let ([t, u, _], condition) = (self.temporaries, self.source());
        let labels = [(); 4].map(|()| self.label("landing"));
        let mut victim = Victim::new(labels.iter().map(|label| format!("const {t}, {label}")));
        if self.chance(40) {
            victim.before.push(format!("const {u}, {}", labels[3]));
            victim.after.push(format!("cmov {t}, {u}, {condition}"));
        }
        victim.after.extend([format!("const {u}, 0"), format!("load {u}, {t}")]);
        for label in labels {
            victim.after.extend([format!("{label}:"), self.harmless()]);
        }
        self.patched_loop(victim);
    }

    fn patch_in_a_jump(&mut self) {
        let ([t, u, _], past) = (self.temporaries, self.label("past"));
        let mut forms = [self.harmless(), format!("load {u}, {t}")];
        self.random.shuffle(&mut forms);
        let before = vec![format!("const {t}, {past}"), format!("const {u}, 0")];
        let after = vec![self.harmless(), format!("{past}:")];
        self.patched_loop(Victim { before, after, ..Victim::new(forms) });
    }

    /// What the loop keeps in registers must be right whichever form runs.
    fn patch_in_an_access(&mut self) {
        let ([t, u, v], cell, target) = (self.temporaries, self.cell(), self.target());
        let mut forms = [
            format!("index {target}, {u}, {t}"),
            format!("amend {u}, {t}, {target}"),
            format!("out {u}"),
            format!("add {target}, {target}, {v}"),
        ];
        self.random.shuffle(&mut forms);
        let load =
            [format!("const {t}, {cell}"), format!("const {u}, 0"), format!("index {v}, {u}, {t}")];
        let after = [&load[..], &[format!("add {target}, {target}, {v}")]].concat();
        self.patched_loop(Victim { before: load.into(), after, ..Victim::new(forms) });
    }

    fn replace_code(&mut self) {
        let length = self.pick(&[2, 5, 12]);
        let forms = (0..2).map(|_| (0..length).map(|_| self.harmless()).collect()).collect();
        self.patched_loop(Victim { forms, ..Victim::new([]) });
    }

    fn patched_loop(&mut self, victim: Victim) {
        let (site, table) = (self.label("victim"), self.label("forms"));
        self.tables.push(format!("{table}:"));
        self.tables.extend(victim.forms.concat().iter().map(|form| format!(".word {{{form}}}")));
        let length = victim.forms[0].len() as u32;
        // The site's offset is a constant of the code, or else comes from a cell.
        let pointer = self.chance(50).then(|| self.label("pointer"));
        self.tables
            .extend(pointer.iter().flat_map(|to| [format!("{to}:"), format!(".word {site}")]));
        let copy = |this: &mut Generator, mask: u32| {
            let [t, u, v] = this.temporaries;
            let choice = this.source();
            for offset in 0..length {
                this.mask(v, choice, mask);
                emit!(this, "const {t}, {length}", "mul {v}, {v}, {t}", "const {u}, 0");
                emit!(this, "const {t}, {table} + {offset}", "add {t}, {t}, {v}");
                emit!(this, "index {v}, {u}, {t}");
                match &pointer {
                    None => emit!(this, "const {t}, {site} + {offset}"),
                    Some(pointer) => {
                        emit!(this, "const {t}, {pointer}", "index {t}, {u}, {t}");
                        emit!(this, "const {u}, {offset}", "add {t}, {t}, {u}", "const {u}, 0");
                    }
                }
                emit!(this, "amend {u}, {t}, {v}");
            }
        };
        let patch = |this: &mut Generator| copy(this, victim.forms.len() as u32 - 1);
        let (when, affordable) =
            (self.random.u32(0..5), self.budget.saturating_sub(self.cost) / self.weight / 60);
        let turns = self.pick(&[3, 30, 200]).min(affordable / length).max(1);
        if when < 2 {
            self.statement(patch);
        }
        self.repeat(turns, |this| {
            match when {
                0 => {}
                1 | 2 => this.rarely(patch),
                _ => this.statement(patch),
            }
            this.statement(|this| {
                victim.before.iter().for_each(|line| this.line(line));
                this.place(&site);
                victim.forms[0].iter().chain(&victim.after).for_each(|line| this.line(line));
            });
            if when == 4 {
                this.statement(|this| copy(this, 0));
            }
            if this.chance(40) {
                this.block(2);
            }
        });
        self.statement(Generator::observe);
    }
}
