//! `um-asm`: assembles and disassembles Universal Machine programs.

use std::error::Error;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::error::ErrorKind;
use clap::{CommandFactory, Parser, ValueEnum};
use um_cli::text::{Checking, Diagnostic, MessageFormat, Problem, Severity, Source, Span};
use um_cli::{Blocking, Content, Input, Manuals, Output};
use um_isa::tufts::{self, Comparisons};
use um_isa::{Image, debug, editing};

const TOOL: &str = "um-asm";

/// Room for the disassembly of the largest image, whose lines are under 80 bytes each.
const MAX_TEXT_BYTES: u64 = 80 * Image::MAX_PLATTERS as u64;

const EXAMPLES: &str = "\
Examples:
  um-asm hello.uma -o hello.um            Assemble
  um-asm hello.uma | um-ref               Assemble and run
  um-asm -g urt0.ums main.ums -o main.um  Assemble Tufts sources, for the debugger
  um-asm --check urt0.ums main.ums        List their errors, for an editor
  um-asm -d sandmark.umz | less           Read a program
  um-asm -d midmark.um -o midmark.ums     Turn one into Tufts text

Exit status: 0 on success, 1 for an error in the text, a bad file or an I/O error,
2 for bad usage.";

/// Assemble and disassemble Universal Machine (UM-32) programs
#[derive(Parser)]
#[command(name = TOOL, version, after_help = EXAMPLES)]
struct Cli {
    /// Assembly text, or with -d an image of at most 256 MiB. A Tufts program may have several
    /// files [default: standard input]
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,

    /// Turn an image into text, which assembles to the same image
    #[arg(short, long, conflicts_with_all = ["check", "message_format"])]
    disassemble: bool,

    /// The language of the text [default: ums if its file's name ends in .ums, or else uma]
    #[arg(short = 'x', long)]
    language: Option<Language>,

    /// What <s and >s mean in ums, for numbers that are 2^31 or more apart [default: exact]
    #[arg(long, value_name = "KIND", conflicts_with = "disassemble")]
    comparisons: Option<Comparisons>,

    /// Add debugging information: the source, and the place of each line and label
    #[arg(short = 'g', conflicts_with = "disassemble")]
    debug_info: bool,

    /// Write to FILE [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    #[command(flatten)]
    checking: Checking,

    #[command(flatten)]
    manuals: Manuals,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Language {
    /// A mnemonic and its operands, as in `add r1, r2, r3`
    Uma,
    /// The language of the Tufts COMP 40 course, as in `r1 := r2 + r3`
    #[value(alias = "tufts")]
    Ums,
}

impl Cli {
    fn language(&self) -> Language {
        let is_ums =
            |file: &PathBuf| file.extension().is_some_and(|it| it.eq_ignore_ascii_case("ums"));
        let texts = if self.disassemble { self.output.as_slice() } else { &self.files };
        let by_name = if texts.iter().any(is_ums) { Language::Ums } else { Language::Uma };
        self.language.unwrap_or(by_name)
    }

    fn inputs(&self) -> Vec<Input> {
        match &self.files[..] {
            [] => vec![Input::new(None)],
            files => files.iter().map(|file| Input::new(Some(file))).collect(),
        }
    }
}

fn main() -> ExitCode {
    let cli = Cli::parse();
    if cli.files.len() > 1 && (cli.disassemble || cli.language() == Language::Uma) {
        let message = "only a Tufts program (.ums) may have several files; name the output with -o";
        Cli::command().error(ErrorKind::TooManyValues, message).exit();
    }
    um_cli::finish(TOOL, run(&cli).map(|()| ExitCode::SUCCESS))
}

fn run(cli: &Cli) -> Result<(), Box<dyn Error>> {
    if cli.manuals.print::<Cli>()? {
        return Ok(());
    }
    let inputs = cli.inputs();
    let only_checks = cli.checking.only_checks();
    let content = if cli.disassemble || only_checks { Content::Text } else { Content::Binary };
    let output = Output::prepare(cli.output.as_deref(), content, &Vec::from_iter(&inputs))?;
    let result = if cli.disassemble {
        disassemble(&inputs[0], cli.language())?
    } else {
        assemble(cli, &inputs)?
    };
    if only_checks { Ok(()) } else { Ok(output.write(&result)?) }
}

fn assemble(cli: &Cli, inputs: &[Input]) -> Result<Vec<u8>, Box<dyn Error>> {
    let sources = inputs.iter().map(read_source).collect::<Result<Vec<_>, _>>()?;
    let object = match cli.language() {
        Language::Uma => um_isa::assemble_source(&sources[0]),
        Language::Ums => tufts::assemble(&sources, cli.comparisons.unwrap_or_default()),
    };
    let (diagnostics, format) = (object.diagnostics(), cli.checking.format());
    diagnostics.iter().for_each(|diagnostic| diagnostic.report_as(format));
    let Some(mut image) = object.image() else {
        return Err(match object.error_count() {
            1 => "1 error".into(),
            all if all <= diagnostics.len() => format!("{all} errors").into(),
            all => format!("{all} errors, too many to show them all").into(),
        });
    };
    if let (None, Some((source, span))) = (cli.comparisons, object.first_ordering()) {
        note_ordering(source, span, format);
    }
    if cli.debug_info {
        let refusal = |error| format!("with debugging information, the image {error}");
        let folder = inputs[0].path().and_then(Path::parent).unwrap_or("".as_ref());
        let read = |name: &str, span| {
            let warn = |why| {
                let problem =
                    Problem::new(span, why).hint("its lines will be shown by number alone");
                Diagnostic::new(Severity::Warning, problem, &sources[0]).report_as(format);
            };
            editing::read_named_source(name, folder).map_err(warn).ok()
        };
        image = object.attach_debug_info_with(image, read).map_err(refusal)?;
    }
    Ok(image.to_bytes())
}

/// Nothing in a program tells whether it relies on the course's way of ordering numbers.
fn note_ordering(source: &Source, span: Span, format: MessageFormat) {
    let (file, operator) = (um_cli::printable(source.name()), &source.text()[span.range()]);
    let heading = match format {
        MessageFormat::Short => format!("{file}:{}: note", source.position(span)),
        _ => format!("{TOOL}: note: {file}:{}", source.position(span)),
    };
    let note = format!(
        "{heading}: `{operator}` is exact here; \
         for the course's meaning, add `--comparisons wrapping`\n"
    );
    // The image is still wanted if standard error is unusable.
    let _ = Blocking(io::stderr()).write_all(note.as_bytes());
}

fn read_source(input: &Input) -> Result<Source, Box<dyn Error>> {
    let name = if input.path().is_some() { input.name() } else { "<stdin>".to_owned() };
    let bytes = input.read_text(MAX_TEXT_BYTES)?;
    Source::decode(name, &bytes).map_err(|error| {
        let is_image = Image::from_bytes(&bytes).is_ok_and(|image| image.suspicion().is_none());
        let advice = if is_image { "; to disassemble an image, add -d" } else { "" };
        format!("{}: is not assembly text; {error}{advice}", input.name()).into()
    })
}

fn disassemble(input: &Input, language: Language) -> Result<Vec<u8>, Box<dyn Error>> {
    let image = Image::read(input)?;
    if let Some(mistake) = image.suspicion() {
        um_cli::warn(TOOL, format_args!("{}: {mistake}", input.name()));
    }
    if let Some((_, flaw)) = debug::explain_damage(&image) {
        um_cli::warn(TOOL, format_args!("{}: {flaw}; ignoring it", input.name()));
    }
    let (_, info) = debug::detach_if_whole(image.clone());
    let text = match (language, info) {
        (Language::Ums, info) => tufts::disassemble(&image, info.as_ref()),
        (Language::Uma, Some(info)) => um_isa::disassemble_with_source(&image, &info),
        (Language::Uma, None) => um_isa::disassemble(&image),
    };
    Ok(text.into_bytes())
}
