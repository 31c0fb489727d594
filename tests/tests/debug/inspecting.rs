//! The commands that show values, and the notes on what differs from gdb.

use um_tests::{Program, run};

use crate::debug::subject::*;

const ARRAYS: &str = "procedure same(value) { return value }
let text = \"h\u{e9}\\n\"
let rows = array(2)
let rows[0] = text
let row = rows[0]
let count = length(rows) + row[0] + same(1)
let either = same(rows)
let long = array(300)
let gone = array(1)
free(gone)
let last = 1 / long[0]";

#[test]
fn print_shows_arrays_and_their_text() {
    let commands = "print text\ncontinue\nprint text\nprint/s text\nprint/x $2\nprint $2[1]\nprint text + 0
        print/s rows[0]\nprint row\nprint count\nprint either\nprint gone\nprint/s text[0]@1\nprint long
        print/s count";
    let session = transcript(&from_text("a.sum", ARRAYS, &["-O0"]), "", commands);
    let (text, long) =
        ("\"h\u{e9}\\n\"", format!("{{{}}}... (300 elements)", ["0"; 200].join(", ")));
    let expected = [
        "0",
        "{104, 195, 169, 10}",
        text,
        "{0x68, 0xc3, 0xa9, 0xa}",
        "195",
        "1",
        text,
        "{104, 195, 169, 10}",
        "107",
        "2",
        "4 <freed>",
        "\"h\"",
        &long,
    ];
    assert_eq!(printed(&session), expected, "{session}");
    assert!(session.ends_with("error: 107 is not an array\n"), "{session}");
}

#[test]
fn earlier_values_keep_their_numbers() {
    let commands = "p $\np 5\np 7\np $ * $$\np $1 + $$2\np\np *0@2\np $6[1] == *1\np $9
        p 2\nbreak 2 if r1 == $\np 3\ncontinue\np r1";
    let session = transcript(
        &Program::assemble("const r2, 1\nloop: add r1, r1, r2\njump loop"),
        "",
        commands,
    );
    let values = printed(&session);
    assert_eq!(
        [&values[..5], &values[6..]].concat(),
        ["5", "7", "35", "10", "10", "1", "2", "3", "2"]
    );
    assert_in_order(&session, &["error: there is no `$`", "error: there is no `$9`"]);
}

#[test]
fn expressions_take_the_tufts_operators() {
    let commands =
        "p 7 mod 4\np 6 xor 3\np/d 6 nand 3\np -1 <s 0\np -1 >s 0\np 0 >=s -1\np 0 <=s -1";
    let session = transcript(&Program::assemble("halt"), "", commands);
    assert_eq!(printed(&session), ["3", "5", "-3", "1", "0", "1", "0"], "{session}");
    // Names that look like those operators are still names.
    let program = from_text("a.uma", "halt\nsum: halt\ns: halt\nmod: halt", &[]);
    let session = transcript(&program, "", "p 0 <s -1\np 1 <s\np 0 <sum\np mod mod s\np -1 <s 0");
    assert_eq!(printed(&session), ["1", "1", "1", "1", "1"], "{session}");
}

#[test]
fn displays_follow_every_stop_in_both_directions() {
    let commands = "break :8\ncontinue\ndisplay n\ndisplay/c c\ncontinue\nreverse-continue\nundisplay 2
        info display\ndelete\nbreak tally\ncontinue\ndelete\ncontinue\ndelete display\ninfo display";
    let session = transcript(&unoptimised("letters.sum"), "abC\n", commands);
    let shown: Vec<_> = session.lines().filter(|line| line.get(1..3) == Some(": ")).collect();
    let (first, second) = (["1: n = 0", "2: /c c = 97 'a'"], ["1: n = 1", "2: /c c = 98 'b'"]);
    assert_eq!(shown, [&first[..], &second, &first, &["1: n = 3"]].concat(), "{session}");
    assert_in_order(&session, &["1   n\n", "machine failure", "No displays."]);
}

#[test]
fn x_shows_platters_and_goes_on() {
    let program =
        from_text("a.uma", "const r1, 2\nalloc r1, r1\nhalt\ndata: .word 72, 105, 0, 1, 2, 3", &[]);
    let session =
        transcript(&program, "", "c\nx/5d data\nx\nx/s data\nx/2i 1\nx/2xw m[r1]\nx/3 r1[1]\nx 99");
    let expected = "m[0][3] <data>:\t72\t105\t0\t1
m[0][7] <data+4>:\t2
m[0][8] <data+5>:\t3
The array ends here, at length 9.
m[0][3] <data>:\t\"Hi\"
   1: alloc r1, r1
=> 2: halt
m[1][0]:\t0x0\t0x0
m[1][1]:\t0x0
The array ends here, at length 2.
error: offset 99 is outside the array, of length 9\n";
    assert!(session.ends_with(expected), "{session}");
}

#[test]
fn info_describes_a_frame_and_the_arrays() {
    let session = transcript(
        &unoptimised("letters.sum"),
        "abC\n",
        "c\ninfo frame\nup\ninfo arrays\nup\ninfo frame",
    );
    let frame = [
        "Frame 0, at offset ",
        "Called by frame 1: tally (",
        "Returns to offset ",
        "  slot is in ",
    ];
    let arrays =
        ["the program\n", " 26         counts = ", "{1, 1, 0, 0, 0, 0}... (26 elements)\n"];
    assert_in_order(&session, &[&frame[..], &arrays, &["Frame 2, ", "no known caller"]].concat());
}

#[test]
fn what_means_something_else_in_gdb_gets_a_note() {
    let program = unoptimised("letters.sum");
    let answer = |command: &str| {
        let session = transcript(&program, "ab\n", &format!("tbreak :8\nc\np 1\n{command}"));
        session.split_once("$1 = 1\n").unwrap().1.to_owned()
    };
    let cases = [
        (
            "p c = 5\np c",
            "$2 = 0\n`=` compares here, and changes nothing. To assign, write `set var c = 5`.\n$3 = 97\n",
        ),
        ("p 010", "$2 = 10\n`010` is decimal 10 here, not octal.\n"),
        ("u", "`u` is `up` here. For gdb's `u`, write `until`.\n"),
        ("info line 8", "A bare number is an offset. For line 8, write `:8`.\n"),
        ("break -1", "not a distance in lines. For line 7, write `:7`.\n"),
        ("break +1", "For line 9, write `:9`.\nerror: expected a value at `+1`\n"),
        ("info f", "For gdb's, write `info frame`.\n"),
        ("break bump\ninfo watchpoints", "No watchpoints.\n"),
        ("p c == 5\np 07 + 0x010", "$2 = 0\n$3 = 23\n"),
    ];
    for (command, expected) in cases {
        assert!(answer(command).ends_with(expected), "{command}: {}", answer(command));
    }
    for (short, long) in
        [("ne", "next"), ("nex", "next"), ("info a", "info args"), ("dis", "disable")]
    {
        assert_eq!(answer(short), answer(long));
    }
}

#[test]
fn a_place_may_be_quoted() {
    let program = from_text("as if.uma", "halt\nend: halt", &[]);
    let places = ["\"as if.uma\":2", "'as if.uma':2", "'as if.uma:2' if r1", "'end'"];
    let session =
        transcript(&program, "", &places.map(|place| format!("break {place}\n")).concat());
    assert_eq!(session.matches(" at offset 1 <end> as if.uma:2\n").count(), 4, "{session}");
}

#[test]
fn scripts_are_read_as_source_files_are() {
    let (program, script) = (Program::assemble("halt"), "# caf\u{e9}\nprint 1\nprint 2\n");
    let marked = format!("\u{feff}{}", script.replace('\n', "\r\n"));
    let files: [Vec<u8>; 6] = [
        script.replace('\n', "\r").into(),
        format!("{marked}\x1a").into(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        script.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        script.chars().map(|character| character as u8).collect(),
    ];
    for file in files {
        let finished = run(&mut debugger(&program), &file);
        assert_eq!(finished.stderr, "");
        assert_eq!(finished.success(), b"=> 0: halt\n$1 = 1\n$2 = 2\n");
    }
}

#[test]
fn a_variable_of_another_frame_says_how_to_get_there() {
    let commands = "c\nprint n\nup 2\nprint slot\nprint c";
    assert_in_order(
        &transcript(&unoptimised("letters.sum"), "S\n", commands),
        &[
            "`n` is local to tally, in frame 1; `up` selects that",
            "`slot` is local to bump, in frame 0; `down 2` selects that",
            "`c` is local to read_line, and not to this frame",
        ],
    );
}

#[test]
fn grouping_that_differs_from_sum_gets_a_note() {
    let commands = "print 1 | 2 << 8\nprint (1 | 2) << 8\nprint 1 * 2 + 3 < 4 + 5\nbreak bump if NOT slot AND 1";
    let session = transcript(&unoptimised("letters.sum"), "", commands);
    assert_eq!((printed(&session), session.matches("S-UM").count()), (vec!["513", "768", "1"], 2));
    assert_in_order(
        &session,
        &["513\n`<<` applies before `|` here", "`(1 | 2)`", "`NOT` ends before `AND`"],
    );
}
