//! Maps linked code into this process. Its pages are filled first, and only then made executable.
#![allow(unsafe_code)]

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use rustix::mm::{MapFlags, MprotectFlags, ProtFlags, mmap_anonymous, mprotect, munmap};
use um_isa::debug::DebugInfo;
use um_runtime::abi::{self, address};

use crate::link::{Linker, Section, Spaces, Unit, store_backtrace};

/// The ranges of all modules, by ascending address.
static IN_USE: Mutex<Vec<Range<u32>>> = Mutex::new(Vec::new());

/// A range of addresses, which is unmapped and free again once this is dropped.
struct Reservation(Range<u32>);

impl Reservation {
    fn new(space: Range<u32>, bytes: u64) -> Option<Reservation> {
        let mut in_use = IN_USE.lock().unwrap_or_else(PoisonError::into_inner);
        let (mut start, mut index) =
            (space.start, in_use.partition_point(|r| r.start < space.start));
        while let Some(taken) = in_use.get(index).filter(|r| u64::from(r.start - start) < bytes) {
            (start, index) = (taken.end, index + 1);
        }
        let end = u32::try_from(u64::from(start) + bytes).ok().filter(|&end| end <= space.end)?;
        in_use.insert(index, start..end);
        Some(Reservation(start..end))
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        // SAFETY: the range is this reservation's alone, and its module is no longer installed.
        let _ = unsafe { munmap(self.0.start as usize as *mut _, self.0.len()) };
        IN_USE.lock().unwrap_or_else(PoisonError::into_inner).retain(|range| *range != self.0);
    }
}

/// A translation whose code and tables are mapped for as long as this lives.
pub(crate) struct Module {
    translation: Box<abi::Translation>,
    _reservations: Spaces<Reservation>,
}

impl Module {
    pub(super) fn load(unit: &Unit) -> Option<Module> {
        let reservations = Spaces::ALL.zip_with(unit.size_bounds(), Reservation::new)?;
        let mut linker = Linker::new(reservations.map(|each| each.0.start), &[]);
        let (translation, _) = linker.add(unit).ok()?;
        // SAFETY: each section lies within its reservation, which is as large as the unit's bound.
        unsafe {
            map(&linker.code, MprotectFlags::READ | MprotectFlags::EXEC).ok()?;
            map(&linker.tables, MprotectFlags::READ).ok()?;
        }
        Some(Module { translation: Box::new(translation), _reservations: reservations })
    }
}

/// The module of an image that the runtime is using, and the one that is to replace it.
#[derive(Default)]
pub(crate) struct ModuleSlot {
    installed: Option<Module>,
    next: Option<Module>,
}

impl ModuleSlot {
    /// Says what the next `install` gives.
    pub(crate) fn offer(&mut self, module: Option<Module>) {
        self.next = module;
    }

    /// See [`Host::install`](abi::Host::install).
    ///
    /// # Safety
    ///
    /// The result must not be used once this is called again, or the slot is dropped.
    pub(crate) unsafe fn install(&mut self) -> Option<&'static abi::Translation> {
        self.installed = self.next.take();
        // SAFETY: it is boxed, so it stays where it is for as long as the module lives.
        Some(unsafe { &*std::ptr::from_ref(self.installed.as_ref()?.translation.as_ref()) })
    }
}

/// Maps the tables for a failure's call stack where an executable has its image, for the rest of the
/// process's life. Without the memory for them, there is none.
pub(crate) fn map_tables(info: Option<&DebugInfo>) -> abi::backtrace::Tables {
    let mut section = Section::new(address::IMAGE);
    let tables = store_backtrace(info, &mut section);
    let fits = section.bytes.len() <= (address::WORKSPACES - address::IMAGE) as usize;
    // SAFETY: a hosted machine has no image there, and nothing else uses the range.
    let is_mapped = info.is_some() && fits && unsafe { map(&section, MprotectFlags::READ) }.is_ok();
    if is_mapped { tables } else { store_backtrace(None, &mut Section::new(address::IMAGE)) }
}

/// # Safety
///
/// Nothing else may use the section's pages.
unsafe fn map(section: &Section, access: MprotectFlags) -> rustix::io::Result<()> {
    let (start, length) = (section.address as usize as *mut _, section.bytes.len());
    let flags = MapFlags::PRIVATE | MapFlags::FIXED | MapFlags::POPULATE;
    // SAFETY: the caller gives up the range, and the copy is as long as the mapping.
    unsafe {
        mmap_anonymous(start, length, ProtFlags::READ | ProtFlags::WRITE, flags)?;
        start.cast::<u8>().copy_from_nonoverlapping(section.bytes.as_ptr(), length);
        mprotect(start, length, access)
    }
}
