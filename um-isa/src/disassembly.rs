//! From an image to assembly text that assembles to the same image.

use std::fmt::{self, Write};

use crate::{Image, Instruction};

/// Shorter runs of zeros stay on a line each.
const SHORTEST_RUN: usize = 4;

/// Prints a platter as the instruction that the machine would take it for, or else as `.word`.
///
/// ```
/// assert_eq!(um_isa::Platter(0x7000_0123).to_string(), "halt");
/// assert_eq!(um_isa::Platter(0xffff_ffff).to_string(), ".word 0xffffffff");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Platter(pub u32);

impl fmt::Display for Platter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match Instruction::decode(self.0) {
            Some(instruction) => instruction.fmt(f),
            None => write!(f, ".word {:#010x}", self.0),
        }
    }
}

/// One line for each platter or run of zeros, with its offset in a comment. A platter that has
/// unused bits set becomes a `.word`, and the comment says what it would do.
///
/// ```
/// let image = um_isa::Image::from_platters(vec![0xd200_0041, 0x7000_0001])?;
/// assert_eq!(
///     um_isa::disassemble(&image),
///     "const r1, 65        ; 0: 'A'\n.word 0x70000001    ; 1: halt\n"
/// );
/// # Ok::<(), um_isa::ImageError>(())
/// ```
pub fn disassemble(image: &Image) -> String {
    let mut text = String::new();
    write_lines(&mut text, image.platters()).expect("writing to a string cannot fail");
    text
}

fn write_lines(text: &mut String, platters: &[u32]) -> fmt::Result {
    let mut offset = 0;
    while let Some(&platter) = platters.get(offset) {
        let zeros = platters[offset..].iter().take_while(|&&platter| platter == 0).count();
        let instruction = Instruction::decode(platter);
        let exact = instruction.filter(|instruction| instruction.encode() == platter);
        let statement = match exact {
            _ if zeros >= SHORTEST_RUN => format!(".zero {zeros}"),
            Some(instruction) => instruction.to_string(),
            None => format!(".word {platter:#010x}"),
        };
        write!(text, "{statement:<19} ; {offset}")?;
        match (exact, instruction) {
            (Some(Instruction::Orthography { value, .. }), _) => {
                if let Ok(byte @ b' '..=b'~') = u8::try_from(value.get()) {
                    write!(text, ": {:?}", char::from(byte))?;
                }
            }
            (None, Some(instruction)) => write!(text, ": {instruction}")?,
            _ => {}
        }
        text.push('\n');
        offset += if zeros >= SHORTEST_RUN { zeros } else { 1 };
    }
    Ok(())
}
