//! Finds code that is quicker to interpret: thousands of short blocks that jump among themselves at random.
//!
//! For each such jump, native code misses the cache twice, in the table of entries and then in the
//! code, and the processor mispredicts it too. The interpreter misses once, in the smaller image.

use super::{Block, BlockId, CodeMap, Ending};

/// A block is short if it has at most this many instructions.
const LONGEST_SCATTERING_BLOCK: u32 = 32;

impl CodeMap {
    /// Whether the block is best left to the interpreter.
    pub(crate) fn is_scattered(&self, id: BlockId) -> bool {
        self.is_mostly_scattered && self.scatters(&self[id])
    }

    /// Whether such blocks are too many for the caches, and took most of the profile's steps.
    pub(super) fn find_scattering(&self) -> bool {
        let steps = |block: &Block| block.count * u64::from(block.length);
        let scattering = self.blocks.values().filter(|block| self.scatters(block));
        scattering.clone().count() >= self.tuning().scattering_blocks
            && 2 * scattering.map(steps).sum::<u64>() > self.blocks.values().map(steps).sum()
    }

    /// Whether the block is short, and no target got half of its jumps.
    fn scatters(&self, block: &Block) -> bool {
        let likeliest = block.successors.first().map_or(0, |next| next.count);
        block.ending == Ending::Computed
            && block.length <= LONGEST_SCATTERING_BLOCK
            && 2 * likeliest < block.jumps
    }
}
