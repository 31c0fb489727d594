//! Building the program that `launch` names, and reading its input.

use std::error::Error;
use std::path::{self, Path, PathBuf};

use serde::Deserialize;
use um_cli::Input;
use um_cli::text::{Diagnostic, Source};
use um_isa::debug::{self, DebugInfo};
use um_isa::{Image, editing, tufts};

use super::client::Client;
use super::sources::Sources;
use crate::language::{Comparisons, Language};

/// For a source, and for the input.
const MOST_BYTES: u64 = 256 << 20;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Arguments {
    program: Files,
    input: Option<PathBuf>,
    cwd: Option<PathBuf>,
    stop_on_entry: Option<bool>,
    no_debug: Option<bool>,
    comparisons: Option<Comparisons>,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "`program` must be a file's name, or a list of .ums files")]
enum Files {
    One(PathBuf),
    Many(Vec<PathBuf>),
}

/// How the program is to be run.
pub(super) struct Launch {
    pub(super) sources: Sources,
    /// `None` if it is typed in the editor's console.
    pub(super) input: Option<Vec<u8>>,
    pub(super) stops_on_entry: bool,
    pub(super) heeds_breakpoints: bool,
}

/// Errors and warnings about the source go to the editor's console.
pub(super) fn build(
    arguments: Arguments,
    client: &Client,
) -> Result<(Image, DebugInfo, Launch), String> {
    prepare(arguments, client).map_err(|error| error.to_string())
}

fn prepare(
    arguments: Arguments,
    client: &Client,
) -> Result<(Image, DebugInfo, Launch), Box<dyn Error>> {
    let given = |path: Option<PathBuf>| path.filter(|path| !path.as_os_str().is_empty());
    let cwd = path::absolute(given(arguments.cwd).unwrap_or(".".into()))?;
    let files = match arguments.program {
        Files::One(file) => vec![cwd.join(file)],
        Files::Many(files) => files.iter().map(|file| cwd.join(file)).collect(),
    };
    let first = files.first().ok_or("`program` names no file")?;
    if files.len() > 1 && files.iter().any(|file| Language::of(file) != Some(Language::Ums)) {
        return Err("only a Tufts program (.ums) may have several files".into());
    }
    let folder = first.parent().unwrap_or(&cwd);
    let image = match Language::of(first) {
        Some(Language::Sum) => compile(first, client)?,
        Some(language) => {
            assemble(&files, language, arguments.comparisons.unwrap_or_default(), client)?
        }
        None => Image::read(&Input::new(Some(first)))?,
    };
    let mistake = image.suspicion().filter(|_| Language::of(first).is_none());
    let (image, info) = debug::detach(image);
    let damage = info.as_ref().err().map(|damage| format!("{damage}; ignoring it"));
    for warning in mistake.map(|mistake| mistake.to_string()).into_iter().chain(damage) {
        client.output("stderr", &format!("{}: warning: {warning}\n", um_cli::printable(first)));
    }
    let info = info.ok().flatten().unwrap_or_default();
    let input =
        given(arguments.input).map(|file| Input::new(Some(&cwd.join(file))).read_text(MOST_BYTES));
    let is_debugged = arguments.no_debug != Some(true);
    let launch = Launch {
        sources: Sources::find(&info, &[folder, &cwd]),
        input: input.transpose()?,
        stops_on_entry: is_debugged && arguments.stop_on_entry == Some(true),
        heeds_breakpoints: is_debugged,
    };
    Ok((image, info, launch))
}

/// As `sumc -g -O0`.
fn compile(file: &Path, client: &Client) -> Result<Image, Box<dyn Error>> {
    let input = Input::new(Some(file));
    let source =
        sumc::Source::decode(input.name(), &input.read_text(sumc::MAX_SOURCE_BYTES as u64)?)?;
    let mut compiler = sumc::Compiler::new(&source).optimise(false);
    match compiler.compile() {
        Err(sumc::Error::Invalid(errors)) => {
            show(errors.iter().map(sumc::Diagnostic::shared), client);
            Err(errors[0].shared().short().into())
        }
        program => {
            show(compiler.warnings().iter().map(sumc::Diagnostic::shared), client);
            Ok(program?.image_with_debug_info()?)
        }
    }
}

/// As `um-asm -g`.
fn assemble(
    files: &[PathBuf],
    language: Language,
    comparisons: Comparisons,
    client: &Client,
) -> Result<Image, Box<dyn Error>> {
    let mut sources = Vec::new();
    for input in files.iter().map(|file| Input::new(Some(file))) {
        let source = Source::decode(input.name(), &input.read_text(MOST_BYTES)?);
        sources.push(
            source.map_err(|error| format!("{}: is not assembly text; {error}", input.name()))?,
        );
    }
    let object = match language {
        Language::Ums => tufts::assemble(&sources, comparisons.into()),
        _ => um_isa::assemble_source(&sources[0]),
    };
    let diagnostics = object.diagnostics();
    show(diagnostics.iter(), client);
    let Some(image) = object.image() else {
        let error = diagnostics.iter().find(|it| it.severity() == um_cli::text::Severity::Error);
        let lacks_files = language == Language::Ums
            && error.is_some_and(|it| it.message().ends_with("is not defined"));
        let advice = if lacks_files {
            ". `program` may list several files, with the start-up code first"
        } else {
            ""
        };
        return Err(format!("{}{advice}", error.map(Diagnostic::short).unwrap_or_default()).into());
    };
    let read = |name: &str, _| {
        let source = editing::read_named_source(name, files[0].parent()?);
        source.map_err(|why| client.output("stderr", &format!("warning: {why}\n"))).ok()
    };
    Ok(object.attach_debug_info_with(image, read).map_err(|error| format!("the image {error}"))?)
}

fn show<'a>(diagnostics: impl Iterator<Item = &'a Diagnostic>, client: &Client) {
    client.output("stderr", &diagnostics.map(|it| it.short() + "\n").collect::<String>());
}
