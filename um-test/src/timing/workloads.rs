//! Our own programs for timing. Each spends its time on one kind of work, and prints a checksum.

use crate::oracle;
use crate::test::Test;

pub(super) struct Workload {
    pub(super) name: &'static str,
    /// The instructions that it runs on a machine that is quick enough.
    pub(super) full_steps: u64,
    /// What comes before the loop, and its body. `r5` counts the rounds, and `r4` is the checksum.
    parts: fn() -> [String; 2],
}

pub(super) const ALL: [Workload; 5] = [
    Workload { name: "arithmetic", full_steps: 50_000_000, parts: arithmetic },
    Workload { name: "jumps", full_steps: 50_000_000, parts: jumps },
    Workload { name: "arrays", full_steps: 50_000_000, parts: arrays },
    Workload { name: "allocation", full_steps: 50_000_000, parts: allocation },
    Workload { name: "loading", full_steps: 5_000_000, parts: loading },
];

impl Workload {
    /// The program that runs about `steps` instructions.
    pub(super) fn sized(&self, steps: u64) -> Test {
        let [before, body] = (self.parts)();
        let program = |rounds: u64| {
            Test::unnamed(&format!(
                "{before}\nconst r5, {rounds}\nagain:\n{body}\ndec r5 | jnz r5, again\nshow r4 | halt\nend:"
            ))
        };
        let [one, two] = [1, 2].map(|rounds| oracle::expect(&program(rounds)).steps);
        Test { name: self.name.into(), ..program((steps.saturating_sub(one) / (two - one)) + 1) }
    }
}

fn arithmetic() -> [String; 2] {
    let mix = "mul r4, r4, r1 | add r4, r4, r5 | div r3, r4, r2 | nand r6, r3, r4 | cmov r3, r6, r3 | add r4, r4, r3\n";
    ["const r1, 1664525 | const r2, 4099".into(), mix.repeat(16)]
}

/// Sixteen blocks that do little but jump, entered by a calculated offset.
fn jumps() -> [String; 2] {
    let block =
        |at: usize| format!("block{at}: const r3, {} | load r0, r3\n", format_args!("back{at}"));
    let back = |at: usize| format!("back{at}: add r4, r4, r3 | const r3, hop | load r0, r3\n");
    let hops: String = (0..8)
        .rev()
        .map(|at| format!("hop{at}: const r3, hop{} | load r0, r3\n", at + 1))
        .collect();
    let body = format!(
        "mul r1, r1, r2 | add r1, r1, r5 | const r3, 0x4000 | div r6, r1, r3 | div r6, r6, r3
         add r6, r6, r6 | const r3, block0 | add r3, r3, r6 | load r0, r3
         {}{}hop: const r3, hop0 | load r0, r3\n{hops}hop8:",
        (0..16).map(block).collect::<String>(),
        (0..16).map(back).collect::<String>(),
    );
    ["const r2, 1664525".into(), body]
}

/// Each step of a walk through 16,384 platters reads one, and changes it.
fn arrays() -> [String; 2] {
    let step = "index r6, r1, r3 | add r4, r4, r6 | amend r1, r3, r4 | index r7, r1, r2 | amend r1, r2, r6 | amend r1, r3, r7\n";
    let body = format!(
        "const r6, 0x3fff | nand r2, r5, r6 | nand r2, r2, r2 | mul r3, r5, r5 | nand r3, r3, r6 | nand r3, r3, r3
         add r4, r4, r5\n{}",
        step.repeat(8)
    );
    ["const r1, 0x4000 | alloc r1, r1".into(), body]
}

/// Short-lived arrays of three lengths, and one that replaces the oldest of 1,024.
fn allocation() -> [String; 2] {
    let before = "const r2, 1024 | alloc r1, r2 | const r4, 3
         fill: dec r2 | alloc r3, r4 | amend r1, r2, r3 | jnz r2, fill";
    let brief =
        |length| format!("const r7, {length} | alloc r3, r7 | amend r3, r0, r5 | abandon r3\n");
    let body = format!(
        "const r6, 1023 | nand r2, r5, r6 | nand r2, r2, r2
         index r3, r1, r2 | index r6, r3, r0 | add r4, r4, r6 | abandon r3
         const r7, 3 | alloc r3, r7 | amend r3, r0, r5 | amend r1, r2, r3\n{}",
        [2, 5, 24].map(brief).concat()
    );
    [before.into(), body]
}

/// Two programs of 1,024 platters that load each other.
fn loading() -> [String; 2] {
    let before = "clone r1, 1024 | const r2, 1024 | alloc r2, r2
         store r2, 0, {add r4, r4, r5} | store r2, 1, {load r1, r3} | const r3, back";
    [before.into(), "load r2, r0\nback:".into()]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_has_about_the_size_that_is_asked_and_minds_no_identifiers() {
        for workload in ALL {
            let test = workload.sized(100_000);
            let expected = oracle::expect(&test);
            assert!(
                expected.failure.is_none() && expected.steps.abs_diff(100_000) < 200,
                "{expected:?}"
            );
            assert!(!oracle::depends_on_identifiers(&test), "{}", workload.name);
            assert_ne!(expected.output, oracle::expect(&workload.sized(50_000)).output);
        }
    }
}
