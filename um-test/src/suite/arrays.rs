//! Allocation, Index, Amendment and Abandonment.
//!
//! No test prints an identifier, or relies on one being reused or not. Some compare the identifiers
//! of active arrays, which must differ.

use super::arithmetic::UNUSED_BITS;
use super::{for_each, led_by, register_choices};
use crate::test::{Growth, Role, Rule, Test};

pub(super) fn tests() -> Vec<Test> {
    let allocate = Test::new(
        "allocate",
        Rule::Allocate,
        "Allocation puts an identifier other than 0 in register B",
        "const r2, 3 | alloc r1, r2\nnonzero r1\nshow r2\nhalt",
    )
    .role(Role::Foundation);
    let amend = Test::new(
        "amend-and-index",
        Rule::Amend,
        "Index gives back what Amendment stored",
        "const r1, 5 | alloc r2, r1
         const r3, 4 | const r4, 'a' | amend r2, r3, r4
         const r3, 0 | const r4, 'b' | amend r2, r3, r4
         const r3, 4 | index r5, r2, r3 | out r5
         const r3, 0 | index r5, r2, r3 | out r5
         halt",
    );
    let others = [contents(), encodings(), abandonment(), sizes()].into_iter().flatten();
    led_by(allocate, led_by(amend, others))
}

fn contents() -> Vec<Test> {
    vec![
        Test::new(
            "new-array-is-zero",
            Rule::Allocate,
            "A new array holds only zeros",
            &for_each([1, 2, 6, 30, 139, 1000, 3000], |length| {
                format!(
                    "const r1, {length} | alloc r2, r1
                     sum{length}: dec r1 | index r3, r2, r1 | cmov r4, r3, r3 | jnz r1, sum{length}
                     show r4"
                )
            }),
        ),
        Test::new(
            "platters-hold-32-bits",
            Rule::Amend,
            "Each platter of an array holds 32 bits, apart from its neighbours",
            "const r1, 3 | alloc r2, r1
             store r2, 0, 0x89abcdef | store r2, 2, 0xffffffff | store r2, 1, 0x80000000
             fetch r1, r2, 0 | show r1
             fetch r1, r2, 1 | show r1
             fetch r1, r2, 2 | show r1
             halt",
        )
        .hint("Keep platters as unsigned 32-bit numbers."),
        Test::new(
            "arrays-are-separate",
            Rule::Allocate,
            "Arrays do not overlap, from their first platter to their last",
            "const r4, 40 | alloc r1, r4 | alloc r2, r4 | alloc r3, r4
             fill: dec r4 | amend r1, r4, r4
             add r5, r4, r4 | amend r2, r4, r5 | mul r5, r4, r4 | amend r3, r4, r5
             jnz r4, fill
             const r4, 40
             read: dec r4 | index r5, r1, r4 | show r5
             index r5, r2, r4 | show r5
             index r5, r3, r4 | show r5
             jnz r4, read
             halt",
        )
        .hint("A length counts platters, of 4 bytes each, and every Allocation needs storage of its own."),
        Test::new(
            "identifiers-in-arrays",
            Rule::Allocate,
            "An identifier is a 32-bit value, which can be stored and computed with",
            "const r1, 2 | alloc r2, r1 | alloc r3, r1 | store r3, 1, 0x1234
             amend r2, r0, r3 | const r3, 0 | index r4, r2, r0
             fetch r1, r4, 1 | show r1
             nand r4, r4, r4 | nand r4, r4, r4 | const r1, 1 | mul r4, r4, r1 | add r4, r4, r0
             fetch r1, r4, 1 | show r1
             halt",
        )
        .hint("A 64-bit pointer does not fit in a platter. Use a table, and give out its indices."),
        Test::new(
            "empty-array",
            Rule::Allocate,
            "An array of no platters gets an identifier of its own",
            "alloc r1, r0 | alloc r2, r0 | const r3, 1 | alloc r3, r3
             nonzero r1
             sub r4, r1, r2 | nonzero r4
             sub r4, r1, r3 | nonzero r4
             sub r4, r2, r3 | nonzero r4
             halt",
        )
        .hint("A length of 0 is valid, so it cannot be the mark of an unused identifier."),
    ]
}

fn encodings() -> Vec<Test> {
    // A register that is none of these.
    let spare = |used: &[usize]| (0..8).find(|r| !used.contains(r)).expect("there are eight");
    let hint = "Read every operand before writing the result. In a JIT, check each host register.";
    let any = |name: &str, claim: &str, program: String| {
        Test::new(name, Rule::Operands, claim, &program).hint(hint)
    };
    vec![
        any(
            "allocate-into-size-register",
            "Allocation may put the identifier in the register that held the length",
            "const r1, 300 | alloc r1, r1 | const r2, 300 | alloc r2, r2
             const r3, 300
             fill: dec r3 | amend r1, r3, r3 | mul r4, r3, r3 | amend r2, r3, r4 | jnz r3, fill
             const r3, 300
             sum: dec r3 | index r4, r1, r3 | add r5, r5, r4 | index r4, r2, r3 | add r5, r5, r4
             jnz r3, sum
             show r5
             halt"
                .into(),
        ),
        any(
            "allocate-any-registers",
            "Allocation works with any two registers, and changes only B",
            for_each(register_choices(), |[b, c]| {
                let (t, others) = (spare(&[b, c]), (0..8).filter(|&r| r != b));
                let set: Vec<String> = (0..8).map(|r| format!("const r{r}, '{r}'")).collect();
                let print: Vec<String> = others.map(|r| format!("out r{r}")).collect();
                format!(
                    "{}\nalloc r{b}, r{c} | {}
                     const r{t}, '{c}' - 1 | amend r{b}, r{t}, r{t} | index r{t}, r{b}, r{t} | out r{t}",
                    set.join(" | "),
                    print.join(" | ")
                )
            }),
        )
        .needs("allocate-into-size-register"),
        any(
            "index-any-registers",
            "Index may put its result in any register, even that of the array or the offset",
            for_each(register_choices().filter(|[_, b, c]| b != c), |[a, b, c]| {
                let (t, letter) = (spare(&[b, c]), char::from(b'a' + (a + b + c) as u8));
                format!(
                    "const r{c}, 4 | alloc r{b}, r{c} | const r{c}, 3 | const r{t}, '{letter}' | amend r{b}, r{c}, r{t}
                     const r{t}, 'X' | index r{a}, r{b}, r{c} | out r{a}"
                )
            }),
        ),
        any(
            "amend-any-registers",
            "Amendment takes its array, offset and value from any registers",
            for_each(register_choices().filter(|[a, b, c]| a != b && a != c), |[a, b, c]| {
                let t = spare(&[a, b, c]);
                format!(
                    "const r{b}, 60 | alloc r{a}, r{b} | const r{c}, 'a' + {a} | const r{b}, '0' + {b}
                     amend r{a}, r{b}, r{c} | index r{t}, r{a}, r{b} | out r{t} | out r{b} | out r{c}"
                )
            }),
        ),
        Test::new(
            "unused-bits-of-arrays",
            Rule::Operands,
            "The operators on arrays ignore the bits that they do not use",
            &format!(
                "const r1, 3 | const r3, 2 | const r4, 'k'
                 .word {{alloc r2, r1}} + 0x0fffffc0
                 .word {{amend r2, r3, r4}} + {UNUSED_BITS:#x}
                 .word {{index r5, r2, r3}} + {UNUSED_BITS:#x} | out r5
                 .word {{abandon r2}} + 0x0ffffff8
                 const r1, there | .word {{load r0, r1}} + 0x0fffffc0 | halt
                 there: out r4 | halt"
            ),
        )
        .needs("unused-bits"),
    ]
}

fn abandonment() -> Vec<Test> {
    let first = Test::new(
        "abandon",
        Rule::Abandon,
        "Abandoning one array leaves the others as they were",
        "const r4, 2 | alloc r1, r4 | alloc r2, r4 | alloc r3, r4
         store r1, 1, 0x11 | store r2, 1, 0x22 | store r3, 1, 0x33
         abandon r1
         fetch r4, r2, 1 | show r4
         fetch r4, r3, 1 | show r4
         halt",
    );
    let others = [
        Test::new(
            "allocate-after-abandon",
            Rule::Allocate,
            "A new array never gets the identifier of an active one",
            "const r4, 2 | alloc r1, r4 | alloc r2, r4 | store r2, 1, 0x22
             abandon r1 | alloc r1, r4 | alloc r3, r4
             store r1, 1, 0x11 | store r3, 1, 0x33
             fetch r4, r1, 1 | show r4
             fetch r4, r2, 1 | show r4
             fetch r4, r3, 1 | show r4
             halt",
        ),
        Test::new(
            "reused-array-is-zero",
            Rule::Allocate,
            "A new array holds only zeros, even in the place of an abandoned one",
            &for_each([(1, 1), (8, 8), (8, 7), (40, 40), (40, 9), (700, 700)], |(old, new)| {
                format!(
                    "const r1, {old} | alloc r2, r1 | set r3, 0xdeadbeef
                     dirty{old}.{new}: dec r1 | amend r2, r1, r3 | jnz r1, dirty{old}.{new}
                     abandon r2 | const r1, {new} | alloc r2, r1
                     sum{old}.{new}: dec r1 | index r3, r2, r1 | cmov r4, r3, r3 | jnz r1, sum{old}.{new}
                     show r4"
                )
            }),
        ),
        Test::new(
            "reused-array-grows",
            Rule::Allocate,
            "A new array has its own length, even in the place of a shorter one",
            "const r1, 2 | alloc r2, r1 | alloc r3, r1 | store r3, 0, 0x33
             abandon r2 | const r1, 5000 | alloc r2, r1
             fill: dec r1 | index r5, r2, r1 | cmov r4, r5, r5 | amend r2, r1, r1 | jnz r1, fill
             show r4
             fetch r1, r2, 4999 | show r1
             fetch r1, r3, 0 | show r1
             halt",
        ),
        Test::new(
            "abandon-empty-array",
            Rule::Abandon,
            "An array of no platters can be abandoned",
            "alloc r1, r0 | abandon r1 | alloc r1, r0 | alloc r2, r0 | abandon r1 | abandon r2
             print \"ok\" | halt",
        )
        .needs("empty-array")
        .hint("A length of 0 is valid, so it cannot be the mark of an unused identifier."),
        Test::new(
            "abandon-any-register",
            Rule::Abandon,
            "Abandonment takes its array from any register, and changes none",
            &for_each(0..8, |c| {
                let t = (c + 1) % 8;
                let others = || (0..8).filter(|&r| r != c && r != t);
                let set: Vec<String> = others().map(|r| format!("const r{r}, '{r}'")).collect();
                let print: Vec<String> = others().map(|r| format!("out r{r}")).collect();
                format!(
                    "{}\nconst r{t}, 1 | alloc r{c}, r{t} | cmov r{t}, r{c}, r{t} | abandon r{c} | {}
                     nand r{t}, r{t}, r{t} | add r{t}, r{t}, r{c} | nand r{t}, r{t}, r{t} ; the difference
                     const r{c}, '0' | add r{t}, r{t}, r{c} | out r{t}",
                    set.join(" | "),
                    print.join(" | ")
                )
            }),
        ),
        Test::new(
            "abandon-in-any-order",
            Rule::Abandon,
            "Arrays of many lengths keep their values while others come and go",
            "const r1, 64 | alloc r1, r1 | const r5, 3000 ; r1 is a table of arrays
             again: mul r2, r5, r5 | const r3, 37 | div r2, r2, r3
             const r3, 63 | nand r2, r2, r3 | nand r2, r2, r2 | index r3, r1, r2 | jz r3, make
             index r6, r3, r0 | index r7, r3, r6 | add r4, r4, r7 | mul r7, r6, r2 | add r4, r4, r7
             abandon r3 | amend r1, r2, r0 | jump next
             make: const r3, 31 | nand r6, r5, r3 | nand r6, r6, r6 | const r7, 1 | add r6, r6, r7
             add r7, r6, r7 | alloc r3, r7 | amend r1, r2, r3
             index r7, r3, r6 | add r4, r4, r7 | amend r3, r0, r6 | amend r3, r6, r5
             next: dec r5 | jnz r5, again
             show r4 | halt",
        )
        .needs("allocate-after-abandon")
        .needs("reused-array-is-zero")
        .hint("Check the list of free identifiers: each must be on it once, and only while it is abandoned."),
    ];
    led_by(first, others)
}

fn sizes() -> Vec<Test> {
    let large = Test::new(
        "large-array",
        Rule::Allocate,
        "An array can have five million platters",
        "const r1, 5000000 | alloc r2, r1
         store r2, 3, 0x11 | store r2, 0x10003, 0x22 | store r2, 0x400003, 0x33 | store r2, 4999999, 0x44
         fetch r1, r2, 3 | show r1
         fetch r1, r2, 0x10003 | show r1
         fetch r1, r2, 0x400003 | show r1
         fetch r1, r2, 4999999 | show r1
         fetch r1, r2, 4999998 | show r1
         halt",
    )
    .hint("Keep lengths and offsets in 32 bits, and put no limit of your own on them.");
    // A machine may search a table for each Allocation, so its time may grow with the square of the
    // count. One that is quick enough for the last of these does not, so the longest is linear.
    let mut tests = vec![large, together(300).needs("abandon")];
    tests
        .extend(ladder(together, &[300, 3_000, 20_000, 140_000, 1_100_000], |ratio| ratio * ratio));
    tests.push(in_turn(2_000).needs("abandon"));
    tests.extend(ladder(in_turn, &[2_000, 20_000, 140_000, 1 << 20, 1 << 22], |ratio| {
        ratio * ratio
    }));
    tests.extend(ladder(in_turn, &[1 << 22, 1 << 27], |ratio| 2 * ratio));
    tests
}

/// The test at each count but the first. `slowdown` is for a ratio of counts.
fn ladder(
    resized: fn(u32) -> Test,
    counts: &[u32],
    slowdown: fn(u32) -> u32,
) -> impl Iterator<Item = Test> {
    counts.windows(2).map(move |pair| {
        let slowdown = slowdown(pair[1].div_ceil(pair[0]));
        let growth = Growth { counts: [pair[0], pair[1]], slowdown, resized };
        resized(pair[1]).needs(&resized(pair[0]).name).role(Role::Larger(growth))
    })
}

fn together(count: u32) -> Test {
    let program = format!(
        "const r5, {count} | const r3, 2 | const r4, 1
         make: alloc r2, r3 | amend r2, r0, r1 | amend r2, r4, r5 | add r1, r2, r0 ; a list
         dec r5 | jnz r5, make
         const r5, {count}
         walk: index r2, r1, r4 | mul r2, r2, r5 | add r3, r3, r2
         index r2, r1, r0 | abandon r1 | add r1, r2, r0
         dec r5 | jnz r5, walk
         show r3 | halt"
    );
    let claim = format!("{count} arrays can be active at once");
    Test::new(&format!("arrays-{count}"), Rule::Allocate, &claim, &program)
        .hint("The table of arrays, and the list of free identifiers, must grow as needed.")
}

/// `count` is a multiple of 8.
pub(super) fn in_turn(count: u32) -> Test {
    let rounds = count / 8;
    let program = format!(
        "const r3, 1 | alloc r1, r3 | store r1, 0, 0x1234 | const r5, {rounds}
         again: {}index r6, r1, r0 | add r4, r4, r6
         dec r5 | jnz r5, again
         show r4 | halt",
        "alloc r2, r3 | amend r2, r0, r5 | abandon r2\n".repeat(8)
    );
    let claim = format!("One array outlives {count} others, which are each abandoned at once");
    Test::new(&format!("allocations-{count}"), Rule::Abandon, &claim, &program)
        .printing(format!("{:08X}\n", rounds.wrapping_mul(0x1234)), 34 * u64::from(rounds) + 131)
        .hint("Either reuse identifiers or let the table grow. A counter that wraps around must skip 0 and the active ones.")
}
