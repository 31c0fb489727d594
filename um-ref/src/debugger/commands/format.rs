//! The ways to show a value, which `print`, `display` and `x` take after a slash.

use um_cli::printable;
use um_isa::Platter;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(in crate::debugger) enum Format {
    /// Unsigned, and also signed if that differs.
    #[default]
    Natural,
    Unsigned,
    Signed,
    Hexadecimal,
    Binary,
    Character,
    /// The elements of an array, as a string.
    Text,
    Instruction,
}

impl Format {
    pub(in crate::debugger) fn show(self, value: u64) -> String {
        match (self, u32::try_from(value).map(u32::cast_signed), u8::try_from(value)) {
            (Format::Natural, Ok(signed @ ..0), _) => format!("{value} ({signed})"),
            (Format::Signed, Ok(signed), _) => signed.to_string(),
            (Format::Hexadecimal, ..) => format!("{value:#x}"),
            (Format::Binary, ..) => format!("{value:b}"),
            (Format::Character, _, Ok(byte)) => format!("{value} '{}'", byte.escape_ascii()),
            (Format::Instruction, Ok(_), _) => Platter(value as u32).to_string(),
            _ => value.to_string(),
        }
    }

    /// The first `most` of the elements, and their number if there are more.
    pub(in crate::debugger) fn show_all(self, elements: &[u32], most: usize) -> String {
        let shown = &elements[..elements.len().min(most)];
        let text = if self == Format::Text {
            quote(shown)
        } else {
            let shown: Vec<_> = shown.iter().map(|&value| self.show(value.into())).collect();
            format!("{{{}}}", shown.join(", "))
        };
        match elements.len() {
            length if length > most => format!("{text}... ({length} elements)"),
            _ => text,
        }
    }

    pub(super) fn named(letter: &str) -> Result<Format, String> {
        Ok(match letter {
            "u" => Format::Unsigned,
            "d" => Format::Signed,
            "x" => Format::Hexadecimal,
            "t" => Format::Binary,
            "c" => Format::Character,
            "s" => Format::Text,
            "i" => Format::Instruction,
            _ => {
                let letter = printable(letter);
                return Err(format!("`/{letter}` is none of /x, /d, /u, /t, /c, /s and /i"));
            }
        })
    }

    /// The format that `text` begins with, and the rest.
    pub(super) fn split(text: &str) -> Result<(Format, &str), String> {
        let Some(text) = text.strip_prefix('/') else { return Ok((Format::Natural, text)) };
        let (letter, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
        Ok((Format::named(letter)?, rest))
    }
}

/// The platters as UTF-8 in double quotes, with escapes for whatever is not printable.
fn quote(platters: &[u32]) -> String {
    let is_byte = |platter: &u32| u8::try_from(*platter).is_ok();
    let mut text = String::new();
    for run in platters.chunk_by(|one, next| is_byte(one) && is_byte(next)) {
        if !is_byte(&run[0]) {
            text += &format!("\\{{{}}}", run[0]);
            continue;
        }
        let bytes: Vec<u8> = run.iter().map(|&platter| platter as u8).collect();
        for chunk in bytes.utf8_chunks() {
            let escaped = chunk.valid().replace('\\', "\\\\").replace('"', "\\\"");
            text += &printable(escaped.replace('\0', "\\0"));
            text += &chunk.invalid().escape_ascii().to_string();
        }
    }
    format!("\"{text}\"")
}
