//! `--class`: runs the same tests on each submission of a list, and scores them.

mod list;

use std::path::Path;

use um_cli::{Content, Input, Output, printable};

pub(crate) use list::words;

use crate::explain::wrapped;
use crate::plan::Plan;
use crate::report::{Outcome, Record, Report};
use crate::session::{self, Purpose};
use crate::{Error, Options, generated, table};

const SUMMARY_WIDTH: usize = 100;

/// What one submission has earned.
#[derive(Default)]
struct Grade {
    /// For each group.
    scores: Vec<usize>,
    failed: Vec<String>,
    /// Each once. A failure with no known cause is named by its test.
    causes: Vec<String>,
    /// The first thing that went wrong, with what the machine said of it.
    problem: String,
}

pub(crate) fn grade(list: &Path, options: &Options) -> Result<(), Error> {
    let (list, path) = (Input::new(Some(list)), options.csv.as_deref());
    let submissions = list::read(&list, &options.command)?;
    let output = Output::prepare(path, Content::Text, &[&list])?;
    let mut report = Report::new(path.is_none_or(|path| path.as_os_str() == "-"));
    let plan = Plan::new(options)?;
    report.add_invalid(&plan.invalid)?;
    let groups = groups(&plan);
    let most: usize = groups.iter().map(|(_, points)| points).sum();
    if most == 0 {
        return Err(Error::NothingToRun);
    }

    let mut heading = vec!["name".to_owned(), format!("total (of {most})")];
    heading.extend(groups.iter().map(|(group, points)| format!("{group} (of {points})")));
    heading.extend(["failed tests", "causes", "first problem"].map(String::from));
    let (mut rows, mut causes) = (vec![heading], Vec::<(String, Vec<String>)>::new());
    for list::Submission { name, command } in submissions {
        let grade = match command {
            Ok(command) => grade_one(&plan, &groups, &options.with_command(command))?,
            Err(reason) => Grade::not_run(&groups, reason.into()),
        };
        let total: usize = grade.scores.iter().sum();
        report.line(&format!("{total}/{most}"), &printable(&name))?;
        let mut row = vec![table::text(&name), total.to_string()];
        row.extend(grade.scores.iter().map(usize::to_string));
        row.extend(
            [grade.failed.join(" "), grade.causes.join(" | "), grade.problem]
                .map(|cell| table::text(&cell)),
        );
        rows.push(row);
        for cause in grade.causes {
            match causes.iter_mut().find(|(known, _)| *known == cause) {
                Some((_, names)) => names.push(printable(&name)),
                None => causes.push((cause, vec![printable(&name)])),
            }
        }
    }
    output.write(&table::write(&rows))?;
    causes.sort_by_key(|(_, names)| std::cmp::Reverse(names.len()));
    for (cause, names) in causes {
        let lines =
            [cause, names.join(", ")].map(|text| wrapped(&text, SUMMARY_WIDTH).join("\n         "));
        report.print(&format!("\n{:<9}{}\n         {}\n", names.len(), lines[0], lines[1]))?;
    }
    Ok(())
}

/// Each group, with its points: one for each test, and one for all the generated programs together.
fn groups(plan: &Plan) -> Vec<(&'static str, usize)> {
    let tests = plan.tests.chunk_by(|one, other| one.group == other.group);
    let generated = (plan.has_generated || !plan.seeds.is_empty()).then_some((generated::GROUP, 1));
    tests.map(|tests| (tests[0].group, tests.len())).chain(generated).collect()
}

impl Grade {
    fn not_run(groups: &[(&str, usize)], problem: String) -> Grade {
        let causes = vec!["The submission cannot be run.".into()];
        Grade { scores: vec![0; groups.len()], failed: Vec::new(), causes, problem }
    }
}

fn grade_one(plan: &Plan, groups: &[(&str, usize)], options: &Options) -> Result<Grade, Error> {
    let mut report = Report::new(true);
    match session::run(plan, options, Purpose::Grade, &mut report) {
        Err(error @ (Error::Start(..) | Error::System(..))) => {
            return Ok(Grade::not_run(groups, error.to_string()));
        }
        result => result?,
    };
    // A valid machine gets every point, however slow it is.
    let has_earned =
        |record: &&Record| matches!(record.outcome, Outcome::Passed | Outcome::Excused(_));
    let score = |&(group, _): &(&str, usize)| {
        let records = || report.records.iter().filter(move |record| record.group == group);
        match group {
            generated::GROUP => usize::from(
                records().next().is_some() && records().all(|record| has_earned(&record)),
            ),
            _ => records().filter(has_earned).count(),
        }
    };
    let mut grade = Grade { scores: groups.iter().map(score).collect(), ..Grade::default() };
    let mut has_unknown = false;
    for Record { name, outcome, .. } in &report.records {
        let Outcome::Failed(failure) = outcome else { continue };
        if grade.failed.is_empty() {
            grade.problem = format!("{name}: {} {}", failure.problem, failure.message.join(" / "))
                .trim_end()
                .into();
        }
        grade.failed.push(name.clone());
        let mut causes = failure.causes.clone();
        // Later failures with no cause most likely follow from the first.
        if causes.is_empty() && !std::mem::replace(&mut has_unknown, true) {
            causes.push(format!("No cause is known for the failure of {name}."));
        }
        causes.retain(|cause| !grade.causes.contains(cause));
        grade.causes.extend(causes);
    }
    Ok(grade)
}
