//! Safe access to the [`Context`], the state that the runtime shares with native code.
#![allow(unsafe_code)]

use crate::abi::{Context, Tuning, address};

#[inline(always)]
pub(crate) fn context() -> &'static Context {
    // SAFETY: the context is mapped before anything else runs, and stays mapped. Zeros are valid in it,
    // and all that changes is in cells, which native code writes only while the runtime waits for it.
    unsafe { &*(address::CONTEXT as usize as *const Context) }
}

#[inline(always)]
pub(crate) fn tuning() -> &'static Tuning {
    &context().tuning
}
