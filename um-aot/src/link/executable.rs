//! Joins the runtime, the generated code, the tables and the image in one executable.

use um_isa::Offset;
use um_isa::debug::DebugInfo;
use um_runtime::abi::{self, END_MARK, Manifest, Probe, Record, Table, address};

use super::elf::{Access, Segment};
use super::{
    Excerpts, Layout, Linker, Section, Spaces, Unit, dwarf, flag, runtime, store_backtrace, symbols,
};
use crate::discover::CodeMap;
use crate::profile::Note;
use crate::{Error, Identifiers, Numbering, Options, Translated};

/// The instructions by which an executable recognises a loaded image.
const PROBES_PER_IMAGE: usize = 16;

/// Everything that an executable loads besides the runtime.
pub(crate) struct Linked {
    pub(crate) code: Section,
    /// One for each translated image.
    pub(crate) layouts: Vec<Layout>,
    tables: Section,
    image: Vec<u8>,
}

impl Linked {
    /// `None` if it does not all fit the addresses set aside for it.
    pub(crate) fn new(
        platters: &[u32],
        images: &[Translated],
        options: &Options,
        info: Option<&DebugInfo>,
    ) -> Result<Option<Linked>, Error> {
        let mut room = Spaces::ALL.map(|space| u64::from(space.end - space.start));
        let mut linker = Linker::new(Spaces::ALL.map(|space| space.start), platters);
        linker.tables.bytes.resize(size_of::<Manifest>(), 0);
        let (mut translations, mut layouts) = (Vec::new(), Vec::new());
        for image in images {
            let excerpts = Excerpts::of(image.regions.iter(), image.map.platters());
            let unit = unit_for(image, &excerpts);
            let Some(left) = room.zip_with(unit.size_bounds(), u64::checked_sub) else {
                return Ok(None);
            };
            room = left;
            let (translation, layout) = linker.add(&unit)?;
            translations.push(translation);
            layouts.push(layout);
        }
        let has_positions =
            |image: &Translated| image.conventions.codegen.numbering == Numbering::Positions;
        let is_fast = options.identifiers == Identifiers::Fast;
        let Linker { code, mut tables, .. } = linker;
        let manifest = Manifest {
            image: Table::new(address::IMAGE, platters.len() as u32),
            starts_with_positions: is_fast.into(),
            allows_positions: (is_fast || images.iter().any(has_positions)).into(),
            translations: tables.store(&translations),
            backtrace: store_backtrace(info, &mut tables),
            tuning: options.tuning.for_runtime(),
        };
        tables.bytes[..size_of::<Manifest>()].copy_from_slice(Manifest::bytes_of(&[manifest]));
        let image = [u32::bytes_of(platters), u32::bytes_of(&[END_MARK])].concat();
        let fits = tables.bytes.len() <= Spaces::ALL.tables.len();
        Ok(fits.then_some(Linked { code, layouts, tables, image }))
    }

    /// The ELF file, with symbols and DWARF for `images` unless it is to be stripped.
    pub(crate) fn executable(
        &self,
        images: &[Translated],
        info: Option<&DebugInfo>,
        options: &Options,
    ) -> Result<Vec<u8>, Error> {
        let mut executable = runtime::read().map_err(Error::new)?;
        // `perf annotate` finds code only in the section with this name, and the generated code is
        // where the time goes.
        if !self.code.bytes.is_empty() {
            let runtime = executable.segments.iter_mut().filter(|segment| segment.name == ".text");
            runtime.for_each(|segment| segment.name = ".um.runtime");
        }
        let segments = [
            (".text", address::CODE, Access::Execute, &self.code.bytes),
            (".um.tables", address::MANIFEST, Access::Read, &self.tables.bytes),
            (".um.image", address::IMAGE, Access::Read, &self.image),
        ];
        for (name, address, access, bytes) in segments {
            let segment = Segment { name, address: address.into(), access, bytes, zeros: 0 };
            executable.segments.extend((!bytes.is_empty()).then_some(segment));
        }
        if options.strip {
            executable.symbols.clear();
        } else {
            let generated = || images.iter().zip(&self.layouts);
            executable
                .symbols
                .extend(generated().flat_map(|(image, layout)| symbols(image, layout, info)));
            symbols::make_unique(&mut executable.symbols);
            if let Some(info) = info {
                let folder = options.source_folder.as_deref();
                let pieces =
                    generated().flat_map(|(image, layout)| symbols::pieces(image, layout, info));
                executable.debug_sections =
                    dwarf::sections(info, folder, pieces.collect()).map_err(Error::new)?;
            }
        }
        executable.write().map_err(Error::new)
    }
}

fn unit_for<'a>(image: &'a Translated, excerpts: &'a Excerpts) -> Unit<'a> {
    Unit {
        regions: image.regions.iter().collect(),
        conventions: image.conventions,
        excerpts,
        probes: probes(&image.map),
        length: image.map.platters().len() as u32,
        flags: flag(image.number == 0, abi::Translation::OWN_IMAGE)
            | flag(image.switches, abi::Translation::SWITCHES),
    }
}

/// Evenly spread instructions that were there when the image was loaded.
fn probes(map: &CodeMap) -> Vec<Probe> {
    let code = map.blocks.values().flat_map(|block| block.start.0..block.end().0);
    let spread = code.step_by(map.code_size.div_ceil(PROBES_PER_IMAGE).max(1));
    let original = spread.filter(|&offset| !map.profile.notes.has(Offset(offset), Note::Written));
    original.map(|offset| Probe { offset, platter: map.platters()[offset as usize] }).collect()
}
