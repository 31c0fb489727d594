//! Probes of the operators that only compute.
//!
//! A large result can be seen only through other operators, which may be wrong too. So each probe
//! at first uses as few of them as it can, and the random ones at the end check the whole.

use fastrand::Rng;

use super::{Probe, SHOW_ALL, bare, lines, preset, probe};

const APART: &[[usize; 3]] = &[[1, 2, 3], [5, 0, 6], [7, 4, 0]];
const SHARED: &[[usize; 3]] = &[[1, 1, 2], [1, 2, 1], [1, 2, 2], [1, 1, 1]];
/// Prints `r1` divided by 2^26.
const TOP: &str = "const r7, 0x2000 | div r1, r1, r7 | div r1, r1, r7 | out r1";
/// Prints the low six bits of `r1`, with no Not-And.
const LOW: &str = "const r7, 0x2000 | mul r1, r1, r7 | mul r1, r1, r7
    div r1, r1, r7 | div r1, r1, r7 | out r1";

pub(super) fn all() -> Vec<Probe> {
    let any = lines(1..8, |r| format!("cmov r0, r{r}, r{r}"));
    let dirty = bare(&format!("{any}\nnonzero r0 | const r4, 10 | out r4 | halt | halt"));
    let programs = [small(), conditions(), sums(), products(), not_ands(), random()];
    programs.iter().flatten().map(|program| probe(program)).chain([dirty]).collect()
}

fn product(register: &str, b: u32, c: u32) -> String {
    format!("const r6, {b:#x} | const r7, {c:#x} | mul {register}, r6, r7")
}

/// Runs the operator on several choices of registers, then `finish`, and prints all eight.
fn each_choice(mnemonic: &str, values: [u32; 8], finish: fn(usize) -> String) -> [String; 2] {
    let line = |&[a, b, c]: &[usize; 3]| {
        format!("{}\n{mnemonic} r{a}, r{b}, r{c}\n{}\n{SHOW_ALL}", preset(values), finish(a))
    };
    [APART, SHARED].map(|choices| lines(choices, line))
}

fn small() -> Vec<String> {
    let cases = [
        ("cmov", [1, 98, 99, 1, 101, 102, 1, 104]),
        ("cmov", [0, 98, 99, 0, 101, 102, 0, 104]),
        ("add", [33, 34, 36, 40, 45, 53, 58, 63]),
        ("mul", [2, 3, 4, 5, 7, 8, 9, 11]),
        ("div", [110, 7, 119, 3, 125, 17, 4, 61]),
    ];
    cases.map(|(mnemonic, values)| each_choice(mnemonic, values, |_| String::new())).concat()
}

/// Conditional Move, and Orthography's high bits.
fn conditions() -> Vec<String> {
    let truth = |value: u32| format!("const r1, {value} | nonzero r1");
    let high_bits = |value: u32| {
        format!("const r3, {value} | const r2, 0x200 | div r1, r3, r2 | div r1, r1, r2 | out r1")
    };
    let half = product("r2", 0x10000, 0x8000);
    vec![
        lines([0, 1, 2, 0x80, 0x100], truth),
        lines([0x1ff_ffff, 0x155_5555, 0xaa_aaaa, 0x3_0000], high_bits),
        format!("const r1, 0x1000000 | {TOP}"),
        lines([0x1_0000, 0x80_0000], truth),
        format!("{half} | nonzero r2"),
        format!("{half} | const r2, 0 | nonzero r2"),
    ]
}

fn sums() -> Vec<String> {
    let ones = "add r1, r1, r1 | add r1, r1, r2\n".repeat(16);
    let ones = format!("const r1, 0xffff | const r2, 1\n{ones}");
    vec![
        format!("{ones} nonzero r1"),
        format!("const r1, 0x8000\n{} nonzero r1", "add r1, r1, r1\n".repeat(17)),
        format!("{ones} const r2, 66 | add r1, r1, r2 | out r1"),
        format!("{ones} const r2, 66 | add r1, r1, r2 | {TOP}"),
        format!("{ones} {TOP}"),
    ]
}

/// Multiplication, and Division of large numbers.
fn products() -> Vec<String> {
    let large = format!("{} | {}", product("r2", 0x10000, 0xfffe), product("r3", 0x10000, 0xf000));
    vec![
        format!("{} | nonzero r1", product("r1", 0xffff, 0x10001)),
        format!("{} | nonzero r1", product("r1", 0x10000, 0x30000)),
        format!("{} | const r7, 0x100 | div r1, r1, r7 | out r1", product("r1", 0x8001, 0x1fffd)),
        "const r2, 0xffffff | add r2, r2, r2 | const r4, 1 | add r2, r2, r4 | add r3, r2, r4
         div r1, r2, r3 | nonzero r1"
            .into(),
        format!(
            "{large} | div r1, r2, r3 | nonzero r1 | const r4, 5 | div r1, r4, r3 | nonzero r1"
        ),
        format!("{} | {TOP}", product("r1", 0xfffd, 0x10001)),
        format!("{} | mul r1, r2, r2 | {LOW}", product("r2", 0xfff5, 0x10001)),
    ]
}

fn not_ands() -> Vec<String> {
    let high = format!("{} | {}", product("r2", 0x6500, 0x10000), product("r3", 0x5700, 0x10000));
    let mut programs = vec![
        format!("const r2, 0x65 | const r3, 0x55 | nand r1, r2, r3 | out r2 | out r3 | {LOW}"),
        format!("{high} | nand r1, r2, r3 | {TOP}"),
        format!("{} | nand r1, r2, r2 | nonzero r1", product("r2", 0xffff, 0x10001)),
    ];
    // Not-And twice gives a result that Output can print.
    let values = [0x7e, 0x7d, 0x7b, 0x77, 0x6f, 0x5f, 0x7c, 0x73];
    programs.extend(each_choice("nand", values, |a| format!("nand r{a}, r{a}, r{a}")));
    programs
}

/// Each operator on random values in random registers, with every bit of them shown. No choice of
/// cases can foresee all the faults that look like a known one, and these tell nearly any.
fn random() -> Vec<String> {
    const TRIALS: usize = 16;
    let mut random = Rng::with_seed(0);
    let mut trial = |mnemonic: &str| {
        let mut values = [(); 4].map(|()| match random.u32(..6) {
            0 => 0,
            1 => random.u32(..) >> random.u32(..32),
            _ => random.u32(..),
        });
        let [a, b, c] = [(); 3].map(|()| random.usize(..4));
        values[c] = values[c].max(u32::from(mnemonic == "div"));
        let set = lines(0..4, |r| format!("set r{r}, {:#x}", values[r]));
        let shown = lines(0..4, |r| digits(r, mnemonic == "nand"));
        format!("{set}\n{mnemonic} r{a}, r{b}, r{c}\n{shown}")
    };
    ["cmov", "add", "mul", "div", "nand"]
        .map(|mnemonic| lines(0..TRIALS, |_| trial(mnemonic)))
        .into()
}

/// Prints a letter for each four bits of a register. It masks them by Not-And unless it `avoids_nand`.
fn digits(register: usize, avoids_nand: bool) -> String {
    let print = "const r7, 'A' | add r6, r6, r7 | out r6";
    let digit = match avoids_nand {
        true => {
            "const r7, 0x4000 | div r6, r5, r7 | div r6, r6, r7 | const r7, 16 | mul r5, r5, r7"
        }
        false => "const r7, 15 | nand r6, r5, r7 | nand r6, r6, r6 | const r7, 16 | div r5, r5, r7",
    };
    format!("const r7, 1 | div r5, r{register}, r7\n{}", format!("{digit} | {print}\n").repeat(8))
}
