//! Builds the read-only tables from which the runtime activates regions.
//!
//! Of an image that was loaded, they hold the platters that regions rely on and nothing else.

use std::ops::Range;

use borsh::{BorshDeserialize, BorshSerialize};
use um_runtime::abi::{Region, Span, Table, address};

use super::{Layout, Section, Unit};
use crate::compile::Compiled;
use crate::emit::Part;
use crate::ranges::merged;

/// Some of an image's platters, in runs that each come with their offset, by ascending offset.
#[derive(Clone, Default, BorshSerialize, BorshDeserialize)]
pub(crate) struct Excerpts(pub(crate) Vec<(u32, Vec<u32>)>);

impl Excerpts {
    /// The offsets of each run.
    pub(crate) fn ranges(&self) -> impl Iterator<Item = Range<u32>> {
        self.0.iter().map(|(start, platters)| *start..start + platters.len() as u32)
    }

    /// Those of `platters` that the regions rely on.
    pub(crate) fn of<'a>(
        regions: impl Iterator<Item = &'a Compiled>,
        platters: &[u32],
    ) -> Excerpts {
        let ranges = regions.flat_map(|region| region.dependencies.platters.iter().cloned());
        let copy =
            |run: Range<u32>| (run.start, platters[run.start as usize..][..run.len()].into());
        Excerpts(merged(ranges.collect()).into_iter().map(copy).collect())
    }

    pub(super) fn bytes(&self) -> usize {
        self.0.iter().map(|(_, platters)| size_of_val(&platters[..])).sum()
    }
}

/// The most bytes of tables for a region, apart from its platters.
pub(super) fn size_bound(region: &Compiled) -> usize {
    size_of::<Region>()
        + size_of::<Span>() * region.dependencies.platters.len()
        + size_of::<u32>() * region.code.chunk.cases.len()
}

pub(super) fn store_regions(
    unit: &Unit,
    layout: &Layout,
    image: &[u32],
    tables: &mut Section,
) -> Table<Region> {
    let stored = unit.excerpts.0.iter().map(|&(start, ref platters)| {
        let is_in_image =
            image.get(start as usize..).is_some_and(|rest| rest.starts_with(platters));
        let in_image = Table::new(address::IMAGE + 4 * start, platters.len() as u32);
        (start, if is_in_image { in_image } else { tables.store(platters) })
    });
    let stored: Vec<(u32, Table<u32>)> = stored.collect();
    let regions = unit.regions.iter().zip(&layout.regions).map(|(region, placement)| {
        let spans = region.dependencies.platters.iter().map(|range| {
            let (start, run) = stored[stored.partition_point(|run| run.0 <= range.start) - 1];
            Span { start: range.start, platters: run.part(range.start - start, range.len() as u32) }
        });
        Region {
            offset: region.version.offset,
            address: placement.part(Part::Hot).start,
            min_length: region.dependencies.min_length,
            spans: tables.store(&spans.collect::<Vec<_>>()),
        }
    });
    let regions: Vec<Region> = regions.collect();
    tables.store(&regions)
}
