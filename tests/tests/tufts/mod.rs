//! The Tufts assembly language: what each form means, the layout of a program, and its errors.

mod command_line;
mod diagnostics;
mod language;
mod random;
mod slips;

use um_cli::text::Source;
use um_isa::Image;
use um_isa::tufts::{self, Comparisons};

/// The image, if there is one, and the diagnostics. The files are called `1.ums`, `2.ums` and so on.
fn assemble(files: &[&str], comparisons: Comparisons) -> (Option<Image>, Vec<String>) {
    let decode =
        |(number, text): (u32, &&str)| Source::decode(format!("{number}.ums"), text.as_bytes());
    let sources: Vec<_> = (1..).zip(files).map(decode).collect::<Result<_, _>>().unwrap();
    let object = tufts::assemble(&sources, comparisons);
    (object.image(), object.diagnostics().iter().map(ToString::to_string).collect())
}
