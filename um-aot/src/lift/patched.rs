//! Lifts an instruction that the program patches: it is loaded as a cell, and tested for each form. A
//! short loop around one is *unswitched*: the tests come before it, and lead to a copy for each case.

use um_isa::{Instruction, Offset, RegSet};

use super::{BailOut, Lifter};
use crate::ir::Operand::{self, Const};
use crate::ir::Target;
use crate::profile::{Form, Patch};
use crate::select::{Effort, InstanceId};

/// The weight of a form that is only guessed, where a known one has 1.
const GUESSED_WEIGHT: f32 = 0.1;
/// In a loop of more instructions than this, testing for the form takes little of the time.
const LONGEST_UNSWITCHED_LOOP: u32 = 48;
const MAX_LOOP_COPIES: usize = 4;

#[derive(Clone, Copy)]
struct Candidate {
    form: Form,
    instruction: Instruction,
    weight: f32,
}

/// A form and, for an Orthography, a jump's target that is its value.
type Case = (Form, Option<u32>);

impl Lifter<'_> {
    /// If `header` starts a short loop that has a patch and stores nothing, lifts a copy of the loop for
    /// each known case, with the test for that before it. What is left arrives at `header` as before.
    pub(super) fn unswitch(&mut self, header: InstanceId) -> Option<()> {
        let (map, plan) = (self.map, self.plan);
        let cycle = plan.graph.loop_headed_by(header).filter(|_| plan.effort == Effort::Hot)?;
        let instances = plan.graph.nodes_of(cycle);
        let blocks = instances.iter().map(|&instance| &map[plan.instances[instance].block]);
        let (end, patch) =
            blocks.clone().find_map(|block| Some((block.end(), block.patch.as_deref()?)))?;
        let known = patch.candidates().into_iter().take(patch.known_count());
        let cases = known.flat_map(|(form, instruction)| match instruction {
            Instruction::Orthography { .. } => {
                patch.targets().iter().map(|&target| (form, Some(target))).collect()
            }
            _ => vec![(form, None)],
        });
        let cases: Vec<Case> = cases.take(MAX_LOOP_COPIES).collect();
        let pays = !cases.is_empty()
            && blocks.clone().all(|block| !block.amends)
            && blocks.map(|block| block.length).sum::<u32>() <= LONGEST_UNSWITCHED_LOOP
            && instances
                .iter()
                .all(|&inner| plan.graph.loop_of(inner) == plan.graph.loop_of(header));
        let (block, state) =
            (pays && self.arrivals[header].len() == 1).then(|| self.arrivals[header].pop())??;
        self.builder.switch_to(block);
        self.state = state;
        match self.index(Const(0), Const(end.0 - 1)) {
            Ok(platter) => self.copy_loop(instances, platter, &cases),
            Err(BailOut) => self.arrive(header),
        }
        Some(())
    }

    fn copy_loop(&mut self, instances: &[InstanceId], platter: Operand, cases: &[Case]) {
        let header = instances[0];
        let Some((&(form, target), others)) = cases.split_first() else {
            return self.arrive(header);
        };
        // The same test as in the loop, where it is then settled.
        let truth = match target {
            Some(target) => {
                let value = self.builder.subtract(platter, Const(form.0));
                self.builder.equal(value, Const(target))
            }
            None => self.builder.equal(platter, Const(form.0)),
        };
        self.builder.finger = self.map[self.plan.instances[header].block].start;
        self.fork(truth, 0.5, |lifter, is_this_case| {
            if !is_this_case {
                return lifter.copy_loop(instances, platter, others);
            }
            lifter.arrive(header);
            instances.iter().for_each(|&instance| lifter.lift_instance(instance));
            lifter.headers[header] = None;
        });
    }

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
                Ok(_) => self.run_form(site, instruction, value),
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
