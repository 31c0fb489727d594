//! The linker alone: its sections are read back as the runtime would read them.

use std::mem::offset_of;

use um_runtime::abi::{Region, Span, Translation, address};

use super::{Excerpts, Layout, Linker, Spaces, Unit};
use crate::compile::{Compiled, Compiler};
use crate::discover::Coverage;
use crate::discover::tests::Subject;
use crate::emit::{Conventions, Part};
use crate::workers::Workers;
use crate::{CodegenOptions, Numbering};

const PROGRAM: &str = "in r1\n cold: dec r1\n jnz r1, cold\n in r1
    warm: dec r1\n amend r0, r1, r1\n jnz r1, warm\n end: halt";

struct Trial {
    subject: Subject,
    regions: Vec<Compiled>,
    conventions: Conventions,
    excerpts: Excerpts,
}

impl Trial {
    fn new() -> Trial {
        let subject = Subject::new(PROGRAM).jumped("end", "warm", 500);
        let map = &subject.map(Coverage::Everything);
        let codegen = CodegenOptions { numbering: Numbering::Sequential, counts_steps: false };
        let conventions = Conventions::new(map, codegen);
        let compiler =
            Compiler { map, conventions, keeps_origins: false, can_revise: false, hurries: false };
        let regions = compiler.compile_all([].into_iter(), Default::default(), &Workers::NONE);
        let regions = regions.unwrap();
        let excerpts = Excerpts::of(regions.iter(), map.platters());
        Trial { subject, regions, conventions, excerpts }
    }

    fn unit(&self) -> Unit<'_> {
        Unit {
            regions: self.regions.iter().collect(),
            conventions: self.conventions,
            excerpts: &self.excerpts,
            probes: Vec::new(),
            length: self.subject.profile.platters.len() as u32,
            flags: 0,
        }
    }

    fn link<'a>(&self, image: &'a [u32]) -> (Linker<'a>, Translation, Layout) {
        let mut linker = Linker::new(Spaces::ALL.map(|space| space.start), image);
        let (translation, layout) = linker.add(&self.unit()).unwrap();
        (linker, translation, layout)
    }
}

#[test]
fn a_unit_keeps_within_its_bounds_and_has_its_warm_regions_first() {
    let trial = Trial::new();
    let ((linker, translation, layout), bounds) = (trial.link(&[]), trial.unit().size_bounds());
    assert!(linker.code.bytes.len() as u64 <= bounds.code);
    assert!(linker.tables.bytes.len() as u64 <= bounds.tables);
    assert_eq!(translation.flags, Translation::SEQUENTIAL | Translation::CHECKS_STORES);
    let hot_parts = layout.regions.iter().map(|placement| placement.part(Part::Hot));
    let mut placed: Vec<_> = hot_parts.zip(&trial.regions).collect();
    placed.sort_by_key(|(part, _)| part.start);
    assert!(placed.windows(2).all(|pair| pair[0].0.end <= pair[1].0.start));
    assert_eq!(placed[0].1.version.offset, trial.subject.at("warm").0);
    assert!(placed[placed.len() - 1].0.end <= layout.cold.start);
}

#[test]
fn the_tables_give_each_region_its_platters_and_repeat_none_of_the_image() {
    let trial = Trial::new();
    let platters = &trial.subject.profile.platters[..];
    let sizes = [platters, &[]].map(|image| {
        let (linker, _, layout) = trial.link(image);
        let word = |address: u32| match address.checked_sub(address::IMAGE) {
            Some(offset) => image[offset as usize / 4],
            None => {
                let bytes = &linker.tables.bytes[(address - linker.tables.address) as usize..];
                u32::from_le_bytes(*bytes.first_chunk().unwrap())
            }
        };
        let field = |record: u32, offset: usize| word(record + offset as u32);
        // The addresses of a table's records.
        let table =
            |at: u32, size: usize| (0..word(at + 4)).map(move |n| word(at) + n * size as u32);
        let first = linker.tables.end() - (size_of::<Region>() * trial.regions.len()) as u32;
        let records = (first..).step_by(size_of::<Region>());
        for ((record, region), placement) in records.zip(&trial.regions).zip(&layout.regions) {
            assert_eq!(field(record, offset_of!(Region, offset)), region.version.offset);
            assert_eq!(field(record, offset_of!(Region, address)), placement.part(Part::Hot).start);
            let spans = table(record + offset_of!(Region, spans) as u32, size_of::<Span>());
            let held = spans.flat_map(|span| {
                let platters = table(span + offset_of!(Span, platters) as u32, 4).map(word);
                (field(span, offset_of!(Span, start))..).zip(platters)
            });
            let offsets = region.dependencies.platters.iter().cloned().flatten();
            assert!(held.eq(offsets.map(|offset| (offset, platters[offset as usize]))));
        }
        linker.tables.bytes.len()
    });
    assert_eq!(sizes[1] - sizes[0], trial.excerpts.bytes());
}
