//! What the optimiser promises of compiled code, and the hazards that it must avoid.

use um_isa::debug::MachineState;
use um_ref::{End, Machine, Script};

use crate::sum::ways::{assert_answers, assert_fails_after, assert_prints, image};

/// The output, and how many platters all arrays but the program hold at the end.
fn output_and_memory(text: &str) -> (String, usize) {
    let (mut machine, mut script) = (Machine::new(image(text, true)), Script::default());
    assert_eq!(machine.run(&mut script, u64::MAX), Ok(End::Halted));
    let arrays = (1..100).filter_map(|identifier| MachineState::array(&machine, identifier));
    (String::from_utf8(script.output).unwrap(), arrays.map(<[u32]>::len).sum())
}

#[test]
fn tail_calls_and_accumulating_calls_need_no_stack() {
    for (procedures, output) in [
        ("procedure f(n) { if n then { return f(n - 1) } return 7 }", "7"),
        ("procedure f(n) { if n then { f(n - 1) } }", "0"),
        ("procedure f(n) { if n then { return n + f(n - 1) - 1 } }", "704982704"),
        (
            "procedure f(n) { if n then { return g(n - 1, 2) } }  procedure g(a, b) { return f(a) }",
            "0",
        ),
    ] {
        assert_eq!(
            output_and_memory(&format!("{procedures}  printnum f(100000)")),
            (output.into(), 0)
        );
    }
}

#[test]
fn a_frame_holds_only_the_return_address_and_what_is_needed_later() {
    let text =
        "procedure f(n, unused) { if n then { let m = n - 1  return n - f(m, m) - f(0, 0) } }
                printnum f(43000, 0)";
    // Three platters for each call: the return address, `n`, and the first difference.
    assert_eq!(output_and_memory(text), ("21500".into(), 1 << 17));
}

#[test]
fn the_arguments_of_a_recursive_call_may_be_its_parameters_in_any_order() {
    for ending in ["return f(n - 1, c, a, b)", "f(n - 1, c, a, b)  printnum a"] {
        let text = format!(
            "procedure f(n, a, b, c) {{ if n = 0 then {{ printnum a printnum b printnum c return }} {ending} }}
             f(2, 1, 2, 3)"
        );
        assert_prints(&text, if ending.starts_with("return") { "231" } else { "23131" });
    }
}

#[test]
fn each_lap_of_a_tail_call_and_each_inlined_call_starts_with_zeros() {
    let text =
        "procedure f(n) { if n = 2 then { let own = 9 } printnum own  if n then { f(n - 1) } }
                let i = 0  while i < 2 do { f(2)  let i = i + 1 }";
    assert_prints(text, "900900");
}

#[test]
fn work_after_a_call_sees_what_the_call_changed() {
    let text = "let g = 0  procedure f(n) { let g = g + 1  if n then { return f(n - 1) + g } }  printnum f(3)";
    assert_prints(text, "12");
    assert_fails_after(
        "procedure f(n) { printnum n  if n then { return f(n - 1) + (1 / (n - 2)) } }  f(3)",
        "3210",
    );
}

#[test]
fn a_base_case_that_acts_does_so_once() {
    let text = "procedure f(n) { print '.'  if n = 0 then { return 1 } return 2 - f(n - 1) }  printnum f(3)";
    assert_prints(text, "....1");
    let looping = "let g = 1  procedure f(n) { local old = g  let old = old + n  let g = old
        if n < 3 then { while n do { print '.'  let n = n - 1 }  return g } return 2 * f(n - 2) - 1 }
        printnum f(6)";
    assert_prints(looping, "..49");
}

#[test]
fn a_loop_that_never_reads_a_bad_array_does_not_fail() {
    let text = "scannum a  let i = 0  while i < 3 do { if i > 5 then { print a[i] }  let i = i + 1 }  print 1";
    ["0", "1", "4000000000"].into_iter().for_each(|array| assert_answers(text, array, "1"));
}

#[test]
fn a_number_means_the_array_that_has_it_now() {
    let renew = "procedure renew(n) { if n then { renew(n - 1)  print '.' } else { free(1)  let b = array(1)  let b[0] = 8 } }";
    let reading =
        "let a = array(1)  let i = 0  while i < 2 do { printnum a[0]  ACT  let i = i + 1 }";
    assert_prints(&format!("{renew} {}", reading.replace("ACT", "renew(1)")), "0.8.");
    assert_fails_after(&reading.replace("ACT", "if i = 0 then { free(1) }"), "0");
    assert_prints(
        "let a = 1  let i = 0  while i < 2 do { if i then { print a[0] } else { \"x\" }  let i = i + 1 }",
        "x",
    );
}

/// Analyses follow only so many variables, and the rest take a slower way.
#[test]
fn a_recursive_procedure_may_have_very_many_variables_and_arrays() {
    let each = |count: u32, item: fn(u32) -> String| (0..count).map(item).collect::<String>();
    let text = format!(
        "{} procedure f(n) {{ {} if n then {{ let g99 = \"\\0\"  f(n - 1) }} return 0 {} {} }}  printnum f(2)",
        each(100, |n| format!("let g{n} = array(1)  let g{n}[0] = 1\n")),
        each(1200, |n| format!("let v{n} = array(1)  if g99[0] then {{ let v{n}[0] = {n} }}\n")),
        each(1200, |n| format!(" + v{n}[0]")),
        each(100, |n| format!(" + g{n}[0]")),
    );
    assert_prints(&text, (1199 * 600 + 99).to_string());
}

#[test]
fn jumps_need_no_padding() {
    let choice = r#"if 10 < 30+10 then { print "a dozen\n" } else { print "or so bytes\n" }"#;
    for optimise in [false, true] {
        assert!(image(&choice.repeat(4), optimise).to_bytes().len() < 2048);
    }
}

#[test]
fn inlining_does_not_explode() {
    let doubling = |n| format!("procedure p{n}(x) {{ return p{m}(p{m}(x)) }}\n", m = n + 1);
    let procedures: String = (0..60).map(doubling).collect();
    for last in ["return x", "print x"] {
        let text = format!(
            "{procedures} procedure p60(x) {{ {last} }}  scan x  if x = 1 then {{ p0(x) }}"
        );
        assert!(image(&text, true).platters().len() < 100_000);
    }
}
