//! The fast dispatch loop: the common operators, for as long as nothing unusual happens.
//!
//! It stops *before* any instruction that it will not finish, with nothing changed, so every failure
//! and every rare case is left to the plain code in the parent module. It is assembly because each
//! operator needs its own copy of the dispatch for the processor to predict well, and the compiler
//! merges such copies.
#![allow(unsafe_code)]

use core::arch::naked_asm;
use core::mem::offset_of;
use core::ptr::{from_ref, null};
use core::sync::atomic::AtomicU8;

use crate::abi::{
    BumpRange, Context, Countdown, Countdowns, NOWHERE, Note, PLATTERS_PER_UNIT, SIZE_CLASSES,
    Slot, UNIT, address, tag,
};
use crate::code::activation::{NO_REGION, RESTING};
use crate::code::machine::Machine;
use crate::context::{context, tuning};

const SLOTS_FROM_HEAP: i64 = address::SLOTS as i64 - address::HEAP as i64;
/// The address of the smallest size class's bump range.
const BUMP_RANGE: usize = address::CONTEXT as usize + offset_of!(Context, bump_ranges);
// Allocation clears such an array with two vectors, and halves its length for its units.
const _: () = assert!(SIZE_CLASSES[0] * UNIT == 32 && PLATTERS_PER_UNIT == 2);
// One store writes a whole slot.
const _: () = assert!(Slot::SIZE == 8 && offset_of!(Slot, position) == 0);

/// Where the loop stopped.
#[repr(C)]
pub(super) struct Stopped {
    /// Within array 0, or at its end mark.
    pub(super) finger: u64,
    pub(super) instructions: u64,
}

/// Runs the machine from `finger` for as long as the loop can. The watches must be right.
#[inline(always)]
pub(super) fn run(Machine { program, arrays, .. }: &mut Machine, finger: u32) -> Stopped {
    if finger > program.length() || tuning().fast_dispatch == 0 {
        return Stopped { finger: finger.into(), instructions: 0 };
    }
    let variant = match (arrays.sequential, program.profiling()) {
        #[cfg(not(freestanding))]
        (true, Some(_)) => fast_dispatch::<true, true>,
        #[cfg(not(freestanding))]
        (false, Some(_)) => fast_dispatch::<false, true>,
        (true, _) => fast_dispatch::<true, false>,
        (false, _) => fast_dispatch::<false, false>,
    };
    let (entries, entry_count) = program.entries();
    context().entries.set(entries);
    context().entry_count.set(entry_count);
    let (notes, countdowns) = program.profiling().map_or((null(), null()), |profiling| {
        (profiling.notes.as_ptr(), from_ref(profiling.countdowns))
    });
    let unchecked_length = program.unchecked_length();
    // SAFETY: the finger has been checked, the machine is not borrowed otherwise, and the program
    // vouches for the rest.
    unsafe { variant(finger.into(), unchecked_length, notes, program.image_key(), countdowns) }
}

/// Runs from `finger`. A jump ends the loop unless it is known that no region is to run at its target and,
/// with `PROFILES`, the profile rests or it has a countdown under `image_key`.
/// A store to array 0 from `unchecked_length`
/// on ends it if the platter is watched.
///
/// # Safety
///
/// `finger` must be at most the length of array 0, and `unchecked_length` must be that length, or else
/// zero if array 0 has a translation. Nothing may hold a reference to an array.
/// With `PROFILES`, `notes` must have a byte for each platter of array 0.
#[unsafe(naked)]
#[allow(named_asm_labels, reason = "a naked function is emitted once for each variant")]
unsafe extern "sysv64" fn fast_dispatch<const SEQUENTIAL: bool, const PROFILES: bool>(
    finger: u64,
    unchecked_length: u32,
    notes: *const AtomicU8,
    image_key: u64,
    countdowns: *const Countdowns,
) -> Stopped {
    // rdi: the next offset    r8: the dispatch table    r10: the heap    rbx: instructions run, less rdi
    // esi: `unchecked_length`  r9: array 0               r11: scratch     rbp: `notes`
    naked_asm!(
        // Leaves the platter in eax. The three commonest operators skip the table.
        ".macro dispatch",
        "    mov eax, [r9 + rdi * 4]",
        "    inc rdi",
        "    mov ecx, eax",
        "    shr ecx, 28",
        "    cmp ecx, 13",
        "    je .Lorthography{variant}",
        "    cmp ecx, 1",
        "    je .Lindex{variant}",
        "    cmp ecx, 2",
        "    je .Lamend{variant}",
        "    jmp [r8 + rcx * 8]",
        ".endm",
        // Leaves the values of B and C in ecx and edx, and the number of A in eax.
        ".macro operands",
        "    mov edx, eax",
        "    and edx, 7",
        "    mov ecx, eax",
        "    shr ecx, 1",
        "    and ecx, 28",
        "    shr eax, 6",
        "    and eax, 7",
        "    mov edx, [rdx * 4 + {registers}]",
        "    mov ecx, [rcx + {registers}]",
        ".endm",
        ".macro finish result",
        "    mov [rax * 4 + {registers}], \\result",
        "    dispatch",
        ".endm",
        // Turns the identifier in `array` into its address, or stops if it has no such offset.
        ".macro reach array, offset",
        ".if {sequential}",
        "    cmp e\\array, [{identifier_count}]",
        "    jae .Lstop{variant}",
        "    mov r11d, [r10 + r\\array * {slot_size} + {slot_lengths}]",
        "    mov e\\array, [r10 + r\\array * {slot_size} + {slot_positions}]",
        "    lea r\\array, [r10 + r\\array * {unit}]",
        ".else",
        "    movsx r11, byte ptr [r\\array + {tags}]",
        "    lea r\\array, [r10 + r\\array * {unit}]",
        "    cmp r11d, {large}",
        "    jne 5f",
        "    mov r11d, [r\\array - {unit}]",
        ".endif",
        "5:  cmp r\\offset, r11",
        "    jge .Lstop{variant}",
        ".endm",
        // Adds a note for the platter at `offset`.
        ".macro note offset, bit",
        ".if {profiles}",
        r"    or byte ptr [rbp + \offset], \bit",
        ".endif",
        ".endm",
        //
        "push rbx",
        "push rbp",
        "push rcx",
        "push r8",
        "mov rbp, rdx",
        "lea r8, [rip + .Ltable{variant}]",
        "movabs r9, {program}",
        "movabs r10, {heap}",
        "mov rbx, rdi",
        "neg rbx",
        "dispatch",
        //
        ".p2align 5",
        ".Lorthography{variant}:",
        "    mov ecx, eax",
        "    shr ecx, 23",
        "    and ecx, 28",
        "    and eax, 0x01ffffff",
        "    mov [rcx + {registers}], eax",
        "    dispatch",
        ".p2align 5",
        ".Lindex{variant}:",
        "    operands",
        "    test ecx, ecx",
        "    jnz 2f",
        "    note rdi-1, {reached_program}",
        "    cmp edx, [{length}]",
        "    jae .Lstop{variant}",
        "    mov ecx, [r9 + rdx * 4]",
        "    finish ecx",
        "2:  note rdi-1, {reached_heap}",
        "    reach cx, dx",
        "    mov ecx, [rcx + rdx * 4]",
        "    finish ecx",
        ".p2align 5",
        ".Lamend{variant}:",
        "    operands",
        "    mov eax, [rax * 4 + {registers}]",
        "    test eax, eax",
        "    jnz 2f",
        "    note rdi-1, {reached_program}",
        "    cmp ecx, esi",
        "    jae 4f",
        "3:  mov [r9 + rcx * 4], edx",
        "    note rcx, {written}",
        "    dispatch",
        "2:  note rdi-1, {reached_heap}",
        "    reach ax, cx",
        "    mov [rax + rcx * 4], edx",
        "    dispatch",
        "4:  cmp ecx, [{length}]",
        "    jae .Lstop{variant}",
        "    cmp byte ptr [rcx + {watched}], 0",
        "    je 3b",
        "    jmp .Lstop{variant}",
        ".Lmove{variant}:",
        "    operands",
        "    test edx, edx",
        "    cmovz ecx, [rax * 4 + {registers}]",
        "    finish ecx",
        ".Ladd{variant}:",
        "    operands",
        "    add ecx, edx",
        "    finish ecx",
        ".Lmultiply{variant}:",
        "    operands",
        "    imul ecx, edx",
        "    finish ecx",
        ".Ldivide{variant}:",
        "    operands",
        "    mov r11d, edx",
        "    test edx, edx",
        "    jz .Lstop{variant}",
        "    xchg eax, ecx",
        "    xor edx, edx",
        "    div r11d",
        "    xchg eax, ecx",
        "    finish ecx",
        ".Lnand{variant}:",
        "    operands",
        "    and ecx, edx",
        "    not ecx",
        "    finish ecx",
        // An array of the smallest size class, where its bump range has room for any such array.
        ".Lallocate{variant}:",
        ".if {sequential}",
        "    mov ecx, [{identifier_count}]",
        "    cmp ecx, [{identifier_capacity}]",
        "    jae .Lstop{variant}",
        ".endif",
        "    mov edx, eax",
        "    and edx, 7",
        "    mov edx, [rdx * 4 + {registers}]",
        "    lea r11d, [rdx - 1]",
        "    cmp r11d, {smallest_units} * {unit_platters}",
        "    jae .Lstop{variant}",
        "    mov ecx, [{bump_next}]",
        "    lea r11d, [rcx + {smallest_units}]",
        "    cmp r11d, [{bump_limit}]",
        "    ja .Lstop{variant}",
        "    mov [rcx + {tags}], dl",
        "    xorps xmm0, xmm0",
        "    movups [r10 + rcx * {unit}], xmm0",
        "    movups [r10 + rcx * {unit} + 16], xmm0",
        "    lea r11d, [rdx + 1]",
        "    shr r11d, 1",
        "    add [{bump_next}], r11d",
        // It gets the identifier that was abandoned last, or else the next fresh one.
        ".if {sequential}",
        "    shl rdx, 32",
        "    or rdx, rcx",
        "    mov ecx, [{abandoned_count}]",
        "    sub ecx, 1",
        "    jb 2f",
        "    mov [{abandoned_count}], ecx",
        "    movabs r11, {abandoned}",
        "    mov ecx, [r11 + rcx * 4]",
        "    jmp 3f",
        "2:  mov ecx, [{identifier_count}]",
        "    inc dword ptr [{identifier_count}]",
        "3:  mov [r10 + rcx * {slot_size} + {slot_positions}], rdx",
        ".endif",
        "    shr eax, 3",
        "    and eax, 7",
        "    finish ecx",
        // A small array that is neither empty nor frozen.
        ".Labandon{variant}:",
        "    and eax, 7",
        "    mov eax, [rax * 4 + {registers}]",
        "    mov ecx, eax",
        ".if {sequential}",
        "    cmp eax, [{identifier_count}]",
        "    jae .Lstop{variant}",
        "    mov ecx, [r10 + rax * {slot_size} + {slot_positions}]",
        ".endif",
        "    movzx edx, byte ptr [rcx + {tags}]",
        "    dec edx",
        "    cmp edx, {max_small}",
        "    jae .Lstop{variant}",
        "    mov byte ptr [rcx + {tags}], {inactive}",
        ".if {sequential}",
        "    mov qword ptr [r10 + rax * {slot_size} + {slot_positions}], {nowhere}",
        "    mov edx, [{abandoned_count}]",
        "    movabs r11, {abandoned}",
        "    mov [r11 + rdx * 4], eax",
        "    inc edx",
        "    mov [{abandoned_count}], edx",
        ".endif",
        "    dispatch",
        ".Ljump{variant}:",
        "    operands",
        "    or ecx, [{stop_requested}]",
        "    jnz .Lstop{variant}",
        "    cmp edx, [{length}]",
        "    jae .Lstop{variant}",
        "    cmp edx, [{entry_count}]",
        "    jae 2f",
        "    mov eax, [{entries}]",
        "    cmp dword ptr [rax + rdx * 4], {no_region}",
        "    jne 4f",
        "2:",
        ".if {profiles}",
        "    mov rcx, [rsp]",
        "    add rcx, {rest} - 8",
        "    cmp qword ptr [rcx + 8], 0",
        "    jne 3f",
        "    lea rax, [rdi - 1]",
        "    shl rax, {site_shift}",
        "    or rax, rdx",
        "    or rax, [rsp + 8]",
        "    movabs rcx, {hash_factor}",
        "    imul rcx, rax",
        "    shr rcx, {hash_shift}",
        "    shl ecx, 4",
        "    add rcx, [rsp]",
        "    cmp rax, [rcx]",
        "    jne .Lstop{variant}",
        "3:  mov rax, [rcx + 8]",
        "    sub rax, 1",
        "    jb .Lstop{variant}",
        "    mov [rcx + 8], rax",
        "    mov [{leader}], edx",
        ".endif",
        "    sub rdi, rdx",
        "    add rbx, rdi",
        "    mov edi, edx",
        "    dispatch",
        "4:  mov ecx, [rax + rdx * 4]",
        "    dec ecx",
        "    cmp ecx, {resting} + {most_resting}",
        "    jge .Lstop{variant}",
        "    mov [rax + rdx * 4], ecx",
        "    jmp 2b",
        ".Lstop{variant}:",
        "    lea rax, [rdi - 1]",
        "    lea rdx, [rbx + rax]",
        "    add rsp, 16",
        "    pop rbp",
        "    pop rbx",
        "    ret",
        //
        ".pushsection .data.rel.ro.dispatch{variant}, \"aw\"",
        ".p2align 3",
        ".Ltable{variant}:",
        ".irp operator, move, index, amend, add, multiply, divide, nand, stop",
        "    .quad .L\\operator\\(){variant}",
        ".endr",
        ".irp operator, allocate, abandon, stop, stop, jump, orthography, stop, stop",
        "    .quad .L\\operator\\(){variant}",
        ".endr",
        ".popsection",
        ".purgem dispatch; .purgem operands; .purgem finish; .purgem reach; .purgem note",
        sequential = const SEQUENTIAL as u8,
        entries = const address::CONTEXT as usize + offset_of!(Context, entries),
        entry_count = const address::CONTEXT as usize + offset_of!(Context, entry_count),
        leader = const address::CONTEXT as usize + offset_of!(Context, leader),
        rest = const offset_of!(Countdowns, rest),
        resting = const RESTING,
        most_resting = const u16::MAX,
        no_region = const NO_REGION,
        site_shift = const Countdown::SITE_SHIFT,
        hash_factor = const Countdown::HASH_FACTOR,
        hash_shift = const Countdown::HASH_SHIFT,
        profiles = const PROFILES as u8,
        variant = const 2 * PROFILES as u8 + SEQUENTIAL as u8,
        reached_program = const Note::ReachedProgram as u8,
        reached_heap = const Note::ReachedHeap as u8,
        written = const Note::Written as u8,
        registers = const address::CONTEXT as usize + offset_of!(Context, registers),
        length = const address::CONTEXT as usize + offset_of!(Context, program_length),
        identifier_count = const address::CONTEXT as usize + offset_of!(Context, identifier_count),
        identifier_capacity = const address::CONTEXT as usize + offset_of!(Context, identifier_capacity),
        abandoned_count = const address::CONTEXT as usize + offset_of!(Context, abandoned_count),
        abandoned = const address::ABANDONED,
        nowhere = const NOWHERE,
        max_small = const tag::MAX_SMALL,
        inactive = const tag::INACTIVE,
        stop_requested = const address::CONTEXT as usize + offset_of!(Context, stop_requested),
        program = const address::PROGRAM,
        heap = const address::HEAP,
        slot_size = const Slot::SIZE,
        slot_positions = const SLOTS_FROM_HEAP + offset_of!(Slot, position) as i64,
        slot_lengths = const SLOTS_FROM_HEAP + offset_of!(Slot, length) as i64,
        tags = const address::TAGS,
        watched = const address::WATCHED,
        unit = const UNIT,
        unit_platters = const PLATTERS_PER_UNIT,
        smallest_units = const SIZE_CLASSES[0],
        bump_next = const BUMP_RANGE + offset_of!(BumpRange, next),
        bump_limit = const BUMP_RANGE + offset_of!(BumpRange, limit),
        large = const tag::LARGE,
    );
}
