//! Small programs that tell one mistake from another.
//!
//! A probe presets the registers, and shows all that its instruction might have changed. The probes
//! of a topic are graded, so that a machine with several mistakes meets one new one at a time. As
//! the model foresees their output, none may print an identifier.

mod arithmetic;
mod arrays;
mod control;

use um_isa::Image;

use super::mistake::{ORDERS, Topic};
use crate::test::Test;

pub(super) struct Probe {
    pub(super) test: Test,

    /// It is run only to check a suspicion, as it may be no valid program, or use later topics.
    pub(super) is_tie_breaker: bool,
}

const LETTERS: [u32; 8] = [97, 98, 99, 100, 101, 102, 103, 104];
const SHOW_ALL: &str = "out r0 | out r1 | out r2 | out r3 | out r4 | out r5 | out r6 | out r7";
/// Enough platters that an access this far beyond an array crashes even a machine with no checks.
const LONG: u32 = 200_000;

/// The program alone.
fn bare(program: &str) -> Probe {
    Probe { test: Test::unnamed(program), is_tie_breaker: false }
}

/// The program, from registers that are surely 0, and with an ending that hides no output.
fn probe(program: &str) -> Probe {
    let ending = "const r4, 10 | out r4 | halt | halt\ndata: .word 0x41, 0x42, 0x43, 0x44\nend:";
    bare(&format!("{}\n{program}\n{ending}", preset([0; 8])))
}

impl Probe {
    fn tie_breaker(self) -> Probe {
        Probe { is_tie_breaker: true, ..self }
    }

    fn input(self, input: &[u8]) -> Probe {
        Probe { test: self.test.input(input), ..self }
    }
}

fn preset(values: [u32; 8]) -> String {
    lines(0..8, |r| format!("const r{r}, {}", values[r]))
}

fn lines<T>(items: impl IntoIterator<Item = T>, line: impl FnMut(T) -> String) -> String {
    items.into_iter().map(line).collect::<Vec<_>>().join("\n")
}

/// The instruction with these registers as A, B and C, whichever of them its operator uses.
fn encoded(operator: u32, [a, b, c]: [usize; 3]) -> String {
    format!(".word {:#x}", operator << 28 | (a << 6 | b << 3 | c) as u32)
}

/// For each wrong order of `r1`, `r2` and `r3`, the program with its instruction in that order. One
/// of them is right for a machine that mixes up the registers.
fn reordered(operator: u32, program: impl Fn(String) -> String) -> impl Iterator<Item = Probe> {
    let instruction = move |order: &[usize; 3]| encoded(operator, order.map(|at| at + 1));
    ORDERS[1..].iter().map(move |order| probe(&program(instruction(order))).tie_breaker())
}

pub(super) fn of(topic: Topic) -> Vec<Probe> {
    let printing = |bytes: &[u8]| probe(&lines(bytes, |byte| format!("const r1, {byte} | out r1")));
    let reading = |count: usize, input: &[u8]| {
        probe(&"const r1, 0x77 | in r1 | show r1\n".repeat(count)).input(input)
    };
    match topic {
        Topic::Start => start(),
        Topic::OutputBytes => {
            [&b"a\0b\x01\t\r\x1b\x7fc"[..], b"a\x80\xa9\xc3b", b"a\xfeb", b"a\xffb"]
                .map(printing)
                .into()
        }
        Topic::Arithmetic => arithmetic::all(),
        Topic::Input => {
            let into = |registers| {
                let program =
                    format!("{}\n{} | {SHOW_ALL}", preset(LETTERS), encoded(11, registers));
                probe(&program).input(b"X\n")
            };
            let texts = [
                reading(3, b"abcd\nefgh\nijkl\n"),
                reading(2, b"42\n7\n"),
                reading(4, b"a\nb\nc\nd\n"),
                reading(5, b"a b\tcde\nf\ng\nh\ni\n"),
            ];
            [into([0, 0, 3]), into([0, 0, 6]), into([1, 2, 3]).tie_breaker()]
                .into_iter()
                .chain(texts)
                .collect()
        }
        Topic::InputBytes => {
            let inputs = [
                &b"a\r\nb\rc"[..],
                b"a\0b\x04\x1a\x7f",
                "é€a".as_bytes(),
                "aßñ".as_bytes(),
                b"\x80\xfea\xa9bc",
                b"a\xffbcde",
            ];
            inputs.map(|input| reading(6, &[input, b"1\n2\n3\n4\n5\n6\n"].concat())).into()
        }
        Topic::EndOfInput => {
            let viewed = |view: &str| probe(&format!("const r1, 'w' | out r1 | in r1 | {view}"));
            vec![
                viewed("nonzero r1 | inc r1 | nonzero r1"),
                viewed("const r2, 0x2000 | div r1, r1, r2 | div r1, r1, r2 | show r1"),
                reading(1, b""),
                reading(3, b"a\n"),
                reading(3, b"ab"),
            ]
        }
        Topic::Jumps => control::jumps(),
        Topic::Arrays => arrays::all(),
        Topic::Rewriting => control::rewriting(),
        Topic::Loading => control::loading(),
    }
}

fn start() -> Vec<Probe> {
    let greeting = "const r1, 'H' | out r1 | const r1, 'i' | out r1 | const r1, 10 | out r1 | halt";
    let mut swapped = bare(&format!("{greeting} | halt")).tie_breaker();
    let platters = swapped.test.image.platters().iter().map(|platter| platter.swap_bytes());
    swapped.test.image =
        Image::from_platters(platters.collect()).expect("it is as long as a valid image");
    let (letters, newline) = (preset(LETTERS), "const r0, 10 | out r0 | halt | halt");
    // An instruction that prints this register, whichever of A, B and C it reads.
    let out = |r| encoded(10, [r; 3]);
    // These name no register, and hold no value, that would set the top bit of a byte.
    let reads_data = "const r2, word | index r1, r0, r2 | const r3, 0x7f0000 | nand r1, r1, r3 | nand r1, r1, r1
         const r3, 0x10000 | div r1, r1, r3 | out r1 | const r4, 10 | out r4 | halt\nword: .word 0x01428304";
    vec![
        bare("halt | halt"),
        bare("const r1, 65 | halt | halt"),
        bare(&format!("const r0, 'o' | out r0 | const r0, 'k' | out r0 | {newline}")),
        bare(&format!("{greeting} | halt")),
        bare(&format!("{letters}\n{SHOW_ALL} | {SHOW_ALL} | {newline}")),
        bare("const r0, 10 | out r0 | const r0, 'a' | out r0 | halt | halt"),
        bare(&format!("const r0, 'a' | out r0 | {newline} | const r0, 'X' | out r0 | {newline}")),
        bare(&format!("const r0, 'p' | const r1, 0xc1 | const r2, 0x8100 | out r0 | {newline}")),
        bare("halt"),
        bare(greeting),
        swapped,
        bare(&format!("const r0, 0 | {reads_data} | halt")).tie_breaker(),
        bare("add r1, r2, r3 | nand r1, r1, r1 | alloc r1, r0 | halt | halt").tie_breaker(),
        bare(&format!("{letters}\n{} | {newline}", encoded(10, [1, 2, 3]))).tie_breaker(),
        bare("out r0 | halt | halt").tie_breaker(),
        bare(&format!(
            "const r1, 33 | const r2, 40 | const r3, 50 | add r1, r2, r3 | {} | {} | {newline}",
            out(1),
            out(3)
        ))
        .tie_breaker(),
        bare(&format!(
            "const r1, 0 | const r2, 'n' | const r4, 'y' | cmov r2, r4, r1 | out r2 | {newline}"
        ))
        .tie_breaker(),
    ]
}
