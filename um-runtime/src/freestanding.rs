//! What a C library would otherwise supply: the entry point and the memory routines.

use core::arch::global_asm;
use core::panic::PanicInfo;

use crate::{console, failure, machine, sys};

// `rep` instructions start slowly, so short runs take a loop.
global_asm!(
    ".globl _start, memcpy, memset, bcmp, rust_eh_personality",
    ".type _start, @function; .type memcpy, @function",
    ".type memset, @function; .type bcmp, @function",
    "_start:",
    "    mov rdi, rsp",
    "    call {start}",
    "rust_eh_personality:",
    "    ud2",
    "memcpy:",
    "    mov rax, rdi",
    "    lea rcx, [rdx - 16]",
    "    cmp rcx, 1024",
    "    ja 3f",
    "2:  movups xmm0, [rsi + rcx]",
    "    movups [rdi + rcx], xmm0",
    "    sub rcx, 16",
    "    ja 2b",
    "    movups xmm0, [rsi]",
    "    movups [rdi], xmm0",
    "    ret",
    "3:  mov rcx, rdx",
    "    rep movsb",
    "    ret",
    "memset:",
    "    lea rcx, [rdx - 16]",
    "    cmp rcx, 1024",
    "    ja 3f",
    "    test esi, esi",
    "    jnz 3f",
    "    xorps xmm0, xmm0",
    "2:  movups [rdi + rcx], xmm0",
    "    sub rcx, 16",
    "    ja 2b",
    "    movups [rdi], xmm0",
    "    mov rax, rdi",
    "    ret",
    "3:  mov rcx, rdx",
    "    mov rdx, rdi",
    "    mov eax, esi",
    "    rep stosb",
    "    mov rax, rdx",
    "    ret",
    "bcmp:",
    "    xor eax, eax",
    "    mov rcx, rdx",
    "    repe cmpsb",
    "    setne al",
    "    ret",
    start = sym machine::start,
);

#[panic_handler]
fn panic(_: &PanicInfo) -> ! {
    console::flush();
    failure::Line::new().text("internal error in um-runtime").print();
    sys::exit(failure::ERROR_STATUS)
}
