//! What is said of text that is wrong, or that is likely to be.

use fastrand::Rng;
use um_isa::tufts::Comparisons;

use crate::tufts::assemble;

#[track_caller]
fn assert_says(files: &[&str], parts: &[&str]) {
    let (image, diagnostics) = assemble(files, Comparisons::Exact);
    let [only] = &diagnostics[..] else { panic!("{files:?}: {diagnostics:#?}") };
    assert_eq!(image.is_none(), only.starts_with("error"), "{only}");
    assert!(parts.iter().all(|part| only.contains(part)), "{only}");
}

#[test]
fn an_error_gives_the_cause_the_place_and_a_hint() {
    for (text, cause, column, hint) in [
        ("r1 = 5", "expected `:=`", 4, "write `:=`"),
        ("r1 += 5", "expected `:=`", 4, "in full"),
        ("if (r1 = 0) goto 0", "expected `==`", 8, "write `==`"),
        ("if (r1 <= 0) goto 0", "expected `==`", 8, "write `<=s`"),
        ("if (r1 == 0) halt", "expected `goto` or an assignment", 14, "the form is"),
        ("r1 := r2 % r3", "expected the end of the line", 10, "write `mod`"),
        ("r1 := r2 * r3 * r4", "expected the end of the line", 15, "at most one operator"),
        ("r1 := m[0][r2]", "expected a register", 9, "`.zero` register"),
        ("r1 := R2", "`R2` is not defined", 7, "write `r2`"),
        ("r8 := 1", "there is no register `r8`", 1, ""),
        ("push r1 on r2", "expected `stack`", 12, "`push VALUE on stack REGISTER`"),
        ("loop: r1 := lopo", "`lopo` is not defined", 13, "did you mean `loop`?"),
        ("ouptut r1", "expected an instruction", 1, "did you mean `output`?"),
        ("r1 := new (5 words)", "expected `segment`", 11, ""),
        ("finish", "expected an instruction", 1, "a label ends with `:`"),
        ("stack: halt", "`stack` cannot name a label", 1, "reserved"),
        (".sectoin text", "unknown directive", 1, "did you mean `.section`?"),
        (".data r1", "`.data` takes a number", 7, ""),
        (".data 4294967296", "not a number of at most 32 bits", 7, ""),
        (".space 0x4000001", "passes the limit of 256 MiB", 1, ""),
        ("output “a”", "unexpected character", 8, "curly quote"),
        ("output \"a", "closing quote is missing", 8, ""),
        ("output 'ab'", "exactly one byte", 8, "double quotes"),
        ("# nothing", "there is nothing to assemble", 1, ""),
        ("r1 := r1 xor r2", "this has none, and needs 1 more", 1, "after `using`"),
        ("a: goto a using r5", "too few temporary registers: this has r5", 4, "`.zero`"),
    ] {
        assert_says(&[text], &["error", cause, &format!("1.ums:1:{column}\n"), hint]);
    }
    assert_says(&[&format!("r1 := {}", "m[r0][".repeat(100_000))], &["at most 16 memory operands"]);
}

#[test]
fn files_share_labels_but_not_temporaries() {
    assert_says(&["a: halt", "\na: halt"], &["already defined", "2.ums:2:1", "at 1.ums:1"]);
    assert_says(&[".temps r6\noutput 1", "output 2"], &["too few temporary", "2.ums:1:1"]);
    assert_says(&[".temps r6\n.temps off\noutput 1"], &["too few temporary"]);
}

#[test]
fn every_error_is_reported_in_the_order_of_the_text() {
    let files = [".section a\noutput 1\n.section init\nr1 := nowhere\nok: r1 =", "r1 := ok\n.data"];
    let (_, diagnostics) = assemble(&files, Comparisons::Exact);
    let places =
        diagnostics.iter().map(|it| it.split("--> ").nth(1).unwrap().lines().next().unwrap());
    assert_eq!(Vec::from_iter(places), ["1.ums:2:1", "1.ums:4:7", "1.ums:5:8", "2.ums:2:6"]);
}

#[test]
fn likely_mistakes_get_warnings() {
    assert_says(&[".temps r6, r7\nr1 := r2 * r3 + 1"], &["warning", "`r2 * (r3 + 1)`"]);
    assert_says(
        &[".temps r6\nr6 := 1\noutput 2\noutput r6"],
        &["warning", "destroys the value in r6, which 1.ums:4 reads", "1.ums:3:1"],
    );
    let text = ".temps r5, r6, r7\nif (r1 >s 0x7fffffff) r2 := 1";
    assert_says(&[text], &["warning", "--comparisons wrapping"]);
    assert_eq!(assemble(&[text], Comparisons::Wrapping).1, [""; 0]);
}

#[test]
fn any_text_gives_an_image_or_an_error() {
    let words = "r1 r6 r9 := : ; , ( ) [ ] m m[r0][ a a: if goto linking using push pop on off stack \
        output map new inactivate segment words string input == <s < + - * / ~ mod 0 5 0x 'a' ' \" \"s\" \\ é . \
        .data .space .zero .temps .section .string halt # \n \n \x1b";
    let words: Vec<_> = words.split(' ').collect();
    let mut rng = Rng::with_seed(40);
    for _ in 0..10_000 {
        let chosen: Vec<_> = (0..rng.usize(..9)).map(|_| words[rng.usize(..words.len())]).collect();
        let text = chosen.join(if rng.u8(..4) == 0 { "" } else { " " });
        let (image, diagnostics) = assemble(&[&text], Comparisons::Exact);
        assert_eq!(image.is_none(), diagnostics.iter().any(|it| it.starts_with("error")), "{text}");
        assert!(!diagnostics.concat().contains('\x1b'), "{text}");
    }
}
