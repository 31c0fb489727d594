//! Makes a program that shows a fault as small as it can.

use std::collections::{HashMap, HashSet};
use std::time::{Duration, Instant};

use um_isa::{Immediate, Instruction, Offset, Reg, RegSet};
use um_ref::{Machine, Script};

use super::Sample;
use super::listing::{Edit, FEW_LINES};

/// Ways to print a byte that depends on `r3`: itself, its top, whether it is 0, and each other byte.
const VIEWS: [&str; 6] = [
    "out r3",
    "const r4, 0x1000000\ndiv r3, r3, r4\nout r3",
    "const r4, 1\ncmov r0, r4, r3\nout r0",
    "const r4, 255\nnand r3, r3, r4\nnand r3, r3, r3\nout r3",
    "const r4, 0x100\ndiv r3, r3, r4\nconst r4, 255\nnand r3, r3, r4\nnand r3, r3, r3\nout r3",
    "const r4, 0x10000\ndiv r3, r3, r4\nconst r4, 255\nnand r3, r3, r4\nnand r3, r3, r3\nout r3",
];

/// How many calculations are tried by themselves, and how many of those in one program.
const MAX_CALCULATIONS: usize = 1200;
const BATCH: usize = 30;

/// An operator's mnemonic, and its operands.
type Calculation = (&'static str, u32, u32);

/// Says whether a sample still shows the fault, or gives `None` to stop the search at once.
type Faulty<'a> = dyn FnMut(&Sample) -> Option<bool> + 'a;

impl Sample {
    /// The smallest sample found within `time` that is still `faulty`. That gives `None` to stop the
    /// search at once.
    pub fn shrink(
        mut self,
        time: Duration,
        mut faulty: impl FnMut(&Sample) -> Option<bool>,
    ) -> Sample {
        let deadline = Instant::now().checked_add(time);
        let mut faulty = |sample: &Sample| faulty(sample).filter(|_| !is_past(deadline));
        self.cut(deadline, &mut faulty).and_then(|()| self.isolate(&mut faulty));
        self
    }

    /// Applies edits for as long as any helps. `None` if the search was stopped.
    fn cut(&mut self, deadline: Option<Instant>, faulty: &mut Faulty<'_>) -> Option<()> {
        let mut progress = true;
        while std::mem::take(&mut progress) {
            for edit in self.listing.edits().into_iter().chain(self.folds()) {
                if is_past(deadline) {
                    return None;
                }
                let edited = self.listing.edited(&edit).and_then(|listing| self.with(listing));
                let is_simpler = |sample: &Sample| match edit {
                    Edit::Cut(_) | Edit::Fold(..) => true,
                    Edit::Halt(_) => sample.audit.steps < self.audit.steps,
                };
                if let Some(sample) = edited.filter(is_simpler)
                    && faulty(&sample)?
                {
                    (*self, progress) = (sample, true);
                }
            }
        }
        Some(())
    }

    /// Looks for one instruction that shows the fault by itself, once it is given its operands as
    /// constants. No cut can do that where it takes a loop to compute them.
    fn isolate(&mut self, faulty: &mut Faulty<'_>) -> Option<()> {
        let Some((mnemonic, b, c)) = self.wrong_calculation(faulty)? else { return Some(()) };
        let mut samples = Vec::new();
        for b in spellings("r1", b) {
            for c in spellings("r2", c) {
                let program = |view| format!("{b}\n{c}\n{mnemonic} r3, r1, r2\n{view}\nhalt");
                samples.extend(VIEWS.iter().filter_map(|view| self.with_text(&program(view))));
            }
        }
        let size = |sample: &Sample| sample.image.platters().len();
        samples.retain(|sample| sample.audit.failure.is_none() && size(sample) < size(self));
        samples.sort_by_key(size);
        for sample in samples {
            if faulty(&sample)? {
                *self = sample;
                break;
            }
        }
        Some(())
    }

    /// Tries the program's calculations in batches, and then those of a faulty batch one by one.
    fn wrong_calculation(&self, faulty: &mut Faulty<'_>) -> Option<Option<Calculation>> {
        let mut are_faulty = |batch: &[Calculation]| {
            let lines = |(mnemonic, b, c): &Calculation| {
                format!("set r1, {b}\nset r2, {c}\n{mnemonic} r3, r1, r2\noutword r3\n")
            };
            let text = batch.iter().map(lines).collect::<String>() + "halt";
            self.with_text(&text).map_or(Some(false), |sample| faulty(&sample))
        };
        for batch in self.calculations().chunks(BATCH) {
            if are_faulty(batch)? {
                for &calculation in batch {
                    if are_faulty(&[calculation])? {
                        return Some(Some(calculation));
                    }
                }
            }
        }
        Some(None)
    }

    /// Once the program is short, calls `visit` after each step, with the registers from before it.
    fn replay(&self, mut visit: impl FnMut(Offset, Instruction, [u32; 8], &Machine)) {
        if self.listing.text().lines().count() >= FEW_LINES {
            return;
        }
        let mut machine = Machine::new(self.image.clone());
        let mut script = Script { input: &self.input, output: Vec::new() };
        for _ in 0..self.audit.steps {
            let (finger, before) =
                (machine.finger(), Reg::ALL.map(|register| machine.register(register)));
            let instruction = machine.platter(finger).and_then(Instruction::decode);
            let Ok(_) = machine.run(&mut script, 1);
            instruction
                .into_iter()
                .for_each(|instruction| visit(finger, instruction, before, &machine));
        }
    }

    /// The last different calculations that the program makes, latest first.
    fn calculations(&self) -> Vec<Calculation> {
        let mut all = Vec::new();
        self.replay(|_, instruction, registers, _| {
            let (mnemonic, b, c) = match instruction {
                Instruction::Add { b, c, .. } => ("add", b, c),
                Instruction::Multiply { b, c, .. } => ("mul", b, c),
                Instruction::Divide { b, c, .. } => ("div", b, c),
                Instruction::Nand { b, c, .. } => ("nand", b, c),
                _ => return,
            };
            all.push((mnemonic, registers[b.index()], registers[c.index()]));
        });
        let mut seen = HashSet::new();
        all.into_iter().rev().filter(|&new| seen.insert(new)).take(MAX_CALCULATIONS).collect()
    }

    /// An edit for each line that computes a small number.
    fn folds(&self) -> Vec<Edit> {
        use Instruction::*;
        let mut results = HashMap::new();
        self.replay(|finger, instruction, _, machine| {
            // A constant cannot stand for a new identifier, and an Orthography is one already.
            if !matches!(instruction, Allocate { .. } | Orthography { .. }) {
                for a in RegSet::written_by(instruction).iter() {
                    results.insert(
                        finger,
                        Immediate::new(machine.register(a)).map(|value| Orthography { a, value }),
                    );
                }
            }
        });
        let fold = |(at, offset): (usize, Offset)| {
            let is_done = self.listing.lines[at].starts_with("const");
            Some(Edit::Fold(at, results.get(&offset).filter(|_| !is_done).copied()??))
        };
        let lines = if results.is_empty() { Vec::new() } else { self.listing.single_platters() };
        lines.into_iter().rev().filter_map(fold).collect()
    }
}

fn is_past(deadline: Option<Instant>) -> bool {
    deadline.is_some_and(|deadline| Instant::now() >= deadline)
}

/// Lines that put `value` in a register, and then shorter ones that put a similar value there.
fn spellings(register: &str, value: u32) -> Vec<String> {
    if Immediate::new(value).is_some() {
        return vec![format!("const {register}, {value}")];
    }
    vec![
        format!("set {register}, {value:#x}"),
        format!(
            "const {register}, {:#x}\nconst r4, 0x100\nmul {register}, {register}, r4",
            value >> 8
        ),
        format!("nand {register}, r0, r0"),
        format!("const {register}, {:#x}", value >> 8),
    ]
}
