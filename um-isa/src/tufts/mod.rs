//! The assembly language of the Tufts COMP 40 course, which `docs/tufts.md` describes.
//!
//! ```
//! use um_cli::text::Source;
//! use um_isa::tufts::{self, Comparisons};
//!
//! let sources = [Source::decode("a.ums", b".temps r6, r7\nr1 := r2 + 5; halt")?];
//! let image = tufts::assemble(&sources, Comparisons::Exact).image().expect("there is no error");
//! assert_eq!(image, um_isa::assemble("const r1, 5\nadd r1, r2, r1\nhalt")?);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// The pipeline, in order.
mod lex;

mod parse;

mod sections;

mod liveness;

mod expand;

mod allocate;

mod link;

mod lint;

// What the passes share.
mod ast;
mod code;
mod hint;
mod notation;

use um_cli::text::Source;

pub use ast::Comparisons;
pub(crate) use hint::keywords;
pub(crate) use parse::outline;
use sections::Order;

use crate::debug::DebugInfo;
use crate::object::Findings;
use crate::{Image, Object};

/// Assembles the files of one program. Their order is the order of their parts of each section.
pub fn assemble(sources: &[Source], comparisons: Comparisons) -> Object<'_> {
    assemble_in(Order::Given, sources, comparisons)
}

pub(crate) fn assemble_unordered(sources: &[Source], comparisons: Comparisons) -> Object<'_> {
    assemble_in(Order::Unknown, sources, comparisons)
}

fn assemble_in(order: Order, sources: &[Source], comparisons: Comparisons) -> Object<'_> {
    let mut findings = Findings::default();
    let parse = |(file, source)| parse::parse(file, source, comparisons, &mut findings);
    let files = sources.iter().enumerate().map(parse).collect();
    let program = sections::gather(files, sources, order, &mut findings);
    link::link(&program, sources, findings)
}

/// Like [`disassemble`](crate::disassemble), or with `info` like
/// [`disassemble_with_source`](crate::disassemble_with_source), but in this language.
///
/// ```
/// let image = um_isa::assemble("add r1, r2, r3")?;
/// assert!(um_isa::tufts::disassemble(&image, None).starts_with("r1 := r2 + r3 "));
/// # Ok::<(), um_isa::AssemblyError>(())
/// ```
pub fn disassemble(image: &Image, info: Option<&DebugInfo>) -> String {
    notation::TUFTS.disassemble(image, info)
}
