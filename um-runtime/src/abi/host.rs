//! Where a machine gets its translations.
//!
//! An executable's host only picks among those that it was linked with. Inside `um-aot`, the host
//! also keeps a profile of what is interpreted, and supplies new translations as the program runs.
#![allow(unsafe_code)]

use core::cell::Cell;
use core::sync::atomic::AtomicU8;

use super::Translation;

/// How an array 0 came to be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    /// It is the program's own image.
    Start,
    /// It was restored from a snapshot.
    Snapshot,
    /// It was loaded from the array with this identifier.
    Array(u32),
    /// It was loaded a while ago, and has been running without a copy until now.
    InPlace,
}

/// A new array 0.
pub struct Load<'a> {
    /// Where it came from.
    pub origin: Origin,
    /// What it holds.
    pub platters: &'a [u32],
    /// Where it starts.
    pub finger: u32,
    /// The registers.
    pub registers: [u32; 8],
    /// Whether identifiers are sequential now.
    pub is_sequential: bool,
    /// Whether they could become positions.
    pub may_switch: bool,
}

/// What a host makes of a [`Load`].
#[derive(Clone, Copy)]
pub struct Choice {
    /// A number below [`Choice::MAX_IMAGES`]. It must always go with the same numbering.
    pub image: usize,
    /// Whether identifiers become positions now.
    pub switches: bool,
}

impl Choice {
    /// How many images a machine can tell apart.
    pub const MAX_IMAGES: usize = 2048;
}

/// One thing that a profile says of a platter, as a bit of the byte that it keeps for each.
#[derive(Clone, Copy)]
pub enum Note {
    /// As an Index or Amendment, it reached array 0.
    ReachedProgram = 1,
    /// As an Index or Amendment, it reached another array.
    ReachedHeap = 2,
    /// It was amended.
    Written = 8,
    /// It ran.
    Ran = 16,
    /// It ran more than once.
    RanAgain = 32,
    /// It keeps being replaced, along with the code around it.
    Volatile = 64,
    /// As a Load Program, it replaced array 0.
    LoadedImage = 128,
}

/// What the interpreter writes a profile in.
pub struct Profiling {
    /// The [`Note`]s for each platter of array 0.
    pub notes: &'static [AtomicU8],
    /// All images may share these.
    pub countdowns: &'static Countdowns,
}

/// What spares the interpreter from telling the host of every jump.
#[repr(C)]
pub struct Countdowns {
    /// By [`Countdown::index`].
    pub table: [Countdown; Countdown::COUNT],
    /// This many jumps are left out of the profile altogether.
    pub rest: Cell<u64>,
}

impl Countdowns {
    /// Counts a jump that has this key, if it is within array 0, and says whether the host need not be
    /// told of it. The interpreter's inner loop does the same in assembly.
    #[inline]
    pub fn spare(&self, key: Option<u64>) -> bool {
        let count = |left: &Cell<u64>| left.replace(left.get().saturating_sub(1)) > 0;
        count(&self.rest)
            || key.is_some_and(|key| {
                let countdown = &self.table[Countdown::index(key)];
                countdown.key.get() == key && count(&countdown.left)
            })
    }
}

impl Default for Countdowns {
    fn default() -> Countdowns {
        let table = [const { Countdown { key: Cell::new(0), left: Cell::new(0) } }; _];
        Countdowns { table, rest: Cell::new(0) }
    }
}

/// Lets the interpreter make one jump so many more times before it tells the host again.
#[repr(C)]
pub struct Countdown {
    /// See [`Countdown::key`].
    pub key: Cell<u64>,
    /// The times that are left.
    pub left: Cell<u64>,
}

impl Countdown {
    /// How many there are.
    pub const COUNT: usize = 1 << 13;
    pub(crate) const SITE_SHIFT: u32 = 38;
    pub(crate) const IMAGE_SHIFT: u32 = 26;
    pub(crate) const HASH_FACTOR: u64 = 0x9e37_79b9_7f4a_7c15;
    pub(crate) const HASH_SHIFT: u32 = u64::BITS - Countdown::COUNT.ilog2();

    /// Names a jump within an image that is short enough to be translated.
    #[inline]
    pub fn key(image: usize, site: u32, target: u32) -> u64 {
        u64::from(site) << Self::SITE_SHIFT
            | (image as u64) << Self::IMAGE_SHIFT
            | u64::from(target)
    }

    /// The index of the only countdown that can have this key.
    #[inline]
    pub fn index(key: u64) -> usize {
        (key.wrapping_mul(Self::HASH_FACTOR) >> Self::HASH_SHIFT) as usize
    }
}

/// Straight code that the interpreter has run, up to a Load Program.
#[derive(Clone, Copy)]
pub struct Report<'a> {
    /// Array 0.
    pub program: &'a [u32],
    /// The registers.
    pub registers: &'a [Cell<u32>; 8],
    /// Where the code starts.
    pub leader: u32,
    /// Where the Load Program is.
    pub site: u32,
    /// Where it jumps to, unless it loads an image.
    pub target: Option<u32>,
}

/// A guess of native code's that has proved wrong.
#[derive(Clone, Copy)]
pub enum Misprediction {
    /// A computed jump to this offset has found no region.
    Missed(u32),
    /// A jump to this offset has brought constants that no version of its region suits.
    Refused(u32),
    /// The platter at this offset, which a region relied on, has been changed.
    Changed(u32),
    /// Native code has left the instruction at `offset` to the interpreter.
    #[allow(missing_docs, reason = "the variant's text describes them")]
    Interpreted { offset: u32, platter: u32 },
}

/// How a run ended.
#[derive(Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs, reason = "the names say it")]
pub enum Ending {
    Halted,
    Failed,
    OutOfMemory,
    Saved,
}

/// # Safety
///
/// A translation must be linked at the addresses that it names, for its image's numbering, and stay
/// there until `install` is next called for that image. Notes must be as long as array 0.
pub unsafe trait Host {
    /// Says which image a new array 0 is, if it is any that the host has a use for. The choice
    /// affects speed alone: no region runs before its platters have been compared. The runtime remembers
    /// it, and asks ever more rarely about an array that has not changed.
    fn choose(&mut self, load: &Load) -> Option<Choice>;

    /// The newest translation of an image.
    fn install(&mut self, image: usize) -> Option<&'static Translation>;

    /// Says that array 0 is now `image`, and returns where to keep its profile.
    /// Only if there is one is the host told of runs and changes. While the profile rests, the call
    /// for a known image is put off until there is something else to tell.
    fn enter(&mut self, _image: Option<usize>, _finger: u32) -> Option<&'static Profiling> {
        None
    }

    /// Returns whether the host wants to be consulted. [`Countdowns`] spare it some of these calls.
    fn ran(&mut self, _report: &Report) -> bool {
        false
    }

    /// Tells of something that a later translation could allow for.
    fn mispredicted(&mut self, _what: Misprediction) {}

    /// The machine has stopped between two instructions. Returns an image that has a newer
    /// translation, and is called again until there is none. It must renew a spent `allowance`.
    fn consult(&mut self, allowance: &mut i32) -> Option<usize> {
        *allowance = i32::MAX;
        None
    }

    /// More input, for a machine without a console. An empty script is the end of input.
    fn script(&mut self) -> &'static [u8] {
        &[]
    }

    /// Whether it holds memory that the machine could do without.
    fn has_spare_memory(&self) -> bool {
        false
    }

    /// Memory is short, and the machine has let go of every translation and profile. The host frees
    /// what it can, and from now on has nothing to choose or to spare.
    fn give_up_memory(&mut self) {}

    /// The run is over, and its output has been written.
    fn ended(&mut self, _ending: Ending) {}
}
