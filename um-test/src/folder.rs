//! Folders of tests in the layout of the Tufts course.
//!
//! `UMTESTS` lists one `NAME.um` on each line. `NAME.0` is the input and `NAME.1` the exact output.
//! Either is left out when it is empty. With no `UMTESTS`, every `.um` file is a test.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{fs, io};

use um_cli::{Content, Input, Output, Problem, printable};
use um_isa::Image;

use crate::explain::excerpt;
use crate::oracle::{self, MAX_OUTPUT};
use crate::test::{Launch, Test};
use crate::verdict::common_prefix;
use crate::{Error, table};

const LIST: &str = "UMTESTS";
const MAX_LIST_BYTES: u64 = 16 << 20;
pub(crate) const GROUP: &str = "tests";

/// A line of `UMTESTS`.
pub(crate) struct Entry {
    /// Without `.um`, and safe to print.
    pub(crate) name: String,
    /// The path without `.um`.
    stem: PathBuf,
}

pub(crate) fn entries(folder: &Path) -> Result<Vec<Entry>, Error> {
    let entry = |file: &OsString| {
        let name =
            OsStr::from_bytes(file.as_bytes().strip_suffix(b".um").unwrap_or(file.as_bytes()));
        Entry { name: printable(name), stem: folder.join(name) }
    };
    let entries: Vec<Entry> = listed(folder)?.iter().map(entry).collect();
    if entries.is_empty() {
        Err(Error::BadFile(printable(folder), "has no tests".into()))
    } else {
        Ok(entries)
    }
}

/// The lines of `UMTESTS`, or what they would be.
fn listed(folder: &Path) -> Result<Vec<OsString>, Error> {
    let path = folder.join(LIST);
    if path.symlink_metadata().is_err() {
        let refusal =
            |error| um_cli::Error { name: printable(folder), problem: Problem::Read(error) };
        let files = fs::read_dir(folder).map_err(refusal)?.flatten().map(|file| file.file_name());
        // Archives from macOS have a hidden twin of each file.
        let mut names: Vec<OsString> = files
            .filter(|name| name.as_bytes().ends_with(b".um") && !name.as_bytes().starts_with(b"."))
            .collect();
        names.sort();
        return Ok(names);
    }
    let list = Input::new(Some(&path));
    let bytes = list.read_text(MAX_LIST_BYTES)?;
    let source = table::decode(&list, &bytes)?;
    // Names in an unknown encoding are most likely in that of the files themselves.
    let text = if source.encoding_is_guessed() { &bytes } else { source.text().as_bytes() };
    let lines = text.split(|byte| b"\r\n".contains(byte)).map(<[u8]>::trim_ascii);
    Ok(lines.filter(|line| !line.is_empty()).map(|line| OsStr::from_bytes(line).into()).collect())
}

impl Entry {
    fn path(&self, extension: &str) -> PathBuf {
        let mut path = self.stem.clone().into_os_string();
        path.push(extension);
        path.into()
    }

    /// An absent file is empty.
    fn read(&self, extension: &str) -> Result<Vec<u8>, String> {
        let path = self.path(extension);
        if path.symlink_metadata().is_err() {
            return Ok(Vec::new());
        }
        Input::new(Some(&path)).read_text(MAX_OUTPUT as u64).map_err(|error| error.to_string())
    }

    /// The test, or why it is invalid. The oracle gets `time` to run it.
    pub(crate) fn load(&self, time: Duration) -> Result<Test, String> {
        let name = &self.name;
        let image =
            Image::read(&Input::new(Some(&self.path(".um")))).map_err(|error| error.to_string())?;
        let (input, output) = (self.read(".0")?, self.read(".1")?);
        let test = Test::of_image(name, GROUP, &format!("The output is that in {name}.1"), image)
            .input(input);
        let expected = oracle::expect_valid(&test, time)?;
        if expected.output != output {
            let right = common_prefix(&expected.output, &output);
            let (printed, filed) = (excerpt(&expected.output, right), excerpt(&output, right));
            return Err(format!("it prints {printed}, but {name}.1 has {filed}"));
        }
        let test = Test { expected: expected.into(), ..test };
        if oracle::depends_on_identifiers(&test) {
            return Err(
                "it depends on which identifiers Allocation gives, and any are valid".into()
            );
        }
        Ok(test)
    }
}

/// Refuses a folder that [`add`] could not write, so that a long run does not end in that refusal.
pub(crate) fn check_writable(folder: &Path) -> Result<(), Error> {
    if folder.exists() {
        listed(folder)?;
        Output::prepare(Some(&folder.join(LIST)), Content::Text, &[])?;
    }
    Ok(())
}

/// The files of a test that is to be named `name`, with its assembly text as `NAME.uma`.
fn files(test: &Test, name: &str) -> Vec<(String, Vec<u8>)> {
    let mut files = vec![
        (format!("{name}.um"), test.image.to_bytes()),
        (format!("{name}.0"), test.input.clone()),
        (format!("{name}.1"), oracle::expect(test).output.clone()),
    ];
    let text = test.source.as_ref().map(|source| format!("; {}.\n{}", test.claim, source.plain));
    files.extend(text.map(|text| (format!("{name}.uma"), text.into_bytes())));
    files
}

/// The first of `files` that is already there with other contents.
fn clash<'a>(folder: &Path, files: &'a [(String, Vec<u8>)]) -> Option<&'a String> {
    let differs = |(name, bytes): &&(String, Vec<u8>)| {
        fs::read(folder.join(name)).is_ok_and(|old| old != *bytes)
    };
    files.iter().find(differs).map(|(name, _)| name)
}

/// Writes a folder of just these tests. It writes nothing if that would change a file that is there.
pub(crate) fn export(folder: &Path, tests: &[Test]) -> Result<(), Error> {
    let mut all: Vec<_> = tests.iter().flat_map(|test| files(test, &test.name)).collect();
    let list: String = tests.iter().map(|test| format!("{}.um\n", test.name)).collect();
    all.push((LIST.to_owned(), list.into_bytes()));
    match clash(folder, &all) {
        Some(name) => Err(Error::WouldReplace(printable(folder.join(name)))),
        None => write(folder, &all),
    }
}

/// Adds the tests to those that the folder has. One whose name is taken by another gets a number.
pub(crate) fn add(folder: &Path, tests: &[Test]) -> Result<(), Error> {
    let (mut all, mut list) =
        (Vec::new(), if folder.exists() { listed(folder)? } else { Vec::new() });
    let had = list.len();
    // A folder cannot say that the command is to be run in another way.
    for test in tests.iter().filter(|test| matches!(test.launch, Launch::Plain | Launch::Dialogue))
    {
        // Someone else's test may be named by a path, which must not lead out of this folder.
        let stem = test.name.replace('/', "_");
        let names =
            [stem.clone()].into_iter().chain((2..).map(|number| format!("{stem}.{number}")));
        let mut choices = names.map(|name| files(test, &name));
        let files =
            choices.find(|files| clash(folder, files).is_none()).expect("the names never end");
        if !list.iter().any(|name| *name == *files[0].0) {
            list.push(files[0].0.clone().into());
        }
        all.extend(files);
    }
    if list.len() > had {
        all.push((
            LIST.to_owned(),
            list.iter().flat_map(|name| [name.as_bytes(), b"\n"].concat()).collect(),
        ));
    }
    write(folder, &all)
}

fn write(folder: &Path, files: &[(String, Vec<u8>)]) -> Result<(), Error> {
    let refusal = |error: io::Error| um_cli::Error {
        name: printable(folder),
        problem: Problem::Write(error),
    };
    fs::create_dir_all(folder).map_err(refusal)?;
    for (name, bytes) in files.iter().filter(|(_, bytes)| !bytes.is_empty()) {
        Output::prepare(Some(&folder.join(name)), Content::Binary, &[])?.write(bytes)?;
    }
    Ok(())
}
