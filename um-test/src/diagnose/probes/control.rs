//! Probes of jumps, of code that changes itself, and of loads.

use super::{LETTERS, LONG, Probe, bare, lines, preset, probe, reordered};

pub(super) fn jumps() -> Vec<Probe> {
    // The letters that follow show where the finger has landed.
    let landing = |jump: String| {
        format!(
            "{}\nconst r2, 0 | const r3, there | {jump}\nout r4 | out r5\nthere: out r6 | out r7 | out r0 | out r1",
            preset(LETTERS)
        )
    };
    // A machine that takes the number of C for the offset goes on at offset 5.
    let early = |id: u32| {
        let program = format!(
            "const r0, {id} | const r5, there | const r1, 'a' | load r0, r5 | halt | out r1
             there: out r1 | const r1, 10 | out r1 | halt | halt"
        );
        bare(&program)
    };
    let mut probes = vec![
        early(0),
        probe(&landing("load r2, r3".into())),
        probe(
            "const r5, there | const r1, 'a' | const r2, 'b' | load r0, r5 | out r1 | out r1\nthere: out r2 | out r1",
        ),
        probe("const r5, there | load r0, r5\n.zero 70000\nhalt\nthere: print \"far\""),
        early(9).tie_breaker(),
        probe(&landing("load r0, r3".into())).tie_breaker(),
    ];
    probes.extend(reordered(12, landing));
    probes
}

pub(super) fn rewriting() -> Vec<Probe> {
    let programs = [
        "set r1, {const r2, 'b'} | put r1, victim | jump victim
         victim: const r2, 'a' | out r2",
        "set r1, {out r3} | const r2, 'a' | const r3, 'b' | put r1, victim
         victim: out r2",
        "const r3, 3
         victim: const r2, 'a' | out r2 | get r1, victim | inc r1 | put r1, victim
         dec r3 | jnz r3, victim",
    ];
    programs.map(probe).into()
}

pub(super) fn loading() -> Vec<Probe> {
    // The copy differs in a letter that it prints and in one of its data. It is not the first array.
    let loaded = |length: &str, before: &str, after: &str| {
        probe(&format!(
            "const r1, 1 | alloc r1, r1 | clone r1, {length}
             store r1, data, 'z' | store r1, changed, {{const r3, 'b'}}
             {before}
             const r4, loaded | const r2, 'r' | load r1, r4 | print \"X\"
             loaded: out r2 | nonzero r1 | nonzero r4
             changed: const r3, 'a' | out r3
             {after}"
        ))
    };
    let then = |after: &str| loaded("end", "", after);
    let far = |offset: u32| {
        let compare = format!("get r2, {offset} | const r3, 7 | sub r2, r2, r3 | nonzero r2");
        loaded(&LONG.to_string(), &format!("store r1, {offset}, 7"), &compare)
    };
    // This one prints and halts wherever the finger lands.
    let slide = "out r2, out r3, out r2, out r3, out r3, out r5, halt, halt".split(", ");
    let slide = lines(slide.enumerate(), |(at, text)| format!("store r1, {at}, {{{text}}}"));
    vec![
        probe(&format!(
            "const r1, 40 | alloc r1, r1 | const r2, 'a' | const r3, 'b'
             {slide}
             const r5, 10 | const r4, 2 | load r1, r4"
        )),
        then("get r2, data | out r2"),
        loaded("2000", "", "get r2, data | out r2"),
        then("fetch r2, r1, data | out r2"),
        then("store r1, data, 'y' | get r2, data | out r2"),
        then("const r2, 'y' | put r2, data | fetch r2, r1, data | out r2 | get r2, data | out r2"),
        then(
            "store r1, data, 'y' | const r4, again | load r1, r4
             again: get r2, data | out r2",
        ),
        far(LONG / 5),
        far(LONG - 1),
    ]
}
