//! Stage 6: turn regions into x86-64. Nothing beyond the original instruction set, with its SSE2,
//! is used.
//!
//! Start reading at `roles.rs`, then `region.rs`.

mod access;
mod arithmetic;
mod assembler;
mod bulk;
mod chunk;
mod condition_code;
mod exits;
mod heap;
mod joins;
mod layout;
mod lifetimes;
mod moves;
mod operations;
mod region;
mod register_allocator;
mod roles;
mod routines;
#[cfg(test)]
mod tests;
mod x86;

pub(crate) use chunk::{Chunk, CodeOffset, Jump, Part, Reference, Routine};
pub(crate) use region::{RegionCode, emit_region};
pub(crate) use routines::{Routines, emit_routines};

use std::cmp::Reverse;
use std::collections::BTreeMap;

use um_isa::Instruction;

use crate::CodegenOptions;
use crate::discover::{CodeMap, Known, KnownRegisters};
use roles::CellBase;

/// The hottest blocks, this many, choose the cells that get the shortest addresses.
const BLOCKS_FOR_CELL_BASE: usize = 2000;

/// What all regions of a translation agree on.
#[derive(Clone, Copy, borsh::BorshSerialize, borsh::BorshDeserialize)]
pub(crate) struct Conventions {
    pub(crate) codegen: CodegenOptions,
    cells: CellBase,
}

impl Conventions {
    pub(crate) fn new(map: &CodeMap, codegen: CodegenOptions) -> Conventions {
        Conventions { codegen, cells: busiest_cells(map) }
    }
}

/// The base from which one-byte displacements reach the most accesses.
fn busiest_cells(map: &CodeMap) -> CellBase {
    let mut blocks: Vec<_> = map.ids().collect();
    blocks.sort_by_key(|&id| Reverse(map[id].count));
    let mut weights: BTreeMap<u32, u64> = BTreeMap::new();
    for &id in blocks.iter().take(BLOCKS_FOR_CELL_BASE) {
        let mut known = KnownRegisters::starting_with(&map.usual_constants());
        for (site, instruction) in map.instructions(id) {
            if let Instruction::Index { b: array, c: offset, .. }
            | Instruction::Amend { a: array, b: offset, .. } = instruction
                && let (Known::Const(0), Known::Const(cell)) = (known[array], known[offset])
                && (cell as usize) < map.platters().len()
            {
                *weights.entry(cell).or_default() += u64::from(1 + (map[id].count + 1).ilog2());
            }
            known.apply(site, instruction);
        }
    }
    let weight_from = |&first: &u32| -> u64 {
        weights.range(first..first + 2 * CellBase::REACH).map(|(_, weight)| weight).sum()
    };
    CellBase(weights.keys().copied().max_by_key(weight_from).unwrap_or(0) + CellBase::REACH)
}
