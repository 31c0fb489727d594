//! Reading lines from standard input, with editing, history and completion on a terminal.

use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader, IsTerminal, Read, Stdin};

use rustyline::completion::Completer;
use rustyline::error::ReadlineError;
use rustyline::highlight::Highlighter;
use rustyline::hint::Hinter;
use rustyline::history::MemHistory;
use rustyline::validate::Validator;
use rustyline::{Behavior, CompletionType, Config, Editor, Helper};
use um_cli::Blocking;

use crate::StdioError;

/// A longer line is no command, and its end is not kept.
const LONGEST_LINE: u64 = 1 << 16;

pub(super) enum Line {
    Text(String),
    End,
    Interrupted,
}

pub(super) enum Lines {
    Terminal {
        editor: Box<Editor<Completions, MemHistory>>,
        /// The lines after the first of a paste.
        pasted: VecDeque<String>,
    },
    Script(BufReader<Blocking<Stdin>>),
}

impl Lines {
    pub(super) fn open(completions: Completions) -> Result<Lines, StdioError> {
        if !io::stdin().is_terminal() {
            return Ok(Lines::Script(BufReader::new(Blocking(io::stdin()))));
        }
        // With output redirected, the prompt and the echo still belong on the terminal.
        let behavior =
            if io::stdout().is_terminal() { Behavior::Stdio } else { Behavior::PreferTerm };
        let config =
            Config::builder().completion_type(CompletionType::List).behavior(behavior).build();
        let history = MemHistory::with_config(&config);
        let mut editor = Editor::with_history(config, history)
            .map_err(|error| StdioError::Start(as_io(error)))?;
        editor.set_helper(Some(completions));
        Ok(Lines::Terminal { editor: editor.into(), pasted: VecDeque::new() })
    }

    pub(super) fn is_terminal(&self) -> bool {
        matches!(self, Lines::Terminal { .. })
    }

    /// A line that goes in the history.
    pub(super) fn command(&mut self, prompt: &str) -> Result<Line, StdioError> {
        let line = self.text(prompt)?;
        if let (Lines::Terminal { editor, .. }, Line::Text(text)) = (self, &line) {
            editor.add_history_entry(text).map_err(|error| StdioError::Read(as_io(error)))?;
        }
        Ok(line)
    }

    /// A line without its ending. Only a terminal shows the prompt.
    pub(super) fn text(&mut self, prompt: &str) -> Result<Line, StdioError> {
        let line = match self {
            Lines::Terminal { editor, pasted } => edit(editor, pasted, prompt),
            Lines::Script(script) => read(script),
        };
        line.map_err(StdioError::Read)
    }
}

fn edit(
    editor: &mut Editor<Completions, MemHistory>,
    pasted: &mut VecDeque<String>,
    prompt: &str,
) -> io::Result<Line> {
    if pasted.is_empty() {
        match editor.readline(prompt) {
            Ok(text) => pasted.extend(text.lines().map(String::from)),
            Err(ReadlineError::Eof) => return Ok(Line::End),
            Err(ReadlineError::Io(error)) if error.kind() != io::ErrorKind::InvalidData => {
                return Err(error);
            }
            // Text that is not UTF-8 cancels the line, as Ctrl-C does.
            Err(ReadlineError::Interrupted | ReadlineError::Io(_)) => return Ok(Line::Interrupted),
            Err(error) => return Err(as_io(error)),
        }
    }
    Ok(Line::Text(pasted.pop_front().unwrap_or_default()))
}

fn read(script: &mut impl BufRead) -> io::Result<Line> {
    let mut bytes = Vec::new();
    if script.take(LONGEST_LINE).read_until(b'\n', &mut bytes)? == 0 {
        return Ok(Line::End);
    }
    if !bytes.ends_with(b"\n") {
        script.skip_until(b'\n')?;
    }
    Ok(Line::Text(String::from_utf8_lossy(&bytes).trim_end().into()))
}

fn as_io(error: ReadlineError) -> io::Error {
    match error {
        ReadlineError::Io(error) => error,
        ReadlineError::Errno(errno) => errno.into(),
        other => io::Error::other(other),
    }
}

/// If the last word of a line should be one of the debugger's own, its start and the choices.
type Keywords = fn(&str) -> Option<(usize, Vec<&'static str>)>;

/// What Tab offers.
pub(super) struct Completions {
    pub(super) keywords_after: Keywords,
    /// For any other word: the program's procedures, labels, variables and files, in order.
    pub(super) names: Vec<String>,
}

impl Completer for Completions {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        cursor: usize,
        _: &rustyline::Context<'_>,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        let is_in_word =
            |character: char| character.is_alphanumeric() || "_.$/".contains(character);
        let typed = &line[..cursor];
        let before = typed.trim_end_matches(is_in_word);
        let (start, words) = match (self.keywords_after)(typed) {
            Some((start, keywords)) => {
                (start, keywords.iter().map(|word| format!("{word} ")).collect())
            }
            None => (before.len(), self.names.clone()),
        };
        Ok((start, words.into_iter().filter(|word| word.starts_with(&typed[start..])).collect()))
    }
}

impl Hinter for Completions {
    type Hint = String;
}

impl Highlighter for Completions {}
impl Validator for Completions {}
impl Helper for Completions {}
