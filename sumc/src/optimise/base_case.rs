//! Partial inlining: finds the paths on which a recursive procedure returns without a call, so that
//! its callers can take those themselves. Half the calls of a walk over a tree are of that kind.
//!
//! Such a path is a few tests, and then a *leaf*: a small part from which no call can be reached, loops
//! and all. On any other path the caller makes the real call, which starts again from the top. So the
//! tests must change nothing but locals.

use std::collections::BTreeSet;
use std::mem::take;
use std::ops::Range;

use cranelift_entity::packed_option::ReservedValue;
use cranelift_entity::{EntityRef, PrimaryMap};

use super::inline::Template;
use crate::flow::ir::{Block, BlockId, Exit, Function, Instruction, Op, Operand, Var};

/// The most instructions and exits in the tests of one path.
const MAX_TESTS: usize = 12;
/// The same in one leaf.
const MAX_LEAF: usize = 32;

/// What the tests so far have done.
#[derive(Clone, Default)]
struct Path {
    size: usize,
    /// Variables that are still equal, as one was copied from the other.
    copies: Vec<[Operand; 2]>,
}

pub(super) fn extract(function: &Function) -> Option<Template> {
    let origin = function.blocks[BlockId::ENTRY].origin;
    let (top, mut blocks) = (BlockId::ENTRY.next(), PrimaryMap::new());
    blocks.push(Block { instructions: Vec::new(), exit: Exit::Jump(top), origin });
    // Tests stop before the first loop that calls. One that starts at the top does not count, as it is
    // only a tail call that has become a jump.
    let calls = |id: usize| makes_call(&function.blocks[BlockId::new(id)]);
    let loops = function.loops().into_iter().filter(|range| range.start > top);
    let mut loops = loops.filter(|range| (range.start.index()..range.end.index()).any(calls));
    let end = loops.next().map_or(function.blocks.next_key(), |range| range.start);
    copy_tests(function, BlockId::ENTRY..end, Path::default(), &mut blocks)?;

    let Function { parameters, locals, scopes, .. } = function;
    let (parameters, locals, scopes) = (parameters.clone(), locals.clone(), scopes.clone());
    let mut body = Function { parameters, locals, scopes, blocks };
    let mut arguments: Vec<Operand> = Vec::new();
    for &parameter in &function.parameters {
        let kept = body.temporary();
        let copy = Instruction::copy(kept, Var::Local(parameter).into(), origin);
        body.blocks[BlockId::ENTRY].instructions.push(copy);
        arguments.push(kept.into());
    }
    let (fallback, result) = (body.blocks.next_key(), body.temporary());
    let targets = body.blocks.values_mut().flat_map(|block| block.exit.targets_mut());
    targets.filter(|target| target.is_reserved_value()).for_each(|target| *target = fallback);
    let call = Instruction::new(result, Op::Call(function.id()?), &arguments, origin);
    body.blocks.push(Block { instructions: vec![call], exit: Exit::Return(result.into()), origin });
    Some(Template { body, fallback: Some(fallback) })
}

/// Copies the paths that lead from the first of `blocks` to a leaf, if there are any, and gives the
/// copy of that block. An edge to any other path gets the reserved value as its target.
fn copy_tests(
    function: &Function,
    blocks: Range<BlockId>,
    mut path: Path,
    copies: &mut PrimaryMap<BlockId, Block>,
) -> Option<BlockId> {
    let block = (!blocks.is_empty()).then(|| &function.blocks[blocks.start])?;
    if let Some(leaf) = leaf(function, blocks.start) {
        return Some(copy_leaf(function, &leaf, blocks.start, copies));
    }
    path.size += block.instructions.len() + 1;
    if path.size > MAX_TESTS || !block.instructions.iter().all(|each| path.may_repeat(each)) {
        return None;
    }
    let (copy, mut returns) = (copies.push(block.clone()), false);
    for (edge, &target) in block.exit.targets().iter().enumerate() {
        let next = (target > blocks.start)
            .then(|| copy_tests(function, target..blocks.end, path.clone(), copies));
        returns |= next.flatten().is_some();
        copies[copy].exit.targets_mut()[edge] = next.flatten().unwrap_or(BlockId::reserved_value());
    }
    if !returns {
        let mut kept = Vec::from(take(copies));
        kept.truncate(copy.index());
        *copies = kept.into();
    }
    returns.then_some(copy)
}

/// The blocks that can be reached from `start`, in order, if they are a leaf.
fn leaf(function: &Function, start: BlockId) -> Option<Vec<BlockId>> {
    let (mut found, mut pending, mut size) = (BTreeSet::new(), vec![start], 0);
    while let Some(id) = pending.pop() {
        let block = &function.blocks[id];
        if found.insert(id) {
            size += block.instructions.len() + 1;
            (size <= MAX_LEAF && !makes_call(block))
                .then(|| pending.extend(block.exit.targets()))?;
        }
    }
    let returns = |&id: &BlockId| matches!(function.blocks[id].exit, Exit::Return(_));
    found.iter().any(returns).then(|| found.into_iter().collect())
}

/// Gives the copy of `start`.
fn copy_leaf(
    function: &Function,
    leaf: &[BlockId],
    start: BlockId,
    copies: &mut PrimaryMap<BlockId, Block>,
) -> BlockId {
    let first = copies.len();
    let renamed = |id: BlockId| BlockId::new(first + leaf.partition_point(|&other| other < id));
    for &id in leaf {
        let copy = copies.push(function.blocks[id].clone());
        copies[copy].exit.targets_mut().iter_mut().for_each(|target| *target = renamed(*target));
    }
    renamed(start)
}

fn makes_call(block: &Block) -> bool {
    matches!(block.exit, Exit::TailCall(..))
        || block.instructions.iter().any(|instruction| instruction.callee().is_some())
}

impl Path {
    /// Adds an instruction, and says whether the real call may run it again.
    fn may_repeat(&mut self, instruction: &Instruction) -> bool {
        let Some(result) = instruction.result else { return only_reads(instruction) };
        let copied = (instruction.op == Op::Copy).then(|| instruction.operands[0]);
        if copied.is_some_and(|source| self.copies.contains(&[source, result.into()])) {
            return true;
        }
        self.copies.retain(|pair| !pair.contains(&result.into()));
        self.copies.extend(copied.map(|source| [result.into(), source]));
        result.local().is_some() && only_reads(instruction)
    }
}

fn only_reads(instruction: &Instruction) -> bool {
    instruction.is_pure() || matches!(instruction.op, Op::Element | Op::Length | Op::Apply(_))
}
