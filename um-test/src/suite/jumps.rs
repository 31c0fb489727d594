//! Load Program of array 0, which only moves the finger.

use super::{for_each, register_choices};
use crate::test::{Role, Rule, Test};

pub(super) fn tests() -> Vec<Test> {
    vec![
        Test::new(
            "jump",
            Rule::Jump,
            "Load Program of array 0 goes on at exactly the offset in C",
            "const r1, there | const r2, 'a' | const r3, 'b' | const r4, 'X'
             load r0, r1
             out r4 | out r4
             there: out r2
             out r3
             halt",
        )
        .role(Role::Foundation),
        Test::new(
            "loop",
            Rule::Jump,
            "A jump can go backwards, and a Conditional Move can choose its target",
            "const r1, 5 | const r2, '0'
             again: add r3, r1, r2 | out r3
             dec r1 | jnz r1, again
             halt",
        )
        .role(Role::Foundation),
        Test::new(
            "jump-to-offset-0",
            Rule::Jump,
            "A jump can go to the first platter, and the registers keep their values",
            "start: inc r1 | show r1
             const r2, 3 | sub r2, r2, r1 | jnz r2, start
             halt",
        )
        .hint("Setting the finger to C - 1, to be advanced later, goes wrong when C is 0."),
        Test::new(
            "jump-to-last-platter",
            Rule::Jump,
            "A jump can go to the last platter",
            "print \"a\" | jump last\nprint \"X\"\nlast: halt",
        )
        .hint("An offset is within array 0 if it is less than the length."),
        Test::new(
            "jump-any-registers",
            Rule::Operands,
            "Load Program takes its array and its offset from any two registers",
            &for_each(register_choices().filter(|[b, c]| b != c), |[b, c]| {
                let others = (0..8).filter(|&r| r != b && r != c);
                let set: Vec<String> = others.map(|r| format!("const r{r}, '{r}'")).collect();
                let print: Vec<String> =
                    (0..8).filter(|&r| r != b && r != c).map(|r| format!("out r{r}")).collect();
                format!(
                    "{}\nconst r{b}, 0 | const r{c}, to{b}{c} | load r{b}, r{c} | halt\nto{b}{c}: {}",
                    set.join(" | "),
                    print.join(" | ")
                )
            }),
        ),
        Test::new(
            "jump-computed",
            Rule::Jump,
            "A jump can go to an offset that is calculated, in the middle of straight code",
            "const r1, 4 | const r2, 'a' | const r3, 'b'
             again: const r4, slide | add r4, r4, r1 | load r0, r4
             slide: out r2 | out r3 | out r2 | out r3 | print \".\"
             jz r1, done | dec r1 | jump again
             done: halt",
        )
        .hint("Any platter can be the target of a jump, not only the start of a block."),
        Test::new(
            "data-among-code",
            Rule::Cycle,
            "A platter that is never run need not be an instruction",
            "print \"a\" | jump past
             .word 0xe0000000, 0xffffffff, {div r0, r0, r0}
             past: print \"b\" | halt
             .word 0xf0000000",
        )
        .hint("An invalid instruction is a failure only when the finger reaches it, not when the program is read."),
        Test::new(
            "jump-far",
            Rule::Jump,
            "A program can have 300,000 platters",
            "print \"a\" | jump far
             back: print \"c\" | halt
             .zero 300000
             halt
             far: print \"b\" | jump back",
        )
        .hint("Size array 0 by the file, and keep the finger in 32 bits."),
        Test::new(
            "long-loop",
            Rule::Jump,
            "A loop can run 70,000 times",
            "const r1, 70000 | const r3, 1664525
             again: mul r2, r2, r3 | add r2, r2, r1
             dec r1 | jnz r1, again
             show r2 | halt",
        )
        .hint("If a jump or an instruction is a recursive call, the stack overflows."),
    ]
}
