//! The list of submissions: on each line a path, or a name and a command, as a spreadsheet saves them.

use std::ffi::OsString;
use std::os::unix::ffi::{OsStrExt, OsStringExt};

use um_cli::Input;

use crate::{Error, table};

/// In the command after `--`, this stands for a submission.
const PLACE: &str = "{}";
/// A first row that starts with one of these is a heading.
const HEADINGS: [&str; 5] = ["name", "student", "submission", "path", "command"];

pub(super) struct Submission {
    pub(super) name: String,
    /// Its words, or why it has none.
    pub(super) command: Result<Vec<OsString>, &'static str>,
}

/// With a `template`, only the first column counts.
pub(super) fn read(list: &Input, template: &[OsString]) -> Result<Vec<Submission>, Error> {
    let mut rows = table::read(list)?;
    if rows.first().is_some_and(|row| HEADINGS.contains(&&*row[0].to_lowercase())) {
        rows.remove(0);
    }
    let has_commands = rows.iter().any(|row| row.get(1).is_some_and(|command| !command.is_empty()));
    let submission = |row: &Vec<String>| {
        let name = row[0].clone();
        let command = match row.get(1) {
            _ if !template.is_empty() => Ok(filled(template, &name)),
            Some(command) if !command.is_empty() => {
                words(command).ok_or("its command has a quote that is not closed")
            }
            None if !has_commands || name.contains('/') => Ok(vec![as_path(&name)]),
            Some(_) if !has_commands => Ok(vec![as_path(&name)]),
            _ => Err("the list gives no command for it"),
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
        while let Some((before, after)) = crate::manners::split(rest, PLACE) {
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
