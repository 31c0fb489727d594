//! One use of the command.

use std::path::Path;

use um_cli::{Content, Output};

use crate::junit::Junit;
use crate::plan::Plan;
use crate::report::Report;
use crate::session::{self, Purpose};
use crate::test::Test;
use crate::{Error, Options, class, folder, generated, oracle, timing, trace};

/// A longer test is not exported. The suite leaves it out for a slow machine, and a folder cannot.
const MAX_EXPORTED_STEPS: u64 = 10_000_000;

/// Does what `options` ask. True if all passes.
pub fn run(options: &Options) -> Result<bool, Error> {
    if let Some(image) = &options.trace {
        trace::compare(image, options)
    } else if options.time {
        timing::run(options)
    } else if let Some(list) = &options.class {
        class::grade(list, options).map(|()| true)
    } else if let Some(folder) = &options.export {
        export(folder, options).map(|()| true)
    } else if options.list {
        let line = |test: &Test| format!("{:<30}{}\n", test.name, test.claim);
        um_cli::print(Plan::new(options)?.tests.iter().map(line).collect::<String>())?;
        Ok(true)
    } else {
        test(options)
    }
}

fn test(options: &Options) -> Result<bool, Error> {
    let junit = options.junit.as_deref();
    let mut report = Report::new(junit.is_some_and(|path| path.as_os_str() == "-"));
    let junit = junit.map(|path| Output::prepare(Some(path), Content::Text, &[])).transpose()?;
    options.keep.as_deref().map(folder::check_writable).transpose()?;
    let plan = Plan::new(options)?;
    if plan.tests.is_empty()
        && plan.invalid.is_empty()
        && plan.seeds.is_empty()
        && !plan.has_generated
    {
        return Err(Error::NothingToRun);
    }
    report.add_invalid(&plan.invalid)?;
    let (has_passed, failed) = if options.command.is_empty() {
        (report.finish_checking(&plan.tests)?, Vec::new())
    } else {
        let failed = session::run(&plan, options, Purpose::Explain, &mut report)?;
        (report.finish()?, failed)
    };
    junit
        .map(|output| output.write(Junit { report: &report, has_passed }.to_string().as_bytes()))
        .transpose()?;
    if let Some(folder) = options.keep.as_ref().filter(|_| !failed.is_empty()) {
        folder::add(folder, &failed)?;
    }
    Ok(has_passed)
}

fn export(folder: &Path, options: &Options) -> Result<(), Error> {
    let Plan { mut tests, mut seeds, .. } = Plan::new(options)?;
    seeds
        .extend((0..options.programs.unwrap_or(0)).map(|number| options.seed.wrapping_add(number)));
    tests.retain(|test| {
        options.only.contains(&test.name) || oracle::expect(test).steps <= MAX_EXPORTED_STEPS
    });
    tests.extend(seeds.into_iter().map(|seed| generated::listed(seed, &generated::sample(seed))));
    folder::export(folder, &tests)?;
    let count = tests.len();
    Ok(um_cli::print(format!("{}: {count} tests\n", um_cli::printable(folder)))?)
}
