//! What a rehearsal learns about one image: which instructions ran, and where jumps went.

use rustc_hash::FxHashMap;
use um_isa::Offset;

/// Executed platters are stored with these bits flipped. Zero then stands for an invalid
/// instruction, so it can mean "never ran", and untouched pages cost no memory.
const FLIP: u32 = 0xf000_0000;
/// A jump with more targets than this has the rest counted in a map.
const LISTED_TARGETS: usize = 8;
/// The samples of the registers are thinned out whenever there are this many.
const MAX_SAMPLES: usize = 2048;

/// One thing observed about a platter.
#[derive(Clone, Copy)]
pub(crate) enum Note {
    /// As an Index or Amendment, it reached array 0.
    ReachedProgram = 1,
    /// As an Index or Amendment, it reached another array.
    ReachedHeap = 2,
    /// It was changed after it ran.
    Overwritten = 4,
    /// It ran as more than one instruction.
    Volatile = 8,
    /// As a Division, it met a divisor that is no power of two.
    UnevenDivisor = 16,
}

/// How often a jump went to one target.
#[derive(Clone, Copy)]
pub(crate) struct Edge {
    pub(crate) target: Offset,
    pub(crate) count: u64,
}

pub(crate) struct Profile {
    /// The image as first loaded, with each platter that ran as it was when it first ran.
    platters: Vec<u32>,
    executed: Vec<u32>,
    executed_offsets: Vec<Offset>,
    nonzero_platters: usize,
    notes: Vec<u8>,
    /// For each offset, one more than its index in `jumps`, or zero.
    jump_numbers: Vec<u32>,
    jumps: Vec<Vec<Edge>>,
    unlisted_edges: FxHashMap<(Offset, Offset), u64>,
    /// Where the finger went when this image was loaded, and how often.
    starts: FxHashMap<Offset, u64>,
    /// Jump targets seen only after the rehearsal proper.
    glimpsed: Vec<Offset>,
    /// The registers at evenly spaced jumps.
    samples: Vec<[u32; 8]>,
    sample_interval: u64,
    until_sample: u64,
}

impl Profile {
    pub(crate) fn new(platters: Vec<u32>) -> Profile {
        Profile {
            executed: vec![0; platters.len()],
            executed_offsets: Vec::new(),
            nonzero_platters: platters.iter().filter(|&&platter| platter != 0).count(),
            notes: vec![0; platters.len()],
            jump_numbers: vec![0; platters.len()],
            jumps: Vec::new(),
            unlisted_edges: FxHashMap::default(),
            starts: FxHashMap::default(),
            glimpsed: Vec::new(),
            samples: Vec::new(),
            sample_interval: 1,
            until_sample: 1,
            platters,
        }
    }

    pub(crate) fn platters(&self) -> &[u32] {
        &self.platters
    }

    pub(crate) fn executed_offsets(&self) -> &[Offset] {
        &self.executed_offsets
    }

    /// How many platters are neither zero nor known to be code. They may be a packed program.
    pub(super) fn payload(&self) -> usize {
        self.nonzero_platters.saturating_sub(self.executed_offsets.len())
    }

    #[inline]
    pub(crate) fn has_run(&self, offset: Offset) -> bool {
        self.executed[offset.index()] != 0
    }

    pub(crate) fn has(&self, offset: Offset, note: Note) -> bool {
        self.notes[offset.index()] & note as u8 != 0
    }

    /// The edges of all jumps.
    pub(crate) fn all_edges(&self) -> impl Iterator<Item = Edge> {
        self.jumps.iter().flatten().copied()
    }

    /// Where the jump at `site` went. Empty if it never ran.
    pub(crate) fn edges(&self, site: Offset) -> &[Edge] {
        let index = self.jump_numbers[site.index()].checked_sub(1);
        index.map_or(&[], |index| &self.jumps[index as usize])
    }

    pub(crate) fn starts(&self) -> impl Iterator<Item = Edge> {
        self.starts.iter().map(|(&target, &count)| Edge { target, count })
    }

    pub(crate) fn glimpsed(&self) -> &[Offset] {
        &self.glimpsed
    }

    /// Takes hints from a run on made-up input: which arrays its accesses reached, and where its
    /// jumps went. How often they did so says little, and is left out.
    pub(super) fn take_hints(&mut self, mut other: Profile) {
        const REACH: u8 = Note::ReachedProgram as u8 | Note::ReachedHeap as u8;
        for offset in &other.executed_offsets {
            self.notes[offset.index()] |= other.notes[offset.index()] & REACH;
        }
        other.finish();
        self.glimpsed.extend(other.all_edges().map(|edge| edge.target));
    }

    pub(crate) fn samples(&self) -> &[[u32; 8]] {
        &self.samples
    }

    /// Records that `platter` runs at `offset`, and says whether nothing had run there before.
    #[inline]
    pub(super) fn record_instruction(&mut self, offset: Offset, platter: u32) -> bool {
        self.executed[offset.index()] != platter ^ FLIP && self.record_surprise(offset, platter)
    }

    #[cold]
    fn record_surprise(&mut self, offset: Offset, platter: u32) -> bool {
        if self.has_run(offset) {
            self.note(offset, Note::Volatile);
            return false;
        }
        self.executed[offset.index()] = platter ^ FLIP;
        self.platters[offset.index()] = platter;
        self.executed_offsets.push(offset);
        true
    }

    #[inline]
    pub(super) fn note(&mut self, offset: Offset, note: Note) {
        self.notes[offset.index()] |= note as u8;
    }

    pub(super) fn record_start(&mut self, finger: Offset) {
        *self.starts.entry(finger).or_default() += 1;
    }

    #[inline]
    pub(super) fn record_jump(&mut self, site: Offset, target: Offset, registers: &[u32; 8]) {
        self.until_sample -= 1;
        if self.until_sample == 0 {
            self.record_sample(registers);
        }
        let number = &mut self.jump_numbers[site.index()];
        if *number == 0 {
            self.jumps.push(Vec::new());
            *number = self.jumps.len() as u32;
        }
        let edges = &mut self.jumps[*number as usize - 1];
        if let Some(edge) = edges.iter_mut().find(|edge| edge.target == target) {
            edge.count += 1;
        } else if edges.len() < LISTED_TARGETS {
            edges.push(Edge { target, count: 1 });
        } else {
            *self.unlisted_edges.entry((site, target)).or_default() += 1;
        }
    }

    #[cold]
    pub(super) fn record_sample(&mut self, registers: &[u32; 8]) {
        if self.samples.len() == MAX_SAMPLES {
            self.samples = self.samples.iter().copied().step_by(2).collect();
            // An odd interval is less likely to keep step with a loop.
            self.sample_interval = 2 * self.sample_interval + 1;
        }
        self.samples.push(*registers);
        self.until_sample = self.sample_interval;
    }

    /// Lists every edge with its jump, the most frequent first.
    pub(super) fn finish(&mut self) {
        for ((site, target), count) in self.unlisted_edges.drain() {
            let index = self.jump_numbers[site.index()] as usize - 1;
            self.jumps[index].push(Edge { target, count });
        }
        for edges in &mut self.jumps {
            edges.sort_by_key(|edge| (std::cmp::Reverse(edge.count), edge.target));
        }
    }
}
