//! Looks ahead by running a program under two numberings at once.
//!
//! Every value is a pair: what it is with `um-ref`'s identifiers, and what it is with others that
//! differ from those in size, order and parity, and are never reused. Copying an identifier, or testing
//! two active ones for equality, has the same effect in both runs. Anything else is a dependence.
//!
//! That is why this is an interpreter of its own. It is safe Rust, and bounded in steps and memory.

use std::rc::Rc;

use um_isa::{Instruction, Reg};
use um_runtime::abi::{Load, Origin};

use super::unused::is_unused;
use super::{Dependence, Verdict};
use crate::registers::Constants;

/// The most platters that the look ahead holds at once.
const TRIAL_PLATTERS: u64 = 4 << 20;
/// Array 0 is copied in pages of this many platters, as they are amended.
const PAGE: usize = 512;
/// Each array counts as this many platters more than it has.
const PLATTERS_PER_ARRAY: u64 = 8;
/// Allocating this many platters counts as one step.
const PLATTERS_PER_STEP: u64 = 8;
/// A loaded image's new arrays are numbered from here, above those that there may be already.
const FIRST_AFTER_LOAD: u32 = 1 << 16;
/// How many of the latest identifiers in arithmetic are remembered, to explain a difference by.
const RECENT_OPERANDS: usize = 8;

/// A value in the exact run, and in the other.
type Pair = [u32; 2];

fn both(b: Pair, c: Pair, operator: impl Fn(u32, u32) -> u32) -> Pair {
    [operator(b[0], c[0]), operator(b[1], c[1])]
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum End {
    /// It halted or failed, in both runs alike.
    Stopped,
    /// It ran out of steps or memory.
    Unfinished,
    WantsInput,
    Found(Verdict),
}

impl End {
    pub(super) fn verdict(self) -> Option<Verdict> {
        if let End::Found(verdict) = self { Some(verdict) } else { None }
    }
}

#[derive(Clone)]
struct Array {
    other_id: u32,
    platters: Rc<[Pair]>,
}

#[derive(Clone)]
pub(super) struct Twin<'a> {
    image: &'a [u32],
    amended: Vec<Option<Rc<[Pair]>>>,
    /// By exact identifier, from `first_id` on.
    arrays: Vec<Option<Array>>,
    first_id: u32,
    abandoned: Vec<u32>,
    last_other_id: u32,
    /// Every identifier that there has been, in falling order of its value in the other run.
    issued: Vec<Pair>,
    /// The latest active identifiers that were computed with.
    operands: [Pair; RECENT_OPERANDS],
    platters_held: u64,
    registers: [Pair; 8],
    finger: u32,
    pub(super) steps: u64,
    pub(super) allocations: u64,
}

impl<'a> Twin<'a> {
    pub(super) fn new(load: &Load<'a>) -> Self {
        let Load { platters: image, finger, registers, .. } = *load;
        Twin {
            image,
            amended: vec![None; image.len().div_ceil(PAGE)],
            arrays: Vec::new(),
            first_id: if load.origin == Origin::Start { 1 } else { FIRST_AFTER_LOAD },
            abandoned: Vec::new(),
            last_other_id: 0xf000_0000,
            issued: Vec::new(),
            operands: [[0; 2]; RECENT_OPERANDS],
            platters_held: 0,
            registers: registers.map(|value| [value; 2]),
            finger,
            steps: 0,
            allocations: 0,
        }
    }

    /// A copy that counts afresh.
    pub(super) fn fork(&self) -> Self {
        Twin { steps: 0, allocations: 0, ..self.clone() }
    }

    /// `ends` says whether the input is over after `input`.
    pub(super) fn run(&mut self, input: &mut &[u8], ends: bool, max_steps: u64) -> End {
        while self.steps < max_steps {
            self.steps += 1;
            if let Err(end) = self.step(input, ends) {
                return end;
            }
        }
        End::Unfinished
    }

    #[inline(always)]
    fn step(&mut self, input: &mut &[u8], ends: bool) -> Result<(), End> {
        use Instruction::*;
        let platter = self.agreed(self.platter(self.finger)?)?;
        let r = &self.registers;
        let (register, result) = match Instruction::decode(platter).ok_or(End::Stopped)? {
            Orthography { a, value } => (a, [value.get(); 2]),
            Move { a, b, c } => match self.is_zero(r[c]) {
                Ok(is_zero) => (a, if is_zero { r[a] } else { r[b] }),
                Err(_) if a == b || self.is_unused(a) => (a, r[a]),
                Err(end) => return Err(end),
            },
            Index { a, b, c } => (a, self.index(r[b], self.agreed(r[c])?)?),
            Add { a, b, c } => (a, self.compute(r[b], r[c], u32::wrapping_add)),
            Multiply { a, b, c } => (a, self.compute(r[b], r[c], u32::wrapping_mul)),
            Divide { c, .. } if self.is_zero(r[c])? => return Err(End::Stopped),
            Divide { a, b, c } => (a, self.compute(r[b], r[c], |b, c| b / c)),
            Nand { a, b, c } => (a, self.compute(r[b], r[c], |b, c| !(b & c))),
            Allocate { b, c } => (b, self.allocate(self.agreed(r[c])?)?),
            Input { c } => {
                let byte = input.split_off_first().map(|&byte| byte.into());
                (c, [byte.or(ends.then_some(u32::MAX)).ok_or(End::WantsInput)?; 2])
            }
            LoadProgram { b, c } => {
                if !self.is_zero(r[b])? {
                    return Err(self.slot(r[b]).err().unwrap_or(End::Found(Verdict::LoadsImage)));
                }
                self.finger = self.agreed(r[c])?;
                return Ok(());
            }
            Amend { a, b, c } => {
                return self.amend(r[a], self.agreed(r[b])?, r[c]).map(|()| self.finger += 1);
            }
            Abandon { c } => return self.abandon(r[c]).map(|()| self.finger += 1),
            Output { c } if self.agreed(r[c])? <= u8::MAX.into() => (c, r[c]),
            Output { .. } | Halt => return Err(End::Stopped),
        };
        self.registers[register] = result;
        self.finger += 1;
        Ok(())
    }

    /// Whether what the current instruction leaves in `result` reaches nothing.
    #[cold]
    fn is_unused(&self, result: Reg) -> bool {
        let constants = Constants::from_fn(|register| self.agreed(self.registers[register]).ok());
        let fetch = |offset| self.agreed(self.platter(offset).ok()?).ok();
        is_unused(self.finger, result, &constants, fetch)
    }

    fn depends(&self, dependence: Dependence) -> End {
        End::Found(Verdict::Depends(dependence, self.finger))
    }

    #[inline]
    fn agreed(&self, [exact, other]: Pair) -> Result<u32, End> {
        if exact == other { Ok(exact) } else { Err(self.depends(Dependence::AsNumber)) }
    }

    #[inline]
    fn compute(&mut self, b: Pair, c: Pair, operator: impl Fn(u32, u32) -> u32) -> Pair {
        if b[0] != b[1] || c[0] != c[1] {
            self.note_operands([b, c]);
        }
        both(b, c, operator)
    }

    #[cold]
    fn note_operands(&mut self, operands: [Pair; 2]) {
        for operand in operands {
            if self.slot(operand).is_ok() && self.operands[0] != operand {
                self.operands.rotate_right(1);
                self.operands[0] = operand;
            }
        }
    }

    #[inline]
    fn is_zero(&self, pair: Pair) -> Result<bool, End> {
        if pair[0] == pair[1] {
            Ok(pair[0] == 0)
        } else if self.slot(pair).is_ok() || self.is_never_zero(pair) {
            Ok(false)
        } else {
            Err(self.depends(Dependence::AsNumber))
        }
    }

    /// Whether this is an identifier or its negation, or the difference or the exclusive or of two
    /// active ones. It is not enough that neither run has zero: a third numbering might.
    #[cold]
    fn is_never_zero(&self, pair: Pair) -> bool {
        let was_issued = |id: Pair| {
            let at = self.issued.binary_search_by(|issued| id[1].cmp(&issued[1]));
            at.is_ok_and(|at| self.issued[at] == id)
        };
        let is_active = |id| self.slot(id).is_ok();
        let mut operands = self.operands.into_iter().filter(|&id| is_active(id));
        let inverses = [u32::wrapping_add, u32::wrapping_sub, |id, mask| id ^ mask];
        operands.any(|id| inverses.iter().any(|inverse| is_active(both(id, pair, inverse))))
            || was_issued(pair)
            || was_issued(pair.map(u32::wrapping_neg))
    }

    #[inline]
    fn platter(&self, offset: u32) -> Result<Pair, End> {
        let (offset, original) =
            (offset as usize, self.image.get(offset as usize).ok_or(End::Stopped)?);
        Ok(self.amended[offset / PAGE].as_ref().map_or([*original; 2], |page| page[offset % PAGE]))
    }

    /// The index in `arrays` of the active array that both runs mean by `id`.
    #[inline]
    fn slot(&self, [exact, other]: Pair) -> Result<usize, End> {
        let slot = exact.wrapping_sub(self.first_id) as usize;
        match self.arrays.get(slot) {
            Some(Some(array)) if array.other_id == other => Ok(slot),
            _ if exact == other && exact < self.first_id => {
                Err(End::Found(Verdict::UsesOlderArrays))
            }
            _ if exact == other => Err(self.depends(Dependence::Forged)),
            Some(_) => Err(self.depends(Dependence::AfterAbandonment)),
            None => Err(self.depends(Dependence::AsNumber)),
        }
    }

    #[inline]
    fn index(&self, id: Pair, offset: u32) -> Result<Pair, End> {
        if id == [0; 2] {
            return self.platter(offset);
        }
        let array = self.arrays[self.slot(id)?].as_ref();
        array.and_then(|array| array.platters.get(offset as usize)).copied().ok_or(End::Stopped)
    }

    #[inline]
    fn amend(&mut self, id: Pair, offset: u32, value: Pair) -> Result<(), End> {
        let mut offset = offset as usize;
        let platters = if id == [0; 2] {
            let page = self.image.chunks(PAGE).nth(offset / PAGE).ok_or(End::Stopped)?;
            let copy = || page.iter().map(|&platter| [platter; 2]).collect();
            let amended = self.amended[offset / PAGE].get_or_insert_with(copy);
            offset %= PAGE;
            amended
        } else {
            let slot = self.slot(id)?;
            &mut self.arrays[slot].as_mut().ok_or(End::Stopped)?.platters
        };
        *Rc::make_mut(platters).get_mut(offset).ok_or(End::Stopped)? = value;
        Ok(())
    }

    fn allocate(&mut self, length: u32) -> Result<Pair, End> {
        self.platters_held += u64::from(length) + PLATTERS_PER_ARRAY;
        if self.platters_held > TRIAL_PLATTERS {
            return Err(End::Unfinished);
        }
        self.steps += u64::from(length) / PLATTERS_PER_STEP;
        self.allocations += 1;
        let id = self.abandoned.pop().unwrap_or_else(|| {
            self.arrays.push(None);
            self.first_id + self.arrays.len() as u32 - 1
        });
        // Downwards, by uneven amounts.
        self.last_other_id -= 2 * (3 + self.last_other_id % 61);
        let other_id = self.last_other_id | (!id & 1);
        let platters = std::iter::repeat_n([0; 2], length as usize).collect();
        self.arrays[(id - self.first_id) as usize] = Some(Array { other_id, platters });
        self.issued.push([id, other_id]);
        Ok([id, other_id])
    }

    fn abandon(&mut self, id: Pair) -> Result<(), End> {
        let slot = if id == [0; 2] { Err(End::Stopped) } else { self.slot(id) }?;
        let length = self.arrays[slot].take().map_or(0, |array| array.platters.len());
        self.platters_held -= length as u64 + PLATTERS_PER_ARRAY;
        self.abandoned.push(id[0]);
        Ok(())
    }
}
