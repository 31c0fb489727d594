//! Output and Input.
//!
//! Only a strict test reads on after the end of input, as the courses leave that open.

use super::{for_each, led_by};
use crate::test::{Launch, OwnText, Role, Rule, Test};

/// Copies one line from the input to the output.
const ECHO_LINE: &str = "in r1 | out r1 | const r2, '\\n' | sub r2, r1, r2";

pub(super) fn tests() -> Vec<Test> {
    let first = Test::new(
        "input",
        Rule::Input,
        "Input reads one byte at a time into register C",
        "in r1 | in r2 | in r3\nshow r1\nshow r2\nshow r3\nhalt",
    )
    .input("abc\n");
    output().into_iter().chain(led_by(first, input().into_iter().chain(ends()))).collect()
}

fn output() -> Vec<Test> {
    let bytes = |from: u32, to: u32| {
        format!(
            "const r1, {from}
             again: out r1 | inc r1
             const r2, {to} | sub r2, r2, r1 | jnz r2, again
             halt"
        )
    };
    vec![
        Test::new(
            "output-ascii",
            Rule::Output,
            "Output writes each value from 0 to 127 as that byte",
            &bytes(0, 128),
        ),
        Test::new(
            "output-above-127",
            Rule::Output,
            "Output writes each value from 128 to 255 as one byte",
            &bytes(128, 256),
        ),
        Test::new(
            "output-long",
            Rule::Output,
            "No output is lost from a line of 70,000 bytes",
            "const r1, 10000
             again: print \"sands\" | const r2, 63 | nand r2, r2, r1 | nand r2, r2, r2
             const r3, '0' | add r2, r2, r3 | out r2 | out r3
             dec r1 | jnz r1, again
             halt",
        )
        .hint("Check what happens when the output buffer fills, and that it is flushed at Halt."),
    ]
}

/// A test that reads each byte of `input` and shows it.
fn reading(name: &str, claim: &str, input: &[u8]) -> Test {
    let program = for_each(input, |byte| format!("in r1 | show r1 ; {byte:#04x}"));
    Test::new(name, Rule::Input, claim, &program).input(input)
}

fn input() -> Vec<Test> {
    vec![
        Test::new(
            "input-any-register",
            Rule::Input,
            "Input replaces all 32 bits of any register, and changes no other",
            &for_each(0..8, |c| {
                let set: Vec<String> = (0..8).map(|r| format!("const r{r}, '{r}'")).collect();
                let print: Vec<String> = (0..8).map(|r| format!("out r{r}")).collect();
                let input = format!("nand r{c}, r{c}, r{c} | in r{c}");
                format!("{}\n{input} | {}", set.join(" | "), print.join(" | "))
            })
            .replace("halt", "set r1, 0xffffffff | in r1 | show r1\nhalt"),
        )
        .input("abcdefghi\n"),
        reading("no-input-prompt", "Input prints nothing of its own", b"a")
            .input("a\n")
            .role(Role::Shows(OwnText::Prompt)),
        reading("input-spaces", "Input gives spaces, tabs and newlines too", b" a\tb \n\nc\n"),
        reading("input-carriage-return", "Input leaves carriage returns alone", b"a\r\nb\rc\n"),
        reading("input-control", "No control character ends the input", b"a\0b\x04\x1a\x1b\x7fc\n"),
        reading(
            "input-above-127",
            "Input gives bytes above 127 as they are",
            b"\xc3\xa9\x80\xfe\n",
        ),
        reading("input-255", "The byte 255 is not the end of input", b"\xffa\n")
            .needs("input-above-127"),
        Test::new(
            "input-long",
            Rule::Input,
            "No input is lost from 14 lines of 5,000 bytes",
            "const r1, 17500 | const r3, 31
             again: in r4 | mul r2, r2, r3 | add r2, r2, r4 | in r4 | add r2, r2, r4
             in r4 | mul r2, r2, r3 | add r2, r2, r4 | in r4 | add r2, r2, r4
             dec r1 | jnz r1, again
             show r2 | halt",
        )
        .input((b'a'..=b'w').cycle().take(4999).chain([b'\n']).collect::<Vec<u8>>().repeat(14))
        .hint("Check what happens when the input buffer runs out in the middle of a line."),
        Test::new(
            "prompt",
            Rule::Output,
            "Output appears before Input waits",
            &format!("print \"name? \"\nagain: {ECHO_LINE} | jnz r2, again\nhalt"),
        )
        .input("sand\n")
        .launch(Launch::Dialogue),
        Test::new(
            "dialogue",
            Rule::Input,
            "The machine answers each line before it gets the next",
            &format!(
                "const r3, 3
                 ask: print \"> \"
                 again: {ECHO_LINE} | jnz r2, again
                 dec r3 | jnz r3, ask
                 halt"
            ),
        )
        .input("one\ntwo\nthree\n")
        .needs("prompt")
        .launch(Launch::Dialogue),
    ]
}

fn ends() -> Vec<Test> {
    let first = Test::new(
        "end-of-input",
        Rule::Input,
        "At the end of input, Input gives 0xFFFFFFFF",
        "const r1, 7\nin r1\nshow r1\nhalt",
    );
    let others = [
        Test::new(
            "end-of-input-after-text",
            Rule::Input,
            "The input may end in the middle of a line",
            "in r1 | show r1\nin r1 | show r1\nin r1 | show r1 ; the end\nhalt",
        )
        .input("ab"),
        Test::new(
            "end-of-input-is-a-number",
            Rule::Input,
            "The value at the end of input is like any other 0xFFFFFFFF",
            "in r1 | in r1 ; a newline, and then the end
             nand r2, r1, r1 | show r2
             const r3, 2 | div r2, r1, r3 | show r2
             inc r1 | show r1
             halt",
        )
        .input("\n"),
        Test::new(
            "end-of-input-again",
            Rule::Input,
            "After the end of input, every Input gives 0xFFFFFFFF",
            "in r1 | show r1\nin r2 | show r2\nin r3 | show r3\nhalt",
        )
        .role(Role::Strict),
    ];
    led_by(first, others)
}
