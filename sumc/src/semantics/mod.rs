//! From the syntax tree to what it means: [`resolve`] makes the [`symbols`] and a [`tree`] that
//! refers to them, and [`fold`] does in advance what can be done in advance. The resolver reports
//! [`unknown`] names, and warns of overwritten [`counters`], of variables that are [`unread`], and
//! of [`printed_arrays`]. The last two [`walk`] the finished tree. An editor gets an [`outline`].

mod counters;
pub(crate) mod fold;
pub(crate) mod outline;
mod printed_arrays;
pub(crate) mod resolve;
pub(crate) mod symbols;
pub(crate) mod tree;
mod unknown;
mod unread;
mod walk;
