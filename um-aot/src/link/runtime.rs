//! Reads the runtime's own ELF file, which every executable starts as.

use object::read::elf::{ElfFile64, ElfSegment64};
use object::{Object, ObjectSection, ObjectSegment, ObjectSymbol, SegmentFlags, SymbolKind, elf};

use super::elf::{Access, Executable, Segment, Symbol};

pub(super) fn read() -> object::Result<Executable<'static>> {
    let file: ElfFile64 = ElfFile64::parse(um_runtime::ELF)?;
    let segments = file.segments().map(|segment| read_segment(&file, &segment));
    let mut segments = segments.collect::<object::Result<Vec<_>>>()?;
    segments.retain(|segment| !segment.bytes.is_empty() || segment.zeros > 0);
    let functions = file.symbols().filter(|symbol| symbol.kind() == SymbolKind::Text);
    let symbols = functions.map(|symbol| {
        let name = short_name(symbol.name()?);
        Ok(Symbol { name, address: symbol.address(), size: symbol.size() })
    });
    let symbols = symbols.collect::<object::Result<_>>()?;
    Ok(Executable { entry: file.entry(), segments, symbols, debug_sections: Vec::new() })
}

fn read_segment(
    file: &ElfFile64<'static>,
    segment: &ElfSegment64<'static, '_>,
) -> object::Result<Segment<'static>> {
    let flags = if let SegmentFlags::Elf { p_flags } = segment.flags() { p_flags } else { 0 };
    let (name, access) = match (flags & elf::PF_X != 0, flags & elf::PF_W != 0) {
        (true, _) => (".text", Access::Execute),
        (_, true) => (".data", Access::Write),
        _ => (".rodata", Access::Read),
    };
    let (address, mut bytes) = (segment.address(), segment.data()?);
    let zeros = segment.size() - bytes.len() as u64;
    if access == Access::Read {
        // Nothing unwinds the runtime, so the tables for that are left off the end.
        let kept = file.sections().filter(|section| {
            (address..address + segment.size()).contains(&section.address())
                && !section.name().is_ok_and(|name| name.starts_with(".eh_frame"))
        });
        let ends = kept.map(|section| section.address() + section.size() - address);
        bytes = &bytes[..ends.max().unwrap_or(0) as usize];
    }
    Ok(Segment { name, address, access, bytes, zeros })
}

/// `um_runtime::Heap::refill` for `um_runtime::memory::heap::Heap::refill`, mangled.
fn short_name(mangled: &str) -> String {
    let name = format!("{:#}", rustc_demangle::demangle(mangled)).replace('>', "");
    let parts: Vec<&str> = name.split("::").filter(|part| !part.starts_with('{')).collect();
    match parts[..] {
        [_, .., owner, function] => format!("um_runtime::{owner}::{function}"),
        _ => name,
    }
}
