//! The language that the suite is written in: `um-asm`'s, with a little more to keep listings short.
//!
//! `|` separates statements on one line, and [`SHORTHANDS`] has five words of its own.

use std::fmt::Write;

use um_isa::{Image, Offset};

/// Words that stand for several instructions, with what a reader of a listing is told of each.
pub(crate) const SHORTHANDS: &[(&str, &str)] = &[
    ("show", "show a: prints a as eight hexadecimal digits and a newline"),
    ("nonzero", "nonzero a: prints 'y' unless a is 0, and then 'n'"),
    ("store", "store a, N, V: amends offset N of array a with the value V, by way of r5"),
    ("fetch", "fetch a, b, N: a receives the platter at offset N of array b"),
    (
        "clone",
        "clone a, N: a identifies a new array of N platters, copied from array 0 up to `end`",
    ),
    ("set", "set a, V: a receives V, of all 32 bits; {...} is the platter for an instruction"),
    ("copy", "copy a, b: a receives b"),
    ("sub", "sub a, b, c: a receives b minus c"),
    ("inc", "inc a: adds 1 to a"),
    ("dec", "dec a: subtracts 1 from a"),
    ("get", "get a, N: a receives the platter at offset N of array 0"),
    ("put", "put a, N: amends offset N of array 0 with a"),
    ("jump", "jump N: a Load Program of array 0, to offset N"),
    ("jz", "jz a, N: jumps to offset N if a is 0"),
    ("jnz", "jnz a, N: jumps to offset N unless a is 0"),
    ("print", "print \"text\": an Orthography and an Output for each byte"),
    ("outword", "outword a: prints the four bytes of a"),
];

/// A program's text, and where each line of it is in the image.
#[derive(Clone)]
pub(crate) struct Source {
    pub(crate) lines: Vec<(Offset, String)>,
    /// The same program in plain `um-asm` text.
    pub(crate) plain: String,
}

impl Source {
    /// Panics if `program`, which is always our own, does not assemble.
    pub(crate) fn assemble(program: &str) -> (Source, Image) {
        let lines: Vec<&str> =
            program.lines().map(str::trim).filter(|line| !line.is_empty()).collect();
        let (mut plain, mut labelled) = (String::new(), String::new());
        for (number, line) in lines.iter().enumerate() {
            let code = line.split_once(" ; ").map_or(*line, |(code, _)| code);
            let expanded: String = code.split(" | ").map(|part| expand(part, number)).collect();
            write!(labelled, "line.{number}:\n{expanded}").expect("a string takes any text");
            if expanded.trim_end() != *line {
                writeln!(plain, "; {line}").expect("a string takes any text");
            }
            plain += &expanded;
        }
        let assembled = um_isa::assemble_with_labels(&labelled)
            .unwrap_or_else(|error| panic!("{error}, in:\n{labelled}"));
        let offset = |number| Offset(assembled.labels[&format!("line.{number}")]);
        let lines = lines.iter().enumerate().map(|(number, &line)| (offset(number), line.into()));
        (Source { lines: lines.collect(), plain }, assembled.image)
    }
}

/// A statement as its labels, its first word and its operands.
pub(crate) fn parts(statement: &str) -> (&str, &str, &str) {
    let is_label = |word: &&str| word.ends_with(':');
    let labels: usize = statement.split(' ').take_while(is_label).map(|word| word.len() + 1).sum();
    let (labels, rest) = statement.split_at(labels.min(statement.len()));
    let (word, operands) = rest.split_once(' ').unwrap_or((rest, ""));
    (labels, word, operands)
}

/// One statement as lines of `um-asm` text. Like its pseudo-instructions, ours overwrite `r6` and `r7`.
fn expand(statement: &str, line: usize) -> String {
    let (labels, word, operands) = parts(statement.trim());
    let text = match (word, &operands.splitn(3, ", ").collect::<Vec<_>>()[..]) {
        ("show", [a]) => show(a),
        ("nonzero", [a]) => format!("const r6, 'n'\nconst r7, 'y'\ncmov r6, r7, {a}\nout r6"),
        ("store", [a, offset, value]) => {
            format!("set r5, {value}\nconst r6, {offset}\namend {a}, r6, r5")
        }
        ("fetch", [a, b, offset]) => format!("const r7, {offset}\nindex {a}, {b}, r7"),
        ("clone", [a, length]) => format!(
            "const r5, {length}\nalloc {a}, r5\nconst r5, end\n\
             cloning.{line}: dec r5\nindex r6, r0, r5\namend {a}, r5, r6\njnz r5, cloning.{line}"
        ),
        _ => return format!("{}\n", statement.trim()),
    };
    format!("{labels}{text}\n")
}

/// It needs no jump and no array, so that arithmetic can be tested before those.
fn show(register: &str) -> String {
    let mut text = String::new();
    for digit in (0..8).rev() {
        text += &match digit {
            // This digit has no mask, so a value that has grown beyond 32 bits is seen.
            7 => format!("const r7, 0x4000\nmul r7, r7, r7\ndiv r6, {register}, r7\n"),
            _ => format!(
                "const r7, {:#x}\ndiv r6, {register}, r7\n\
                 const r7, 15\nnand r6, r6, r7\nnand r6, r6, r6\n",
                1 << (4 * digit)
            ),
        };
        // A digit from ten on needs 1 + 2 + 4 more, to get from '9' + 1 to 'A'.
        text += "const r7, 10\ndiv r7, r6, r7\nadd r6, r6, r7\n";
        text += &"add r7, r7, r7\nadd r6, r6, r7\n".repeat(2);
        text += "const r7, '0'\nadd r6, r6, r7\nout r6\n";
    }
    text + "const r6, '\\n'\nout r6"
}
