//! Recognising the files that people give by mistake in place of an image.
//!
//! Any whole number of platters is a program, so a look at the bytes yields only a guess. The
//! guess becomes certain when the program cannot do anything but fail.

use std::collections::HashMap;
use std::fmt;
use std::ops::Range;

use crate::Instruction;

const BANNER_END: &[u8] = b"UM program follows colon:";
const ELF_MAGIC: &[u8] = b"\x7fELF";
/// A snapshot's first eight bytes, and the top of its version, which is little-endian.
const SNAPSHOT_MAGIC: [&[u8]; 2] = [b"\x89UMSNAP\n", &[0; 3]];
/// How far to follow a program in search of its failure.
const STEPS_EXAMINED: usize = 4096;

/// Another kind of file, given as an image. It prints as the cause and the remedy.
///
/// ```
/// use um_isa::{Image, ImageError, Mistake};
///
/// let refusal = Image::from_bytes(b"const r1, 2\nhalt\n");
/// assert_eq!(refusal, Err(ImageError::Mistaken(Mistake::Assembly)));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mistake {
    /// Assembly text.
    Assembly,
    /// Other text, most likely S-UM source.
    Text,
    /// A native executable.
    Elf,
    /// What the Codex prints: a text banner, and then an image.
    CodexDump {
        /// The number of bytes before the image.
        banner: usize,
    },
}

impl fmt::Display for Mistake {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("it looks like ")?;
        match self {
            Self::Assembly => f.write_str("assembly text; assemble it with um-asm"),
            Self::Text => f.write_str("text; if it is S-UM source, compile it with sumc"),
            Self::Elf => f.write_str("an ELF file, which is native code already"),
            Self::CodexDump { banner } => write!(
                f,
                "a Codex dump that still has its text banner; remove that with `tail -c +{}`",
                banner + 1
            ),
        }
    }
}

impl Mistake {
    /// A guess rests on this many leading bytes.
    pub(crate) const BYTES_EXAMINED: usize = 1 << 16;

    pub(crate) fn guess(bytes: &[u8]) -> Option<Mistake> {
        let bytes = &bytes[..bytes.len().min(Self::BYTES_EXAMINED)];
        if bytes.starts_with(ELF_MAGIC) {
            return Some(Mistake::Elf);
        }
        let text = as_text(bytes);
        if let Some(start) = bytes.windows(BANNER_END.len()).position(|part| part == BANNER_END) {
            let banner = start + BANNER_END.len();
            if text.is_none() && as_text(&bytes[..banner]).is_some() {
                return Some(Mistake::CodexDump { banner });
            }
        }
        Some(if text?.to_ascii_lowercase().split(['\n', '\r']).any(is_assembly) {
            Mistake::Assembly
        } else {
            Mistake::Text
        })
    }

    /// Whether a file with this look is surely of no use as a program.
    pub(crate) fn is_certain(self, bytes: &[u8], platters: &[u32]) -> bool {
        match self {
            Mistake::Elf => has_whole_elf_header(bytes),
            _ => fails_silently(platters),
        }
    }
}

/// Whether the bytes begin as a saved machine of any version does.
pub(crate) fn is_snapshot(bytes: &[u8]) -> bool {
    let [magic, top_of_version] = SNAPSHOT_MAGIC;
    matches!(bytes.strip_prefix(magic), Some([1..=255, rest @ ..]) if rest.starts_with(top_of_version))
}

/// The bytes as text, if they have no control characters and much ASCII. Unlike a source file, they
/// may be cut off in the middle of a character.
fn as_text(bytes: &[u8]) -> Option<String> {
    let utf16 = |rest: &[u8], unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = rest.as_chunks().0.iter().copied().map(unit).collect();
        String::from_utf16_lossy(&units)
    };
    let text = match bytes {
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes),
        // Nearly every image ends the matter here, which spares each start two milliseconds.
        _ if bytes.contains(&0) => return None,
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => String::from_utf8_lossy(rest).into_owned(),
    };
    let clean = !text.chars().any(|c| c.is_control() && !c.is_whitespace());
    let ascii = text.chars().filter(char::is_ascii).count();
    let undecoded = text.matches(char::REPLACEMENT_CHARACTER).count();
    (clean && ascii * 4 > text.chars().count() && undecoded * 4 < ascii).then_some(text)
}

fn is_assembly(line: &str) -> bool {
    let mut words = line.split_whitespace().skip_while(|word| word.ends_with(':'));
    let names_register = |word: &str| matches!(word.as_bytes(), [b'r', b'0'..=b'7', b',', ..]);
    match (words.next(), words.next()) {
        (Some(".word" | ".string" | ".zero" | ".section" | ".temps"), _) => true,
        (Some("halt"), None | Some(";" | "#")) => true,
        (Some(target), Some(":=")) => matches!(target.as_bytes(), [b'r', b'0'..=b'7']),
        (Some("const" | "index" | "amend" | "cmov" | "load" | "add" | "nand"), Some(operand)) => {
            names_register(operand)
        }
        _ => false,
    }
}

/// Whether the class, byte order, both versions and the header's own size all agree.
fn has_whole_elf_header(bytes: &[u8]) -> bool {
    const EI_CLASS: usize = 4;
    const EI_DATA: usize = 5;
    const EI_VERSION: usize = 6;
    const E_VERSION: Range<usize> = 20..24;
    const ELFCLASS32: u8 = 1;
    const ELFCLASS64: u8 = 2;
    const ELFDATA2LSB: u8 = 1;
    const ELFDATA2MSB: u8 = 2;
    const EV_CURRENT: u8 = 1;
    let (e_ehsize, size) = match bytes.get(EI_CLASS) {
        Some(&ELFCLASS32) => (40..42, 52),
        Some(&ELFCLASS64) => (52..54, 64),
        _ => return false,
    };
    let Some(header) = bytes.get(..usize::from(size)) else { return false };
    let (version, size) = match header[EI_DATA] {
        ELFDATA2LSB => ([EV_CURRENT, 0, 0, 0], [size, 0]),
        ELFDATA2MSB => ([0, 0, 0, EV_CURRENT], [0, size]),
        _ => return false,
    };
    header[EI_VERSION] == EV_CURRENT && header[E_VERSION] == version && header[e_ehsize] == size
}

/// Whether the program fails in a straight line from offset 0, before any input, output or Halt.
///
/// This is an interpreter of its own, with no jumps, heap or console, because the full ones are in
/// crates that this one cannot depend on.
fn fails_silently(platters: &[u32]) -> bool {
    let mut r = [0u32; 8];
    let mut amended = HashMap::new();
    for finger in 0..STEPS_EXAMINED as u32 {
        let fetch = |offset: u32| amended.get(&offset).or(platters.get(offset as usize)).copied();
        let Some(instruction) = fetch(finger).and_then(Instruction::decode) else { return true };
        let (target, value) = match instruction {
            Instruction::Move { a, b, c } => (a, Some(if r[c] == 0 { r[a] } else { r[b] })),
            Instruction::Index { a, b, c } => (a, fetch(r[c]).filter(|_| r[b] == 0)),
            Instruction::Add { a, b, c } => (a, Some(r[b].wrapping_add(r[c]))),
            Instruction::Multiply { a, b, c } => (a, Some(r[b].wrapping_mul(r[c]))),
            Instruction::Divide { a, b, c } => (a, r[b].checked_div(r[c])),
            Instruction::Nand { a, b, c } => (a, Some(!(r[b] & r[c]))),
            Instruction::Orthography { a, value } => (a, Some(value.get())),
            Instruction::Amend { a, b, c } => {
                if r[a] != 0 || fetch(r[b]).is_none() {
                    return true;
                }
                amended.insert(r[b], r[c]);
                continue;
            }
            // No array has been allocated, so there is none to abandon.
            Instruction::Abandon { .. } => return true,
            _ => return false,
        };
        let Some(value) = value else { return true };
        r[target] = value;
    }
    false
}
