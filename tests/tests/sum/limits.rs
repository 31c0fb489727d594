//! Long programs compile, deep ones compile up to the limit, and the rest are refused.

use std::thread;

use sumc::{Compiler, Error, MAX_SOURCE_BYTES, Source, Stage};

use crate::sum::ways::{assert_answers, errors, source};

const MAX_NESTING: usize = 1000;

/// Each way to nest, as what goes before, the opening, the core and the closing. With `x` as 1,
/// each prints 1 at an even depth.
const NESTINGS: [[&str; 4]; 11] = [
    ["printnum ", "(", "x", ")"],
    ["printnum ", "NOT ", "x", ""],
    ["printnum ", "x AND x = x * (", "x", ")"],
    ["printnum ", "- ", "x", ""],
    ["printnum x OR ", "[", "x", "]"],
    ["printnum ", "same(", "x", ")"],
    ["printnum ", "a[", "x", "]"],
    ["printnum ", "", "a", "[x]"],
    ["", "if x then {", "printnum x", "}"],
    ["", "if NOT x then {} else {", "printnum x", "}"],
    ["", "while x do {", "printnum x  let x = 0", "}"],
];

fn nested([before, opening, core, closing]: [&str; 4], depth: usize) -> String {
    let setup = "procedure same(n) { return n }  scannum x  let a = array(2)  let a[1] = a";
    format!("{setup}\n{before}{}{core}{}", opening.repeat(depth), closing.repeat(depth))
}

#[test]
fn the_deepest_nesting_works_whatever_the_stack_of_the_caller() {
    let on_small_stack = thread::Builder::new().stack_size(256 << 10).spawn(|| {
        for text in NESTINGS.map(|nesting| nested(nesting, MAX_NESTING)) {
            assert_answers(&text, "1", "1");
            for stage in [Stage::Ast, Stage::Folded] {
                assert!(Compiler::new(&source(&text)).emit(stage).unwrap().contains("printnum"));
            }
        }
    });
    on_small_stack.unwrap().join().unwrap();
}

#[test]
fn deeper_nesting_is_refused() {
    for nesting in NESTINGS {
        for depth in [MAX_NESTING + 1, 100_000] {
            assert!(
                errors(&nested(nesting, depth)).contains("more than 1000 levels"),
                "{nesting:?}"
            );
        }
    }
}

#[test]
fn operands_spill_at_any_depth_in_every_kind_of_frame() {
    let sum: String = (1..=900).map(|n| format!("x * {n} + (")).collect();
    let sum = format!("{sum}0{}", ")".repeat(900));
    let text = format!(
        "procedure plain(x) {{ return {sum} }}
         procedure recursive(x) {{ if x then {{ return ({sum}) + recursive(x - 1) }} }}
         scannum x  printnum {sum}  print \" \"  printnum plain(x)  print \" \"  printnum recursive(x)"
    );
    assert_answers(&text, "2", "810900 810900 1216350");
}

#[test]
fn flat_chains_have_no_limit() {
    assert_answers(&format!("scannum x  printnum 0{}", " + x".repeat(100_000)), "3", "300000");
    assert_answers(&format!("scannum x  printnum 0{}", " OR x AND x".repeat(10_000)), "3", "1");
    let arms: String =
        (0..10_000).map(|n| format!("if x = {n} then {{ print {n} }} else ")).collect();
    assert_answers(&format!("scannum x  {arms} {{}}"), "9876", "9876");
}

#[test]
fn procedures_and_parameters_have_no_limit() {
    let chain: String =
        (0..5000).map(|n| format!("procedure p{n} {{ return p{}() + 1 }}\n", n + 1)).collect();
    assert_answers(&format!("{chain} procedure p5000 {{}}  printnum p0()"), "", "5000");

    let list = |item: fn(u32) -> String| (0..5000).map(item).collect::<Vec<_>>().join(", ");
    let (parameters, arguments) = (list(|n| format!("a{n}")), list(|n| format!("x + {n}")));
    let text =
        format!("procedure p({parameters}) {{ printnum a1 * a4999 }}  scannum x  p({arguments})");
    assert_answers(&text, "1", "10000");
}

#[test]
fn the_size_limit_is_exact() {
    let spaces = vec![b' '; MAX_SOURCE_BYTES + 1];
    assert!(Source::decode("a", &spaces[1..]).is_ok());
    assert!(matches!(Source::decode("a", &spaces), Err(Error::SourceTooLarge { .. })));
}
