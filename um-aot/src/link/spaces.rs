//! The three ranges of addresses that a translation takes room in.

use std::ops::Range;

use um_runtime::abi::address;

/// Something for each of them.
#[derive(Clone, Copy)]
pub(crate) struct Spaces<T> {
    pub(crate) code: T,
    pub(crate) tables: T,
    pub(crate) workspaces: T,
}

impl Spaces<Range<u32>> {
    pub(crate) const ALL: Self = Spaces {
        code: address::CODE..address::MANIFEST,
        tables: address::MANIFEST..address::IMAGE,
        workspaces: address::WORKSPACES..address::WATCHED,
    };
}

impl<T> Spaces<T> {
    pub(crate) fn map<U>(&self, each: impl Fn(&T) -> U) -> Spaces<U> {
        Spaces {
            code: each(&self.code),
            tables: each(&self.tables),
            workspaces: each(&self.workspaces),
        }
    }

    /// `None` if `each` gives that for any of them.
    pub(crate) fn zip_with<U, V>(
        self,
        other: Spaces<U>,
        each: impl Fn(T, U) -> Option<V>,
    ) -> Option<Spaces<V>> {
        Some(Spaces {
            code: each(self.code, other.code)?,
            tables: each(self.tables, other.tables)?,
            workspaces: each(self.workspaces, other.workspaces)?,
        })
    }
}
