//! Following a hint gives a program that compiles quietly and does what was meant.

use sumc::{Compiler, Error};

use crate::sum::ways::{assert_prints, source, warnings};

/// What every case may use.
const SETUP: &str = "let a = array(3)  let x = 6  procedure draw(n) { printnum n }  procedure uses { return a + x }\n";

/// Each hint of the first error, or failing that of the first warning.
fn hints(text: &str) -> Vec<String> {
    let source = source(text);
    let mut compiler = Compiler::new(&source);
    let shown = match compiler.compile() {
        Err(Error::Invalid(errors)) => errors[0].to_string(),
        _ => compiler.warnings().first().expect(text).to_string(),
    };
    shown.lines().filter_map(|line| Some(line.split_once("= help: ")?.1.to_owned())).collect()
}

/// A case marks with « and » the part that the hint replaces. The replacement is the code that
/// the hint quotes, after any word of which it says that S-UM has none.
#[track_caller]
fn follow(case: &str, hint: usize, output: &str) {
    let text = format!("{SETUP}{case}");
    let [before, _, after] = text.split(['«', '»']).collect::<Vec<_>>()[..] else { panic!() };
    let hints = hints(&text.replace(['«', '»'], ""));
    let hint = hints.get(hint).unwrap_or_else(|| panic!("{case} gets only {hints:?}"));
    let advice = hint.split(", not `").next().unwrap();
    let followed = format!("{before}{}{after}", advice.rsplit('`').nth(1).unwrap());
    assert_prints(&followed, output);
    assert_eq!(warnings(followed.as_bytes()), "", "{followed}");

    // An editor's quick fix does the same.
    let mut fixed = text.replace(['«', '»'], "");
    let (diagnostics, _) = Compiler::new(&source(&fixed)).analyse(false).unwrap();
    let fix = diagnostics[0].shared().problem().fixes.iter().find(|fix| fix.hint == *hint);
    for (span, edit) in fix.expect(case).edits.iter().rev() {
        fixed.replace_range(span.range(), edit);
    }
    assert_prints(&fixed, output);
}

#[test]
fn following_the_hint_of_an_error_works() {
    for (case, output) in [
        ("printnum «len»(a)", "3"),
        ("printnum «lenght»(a)", "3"),
        ("«drwa»(4)", "4"),
        ("«pritn» 1", "1"),
        ("«Print»(65)", "A"),
        ("«putchar»(65)", "A"),
        ("«whlie» 0 do {}", ""),
        ("while 1 do { «braek» }", ""),
        ("«loop» { break }", ""),
        ("if 0 then {} «elif» x then { print 1 }", "1"),
        ("«def» f(n) { print 1 }  f(0)", "1"),
        ("«var» y = 2  printnum y", "2"),
        ("procedure p { «int» x = 2  printnum x }  p()  printnum x", "26"),
        ("«local» y = 2  printnum y", "2"),
        ("printnum «true»", "1"),
        ("printnum a[0] = «null»", "1"),
        ("printnum x «mod» 4", "2"),
        ("printnum x «xor» 3", "5"),
        ("printnum x «and» 0", "0"),
        ("printnum x «==» 6", "1"),
        ("printnum x «===» 6", "1"),
        ("printnum x «!==» 6", "0"),
        ("printnum x «<>» 6", "0"),
        ("printnum x «&&» 1", "1"),
        ("printnum 0 «||» x", "1"),
        ("printnum «!» x", "0"),
        ("printnum «!x» OR 1", "1"),
        ("printnum 7 & «~x»", "1"),
        ("print 1  «exit(1)»  print 2", "1"),
        ("if x then { «quit» }  print 2", ""),
        ("if x then { «return 0» }  print 2", ""),
        ("«halt»  print 2", ""),
        ("«print \"a\", 5»", "a5"),
        ("«print(\"x = \", x, '!', -x)»", "x = 6!-6"),
        ("«printint x - 7, x»", "-16"),
        ("«x += 1»  printnum x", "7"),
        ("«x -= 1 + 2»  printnum x", "3"),
        ("«let x <<= 2»  printnum x", "24"),
        ("«a[x - 5]++»  printnum a[1]", "1"),
        ("«x--»\nprintnum x", "5"),
        ("«y := 4»  printnum y", "4"),
        ("«» y = 4  printnum y", "4"),
        ("print «'hello'»", "hello"),
        ("print «'é'»", "é"),
        ("print «'''»", "'"),
        (r"print «'\'»", "\\"),
        ("«#» a note", ""),
        ("printnum x «–» 1", "5"),
        ("«»  printnum total", "0"),
        ("«»  let cells[9] = 1", ""),
    ] {
        follow(case, 0, output);
    }
}

#[test]
fn following_the_hint_of_a_warning_works() {
    for (case, output) in [
        ("let y = «2x»  printnum y", "12"),
        ("let y = 1 + «2x»  printnum y", "13"),
        ("let y = «2(x + 1)»  printnum y", "14"),
        ("print \"x = \" «x + 1»", "x = 7"),
        ("printnum x «\"!\"»", "6!"),
        ("procedure twice(n) { «n * 2» }  printnum twice(x)", "12"),
        ("«x = 0 OR 2»  printnum x", "1"),
        ("printnum «x - 7 < 0»  printnum x", "16"),
        ("while «x >= 0» do { printnum x  let x = x - 2 }", "6420"),
        ("printnum 97 = «\"a\"»", "1"),
        ("«printnum -5»", "-5"),
        ("printnum x < «-1»", "1"),
        ("procedure fail(text) { «print text» }  fail(\"no\")", "no"),
        ("let total = 1  let «totl» = total + 1  printnum total", "2"),
        ("«»  procedure start { let total = 5 }  start()  let total = 1  printnum total", "1"),
        ("let «spare» = 1", ""),
        ("let xff = 0  let y = «0xff»  printnum y + xff", "255"),
        (
            "let i  procedure p { «let i = 0»  while i < 5 do { let i = i + 1 } }
             while i < 2 do { p()  printnum i  let i = i + 1 }",
            "01",
        ),
    ] {
        follow(case, 0, output);
    }
}

#[test]
fn both_groupings_mean_what_they_say() {
    for (case, kept, usual) in [
        ("1 + 2 * 3 + 4 * 5", "65", "27"),
        ("1 | x & 3 + 1", "4", "5"),
        ("1 << x - 1", "63", "32"),
        ("1 OR 0 AND 0", "0", "1"),
        ("NOT 0 AND 0", "1", "0"),
    ] {
        follow(&format!("printnum «{case}»"), 0, kept);
        follow(&format!("printnum «{case}»"), 1, usual);
    }
}

#[test]
fn the_examples_that_hints_give_are_programs() {
    for case in ["for i = 1 to 9 {}", "println(x)", "let c = getchar()"] {
        let hint = &hints(&format!("{SETUP}{case}"))[0];
        // The first quotation is the word that S-UM lacks.
        let examples: Vec<&str> = hint.split('`').skip(3).step_by(2).collect();
        assert!(!examples.is_empty(), "{hint}");
        examples.iter().for_each(|code| assert_eq!(warnings(code.as_bytes()), ""));
    }
}

#[test]
fn no_hint_is_given_where_the_obvious_one_would_mislead() {
    for case in [
        "break",
        "void f(int n) {}",
        "print \"a\" + x",
        "while x do { end }",
        "drwa(1, 2)",
        "printnum mod(x, 2)",
        "printnum int(x)",
        "printnum len(a, a)",
        "let y = x++",
        "a[draw(1)] += 1",
        "printnum x ** 2",
        "let c = 'é'",
        "printnum a.length",
    ] {
        assert_eq!(hints(&format!("{SETUP}{case}")), [""; 0], "{case}");
    }
}
