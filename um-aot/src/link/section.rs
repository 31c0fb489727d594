//! A growing run of code or tables.

use std::ops::Range;

use um_runtime::abi::{Record, Table};

/// Bytes that will be loaded at an address.
pub(crate) struct Section {
    pub(crate) address: u32,
    pub(crate) bytes: Vec<u8>,
}

impl Section {
    pub(crate) fn new(address: u32) -> Section {
        Section { address, bytes: Vec::new() }
    }

    /// It wraps only for a section that is then found not to fit.
    pub(super) fn end(&self) -> u32 {
        self.address.wrapping_add(self.bytes.len() as u32)
    }

    pub(crate) fn at(&self, addresses: Range<u32>) -> &[u8] {
        &self.bytes[(addresses.start - self.address) as usize..][..addresses.len()]
    }

    pub(super) fn store<T: Record>(&mut self, records: &[T]) -> Table<T> {
        self.bytes.resize(self.bytes.len().next_multiple_of(align_of::<T>()), 0);
        let table = Table::new(self.end(), records.len() as u32);
        self.bytes.extend(T::bytes_of(records));
        table
    }
}
