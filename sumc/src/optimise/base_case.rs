//! Partial inlining: finds the short paths on which a recursive procedure returns at once, so that
//! its callers can take those themselves. Half the calls of a walk over a tree are of that kind.
//!
//! On any other path the caller makes the real call, which starts again from the top. So the tests
//! must change nothing but locals.

use super::inline::Template;
use crate::flow::ir::{Block, BlockId, Exit, Function, Instruction, Op, Operand, Var};

/// The most instructions and exits on one path.
const MAX_PATH: usize = 12;
/// The target of a jump to the real call, until that has a block.
const FALLBACK: BlockId = BlockId::MAX;

pub(super) fn extract(function: &Function) -> Option<Template> {
    let origin = function.blocks[0].origin;
    let mut blocks = vec![Block { instructions: Vec::new(), exit: Exit::Jump(1), origin }];
    // A path ends at a loop, unless that is the whole procedure, as after a tail call.
    let end = function.loops().iter().map(|range| range.start).find(|&head| head > 1);
    let candidates = &function.blocks[..end.unwrap_or(function.blocks.len())];
    copy_paths(candidates, 0, MAX_PATH, false, &mut blocks)?;

    let Function { parameters, locals, scopes, .. } = function;
    let (parameters, locals, scopes) = (parameters.clone(), locals.clone(), scopes.clone());
    let mut body = Function { parameters, locals, scopes, blocks };
    let mut arguments: Vec<Operand> = Vec::new();
    for &parameter in &function.parameters {
        let kept = body.temporary();
        let copy = Instruction::copy(kept, Var::Local(parameter).into(), origin);
        body.blocks[0].instructions.push(copy);
        arguments.push(kept.into());
    }
    let (fallback, result) = (body.blocks.len(), body.temporary());
    let targets = body.blocks.iter_mut().flat_map(|block| block.exit.targets_mut());
    targets.filter(|target| **target == FALLBACK).for_each(|target| *target = fallback);
    let call = Instruction::new(result, Op::Call(function.id()?), &arguments, origin);
    body.blocks.push(Block { instructions: vec![call], exit: Exit::Return(result.into()), origin });
    Some(Template { body, fallback: Some(fallback) })
}

/// Copies the block and the short paths from it to a return, if there are any, and gives the copy.
/// A path that `has_effects` can no longer fall back.
fn copy_paths(
    blocks: &[Block],
    id: BlockId,
    room: usize,
    has_effects: bool,
    copies: &mut Vec<Block>,
) -> Option<BlockId> {
    let block = blocks.get(id)?;
    let room = room.checked_sub(block.instructions.len() + 1)?;
    if block.instructions.iter().any(|instruction| instruction.callee().is_some()) {
        return None;
    }
    let has_effects = has_effects || !block.instructions.iter().all(is_repeatable);
    let copy = copies.len();
    copies.push(block.clone());
    let mut returns = matches!(block.exit, Exit::Return(_));
    let mut falls_back = false;
    for (edge, &target) in block.exit.targets().iter().enumerate() {
        let path = (target > id).then(|| copy_paths(blocks, target, room, has_effects, copies));
        let path = path.flatten();
        returns |= path.is_some();
        falls_back |= path.is_none();
        copies[copy].exit.targets_mut()[edge] = path.unwrap_or(FALLBACK);
    }
    if !returns || (has_effects && falls_back) {
        copies.truncate(copy);
        return None;
    }
    Some(copy)
}

fn is_repeatable(instruction: &Instruction) -> bool {
    instruction.result.is_none_or(|result| result.local().is_some())
        && (instruction.is_pure()
            || matches!(instruction.op, Op::Element | Op::Length | Op::Apply(_)))
}
