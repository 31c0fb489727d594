//! Text that a machine adds to every program's output: a banner, a farewell, or a prompt at Input.
//!
//! One test reports it, and the others are judged without it.

use crate::oracle;
use crate::test::{OwnText, Role, Test};

/// So much text is unlikely to be a program's by chance.
const TELLING_BYTES: usize = 5;

#[derive(Clone, Debug, Default)]
pub(crate) struct Frame {
    /// Before the program's output, and after it. Their numbers may differ from run to run.
    pub(crate) head: Vec<u8>,
    pub(crate) tail: Vec<u8>,
    pub(crate) prompt: Vec<u8>,
    /// Whether the prompt comes at each Input, or only at the first for each line.
    pub(crate) prompts_each_byte: bool,
}

impl Frame {
    pub(crate) fn has(&self, part: OwnText) -> bool {
        match part {
            OwnText::Banner => !(self.head.is_empty() && self.tail.is_empty()),
            OwnText::Prompt => !self.prompt.is_empty(),
        }
    }

    /// `output` without the parts that `test` does not mind. The tail comes only if it `is_whole`.
    pub(crate) fn strip(&self, mut output: &[u8], test: &Test, is_whole: bool) -> Vec<u8> {
        let strips =
            |part| self.has(part) && !matches!(test.role, Role::Shows(shown) if shown == part);
        if strips(OwnText::Banner) {
            output = &output[matched_length(&self.head, output).unwrap_or(0)..];
            if is_whole {
                output = &output[..self.start_of_tail(output).unwrap_or(output.len())];
            }
        }
        // A program may print the same text as the prompt, so it is sought only where an Input runs.
        let (mut kept, mut prompts) = (Vec::new(), Vec::new());
        if strips(OwnText::Prompt) {
            prompts = oracle::prompts(test);
        }
        for prompt in prompts.iter().filter(|prompt| prompt.starts_line || self.prompts_each_byte) {
            let Some((before, rest)) = output.split_at_checked(prompt.printed - kept.len()) else {
                break;
            };
            kept.extend(before);
            output = rest.strip_prefix(&self.prompt[..]).unwrap_or(rest);
        }
        kept.extend(output);
        kept
    }

    fn start_of_tail(&self, output: &[u8]) -> Option<usize> {
        let reversed = |text: &[u8]| text.iter().rev().copied().collect::<Vec<u8>>();
        if let Some(length) = matched_length(&reversed(&self.tail), &reversed(output)) {
            return Some(output.len() - length);
        }
        // A dump of the machine's state has no fixed shape, but starts with the same words each time.
        let opening = self.tail.split(u8::is_ascii_digit).next()?;
        let is_telling = opening.trim_ascii().len() >= TELLING_BYTES;
        is_telling.then(|| output.windows(opening.len()).rposition(|text| text == opening))?
    }
}

/// The length of the start of `text` that is like `pattern`. A word with a digit in it matches any
/// word, and padding any padding, except at the end, where the program's output follows.
fn matched_length(pattern: &[u8], text: &[u8]) -> Option<usize> {
    let in_word = |byte: u8| byte.is_ascii_alphanumeric() || b".-".contains(&byte) || byte > 127;
    let is_alike = |a: u8, b: u8| in_word(a) && in_word(b) || a == b' ' && b == b' ';
    let (mut pieces, mut rest) = (pattern.chunk_by(|&a, &b| is_alike(a, b)).peekable(), text);
    while let Some(piece) = pieces.next() {
        let varies = piece[0] == b' ' || piece.iter().any(u8::is_ascii_digit);
        rest = match varies && pieces.peek().is_some() {
            true => &rest[rest.iter().take_while(|&&byte| is_alike(piece[0], byte)).count()..],
            false => rest.strip_prefix(piece)?,
        };
    }
    Some(text.len() - rest.len())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_in_a_banner_may_vary_and_the_programs_own_are_kept() {
        let frame = Frame {
            head: b"size:   12 at 0x7f00\nv2".into(),
            tail: b"1st run: 0.5ms\n".into(),
            ..Frame::default()
        };
        let strip = |text: &str| frame.strip(text.as_bytes(), &Test::unnamed("halt"), true);
        assert_eq!(strip("size: 1200 at ff\nv2341st run: 12s\n"), b"34");
        assert_eq!(strip("length: 1\nv2"), b"length: 1\nv2");
    }

    #[test]
    fn a_farewell_of_any_shape_is_known_by_its_first_words() {
        let frame = Frame { tail: b"\nArrays: [1]\n".into(), ..Frame::default() };
        assert_eq!(frame.strip(b"ok\nArrays: [1, 22, 3]\n", &Test::unnamed("halt"), true), b"ok");
    }

    #[test]
    fn a_prompt_is_told_from_the_same_text_of_the_program() {
        let test = Test::unnamed("in r1 | in r1 | print \"> \" | in r1 | halt").input("ab\n");
        let frame = Frame { prompt: b"> ".into(), ..Frame::default() };
        assert_eq!(frame.strip(b"> > ", &test, true), b"> ");
        let frame = Frame { prompts_each_byte: true, ..frame };
        assert_eq!(frame.strip(b"> > > > ", &test, true), b"> ");
    }
}
