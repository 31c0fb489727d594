//! Traces, profiles and listings show labels and source lines.

use um_tests::{Program, Tool, run};

use crate::debug::subject::{assert_in_order, from_text, unoptimised};

fn report(program: &Program, option: &str, input: &[u8]) -> String {
    run(Tool::Ref.command().arg(option).arg(program.image_path()), input).stderr
}

#[test]
fn a_trace_shows_each_label_and_line_as_it_comes() {
    let program = from_text("t.uma", "start: const r1, 7\n  inc r1 ; more\nend: halt", &[]);
    let expected = "start:
t.uma:1: start: const r1, 7
       0  const r1, 7         r1 = 7
t.uma:2: inc r1 ; more
       1  const r7, 1         r7 = 1
       2  add r1, r1, r7      r1 = 8
end:
t.uma:3: end: halt
       3  halt\n";
    assert_eq!(report(&program, "--trace", b""), expected);
}

#[test]
fn a_profile_sums_by_procedure_and_line() {
    let profile = report(&unoptimised("countdown.uma"), "--profile", b"");
    let (profile, _) = profile.split_once("machine failure").unwrap();
    let table = |heading: &str| -> Vec<(u64, &str)> {
        let table =
            profile.split("\n\n").find(|table| table.lines().next().unwrap().ends_with(heading));
        let rows = table.unwrap().lines().skip(1).map(|row| row.trim().split_once(' ').unwrap());
        rows.map(|(count, rest)| (count.parse().unwrap(), rest.split_once("%  ").unwrap().1))
            .collect()
    };
    let total: u64 = table("operator").iter().map(|(count, _)| count).sum();
    assert_eq!(table("procedure"), [(total - 6, "down"), (6, "start")]);
    assert_eq!(table("line")[0], (50, "countdown.uma:10: jz r1, bottom"));
    assert_eq!(table("line").iter().map(|(count, _)| count).sum::<u64>(), total);
    assert!(table("instruction")[0].1.ends_with("<down> countdown.uma:10"), "{profile}");
}

#[test]
fn every_view_of_a_translation_shows_the_source() {
    let text =
        "const r1, 9000\nagain: const r3, 65 ; \"<&\\\n out r3\n dec r1\n jnz r1, again\n halt";
    let program = from_text("e.uma", text, &[]);
    let view = |name: &str| {
        let mut command = Tool::Aot.command();
        command.arg(program.image_path()).args(["--emit", name]);
        String::from_utf8(run(&mut command, b"").success()).unwrap()
    };
    for name in ["ir", "asm"] {
        assert_in_order(
            &view(name),
            &["; again:\n", "; e.uma:2: again: const r3, 65 ; \"<&\\\n", "; e.uma:3: out r3\n"],
        );
    }
    assert!(view("dot").contains(r#"e.uma:2: again: const r3, 65 ; \"<&amp;\\\l"#));
}

#[test]
fn running_out_of_steps_says_where_the_machine_is() {
    let program = from_text("t.uma", "start: call r5, spin\nhalt\nspin: jump spin", &[]);
    assert_eq!(
        report(&program, "--max-steps=101", b""),
        "um-ref: stopped by --max-steps at offset 6
  at t.uma:3:7 in spin
      spin: jump spin
  at t.uma:1:8 in start\n"
    );
}
