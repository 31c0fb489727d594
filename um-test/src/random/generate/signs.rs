//! Signed comparisons of `v` with `u`, in several spellings. Some are slightly wrong, and so are no
//! comparison at all.
//!
//! They are for the programs of `frames`. The register that holds 1 there is borrowed as a fourth temporary.

use um_isa::Reg;

use super::Generator;

/// Where a comparison leads.
#[derive(Clone, Copy)]
enum Outcome<'a> {
    /// To the first label if it is true, and else to the second.
    Jump([&'a str; 2]),
    /// To this label, with 1 or 0 in `v`.
    Flag(&'a str),
}

impl Generator {
    /// Goes to the first label if `v` is less than `u`.
    pub(super) fn branch_if_less(&mut self, one: Reg, labels: [&str; 2], is_wrong: bool) {
        let [t, u, v] = self.temporaries;
        match self.random.u32(0..4) {
            0 => return self.sign_tree(one, Outcome::Jump(labels), is_wrong),
            1 => {
                // With both signs flipped, a division compares them.
                self.set(one, (1 << 31) - u32::from(is_wrong));
                emit!(self, "add {v}, {v}, {one}", "add {u}, {u}, {one}", "const {one}, 1");
                emit!(self, "const {t}, 1", "cmov {t}, {u}, {u}", "div {t}, {v}, {t}");
                emit!(self, "const {v}, 1", "cmov {v}, {t}, {u}");
                return self.branch(v, labels[0], labels[1]);
            }
            _ => self.less_flag(one, is_wrong),
        }
        self.branch(v, labels[1], labels[0]);
    }

    /// Leaves 1 in `v` if it was less than `u`, and else 0.
    pub(super) fn less_flag(&mut self, one: Reg, is_wrong: bool) {
        let done = self.label("flagged");
        self.sign_tree(one, Outcome::Flag(&done), is_wrong);
        self.place(&done);
    }

    /// Branches on each sign, and where they agree, on that of the difference.
    fn sign_tree(&mut self, one: Reg, outcome: Outcome, is_wrong: bool) {
        let [t, u, v] = self.temporaries;
        let wrong_leaf = is_wrong.then(|| self.random.u32(0..6));
        let mut leaves = 0..;
        let mut leaf = |this: &mut Generator, label: &str, is_less: bool| {
            let is_less = is_less != (leaves.next() == wrong_leaf);
            this.place(label);
            match outcome {
                Outcome::Jump(labels) => this.jump(labels[usize::from(!is_less)]),
                Outcome::Flag(done) => {
                    let flag = u32::from(is_less);
                    emit!(this, "const {v}, {flag}");
                    this.jump(done);
                }
            }
        };
        for (is_negative, way) in [false, true].into_iter().zip(self.branch_on_sign(v, one)) {
            self.place(&way);
            let ways = self.branch_on_sign(u, one);
            leaf(self, &ways[usize::from(!is_negative)], is_negative);
            self.place(&ways[usize::from(is_negative)]);
            emit!(self, "nand {t}, {v}, {v}", "add {t}, {t}, {u}", "nand {v}, {t}, {t}");
            let [more, less] = self.branch_on_sign(v, one);
            leaf(self, &more, false);
            leaf(self, &less, true);
        }
    }

    /// Returns the labels for a clear sign and for a set one. `t` is lost, and `spare` ends as 1.
    fn branch_on_sign(&mut self, tested: Reg, spare: Reg) -> [String; 2] {
        let ([t, ..], zero) = (self.temporaries, self.zero);
        let [clear, set] = ["clear", "set"].map(|purpose| self.label(purpose));
        self.set(spare, 1 << 31);
        match self.chance(50) {
            true => emit!(self, "div {spare}, {tested}, {spare}"),
            false => {
                emit!(self, "nand {spare}, {tested}, {spare}", "nand {spare}, {spare}, {spare}")
            }
        }
        emit!(self, "const {t}, {clear}", "const {zero}, {set}", "cmov {t}, {zero}, {spare}");
        emit!(self, "const {spare}, 1", "const {zero}, 0", "load {zero}, {t}");
        [clear, set]
    }
}
