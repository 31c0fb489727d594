//! The start of an executable.

use core::ffi::{CStr, c_char};

use super::{Setup, map_context};
use crate::abi::{Manifest, address};
use crate::code::matching::LinkedHost;
use crate::system::arguments::Arguments;
use crate::system::{console, signals, stats};

/// Runs the executable's program.
///
/// # Safety
///
/// This must be called once, in an executable linked by `um-aot`, with the initial stack pointer.
pub(crate) unsafe extern "C" fn start(stack: *const usize) -> ! {
    console::fill_closed_streams();
    // SAFETY: the stack holds the argument count, the arguments, a null and the environment. The
    // manifest is part of the executable. This function never returns, so the host lasts for ever.
    unsafe {
        let environment = stack.add(*stack + 2).cast();
        if variable(environment, b"UM_STATS=").is_some_and(|value| value != b"0") {
            stats::enable();
        }
        let manifest = &*(address::MANIFEST as usize as *const Manifest);
        map_context(&manifest.tuning);
        let words: &[*const c_char] = core::slice::from_raw_parts(stack.add(1).cast(), *stack);
        let mut arguments =
            Arguments::parse(words.iter().skip(1).map(|&word| CStr::from_ptr(word).to_bytes()));
        arguments.temporary_folder = variable(environment, b"TMPDIR=");
        let mut host = LinkedHost(manifest.translations.get());
        let setup = Setup {
            host: &mut *core::ptr::from_mut(&mut host),
            image_count: manifest.translations.get().len(),
            image: manifest.image.get(),
            backtrace: manifest.backtrace,
            starts_with_positions: manifest.starts_with_positions != 0,
            allows_positions: manifest.allows_positions != 0,
            arguments,
        };
        setup.prepare(signals::install).run()
    }
}

/// The value of the variable whose name and `=` are `prefix`, unless it is empty.
///
/// # Safety
///
/// `environment` must be a null-terminated list of C strings that last as long as the process.
unsafe fn variable(mut environment: *const *const c_char, prefix: &[u8]) -> Option<&'static [u8]> {
    // SAFETY: the walk stops at the list's null, and each comparison at its string's zero.
    unsafe {
        while !(*environment).is_null() {
            let text = *environment;
            if prefix.iter().enumerate().all(|(index, &byte)| *text.add(index) as u8 == byte) {
                return Some(CStr::from_ptr(text.add(prefix.len())).to_bytes())
                    .filter(|value| !value.is_empty());
            }
            environment = environment.add(1);
        }
    }
    None
}
