//! Takes regions through stages 3 to 6: select, lift, optimise and emit.
//!
//! A region may have several *versions*. The first assumes the constants that its registers are
//! expected to hold, such as 0 in `r0`, and tests them on the way in. If that test fails, the next
//! version runs, which assumes less. A version that has made [`Guesses`] is followed by a twin that has not.

use std::sync::Arc;

use borsh::{BorshDeserialize, BorshSerialize};
use rustc_hash::FxHashSet;
use um_isa::Offset;

use crate::Error;
use crate::discover::{BlockId, CodeMap, Ending};
use crate::emit::{Conventions, RegionCode, emit_region};
use crate::ir::{Check, Guesses, Op, Region};
use crate::lift::{Dependencies, lift};
use crate::optimise::optimise;
use crate::profile::{Note, Patches};
use crate::registers::Constants;
use crate::select::{Effort, Plan, select};
use crate::workers::Workers;

/// Up to this many instructions in the image, even a loop that the profile never ran is hot.
const CODE_FOR_GUESSED_LOOPS: usize = 500_000;
/// A hot block this short is interpreted if it leads to code that keeps being replaced.
const SHORTEST_RUN_UP: u32 = 16;

#[derive(Clone, Copy, BorshSerialize, BorshDeserialize)]
pub(crate) struct Version {
    pub(crate) offset: u32,
    pub(crate) constants: Constants,
    pub(crate) effort: Effort,
    /// Whether it may make [`Guesses`].
    pub(crate) guesses: bool,
}

/// A region that is ready to be linked.
#[derive(Clone, BorshSerialize, BorshDeserialize)]
pub(crate) struct Compiled {
    pub(crate) version: Version,
    pub(crate) code: RegionCode,
    pub(crate) dependencies: Dependencies,
    /// The patched instructions in it, with the forms that it has code for.
    pub(crate) patches: Patches,
    pub(crate) checks_stores: bool,
    has_guessed: bool,
    /// Whether the profile came to its entry more than once.
    pub(crate) is_warm: bool,
}

/// All of an image's regions in an executable, for one numbering.
pub(crate) struct Translated {
    /// Images are numbered as the rehearsal first met them. The program's own is 0.
    pub(crate) number: usize,
    pub(crate) map: Arc<CodeMap>,
    pub(crate) conventions: Conventions,
    /// By ascending offset, with each one's versions in order.
    pub(crate) regions: Vec<Compiled>,
    /// Whether loading the image makes identifiers positions.
    pub(crate) switches: bool,
    /// Whether this is a second translation, for a snapshot that has sequential identifiers.
    pub(crate) is_spare: bool,
}

impl Translated {
    pub(crate) fn compiler(&self, keeps_origins: bool) -> Compiler<'_> {
        Compiler {
            map: &self.map,
            conventions: self.conventions,
            keeps_origins,
            can_revise: false,
            hurries: false,
        }
    }
}

pub(crate) struct Compiler<'a> {
    pub(crate) map: &'a CodeMap,
    pub(crate) conventions: Conventions,
    /// Whether to note which UM instruction each piece of code came from.
    pub(crate) keeps_origins: bool,
    /// Whether there can be a later round, so that a second version may wait until it is needed.
    pub(crate) can_revise: bool,
    /// Whether the regions are to be [`Effort::Hasty`].
    pub(crate) hurries: bool,
}

impl Compiler<'_> {
    /// The regions for all entries and for whatever those or `wanted` jump to, but for the offsets
    /// that are `done`. They are sorted by offset, with each one's versions in order.
    pub(crate) fn compile_all(
        &self,
        wanted: impl Iterator<Item = u32>,
        mut done: FxHashSet<u32>,
        workers: &Workers,
    ) -> Result<Vec<Compiled>, Error> {
        let map = self.map;
        let entries = map.ids().filter(|&id| map.structure(id).is_entry).map(|id| map[id].start.0);
        let (mut wave, mut regions): (Vec<u32>, _) = (entries.chain(wanted).collect(), Vec::new());
        while !wave.is_empty() {
            let blocks = wave
                .iter()
                .filter(|&&at| done.insert(at))
                .filter_map(|&at| map.block_at(Offset(at)));
            let versions: Vec<Version> = blocks.flat_map(|id| self.versions(id)).collect();
            let first = regions.len();
            for compiled in workers.map(&versions, |&version| self.compile_with_twin(version)) {
                regions.extend(compiled?.into_iter().flatten());
            }
            let jumps =
                regions[first..].iter().flat_map(|region: &Compiled| &region.code.chunk.jumps);
            wave = jumps.map(|jump| jump.offset).collect();
        }
        regions.sort_by_key(|region| region.version.offset);
        Ok(regions)
    }

    fn versions(&self, id: BlockId) -> Vec<Version> {
        let (map, block) = (self.map, &self.map[id]);
        // A short, hot block that ends at an instruction which keeps changing would have to leave
        // for the interpreter at once, so it is quicker to interpret all of it.
        let leads_to_interpreter = block.ending == Ending::Stop
            && !map.profile.notes.has(Offset(block.end().0 - 1), Note::LoadedImage);
        if leads_to_interpreter && map.is_hot(id) && block.length < SHORTEST_RUN_UP {
            return Vec::new();
        }
        if map.is_scattered(id) {
            return Vec::new();
        }
        let is_loop = map.structure(id).is_loop_header;
        let is_hot = map.is_hot(id)
            || map.is_small()
            || (is_loop && map.code_size <= CODE_FOR_GUESSED_LOOPS);
        let (profiled, expected) = (map.expected_constants(id), map.propagated_constants(id));
        let usual = expected.meet(&map.usual_constants());
        let effort = match is_hot {
            _ if self.hurries => Effort::Hasty,
            true => Effort::Hot,
            false => Effort::Cold,
        };
        let mut versions = Vec::new();
        let mut add = |constants, effort| {
            let guesses = effort == Effort::Hot && map.tuning().guesses;
            versions.push(Version { offset: block.start.0, constants, effort, guesses });
        };
        if is_hot && is_loop && profiled != expected {
            add(profiled, effort);
        }
        if is_hot && is_loop && expected != usual {
            add(expected, effort);
            add(usual, Effort::Cold);
        } else {
            add(usual, effort);
        }
        // A jump table or a constant cell that changes retires the versions above, too.
        let has_fixed_data = || map.has_fixed_data && is_hot;
        let was_refused = map.profile.was_refused(block.start.0);
        if (map.is_small() || was_refused) && (usual != Constants::NONE || has_fixed_data()) {
            add(Constants::NONE, Effort::Fallback);
        }
        if self.can_revise && !was_refused {
            versions.truncate(1);
        }
        versions
    }

    pub(crate) fn plan(&self, version: Version) -> Plan {
        let entry = self.map.block_at(Offset(version.offset)).expect("a version starts at a block");
        select(self.map, entry, version.effort)
    }

    /// The region's intermediate form, as it is emitted.
    pub(crate) fn optimised(&self, version: Version) -> Result<(Region, Dependencies), Error> {
        let plan = self.plan(version);
        let guesses = if version.guesses { Guesses::Allowed } else { Guesses::Forbidden };
        let (mut region, dependencies) =
            lift(self.map, &plan, &version.constants, guesses, self.conventions.codegen);
        optimise(&mut region, version.effort, self.map.tuning()).map_err(|fault| {
            Error::new(format_args!("the region at {}: {fault}", version.offset))
        })?;
        Ok((region, dependencies))
    }

    fn compile_with_twin(&self, version: Version) -> Result<[Option<Compiled>; 2], Error> {
        let first = self.compile(version)?;
        let needs_twin = first.as_ref().is_some_and(|first| first.has_guessed)
            && (!self.can_revise || self.map.profile.was_refused(version.offset));
        let twin =
            if needs_twin { self.compile(Version { guesses: false, ..version })? } else { None };
        Ok([first, twin])
    }

    pub(crate) fn compile(&self, version: Version) -> Result<Option<Compiled>, Error> {
        let (region, mut dependencies) = self.optimised(version)?;
        let patches = self.map.take_patches(&mut dependencies.platters);
        let start = Offset(version.offset);
        let code = emit_region(
            &region,
            start,
            &version.constants,
            self.conventions,
            self.keeps_origins,
            self.map.tuning(),
        );
        let checks = |op| matches!(op, Op::Guard(Check::Unwatched(_), _) | Op::StoreAny(..));
        Ok(code.map_err(Error::new)?.map(|code| Compiled {
            version,
            code,
            dependencies,
            patches,
            checks_stores: region.nodes.iter().any(|node| checks(node.op)),
            has_guessed: region.guesses == Guesses::Made,
            is_warm: self.map.block_at(start).is_some_and(|id| self.map[id].count > 1),
        }))
    }
}
