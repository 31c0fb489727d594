//! Stage 7: give code its addresses and build the runtime's tables; then, for an executable, join
//! these with the runtime and the image.

mod backtrace;
mod code;
mod dwarf;
mod elf;
mod executable;
mod runtime;
mod section;
mod spaces;
mod symbols;
mod tables;
#[cfg(test)]
mod tests;

pub(crate) use backtrace::store_backtrace;
pub(crate) use code::Layout;
pub(crate) use executable::Linked;
pub(crate) use section::Section;
pub(crate) use spaces::Spaces;
pub(crate) use symbols::{region_name, symbols};
pub(crate) use tables::Excerpts;

use um_runtime::abi::{self, Probe, Workspace};

use crate::compile::Compiled;
use crate::emit::{Conventions, Routine, emit_routines};
use crate::{Error, Numbering};

const PAGE: u32 = 4096;

/// The native code of one image, for one numbering.
pub(crate) struct Unit<'a> {
    /// By ascending offset, with each one's versions in order.
    pub(crate) regions: Vec<&'a Compiled>,
    pub(crate) conventions: Conventions,
    /// The platters that the regions rely on.
    pub(crate) excerpts: &'a Excerpts,
    pub(crate) probes: Vec<Probe>,
    pub(crate) length: u32,
    /// The flags of [`abi::Translation`], but for those that the linker works out from the other
    /// fields.
    pub(crate) flags: u32,
}

impl Unit<'_> {
    fn entry_count(&self) -> u32 {
        self.regions.last().map_or(0, |last| last.version.offset + 1)
    }

    fn workspace(&self, start: u32) -> Workspace {
        Workspace::new(start, self.regions.len() as u32, self.entry_count())
    }

    /// The most bytes that its code, its tables and its workspace can take, in whole pages.
    pub(crate) fn size_bounds(&self) -> Spaces<u64> {
        let code: usize = self.regions.iter().map(|region| code::size_bound(region)).sum();
        let tables: usize = self.regions.iter().map(|region| tables::size_bound(region)).sum();
        Spaces {
            code,
            tables: tables + self.excerpts.bytes(),
            workspaces: self.workspace(0).end as usize,
        }
        .map(|&bytes| (bytes as u64 + u64::from(PAGE)).next_multiple_of(PAGE.into()))
    }
}

pub(crate) struct Linker<'a> {
    pub(crate) code: Section,
    pub(crate) tables: Section,
    /// Where the next workspace goes.
    workspace: u32,
    /// The platters at `address::IMAGE`, if any, which the tables need not repeat.
    image: &'a [u32],
}

impl<'a> Linker<'a> {
    pub(crate) fn new(starts: Spaces<u32>, image: &'a [u32]) -> Linker<'a> {
        let Spaces { code, tables, workspaces: workspace } = starts;
        Linker { code: Section::new(code), tables: Section::new(tables), workspace, image }
    }

    pub(crate) fn add(&mut self, unit: &Unit) -> Result<(abi::Translation, Layout), Error> {
        let workspace = unit.workspace(self.workspace);
        self.workspace = workspace.end.next_multiple_of(PAGE);
        let routines = emit_routines(unit.conventions).map_err(Error::new)?;
        let layout = code::link(unit, &routines, workspace, &mut self.code, &mut self.tables);
        let is_sequential = unit.conventions.codegen.numbering == Numbering::Sequential;
        let checks_stores = unit.regions.iter().any(|region| region.checks_stores);
        let translation = abi::Translation {
            enter: layout.routine(Routine::Enter),
            flags: unit.flags
                | flag(is_sequential, abi::Translation::SEQUENTIAL)
                | flag(checks_stores, abi::Translation::CHECKS_STORES),
            length: unit.length,
            workspace: workspace.gates,
            entry_count: unit.entry_count(),
            probes: self.tables.store(&unit.probes),
            regions: tables::store_regions(unit, &layout, self.image, &mut self.tables),
        };
        Ok((translation, layout))
    }
}

fn flag(is_set: bool, flag: u32) -> u32 {
    if is_set { flag } else { 0 }
}
