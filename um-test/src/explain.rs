//! A failure in plain words.
//!
//! Whatever the machine printed is escaped, so that it stays text on a terminal and in a report.

use std::fmt;

use um_isa::{Offset, Platter};

use crate::diagnose::{Cause, Diagnosis};
use crate::machine::{Ending, Run};
use crate::oracle;
use crate::test::{Launch, Role, SHORTHANDS, Test, parts};
use crate::verdict::{Fault, common_prefix};

const WIDTH: usize = 100;
const HEADING_WIDTH: usize = 15;
/// The most bytes of output to show before the first wrong one, and from it on.
const CONTEXT_BYTES: (usize, usize) = (18, 36);
/// A listing of up to this many lines is shown whole.
const WHOLE_LISTING: usize = 50;
/// Otherwise these many lines are shown before the one that matters, and after it.
const CONTEXT_LINES: (usize, usize) = (6, 1);
/// Lines to show from the start of standard error and from its end: in full, and in brief.
const ERROR_LINES: (usize, usize) = (4, 4);
const BRIEF_ERROR_LINES: (usize, usize) = (2, 1);

/// Paragraphs under headings.
#[derive(Clone, Debug, Default)]
pub(crate) struct Explanation {
    rows: Vec<(&'static str, Vec<String>)>,
}

impl Explanation {
    /// Adds sentences, which are wrapped.
    pub(crate) fn say(&mut self, heading: &'static str, text: &str) {
        self.quote(heading, wrapped(text, WIDTH - HEADING_WIDTH));
    }

    /// Adds lines as they are, if there are any.
    pub(crate) fn quote(&mut self, heading: &'static str, lines: impl IntoIterator<Item = String>) {
        self.rows.push((heading, lines.into_iter().collect()));
    }

    pub(crate) fn causes(&mut self, causes: &[Cause]) {
        causes.iter().for_each(|cause| self.say("Likely cause:", &cause.to_string()));
    }

    /// Adds the start and the end of what the machine wrote on standard error.
    pub(crate) fn errors(&mut self, errors: &[u8]) {
        self.quote("Its message:", error_lines(errors, ERROR_LINES));
    }
}

/// The few lines of standard error that most likely say why the machine stopped.
pub(crate) fn last_words(errors: &[u8]) -> Vec<String> {
    error_lines(errors, BRIEF_ERROR_LINES)
}

fn error_lines(errors: &[u8], (first, last): (usize, usize)) -> Vec<String> {
    let text = String::from_utf8_lossy(errors);
    let shorten = |line: &str| line.replace('\t', " ").chars().take(2 * WIDTH).collect::<String>();
    let lines = text.lines().filter(|line| !line.trim().is_empty());
    let mut lines: Vec<String> = lines.map(|line| um_cli::printable(shorten(line))).collect();
    if lines.len() > first + last + 1 {
        lines.splice(first..lines.len() - last, ["...".to_owned()]);
    }
    lines
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (heading, lines) in &self.rows {
            for (number, line) in lines.iter().enumerate() {
                let heading = if number == 0 { heading } else { "" };
                writeln!(f, "  {heading:<width$}{line}", width = HEADING_WIDTH)?;
            }
        }
        Ok(())
    }
}

pub(crate) fn wrapped(text: &str, width: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match lines.last_mut().filter(|line| line.len() + word.len() < width) {
            Some(line) => line.extend([" ", word]),
            None => lines.push(word.to_owned()),
        }
    }
    lines
}

/// What went wrong, in a sentence.
pub(crate) fn what_happened(test: &Test, run: &Run, fault: Fault) -> String {
    let (expected, actual, ending) = (&oracle::expect(test).output, &run.output, run.ending);
    let right = common_prefix(expected, actual);
    match fault {
        Fault::NoFailure if actual.is_empty() => {
            format!("The machine {ending}, as if it had halted.")
        }
        Fault::NoFailure => format!("The machine did not stop as a failure. It {ending}."),
        Fault::NoMessage => format!("The machine {ending}, with no message."),
        Fault::LateOutput => {
            "The machine waited for input before it had shown all of its output so far.".to_owned()
        }
        Fault::Ending if expected == actual && !actual.is_empty() => {
            format!("The output is right, but then the machine {ending}.")
        }
        Fault::Ending => format!("The machine {ending}."),
        _ if actual.is_empty() => "The machine printed nothing.".to_owned(),
        _ if right == actual.len() => format!("The output stops after {}.", bytes(right)),
        _ if right == expected.len() => {
            format!("The output has {} too many.", bytes(actual.len() - right))
        }
        _ => format!("The output is wrong from byte {} on.", right + 1),
    }
}

/// A failure in words, all safe to print.
pub(crate) struct Description {
    /// A cause if there is one, and otherwise the problem.
    pub(crate) summary: String,
    pub(crate) problem: String,
    pub(crate) causes: Vec<String>,
    /// A few lines of standard error, after a crash.
    pub(crate) message: Vec<String>,
    pub(crate) is_own_text: bool,
    pub(crate) explanation: Explanation,
}

/// A test that the machine has failed.
pub(crate) struct Failure<'a> {
    pub(crate) test: &'a Test,
    pub(crate) run: &'a Run,
    pub(crate) fault: Fault,
    pub(crate) diagnosis: &'a Diagnosis,
}

impl Failure<'_> {
    /// The cause numbered `news` sums it up, and `rerun` is the command for this test alone.
    pub(crate) fn describe(&self, news: usize, has_crashed: bool, rerun: String) -> Description {
        let problem = what_happened(self.test, self.run, self.fault);
        let causes: Vec<String> = self.diagnosis.causes.iter().map(Cause::to_string).collect();
        Description {
            summary: causes.get(news).unwrap_or(&problem).clone(),
            message: if has_crashed { last_words(&self.run.errors) } else { Vec::new() },
            is_own_text: matches!(
                (&self.test.role, &self.diagnosis.causes[..]),
                (Role::Shows(_), [Cause::Conduct(_)])
            ),
            explanation: self.explain(&problem, rerun),
            problem,
            causes,
        }
    }

    fn explain(&self, problem: &str, rerun: String) -> Explanation {
        let Failure { test, run, diagnosis, .. } = self;
        let (expected, is_course) = (oracle::expect(test), matches!(test.role, Role::Course));
        let mut text = Explanation::default();
        text.say("Test:", &format!("{}.", test.claim));
        text.say("Problem:", problem);
        test.rule.iter().for_each(|rule| text.say("Rule:", rule.text()));
        let (mut input, mut right, mut actual) =
            (&test.input[..], &expected.output[..], &run.output[..]);
        if let (Fault::LateOutput, Some((prompt, printed))) = (self.fault, run.withheld) {
            // The outputs are the same in the end, so they are shown as they stood while it waited.
            (input, right, actual) =
                (&input[..prompt.read], &right[..prompt.printed], &actual[..printed]);
        }
        if !input.is_empty() {
            text.quote("Input:", [excerpt(input, 0)]);
        }
        let position = common_prefix(right, actual);
        match &expected.failure {
            Some(failure) => text.say("Expected:", failure),
            None if is_course => text.say("Expected:", "A message, and a status other than 0"),
            None => text.quote("Expected:", [excerpt(right, position)]),
        }
        text.quote("Actual:", [excerpt(actual, position)]);
        text.errors(&run.errors);
        text.causes(&diagnosis.causes);
        if diagnosis.causes.is_empty() && diagnosis.are_operators_sound {
            let sound = "Each of its operators works in small programs.";
            test.hint.iter().for_each(|hint| text.say("Hint:", &format!("{sound} {hint}")));
        }
        if matches!(run.ending, Ending::Signalled(_) | Ending::TimedOut(_))
            && position < right.len()
            && !is_course
        {
            text.say(
                "Note:",
                "Output that was still in a buffer is lost, so it may have got further.",
            );
        }
        if matches!(test.launch, Launch::Plain | Launch::Dialogue) {
            self.list(&mut text, position);
        }
        text.quote("Run it again:", [rerun]);
        text
    }

    /// Adds the program, or the part of it that prints the byte at `position`.
    fn list(&self, text: &mut Explanation, position: usize) {
        let offset = oracle::offset_of_output(self.test, position);
        let Some(source) = &self.test.source else {
            let platters = self.test.image.platters();
            let marked = offset.index();
            let line = |at: usize| {
                row(Offset(at as u32), at == marked, &Platter(platters[at]).to_string())
            };
            text.quote("Program:", window(platters.len(), marked).map(line));
            return text.say("", &self.mark_legend(position));
        };
        let marked = source.lines.partition_point(|(start, _)| *start <= offset).saturating_sub(1);
        let shown = window(source.lines.len(), marked);
        let line = |at: usize| row(source.lines[at].0, at == marked, &source.lines[at].1);
        text.quote("Program:", shown.clone().map(line));
        text.say("", &self.mark_legend(position));
        let statements =
            || source.lines[shown.clone()].iter().flat_map(|(_, line)| line.split(" | "));
        let is_used = |word: &str| statements().any(|statement| parts(statement).1 == word);
        let used = SHORTHANDS.iter().filter(|(word, _)| is_used(word));
        text.quote("Shorthand:", used.map(|(_, meaning)| (*meaning).to_owned()));
    }

    fn mark_legend(&self, position: usize) -> String {
        let expected = oracle::expect(self.test);
        let marked = match expected.failure {
            Some(_) => "fails",
            None if position < expected.output.len() => {
                "prints the first byte that is wrong or missing"
            }
            None => "halts",
        };
        format!("Each line starts with its offset. The one marked > {marked}.")
    }
}

fn window(length: usize, marked: usize) -> std::ops::Range<usize> {
    let (before, after) = CONTEXT_LINES;
    if length <= WHOLE_LISTING {
        0..length
    } else {
        marked.saturating_sub(before)..length.min(marked + after + 1)
    }
}

fn row(offset: Offset, is_marked: bool, text: &str) -> String {
    format!("{}{offset:>6}  {text}", if is_marked { '>' } else { ' ' })
}

fn bytes(count: usize) -> String {
    format!("{count} byte{}", if count == 1 { "" } else { "s" })
}

/// The part of `text` around `position`, in quotes and with escapes.
pub(crate) fn excerpt(text: &[u8], position: usize) -> String {
    let (before, after) = CONTEXT_BYTES;
    if text.is_empty() {
        return "nothing".to_owned();
    }
    let mut start = position.saturating_sub(before).min(text.len());
    if start > 0 {
        // Start at a line, if one is in view.
        let in_view = &text[start..position.min(text.len())];
        start += in_view.iter().position(|&byte| byte == b'\n').map_or(0, |at| at + 1);
    }
    let end = text.len().min(position.max(before) + after);
    let dots = |is_cut: bool| if is_cut { "..." } else { "" };
    let size =
        if end - start < text.len() { format!(" ({})", bytes(text.len())) } else { String::new() };
    format!(
        "{}\"{}\"{}{size}",
        dots(start > 0),
        text[start..end].escape_ascii(),
        dots(end < text.len())
    )
}
