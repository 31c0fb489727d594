//! What people write by mistake: habits from other languages, word processors, and typos.

use um_cli::text::nearest;

use super::token::RESERVED;
use crate::diagnostic::Advice;
use crate::source::Span;
use crate::suggestion::Suggestion;

/// If another language's spelling of an operator is at offset `at`: that, and what to write.
pub(super) fn foreign_operator(text: &str, at: usize) -> Option<(Span, Advice)> {
    const SPELLINGS: [(&str, &str); 9] = [
        ("===", "="),
        ("==", "="),
        ("!==", "!="),
        ("<>", "!="),
        ("=<", "<="),
        ("=>", ">="),
        ("&&", "AND"),
        ("||", "OR"),
        (">>>", ">>"),
    ];
    let (symbol, ours) =
        SPELLINGS.into_iter().find(|(symbol, _)| text[at..].starts_with(symbol))?;
    let span = Span::new(at..at + symbol.len());
    let hint = format!("write `{ours}`{}", if ours == "=" { " to compare" } else { "" });
    Some((span, Advice::replace(span, set_apart(text, span, ours), hint)))
}

/// The `word` to put in place of `span`, with a space on each side where it would join a name.
pub(super) fn set_apart(text: &str, span: Span, word: &str) -> String {
    let is_in_name = |character: char| character.is_ascii_alphanumeric() || character == '_';
    let space = |joins: bool| if joins && word.starts_with(is_in_name) { " " } else { "" };
    let before = space(text[..span.range().start].ends_with(is_in_name));
    format!("{before}{word}{}", space(text[span.range().end..].starts_with(is_in_name)))
}

/// If `text` starts with an operator that has no S-UM spelling, that operator. What to write in
/// its place depends on its operands.
pub(super) fn missing_operator(text: &str) -> Option<&'static str> {
    const SYMBOLS: [&str; 16] = [
        ":=", "+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=", "<<=", ">>=", "++", "--", "**", "~",
        "!",
    ];
    SYMBOLS.into_iter().find(|symbol| text.starts_with(symbol) && !text.starts_with("!="))
}

/// Advice on a character that starts no token, given the text from it on.
pub(super) fn stray_character(text: &str, span: Span) -> Option<Advice> {
    let mut characters = text.chars();
    let first = characters.next()?;
    // Puts `ours` in place of this quote and the next of those that close one, if that is near.
    let requote = |closers: &str, ours: &str, hint: &str| {
        const LONGEST_QUOTATION: usize = 1000;
        let line = text.char_indices().skip(1).take(LONGEST_QUOTATION);
        let closing = line.take_while(|&(_, c)| c != '\n').find(|&(_, c)| closers.contains(c));
        let Some((at, closer)) = closing else { return hint.into() };
        let (start, inside) = (span.range().start, &text[first.len_utf8()..at]);
        let whole = Span::new(start..start + at + closer.len_utf8());
        Advice::replace(whole, format!("{ours}{inside}{ours}"), hint)
    };
    Some(match (first, characters.next(), characters.next()) {
        ('‘' | '’', Some(' '..='~'), Some('’')) => {
            requote("’", "'", "this is a curly quote; a character takes straight ones, `'`")
        }
        ('“' | '”' | '„' | '‘' | '’' | '«' | '»', ..) => {
            let closers = if matches!(first, '‘' | '’') { "’" } else { "“”«»\"" };
            requote(closers, "\"", "this is a curly quote; strings take straight ones, `\"`")
        }
        ('`', ..) => requote("`", "\"", "strings take double quotes, `\"`"),
        ('–' | '—' | '−', ..) => Advice::quoting(span, "-", "write a plain"),
        ('#', ..) => Advice::quoting(span, "//", "comments start with"),
        ('\x1b', ..) => {
            "this starts a terminal's colour code; save the program as plain text".into()
        }
        ('.', Some('0'..='9'), _) => "values are whole numbers".into(),
        _ if first.is_alphabetic() => "names take only ASCII letters, digits and `_`".into(),
        _ => return None,
    })
}

/// Every word that may be other than a name.
pub fn keywords<'a>() -> impl Iterator<Item = &'a str> {
    RESERVED.into_iter().map(|(spelling, _)| spelling)
}

/// For a keyword in the wrong case.
pub(crate) fn wrong_case(word: &str, span: Span) -> Option<Suggestion> {
    let keyword =
        keywords().find(|keyword| keyword.eq_ignore_ascii_case(word) && *keyword != word)?;
    let reach = "it takes all to its right, so enclose it in parentheses before an `AND` or `OR`";
    let suggestion = Suggestion::replace(span, keyword, format!("write `{keyword}`, not `{word}`"));
    Some(suggestion.with_caveat((keyword == "NOT").then_some(reach)))
}

/// For a word of another language that has a counterpart.
pub(crate) fn foreign_word(word: &str, span: Span, is_in_procedure: bool) -> Option<Suggestion> {
    let ours = match word {
        "elif" | "elsif" | "elseif" => "else if",
        "def" | "fn" | "func" | "function" | "proc" | "void" => "procedure",
        "var" | "const" | "int" if is_in_procedure => "local",
        "var" | "const" | "int" => "let",
        "loop" => "while 1 do",
        "true" | "True" => "1",
        "false" | "False" | "null" | "NULL" | "nil" | "None" => "0",
        "EOF" => "4294967295",
        "mod" => "%",
        "xor" | "XOR" => "^",
        "len" | "size" | "strlen" => "length",
        "putchar" => "print",
        "printstr" | "prints" => "printstring",
        _ => return None,
    };
    Some(Suggestion::replace(span, ours, format!("S-UM has no `{word}`; use `{ours}`")))
}

/// For a `statement` such as `exit(1)` or `quit`, whose first word is `word`.
pub(crate) fn foreign_halt(word: &str, statement: Span) -> Option<Suggestion> {
    let hint = format!("S-UM has no `{word}`; end the program, always with status 0, by `halt()`");
    matches!(word, "exit" | "quit" | "abort" | "stop")
        .then(|| Suggestion::replace(statement, "halt()", hint))
}

/// For a word that no other can simply replace. Such a word is not taken for a typo.
pub(crate) fn explanation(word: &str) -> Option<String> {
    let advice = match word {
        "for" => "count as in `let i = 0  while i < 10 do { let i = i + 1 }`",
        "println" | "puts" | "printf" => {
            r#"write a line as in `print "n = "; printnum 7; print "\n"`"#
        }
        "getchar" | "input" | "read" | "scanf" => {
            "read a byte with `scan c`, or a number with `scannum n`"
        }
        _ if keywords().any(|keyword| keyword == word) => {
            return Some(format!("`{word}` is no keyword here, as the program uses it as a name"));
        }
        _ => return None,
    };
    Some(format!("S-UM has no `{word}`; {advice}"))
}

/// Suggests the candidate that is nearest to `word`, if a slip of the fingers explains the gap.
pub(crate) fn misspelling<'a>(
    word: &str,
    span: Span,
    candidates: impl Iterator<Item = &'a str>,
) -> Option<Suggestion> {
    let meant = nearest(word, candidates).filter(|_| explanation(word).is_none())?;
    Some(Suggestion::replace(span, meant, format!("did you mean `{meant}`?")))
}
