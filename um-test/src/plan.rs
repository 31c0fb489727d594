//! The tests that the options choose.

use std::path::Path;

use crate::machine::LONGEST_TEST_FACTOR;
use crate::report::Progress;
use crate::test::{Launch, Role, Rule, Test};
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
        let suite = suite::all();
        let own_text: Vec<Test> =
            suite.iter().filter(|test| matches!(test.role, Role::Shows(_))).cloned().collect();
        let mut plan = match &options.tests {
            Some(folder) => Plan::of_folder(folder, options, &own_text)?,
            None => Plan::of_suite(suite, options)?,
        };
        let is_chosen = |test: &Test| {
            options.tests.is_none() && plan.tests.iter().any(|other| other.name == test.name)
        };
        plan.own_text = own_text
            .into_iter()
            .filter(|test| !is_chosen(test) && !names(&options.skip, test))
            .collect();
        Ok(plan)
    }

    fn of_suite(mut tests: Vec<Test>, options: &Options) -> Result<Plan, Error> {
        let Options { only, skip, .. } = options;
        let is_known = |name: &&String| {
            *name == generated::GROUP
                || generated::seed_of(name).is_some()
                || tests.iter().any(|test| test.name == **name || test.group == *name)
        };
        if let Some(name) = only.iter().chain(skip).find(|name| !is_known(name)) {
            return Err(Error::UnknownTest(um_cli::printable(name)));
        }
        // A machine that is excused one dialogue could not pass the next either.
        let mut skips_dialogues = false;
        tests.retain(|test| {
            let (is_skipped, is_dialogue) = (names(skip, test), test.launch == Launch::Dialogue);
            skips_dialogues |= is_skipped && is_dialogue;
            let is_wanted = match test.role {
                // Naming a group of nothing else is as good as the option.
                Role::Strict => {
                    options.strict || test.rule == Some(Rule::Failure) && !only.is_empty()
                }
                Role::Course => options.course || !only.is_empty(),
                _ => !(is_dialogue && skips_dialogues),
            };
            !is_skipped
                && (only.contains(&test.name)
                    || is_wanted && (only.is_empty() || names(only, test)))
        });
        let has_group = |list: &[String]| list.iter().any(|name| name == generated::GROUP);
        let named = only.iter().filter(|name| !skip.contains(name));
        Ok(Plan {
            tests,
            invalid: Vec::new(),
            own_text: Vec::new(),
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

/// Whether `list` has the name of the test, or of its group.
fn names(list: &[String], test: &Test) -> bool {
    list.iter().any(|name| *name == test.name || name == test.group)
}
