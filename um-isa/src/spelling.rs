//! Suggestions for misspelt labels, within a bound on the work.

use um_cli::text::{Advice, Span, nearest};

/// How many labels one assembly may compare with undefined names, beyond its first search.
const MAX_COMPARISONS: usize = 1_000_000;

#[derive(Default)]
pub(crate) struct Speller {
    comparisons: usize,
}

impl Speller {
    pub(crate) fn suggest<'a>(
        &mut self,
        name: &str,
        span: Span,
        labels: impl Iterator<Item = &'a str>,
    ) -> Option<Advice> {
        if self.comparisons > MAX_COMPARISONS {
            return None;
        }
        let label = nearest(name, labels.inspect(|_| self.comparisons += 1))?;
        Some(Advice::replace(span, label, format!("did you mean `{label}`?")))
    }
}
