//! Probes of Index, Amendment, Allocation and Abandonment.

use super::{LETTERS, LONG, Probe, encoded, lines, preset, probe, reordered};

pub(super) fn all() -> Vec<Probe> {
    [accesses(), allocations(), abandonments()].into_iter().flatten().collect()
}

fn accesses() -> Vec<Probe> {
    // Array 0 is the only one whose identifier is known.
    let index = |instruction| {
        format!(
            "{}\nconst r2, 0 | const r3, data + 1 | {instruction}\nout r0 | out r2 | out r3 | out r6 | out r7 | show r1",
            preset(LETTERS)
        )
    };
    let read_back = lines(0..3, |at| format!("get r4, data + {at} | out r4"));
    let amend = |instruction| {
        format!("const r2, data + 1 | const r3, 'z' | {instruction} | out r1 | out r3\n{read_back}")
    };
    let mut probes = vec![
        probe(&index("index r1, r2, r3".into())),
        probe(
            "const r4, data | index r5, r0, r4 | show r5 | const r7, data + 2 | index r1, r0, r7 | show r1",
        ),
        probe(&index("index r1, r0, r3".into())).tie_breaker(),
        probe(&amend("amend r1, r2, r3".into())),
        probe(&format!(
            "const r5, data | const r4, 'y' | amend r0, r5, r4 | get r1, 5 | show r1\n{read_back}"
        )),
        probe(&amend("const r0, 9 | amend r0, r2, r3".into())).tie_breaker(),
    ];
    probes.extend(reordered(1, index).chain(reordered(2, amend)));
    probes
}

fn allocations() -> Vec<Probe> {
    // For each register, whether it is 0, and whether it has changed.
    let changes = |instruction: String| {
        let values = [70_001, 70_002, 70_003, 70_004, 0, 0, 0, 0];
        let line = |r: usize| {
            format!("nonzero r{r} | const r4, {} | sub r4, r4, r{r} | nonzero r4", values[r])
        };
        format!("{}\n{instruction}\n{}", preset(values), lines(0..4, line))
    };
    let reach = |register: &str, offset: u32| {
        format!("store {register}, {offset}, 0x89abcdef | fetch r4, {register}, {offset} | show r4")
    };
    let all_zero = |length: u32| {
        format!(
            "const r1, {length} | alloc r2, r1\nsum{length}: dec r1 | index r3, r2, r1 | cmov r4, r3, r3 | jnz r1, sum{length}"
        )
    };
    let mut probes = vec![
        probe(&changes("alloc r2, r3".into())),
        probe(&changes(encoded(8, [1, 2, 3]))).tie_breaker(),
        probe(&format!("const r4, 5 | alloc r1, r4 | alloc r2, r4 | alloc r3, r4\n{}", differences(3))),
        probe("const r4, 9 | alloc r1, r4 | alloc r2, r4 | store r1, 1, 'a' | store r2, 1, 'b' | store r1, 2, 'c'
             fetch r3, r1, 1 | out r3 | fetch r3, r2, 1 | out r3 | fetch r3, r1, 2 | out r3"),
        probe(&format!("const r4, 9 | alloc r1, r4 | {}", reach("r1", 3))),
    ];
    for (one, other) in [("r1", "r2"), ("r3", "r1"), ("r1", "r1"), ("r3", "r3")] {
        probes.push(probe(&format!(
            "const {other}, {LONG} | alloc {one}, {other} | {}",
            reach(one, LONG - 1)
        )));
    }
    probes.extend([
        probe(&format!("{}\nnonzero r4", lines([1, 2, 6, 30, 139, 1000], all_zero))),
        probe(&format!(
            "alloc r1, r0 | alloc r2, r0 | const r3, 1 | alloc r3, r3\n{}",
            differences(3)
        )),
    ]);
    let long =
        |instruction| format!("const r3, {LONG} | {instruction} | {}", reach("r2", LONG - 1));
    probes.extend(reordered(8, long));
    probes
}

/// Shows which of the registers from `r1` to `last` are 0, and which differ.
fn differences(last: usize) -> String {
    let pairs = (1..=last).flat_map(|one| (1..one).map(move |other| (one, other)));
    let zeros = lines(1..=last, |r| format!("nonzero r{r}"));
    format!(
        "{zeros}\n{}",
        lines(pairs, |(one, other)| format!("sub r0, r{one}, r{other} | nonzero r0"))
    )
}

fn abandonments() -> Vec<Probe> {
    // The registers' numbers are not those of sequential identifiers.
    let four = "const r5, 2 | alloc r4, r5 | alloc r3, r5 | alloc r2, r5 | alloc r1, r5";
    let fill = lines(1..5, |r| format!("store r{r}, 1, 'a' + {r}"));
    let again = |instruction| {
        format!("{four}\n{instruction} | const r5, 2 | alloc r3, r5\n{}", differences(4))
    };
    let dirty = |length: u32| {
        format!(
            "const r1, {length} | alloc r2, r1 | const r3, 0x1ffffff
             dirty{length}: dec r1 | amend r2, r1, r3 | jnz r1, dirty{length}
             abandon r2 | const r1, {length} | alloc r2, r1
             sum{length}: dec r1 | index r3, r2, r1 | cmov r4, r3, r3 | jnz r1, sum{length}"
        )
    };
    let grown = |old: u32| {
        let last = LONG - 1;
        let program = format!(
            "const r1, {old} | alloc r2, r1 | abandon r2 | const r1, {LONG} | alloc r2, r1
             store r2, {last}, 'a' | fetch r4, r2, {last} | out r4"
        );
        probe(&program)
    };
    let mut probes = vec![
        probe(&format!(
            "{four}\n{fill}\nabandon r4 | fetch r5, r3, 1 | out r5 | fetch r5, r2, 1 | out r5"
        )),
        probe(&again("abandon r3".into())),
        probe(&format!(
            "{four}\n{fill}\nabandon r3 | const r5, 2 | alloc r3, r5 | store r3, 1, 'z'\n{}",
            lines(1..5, |r| format!("fetch r5, r{r}, 1 | out r5"))
        )),
        probe(&format!("{four}\nabandon r3 | alloc r3, r5 | alloc r5, r5\n{}", differences(5))),
        probe(&format!("{}\nnonzero r4", lines([1, 8, 40, 700], dirty))),
        grown(LONG),
        grown(2),
        grown(9),
    ];
    probes.extend(reordered(9, again));
    probes
}
