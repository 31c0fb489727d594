//! Sections, directives, spellings, and the use of temporaries.

use fastrand::Rng;
use um_isa::tufts::{self, Comparisons};
use um_isa::{Image, Instruction, Offset, debug};
use um_ref::End;

use crate::tufts::assemble;

const USUAL: &str = ".zero r0\n.temps r6, r7\n";

#[track_caller]
fn image(files: &[&str]) -> Image {
    let (image, diagnostics) = assemble(files, Comparisons::Exact);
    assert_eq!(diagnostics, [""; 0]);
    image.unwrap()
}

#[track_caller]
fn output(text: &str) -> String {
    let outcome = um_ref::run(&image(&[&format!("{USUAL}{text}")]), b"", 1000);
    assert_eq!(outcome.end, End::Halted);
    String::from_utf8(outcome.output).unwrap()
}

#[test]
fn init_comes_first_and_other_sections_as_they_appear() {
    let first =
        ".data 1\n.section z\n.section a\n.data 5\n.section init\n.data 2\n.section z\n.data 3";
    assert_eq!(image(&[first, ".data 4\n.section a\n.data 6"]).platters(), [1, 2, 3, 4, 5, 6]);
}

#[test]
fn data_directives_lay_out_words() {
    let text = r#"a: .data b + 1; .data a - 1; .data -2; .data 0x1F; .data '\n'; .data 010
                  b: c: .space 2; .string "é\""  // and an end
                  .data c"#;
    let words = [7, !0, !1, 31, 10, 10, 0, 0, 0xc3, 0xa9, 34, !0, 6];
    assert_eq!(image(&[text]).platters(), words);
}

#[test]
fn a_machine_instruction_is_one_platter_and_needs_no_temporary() {
    let tufts = "if (r3 != 0) r1 := r2; r1 := m[r2][r3]; m[r1][r2] := r3; r1 := r2 + r3
        r1 := r2 * r3; r1 := r2 / r3; r1 := r2 nand r3; halt; r2 := map segment (r3 words)
        unmap m[r3]; output r3; r3 := input(); goto *r3 in program m[r2]; r1 := 33554431";
    let plain = "cmov r1, r2, r3; index r1, r2, r3; amend r1, r2, r3; add r1, r2, r3
        mul r1, r2, r3; div r1, r2, r3; nand r1, r2, r3; halt; alloc r2, r3
        abandon r3; out r3; in r3; load r2, r3; const r1, 33554431";
    assert_eq!(image(&[tufts]), um_isa::assemble(&plain.replace(';', "\n")).unwrap());
}

#[test]
fn other_spellings_mean_the_same() {
    for (other, usual) in [
        (".temp r5\noutput 1", ".temps r5\noutput 1"),
        ("r1 := 1 r2 := 2 halt.data 3", "r1 := 1\nr2 := 2\nhalt\n.data 3"),
        ("goto r1 in program m[r2]; unmap r1", "goto *r1 in program m[r2]; unmap m[r1]"),
        ("r01:=r2 -1#comment", "r1 := r2 + -1"),
        ("r1 := new segment (r2 words) inactivate m[r1]", "r1 := map segment (r2 words); unmap r1"),
        (
            ".temps r6, r7; r1 := new segment (string \"a\")",
            ".temps r6, r7; r1 := map segment (string \"a\")",
        ),
        ("if (r1 != 0) goto *r2 using r6, r7", "if (r1 != 0) goto r2 using r6, r7"),
        ("new: map: unmap: inactivate: r1 := new r2 := map + 1", "r1 := 0; r2 := 1"),
        ("linking: mod: R1: .data R1", ".data 0"),
    ] {
        assert_eq!(image(&[other]), image(&[usual]), "{other}");
    }
}

#[test]
fn two_temporaries_and_a_zero_register_are_enough_for_registers_labels_and_small_numbers() {
    let operands = ["r1", "r2", "0", "-9", "77", "a + 1"];
    let mut text = format!("{USUAL}.space 100\na:");
    for (a, b) in operands.into_iter().flat_map(|a| operands.map(|b| (a, b))) {
        for operator in ["+", "-", "*", "/", "mod", "&", "|", "xor", "nand"] {
            text += &format!("r1 := {a} {operator} {b}\n");
        }
        for relation in ["==", "!=", "<s", ">s", "<=s", ">=s"] {
            for action in ["goto a", "goto r3", "r1 := r2", "m[r0][a] := r2"] {
                text +=
                    &format!("if (r1 {relation} {b}) {action}\nif ({b} {relation} r1) {action}\n");
            }
        }
    }
    let (image, diagnostics) = assemble(&[&text], Comparisons::Exact);
    assert!(image.is_some(), "{:?}", diagnostics.iter().find(|it| it.starts_with("error")));
}

#[test]
fn a_temporary_that_holds_a_value_is_spared() {
    assert_eq!(output("r6 := 'a'; output 'b'; goto next\nnext: output r6; halt"), "ba");
    let text = "r6 := 1; if (r6 <s 2) goto on_ using r5\nhalt\non_: output r6 + '0'; halt";
    assert_eq!(output(text), "1");
}

#[test]
fn addresses_may_be_beyond_an_orthography() {
    let text = "goto far using r5\nback: output 'b'; halt\n.space 0x2000000
        far: output m[r0][letter]; if (r0 == 0) goto back using r4, r5\nletter: .data 'a'";
    assert_eq!(output(text), "ab");
}

#[test]
fn a_backslash_that_starts_no_escape_stands_for_itself() {
    let (image, diagnostics) = assemble(&[r#".string "\d\\\x4\x41\é""#], Comparisons::Exact);
    let expected = r"\d\\x4A\é".bytes().map(u32::from).chain([!0]);
    assert_eq!(image.unwrap().platters(), Vec::from_iter(expected));
    assert!(diagnostics[0].starts_with("warning: a backslash"), "{diagnostics:?}");
}

#[test]
fn the_disassembly_of_any_platter_assembles_to_that_platter() {
    let mut rng = Rng::with_seed(40);
    let plain = (0..16).flat_map(|operator| (0..512).map(move |fields| operator << 28 | fields));
    let platters = plain.chain((0..2000).map(|_| rng.u32(..))).chain([0; 9]);
    let original = Image::from_platters(platters.collect()).unwrap();
    let text = tufts::disassemble(&original, None);
    assert!(image(&[&text]) == original);
    let is_data =
        |&&platter: &&u32| Instruction::decode(platter).map(|it| it.encode()) != Some(platter);
    assert_eq!(text.matches(".data").count(), original.platters().iter().filter(is_data).count());
}

#[test]
fn the_disassembly_leaves_out_labels_that_only_other_languages_allow() {
    let mut builder = debug::Builder::new();
    for name in ["stack", "r9", "a.b", "(main)", "", "a b", "9", "a#", "fine", "fine"] {
        builder.label(name, Offset(0));
    }
    let original = builder.attach(um_isa::assemble("halt").unwrap()).unwrap();
    let info = debug::detach(original.clone()).1.unwrap();
    let text = tufts::disassemble(&original, info.as_ref());
    assert!(image(&[&text]) == original && text.contains("\nfine:\n"), "{text}");
}

#[test]
fn the_program_in_the_manual_prints_what_it_says() {
    let page = std::fs::read_to_string(um_tests::workspace_root().join("docs/tufts.md")).unwrap();
    let text = page.split_once("```ums\n").unwrap().1.split_once("```").unwrap().0;
    assert_eq!(um_ref::run(&image(&[text]), b"", 1000).output, b"321 go\n");
}
