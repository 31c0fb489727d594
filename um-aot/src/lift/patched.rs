//! Lifts an instruction that the program patches: it is loaded as a cell, and tested for each form.

use um_isa::{Instruction, Offset, RegSet};

use super::{BailOut, Lifter};
use crate::ir::Operand::{self, Const};
use crate::ir::Target;
use crate::profile::{Form, Patch};

/// The weight of a form that is only guessed, where a known one has 1.
const GUESSED_WEIGHT: f32 = 0.1;

#[derive(Clone, Copy)]
struct Candidate {
    form: Form,
    instruction: Instruction,
    weight: f32,
}

impl Lifter<'_> {
    /// Ends the current block, whose last instruction is at `site`. Any other form than those of
    /// `patch` is left to the interpreter, and may read any register.
    pub(super) fn patched(&mut self, site: Offset, patch: &Patch) {
        (self.builder.finger, self.live) = (site, RegSet::ALL);
        let candidates = (0..).zip(patch.candidates()).map(|(index, (form, instruction))| {
            let weight = if index < patch.known_count() { 1.0 } else { GUESSED_WEIGHT };
            Candidate { form, instruction, weight }
        });
        match self.index(Const(0), Const(site.0)) {
            Ok(platter) => self.try_forms(site, platter, &candidates.collect::<Vec<_>>()),
            Err(BailOut) => self.leave(Target::Interpreter(site), RegSet::ALL),
        }
    }

    fn try_forms(&mut self, site: Offset, platter: Operand, candidates: &[Candidate]) {
        self.builder.finger = site;
        let Some((&Candidate { form, instruction, weight }, others)) = candidates.split_first()
        else {
            return self.leave(Target::Interpreter(site), RegSet::ALL);
        };
        let (truth, value) = if let Instruction::Orthography { .. } = instruction {
            let value = self.builder.subtract(platter, Const(form.0));
            (self.builder.below(value, Const(Form::VALUES)), value)
        } else {
            (self.builder.equal(platter, Const(form.0)), platter)
        };
        if others.is_empty() {
            return match self.require(truth) {
                Ok(()) => self.run_form(site, instruction, value),
                Err(BailOut) => self.try_forms(site, platter, others),
            };
        }
        let total: f32 = candidates.iter().map(|candidate| candidate.weight).sum();
        self.fork(truth, weight / total, |lifter, is_this_form| match is_this_form {
            true => lifter.run_form(site, instruction, value),
            false => lifter.try_forms(site, platter, others),
        });
    }

    /// An Orthography takes `value` in place of its own.
    fn run_form(&mut self, site: Offset, instruction: Instruction, value: Operand) {
        match instruction {
            Instruction::LoadProgram { b, c } => return self.load_program(b, c),
            Instruction::Orthography { a, .. } => self.state.registers[a] = value,
            _ if self.instruction(instruction).is_ok() => {}
            _ => return self.leave(Target::Interpreter(site), RegSet::ALL),
        }
        self.go_to(Offset(site.0 + 1));
    }
}
