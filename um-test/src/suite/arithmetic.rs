//! Whole 32-bit results, and every way to encode an operator.

use super::{for_each, register_choices};
use crate::test::{Role, Rule, Test};

/// Numbers at the edges of 16, 24, 31 and 32 bits, and some whose products need more than 53.
const EDGES: [u32; 12] = [
    0,
    1,
    7,
    0xffff,
    0x1_0001,
    0x100_0001,
    0x7fff_ffff,
    0x8000_0000,
    0x8000_0001,
    0x9e37_79b9,
    0xffff_fffe,
    0xffff_ffff,
];

/// The bits that a standard operator does not use.
pub(super) const UNUSED_BITS: u32 = 0x0fff_fe00;

pub(super) fn tests() -> Vec<Test> {
    let first = Test::new(
        "words",
        Rule::Operands,
        "Arithmetic can build a 32-bit number, and take it apart into digits",
        &for_each([0x0123_4567, 0x89ab_cdef, u32::MAX], |value| {
            format!("set r1, {value:#x} | show r1")
        }),
    );
    let mut tests = vec![first.role(Role::Foundation)];
    let operators = [
        ("add", "add", Rule::Add, "Addition"),
        ("multiply", "mul", Rule::Multiply, "Multiplication"),
        ("divide", "div", Rule::Divide, "Division"),
        ("not-and", "nand", Rule::Nand, "Not-And"),
    ];
    for (name, mnemonic, rule, title) in operators {
        let pairs = EDGES.into_iter().flat_map(|b| EDGES.map(|c| (b, c)));
        let program = for_each(pairs.filter(|&(_, c)| c != 0 || rule != Rule::Divide), |(b, c)| {
            format!("set r2, {b:#x} | set r3, {c:#x} | {mnemonic} r1, r2, r3 | show r1")
        });
        let claim = format!("{title} is exact for the largest numbers, and those around 2^31");
        tests.push(Test::new(&format!("{name}-large"), rule, &claim, &program));
    }
    tests.push(Test::new(
        "orthography-each-bit",
        Rule::Orthography,
        "Every bit of Orthography's value reaches the register",
        &for_each((0..25).map(|bit| 1 << bit).chain([0x1ff_ffff]), |value: u32| {
            format!("const r3, {value:#x} | show r3")
        }),
    ));
    tests.push(
        Test::new(
            "image-is-binary",
            Rule::Start,
            "No byte in the file is special",
            &for_each([0x0d0a, 0x0a0d, 0x1a1a, 0x0404, 0x2009, 0xff_ffff, 0xef_bbbf], |value| {
                format!("const r1, {value:#x} | show r1")
            }),
        )
        .hint("Read the file as bytes, not as text, and do not take 0xFF for its end."),
    );
    let with_move = [("move", "cmov", Rule::Move, "Conditional Move")].into_iter().chain(operators);
    tests.extend(with_move.map(|(name, mnemonic, _, title)| every_register(name, mnemonic, title)));
    tests.push(unused_bits());
    tests
}

/// Runs the operator on all 512 choices of registers, and prints all eight registers after each.
fn every_register(name: &str, mnemonic: &str, title: &str) -> Test {
    // Every result, after `finish`, is an ASCII character above 0.
    let values: [u32; 8] = match mnemonic {
        "mul" => [2, 3, 4, 5, 7, 8, 9, 11],
        "nand" => [0x7e, 0x7d, 0x7b, 0x77, 0x6f, 0x5f, 0x7c, 0x73],
        _ => [33, 34, 36, 40, 45, 53, 58, 63],
    };
    let program = for_each(register_choices(), |[a, b, c]| {
        let mut values = values;
        if mnemonic == "div" && b != c {
            (values[b], values[c]) = (120, 2 + a as u32);
        }
        let set: Vec<String> = (0..8).map(|r| format!("const r{r}, {}", values[r])).collect();
        let finish =
            if mnemonic == "nand" { format!(" | nand r{a}, r{a}, r{a}") } else { String::new() };
        let print: Vec<String> = (0..8).map(|r| format!("out r{r}")).collect();
        format!("{}\n{mnemonic} r{a}, r{b}, r{c}{finish} | {}", set.join(" | "), print.join(" | "))
    });
    let claim = format!("{title} works with any three registers, and changes only A");
    Test::new(&format!("{name}-any-registers"), Rule::Operands, &claim, &program)
        .hint("Read B and C before writing A. In a JIT, check the encoding of each host register.")
}

fn unused_bits() -> Test {
    let operators = ["cmov", "add", "mul", "div", "nand"]
        .map(|mnemonic| format!(".word {{{mnemonic} r1, r2, r3}} + {UNUSED_BITS:#x} | show r1\n"));
    Test::new(
        "unused-bits",
        Rule::Operands,
        "Bits that an operator does not use are ignored",
        &format!(
            "const r2, 1000 | const r3, 12\n{}\
             const r1, 'k' | .word {{out r1}} + 0x0ffffff8
             .word {{halt}} + 0x0fffffff",
            operators.concat()
        ),
    )
    .hint("Mask each register's number to three bits, and test only the top four for the operator.")
}
