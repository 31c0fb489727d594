//! Pieces of text that listings and messages share.

use std::fmt;

/// Writes one line of an outline. Very deep lines give their depth as a number, which keeps the
/// outline's size in proportion to the source.
pub(crate) fn line(f: &mut fmt::Formatter<'_>, depth: usize, text: fmt::Arguments) -> fmt::Result {
    const DEEPEST_INDENT: usize = 32;
    match depth {
        ..=DEEPEST_INDENT => writeln!(f, "{:indent$}{text}", "", indent = 2 * depth),
        _ => writeln!(f, "{depth:>indent$}: {text}", indent = 2 * DEEPEST_INDENT),
    }
}

/// Items with commas between them.
pub(crate) fn listed(items: impl Iterator<Item: fmt::Display> + Clone) -> impl fmt::Display {
    fmt::from_fn(move |f| {
        let mut separators = std::iter::once("").chain(std::iter::repeat(", ")).zip(items.clone());
        separators.try_for_each(|(separator, item)| write!(f, "{separator}{item}"))
    })
}
