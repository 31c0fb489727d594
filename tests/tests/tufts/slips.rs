//! Slips that are planted in a right program get a warning, and unusual right programs get none.

use um_isa::tufts::Comparisons;

use crate::tufts::assemble;

const CALLS: &str = include_str!("../../../fixtures/tufts/calls.ums");

fn warnings(text: &str) -> Vec<String> {
    let (image, diagnostics) = assemble(&[text], Comparisons::Exact);
    assert!(image.is_some(), "{diagnostics:?}");
    diagnostics
}

#[test]
fn leaving_out_any_push_or_pop_of_a_procedure_unbalances_its_return() {
    assert_eq!(warnings(CALLS), [""; 0]);
    let procedures = CALLS.find("fib:").unwrap();
    for (at, word) in CALLS.match_indices("push ").chain(CALLS.match_indices("pop ")) {
        if at > procedures {
            let found = warnings(&format!("{}# {}", &CALLS[..at], &CALLS[at..]));
            let excess = if word == "pop " { "pushed 1 more" } else { "popped 1 more" };
            let is_right = |it: &String| it.contains(excess) && it.contains("goto r5");
            assert!(found.iter().any(is_right), "{:.30}: {found:?}", &CALLS[at..]);
        }
    }
}

#[test]
fn each_slip_is_named_where_it_is() {
    let swap = |one, other| CALLS.replacen(one, "@", 1).replacen(other, one, 1).replace('@', other);
    let kept_in = |register| {
        CALLS
            .replace("r4 := r1", &format!("{register} := r1"))
            .replace("+ r4", &format!("+ {register}"))
    };
    let leaf = ".zero r0\n.temps r6, r7\ngoto f linking r1\nhalt\nf: push r3 on stack r2\nr3 := 1\ngoto r1";
    for (text, place, message) in [
        (swap("pop r4", "pop r3"), "35:9", "restores r3 from the slot of r4, which 1.ums:22 saved"),
        (swap("pop r3", "pop r5"), "36:9", "restores r5 from the slot of r3"),
        (CALLS.replace("pop r3", "pop r4"), "36:9", "restores r4 from the slot of r3"),
        (kept_in("r5"), "30:9", "this call destroys the value in r5, which 1.ums:32 reads"),
        (kept_in("r6"), "30:9", "this call destroys the value in r6"),
        (kept_in("r7"), "30:9", "this call destroys the value in r7"),
        (CALLS.replace("base:   r1", "base:   r0"), "34:9", "writes to r0, which `.zero` promises"),
        (CALLS.replace("halt", ""), "16:9", "runs into the data at 1.ums:3"),
        (CALLS.replace("output \"\\n\"", "output 256"), "16:9", "outputs 256"),
        (CALLS.replace("output \"\\n\"", "output fib"), "16:9", "does not fit in a byte"),
        (CALLS.replace(".space 1000", ".data 65536 * 65536"), "3:15", "4294967296 does not fit"),
        (CALLS.replace(".space 1000", ".data -2147483649"), "3:15", "so this is 2147483647"),
        (leaf.into(), "7:1", "`f` has pushed 1 more"),
        (leaf.replace("halt", ".data 5").replace("push", "#"), "3:1", "runs into the data"),
    ] {
        let found = warnings(&text);
        let is_right =
            |it: &String| it.contains(message) && it.contains(&format!("1.ums:{place}\n"));
        assert!(found.iter().any(is_right), "{message}: {found:#?}");
    }
}

#[test]
fn other_conventions_are_no_slips() {
    for body in [
        // It pops its argument, and so does its recursive call.
        "pop r3 off stack r2; push r1 on stack r2; if (r3 == 0) goto out; push r3 - 1 on stack r2
         goto f linking r1; out: pop r5 off stack r2; goto r5",
        // It pushes digits in one loop, and pops them in another.
        "push r1 on stack r2; push -1 on stack r2; more: push r3 on stack r2; r3 := r3 / 10
         if (r3 != 0) goto more; next: pop r3 off stack r2; if (r3 != -1) goto next using r5
         pop r5 off stack r2; goto r5",
        // A push and a pop depend on the same test.
        "push r1 on stack r2; if (r3 == 0) goto a; push r4 on stack r2; a: if (r3 == 0) goto b
         pop r4 off stack r2; b: pop r5 off stack r2; goto r5",
        // After an error it gives up, and returns for its caller.
        "push r1 on stack r2; if (r3 == 0) goto bad; pop r5 off stack r2; goto r5
         bad: pop stack r2; goto quit; quit: pop r5 off stack r2; goto r5",
        // It works on a second stack, dispatches through a table, and ends in a tail call.
        "push r1 on stack r2; push r4 on stack r3; r5 := m[r0][r4]; if (r4 == 0) goto out; goto r5
         out: pop r1 off stack r2; r5 := m[r0][r2]; goto r5",
        // It saves a temporary around a call, and gets a result in one.
        "push r1 on stack r2; r6 := 1; push r6 on stack r2; goto g linking r1; r3 := r6
         pop r6 off stack r2; output r6; pop r5 off stack r2; goto r5; g: r6 := 7; goto r1",
    ] {
        let text = format!(
            ".zero r0; .temps r6, r7; r0 := 0; goto f linking r1; halt
             .data 0xffffffff; .data -2147483648; f: {body}"
        );
        assert_eq!(warnings(&text), [""; 0], "{body}");
    }
}
