//! The errors for names that mean nothing, and what to suggest for them.

use crate::diagnostic::{Problem, abridge};
use crate::source::Span;
use crate::suggestion::{Mistake, Suggestion};
use crate::syntax::ast::Name;
use crate::syntax::habits;

/// How a name is used.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Value,
    Array,
    /// It starts a statement, so it may be meant as a keyword.
    Command,
    /// It starts a statement such as `x = 1`.
    Assigned,
}

pub(super) struct Unknown<'a> {
    pub(super) name: Name<'a>,
    pub(super) role: Role,
    pub(super) is_in_procedure: bool,
}

impl Unknown<'_> {
    pub(super) fn variable<'a>(&self, visible: impl Iterator<Item = &'a str>) -> Mistake {
        let (Name { text, span }, shown) = (self.name, abridge(self.name.text));
        // The explanations are of statements and procedures, so they do not suit a value.
        let explanation = habits::explanation(text).filter(|_| self.role == Role::Command);
        let mistake = self.mistake("name", explanation, visible);
        let (declaration, hint) = match self.role {
            _ if !mistake.problem.hints.is_empty() => return mistake,
            Role::Command => return mistake.or_try(habits::foreign_halt(text, span)),
            Role::Assigned => {
                let (start, hint) = (span.range().start, "to assign, put `let` before it");
                let suggestion = Suggestion::replace(Span::new(start..start), "let ", hint.into());
                return mistake.or_try(Some(suggestion));
            }
            Role::Array => ("array(100)", "make the array first, as in"),
            Role::Value => ("0", "declare it first, with"),
        };
        let hint = format!("{hint} `let {shown} = {declaration}`");
        let line = format!("let {text} = {declaration}\n");
        mistake.or_try(Some(Suggestion::replace(Span::default(), line, hint)))
    }

    pub(super) fn procedure<'a>(
        &self,
        call: Span,
        known: impl Iterator<Item = &'a str>,
    ) -> Mistake {
        self.mistake("procedure", habits::explanation(self.name.text), known)
            .or_try(habits::foreign_halt(self.name.text, call))
    }

    fn mistake<'a>(
        &self,
        noun: &str,
        explanation: Option<String>,
        known: impl Iterator<Item = &'a str>,
    ) -> Mistake {
        let Name { text, span } = self.name;
        let problem = Problem::new(span, format!("unknown {noun} `{}`", abridge(text)));
        let keywords = habits::keywords().filter(|_| self.role == Role::Command);
        Mistake::from(problem.maybe_hint(explanation))
            .or_try(habits::wrong_case(text, span))
            .or_try(habits::foreign_word(text, span, self.is_in_procedure))
            .or_try(habits::misspelling(text, span, known))
            .or_try(habits::misspelling(text, span, keywords))
    }
}
