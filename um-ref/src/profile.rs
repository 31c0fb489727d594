//! The counts that `--profile` prints: by operator and offset, and with debugging information by
//! procedure and line.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};
use std::fmt;

use um_isa::debug::DebugInfo;
use um_isa::{Instruction, Offset, Platter};

use crate::source::{self, Site};

const HOTTEST_SHOWN: usize = 20;
const RECENT_SITES: usize = 1 << 16;
/// The operator is the top four bits of a platter.
const OPERATOR_SHIFT: u32 = 28;

pub(crate) struct Profile<'a> {
    info: Option<&'a DebugInfo>,
    /// Counts not yet added to `earlier`, placed by offset, so that loops need no hashing.
    recent: Vec<(Site, u64)>,
    earlier: HashMap<Site, u64>,
}

impl<'a> Profile<'a> {
    pub(crate) fn new(info: Option<&'a DebugInfo>) -> Profile<'a> {
        Profile { info, recent: vec![Default::default(); RECENT_SITES], earlier: HashMap::new() }
    }

    pub(crate) fn count(&mut self, site: Site) {
        let (recent, count) = &mut self.recent[site.offset.index() % RECENT_SITES];
        if *recent != site {
            *self.earlier.entry(*recent).or_default() += *count;
            (*recent, *count) = (site, 0);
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

/// The counts of the described sites, summed by `key`, hottest first.
fn sum_by<K: Ord>(sites: &[(Site, u64)], key: impl Fn(Offset) -> Option<K>) -> Vec<(K, u64)> {
    let mut sums = BTreeMap::<K, u64>::new();
    for (site, count) in sites.iter().filter(|(site, _)| site.is_described) {
        if let Some(key) = key(site.offset) {
            *sums.entry(key).or_default() += count;
        }
    }
    let mut sums: Vec<_> = sums.into_iter().collect();
    sums.sort_by_key(|&(_, count)| Reverse(count));
    sums
}

/// The first rows of a table of counts, with their shares of `total`.
fn write_table(
    f: &mut fmt::Formatter<'_>,
    heading: &str,
    total: u64,
    rows: impl IntoIterator<Item = (impl fmt::Display, u64)>,
) -> fmt::Result {
    writeln!(f, "\n{:>14}  {:>6}  {heading}", "count", "share")?;
    rows.into_iter().take(HOTTEST_SHOWN).try_for_each(|(subject, count)| {
        writeln!(f, "{count:>14}  {:>5.1}%  {subject}", 100.0 * count as f64 / total as f64)
    })
}

fn mnemonic(operator: u32) -> String {
    let example = Instruction::decode(operator << OPERATOR_SHIFT).map(|found| found.to_string());
    example.as_deref().and_then(|text| text.split(' ').next()).unwrap_or("invalid").to_owned()
}

impl Profile<'_> {
    /// The offset and the instruction, and then its label and line if they are known.
    fn describe(&self, site: Site) -> String {
        let Site { offset, platter, is_described } = site;
        let info = self.info.filter(|_| is_described);
        let place = info.map(|info| source::place(info, offset)).unwrap_or_default();
        format!("{offset:>8}  {:<18}  {place}", Platter(platter).to_string()).trim_end().to_owned()
    }
}

impl fmt::Display for Profile<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sites = self.sites();
        let total: u64 = sites.iter().map(|(_, count)| count).sum();
        let mut by_operator = BTreeMap::<u32, u64>::new();
        for (site, count) in &sites {
            *by_operator.entry(site.platter >> OPERATOR_SHIFT).or_default() += count;
        }

        writeln!(f, "instructions: {total}")?;
        let operators =
            by_operator.into_iter().map(|(operator, count)| (mnemonic(operator), count));
        write_table(f, "operator", total, operators)?;
        let offsets = sites.iter().map(|&(site, count)| (self.describe(site), count));
        write_table(f, "  offset  instruction", total, offsets)?;
        let Some(info) = self.info else { return Ok(()) };
        write_table(f, "procedure", total, sum_by(&sites, |offset| info.name(offset)))?;
        let lines = sum_by(&sites, |offset| info.position(offset).map(|at| (at.file, at.line)));
        let lines = lines.into_iter().map(|((file, line), count)| (info.quote(file, line), count));
        write_table(f, "line", total, lines)
    }
}
