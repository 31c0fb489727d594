//! What errors and warnings say, and where they point.

use sumc::{Compiler, Stage};

use crate::sum::ways::{errors, source, warnings};

#[test]
fn an_error_shows_place_line_cause_and_hint() {
    let expected = "\
error: unknown name `cuont`
 --> test.sum:2:12
  |
2 | print \"é\"; cuont
  |            ^^^^^
  |
  = help: did you mean `count`?";
    assert_eq!(errors("let count = 1\nprint \"é\"; cuont\nprint 2"), expected);
}

#[test]
fn common_mistakes_get_their_place_and_a_hint() {
    for (text, place, words) in [
        ("if 1 and 2 then {}", "1:6", "write `AND`, not `and`"),
        ("let a = 1 or 2", "1:11", "write `OR`, not `or`"),
        ("let a = 1 and(2)", "1:11", "write `AND`, not `and`"),
        ("if not 1 then {}", "1:8", "write `NOT`, not `not`"),
        ("If 1 Then {}", "1:11", "write `then`, not `Then`"),
        ("if 1 == 1 then {}", "1:6", "write `=` to compare"),
        ("print 1 && 1", "1:9", "write `AND`"),
        ("print !1", "1:7", "write `NOT`"),
        ("let a  a += 1", "1:10", "assign with `let`"),
        ("print “hello”", "1:7", "curly quote"),
        ("print 'ab'", "1:7", "double quotes"),
        ("print 0x100000000", "1:7", "does not fit in 32 bits"),
        ("print 0xfg", "1:7", "not a hexadecimal number"),
        ("while 1 do {}  break", "1:16", "`break` is outside any loop"),
        ("procedure p { continue }  while 1 do { p() }", "1:15", "outside any loop"),
        ("local a = 1", "1:1", "`local` is outside any procedure"),
        ("let a = [1 2]", "1:12", "expected `,` or `]`"),
        ("let a[5]", "1:9", "expected `=`"),
        ("procedure p { local a[5] }", "1:22", "found `[`"),
        ("# note", "1:1", "comments start with `//`"),
        ("let café", "1:8", "only ASCII letters"),
        ("pritn 1", "1:1", "did you mean `print`?"),
        ("whlie 1 do {}", "1:9", "did you mean `while`?"),
        ("if 1 then {} elif 2 then {}", "1:21", "use `else if`"),
        ("if 1 {}", "1:6", "expected `then`, found `{`"),
        ("print (1", "1:9", "expected `)`, found the end of the file"),
        ("while 1 do {\nprint 1\n", "1:12", "this block is never closed"),
        ("print 1 /* and", "1:9", "this comment is never closed"),
        ("print \"a\nprint \"b\"", "2:9", "close the string on line 1"),
        ("print \"\\q\"", "1:8", "unknown escape"),
        ("let a\n[0] = 1", "2:1", "must start on the line"),
        ("let if = 1", "1:5", "expected a name, found `if`"),
        ("let x = x", "1:9", "unknown name `x`"),
        ("procedure add(a, b) {}  add(1)", "1:25", "`add` takes 2 arguments, but is given 1"),
        ("free()", "1:1", "call it as `free(array)`"),
        ("procedure draw {}  drwa()", "1:20", "did you mean `draw`?"),
        ("procedure draw {}  draw", "1:20", "`draw` is a procedure"),
        ("let a  print a(0)", "1:14", "this is a variable"),
        ("procedure p { print g }  let g", "1:21", "visible only below its first `let`"),
        ("procedure p { let own }  print own", "1:32", "unknown name `own`"),
        ("procedure p {}  procedure p {}", "1:27", "is declared twice"),
        ("procedure array(n) {}", "1:11", "is built in"),
        ("procedure p(a, a) {}", "1:16", "two parameters are named `a`"),
        ("if 1 then { procedure p {} }", "1:13", "top level"),
        ("return 1", "1:1", "outside any procedure"),
        ("if 0 then { print ghost }", "1:19", "unknown name `ghost`"),
    ] {
        let errors = errors(text);
        assert!(errors.contains(&format!("test.sum:{place}\n")), "{text}\n{errors}");
        assert!(errors.contains(words), "{text}\n{errors}");
    }
}

#[test]
fn errors_come_in_order_and_in_moderation() {
    let text = format!("first  procedure p {{}}  procedure p {{}}\n{}", "ghost\n".repeat(1000));
    let Err(sumc::Error::Invalid(errors)) = Compiler::new(&source(&text)).compile() else {
        panic!()
    };
    let places: Vec<_> = errors.iter().map(|error| (error.line(), error.column())).collect();
    assert_eq!(places[..3], [(1, 1), (1, 34), (2, 1)]);
    assert_eq!(places.len(), 20);
}

#[test]
fn a_very_long_line_is_cut_and_keeps_its_column() {
    let errors = errors(&format!("print {}ghost{}", "1+".repeat(50_000), "+1".repeat(50_000)));
    assert!(errors.contains("test.sum:1:100007\n") && errors.contains("1+ghost+1"), "{errors}");
    assert!(errors.len() < 1000, "{errors}");
}

#[test]
fn unusual_precedence_is_a_warning_with_both_groupings() {
    let expected = "\
warning: `+` applies before `*` here, from left to right
 --> test.sum:1:10
  |
1 | print 1+2*3
  |          ^
  |
  = help: to keep this meaning, write `(1+2) * 3`
  = help: for the usual precedence, write `1 + (2*3)`";
    assert_eq!(warnings(b"print 1+2*3"), expected);
}

#[test]
fn a_test_of_sign_is_a_warning() {
    for (test, outcome) in [("x < 0", false), ("0 > x", false), ("x >= 0", true), ("0 <= x", true)]
    {
        let shown = warnings(format!("scanint x  printnum {test}").as_bytes());
        assert!(shown.contains(&format!("this is always {outcome}")), "{test}: {shown}");
    }
    assert_eq!(warnings(b"scanint x  printnum (x > 0) + (x <= 0) + (0 < x)"), "");
}

#[test]
fn a_dropped_value_is_a_warning_unless_it_comes_from_a_call() {
    let setup = "procedure f {}  scan x  ";
    for text in ["let y = 2x", "print \"x = \" x", "x + f()", "x[0]", "\"text\""] {
        assert!(warnings(format!("{setup}{text}").as_bytes()).contains("not used"), "{text}");
    }
    assert_eq!(warnings(format!("{setup}f()  x = 0 OR f()  free(x)").as_bytes()), "");
}

#[test]
fn printing_what_can_only_be_an_array_is_a_warning() {
    for text in [
        "let s = \"hi\"  print s",
        "print [104, 105]",
        "procedure say(s) { print s }  procedure fail(why) { say(why) }  fail(\"no\")",
        "procedure name { return \"x\" }  let s  let s = name()  print s",
    ] {
        assert!(warnings(text.as_bytes()).contains("not its text"), "{text}");
    }
    for text in [
        "let s = \"hi\"  print s[0]  procedure p(s) { print s }  scan s  print s",
        "procedure p(v, is_text) { if is_text then { printstring(v) } else { print v } }
         p(\"a\", 1)  p('b', 0)",
    ] {
        assert_eq!(warnings(text.as_bytes()), "");
    }
}

#[test]
fn a_variable_that_is_never_read_is_a_warning() {
    let text = "procedure start() { let total = 5 }
procedure fail(text) { print text }
let total = 0
start()
let totl = total + 1
fail(\"no\")";
    let shown = warnings(text.as_bytes());
    assert_eq!(shown.matches("warning: ").count(), 3, "{shown}");
    for part in ["1:25", "put `let total` above", "2:24", "printstring(text)", "5:5", "`total`?"] {
        assert!(shown.contains(part), "{part}: {shown}");
    }
    assert!(warnings(b"procedure ask { scannum n }  let n  printnum n").contains("a local `n`"));
    assert!(!warnings(b"procedure p { local n }  let n  printnum n").contains("global"));
    let quiet = "scan skipped  let _spare = 1  procedure p(unused) { let n = 1  return n }
                 let n = [0]  let n[0] = 1";
    assert_eq!(warnings(quiet.as_bytes()), "");
}

#[test]
fn a_negative_number_is_a_warning_where_its_sign_is_lost() {
    for text in ["x > -1", "-7 / x", "x % (-2)", "-8 >> x"] {
        let shown = warnings(format!("scan x  printint {text}").as_bytes());
        assert!(shown.contains("as values are unsigned"), "{text}: {shown}");
    }
    assert_eq!(warnings(b"scan x  printint (x = -1) + (x * -2 / 3) + (x > -0)  printnum -x"), "");
}

#[test]
fn overwriting_a_callers_loop_counter_is_a_warning() {
    let warns = |procedures: &str, body: &str| {
        let text = format!("let i = 0  {procedures}  while i < 3 do {{ {body} }}");
        warnings(text.as_bytes()).contains("overwrites the global `i`")
    };
    let (counting, update) =
        ("procedure p { let i = 0  while i < 2 do { let i = i + 1 } }", "let i = i + 1");
    assert!(warns(counting, &format!("p()  {update}")));
    assert!(warns(&format!("procedure q {{ p() }}  {counting}"), &format!("{update}  q()")));
    assert!(warns("procedure p { let i = 0  while i < 2 do { p()  let i = i + 1 } }", "break"));

    assert!(!warns(&format!("{counting}  p()"), update), "the loop does not call it");
    assert!(!warns("procedure p { let i = 3 }", "p()"), "the procedure is how the loop ends");
    assert!(
        !warns("procedure p { let i = i + 1 }", &format!("p()  {update}")),
        "it shares the count"
    );
    assert!(!warns("procedure p { let i = 0  print i }", &format!("p()  {update}")), "it rewinds");
    let shared = format!("{counting}  procedure show {{ print i }}");
    assert!(!warns(&shared, &format!("p()  {update}")), "another procedure needs the global");
    assert!(!warns("procedure p { local i = 0  let i = 1 }", &format!("p()  {update}")));
}

#[test]
fn a_guessed_encoding_is_a_warning_only_where_it_matters() {
    assert!(warnings(b"print \"\xe9\"").contains("read as Windows-1252"));
    assert_eq!(warnings(b"print \"e\" // \xe9"), "");
}

#[test]
fn a_keyword_used_as_a_name_is_a_warning() {
    assert!(warnings(b"let do = 1").contains("no keyword from here on"));
}

#[test]
fn the_source_cannot_send_escapes_to_the_terminal() {
    let shown = warnings(b"print 1 + /* \x1b[2J */ 2 * 3") + &errors("print \"\x1b\" \x1b");
    assert!(shown.contains("warning") && !shown.contains('\x1b'), "{shown:?}");

    let source = source("print \"\x1b[2J\"");
    for stage in [Stage::Tokens, Stage::Ast, Stage::Folded, Stage::Postfix, Stage::Ir, Stage::Asm] {
        let listing = Compiler::new(&source).emit(stage).unwrap();
        assert!(listing.contains("[2J") && !listing.contains('\x1b'), "{listing:?}");
    }
}

fn places(text: &str) -> Vec<(usize, usize)> {
    let Err(sumc::Error::Invalid(errors)) = Compiler::new(&source(text)).compile() else {
        panic!("{text}")
    };
    errors.iter().map(|error| (error.line(), error.column())).collect()
}

#[test]
fn each_syntax_error_is_reported_once() {
    let text = "let a = [1, 2 3,
         4, a]
procedure p(x y) {
    if x == 1 then { print (x }
    whlie x do {
        let 5
    } else { print ) }
}
# it's a note {
if a then print 1 }
a += 1";
    assert_eq!(
        places(text),
        [(1, 15), (3, 15), (4, 10), (5, 13), (6, 13), (7, 20), (9, 1), (10, 11), (11, 3)]
    );
    for hint in ["write `=` to compare", "did you mean `while`?", "write `let a = a + 1`"] {
        assert!(errors(text).contains(hint), "{hint}");
    }
    assert_eq!(places(&"print )\n".repeat(1000)).len(), 20);
    assert_eq!(places("let 1\nprint \"a\nprint \"b?\\n\"\nprint \"c\""), [(1, 5), (4, 9)]);
}

#[test]
fn the_brace_that_is_blamed_is_the_one_left_open() {
    let text = "procedure p(n) {
    while n do {
        if n > 1 then { print 1 }
        if n > 2 AND
           n < 9 then {
            print 2
        }
        let n = n - 1
    }
    return n
}
procedure q {
\tprint 3
}
p(3)";
    let openings = [(3, 23), (5, 23), (2, 16), (1, 16), (12, 13)];
    for ((at, _), opening) in text.match_indices('}').zip(openings) {
        assert_eq!(places(&format!("{}{}", &text[..at], &text[at + 1..])), [opening]);
    }
    assert_eq!(places("procedure p {\nif 1 then {\nprint 1\n}\nprocedure q {\n}"), [(1, 13)]);
}
