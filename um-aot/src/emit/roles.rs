//! What each host register is for, and the addresses of everything that generated code touches.

use std::mem::offset_of;

use iced_x86::{MemoryOperand, Register};
use um_isa::{Offset, Reg};
use um_runtime::abi::{BumpRange, Context, Service, Slot, UNIT, address};

/// A general-purpose register, by its number in the encoding.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Gpr(u8);

/// Scratch, and the argument and result of every routine.
pub(super) const RAX: Gpr = Gpr(0);
/// Scratch, and the finger passed to a routine.
pub(super) const RDX: Gpr = Gpr(2);
/// Holds `address::HEAP`.
pub(super) const HEAP: Gpr = Gpr(3);
/// The same register as a 32-bit zero, since the lower half of `address::HEAP` is zero. A processor
/// can fuse a comparison of memory with a register and the branch after it, but not one with an
/// immediate.
pub(super) const ZERO: Gpr = HEAP;
/// The stack pointer, which holds `address::CONTEXT` throughout a region.
pub(super) const CONTEXT: Gpr = Gpr(4);
/// Points into array 0, at the middle of its busiest cells.
pub(super) const CELLS: Gpr = Gpr(5);
/// The first two arguments in the System V convention.
pub(super) const ARGUMENTS: [Gpr; 2] = [Gpr(7), Gpr(6)];
/// The only register that can hold a shift count. It is also one of [`TEMPORARIES`].
pub(super) const RCX: Gpr = Gpr(1);
/// Registers for values that are no UM register's home.
pub(super) const TEMPORARIES: [Gpr; 3] = [Gpr(1), Gpr(6), Gpr(7)];
/// All registers for values: the temporaries, and the homes.
pub(super) const ALLOCATABLE: [Gpr; 11] = {
    let ([a, b, c], [d, e, f, g, h, i, j, k]) = (TEMPORARIES, HOMES);
    [a, b, c, d, e, f, g, h, i, j, k]
};
/// Stands in an instruction for what the linker will put there. It needs all four bytes.
pub(super) const UNLINKED: u32 = 0x7fff_ffff;
/// Where each UM register is between regions. The upper half of a register that holds a live
/// value other than an address is zero.
pub(super) const HOMES: [Gpr; 8] =
    [Gpr(8), Gpr(9), Gpr(10), Gpr(11), Gpr(12), Gpr(13), Gpr(14), Gpr(15)];
/// Registers that hold values and that a System V function may change.
pub(super) const CALLER_SAVED: [Gpr; 7] =
    [Gpr(1), Gpr(6), Gpr(7), Gpr(8), Gpr(9), Gpr(10), Gpr(11)];
/// Registers that a System V function must keep.
pub(super) const CALLEE_SAVED: [Gpr; 6] = [HEAP, CELLS, Gpr(12), Gpr(13), Gpr(14), Gpr(15)];

const _: () = {
    const fn set(registers: &[Gpr]) -> u32 {
        match registers {
            [] => 0,
            [first, rest @ ..] => (1 << first.0) + set(rest),
        }
    }
    // Sums of bits come out as all ones only if no register has two roles.
    assert!(set(&[RAX, RDX, HEAP, CONTEXT, CELLS]) + set(&ALLOCATABLE) == 0xffff);
    assert!(set(&[RAX, RDX, CONTEXT]) + set(&CALLER_SAVED) + set(&CALLEE_SAVED) == 0xffff);
    assert!(address::HEAP as u32 == 0);
    // With the return address, saving them keeps the stack aligned to 16 bytes.
    assert!(CALLER_SAVED.len() % 2 == 1 && address::CONTEXT.is_multiple_of(16));
};

impl Gpr {
    pub(super) fn home(register: Reg) -> Gpr {
        HOMES[register]
    }

    pub(super) fn index(self) -> usize {
        self.0.into()
    }

    /// Its place in a set of registers.
    pub(super) fn bit(self) -> u16 {
        1 << self.0
    }

    pub(super) fn narrow(self) -> Register {
        Register::EAX + u32::from(self.0)
    }

    pub(super) fn wide(self) -> Register {
        Register::RAX + u32::from(self.0)
    }
}

/// `[base + index * scale + displacement]`, with the shortest displacement that fits.
pub(super) fn memory(
    base: Option<Gpr>,
    index: Option<(Gpr, u32)>,
    displacement: i64,
) -> MemoryOperand {
    let size = if base.is_none() { 8 } else { (displacement != 0).into() };
    MemoryOperand::new(
        base.map_or(Register::None, Gpr::wide),
        index.map_or(Register::None, |(index, _)| index.wide()),
        index.map_or(1, |(_, scale)| scale),
        displacement,
        size,
        false,
        Register::None,
    )
}

/// A field of the context, by its offset there.
#[derive(Clone, Copy)]
pub(super) struct Field(usize);

impl Field {
    pub(super) const PROGRAM_LENGTH: Field = Field(offset_of!(Context, program_length));
    pub(super) const IDENTIFIER_COUNT: Field = Field(offset_of!(Context, identifier_count));
    pub(super) const OUTPUT_LENGTH: Field = Field(offset_of!(Context, output_length));
    pub(super) const IDENTIFIER_CAPACITY: Field = Field(offset_of!(Context, identifier_capacity));
    pub(super) const ABANDONED_COUNT: Field = Field(offset_of!(Context, abandoned_count));
    pub(super) const HEAP_CAPACITY: Field = Field(offset_of!(Context, heap_capacity));
    pub(super) const STOP_REQUESTED: Field = Field(offset_of!(Context, stop_requested));
    pub(super) const ALLOWANCE: Field = Field(offset_of!(Context, allowance));
    pub(super) const INPUT_NEXT: Field = Field(offset_of!(Context, input.next));
    pub(super) const INPUT_END: Field = Field(offset_of!(Context, input.end));
    pub(super) const INPUT: Field = Field(offset_of!(Context, input.bytes));
    pub(super) const RUNTIME_STACK: Field = Field(offset_of!(Context, runtime_stack));
    pub(super) const OUTPUT: Field = Field(offset_of!(Context, output));

    /// The `next` and the `limit` of a size class's bump range.
    pub(super) fn bump_range(class: usize) -> [Field; 2] {
        let bump_range = offset_of!(Context, bump_ranges) + class * size_of::<BumpRange>();
        [offset_of!(BumpRange, next), offset_of!(BumpRange, limit)]
            .map(|field| Field(bump_range + field))
    }

    pub(super) fn register(register: Reg) -> Field {
        Field(offset_of!(Context, registers) + 4 * register.index())
    }

    pub(super) fn service(service: Service) -> Field {
        Field(offset_of!(Context, services) + 8 * service as usize)
    }

    pub(super) fn spill(slot: u32) -> Field {
        Field(offset_of!(Context, spills) + 8 * slot as usize)
    }

    /// For use in a region.
    pub(super) fn near(self, index: Option<(Gpr, u32)>) -> MemoryOperand {
        memory(Some(CONTEXT), index, self.0 as i64)
    }

    /// For use in a routine, where the stack pointer has moved.
    pub(super) fn absolute(self, index: Option<(Gpr, u32)>) -> MemoryOperand {
        memory(None, index, i64::from(address::CONTEXT) + self.0 as i64)
    }
}

/// The offset in array 0 that [`CELLS`] points at.
#[derive(Clone, Copy, borsh::BorshSerialize, borsh::BorshDeserialize)]
pub(crate) struct CellBase(pub(super) u32);

impl CellBase {
    /// How many cells on each side a one-byte displacement reaches.
    pub(super) const REACH: u32 = 32;

    pub(super) fn address(self) -> u64 {
        address::PROGRAM + 4 * u64::from(self.0)
    }

    pub(super) fn cell(self, offset: Offset) -> MemoryOperand {
        memory(Some(CELLS), None, 4 * (i64::from(offset.0) - i64::from(self.0)))
    }

    /// The platter that is `index` after `start`.
    pub(super) fn platter(self, start: i64, index: Gpr) -> MemoryOperand {
        memory(Some(CELLS), Some((index, 4)), 4 * (start - i64::from(self.0)))
    }
}

/// A platter at a constant offset, which must be below 2^29, of the array at `position`.
pub(super) fn heap_platter(position: Gpr, offset: u32) -> MemoryOperand {
    memory(Some(HEAP), Some((position, UNIT)), 4 * i64::from(offset))
}

/// The length of the array at `position`, if that is large.
pub(super) fn heap_header(position: Gpr) -> MemoryOperand {
    memory(Some(HEAP), Some((position, UNIT)), -i64::from(UNIT))
}

pub(super) fn tag_of(position: Gpr) -> MemoryOperand {
    memory(Some(position), None, address::TAGS.into())
}

pub(super) fn watch_of(offset: Gpr, displacement: i32) -> MemoryOperand {
    memory(Some(offset), None, i64::from(address::WATCHED) + i64::from(displacement))
}

pub(super) fn watch_of_cell(offset: Offset) -> MemoryOperand {
    memory(None, None, (address::WATCHED + offset.0).into())
}

/// The position and the length in the table's slot for a sequential identifier.
pub(super) fn slot_of(id: Gpr) -> [MemoryOperand; 2] {
    let table = address::SLOTS as i64 - address::HEAP as i64;
    let field = |offset: usize| memory(Some(HEAP), Some((id, Slot::SIZE)), table + offset as i64);
    [offset_of!(Slot, position), offset_of!(Slot, length)].map(field)
}
