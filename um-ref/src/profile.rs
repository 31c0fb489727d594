//! The counts that `--profile` prints: by operator, and for the hottest offsets.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};
use std::fmt;

use um_isa::{Instruction, Offset, Platter};

const HOTTEST_SHOWN: usize = 20;
const RECENT_SITES: usize = 1 << 16;

/// An offset with the platter that ran there, which tells rewritten and reloaded code apart.
type Site = (Offset, u32);

pub(crate) struct Profile {
    /// Counts not yet added to `earlier`, placed by offset, so that loops need no hashing.
    recent: Vec<(Site, u64)>,
    earlier: HashMap<Site, u64>,
}

impl Profile {
    pub(crate) fn new() -> Profile {
        Profile { recent: vec![Default::default(); RECENT_SITES], earlier: HashMap::new() }
    }

    pub(crate) fn count(&mut self, offset: Offset, platter: u32) {
        let (site, count) = &mut self.recent[offset.index() % RECENT_SITES];
        if *site != (offset, platter) {
            *self.earlier.entry(*site).or_default() += *count;
            (*site, *count) = ((offset, platter), 0);
        }
        *count += 1;
    }

    /// Every site that ran, hottest first.
    fn sites(&self) -> Vec<(Site, u64)> {
        let mut counts = self.earlier.clone();
        for &(site, count) in &self.recent {
            *counts.entry(site).or_default() += count;
        }
        let mut sites: Vec<_> = counts.into_iter().filter(|&(_, count)| count > 0).collect();
        sites.sort_unstable_by_key(|&(site, count)| (Reverse(count), site));
        sites
    }
}

impl fmt::Display for Profile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sites = self.sites();
        let total: u64 = sites.iter().map(|(_, count)| count).sum();
        let share = |count: u64| 100.0 * count as f64 / total as f64;
        let mut by_operator = BTreeMap::<u32, u64>::new();
        for ((_, platter), count) in &sites {
            *by_operator.entry(platter >> 28).or_default() += count;
        }

        writeln!(f, "instructions: {total}\n\n{:>14}  {:>6}  operator", "count", "share")?;
        for (operator, count) in by_operator {
            let example = Instruction::decode(operator << 28).map(|found| found.to_string());
            let name = example.as_deref().and_then(|text| text.split(' ').next());
            writeln!(f, "{count:>14}  {:>5.1}%  {}", share(count), name.unwrap_or("invalid"))?;
        }
        writeln!(f, "\n{:>14}  {:>6}  {:>8}  instruction", "count", "share", "offset")?;
        for &((offset, platter), count) in sites.iter().take(HOTTEST_SHOWN) {
            writeln!(f, "{count:>14}  {:>5.1}%  {offset:>8}  {}", share(count), Platter(platter))?;
        }
        Ok(())
    }
}
