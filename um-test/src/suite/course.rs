//! For `--course`: what the Tufts and Rhode Island courses ask beyond the specification.

use super::WENT_ON;
use crate::test::{Launch, Role, Rule, Test};

pub(super) fn tests() -> Vec<Test> {
    let misuse = |name: &str, deed: &str, launch| {
        let (claim, program) =
            (format!("The machine refuses {deed}"), format!("print \"{WENT_ON}\" | halt"));
        Test::new(&format!("misuse-{name}"), Rule::Misuse, &claim, &program).launch(launch)
    };
    let exhaustion = |name: &str, what: &str, count: u32, length: u32| {
        let program = format!(
            "const r4, {count} | set r1, {length:#x} | set r3, {last:#x}
             again: alloc r2, r1 | amend r2, r3, r4 | index r5, r2, r3
             dec r4 | jnz r4, again
             show r5 | halt",
            last = length - 1
        );
        let claim = format!("The machine notices when it has no memory for {what}");
        // A machine may clear each platter by itself, and that counts as steps for the time limit.
        Test::new(name, Rule::Memory, &claim, &program)
            .printing("00000001\n", u64::from(count) * u64::from(length))
            .launch(Launch::LittleMemory)
            .needs("amend-and-index")
    };
    let tests = [
        misuse("no-argument", "to run with no argument", Launch::NoImage),
        misuse("two-arguments", "to run with two arguments", Launch::TwoImages),
        misuse("missing-file", "a file that is not there", Launch::MissingImage),
        exhaustion("out-of-memory", "48 arrays of 64 MiB", 48, 1 << 24),
        exhaustion("out-of-memory-at-once", "one array of 16 GiB", 1, u32::MAX),
    ];
    tests.map(|test| test.role(Role::Course)).into()
}
