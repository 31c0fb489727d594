//! Suggested corrections. One is shown only if it has been tried, and mends the error.

use crate::diagnostic::{Advice, Problem};
use crate::source::Span;

/// How many bytes of source may be checked again for the sake of suggestions.
pub(crate) const MAX_RECHECKED_BYTES: usize = 32 << 20;
/// How many suggestions may be tried, however short the source.
const MAX_TRIALS: usize = 200;

#[derive(Debug)]
pub(crate) struct Suggestion {
    /// In the order of the source.
    edits: Vec<(Span, String)>,
    hints: Vec<String>,
    caveats: Vec<String>,
}

impl Suggestion {
    pub(crate) fn replace(span: Span, text: impl Into<String>, hint: String) -> Suggestion {
        Suggestion { edits: vec![(span, text.into())], hints: vec![hint], caveats: Vec::new() }
    }

    pub(crate) fn with_caveat(mut self, caveat: Option<&str>) -> Suggestion {
        self.caveats.extend(caveat.map(str::to_owned));
        self
    }

    /// This suggestion and a later one, to be followed together.
    pub(crate) fn and(mut self, later: Suggestion) -> Suggestion {
        self.edits.extend(later.edits);
        self.hints.extend(later.hints);
        self.caveats.extend(later.caveats);
        self
    }

    fn add_to(self, problem: &mut Problem) {
        let mut fix = Advice::from(self.hints.join("; "));
        fix.edits = self.edits;
        problem.fixes.push(fix);
        problem.hints.extend(self.hints.into_iter().chain(self.caveats));
    }

    /// The corrected text, and the offset in it at which the last edit ends.
    fn apply(&self, text: &str) -> (String, usize) {
        let (mut edited, mut done) = (String::new(), 0);
        for (span, replacement) in &self.edits {
            edited.extend([&text[done..span.range().start], replacement]);
            done = span.range().end;
        }
        let end = edited.len();
        (edited + &text[done..], end)
    }
}

/// An error, with the corrections that might suit it, likeliest first.
#[derive(Debug)]
pub(crate) struct Mistake {
    pub(crate) problem: Problem,
    pub(crate) suggestions: Vec<Suggestion>,
}

impl From<Problem> for Mistake {
    fn from(problem: Problem) -> Mistake {
        Mistake { problem, suggestions: Vec::new() }
    }
}

impl Mistake {
    pub(crate) fn or_try(mut self, suggestion: Option<Suggestion>) -> Mistake {
        self.suggestions.extend(suggestion);
        self
    }

    fn has_advice(&self) -> bool {
        !self.suggestions.is_empty() || !self.problem.hints.is_empty()
    }

    pub(crate) fn start(&self) -> usize {
        self.problem.span.range().start
    }
}

/// Why a text is no program. Each list is in the order of the source.
#[derive(Debug)]
pub(crate) enum Mistakes {
    /// These hide any others.
    Syntax(Vec<Mistake>),
    Meaning(Vec<Mistake>),
}

impl Mistakes {
    /// The errors to report. Each gains its first suggestion that works, as `check` finds, and any
    /// others on its line that the suggestion mends too are left out. Trying them reads at most
    /// `budget` bytes.
    pub(crate) fn with_working_suggestions(
        self,
        text: &str,
        check: Check,
        budget: usize,
    ) -> Vec<Problem> {
        let known = matches!(self, Mistakes::Meaning(_)).then(|| self.messages());
        let left = MAX_TRIALS.min(budget / text.len().max(1));
        let mut trial = Trial { check, known, left, passed: Vec::new() };
        let (mut problems, mut mended_until, mut remaining) = (Vec::new(), 0, Vec::new());
        for Mistake { mut problem, suggestions } in self.into_vec() {
            let start = problem.span.range().start;
            if start < mended_until && !remaining.contains(&problem.message) {
                continue;
            }
            let works = |each| Some((trial.follow(text, &each)?, each));
            if let Some((messages, suggestion)) = suggestions.into_iter().find_map(works) {
                let mends_others = trial.known.is_some();
                mended_until = if mends_others { line_end(text, start) } else { 0 };
                remaining = messages;
                suggestion.add_to(&mut problem);
            }
            trial.passed.push(start);
            problems.push(problem);
        }
        problems
    }

    fn messages(&self) -> Vec<String> {
        let Mistakes::Meaning(mistakes) = self else { return Vec::new() };
        mistakes.iter().map(|mistake| mistake.problem.message.clone()).collect()
    }

    fn into_vec(self) -> Vec<Mistake> {
        match self {
            Mistakes::Syntax(mistakes) | Mistakes::Meaning(mistakes) => mistakes,
        }
    }
}

/// Finds what is wrong with a text.
type Check = fn(&str) -> Option<Mistakes>;

struct Trial {
    check: Check,
    /// The errors in the text, unless a syntax error hides them.
    known: Option<Vec<String>>,
    /// How many more suggestions may be tried.
    left: usize,
    /// Where the errors before the one at hand start.
    passed: Vec<usize>,
}

impl Trial {
    /// The errors that remain after following the suggestion, or `None` if it causes one.
    fn follow(&mut self, text: &str, suggestion: &Suggestion) -> Option<Vec<String>> {
        self.left = self.left.checked_sub(1)?;
        let (edited, end) = suggestion.apply(text);
        let Some(found) = (self.check)(&edited) else { return Some(Vec::new()) };
        let line = suggestion.edits[0].0.range().start..=line_end(&edited, end);
        let is_caused = match (&found, &self.known) {
            (Mistakes::Syntax(_), Some(_)) => true,
            (Mistakes::Syntax(all), None) => {
                let next = all.iter().find(|each| !self.passed.contains(&each.start()));
                next.is_some_and(|next| {
                    next.start() < end
                        || (line.contains(&next.start()) && !self.can_mend(&edited, next))
                })
            }
            (Mistakes::Meaning(all), known) => all.iter().any(|each| {
                let is_known = |known: &Vec<_>| known.contains(&each.problem.message);
                line.contains(&each.start()) && !known.as_ref().map_or(each.has_advice(), is_known)
            }),
        };
        (!is_caused).then(|| found.messages())
    }

    /// Whether a later mistake on the line has a correction of its own. If so, it does not count
    /// against the suggestion that uncovered it.
    fn can_mend(&mut self, text: &str, mistake: &Mistake) -> bool {
        !mistake.problem.hints.is_empty()
            || mistake.suggestions.iter().any(|each| self.follow(text, each).is_some())
    }
}

fn line_end(text: &str, from: usize) -> usize {
    text[from..].find('\n').map_or(text.len(), |length| from + length)
}
