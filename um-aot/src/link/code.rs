//! Gives each chunk of machine code its address, and fills in the jumps between them.

use std::ops::Range;

use um_isa::Offset;
use um_runtime::abi::address;

use crate::Translated;
use crate::emit::{Chunk, Destination, Part, Routine, Spot};

/// The body of a region that loops starts on such a boundary.
const ALIGNMENT: u32 = 32;
/// `int3`.
const PADDING: u8 = 0xcc;

/// The addresses of a chunk's two parts.
#[derive(Clone, Default)]
pub(crate) struct Placement([Range<u32>; 2]);

impl Placement {
    pub(crate) fn part(&self, part: Part) -> Range<u32> {
        self.0[part as usize].clone()
    }

    fn address(&self, spot: Spot) -> u32 {
        self.0[spot.part as usize].start + spot.byte
    }
}

/// Where an image's code is.
pub(crate) struct ImageLayout {
    pub(crate) routines: Placement,
    pub(crate) regions: Vec<Placement>,
}

impl ImageLayout {
    pub(crate) fn routine(&self, image: &Translated, wanted: Routine) -> u32 {
        let start = image.code.routines.starts.iter().find(|(routine, _)| *routine == wanted);
        self.routines.part(Part::Hot).start + start.expect("every routine is emitted").1
    }

    fn region(&self, image: &Translated, entry: Offset) -> u32 {
        let index = image.regions.binary_search_by_key(&entry, |region| region.entry);
        self.regions[index.expect("every jump's target is lifted")].part(Part::Hot).start
    }
}

/// The most bytes that an image's code can take.
pub(super) fn size_bound(image: &Translated) -> usize {
    let chunks =
        image.code.regions.iter().map(|code| &code.chunk).chain([&image.code.routines.chunk]);
    chunks.map(|chunk| chunk.size() + ALIGNMENT as usize).sum()
}

/// All generated code, as loaded at `address::CODE`.
#[derive(Default)]
pub(crate) struct Text(pub(super) Vec<u8>);

impl Text {
    pub(crate) fn at(&self, addresses: Range<u32>) -> &[u8] {
        &self.0[(addresses.start - address::CODE) as usize..][..addresses.len()]
    }

    fn end(&self) -> u32 {
        address::CODE + self.0.len() as u32
    }

    fn append(&mut self, chunk: &Chunk, part: Part, placement: &mut Placement) {
        let start = self.end();
        self.0.extend(&chunk.parts[part as usize]);
        placement.0[part as usize] = start..self.end();
    }

    /// Lays out the routines, the regions that the rehearsal ran often, the others, and last the
    /// cold parts.
    pub(super) fn add(&mut self, image: &Translated) -> ImageLayout {
        let code = &image.code;
        let mut layout = ImageLayout {
            routines: Placement::default(),
            regions: vec![Placement::default(); code.regions.len()],
        };
        self.append(&code.routines.chunk, Part::Hot, &mut layout.routines);
        let mut order: Vec<usize> = (0..code.regions.len()).collect();
        order.sort_by_key(|&index| image.regions[index].heat <= 1);
        for &index in &order {
            let region = &image.regions[index];
            if region.successors().any(|next| next == region.entry) {
                let body = self.end() + code.regions[index].body;
                let padding = body.next_multiple_of(ALIGNMENT) - body;
                self.0.extend(std::iter::repeat_n(PADDING, padding as usize));
            }
            self.append(&code.regions[index].chunk, Part::Hot, &mut layout.regions[index]);
        }
        for &index in &order {
            self.append(&code.regions[index].chunk, Part::Cold, &mut layout.regions[index]);
        }

        let regions = code.regions.iter().map(|region| &region.chunk).zip(&layout.regions);
        for (chunk, placement) in regions.chain([(&code.routines.chunk, &layout.routines)]) {
            for fixup in &chunk.fixups {
                let target = match fixup.destination {
                    Destination::Own(spot) => placement.address(spot),
                    Destination::Region(entry) => layout.region(image, entry),
                    Destination::Routine(routine) => layout.routine(image, routine),
                };
                self.aim(placement.address(fixup.after), target);
            }
        }
        layout
    }

    /// Makes the jump that ends at `after` go to `target`.
    fn aim(&mut self, after: u32, target: u32) {
        let end = (after - address::CODE) as usize;
        self.0[end - 4..end].copy_from_slice(&target.wrapping_sub(after).to_le_bytes());
    }
}
