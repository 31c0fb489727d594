//! The tests that the options choose.

use std::path::Path;

use crate::machine::LONGEST_TEST_FACTOR;
use crate::report::Progress;
use crate::test::{Launch, Role, Test};
use crate::{Error, Options, folder, generated, suite};

pub(crate) struct Plan {
    pub(crate) tests: Vec<Test>,
    /// The tests of a folder that cannot be used, each with the reason.
    pub(crate) invalid: Vec<(String, String)>,
    /// Tests that were not chosen, and run only to report the machine's own text if it has any.
    pub(crate) own_text: Vec<Test>,
    /// The generated programs that are named.
    pub(crate) seeds: Vec<u64>,
    /// Whether the series of generated programs follows the tests.
    pub(crate) has_generated: bool,
}

impl Plan {
    pub(crate) fn new(options: &Options) -> Result<Plan, Error> {
        let (mut tests, mut own_text) = (Vec::new(), Vec::new());
        let suite = suite::all();
        let is_own_text = |test: &&Test| matches!(test.role, Role::Shows(_));
        own_text.extend(suite.iter().filter(is_own_text).cloned());
        let Options { only, skip, .. } = options;
        let names = |list: &[String], test: &Test| {
            list.iter().any(|name| *name == test.name || name == test.group)
        };
        if let Some(folder) = &options.tests {
            let mut plan = Plan::of_folder(folder, options, &own_text)?;
            plan.own_text = own_text.into_iter().filter(|test| !names(skip, test)).collect();
            return Ok(plan);
        }
        let is_known = |name: &&String| {
            *name == generated::GROUP
                || generated::seed_of(name).is_some()
                || suite.iter().any(|test| test.name == **name || test.group == *name)
        };
        if let Some(name) = only.iter().chain(skip).find(|name| !is_known(name)) {
            return Err(Error::UnknownTest(um_cli::printable(name)));
        }
        for test in suite {
            let is_default = match test.role {
                Role::Strict => options.strict,
                Role::Course => options.course,
                _ => true,
            };
            let is_chosen = only.contains(&test.name)
                || (only.is_empty() || names(only, &test)) && is_default
                || names(only, &test) && matches!(test.group, "failures" | "course");
            // No machine that fails one dialogue can pass the next.
            let follows_skipped = test.launch == Launch::Dialogue
                && !only.contains(&test.name)
                && tests.iter().all(|earlier: &Test| earlier.launch != Launch::Dialogue)
                && test.needs.iter().any(|need| need == "prompt");
            if is_chosen || names(skip, &test) {
                own_text.retain(|other| other.name != test.name);
            }
            if is_chosen && !names(skip, &test) && !follows_skipped {
                tests.push(test);
            }
        }
        let has_group = |list: &[String]| list.iter().any(|name| name == generated::GROUP);
        let named = only.iter().filter(|name| !skip.contains(name));
        Ok(Plan {
            tests,
            invalid: Vec::new(),
            own_text,
            seeds: named.filter_map(|name| generated::seed_of(name)).collect(),
            has_generated: (only.is_empty() || has_group(only))
                && !has_group(skip)
                && options.programs != Some(0),
        })
    }

    fn of_folder(folder: &Path, options: &Options, own_text: &[Test]) -> Result<Plan, Error> {
        let mut entries = folder::entries(folder)?;
        let [only, skip] = [&options.only, &options.skip].map(|names| {
            names.iter().map(|name| name.strip_suffix(".um").unwrap_or(name)).collect::<Vec<&str>>()
        });
        let is_listed = |name: &&&str| entries.iter().any(|entry| entry.name == **name);
        let is_ours = |name: &&&str| own_text.iter().any(|test| test.name == **name);
        let unknown = only
            .iter()
            .chain(skip.iter().filter(|name| !is_ours(name)))
            .find(|name| !is_listed(name));
        if let Some(name) = unknown {
            return Err(Error::UnknownTest(um_cli::printable(name)));
        }
        entries.retain(|entry| {
            (only.is_empty() || only.contains(&&*entry.name)) && !skip.contains(&&*entry.name)
        });
        let (mut tests, mut invalid, progress) = (Vec::new(), Vec::new(), Progress::new());
        for entry in entries {
            progress.show(&format!("checking {} on the oracle", entry.name));
            match entry.load(LONGEST_TEST_FACTOR * options.limits().time) {
                Ok(test) => tests.push(test),
                Err(reason) => invalid.push((entry.name, reason)),
            }
        }
        Ok(Plan { tests, invalid, own_text: Vec::new(), seeds: Vec::new(), has_generated: false })
    }
}
