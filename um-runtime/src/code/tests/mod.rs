//! Activation and matching against simple models. The translations here have tables, but no code.
#![allow(unsafe_code)]

extern crate std;

mod activation;
mod in_place;
mod matching;
mod resting;
mod watches;

use std::boxed::Box;
use std::sync::MutexGuard;

use crate::abi::{Host, Record, Table, Translation, address, backtrace};
use crate::code::machine::Machine;
use crate::code::program::{Image, Program};
use crate::memory::arrays::Arrays;
use crate::system::input::{Input, Source};
use crate::system::sys;
use crate::testing::{fresh_context, small_tuning};

const IMAGES: usize = 3;
const TABLE_BYTES: u32 = 16 << 20;

const BLANK: Translation = Translation {
    enter: address::CODE,
    flags: 0,
    length: 0,
    workspace: 0,
    entry_count: 0,
    probes: Table::EMPTY,
    regions: Table::EMPTY,
};

/// A machine that has no array yet, not even array 0.
fn machine(host: &'static mut dyn Host, is_sequential: bool) -> Machine {
    Machine {
        program: Program::new(host, Box::leak(Box::new([Image::UNUSED; IMAGES]))),
        arrays: Arrays::new(is_sequential).ok().unwrap(),
        input: Input::new(Source::Standard),
        image: &[],
        backtrace: backtrace::Tables {
            stretches: Table::EMPTY,
            calls: Table::EMPTY,
            array_checks: Table::EMPTY,
        },
    }
}

/// Memory for tables where an executable has them, with the use of all the fixed addresses.
struct Tables {
    next: u32,
    _addresses: MutexGuard<'static, ()>,
}

impl Tables {
    fn new() -> Tables {
        let addresses = fresh_context(small_tuning());
        // SAFETY: the guard gives this test the runtime's addresses.
        assert!(unsafe { sys::map(address::MANIFEST.into(), TABLE_BYTES.into()) }.is_ok());
        Tables { next: address::MANIFEST, _addresses: addresses }
    }

    fn store<T: Record>(&mut self, records: &[T]) -> Table<T> {
        let start = self.next;
        self.next += size_of_val(records) as u32;
        assert!(self.next <= address::MANIFEST + TABLE_BYTES);
        // SAFETY: the range is mapped and unused, and all these records consist of `u32`s.
        unsafe { (start as usize as *mut T).copy_from(records.as_ptr(), records.len()) };
        Table::new(start, records.len() as u32)
    }
}
