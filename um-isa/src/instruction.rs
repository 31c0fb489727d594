//! The fourteen operators, and how a platter encodes each.

use std::fmt;
use std::ops::{Index, IndexMut};

/// One of the eight registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Reg(u8);

impl Reg {
    /// Every register, from `r0` to `r7`.
    pub const ALL: [Reg; 8] = [Reg(0), Reg(1), Reg(2), Reg(3), Reg(4), Reg(5), Reg(6), Reg(7)];

    /// The register's number, from 0 to 7.
    #[inline]
    pub const fn index(self) -> usize {
        (self.0 & 7) as usize
    }

    #[inline]
    const fn from_low_bits(bits: u32) -> Reg {
        Reg((bits & 7) as u8)
    }
}

/// A register picks its element from anything kept for each of the eight.
impl<T> Index<Reg> for [T; 8] {
    type Output = T;

    #[inline]
    fn index(&self, register: Reg) -> &T {
        &self[register.index()]
    }
}

impl<T> IndexMut<Reg> for [T; 8] {
    #[inline]
    fn index_mut(&mut self, register: Reg) -> &mut T {
        &mut self[register.index()]
    }
}

impl fmt::Display for Reg {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "r{}", self.0)
    }
}

/// The position of a platter in an array.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Offset(pub u32);

impl Offset {
    /// The offset as an index into a slice of platters.
    #[inline]
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

impl fmt::Display for Offset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// A value that fits the 25 bits of an Orthography instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Immediate(u32);

impl Immediate {
    /// The largest value that fits.
    pub const MAX: u32 = (1 << 25) - 1;

    /// `None` when `value` is above [`Immediate::MAX`].
    pub const fn new(value: u32) -> Option<Immediate> {
        if value <= Self::MAX { Some(Immediate(value)) } else { None }
    }

    /// The value.
    #[inline]
    pub const fn get(self) -> u32 {
        self.0
    }
}

/// A decoded platter. The fields carry the specification's register names A, B and C.
///
/// ```
/// use um_isa::Instruction;
///
/// let add = Instruction::decode(0x3000_0053).unwrap();
/// assert_eq!(add.to_string(), "add r1, r2, r3");
/// assert_eq!(add.encode(), 0x3000_0053);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs, reason = "each variant's text describes its fields")]
pub enum Instruction {
    /// `a = b`, unless `c` is 0.
    Move { a: Reg, b: Reg, c: Reg },
    /// `a = b[c]`.
    Index { a: Reg, b: Reg, c: Reg },
    /// `a[b] = c`.
    Amend { a: Reg, b: Reg, c: Reg },
    /// `a = b + c`, modulo 2^32.
    Add { a: Reg, b: Reg, c: Reg },
    /// `a = b * c`, modulo 2^32.
    Multiply { a: Reg, b: Reg, c: Reg },
    /// `a = b / c`, unsigned.
    Divide { a: Reg, b: Reg, c: Reg },
    /// `a = !(b & c)`.
    Nand { a: Reg, b: Reg, c: Reg },
    /// Stops the machine.
    Halt,
    /// `b` receives the identifier of a new array of `c` zeros.
    Allocate { b: Reg, c: Reg },
    /// Abandons array `c`.
    Abandon { c: Reg },
    /// Writes the byte in `c`.
    Output { c: Reg },
    /// Reads a byte into `c`, or all ones at the end of input.
    Input { c: Reg },
    /// Replaces array 0 with a copy of array `b`, and moves the finger to `c`.
    LoadProgram { b: Reg, c: Reg },
    /// `a = value`.
    Orthography { a: Reg, value: Immediate },
}

impl Instruction {
    /// `None` for operators 14 and 15. Bits that the operator does not use are ignored.
    // Inlined, an interpreter's `match` merges with this one, which doubles its speed.
    #[inline(always)]
    pub const fn decode(platter: u32) -> Option<Instruction> {
        let a = Reg::from_low_bits(platter >> 6);
        let b = Reg::from_low_bits(platter >> 3);
        let c = Reg::from_low_bits(platter);
        Some(match platter >> 28 {
            0 => Self::Move { a, b, c },
            1 => Self::Index { a, b, c },
            2 => Self::Amend { a, b, c },
            3 => Self::Add { a, b, c },
            4 => Self::Multiply { a, b, c },
            5 => Self::Divide { a, b, c },
            6 => Self::Nand { a, b, c },
            7 => Self::Halt,
            8 => Self::Allocate { b, c },
            9 => Self::Abandon { c },
            10 => Self::Output { c },
            11 => Self::Input { c },
            12 => Self::LoadProgram { b, c },
            13 => Self::Orthography {
                a: Reg::from_low_bits(platter >> 25),
                value: Immediate(platter & Immediate::MAX),
            },
            _ => return None,
        })
    }

    /// The platter for this instruction, with every unused bit zero.
    pub const fn encode(self) -> u32 {
        const UNUSED: Reg = Reg(0);
        let (operator, a, b, c) = match self {
            Self::Move { a, b, c } => (0, a, b, c),
            Self::Index { a, b, c } => (1, a, b, c),
            Self::Amend { a, b, c } => (2, a, b, c),
            Self::Add { a, b, c } => (3, a, b, c),
            Self::Multiply { a, b, c } => (4, a, b, c),
            Self::Divide { a, b, c } => (5, a, b, c),
            Self::Nand { a, b, c } => (6, a, b, c),
            Self::Halt => (7, UNUSED, UNUSED, UNUSED),
            Self::Allocate { b, c } => (8, UNUSED, b, c),
            Self::Abandon { c } => (9, UNUSED, UNUSED, c),
            Self::Output { c } => (10, UNUSED, UNUSED, c),
            Self::Input { c } => (11, UNUSED, UNUSED, c),
            Self::LoadProgram { b, c } => (12, UNUSED, b, c),
            Self::Orthography { a, value } => return 13 << 28 | (a.0 as u32) << 25 | value.0,
        };
        operator << 28 | (a.0 as u32) << 6 | (b.0 as u32) << 3 | c.0 as u32
    }
}

impl fmt::Display for Instruction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Move { a, b, c } => write!(f, "cmov {a}, {b}, {c}"),
            Self::Index { a, b, c } => write!(f, "index {a}, {b}, {c}"),
            Self::Amend { a, b, c } => write!(f, "amend {a}, {b}, {c}"),
            Self::Add { a, b, c } => write!(f, "add {a}, {b}, {c}"),
            Self::Multiply { a, b, c } => write!(f, "mul {a}, {b}, {c}"),
            Self::Divide { a, b, c } => write!(f, "div {a}, {b}, {c}"),
            Self::Nand { a, b, c } => write!(f, "nand {a}, {b}, {c}"),
            Self::Halt => write!(f, "halt"),
            Self::Allocate { b, c } => write!(f, "alloc {b}, {c}"),
            Self::Abandon { c } => write!(f, "abandon {c}"),
            Self::Output { c } => write!(f, "out {c}"),
            Self::Input { c } => write!(f, "in {c}"),
            Self::LoadProgram { b, c } => write!(f, "load {b}, {c}"),
            Self::Orthography { a, value } => write!(f, "const {a}, {}", value.0),
        }
    }
}
