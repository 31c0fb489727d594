//! Reading what `UM_STATS=1` reports.

use std::process::Command;

use crate::{Behaviour, run};

/// The counts that an executable or `um-aot --run` prints at its end.
#[derive(Clone, Copy, Debug)]
pub struct Stats {
    /// Instructions interpreted.
    pub interpreted: u64,
    /// Images loaded.
    pub loaded: u64,
    /// Images for which there was a translation.
    pub matched: u64,
    /// Translations retired.
    pub retired: u64,
}

/// Runs `command` with `UM_STATS=1`, and asserts that it behaves as `expected` but for those lines.
#[track_caller]
pub fn observe(command: &mut Command, input: &[u8], expected: &Behaviour) -> Stats {
    let mut found = run(command.env("UM_STATS", "1"), input).behaviour();
    let mut take = |name: &str| {
        let line = found.message.lines().find(|line| line.starts_with(name));
        let line = line.unwrap_or_else(|| panic!("no {name:?} in {found:?}")).to_owned();
        found.message = found.message.replace(&format!("{line}\n"), "");
        line[name.len()..].parse().expect("a count")
    };
    let stats = Stats {
        interpreted: take("instructions interpreted: "),
        loaded: take("images loaded: "),
        matched: take("images matched: "),
        retired: take("translations retired: "),
    };
    assert_eq!(expected.difference(&found), None);
    stats
}
