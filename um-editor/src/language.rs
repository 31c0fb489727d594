//! Which language a file is in, and the one setting that changes what a program means.

use std::path::Path;

use serde::Deserialize;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Language {
    Sum,
    Uma,
    Ums,
}

impl Language {
    /// By the extension of its files, which is also what editors call it.
    pub(crate) fn named(name: &str) -> Option<Language> {
        match &*name.to_ascii_lowercase() {
            "sum" => Some(Language::Sum),
            "uma" => Some(Language::Uma),
            "ums" => Some(Language::Ums),
            _ => None,
        }
    }

    pub(crate) fn of(path: &Path) -> Option<Language> {
        Language::named(path.extension()?.to_str()?)
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Language::Sum => "sum",
            Language::Uma => "uma",
            Language::Ums => "ums",
        }
    }
}

/// The values of `um-asm --comparisons`.
#[derive(Clone, Copy, Default, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Comparisons {
    #[default]
    Exact,
    Wrapping,
}

impl From<Comparisons> for um_isa::tufts::Comparisons {
    fn from(comparisons: Comparisons) -> Self {
        match comparisons {
            Comparisons::Exact => Self::Exact,
            Comparisons::Wrapping => Self::Wrapping,
        }
    }
}
