//! Array 0 as an array, and code that changes itself.

use super::led_by;
use crate::test::{Rule, Test};

const STALE: &str = "If instructions are decoded or compiled ahead of time, an Amendment of array 0 \
                     must bring that copy up to date.";

pub(super) fn tests() -> Vec<Test> {
    let index = Test::new(
        "index-program",
        Rule::Index,
        "Index can read array 0, from its first platter to its last",
        "index r1, r0, r0 | show r1 ; this very instruction
         const r2, data | index r1, r0, r2 | show r1
         const r2, last | index r1, r0, r2 | show r1
         halt
         data: .word 0x01020304
         last: .word 0xfffefdfc",
    );
    let amend = Test::new(
        "amend-program",
        Rule::Amend,
        "Amendment can change data in array 0",
        "set r1, 0xfedcba98 | put r1, data
         const r1, 0 | get r2, data | show r2
         halt
         data: .word 0",
    );
    let ahead = Test::new(
        "self-modifying-code",
        Rule::Cycle,
        "An instruction that has been amended runs in its new form",
        "set r1, {const r2, 'b'} | put r1, victim | jump victim
         victim: const r2, 'a' ; by now this is const r2, 'b'
         out r2 | halt",
    )
    .hint(STALE);
    led_by(index, led_by(amend, led_by(ahead, stale_copies().map(|test| test.hint(STALE)))))
}

fn stale_copies() -> [Test; 6] {
    let test = |name, claim, program| Test::new(name, Rule::Cycle, claim, program);
    [
        test(
            "amend-next-instruction",
            "An Amendment can change the instruction right after it",
            "set r1, {const r2, 'b'} | const r3, victim
             amend r0, r3, r1
             victim: const r2, 'a' ; by now this is const r2, 'b'
             out r2 | halt",
        ),
        test(
            "amend-code-that-has-run",
            "An instruction that has already run can be amended, again and again",
            "const r3, 4
             victim: const r2, 'a' ; its value goes up by 1 each time
             out r2 | get r1, victim | inc r1 | put r1, victim
             dec r3 | jnz r3, victim
             halt",
        ),
        test(
            "amend-operator",
            "An Amendment can change an instruction's operator and registers",
            "const r3, 2 | const r4, 7 | const r5, 9
             victim: add r2, r4, r5 ; the second time this is mul r1, r5, r5
             show r1 | show r2
             set r2, {mul r1, r5, r5} | put r2, victim | const r2, 0
             dec r3 | jnz r3, victim
             halt",
        ),
        test(
            "amend-data-into-code",
            "A platter that was no instruction, or was a Halt, can be made into another",
            "const r2, 'a' | set r1, {out r2} | put r1, first | put r1, second
             first: .word 0xffffffff ; by now this is out r2
             second: halt ; and so is this
             set r1, {halt} | put r1, third
             third: out r2 ; by now this is halt
             halt",
        ),
        test(
            "amend-jump",
            "An Amendment can change where a jump goes",
            "again: const r1, first ; the second time this is const r1, second
             load r0, r1
             first: print \"a\" | jnz r3, done | const r3, 1
             set r2, {const r1, second} | put r2, again | jump again
             second: print \"b\"
             done: halt",
        ),
        test(
            "amend-hot-loop",
            "A loop that has run 20,000 times can amend itself",
            "const r3, 21000 | set r4, {const r2, 1000}
             victim: const r2, 1 ; for the last 999 iterations this is const r2, 1000
             add r1, r1, r2 | const r5, 1000 | sub r5, r3, r5
             const r6, victim | const r7, data | cmov r6, r7, r5 | amend r0, r6, r4
             dec r3 | jnz r3, victim
             show r1 | halt
             data: .word 0",
        ),
    ]
}
