//! The meaning of each part of the language, as `docs/sum.md` gives it.

use crate::sum::random::model::{EDGES, OPERATORS};
use crate::sum::ways::{assert_answers, assert_fails_after, assert_prints};

#[test]
fn operators_of_one_level_apply_from_left_to_right() {
    assert_prints("printnum 1+2*3  printnum 1 OR 0 AND 0  printnum NOT 0 AND 0", "901");
    assert_prints("printnum 3 > 2 > 1  printnum 1+1 = 2  printnum 1 + NOT 0 + 1", "011");
}

/// A constant and a variable take different code on either side.
#[test]
fn every_operator_is_right_on_every_pair_of_edge_values() {
    for operator in OPERATORS {
        let (mut text, mut input, mut output) = (String::new(), String::new(), String::new());
        for (a, b) in EDGES.into_iter().flat_map(|a| EDGES.map(|b| (a, b))) {
            let Some(result) = (operator.apply)(a, b) else { continue };
            let op = operator.spelling;
            text += "scannum a  scannum b\n";
            input += &format!("{a} {b} ");
            for e in [format!("a {op} b"), format!("{a} {op} b"), format!("a {op} {b}")] {
                text += &format!(
                    "printnum {e}  if {e} then {{ print \"y\" }} else {{ print \"n\" }}\n"
                );
                output += &format!("{result}{}", if result == 0 { 'n' } else { 'y' });
            }
        }
        assert_answers(&text, input, output);
    }
}

#[test]
fn evaluation_goes_from_left_to_right_and_stops_early() {
    let say = "procedure say(n) { printnum n  return n }";
    assert_prints(&format!("{say} say(1) + say(2) < say(3)"), "123");
    assert_prints(&format!("{say} say(0) AND say(1) OR say(2) OR say(3) AND say(4)"), "024");
    assert_prints(&format!("{say} let a = array(3)  let a[say(1)] = say(2)"), "12");
    assert_prints("let g = 1  procedure bump { let g = g + 1 }  printnum g + bump() + g", "3");
}

#[test]
fn dividing_by_zero_fails_even_if_the_result_is_unused() {
    for division in ["1 / 0", "1 % 0", "let z  let x = 0 * (1 / z)", "if 1 / 0 AND 0 then {}"] {
        assert_fails_after(&format!("print \"before\"  {division}  print \"after\""), "before");
    }
}

#[test]
fn print_depends_on_what_is_written_and_not_on_its_value() {
    assert_prints("print 42  print 042  print 42+0  print (42)  let a = 42  print a", "4242***");
    assert_prints("print (\"a\")  print \"\"  print \"two\nlines\"", "atwo\nlines");
    let long = "a long text, with 'quotes'; a \\\\, a \\\", a # and an é";
    assert_prints(&format!("print \"{long}\""), long.replace("\\\\", "\\").replace("\\\"", "\""));
}

#[test]
fn scan_reads_every_byte_and_then_all_ones() {
    let bytes: Vec<u8> = (0..=255).collect();
    let copy = "scan c  while c < 256 do { print c  scan c }  printnum c  scan c  printnum c";
    assert_answers(copy, &bytes, [&bytes, &b"42949672954294967295"[..]].concat());
}

#[test]
fn scannum_skips_space_and_takes_the_byte_after_the_digits() {
    let text = "scannum n  scan next  printnum n  print next";
    assert_answers(text, " \t\n\x0b\x0c\r0012,x", "12x");
    assert_answers(text, "4294967297/x", "1x");
    for junk in ["\x08", "\x0e", "\x1f", "!", "/", ":", "-"] {
        assert_answers(text, format!("{junk}7"), "42949672957");
    }
    assert_answers(text, "  ", b"4294967295\xff");
    assert_answers(text, "9", b"9\xff");
}

#[test]
fn let_may_leave_out_its_sign_or_its_value() {
    assert_prints(
        "let a 7  let b  let c =; let d\n8\nprintnum a printnum b printnum c printnum d",
        "7000",
    );
}

#[test]
fn blocks_open_no_scope_and_a_skipped_let_leaves_zero() {
    assert_prints("if 1 then { let a = 1 } else { let b = 2 }  printnum a  printnum b", "10");
    assert_prints("procedure p(c) { if c then { let a = 7 } printnum a }  p(1)  p(0)", "70");
}

#[test]
fn procedures_see_the_globals_above_them() {
    let text = "p(5)  let above = 1  let shadowed = 2
        procedure p(shadowed) { printnum above  let above = shadowed  let below = 9 }
        let below = 3  printnum p(6)  printnum above  printnum shadowed  printnum below";
    assert_prints(text, "010623");
}

#[test]
fn a_call_may_be_an_argument_of_the_same_procedure() {
    assert_prints(
        "procedure less(a, b) { return a - b }  printnum less(less(9, 2), less(5, 1))",
        "3",
    );
}

#[test]
fn recursion_may_be_mutual_and_very_deep() {
    let text = "procedure even(n) { return n = 0 OR odd(n - 1) }
                procedure odd(n) { return n != 0 AND even(n - 1) }
                printnum odd(300001)";
    assert_prints(text, "1");
}

#[test]
fn arrays_start_as_zeros_and_may_hold_arrays() {
    let text = "let grid = array(2)  let grid[1] = array(3)  let grid[1][2] = 7
                printnum grid[0]  printnum grid[1][2]  printnum free(grid[1])  printnum array(3)[2]";
    assert_prints(text, "0700");
}

#[test]
fn arrays_are_numbered_alike_on_every_machine() {
    let text = "let i = 0  while i < 5 do { printnum array(0)  let i = i + 1 }
                free(2)  free(4)  while i < 12 do { print \" \"  printnum array(i)  let i = i + 1 }
                let a = 3 + 1  let a[4] = 8  print \" \"  printnum 4[4]";
    assert_prints(text, "12345 4 2 6 7 8 9 10 8");
}

#[test]
fn any_use_of_what_is_no_element_fails() {
    let setup = "procedure deep(n) { if n then { deep(n - 1) } }  deep(3)
                 let a = array(3)  let gone = array(3)  free(gone)  print \"ok\"";
    for array in ["0", "gone", "3", "4", "1000", "4294967295"] {
        for misuse in ["x[0]", "let x[0] = 1", "free(x)", "length(x)", "printstring(x)"] {
            assert_fails_after(&format!("{setup} let x = {array}; {misuse}; print \"no\""), "ok");
        }
    }
    for misuse in ["a[3]", "let a[3] = 1", "a[0 - 1]", "array(0)[0]"] {
        assert_fails_after(&format!("{setup}; {misuse}; print \"no\""), "ok");
    }
    assert_fails_after("let a = 0  let a[3] = 1", "");
}

#[test]
fn a_core_program_may_use_the_words_of_the_extensions_as_names() {
    let text = "let while = 60  let do 4  scan return  let array = 1  print while + do + array print return";
    assert_answers(text, "B", "AB");
}

#[test]
fn a_visible_name_hides_the_word_of_an_extension() {
    assert_prints(
        "let break = 2  while break do { let break = break - 1  break  print \".\" }",
        "..",
    );
    assert_prints(
        "procedure p(local, continue) { local continue = 1  return continue }  printnum p(1, 2)",
        "2",
    );
    assert_answers(
        "scannum scanint  let printint 3  printint scanint  printnum printint + scanint",
        "4",
        "7",
    );
    assert_prints(
        "printint(length(1, 2))  procedure length(a, b) { return b }  procedure printint(n) { printnum n + 1 }",
        "3",
    );
    assert_prints("let length = 3  printnum length(array(length))", "3");
    assert_prints(
        "let xff = 7  let y = 0xff  printnum y  procedure x1 { print \"!\" }  print 0x1()",
        "00!",
    );
}

#[test]
fn numbers_may_be_hexadecimal_or_characters() {
    assert_prints(
        r"print 0xfF  printnum 0XFFFFFFFF  print 'a'  print '\n'  printnum '\''",
        "2554294967295a\n39",
    );
    assert_prints("let x1 = 4  printnum x1 | 0x1", "5");
}

#[test]
fn a_shift_by_32_or_more_gives_zero() {
    let text = "let n = 0  while n < 70 do { printnum 0xdeadbeef << n  printnum 0xdeadbeef >> n  let n = n + 1 }";
    let shifts = |n| [0xdead_beef_u32.unbounded_shl(n), 0xdead_beef_u32.unbounded_shr(n)];
    assert_prints(
        text,
        (0..70).flat_map(shifts).map(|value| value.to_string()).collect::<String>(),
    );
}

#[test]
fn break_and_continue_act_on_the_innermost_loop() {
    let text = "let i = 0
        while 1 do {
            let i = i + 1  let j = 0
            if i = 2 then { continue } else if i = 5 then { break }
            while j < 9 do { let j = j + 1  if j & 1 then { continue }  if j > i then { break }  printnum j }
            print ';'
        }";
    assert_prints(text, ";2;24;");
}

#[test]
fn signed_numbers_are_read_and_written_in_twos_complement() {
    let text = "scanint n  scan next  printint n  print next";
    for (input, output) in [
        (" \n-12,x", "-12x"),
        ("+12,x", "12x"),
        ("-0 x", "0x"),
        ("2147483647 x", "2147483647x"),
        ("-2147483648 x", "-2147483648x"),
        ("2147483648 x", "-2147483648x"),
        ("- 7", "-17"),
        ("--7", "-17"),
        (",7", "-17"),
        (".7", "-17"),
    ] {
        assert_answers(text, input, output);
    }
    assert_answers("scanint a  scannum b  printint a  printint b  printint 0 - 3", "-1 2", "-12-3");
}

#[test]
fn a_string_as_a_value_is_a_new_array_of_its_bytes() {
    let text = r#"procedure word { return "é\0!" }
        let a = word()  let b = word()  let a[0] = 1
        printnum a != b  printnum length(b)  printnum b[0]  printnum b[2]  print b[3]  printnum length("")"#;
    assert_prints(text, "141950!0");
}

#[test]
fn length_holds_as_numbers_are_added_and_reused() {
    let text = "let i = 0  while i < 40 do { array(i)  let i = i + 1 }  free(7)  array(99)
                let total = 0  while i do { let total = total + length(i)  let i = i - 1 }  printnum total";
    assert_prints(text, (780 - 6 + 99).to_string());
}

#[test]
fn local_hides_a_global_from_there_to_the_end_of_its_procedure() {
    let text = "let i = 1
        procedure p(n) { let i = i + 1  if n then { local i = i * 10  p(n - 1) }  printnum i  local n = 7  printnum n }
        p(1)  printnum i";
    assert_prints(text, "072073");
}

#[test]
fn halt_ends_the_program_from_anywhere() {
    assert_prints("print 1  halt()  print 2", "1");
    assert_answers("scan c  printnum c + (c = 48 OR halt())  print 2", "0", "492");
    assert_answers("scan c  printnum c + (c = 48 OR halt())  print 2", "1", "");
    let text = "procedure down(n) { if n = 0 then { print 0  halt() }  down(n - 1)  print 1 }";
    assert_prints(&format!("{text}  while 1 do {{ down(5000) }}"), "0");
}

#[test]
fn printstring_writes_every_element_modulo_256() {
    let text = r#"printnum printstring("é\0!")  printstring([])  printstring([321, -1])"#;
    assert_prints(text, b"\xc3\xa9\0!0A\xff");
    assert_prints("printstring(array(70000))", [0; 70000]);
    assert_fails_after("printstring(1)", "");
}

#[test]
fn a_programs_own_procedure_replaces_a_later_built_in() {
    let own = "procedure halt(n) { printnum n }  procedure printstring { print 2 }";
    assert_prints(&format!("halt(1)  printstring()  print 3  {own}"), "123");
    assert_prints("let halt = 1  let printstring = 2  printnum halt + printstring  halt()", "3");
}

#[test]
fn a_minus_is_a_prefix_only_where_it_cannot_subtract() {
    assert_answers("scanint x  printint -x + 1  printint 2 * -x  printint - -x", "5", "-4-105");
    assert_prints("let a = 9\n-2  printnum a  let b -2  printint b  printint -[4][0]", "7-2-4");
    assert_prints("print -5  print -0  print -4294967295  print -(191)", "-50-4294967295A");
}

#[test]
fn an_array_literal_is_made_and_then_filled_from_left_to_right() {
    let text = "procedure say(n) { printnum n  return n }
        let a = [[say(7)], say(8) OR say(9),
                 [],]
        printnum a  printnum a[0]  printnum a[0][0]  printnum a[1]  printnum length(a[2])";
    assert_prints(text, "7812710");
    assert_prints("procedure p { return [1] }  let a = p()  let a[0] = 5  printnum p()[0]", "1");
    assert_prints("let a [3, 4]  let a [0] = 5  printnum a [0]  printnum a[1]", "54");
    assert_fails_after("let a = [free(1)]", "");
}

#[test]
fn an_array_literal_may_be_long() {
    let elements: String = (0..10_000).map(|n| format!("x + {n},")).collect();
    assert_answers(&format!("scannum x  printnum [{elements}][9999]"), "1", "10000");
}

#[test]
fn names_cannot_collide_with_the_generated_code() {
    let text = "let r1 = 1  let globals = 2  procedure main(step_0) { return step_0 }
                procedure print_number { printnum main(r1 + globals) }  print_number()";
    assert_prints(text, "3");
}

#[test]
fn a_program_may_be_empty() {
    assert_prints("", "");
    assert_prints("/* nothing **/ // at all", "");
}
