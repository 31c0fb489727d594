//! The operators on which all later tests stand. Each result is small, and is printed as a character.

use super::for_each;
use crate::test::{OwnText, Role, Rule, Test};

pub(super) fn tests() -> Vec<Test> {
    let all = [start(), small_numbers(), wide_numbers()].into_iter().flatten();
    let banner = Test::new(
        "no-banner",
        Rule::Halt,
        "Standard output holds the program's output and nothing else",
        "print \"ok\" | halt",
    );
    let banner = banner.needs("output").role(Role::Shows(OwnText::Banner));
    all.map(|test| test.role(Role::Foundation)).chain([banner]).collect()
}

fn start() -> Vec<Test> {
    let letters = (0..8).map(|r| format!("const r{r}, '{}'", char::from(b'a' + r)));
    vec![
        Test::new("halt", Rule::Halt, "A lone Halt stops the machine, and prints nothing", "halt"),
        Test::new(
            "output",
            Rule::Output,
            "Orthography puts a value in a register, and Output prints it",
            "const r1, 'H' | out r1
             const r1, 'i' | out r1
             const r1, '\\n' | out r1
             halt",
        ),
        Test::new(
            "output-without-newline",
            Rule::Output,
            "Output that ends without a newline still appears",
            "const r1, 'o' | out r1\nconst r1, 'k' | out r1\nhalt",
        ),
        Test::new(
            "halt-stops",
            Rule::Halt,
            "Nothing runs after Halt",
            "const r1, 'a' | out r1\nhalt\nconst r1, 'X' | out r1\nhalt",
        ),
        Test::new(
            "eight-registers",
            Rule::Orthography,
            "Each of the eight registers holds a value of its own",
            &for_each(letters.chain((0..8).map(|r| format!("out r{r}"))), |line| line),
        ),
        Test::new(
            "move",
            Rule::Move,
            "Conditional Move copies B to A when C is not 0",
            "const r1, 'X' | const r2, 'm' | const r3, 1
             cmov r1, r2, r3
             out r1 | out r2
             halt",
        ),
        Test::new(
            "move-unless-zero",
            Rule::Move,
            "Conditional Move does nothing when C is 0",
            "const r1, 's' | const r2, 'X' | const r3, 0
             cmov r1, r2, r3
             out r1 | out r2
             halt",
        ),
        Test::new(
            "registers-start-at-zero",
            Rule::Start,
            "Every register starts at 0",
            "cmov r0, r1, r1 | cmov r0, r2, r2 | cmov r0, r3, r3 | cmov r0, r4, r4
             cmov r0, r5, r5 | cmov r0, r6, r6 | cmov r0, r7, r7 ; r0 is 0 only if all were
             const r1, '0' | const r2, 'X' | cmov r1, r2, r0 | out r1
             halt",
        ),
    ]
}

fn small_numbers() -> Vec<Test> {
    vec![
        Test::new(
            "add",
            Rule::Add,
            "Addition adds small numbers",
            "const r2, 60 | const r3, 5
             add r1, r2, r3
             out r1 ; 65 is 'A'
             halt",
        ),
        Test::new(
            "multiply",
            Rule::Multiply,
            "Multiplication multiplies small numbers",
            "const r2, 11 | const r3, 6
             mul r1, r2, r3
             out r1 ; 66 is 'B'
             halt",
        ),
        Test::new(
            "image-bytes",
            Rule::Start,
            "Bytes above 127 in the file are read as they are",
            "const r4, 40 | const r5, 50
             add r3, r4, r5 ; the last byte of this platter is 0xe5
             out r3 ; 90 is 'Z'
             halt",
        ),
        Test::new(
            "divide",
            Rule::Divide,
            "Division divides B by C, and drops the remainder",
            "const r2, 670 | const r3, 10 | div r1, r2, r3 | out r1 ; 67 is 'C'
             const r2, 689 | const r3, 10 | div r1, r2, r3 | out r1 ; 68 is 'D'
             halt",
        ),
        Test::new(
            "not-and",
            Rule::Nand,
            "Not-And, twice, gives the bits that two numbers share",
            "const r2, 0x65 | const r3, 0x57
             nand r1, r2, r3 | nand r4, r1, r1
             out r4 ; 0x45 is 'E'
             halt",
        ),
        Test::new(
            "one-register-in-two-roles",
            Rule::Operands,
            "An instruction may name one register twice",
            "const r1, 60 | const r2, 5 | add r1, r1, r2 | out r1
             const r1, 60 | const r2, 6 | add r2, r1, r2 | out r2
             const r1, 33 | add r1, r1, r1 | out r1
             const r1, 6 | const r2, 12 | mul r2, r1, r2 | out r2
             const r1, 9 | mul r1, r1, r1 | out r1
             const r1, 700 | const r2, 10 | div r1, r1, r2 | out r1
             const r1, 710 | const r2, 10 | div r2, r1, r2 | out r2
             const r1, 0x69 | const r2, 0x5b | nand r2, r1, r2 | nand r2, r2, r2 | out r2
             const r1, 0x6a | const r2, 0x5b | nand r1, r1, r2 | nand r1, r1, r1 | out r1
             const r1, 'K' | const r2, 1 | cmov r2, r1, r2 | out r2
             halt",
        ),
    ]
}

fn wide_numbers() -> Vec<Test> {
    vec![
        Test::new(
            "orthography-25-bits",
            Rule::Orthography,
            "Orthography has a value of 25 bits, with no sign",
            "const r2, 0x1ffffff | const r3, 0x40001 | div r1, r2, r3 | out r1 ; 127
             const r2, 0x1040000 | const r3, 0x40000 | div r1, r2, r3 | out r1 ; 65 is 'A'
             halt",
        ),
        Test::new(
            "move-on-any-bit",
            Rule::Move,
            "Conditional Move takes any value but 0 for true",
            &for_each([2, 0x80, 0x100, 0x1_0000, 0x100_0000], |value| {
                format!(
                    "const r1, 'n' | const r2, 'y' | const r3, {value:#x} | cmov r1, r2, r3 | out r1"
                )
            }),
        ),
        Test::new(
            "move-on-top-bit",
            Rule::Move,
            "Conditional Move takes 2^31 for true",
            "const r1, 0x10000 | const r2, 0x8000 | mul r3, r1, r2
             const r1, 'n' | const r2, 'y' | cmov r1, r2, r3 | out r1
             halt",
        ),
        Test::new(
            "add-wraps",
            Rule::Add,
            "Addition wraps around at 2^32",
            &format!(
                "const r1, 0x1ffffff | const r2, 1
                 {}nonzero r1 ; 0xFFFFFFFF
                 add r1, r1, r2 | nonzero r1
                 halt",
                "add r1, r1, r1 | add r1, r1, r2\n".repeat(7)
            ),
        ),
        Test::new(
            "multiply-wraps",
            Rule::Multiply,
            "Multiplication wraps around at 2^32",
            "const r2, 0xffff | const r3, 0x10001 | mul r1, r2, r3 | nonzero r1 ; 0xFFFFFFFF
             const r2, 0x10000 | const r3, 0x30000 | mul r1, r2, r3 | nonzero r1
             halt",
        ),
        Test::new(
            "divide-unsigned",
            Rule::Divide,
            "Division takes numbers from 2^31 up as positive",
            "const r1, 0x10000 | const r2, 0xc200 | mul r2, r1, r2 ; r2 is 0xC2000000
             const r3, 0x200 | mul r3, r1, r3 ; r3 is 0x02000000
             div r1, r2, r3 ; 97, or -31 if it is signed
             const r4, 140 | add r1, r1, r4 | const r4, 2 | div r1, r1, r4 | out r1
             halt",
        ),
        Test::new(
            "not-and-32-bits",
            Rule::Nand,
            "Not-And gives 32 bits, and no more",
            "nand r2, r0, r0
             const r3, 0x2000 | mul r3, r3, r3 ; 2^26
             div r1, r2, r3 | out r1 ; 63 is '?'
             const r2, 0xffff | const r3, 0x10001 | mul r2, r2, r3 ; 0xFFFFFFFF
             nand r1, r2, r2 | nonzero r1
             halt",
        ),
        Test::new(
            "orthography-clears",
            Rule::Orthography,
            "Orthography replaces all 32 bits of its register",
            "nand r1, r0, r0\nconst r1, 0\nnonzero r1\nhalt",
        ),
    ]
}
