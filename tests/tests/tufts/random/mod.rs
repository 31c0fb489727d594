//! Seeded random instructions, on edge values and with aliased registers, against their meaning.

mod generate;
mod model;

use std::collections::HashMap;
use std::mem::discriminant;

use fastrand::Rng;
use um_isa::tufts::Comparisons;
use um_isa::{Image, Immediate, Instruction, Reg};
use um_ref::{End, Machine, Script};

use generate::Case;
use model::{Exit, Label, State};

const CASES: u64 = 40_000;

/// The room before the instruction. The code that sets the machine up goes there, and is then data.
const SETUP: u32 = 220;

impl Case {
    fn text(&self) -> String {
        let list =
            |registers: &[Reg]| registers.iter().map(Reg::to_string).collect::<Vec<_>>().join(", ");
        let zero = self.zero.map_or("off".to_owned(), |zero| zero.to_string());
        let temps = if self.temps.is_empty() { "off".to_owned() } else { list(&self.temps) };
        let using = if self.using.is_empty() {
            String::new()
        } else {
            format!("using {}", list(&self.using))
        };
        let (form, rest) = (&self.form, SETUP - Label::MIDDLE);
        format!(
            ".zero {zero}\n.temps {temps}\nfirst: .space {}\nmiddle: .space {rest}\n{form} {using}\nhalt\nlast: halt",
            Label::MIDDLE
        )
    }

    /// The image, stopped at the instruction, with the case's registers and a segment 1.
    fn start(&self, image: Image) -> Machine {
        let mut setup = um_isa::assemble(
            "const r1, 8\nalloc r1, r1\nconst r2, 1\nconst r3, 3\namend r1, r2, r3\namend r1, r3, r2
             nand r2, r0, r0\namend r1, r0, r2",
        )
        .unwrap()
        .into_platters();
        for (a, value) in Reg::ALL.into_iter().zip(self.registers) {
            let (not, double) =
                (Instruction::Nand { a, b: a, c: a }, Instruction::Add { a, b: a, c: a });
            setup.push(
                Instruction::Orthography { a, value: Immediate::new(value >> 7).unwrap() }.encode(),
            );
            for bit in (0..7).rev() {
                let shift = if value >> bit & 1 == 0 { &[double][..] } else { &[not, double, not] };
                setup.extend(shift.iter().map(|instruction| instruction.encode()));
            }
        }
        let mut platters = image.into_platters();
        platters[..setup.len()].copy_from_slice(&setup);
        let mut machine = Machine::new(Image::from_platters(platters).unwrap());
        let Ok(end) = machine.run(&mut Script::default(), SETUP.into());
        assert_eq!((end, observe(&machine).registers), (End::OutOfSteps, self.registers));
        machine
    }
}

fn observe(machine: &Machine) -> State {
    State {
        registers: Reg::ALL.map(|register| machine.register(register)),
        segments: [0, 1, 2].map(|id| machine.array(id).map(<[u32]>::to_vec)),
        output: Vec::new(),
    }
}

/// Whether the case could be judged.
fn check(case: &Case, comparisons: Comparisons) -> bool {
    let text = case.text();
    let context = format!("{comparisons:?} {:x?}\n{text}", case.registers);
    let (image, diagnostics) = crate::tufts::assemble(&[&text], comparisons);
    let Some(image) = image else {
        let errors: Vec<_> = diagnostics.iter().filter(|it| it.starts_with("error")).collect();
        assert!(errors.iter().all(|it| it.contains("too few temporary")), "{errors:?}\n{context}");
        return false;
    };
    let after = image.platters().len() as u32 - 2;
    let mut machine = case.start(image);
    let mut expected = observe(&machine);
    let exit = model::run(&case.form, &mut expected, case.input, after, comparisons);
    let code = SETUP..after;
    // Storing to the instruction itself, or jumping into it, has no meaning at this level.
    let program = |state: &State| {
        state.segments[0].as_ref()?.get(SETUP as usize..after as usize).map(Vec::from)
    };
    if matches!(exit, Exit::Jump(to) if code.contains(&to))
        || program(&expected).is_some_and(|it| Some(it) != program(&observe(&machine)))
    {
        return false;
    }

    let mut script = Script { input: case.input.as_slice(), output: Vec::new() };
    let mut end = End::OutOfSteps;
    while end == End::OutOfSteps && code.contains(&machine.finger().0) {
        let Ok(next) = machine.run(&mut script, 1);
        end = next;
    }
    let actual_exit = match end {
        End::Halted => Exit::Halt,
        End::Failed(_) => Exit::Failure,
        End::OutOfSteps if machine.platter(machine.finger()).is_none() => Exit::Failure,
        End::OutOfSteps => Exit::Jump(machine.finger().0),
    };
    assert_eq!(actual_exit, exit, "{context}");
    if exit != Exit::Failure {
        let mut actual = State { output: script.output, ..observe(&machine) };
        for &temp in case.temps.iter().chain(&case.using) {
            if Some(temp) != case.zero && !case.form.targets().contains(&temp) {
                actual.registers[temp] = expected.registers[temp];
            }
        }
        assert_eq!(actual, expected, "{context}");
    }
    exit != Exit::Failure
}

#[test]
fn every_form_means_what_the_manual_says() {
    let mut completed = HashMap::new();
    for seed in 0..CASES {
        let case = Case::generate(&mut Rng::with_seed(seed));
        let comparisons = if seed % 5 == 0 { Comparisons::Wrapping } else { Comparisons::Exact };
        *completed.entry(discriminant(&case.form)).or_insert(0) +=
            u32::from(check(&case, comparisons));
    }
    assert_eq!(completed.len(), generate::FORMS);
    assert!(completed.values().all(|&count| count >= 50), "{completed:?}");
}
