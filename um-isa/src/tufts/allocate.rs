//! Register allocation: finds an expansion of an instruction that fits its temporaries.
//!
//! A virtual register may have any register that holds nothing needed at the time: a temporary,
//! or the instruction's own target between its last read and its write.

use std::collections::HashSet;
use std::ops::Range;

use um_cli::text::{Problem, Span};

use super::ast::Instruction;
use super::code::{Code, Opcode, Slot, physical};
use super::expand::{Goal, Options, Width, expand};
use super::sections::Conventions;
use crate::{Reg, RegSet};

pub(super) struct Allocated<'a> {
    pub(super) code: Code<'a>,
    /// The register for each virtual one that the code uses.
    pub(super) registers: Vec<Option<Reg>>,
    /// The temporaries that it overwrites.
    pub(super) clobbers: RegSet,
}

/// Programs do keep values in temporaries. So one that is `live` after the instruction, or that the
/// instruction names, is used only when the others are too few.
pub(super) fn allocate<'a>(
    instruction: &Instruction<'a>,
    conventions: &Conventions,
    addresses: Width,
    live: RegSet,
) -> Option<Allocated<'a>> {
    let (reads, writes) = (instruction.reads(), instruction.writes());
    let mut temps = conventions.temps.clone();
    temps.retain(|&temp| !writes.contains(temp));
    temps.sort_by_key(|&temp| (live.contains(temp), reads.contains(temp)));
    for spared in [live | reads, live, RegSet::NONE] {
        let available = temps.iter().take_while(|&&temp| !spared.contains(temp)).count();
        for goal in [Goal::FewestInstructions, Goal::FewestRegisters] {
            let code = expand(instruction, Options { zero: conventions.zero, goal, addresses });
            let fewest = (0..=available).find_map(|count| assign(&code, writes, &temps[..count]));
            if let Some(registers) = fewest {
                let clobbers = RegSet::of(registers.iter().flatten().copied()) - writes;
                return Some(Allocated { code, registers, clobbers });
            }
        }
    }
    None
}

/// The error for an instruction that [`allocate`] refuses.
pub(super) fn too_few_temporaries(
    instruction: &Instruction<'_>,
    conventions: &Conventions,
    addresses: Width,
    span: Span,
) -> Problem {
    let fits =
        |conventions: &_| allocate(instruction, conventions, addresses, RegSet::NONE).is_some();
    let named = instruction.reads() | instruction.writes();
    let taken = named | RegSet::of(conventions.temps.iter().copied().chain(conventions.zero));
    let spare: Vec<_> =
        Reg::ALL.into_iter().filter(|&register| !taken.contains(register)).collect();
    let with_more = |more| Conventions {
        temps: [&conventions.temps[..], &spare[..more]].concat(),
        ..*conventions
    };
    let given: Vec<_> = conventions.temps.iter().map(Reg::to_string).collect();
    let given = if given.is_empty() { "none".to_owned() } else { given.join(", ") };
    let Some(more) = (1..=spare.len()).find(|&more| fits(&with_more(more))) else {
        return Problem::new(span, format!("too few temporary registers: this has {given}")).hint(
            "there are not enough registers left for it; split it into several instructions",
        );
    };
    let message = format!("too few temporary registers: this has {given}, and needs {more} more");
    let zero_would_do = conventions.zero.is_none()
        && fits(&Conventions { zero: Some(spare[0]), ..conventions.clone() });
    Problem::new(span, message)
        .hint("name registers that it may overwrite, after `using` or in this file's `.temps`")
        .maybe_hint(zero_would_do.then(|| "or name one that holds 0 in this file's `.zero`".into()))
}

/// The life of a virtual register.
struct Interval {
    number: usize,
    /// The operations after which it holds a value.
    ops: Range<usize>,
    /// The registers that hold something else at some time in it.
    taken: RegSet,
}

/// A register for each virtual one, from among the `targets` and `temps`.
fn assign(code: &Code<'_>, targets: RegSet, temps: &[Reg]) -> Option<Vec<Option<Reg>>> {
    let candidates: Vec<Reg> = targets.iter().chain(temps.iter().copied()).collect();
    let intervals = intervals(code, RegSet::ALL - RegSet::of(temps.iter().copied()));
    let mut search =
        Search { intervals, candidates, chosen: Vec::new(), dead_ends: HashSet::new() };
    if !search.extend([0; Reg::ALL.len()]) {
        return None;
    }
    let mut registers = vec![None; code.virtuals];
    for (interval, register) in search.intervals.iter().zip(search.chosen) {
        registers[interval.number] = Some(register);
    }
    Some(registers)
}

/// The intervals in order of their starts. The `kept` registers are needed wherever the code leaves.
fn intervals(code: &Code<'_>, kept: RegSet) -> Vec<Interval> {
    let mut live = kept;
    let mut occupied_after = vec![RegSet::NONE; code.ops.len()];
    for (index, op) in code.ops.iter().enumerate().rev() {
        occupied_after[index] = live | physical(op.output);
        live = (live - physical(op.output)) | physical(op.inputs.iter().copied());
        if let Opcode::LoadProgram = op.opcode {
            live |= kept;
        }
    }
    let mut lives: Vec<Option<Range<usize>>> = vec![None; code.virtuals];
    for (index, op) in code.ops.iter().enumerate() {
        let reads = op.inputs.iter().map(|&slot| (slot, index));
        for (slot, end) in reads.chain(op.output.map(|slot| (slot, index + 1))) {
            if let Slot::Virtual(number) = slot {
                lives[number].get_or_insert(index..end).end = end;
            }
        }
    }
    let interval = |(number, ops): (usize, Option<Range<usize>>)| {
        let taken = occupied_after[ops.clone()?].iter().fold(RegSet::NONE, |all, &one| all | one);
        Some(Interval { number, ops: ops?, taken })
    };
    lives.into_iter().enumerate().filter_map(interval).collect()
}

/// For each register, the end of the last interval that it was given.
type BusyUntil = [usize; Reg::ALL.len()];

/// A greedy choice can fail, as a target is free for only a part of the code, so this backtracks.
struct Search {
    intervals: Vec<Interval>,
    candidates: Vec<Reg>,
    chosen: Vec<Reg>,
    dead_ends: HashSet<(usize, BusyUntil)>,
}

impl Search {
    fn extend(&mut self, busy_until: BusyUntil) -> bool {
        let index = self.chosen.len();
        let Some(&Interval { ops: Range { start, end }, taken, .. }) = self.intervals.get(index)
        else {
            return true;
        };
        let busy_until = busy_until.map(|until| until.max(start));
        if self.dead_ends.contains(&(index, busy_until)) {
            return false;
        }
        for register in self.candidates.clone() {
            if busy_until[register] == start && !taken.contains(register) {
                let mut busy_until = busy_until;
                busy_until[register] = end;
                self.chosen.push(register);
                if self.extend(busy_until) {
                    return true;
                }
                self.chosen.pop();
            }
        }
        self.dead_ends.insert((index, busy_until));
        false
    }
}
