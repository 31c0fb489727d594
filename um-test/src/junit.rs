//! The results as JUnit XML.

use std::fmt::{self, Display};

use crate::report::{Outcome, Report, Tally};

pub(crate) struct Junit<'a> {
    pub(crate) report: &'a Report,
    pub(crate) has_passed: bool,
}

impl Display for Junit<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Report { records, advice, .. } = self.report;
        let Tally { mut failed, mut skipped, .. } = Tally::of(records.iter());
        // Invalid tests do not count against a machine, so they are failures only where no other explains the status.
        let blames_invalid = !self.has_passed && failed == 0;
        if blames_invalid {
            failed = records
                .iter()
                .filter(|record| matches!(record.outcome, Outcome::Invalid(_)))
                .count();
            skipped -= failed;
        }
        let seconds: f64 = records.iter().map(|record| record.elapsed.as_secs_f64()).sum();
        let totals = format!(
            r#"name="um-test" tests="{}" failures="{failed}" errors="0" time="{seconds:.3}""#,
            records.len()
        );
        writeln!(f, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
        writeln!(f, "<testsuites {totals}>\n  <testsuite {totals} skipped=\"{skipped}\">")?;
        for record in records {
            let (group, name, seconds) =
                (Escaped(record.group), Escaped(&record.name), record.elapsed.as_secs_f64());
            write!(f, r#"    <testcase classname="{group}" name="{name}" time="{seconds:.3}""#)?;
            let inside = match &record.outcome {
                Outcome::Passed => {
                    writeln!(f, "/>")?;
                    continue;
                }
                Outcome::Invalid(reason) => {
                    let element = if blames_invalid { "failure" } else { "skipped" };
                    format!(r#"<{element} message="invalid: {}"/>"#, Escaped(reason))
                }
                Outcome::Skipped(reason) | Outcome::Excused(reason) => {
                    format!(r#"<skipped message="{}"/>"#, Escaped(reason))
                }
                Outcome::Failed(failure) => {
                    let (summary, text) =
                        (Escaped(&failure.summary), failure.explanation.to_string());
                    format!(r#"<failure message="{summary}">{}</failure>"#, Escaped(&text))
                }
            };
            writeln!(f, ">\n      {inside}\n    </testcase>")?;
        }
        if !advice.is_empty() {
            writeln!(f, "    <system-out>{}</system-out>", Escaped(&advice.join("\n")))?;
        }
        writeln!(f, "  </testsuite>\n</testsuites>")
    }
}

/// Text for an element or an attribute. A character that XML forbids becomes an escape like `\u{1b}`.
struct Escaped<'a>(&'a str);

impl Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|character| match character {
            '&' => f.write_str("&amp;"),
            '<' => f.write_str("&lt;"),
            '>' => f.write_str("&gt;"),
            '"' => f.write_str("&quot;"),
            '\0'..='\t' | '\x0b'..='\x1f' | '\u{fffe}' | '\u{ffff}' => {
                character.escape_unicode().fmt(f)
            }
            _ => character.fmt(f),
        })
    }
}
