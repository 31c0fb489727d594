//! Each pass on a small program: the form that it gives, on one line.

use super::*;
use crate::flow::{build::build, display::display};
use crate::postfix::lower::tests::lowered;

fn after(text: &str, passes: impl Fn(&mut Unit, &Symbols)) -> String {
    let code = lowered(text);
    let mut unit = build(&code);
    passes(&mut unit, &code.symbols);
    verify_unit(&unit);
    let listing = display(&unit, &code).to_string();
    listing.lines().map(str::trim).collect::<Vec<_>>().join("; ").replace(":;", ":")
}

fn simplified(text: &str) -> String {
    after(text, |unit, symbols| unit.functions_mut().for_each(|each| simplify(each, symbols)))
}

fn optimised(text: &str) -> String {
    after(text, optimise)
}

/// The procedures alone.
fn procedures(listing: String) -> String {
    listing.split_once("halt; ").unwrap().1.to_owned()
}

#[test]
fn a_global_that_a_call_may_change_is_read_before_the_call() {
    assert_eq!(
        after("let g  procedure p { let g = 1 }  let g = g + p()", |_, _| ()),
        "jump b1; b1: g = 0; %0 = g; %1 = call p(); %2 = %0 + %1; g = %2; halt; \
         procedure p(); jump b1; b1: g = 1; return 0"
    );
}

#[test]
fn copies_and_constants_are_followed_and_dead_values_go() {
    assert_eq!(
        procedures(simplified(
            "procedure p(a) { let b = a  let c = 2  let d = a * a  a / a  return b * (c + 1) }"
        )),
        "procedure p(a); a / a; %0 = a * 3; return %0"
    );
}

#[test]
fn a_short_pure_branch_becomes_a_select() {
    assert_eq!(
        simplified("scan x  if x % 2 then { let x = x + 1 } else { let x = x / 2 }"),
        "x = Input(); %0 = x % 2; %1 = x + 1; %2 = x / 2; x = Select(%0, %1, %2); halt"
    );
}

#[test]
fn a_branch_that_guards_a_failure_stays() {
    assert_eq!(
        simplified("scan x  if x then { let x = 1 / x }"),
        "x = Input(); if x b1 else b2; b1: x = 1 / x; jump b2; b2: halt"
    );
}

#[test]
fn a_small_procedure_is_inlined_and_dropped() {
    assert_eq!(
        optimised(
            "procedure least(a, b) { if a < b then { return a } return b }
             scan x  printnum least(x, 9)"
        ),
        "x = Input(); %0 = x < 9; %1 = Select(%0, x, 9); PrintNumber(%1); halt"
    );
}

#[test]
fn a_tail_call_becomes_a_loop() {
    let text = "procedure down(n) { if n then { print \"x\"  down(n - 1) } }  scan n  down(n)";
    assert_eq!(
        optimised(text),
        "n = Input(); n.1 = n; jump b1; b1: if n.1 b2 else b3; \
         b2: write \"x\"; n.1 = n.1 - 1; jump b1; b3: halt"
    );
}

#[test]
fn mutual_tail_calls_become_jumps() {
    let listing = optimised(
        "procedure even(n) { if n then { return odd(n - 1) } return 1 }
         procedure odd(n) { if n then { return even(n - 1) } }  scan n  even(n)",
    );
    assert!(listing.contains("jump odd(") && listing.contains("jump even("), "{listing}");
    assert!(!procedures(listing).contains("call"));
}

/// The procedures after [`tail_calls`] alone.
fn without_tail_calls(text: &str) -> String {
    procedures(after(text, |unit, symbols| {
        let (calls, id) = (CallGraph::new(unit), ProcedureId::from_u32(0));
        simplify(unit.procedure_mut(id), symbols);
        tail_calls::eliminate(unit, &[id], &calls, symbols);
        simplify(unit.procedure_mut(id), symbols);
    }))
}

#[test]
fn recursion_with_no_end_stays() {
    assert_eq!(
        without_tail_calls("procedure p(n) { return n * p(n) }"),
        "procedure p(n); %0 = call p(n); %1 = n * %0; return %1"
    );
}

const FIB: &str = "procedure f(n) { if n < 2 then { return n } return f(n - 1) + f(n - 2) }";

#[test]
fn a_sum_of_calls_gets_an_accumulator() {
    assert_eq!(
        without_tail_calls(FIB),
        "procedure f(n, %0); jump b1; b1: %1 = n < 2; if %1 b2 else b3; b2: %2 = %0 + n; \
         return %2; b3: %3 = n - 1; %4 = call f(%3, %0); n = n - 2; %0 = %4; jump b1"
    );
}

#[test]
fn a_procedure_is_inlined_in_itself_and_all_levels_share_the_accumulator() {
    let listing = procedures(optimised(&format!("{FIB}  f(9)")));
    assert!(listing.contains("%0 = call f(n.5, %0)"), "{listing}");
    assert_eq!(listing.matches("call").count(), 1);
}

#[test]
fn a_base_case_is_tested_by_the_caller() {
    assert_eq!(
        procedures(optimised(
            "procedure p(n) { if n then { p(n / 2)  p(n / 3)  print \"x\" } }  p(9)"
        )),
        "procedure p(n); if n b1 else b6; b1: n.1 = n / 2; if n.1 b2 else b3; \
         b2: call p(n.1); jump b3; b3: n.2 = n / 3; if n.2 b4 else b5; b4: call p(n.2); jump b5; \
         b5: write \"x\"; return 0; b6: return 0"
    );
}

#[test]
fn a_base_case_may_loop_and_may_follow_a_store_that_changes_nothing() {
    let copies = |start: &str| {
        let text = format!(
            "let g  procedure p(n) {{ local old = g  while 1 do {{ {start}  if n < 9 then {{
                while n do {{ print \"x\"  let n = n - 1 }}  return 0 }}
             let g = n  let n = p(n / 2) + p(n / 3) }} }}  p(99)"
        );
        procedures(optimised(&text)).matches("write").count()
    };
    assert_eq!([copies("let g = old"), copies("let g = old + 1")], [3, 1]);
}

#[test]
fn an_array_is_looked_up_before_its_loop() {
    assert_eq!(
        optimised("scan a  scan i  while i do { let i = a[a[i]] }"),
        "a = Input(); i = Input(); %0 = Lookup(a); if i b1 else b2; \
         b1: %1 = Index(%0, i); i = Index(%0, %1); if i b1 else b2; b2: halt"
    );
}

#[test]
fn an_array_is_looked_up_again_after_any_is_freed() {
    assert_eq!(
        optimised("scan a  a[0]  a[1]  free(1)  a[2]"),
        "a = Input(); %0 = Index(@array_table, a); Index(%0, 0); Index(%0, 1); FreeArray(1); \
         %0 = Index(@array_table, a); Index(%0, 2); halt"
    );
}

#[test]
fn callers_look_up_the_global_arrays_of_a_procedure() {
    assert_eq!(
        optimised("scan a  procedure p { p()  p()  a[0] }  p()"),
        "a = Input(); @0 = Lookup(a); call p(); halt; procedure p(); call p(); call p(); Index(@0, 0); return 0"
    );
}

#[test]
fn a_global_that_is_given_only_new_arrays_is_looked_up_when_it_is_set() {
    let program =
        |rest| format!("let a = array(2)  procedure p {{ p()  p()  array(1)  a[0] }}  p()  {rest}");
    assert!(procedures(optimised(&program(""))).ends_with("NewArray(1); Index(@0, 0); return 0"));
    for rest in ["free(1)", "scan a  p()"] {
        assert!(procedures(optimised(&program(rest))).contains("Index(@array_table, a)"), "{rest}");
    }
}
