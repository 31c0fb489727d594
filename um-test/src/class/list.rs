//! The list of submissions: on each line a path, or a name and a command, as a spreadsheet saves them.

use std::ffi::OsString;
use std::os::unix::ffi::{OsStrExt, OsStringExt};

use um_cli::Input;

use crate::manners::split;
use crate::{Error, table};

/// In the command after `--`, this stands for a submission.
const PLACE: &str = "{}";
/// What the column of names may be headed, and that of commands.
const NAME_HEADINGS: [&str; 3] = ["name", "student", "submission"];
const COMMAND_HEADINGS: [&str; 2] = ["command", "path"];

pub(super) struct Submission {
    pub(super) name: String,
    /// Its words, or why it has none.
    pub(super) command: Result<Vec<OsString>, &'static str>,
}

/// With a `template`, only the names count.
pub(super) fn read(list: &Input, template: &[OsString]) -> Result<Vec<Submission>, Error> {
    let mut rows = table::read(list)?;
    let column = |row: &[String], headings: &[&str]| {
        row.iter().position(|cell| headings.contains(&&*cell.to_lowercase()))
    };
    let (mut names, mut commands) = (0, 1);
    // A title may stand above a full heading, and then the columns may be in any order.
    let is_heading = |(at, row): (usize, &Vec<String>)| {
        let found = [column(row, &NAME_HEADINGS), column(row, &COMMAND_HEADINGS)];
        found.iter().flatten().count() > usize::from(at > 0)
    };
    if let Some(at) = rows.iter().enumerate().position(is_heading) {
        let found = column(&rows[at], &COMMAND_HEADINGS);
        names = column(&rows[at], &NAME_HEADINGS).unwrap_or(0);
        commands = found.unwrap_or(names + 1);
        rows.drain(..=at);
    }
    let cell = |row: &Vec<String>, at: usize| row.get(at).cloned().unwrap_or_default();
    let has_commands = rows.iter().any(|row| !cell(row, commands).is_empty());
    let submission = |row: &Vec<String>| {
        let (name, line) = (cell(row, names), cell(row, commands));
        let command = if !template.is_empty() {
            Ok(filled(template, &name))
        } else if !line.is_empty() {
            words(&line).ok_or("its command has a quote that is not closed")
        } else if !has_commands || name.contains('/') {
            Ok(vec![as_path(&name)])
        } else {
            Err("the list gives no command for it")
        };
        Submission { name, command }
    };
    match rows.is_empty() {
        true => Err(Error::BadFile(list.name(), "lists no submission".into())),
        false => Ok(rows.iter().map(submission).collect()),
    }
}

/// A command line as its words. Quotes work as in a shell, but nothing is expanded.
pub(crate) fn words(command: &str) -> Option<Vec<OsString>> {
    let words = shlex::split(command).filter(|words| !words.is_empty())?;
    Some(words.into_iter().map(OsString::from).collect())
}

/// A file's name that cannot be taken for an option, or for a program on the `PATH`.
fn as_path(name: &str) -> OsString {
    if name.starts_with(['/', '.']) { name.into() } else { format!("./{name}").into() }
}

fn filled(template: &[OsString], name: &str) -> Vec<OsString> {
    let fill = |word: &OsString| {
        let (mut rest, mut filled) = (word.as_bytes(), Vec::new());
        while let Some((before, after)) = split(rest, PLACE) {
            filled.extend([before, name.as_bytes()].concat());
            rest = after;
        }
        OsString::from_vec([&filled, rest].concat())
    };
    let mut command: Vec<OsString> = template.iter().map(fill).collect();
    if command == template {
        command.push(as_path(name));
    }
    command
}
