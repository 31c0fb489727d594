//! The values of labels and constants.

use std::collections::HashMap;

use super::error::{Cause, quote};
use super::scanner::register_named;

#[derive(Default)]
pub(super) struct Symbols<'a> {
    values: HashMap<&'a str, u32>,
    /// Set for the second reading, when every name has been seen.
    complete: bool,
}

impl<'a> Symbols<'a> {
    pub(super) fn define(&mut self, name: &'a str, value: u32) -> Result<(), Cause> {
        if name.starts_with('.') || register_named(name).is_some() {
            return Err(Cause::Reserved(quote(name)));
        }
        if !self.complete && self.values.insert(name, value).is_some() {
            return Err(Cause::Redefined(quote(name)));
        }
        Ok(())
    }

    /// `None` for a name that a later line may yet define.
    pub(super) fn get(&self, name: &str) -> Result<Option<u32>, Cause> {
        match self.values.get(name) {
            None if self.complete => Err(Cause::Undefined(quote(name))),
            value => Ok(value.copied()),
        }
    }

    pub(super) fn complete(&mut self) {
        self.complete = true;
    }

    pub(super) fn into_map(self) -> HashMap<String, u32> {
        self.values.into_iter().map(|(name, value)| (name.to_owned(), value)).collect()
    }
}
