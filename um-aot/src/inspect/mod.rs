//! Views of a translation for people: listings, a graph and a summary.

mod graph;
mod listing;
mod source;
mod summary;

use std::fmt::Display;

use crate::Translation;
use graph::Graph;
use listing::{AssemblyListing, IrListing};
use summary::Summary;

impl Translation {
    /// Each region's UM instructions beside their intermediate form.
    pub fn ir(&self) -> impl Display {
        IrListing(self)
    }

    /// Each region's UM instructions beside their x86-64.
    pub fn assembly(&self) -> impl Display {
        AssemblyListing(self)
    }

    /// Control flow between regions, for Graphviz.
    pub fn graph(&self) -> impl Display {
        Graph(self)
    }

    /// The images found, how much of each was translated, and whether training would help.
    pub fn summary(&self) -> impl Display {
        Summary(self)
    }
}
