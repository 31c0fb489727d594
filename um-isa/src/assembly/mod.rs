//! From assembly text to an image.
//!
//! The text is read twice by the same code. The size of a statement never depends on a later
//! label, so the first pass places every label, and the second has every value.

mod assembler;
mod error;
mod hint;
mod lint;
mod operands;
mod outline;
mod pseudo;
mod scanner;
mod symbols;

use std::collections::HashMap;
use std::slice;

use um_cli::text::outline::Outline;
use um_cli::text::{Problem, Source, with_plain_line_ends};

use assembler::{Assembler, Detail, Statement};
pub(crate) use error::quote;
pub use error::{AssemblyError, Cause};
pub(crate) use hint::{FORMS, stray_character};
use outline::outline;
pub(crate) use scanner::closing_quote;
pub use scanner::unescape;
use symbols::Symbols;
pub(crate) use symbols::can_be_defined;

use crate::object::{Findings, Origin, Place};
use crate::spelling::Speller;
use crate::{Image, Object};

/// An image with the values of its labels and constants.
#[derive(Clone, Debug)]
pub struct Assembled {
    /// The program.
    pub image: Image,
    /// Every name that the text defines.
    pub labels: HashMap<String, u32>,
}

/// Assembles text, stopping at the first error.
///
/// ```
/// let image = um_isa::assemble("const r1, end + 1\nend: halt")?;
/// assert_eq!(image.platters(), [0xd200_0002, 0x7000_0000]);
///
/// let error = um_isa::assemble("halt\nout r8").unwrap_err();
/// assert_eq!(error.to_string(), "line 2: expected a register from r0 to r7, found `r8`");
/// # Ok::<(), um_isa::AssemblyError>(())
/// ```
pub fn assemble(text: &str) -> Result<Image, AssemblyError> {
    assemble_and_inspect(text, |_| ()).map(|(image, ())| image)
}

/// Like [`assemble`], keeping the labels.
///
/// ```
/// assert_eq!(um_isa::assemble_with_labels(".zero 5\nend: halt")?.labels["end"], 5);
/// # Ok::<(), um_isa::AssemblyError>(())
/// ```
pub fn assemble_with_labels(text: &str) -> Result<Assembled, AssemblyError> {
    let (image, labels) = assemble_and_inspect(text, |symbols| symbols.into_map())?;
    Ok(Assembled { image, labels })
}

fn assemble_and_inspect<T>(
    text: &str,
    inspect: impl FnOnce(Symbols<'_>) -> T,
) -> Result<(Image, T), AssemblyError> {
    let text = with_plain_line_ends(text.strip_prefix('\u{feff}').unwrap_or(text));
    let Assembler { platters, symbols, faults, .. } = Assembler::run(&text, Detail::FirstError);
    if let Some(fault) = faults.into_iter().next() {
        return Err(AssemblyError { line: fault.line, cause: fault.cause });
    }
    let image = Image::from_platters(platters).expect("an image of a bad size is a fault");
    Ok((image, inspect(symbols)))
}

/// Assembles a file for a person: with every error, suggestions, warnings and source positions.
///
/// ```
/// let source = um_cli::text::Source::decode("a.uma", b"jmp end\nout r8\nend: halt")?;
/// let object = um_isa::assemble_source(&source);
/// assert_eq!((object.image(), object.error_count()), (None, 2));
/// assert!(object.diagnostics()[0].to_string().contains("help: write `jump end`"));
/// # Ok::<(), um_cli::text::DecodeError>(())
/// ```
pub fn assemble_source(source: &Source) -> Object<'_> {
    finish(source, Assembler::run(source.text(), Detail::Everything))
}

/// Also gives the names in the text, for an editor.
pub(crate) fn assemble_and_outline(source: &Source) -> (Object<'_>, Outline) {
    let assembler = Assembler::run(source.text(), Detail::Everything);
    let outline = outline(source.text(), &assembler.symbols);
    (finish(source, assembler), outline)
}

fn finish<'a>(source: &'a Source, assembler: Assembler<'a>) -> Object<'a> {
    let (mut findings, mut speller) = (Findings::default(), Speller::default());
    for fault in &assembler.faults {
        findings.error(0, || {
            let hint = hint::suggest(fault, source, &assembler.symbols, &mut speller);
            Problem::new(fault.span, fault.cause.to_string()).advise(hint)
        });
    }
    let destroys_values = !findings.has_errors() && lint::lint(source, &assembler, &mut findings);
    let origin = |statement: &Statement| Origin {
        offset: statement.offset,
        place: Place { file: 0, span: statement.span },
        is_code: statement.kind.is_code(),
    };
    let mut object = Object {
        sources: slice::from_ref(source),
        origins: assembler.statements.iter().map(origin).collect(),
        platters: assembler.platters,
        labels: assembler.labels,
        findings,
        foreign_files: assembler.foreign_files,
    };
    // What follows from a destroyed value would be the same mistake told twice.
    if !object.findings.has_errors() && !destroys_values {
        object.warn_of_slips(|_| true);
    }
    object
}
