//! Code for a stack machine: [`lower`] makes the [`code`] from the tree, and [`interpret`] runs it
//! for `--run`, with its [`arrays`] and its [`console`].

mod arrays;
pub(crate) mod code;
mod console;
pub(crate) mod interpret;
pub(crate) mod lower;
