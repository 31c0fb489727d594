//! From an image to assembly text that assembles to the same image.

use std::collections::HashMap;
use std::fmt::{self, Write};
use std::ops::Range;

use crate::assembly::can_be_defined;
use crate::debug::{DebugInfo, explain_damage};
use crate::jumps::Jumps;
use crate::{Image, Instruction, Offset, Reg};

/// Shorter runs of zeros stay on a line each.
const SHORTEST_RUN: usize = 4;

const INDENT: &str = "        ";

/// How an assembly language writes the parts of a listing.
pub(crate) struct Notation {
    pub(crate) instruction: fn(Instruction) -> String,
    /// An Orthography whose value is a label.
    pub(crate) load_label: fn(Reg, &str) -> String,
    pub(crate) can_be_label: fn(&str) -> bool,
    /// The directive for platters that are given as numbers, and how many to put in one.
    pub(crate) word: &'static str,
    pub(crate) words_per_line: usize,
    /// The directive for a run of zeros.
    pub(crate) zeros: &'static str,
    /// What starts a comment.
    pub(crate) comment: &'static str,
    /// Statements are padded to this, so that their comments line up.
    pub(crate) width: usize,
}

const UMA: Notation = Notation {
    instruction: |instruction| instruction.to_string(),
    load_label: |a, label| format!("const {a}, {label}"),
    can_be_label: can_be_defined,
    word: ".word",
    words_per_line: 8,
    zeros: ".zero",
    comment: ";",
    width: 19,
};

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
/// unused bits set becomes a `.word`, and the comment says what it would do. The targets of jumps
/// get labels.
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
    UMA.disassemble(image, None)
}

/// Like [`disassemble`], with the labels and source lines in `info`, which was detached from a copy
/// of `image`. The information itself comes last, so that this text too assembles to `image`.
pub fn disassemble_with_source(image: &Image, info: &DebugInfo) -> String {
    UMA.disassemble(image, Some(info))
}

impl Notation {
    pub(crate) fn disassemble(&self, image: &Image, info: Option<&DebugInfo>) -> String {
        let platters = image.platters();
        let damage = if info.is_none() { explain_damage(image) } else { None };
        let end = match (info, &damage) {
            (Some(info), _) => info.code().len().min(platters.len()),
            (None, Some((Some(start), _))) => start.index(),
            (None, _) => platters.len(),
        };
        let jumps = Jumps::find(&platters[..end]);
        let indent = if info.is_some() || !jumps.targets.is_empty() { INDENT } else { "" };
        let (text, names) = Default::default();
        let mut listing = Listing { notation: self, text, platters, indent, jumps, names };
        let written = match info {
            Some(info) => listing.with_source(info, end),
            None => listing.statements(0..end, |_| None),
        };
        let heading = match damage {
            Some((_, flaw)) => format!("The rest cannot be used, and may be deleted: {flaw}."),
            None => "The rest is debugging information. Delete it if you change the code.".into(),
        };
        written.and_then(|()| listing.trailer(end, &heading)).expect("a string takes any text");
        listing.text
    }
}

struct Listing<'a> {
    notation: &'a Notation,
    text: String,
    platters: &'a [u32],
    indent: &'static str,
    jumps: Jumps,
    /// The source's own labels, by their offsets and by their names.
    names: (HashMap<u32, &'a str>, HashMap<&'a str, Offset>),
}

impl<'a> Listing<'a> {
    fn with_source(&mut self, info: &'a DebugInfo, end: usize) -> fmt::Result {
        let Notation { can_be_label, comment, .. } = *self.notation;
        let mut defined = HashMap::new();
        for (offset, name) in info.labels() {
            if offset.index() <= end && can_be_label(name) && !defined.contains_key(name) {
                defined.insert(name, offset);
                self.names.0.entry(offset.0).or_insert(name);
            }
        }
        self.names.1 = defined.clone();
        let mut starts = info.boundaries();
        starts.retain(|offset| (1..end).contains(&offset.index()));
        starts.insert(0, Offset(0));
        starts.push(Offset(end as u32));

        let (mut labels, mut shown) = (info.labels().peekable(), None);
        let mut unwritten = defined.clone();
        for (index, &start) in starts.iter().enumerate() {
            while let Some((offset, name)) = labels.next_if(|&(offset, _)| offset <= start) {
                // A name that the assembler would refuse is only a comment.
                let is_first =
                    defined.get(name) == Some(&offset) && unwritten.remove(name).is_some();
                if !is_first {
                    write!(self.text, "{comment} ")?;
                }
                writeln!(self.text, "{name}:")?;
            }
            let Some(next) = starts.get(index + 1) else { break };
            self.target_label(start.0)?;
            let line = info.position(start).map(|position| (position.file, position.line));
            let source = line.and_then(|(file, line)| info.line_text(file, line)).unwrap_or("");
            if let Some((file, number)) = line.filter(|_| line != shown) {
                writeln!(self.text, "{INDENT}{comment} {}", info.quote(file, number))?;
            }
            shown = line;
            // Any other constant is shown as a label only if its source line names that label.
            let label_for = |value| {
                let mut words =
                    source.split(|c: char| !c.is_alphanumeric() && c != '_' && c != '.');
                words.find(|word| defined.get(word) == Some(&Offset(value)))
            };
            self.statements(start.index()..next.index(), label_for)?;
        }
        Ok(())
    }

    /// The platters from `start` on, as plain numbers.
    fn trailer(&mut self, start: usize, heading: &str) -> fmt::Result {
        let Notation { word, words_per_line, comment, .. } = *self.notation;
        if start < self.platters.len() {
            writeln!(self.text, "\n{comment} {heading}")?;
        }
        for line in self.platters[start..].chunks(words_per_line) {
            let words: Vec<_> = line.iter().map(|platter| format!("{platter:#010x}")).collect();
            writeln!(self.text, "{word} {}", words.join(", "))?;
        }
        Ok(())
    }

    /// The source's label for a jump's target, or else one that is made from its offset.
    fn target_name(&self, target: u32) -> String {
        let (by_offset, by_name) = &self.names;
        let mut name =
            by_offset.get(&target).map_or_else(|| format!("L{target}"), |it| (*it).into());
        while by_name.get(&*name).is_some_and(|offset| offset.0 != target) {
            name.push('_');
        }
        name
    }

    /// Writes the label of a target that has none yet.
    fn target_label(&mut self, offset: u32) -> fmt::Result {
        if self.jumps.targets.remove(&offset) && !self.names.0.contains_key(&offset) {
            writeln!(self.text, "{}:", self.target_name(offset))?;
        }
        Ok(())
    }

    fn statements<'n>(
        &mut self,
        offsets: Range<usize>,
        label_for: impl Fn(u32) -> Option<&'n str>,
    ) -> fmt::Result {
        let Notation { instruction: text_of, load_label, word, comment, width, .. } =
            *self.notation;
        let mut offset = offsets.start;
        while offset < offsets.end {
            self.target_label(offset as u32)?;
            let next_target = self.jumps.targets.first().map(|&target| target as usize);
            let rest = &self.platters[offset..next_target.unwrap_or(usize::MAX).min(offsets.end)];
            let (platter, zeros) = (rest[0], rest.iter().take_while(|&&it| it == 0).count());
            let (statement, remark) = match Instruction::decode(platter) {
                _ if zeros >= SHORTEST_RUN => (format!("{} {zeros}", self.notation.zeros), None),
                Some(instruction @ Instruction::Orthography { a, value }) => {
                    let is_target = self.jumps.loads.contains(&offset);
                    match label_for(value.get()) {
                        Some(label) => (load_label(a, label), None),
                        None if is_target => (load_label(a, &self.target_name(value.get())), None),
                        None => (text_of(instruction), character(value.get())),
                    }
                }
                Some(instruction) if instruction.encode() == platter => {
                    (text_of(instruction), None)
                }
                inexact => (format!("{word} {platter:#010x}"), inexact.map(text_of)),
            };
            write!(self.text, "{}{statement:<width$} {comment} {offset}", self.indent)?;
            if let Some(remark) = remark {
                write!(self.text, ": {remark}")?;
            }
            self.text.push('\n');
            offset += if zeros >= SHORTEST_RUN { zeros } else { 1 };
        }
        Ok(())
    }
}

fn character(value: u32) -> Option<String> {
    let byte = u8::try_from(value).ok().filter(|byte| matches!(byte, b' '..=b'~'))?;
    Some(format!("{:?}", char::from(byte)))
}
