//! Maps linked code into this process. Its pages are filled first, and only then made executable.
#![allow(unsafe_code)]

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use rustix::io::Errno;
use rustix::mm::{MapFlags, MprotectFlags, ProtFlags, mmap_anonymous, mprotect, munmap};
use um_isa::debug::DebugInfo;
use um_runtime::abi::{self, address};
use um_runtime::hosted;

use crate::link::{Linker, Section, Spaces, Unit, store_backtrace};

/// The ranges of all modules, by ascending address.
static IN_USE: Mutex<Vec<Range<u32>>> = Mutex::new(Vec::new());
/// How far to move on from addresses that something else in the process has, such as the C heap of
/// a program that is not position-independent.
const BYTES_SKIPPED: u32 = 1 << 20;

/// A range of addresses, which is unmapped and free again once this is dropped.
struct Reservation(Range<u32>);

impl Reservation {
    /// The lowest range in `space` that nothing has. It is mapped without access, so that it stays so.
    fn new(space: Range<u32>, bytes: u64) -> Option<Reservation> {
        let mut in_use = IN_USE.lock().unwrap_or_else(PoisonError::into_inner);
        let mut start = space.start;
        loop {
            let end =
                u32::try_from(u64::from(start) + bytes).ok().filter(|&end| end <= space.end)?;
            let index = in_use.partition_point(|taken| taken.end <= start);
            if let Some(taken) = in_use.get(index).filter(|taken| taken.start < end) {
                start = taken.end;
                continue;
            }
            match claim(start..end) {
                Ok(()) => {
                    in_use.insert(index, start..end);
                    return Some(Reservation(start..end));
                }
                Err(Errno::EXIST) => start += BYTES_SKIPPED,
                Err(_) => {
                    hosted::note_refused_memory();
                    return None;
                }
            }
        }
    }

    /// Leaves the range for the runtime to map, which it does only where nothing is.
    fn unmap(&self) {
        // SAFETY: the range is this reservation's alone, and its module is not installed.
        let _ = unsafe { munmap(self.0.start as usize as *mut _, self.0.len()) };
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.unmap();
        IN_USE.lock().unwrap_or_else(PoisonError::into_inner).retain(|range| *range != self.0);
    }
}

/// Maps `range` without access, unless something is there.
fn claim(range: Range<u32>) -> rustix::io::Result<()> {
    let (start, flags) =
        (range.start as usize as *mut _, MapFlags::PRIVATE | MapFlags::FIXED_NOREPLACE);
    // SAFETY: nothing is replaced, and only the new pages are unmapped.
    unsafe {
        let mapped = mmap_anonymous(start, range.len(), ProtFlags::empty(), flags)?;
        // Linux before 4.17 and some emulators do not know the flag, and choose another place.
        if mapped == start { Ok(()) } else { munmap(mapped, range.len()).and(Err(Errno::EXIST)) }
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
        reservations.workspaces.unmap();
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
    let store = |info, address| {
        let mut section = Section::new(address);
        (store_backtrace(info, &mut section), section)
    };
    let mapped = info.and_then(|_| {
        let (mut tables, mut section) = store(info, address::IMAGE);
        let room =
            Reservation::new(address::IMAGE..address::WORKSPACES, section.bytes.len() as u64)?;
        if room.0.start != section.address {
            (tables, section) = store(info, room.0.start);
        }
        // SAFETY: the section lies within the reservation, which is never dropped.
        unsafe { map(&section, MprotectFlags::READ) }.ok()?;
        std::mem::forget(room);
        Some(tables)
    });
    mapped.unwrap_or_else(|| store(None, address::IMAGE).0)
}

/// # Safety
///
/// Nothing else may use the section's pages.
unsafe fn map(section: &Section, access: MprotectFlags) -> rustix::io::Result<()> {
    let (start, length) = (section.address as usize as *mut _, section.bytes.len());
    let flags = MapFlags::PRIVATE | MapFlags::FIXED | MapFlags::POPULATE;
    // SAFETY: the caller gives up the range, and the copy is as long as the mapping.
    unsafe {
        mmap_anonymous(start, length, ProtFlags::READ | ProtFlags::WRITE, flags).and_then(|_| {
            start.cast::<u8>().copy_from_nonoverlapping(section.bytes.as_ptr(), length);
            mprotect(start, length, access)
        })
    }
    .inspect_err(|_| hosted::note_refused_memory())
}
