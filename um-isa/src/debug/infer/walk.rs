//! Walks one procedure from its entry to its returns, for the [`balance`](super::balance) check.
//!
//! Paths that meet are kept apart if their stack pointers differ. So one wrong path shows, where
//! the [analysis](super::analysis) of all paths would only lose track.

use std::collections::{BTreeMap, BTreeSet};

use super::path::{Address, Path, Slot};
use super::slips::Slip;
use super::state::Value;
use super::survey::{Call, Survey};
use crate::{Instruction, Offset, Reg, RegSet};

/// More heights of the stack than this at one instruction mean a loop that pushes or pops. Only a
/// run could tell whether that comes out even, so such a procedure gets no warning.
const MOST_HEIGHTS: usize = 6;

/// A jump that ends a procedure.
pub(super) struct Return {
    pub(super) at: Offset,
    /// How far the stack pointer is from its value on entry, if that is known.
    pub(super) moved: Option<i32>,
    /// Whether it goes to the caller.
    pub(super) is_through_link: bool,
    /// Whether a saved register is left on the stack, and has been overwritten.
    pub(super) leaves_saved: bool,
    pub(super) doubts: Vec<(Offset, Slip)>,
}

impl Return {
    fn unchecked(at: Offset) -> Return {
        Return { at, moved: None, is_through_link: true, leaves_saved: false, doubts: Vec::new() }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Stack {
    pub(super) pointer: Reg,
    /// What a push adds to the pointer: 1 or -1.
    pub(super) growth: i32,
    /// Whether the pointer is at the last slot in use, rather than at the first free one.
    pub(super) points_at_top: bool,
}

impl Stack {
    /// For a jump through `target`, if the `link` has been popped into that.
    fn shown_by(path: &Path, target: Reg, link: Reg) -> Option<Stack> {
        let holds_link = path.state.registers[target] == Value::Entry(link, 0);
        let (pointer, slot) = path.loads[target].filter(|_| holds_link)?.address;
        let (_, moved) = path.address(pointer).filter(|&(base, _)| base == pointer)?;
        Some(Stack {
            pointer,
            growth: if moved > slot { -1 } else { 1 },
            points_at_top: moved != slot,
        })
    }

    /// From a first push alone, which misleads if arguments were popped before it.
    pub(super) fn guess((pointer, slot): Address) -> Stack {
        Stack { pointer, growth: if slot < 0 { -1 } else { 1 }, points_at_top: slot != 0 }
    }
}

/// A procedure's part of the stack, at one instruction.
#[derive(Clone, Copy)]
struct Frame {
    stack: Stack,
    /// How far the pointer is from its value on entry.
    moved: i32,
}

impl Frame {
    /// Whether a slot is on the stack, and has not been popped.
    fn holds(self, (base, distance): Address) -> bool {
        let depth = self.moved.wrapping_sub(distance).wrapping_mul(self.stack.growth);
        base == self.stack.pointer && (depth > 0 || depth == 0 && self.stack.points_at_top)
    }
}

/// What has happened since the last jump.
#[derive(Clone, Copy, Default)]
struct Run {
    written: RegSet,
    /// Whether a register has been given back its saved value, as before a return.
    restores: bool,
}

/// The walk through one procedure.
pub(super) struct Walk<'a> {
    survey: &'a Survey<'a>,
    effects: &'a BTreeMap<Offset, Option<i32>>,
    call: Call,
    stack: Option<Stack>,
    /// By where the jumps lead, and by the stack pointer there.
    paths: BTreeMap<Offset, Vec<Path>>,
    pending: BTreeSet<(Offset, usize)>,
    pub(super) returns: Vec<Return>,
    pub(super) has_loop: bool,
    pub(super) link_slot: Option<Address>,
    /// The stack, as a return that pops the link shows it.
    pub(super) popped_from: Option<Stack>,
    pub(super) first_push: Option<Address>,
}

impl<'a> Walk<'a> {
    pub(super) fn run(
        survey: &'a Survey<'a>,
        effects: &'a BTreeMap<Offset, Option<i32>>,
        entry: Offset,
        call: Call,
        stack: Option<Stack>,
        steps: &mut usize,
    ) -> Walk<'a> {
        let (paths, pending, returns, has_loop, link_slot, popped_from, first_push) =
            Default::default();
        let mut walk = Walk {
            survey,
            effects,
            call,
            stack,
            paths,
            pending,
            returns,
            has_loop,
            link_slot,
            popped_from,
            first_push,
        };
        walk.flow(entry, Path::at_entry(call.zero));
        // A path may be visited again with less known, so only its last verdict counts.
        let mut verdicts = BTreeMap::new();
        while let Some((start, index)) = walk.pending.pop_first().filter(|_| *steps > 0) {
            let path = walk.paths[&start][index].clone();
            verdicts.insert((start, index), walk.straight_code(start, path, steps));
        }
        walk.returns = verdicts.into_values().flatten().collect();
        walk
    }

    fn flow(&mut self, target: Offset, path: Path) {
        let pointer = |path: &Path| self.stack.and_then(|stack| path.address(stack.pointer));
        let known = self.paths.entry(target).or_default();
        let index = match known.iter().position(|other| pointer(other) == pointer(&path)) {
            Some(index) if known[index].join(&path) => index,
            Some(_) => return,
            None if known.len() == MOST_HEIGHTS => return self.has_loop = true,
            None => {
                known.push(path);
                known.len() - 1
            }
        };
        self.pending.insert((target, index));
    }

    /// Runs up to the next jump, and tells if that returns.
    fn straight_code(
        &mut self,
        start: Offset,
        mut path: Path,
        steps: &mut usize,
    ) -> Option<Return> {
        let mut run = Run::default();
        for at in (start.0..).map(Offset) {
            *steps = steps.checked_sub(1)?;
            let instruction = self.survey.instruction(at)?;
            run.written |= RegSet::written_by(instruction);
            match instruction {
                Instruction::Halt => break,
                Instruction::LoadProgram { c, .. } => return self.jump(at, c, path, run),
                Instruction::Index { a, c, .. } => {
                    path.load(at, a, path.address(c));
                    run.restores |= path.state.registers[a] == Value::Entry(a, 0);
                }
                Instruction::Amend { b, c, .. } => {
                    let Some(address) = path.address(b) else { continue };
                    path.store(at, address, path.state.registers[c], self.call.link);
                    self.link_slot = self.link_slot.or(path.link_slot);
                    self.first_push = self.first_push.or(path.saved[c].then_some(address));
                }
                _ => path.compute(instruction),
            }
        }
        None
    }

    fn jump(&mut self, at: Offset, target: Reg, mut path: Path, run: Run) -> Option<Return> {
        if let Some(call) = self.survey.calls.get(&at) {
            let effect = call.target.and_then(|entry| self.effects.get(&entry));
            self.return_from(call, effect.copied().unwrap_or(Some(0))?, &mut path);
            self.flow(Offset(at.0 + 1), path);
            return None;
        }
        let value = path.state.registers[target];
        let is_label = |target| self.survey.labels.contains(&Offset(target));
        let onwards = match value {
            // A number that was pushed is a place to go to only if it is a label.
            Value::Constant(one) if path.loads[target].is_none() || is_label(one) => vec![one],
            Value::Either(one, other) => vec![one, other],
            Value::EntryOr(other) => vec![other],
            _ => {
                self.popped_from =
                    self.popped_from.or_else(|| Stack::shown_by(&path, target, self.call.link));
                return self.leave(at, target, &path, run);
            }
        };
        // Code that has popped its link and goes elsewhere has given up returning, as after an error.
        if let Some((frame, slot)) = self.frame(&path).zip(path.link_slot)
            && !frame.holds(slot)
        {
            path.link_slot = None;
        }
        onwards.into_iter().for_each(|next| self.flow(Offset(next), path.clone()));
        matches!(value, Value::EntryOr(_)).then(|| Return::unchecked(at))
    }

    fn frame(&self, path: &Path) -> Option<Frame> {
        let stack = self.stack?;
        let (_, moved) = path.address(stack.pointer).filter(|&(base, _)| base == stack.pointer)?;
        Some(Frame { stack, moved })
    }

    /// The callee is taken to keep every register but the link, though not a known number in it.
    fn return_from(&self, call: &Call, effect: i32, path: &mut Path) {
        for register in Reg::ALL {
            let value = &mut path.state.registers[register];
            *value = match *value {
                _ if register == call.zero => Value::Constant(0),
                Value::Entry(base, distance)
                    if Some(register) == self.stack.map(|it| it.pointer) =>
                {
                    Value::Entry(base, distance.wrapping_add_signed(effect))
                }
                kept @ Value::Entry(..) if register != call.link => kept,
                _ => Value::Unknown,
            };
        }
        (path.loads, path.doubts) = Default::default();
    }

    /// A computed jump is a return if it goes to the link, or is plainly meant to.
    fn leave(&self, at: Offset, target: Reg, path: &Path, run: Run) -> Option<Return> {
        let (registers, link) = (path.state.registers, Value::Entry(self.call.link, 0));
        let is_through_link = registers[target] == link;
        let Some(frame) = self.frame(path) else {
            return is_through_link.then(|| Return::unchecked(at));
        };
        let is_on_stack = |&(base, _): &Address| base == frame.stack.pointer;
        let link_slot = path.link_slot.filter(is_on_stack);
        let source = path.loads[target].map(|load| load.address).filter(is_on_stack);
        let pops_wrong_slot =
            source.is_some_and(|slot| !frame.holds(slot)) && (link_slot.is_some() || run.restores);
        let leaves_link = link_slot.is_some_and(|slot| frame.holds(slot))
            && !run.written.contains(target)
            && (run.restores || target == self.call.link);
        // With the link back in place and the stack even, this is a tail call through a pointer.
        let is_tail_call = frame.moved == 0 && registers[self.call.link] == link;
        if !is_through_link && (is_tail_call || !(pops_wrong_slot || leaves_link)) {
            return None;
        }
        let leaves_saved = path.slots.iter().any(|&Slot { address, value, .. }| {
            let Value::Entry(owner, 0) = value else { return false };
            frame.holds(address) && (owner == self.call.link || registers[owner] != value)
        });
        let is_at_stake = |register: Reg| match is_through_link {
            true => {
                path.saved[register] && registers[register] != link && register != self.call.link
            }
            false => path.loads[register] == path.loads[target],
        };
        let doubts = Reg::ALL.into_iter().filter(|&register| is_at_stake(register));
        let doubts = doubts.filter_map(|register| path.doubts[register]).collect();
        Some(Return { at, moved: Some(frame.moved), is_through_link, leaves_saved, doubts })
    }
}
