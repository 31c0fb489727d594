//! Load Program of another array.
//!
//! Most tests load a copy of themselves, made by `clone`, so that one listing shows both programs.
//! None but the last amends code in array 0, so a machine that cannot do that still gets this far.

use super::led_by;
use crate::test::{Rule, Test};

pub(super) fn tests() -> Vec<Test> {
    let first = Test::new(
        "load",
        Rule::Load,
        "Load Program replaces array 0 with another array, and runs that",
        "const r1, 3 | alloc r2, r1
         store r2, 0, {const r3, 'b'} | store r2, 1, {out r3} | store r2, 2, {halt}
         print \"a\" | load r2, r0
         print \"X\" | halt",
    )
    .needs("amend-and-index");
    let copy = Test::new(
        "load-at-offset",
        Rule::Load,
        "A loaded program starts at the offset in C, with the registers and other arrays as they were",
        "clone r1, end | store r1, changed, {const r5, 'b'}
         const r2, 1 | alloc r2, r2 | store r2, 0, 0x22 | const r3, 0x33
         const r4, changed | load r1, r4
         changed: const r5, 'a' ; in the copy this is const r5, 'b'
         out r5 | show r3 | fetch r3, r2, 0 | show r3
         halt
         end:",
    )
    .needs("index-program");
    led_by(first, led_by(copy, lengths().into_iter().chain(duplicates())))
}

fn lengths() -> Vec<Test> {
    vec![
        Test::new(
            "load-then-index",
            Rule::Load,
            "After a load, Index of array 0 reads the new program",
            "clone r1, end | store r1, data, 0x22
             const r4, loaded | load r1, r4
             loaded: get r2, data | show r2 | halt
             data: .word 0x11
             end:",
        ),
        Test::new(
            "load-longer",
            Rule::Load,
            "A loaded program can be much longer than the one before",
            "clone r1, 100000 | const r2, 'b' | const r3, back
             store r1, 99997, {out r2} | store r1, 99998, {load r0, r3} | store r1, 99999, 0xffffffff
             const r4, 99997 | load r1, r4
             back: get r2, 99999 | show r2
             get r2, 50000 | show r2
             halt
             end:",
        )
        .hint("Array 0 takes the length of the loaded array, and all of its platters are copied: 4 bytes each."),
        Test::new(
            "load-shorter",
            Rule::Load,
            "A loaded program can be shorter than the one before, and can load a longer one",
            "clone r1, end | const r2, 2 | alloc r2, r2
             store r2, 0, {out r3} | store r2, 1, {load r1, r4}
             const r3, 'a' | const r4, back | load r2, r0
             back: print \"b\" | halt
             end:",
        )
        .hint("Copy as many platters as the loaded array has, and read registers B and C before the old program is freed."),
    ]
}

fn duplicates() -> Vec<Test> {
    let cached = "A load can be skipped only if neither array has been amended or abandoned since the last one.";
    vec![
        Test::new(
            "load-then-amend-original",
            Rule::Load,
            "Amending the array that was loaded does not change array 0",
            "clone r1, end | const r4, loaded | load r1, r4
             loaded: store r1, data, 0x22 | store r1, victim, {const r3, 'X'}
             victim: const r3, 'a' | out r3
             get r2, data | show r2
             fetch r2, r1, data | show r2
             halt
             data: .word 0x11
             end:",
        ),
        Test::new(
            "load-then-amend-program",
            Rule::Load,
            "Amending array 0 does not change the array that was loaded",
            "clone r1, end | const r4, loaded | load r1, r4
             loaded: const r2, 0x22 | put r2, data
             fetch r2, r1, data | show r2
             get r2, data | show r2
             halt
             data: .word 0x11
             end:",
        )
        .needs("amend-program"),
        Test::new(
            "load-then-abandon",
            Rule::Load,
            "The array that was loaded can be abandoned, and its memory reused",
            "clone r1, end | const r4, loaded | load r1, r4
             loaded: abandon r1 | const r2, end | alloc r1, r2 | nand r3, r0, r0
             fill: dec r2 | amend r1, r2, r3 | jnz r2, fill
             get r2, data | show r2
             halt
             data: .word 0x11
             end:",
        )
        .needs("abandon"),
        Test::new(
            "load-again-after-amending",
            Rule::Load,
            "Loading an array again runs what it holds by then",
            "clone r1, end | const r3, 3
             again: fetch r2, r1, victim | inc r2 | const r4, victim | amend r1, r4, r2
             load r1, r4
             victim: const r2, 'a' ; in the copy, its value goes up by 1 each time
             out r2 | dec r3 | jnz r3, again
             halt
             end:",
        )
        .hint(cached),
        Test::new(
            "load-undoes-amendments",
            Rule::Load,
            "Loading an array again undoes what was amended in array 0",
            "clone r1, end | const r3, 3
             again: const r4, loaded | load r1, r4
             loaded: get r2, data | show r2 | inc r2 | put r2, data
             dec r3 | jnz r3, again
             halt
             data: .word 0x11
             end:",
        )
        .needs("amend-program")
        .hint(cached),
        Test::new(
            "load-reused-identifier",
            Rule::Load,
            "An array in the place of an abandoned one is loaded afresh",
            "const r3, 3
             again: clone r1, end
             set r2, {const r2, 'a'} | add r2, r2, r3 | const r4, victim | amend r1, r4, r2
             load r1, r4
             victim: const r2, 'a' ; in each copy, its value is another
             out r2 | abandon r1 | dec r3 | jnz r3, again
             halt
             end:",
        )
        .needs("load-then-abandon")
        .hint(cached),
        Test::new(
            "load-many-times",
            Rule::Load,
            "Two programs can load each other 1,000 times",
            "clone r1, end | const r2, 2 | alloc r2, r2
             store r2, 0, {add r5, r5, r3} | store r2, 1, {load r1, r4}
             const r3, 1000 | const r4, back | const r5, 0
             again: load r2, r0
             back: dec r3 | jnz r3, again
             show r5 | halt
             end:",
        )
        .needs("load-shorter"),
        Test::new(
            "load-then-modify-code",
            Rule::Cycle,
            "A loaded program can amend its own instructions",
            "clone r1, end | const r4, loaded | load r1, r4
             loaded: set r2, {const r3, 'b'} | put r2, victim
             victim: const r3, 'a' ; by now this is const r3, 'b'
             out r3 | fetch r2, r1, victim | show r2
             halt
             end:",
        )
        .needs("self-modifying-code")
        .hint("After a load, Amendment and the finger must still use one and the same array 0."),
    ]
}
