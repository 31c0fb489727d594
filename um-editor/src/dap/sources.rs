//! Matching the sources in an image with the files that the editor has.
//!
//! A file is used only if it still has the text that was compiled. Otherwise the editor gets the
//! image's own copy, so that the lines that it shows are always the ones that run.

use std::path::{Path, PathBuf};

use um_cli::text::Source;
use um_cli::{Input, printable};
use um_isa::debug::{DebugInfo, FileId};

const MOST_BYTES: u64 = 256 << 20;

pub(super) struct Sources(Vec<Entry>);

struct Entry {
    file: FileId,
    name: String,
    /// Where a file of that name is, and whether it has the text that was compiled.
    found: Option<(PathBuf, bool)>,
}

impl Sources {
    /// Names are as the compiler was given them, so they may start from any of these folders.
    pub(super) fn find(info: &DebugInfo, folders: &[&Path]) -> Sources {
        let entry = |file| {
            let path = Path::new(info.file_name(file));
            let last = Path::new(path.file_name().unwrap_or_default());
            let paths = [path, last]
                .into_iter()
                .flat_map(|path| folders.iter().map(move |it| it.join(path)));
            let found =
                paths.filter(|path| path.is_file()).map(|path| (has_text(&path, info, file), path));
            let found =
                found.min_by_key(|(is_same, _)| !is_same).map(|(is_same, path)| (path, is_same));
            Entry { file, name: last.display().to_string(), found }
        };
        Sources(info.files().map(entry).collect())
    }

    pub(super) fn describe(&self, file: FileId) -> dapts::Source {
        let index = self.0.partition_point(|entry| entry.file < file);
        let Entry { name, found, .. } = &self.0[index];
        let path =
            found.as_ref().filter(|(_, is_same)| *is_same).and_then(|(path, _)| path.to_str());
        dapts::Source {
            name: Some(name.clone()),
            source_reference: path.is_none().then_some(index as u32 + 1),
            origin: path.is_none().then(|| "the copy in the image".into()),
            path: path.map(Into::into),
            ..Default::default()
        }
    }

    pub(super) fn by_reference(&self, reference: u32) -> Result<FileId, String> {
        let entry = (reference as usize).checked_sub(1).and_then(|index| self.0.get(index));
        entry.map(|entry| entry.file).ok_or_else(|| format!("there is no source {reference}"))
    }

    pub(super) fn identify(&self, source: &dapts::Source) -> Result<FileId, String> {
        if let Some(reference @ 1..) = source.source_reference {
            return self.by_reference(reference);
        }
        let wanted = source.path.as_ref().and_then(|path| Path::new(path).canonicalize().ok());
        let is_wanted = |path: &Path| wanted.is_some() && path.canonicalize().ok() == wanted;
        match self
            .0
            .iter()
            .find(|entry| entry.found.as_ref().is_some_and(|(path, _)| is_wanted(path)))
        {
            Some(Entry { file, found: Some((_, true)), .. }) => Ok(*file),
            Some(_) => Err("this file has changed since the image was made".into()),
            None if self.0.is_empty() => Err("the image was made without -g".into()),
            None => Err("this file is no part of the program".into()),
        }
    }
}

/// The lines of a source, as the image has them.
pub(super) fn lines(info: &DebugInfo, file: FileId) -> impl Iterator<Item = &str> {
    (1..=info.line_count(file)).filter_map(move |line| info.line_text(file, line))
}

/// An image that has no text for the file gives no reason to doubt it.
fn has_text(path: &Path, info: &DebugInfo, file: FileId) -> bool {
    let bytes = Input::new(Some(path)).read_text(MOST_BYTES).unwrap_or_default();
    let as_stored = |line: &str| Vec::from_iter(line.split('\t').map(printable)).join("\t");
    let is_same = |source: Source| source.text().lines().map(as_stored).eq(lines(info, file));
    info.line_count(file) == 0 || Source::decode("", &bytes).is_ok_and(is_same)
}
