//! How soon the language server answers a change to a long file.

use std::time::Instant;

use serde_json::{Value, json};

use super::report::markdown;
use crate::LanguageClient;

const HEADINGS: [&str; 5] = ["Language", "Lines", "Changes", "Median", "Slowest"];

const LINES: usize = 3000;

/// A language, what starts its file, a procedure that calls the one before, and a line to type.
/// `@` stands for the procedure's number, and `^` for the one before it.
const CASES: [[&str; 4]; 3] = [
    [
        "sum",
        "let total = 0\nprocedure step0(a, n) { return n }\n",
        "procedure step@(a, n) {
    local i = 0
    while i < n do {
        if a[i] % 2 = 0 then { let total = total + (a[i] * @) }
        let i = i + 1
    }
    print \"step @: \"; printnum total
    return step^(a, n - 1)
}
",
        "    if total > 9 then { print \"many\" }",
    ],
    [
        "uma",
        "step0: halt\n",
        "step@:  amend r0, r4, r5
        inc r4
        jz r1, done@
        sub r1, r1, r2
        call r5, step^
done@:  dec r4
        index r5, r0, r4
        jump r5
",
        "        jnz r1, step1",
    ],
    [
        "ums",
        ".zero r0\n.temps r6, r7\nstep0: goto r1\n",
        "step@:  push r1 on stack r2
        push r3 on stack r2
        r3 := m[r0][r2 + 2]
        if (r3 <s @) goto done@ using r5
        push r3 - 1 on stack r2
        goto step^ linking r1
        pop stack r2
done@:  pop r3 off stack r2
        pop r5 off stack r2
        goto r5
",
        "        if (r3 == 0) goto step1 using r5",
    ],
];

/// Types a line into the middle of a file of each language, a character at a time, and times each
/// change until its diagnostics have come.
pub fn typing_table() -> String {
    let row = |[language, start, procedure, typed]: [&str; 4]| {
        let copy = |number: usize| {
            procedure.replace('@', &number.to_string()).replace('^', &(number - 1).to_string())
        };
        let copies = (1..=LINES.div_ceil(procedure.lines().count())).map(copy);
        let text = start.to_owned() + &copies.collect::<String>();
        let (mut client, uri) =
            (LanguageClient::start(Value::Null), format!("untitled:long.{language}"));
        assert_eq!(client.open(&uri, &text), [Value::Null; 0]);
        let mut insert = |column: usize, text: char| {
            let (at, began) = (json!({ "line": LINES / 2, "character": column }), Instant::now());
            client.change(&uri, json!([{ "range": { "start": at, "end": at }, "text": text }]));
            began.elapsed().as_secs_f64() * 1000.0
        };
        let keys = [(0, '\n')].into_iter().chain(typed.chars().enumerate());
        let mut times = Vec::from_iter(keys.map(|(column, key)| insert(column, key)));
        times.sort_by(f64::total_cmp);
        let [median, slowest] =
            [times.len() / 2, times.len() - 1].map(|at| format!("{:.1} ms", times[at]));
        [
            format!("`.{language}`"),
            text.lines().count().to_string(),
            times.len().to_string(),
            median,
            slowest,
        ]
    };
    markdown(HEADINGS, 1, &CASES.map(row))
}
