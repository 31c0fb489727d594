//! From assembly text to an image.
//!
//! The text is read twice by the same code. The size of a statement never depends on a later
//! label, so the first reading places every label, and the second has every value.

mod error;
mod operands;
mod pseudo;
mod scanner;
mod symbols;

use std::collections::HashMap;

pub use error::{AssemblyError, Cause};
use operands::Operands;
use scanner::Scanner;
pub use scanner::unescape;
use symbols::Symbols;

use crate::{Image, Instruction};

/// An image with the values of its labels and constants.
#[derive(Clone, Debug)]
pub struct Assembled {
    /// The program.
    pub image: Image,
    /// Every name that the text defines.
    pub labels: HashMap<String, u32>,
}

/// Assembles text, stopping at the first error.
///
/// ```
/// let image = um_isa::assemble("const r1, end + 1\nend: halt")?;
/// assert_eq!(image.platters(), [0xd200_0002, 0x7000_0000]);
///
/// let error = um_isa::assemble("halt\nout r8").unwrap_err();
/// assert_eq!(error.to_string(), "line 2: expected a register from r0 to r7, found `r8`");
/// # Ok::<(), um_isa::AssemblyError>(())
/// ```
pub fn assemble(text: &str) -> Result<Image, AssemblyError> {
    assemble_with_labels(text).map(|assembled| assembled.image)
}

/// Like [`assemble`], keeping the labels.
///
/// ```
/// assert_eq!(um_isa::assemble_with_labels(".zero 5\nend: halt")?.labels["end"], 5);
/// # Ok::<(), um_isa::AssemblyError>(())
/// ```
pub fn assemble_with_labels(text: &str) -> Result<Assembled, AssemblyError> {
    let text = text.strip_prefix('\u{feff}').unwrap_or(text);
    let mut assembler = Assembler::default();
    assembler.read(text)?;
    assembler.symbols.complete();
    assembler.read(text)?;
    let image = Image::from_platters(assembler.platters)
        .map_err(|_| AssemblyError { line: text.lines().count().max(1), cause: Cause::Empty })?;
    Ok(Assembled { image, labels: assembler.symbols.into_map() })
}

#[derive(Default)]
struct Assembler<'a> {
    platters: Vec<u32>,
    symbols: Symbols<'a>,
    /// What `.origin` adds to a position in the image to give a label's value.
    displacement: u32,
}

impl<'a> Assembler<'a> {
    fn read(&mut self, text: &'a str) -> Result<(), AssemblyError> {
        self.platters.clear();
        self.displacement = 0;
        for (line, source) in (1..).zip(text.lines()) {
            self.line(Scanner::new(source)).map_err(|cause| AssemblyError { line, cause })?;
        }
        Ok(())
    }

    fn line(&mut self, mut scanner: Scanner<'a>) -> Result<(), Cause> {
        let here = (self.platters.len() as u32).wrapping_add(self.displacement);
        while !scanner.at_end() {
            let name = scanner.name("an instruction, a directive or a label")?;
            if scanner.accept(':') {
                self.symbols.define(name, here)?;
                continue;
            }
            self.statement(name, &mut scanner, here)?;
            if !scanner.at_end() {
                return Err(scanner.unexpected("the end of the line"));
            }
        }
        if self.platters.len() > Image::MAX_PLATTERS { Err(Cause::TooLarge) } else { Ok(()) }
    }

    fn statement(&mut self, name: &str, scanner: &mut Scanner<'a>, here: u32) -> Result<(), Cause> {
        let mut operands = Operands::new(scanner, &self.symbols, here);
        match name {
            ".word" => {
                self.platters.push(operands.value()?);
                while operands.has_more() {
                    self.platters.push(operands.value()?);
                }
            }
            ".string" => self.platters.extend(operands.string()?.into_iter().map(u32::from)),
            ".zero" => {
                let length = self.platters.len() + operands.known_value()? as usize;
                if length > Image::MAX_PLATTERS {
                    return Err(Cause::TooLarge);
                }
                self.platters.resize(length, 0);
            }
            ".origin" => {
                self.displacement =
                    operands.known_value()?.wrapping_sub(self.platters.len() as u32);
            }
            ".define" => {
                let (name, value) = (operands.name()?, operands.known_value()?);
                self.symbols.define(name, value)?;
            }
            _ => match operands.instruction(name)? {
                Some(instruction) => self.platters.push(instruction.encode()),
                None => {
                    let expansion = pseudo::expand(name, &mut operands, here)?;
                    self.platters.extend(expansion.into_iter().map(Instruction::encode));
                }
            },
        }
        Ok(())
    }
}
