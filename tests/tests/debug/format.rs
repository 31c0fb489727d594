//! The kept sample still opens, and frame rules are right at every instruction.

use std::fs;

use um_isa::debug::{DebugInfo, detach};
use um_isa::{Image, Instruction, Offset};
use um_ref::{End, Machine, Script};
use um_tests::{Program, workspace_root};

use crate::debug::subject::{assert_in_order, image, transcript};

#[test]
fn version_1_opens() {
    let bytes = fs::read(workspace_root().join("fixtures/debug/version-1.um")).unwrap();
    let program = Program::new(&Image::from_bytes(&bytes).unwrap());
    let session = transcript(&program, "see Sea\n", "continue\nbacktrace\nup\nprint slots[1]");
    let frames = ["#0  bump (", "letters.sum:17:24\n#1  tally (", "#2  (main) at letters.sum:30:1"];
    assert_in_order(
        &session,
        &[&frames[..], &["\t        bump(counts, slots[i])\n$1 = 4\n"]].concat(),
    );
}

/// The jumps that made the calls in progress, outermost first.
fn calls(info: &DebugInfo, machine: &Machine) -> Vec<Offset> {
    let mut offsets: Vec<_> = info.frames(machine).skip(1).map(|frame| frame.offset).collect();
    offsets.reverse();
    offsets
}

/// Compares the stack with a shadow one, kept by watching jumps. The programs have no inlining, and
/// no jump to a return offset other than a return.
fn check_every_instruction(image: Image, input: &[u8]) {
    let mut deepest = 0;
    visit_stacks(image, input, |found, shadow, at| {
        assert_eq!(found, shadow, "at offset {at}");
        deepest = deepest.max(shadow.len());
    });
    assert!(deepest >= 3);
}

/// Before each instruction, gives the calls that are found, those that were made, and the finger.
fn visit_stacks(image: Image, input: &[u8], mut visit: impl FnMut(&[Offset], &[Offset], Offset)) {
    let (image, info) = detach(image);
    let (info, mut machine) = (info.unwrap().unwrap(), Machine::new(image));
    let entries: Vec<_> = info
        .scopes()
        .filter_map(|scope| {
            let own = |offset: &Offset| info.scope(*offset) == Some(scope);
            (0..info.code().len() as u32).map(Offset).find(own)
        })
        .collect();
    let (mut script, mut shadow) = (Script { input, output: Vec::new() }, Vec::<Offset>::new());
    for _ in 0..3000 {
        visit(&calls(&info, &machine), &shadow, machine.finger());
        let from = machine.finger();
        let instruction = machine.platter(from).and_then(Instruction::decode);
        if machine.run(&mut script, 1) != Ok(End::OutOfSteps) {
            break;
        }
        if let Some(Instruction::LoadProgram { .. }) = instruction {
            let is_linked =
                um_isa::Reg::ALL.iter().any(|&link| machine.register(link) == from.0 + 1);
            if shadow.last().is_some_and(|call| call.0 + 1 == machine.finger().0) {
                shadow.pop();
            } else if is_linked && entries.contains(&machine.finger()) {
                shadow.push(from);
            }
        }
    }
}

#[test]
fn inferred_frames_match_the_calls_made() {
    check_every_instruction(image("../um/recursion.uma", &[]), b"");
    check_every_instruction(image("countdown.uma", &[]), b"");
    check_every_instruction(image("countdown.ums", &[]), b"");
}

#[test]
fn an_inferred_stack_may_end_early_but_has_no_false_frame() {
    let bytes: Vec<u8> = (0..b'!').collect();
    visit_stacks(image("false-frame.ums", &[]), &bytes, |found, shadow, at| {
        assert!(shadow.ends_with(found), "at offset {at}: {found:?}, not {shadow:?}");
    });
    let mut whole = 0;
    visit_stacks(image("dispatch.ums", &[]), b"0123443210", |found, shadow, at| {
        assert!(shadow.ends_with(found), "at offset {at}: {found:?}, not {shadow:?}");
        whole += usize::from(found.len() == 3);
    });
    assert!(whole > 0);
}

#[test]
fn callees_that_move_the_stack_pointer_cost_no_frame() {
    visit_stacks(image("dispatch.ums", &[]), b"01233210", |found, shadow, at| {
        assert_eq!(found, shadow, "at offset {at}");
    });
}

#[test]
fn compiled_frames_match_the_calls_made() {
    check_every_instruction(image("deep.sum", &["-O0"]), b"20\n");
    check_every_instruction(image("sums.sum", &["-O0"]), b"");
}

#[test]
fn optimised_stacks_always_reach_the_top_level() {
    for name in ["queens", "sort", "trees", "tictactoe"] {
        let input = fs::read(workspace_root().join(format!("fixtures/sum/{name}.in")));
        let mut script = Script { input: input.as_deref().unwrap_or_default(), output: Vec::new() };
        let (image, info) = detach(image(&format!("../sum/{name}.sum"), &[]));
        let (info, mut machine) = (info.unwrap().unwrap(), Machine::new(image));
        while machine.steps() < 50_000 && machine.run(&mut script, 1) == Ok(End::OutOfSteps) {
            let outermost = info.frames(&machine).last().unwrap();
            let (found, at) = (info.frame_name(&outermost), machine.finger());
            assert!(matches!(found, Some("(main)") | None), "{name}, offset {at}: {found:?}");
        }
    }
}
