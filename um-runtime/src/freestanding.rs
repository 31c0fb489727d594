//! What a C library would otherwise supply: the entry point and the memory routines.
#![allow(unsafe_code)]

use core::arch::global_asm;
use core::panic::PanicInfo;

use crate::driver;
use crate::system::{message, output};

const STACK_BYTES: usize = 512 << 10;

#[repr(align(16))]
struct Stack {
    _bytes: [u8; STACK_BYTES],
}

/// The runtime's own stack, so that `ulimit -s` does not matter.
static mut STACK: Stack = Stack { _bytes: [0; STACK_BYTES] };

// `rep` instructions start slowly, so short runs take a loop.
global_asm!(
    ".globl _start, memcpy, memmove, memset, memcmp, bcmp, strlen, rust_eh_personality",
    ".type _start, @function; .type memcpy, @function; .type memmove, @function",
    ".type memset, @function; .type memcmp, @function; .type strlen, @function",
    "_start:",
    "    mov rdi, rsp",
    "    lea rsp, [rip + {stack} + {stack_bytes}]",
    "    call {start}",
    "rust_eh_personality:",
    "    ud2",
    "memcpy:",
    "    mov rax, rdi",
    "    cmp rdx, 16",
    "    jb 5f",
    "    cmp rdx, 2048",
    "    ja 3f",
    "    sub rdx, 16",
    "    xor ecx, ecx",
    "    lea r8, [rdx - 64]",
    "    jmp 7f",
    "6:",
    ".irp part, 0, 16, 32, 48",
    r"    movups xmm0, [rsi + rcx + \part]",
    r"    movups [rdi + rcx + \part], xmm0",
    ".endr",
    "    add rcx, 64",
    "7:  cmp rcx, r8",
    "    jle 6b",
    "2:  movups xmm0, [rsi + rcx]",
    "    movups [rdi + rcx], xmm0",
    "    add rcx, 16",
    "    cmp rcx, rdx",
    "    jb 2b",
    "    movups xmm0, [rsi + rdx]",
    "    movups [rdi + rdx], xmm0",
    "    ret",
    "3:  mov rcx, rdx",
    "    rep movsb",
    "    ret",
    "4:  movzx ecx, byte ptr [rsi + rdx]",
    "    mov [rdi + rdx], cl",
    "5:  sub rdx, 1",
    "    jae 4b",
    "    ret",
    "memmove:",
    "    mov rax, rdi",
    "    cmp rdi, rsi",
    "    jbe 3b",
    "    jmp 5b",
    "memset:",
    "    mov rax, rdi",
    "    cmp rdx, 16",
    "    jb 5f",
    "    cmp rdx, 1024",
    "    ja 3f",
    "    movzx esi, sil",
    "    imul esi, esi, 0x01010101",
    "    movd xmm0, esi",
    "    pshufd xmm0, xmm0, 0",
    "    sub rdx, 16",
    "2:  movups [rdi + rdx], xmm0",
    "    sub rdx, 16",
    "    ja 2b",
    "    movups [rdi], xmm0",
    "    ret",
    "3:  mov rcx, rdx",
    "    xchg rax, rsi",
    "    rep stosb",
    "    mov rax, rsi",
    "    ret",
    "4:  mov [rdi + rdx], sil",
    "5:  sub rdx, 1",
    "    jae 4b",
    "    ret",
    "memcmp:",
    "bcmp:",
    "    xor eax, eax",
    "    mov rcx, rdx",
    "    repe cmpsb",
    "    seta al",
    "    sbb eax, 0",
    "    ret",
    "strlen:",
    "    mov rax, -1",
    "2:  inc rax",
    "    cmp byte ptr [rdi + rax], 0",
    "    jne 2b",
    "    ret",
    stack = sym STACK,
    stack_bytes = const STACK_BYTES,
    start = sym driver::start,
);

#[panic_handler]
fn panic(_: &PanicInfo) -> ! {
    output::finish();
    message::exit_with_error(format_args!("internal error in um-runtime"))
}
