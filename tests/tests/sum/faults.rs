//! One test for each fault of the original compiler that `docs/sum.md` lists.

use crate::sum::ways::{assert_answers, assert_prints, errors};

#[test]
fn an_if_works_inside_an_if() {
    let text = r#"scan a  scan b
        if a = 49 then { if b = 49 then { print "both" } else { print "first" } }
        else { if b = 49 then { print "second" } else { print "neither" } }"#;
    for (input, output) in [("11", "both"), ("10", "first"), ("01", "second"), ("00", "neither")] {
        assert_answers(text, input, output);
    }
}

#[test]
fn a_branch_may_have_any_length() {
    let branch = "print a ".repeat(20_000);
    let text = format!("scan a  if a = 49 then {{ {branch} }} else {{ print \"no\" }} print \".\"");
    assert_answers(&text, "1", "1".repeat(20_000) + ".");
    assert_answers(&text, "0", "no.");
}

#[test]
fn a_skipped_let_does_no_harm() {
    assert_prints("if 0 then {let a=1} else {print 65+0}", "A");
}

#[test]
fn a_let_reads_the_old_value() {
    assert_prints("let x=5 let x=x+1 printnum x", "6");
}

#[test]
fn constants_are_exact_on_the_whole_range() {
    for value in
        [(1 << 25) - 1, 1 << 25, (1 << 25) + 1, 1 << 31, 0xfdff_ffff, 0xfe00_0000, u32::MAX]
    {
        assert_prints(&format!("print {value} printnum {value}"), format!("{value}{value}"));
    }
    assert!(errors("print 4294967296").contains("does not fit in 32 bits"));
}

#[test]
fn comparisons_are_right_on_the_whole_range() {
    assert_prints("let x = 4294967295  printnum x > 5  printnum x < 5  printnum 5 < x", "101");
}

#[test]
fn print_writes_a_value_modulo_256() {
    assert_prints("print 300+21", "A");
}

#[test]
fn escapes_are_decoded() {
    assert_prints(r#"print "\t\\\"\r\n""#, "\t\\\"\r\n");
}

#[test]
fn strings_are_written_in_utf8() {
    assert_prints("print \"é\"", [0xc3, 0xa9]);
}

#[test]
fn parentheses_group() {
    assert_prints("printnum 1+(2*3)", "7");
}

#[test]
fn an_unknown_name_is_an_error_with_its_place() {
    assert!(
        errors("\nprint  ghost").starts_with("error: unknown name `ghost`\n --> test.sum:2:8\n")
    );
}

#[test]
fn a_string_as_a_value_is_an_array() {
    assert_prints("let a = \"b\"  print a[0]", "b");
}
