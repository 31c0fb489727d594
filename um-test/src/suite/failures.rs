//! For `--strict`: each case in which the specification says that the machine may Fail.

use crate::test::{Role, Rule, Test};

/// What a program prints if the machine runs on past its failure.
pub(crate) const WENT_ON: &str = "~went on~";

/// A name, what the program does, and how. `r1` identifies an array of four platters, `r2` an
/// abandoned one, and `r3` holds 0xFFFFFFFF.
const CASES: &[(&str, &str, &str)] = &[
    ("operator-14", "runs operator 14", ".word 0xe0000000"),
    ("operator-15", "runs operator 15", ".word 0xf0000000"),
    ("divide-by-zero", "divides by 0", "const r4, 7 | div r4, r4, r0"),
    ("output-256", "outputs 256", "const r4, 256 | out r4"),
    ("output-all-ones", "outputs 0xFFFFFFFF", "out r3"),
    ("index-past-end", "indexes just past an array's end", "const r4, 4 | index r4, r1, r4"),
    ("index-minus-one", "indexes at offset 0xFFFFFFFF", "index r4, r1, r3"),
    (
        "index-past-program",
        "indexes just past the end of array 0",
        "const r4, end | index r4, r0, r4",
    ),
    ("index-empty", "indexes an array of no platters", "alloc r4, r0 | index r4, r4, r0"),
    ("index-abandoned", "indexes an abandoned array", "index r4, r2, r0"),
    ("index-unallocated", "indexes an array that was never allocated", "index r4, r5, r0"),
    ("amend-past-end", "amends just past an array's end", "const r4, 4 | amend r1, r4, r4"),
    ("amend-minus-one", "amends at offset 0xFFFFFFFF", "amend r1, r3, r0"),
    (
        "amend-past-program",
        "amends just past the end of array 0",
        "const r4, end | amend r0, r4, r4",
    ),
    ("amend-abandoned", "amends an abandoned array", "amend r2, r0, r0"),
    ("amend-unallocated", "amends an array that was never allocated", "amend r5, r0, r0"),
    ("abandon-program", "abandons array 0", "abandon r0"),
    ("abandon-twice", "abandons an array twice", "abandon r2"),
    ("abandon-unallocated", "abandons an array that was never allocated", "abandon r5"),
    (
        "load-abandoned",
        "loads an abandoned array",
        "clone r4, end | abandon r4 | const r5, on | load r4, r5",
    ),
    ("load-unallocated", "loads an array that was never allocated", "const r4, on | load r5, r4"),
    ("jump-outside", "jumps outside array 0", "const r4, end + 1000 | load r0, r4"),
    ("no-halt", "runs off the end of array 0", "jump last"),
];

pub(super) fn tests() -> Vec<Test> {
    let test = |&(name, deed, code): &(&str, &str, &str)| {
        // Of three numbers, one must differ from both identifiers, whatever those are.
        let unallocated = match name.ends_with("unallocated") {
            true => {
                "const r5, 77777
                 other: inc r5 | sub r4, r5, r1 | jz r4, other | sub r4, r5, r2 | jz r4, other"
            }
            false => "",
        };
        let program = format!(
            "const r4, 4 | alloc r1, r4 | alloc r2, r4 | abandon r2 | nand r3, r0, r0
             {unallocated}
             {code}
             on: print \"{WENT_ON}\" | halt
             last: const r4, 0
             end:"
        );
        let claim = format!("The machine fails when a program {deed}");
        Test::new(&format!("fail-{name}"), Rule::Failure, &claim, &program)
            .needs("abandon")
            .role(Role::Strict)
    };
    CASES.iter().map(test).collect()
}
