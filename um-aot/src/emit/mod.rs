//! Stage 5: turn regions into x86-64. Nothing beyond the original instruction set, with its SSE2,
//! is used.
//!
//! Start reading at `roles.rs`, then `region.rs`.

mod access;
mod allocation;
mod allocator;
mod arithmetic;
mod assembler;
mod chunk;
mod exits;
mod lifetimes;
mod region;
mod roles;
mod routines;

pub(crate) use chunk::{Chunk, Destination, Part, Routine, Spot};
pub(crate) use region::RegionCode;

use std::collections::BTreeMap;

use iced_x86::IcedError;
use rayon::prelude::*;
use um_isa::Offset;

use crate::Numbering;
use crate::discover::Pins;
use crate::ir::{Op, Region};
use region::Conventions;
use roles::CellBase;
use routines::Routines;

/// The machine code of one image.
pub(crate) struct ImageCode {
    pub(crate) routines: Routines,
    /// In the order of the regions given.
    pub(crate) regions: Vec<RegionCode>,
}

pub(crate) fn emit(
    regions: &[Region],
    pins: Pins,
    numbering: Numbering,
) -> Result<ImageCode, IcedError> {
    let conventions = Conventions { pins, cells: busiest_cells(regions), numbering };
    let code = regions.par_iter().map(|region| region::emit_region(region, conventions));
    Ok(ImageCode {
        routines: routines::emit_routines(conventions)?,
        regions: code.collect::<Result<_, _>>()?,
    })
}

/// The base from which one-byte displacements reach the most accesses.
fn busiest_cells(regions: &[Region]) -> CellBase {
    let mut weights: BTreeMap<u32, u64> = BTreeMap::new();
    for region in regions {
        for node in &region.nodes {
            if let Op::Load(place) | Op::Store(place, _) = node.op
                && let Some(cell) = place.cell()
            {
                *weights.entry(cell.0).or_default() += u64::from(1 + (region.heat + 1).ilog2());
            }
        }
    }
    let weight_from = |&first: &u32| -> u64 {
        weights.range(first..first + 2 * CellBase::REACH).map(|(_, weight)| weight).sum()
    };
    CellBase(Offset(weights.keys().copied().max_by_key(weight_from).unwrap_or(0) + CellBase::REACH))
}
