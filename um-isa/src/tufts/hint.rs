//! Guesses at what the author meant: habits from C and other assemblers, and typos.

use um_cli::text::{Advice, Span, nearest};

use super::lex::{Kind, RESERVED, Token};

const DIRECTIVES: [&str; 6] = [".section", ".data", ".space", ".string", ".zero", ".temps"];

/// The first word of each instruction that has one, and the instruction's form.
const FORMS: [(&str, &str); 8] = [
    ("goto", "`goto VALUE` or `goto VALUE linking REGISTER`"),
    ("if", "`if (CONDITION) goto VALUE` or `if (CONDITION) TARGET := VALUE`"),
    ("push", "`push VALUE on stack REGISTER`"),
    ("pop", "`pop TARGET off stack REGISTER` or `pop stack REGISTER`"),
    ("output", "`output VALUE` or `output \"text\"`"),
    ("unmap", "`unmap m[REGISTER]`"),
    ("inactivate", "`inactivate m[REGISTER]`"),
    ("halt", "`halt`"),
];

/// Every word with a meaning of its own, somewhere in the grammar.
pub(crate) fn keywords() -> impl Iterator<Item = &'static str> {
    let reserved = RESERVED.into_iter().filter(|&word| word != "here");
    reserved.chain(["map", "unmap", "mod", "linking"]).chain(DIRECTIVES)
}

pub(super) fn directive(unknown: &Token<'_>) -> Option<Advice> {
    let Token { text, span, .. } = *unknown;
    match text {
        ".word" | ".long" => Some(Advice::quoting(span, ".data", "write")),
        ".text" | ".init" | ".rodata" => {
            Some(Advice::quoting(span, format!(".section {}", &text[1..]), "write"))
        }
        _ => nearest(text, DIRECTIVES).map(|name| did_you_mean(span, name)),
    }
}

fn did_you_mean(span: Span, word: &str) -> Advice {
    Advice::replace(span, word, format!("did you mean `{word}`?"))
}

/// For a statement that goes wrong between the tokens `before` and the tokens `after`.
pub(super) fn unexpected(before: &[Token<'_>], after: &[Token<'_>]) -> Option<Advice> {
    let token = after.first()?;
    let count = |mark| before.iter().filter(|token| token.text == mark).count();
    let (previous, in_condition) = (before.last(), count("(") > count(")") && count("if") > 0);
    let follows_operand =
        previous.is_some_and(|token| token.kind != Kind::Mark || token.text == "]");
    // A word needs a space on each side, which a mark may not have had.
    let write_word = |word: &str, words: &str| {
        let touches = |other: Option<&Token<'_>>| {
            let [own, other] = [token, other?].map(|token| token.span.range());
            (own.start == other.end || own.end == other.start).then_some(" ")
        };
        let [left, right] = [previous, after.get(1)].map(|other| touches(other).unwrap_or(""));
        Advice::replace(token.span, format!("{left}{word}{right}"), format!("{words} `{word}`"))
    };
    Some(match token.text {
        "=" => Advice::quoting(token.span, if in_condition { "==" } else { ":=" }, "write"),
        "+=" | "-=" => "write the assignment in full, as in `r1 := r1 + 1`".into(),
        "<" | ">" | "<=" | ">=" if in_condition => {
            write_word(&format!("{}s", token.text), "comparisons are signed; write")
        }
        "%" => write_word("mod", "write"),
        "^" => write_word("xor", "write"),
        "/*" => "comments start with `#` or `//`".into(),
        "(" if count(":=") > 0 && count("segment") == 0 => "values take no parentheses".into(),
        "+" | "-" | "*" | "/" | "&" | "|" | "mod" | "xor" | "nand"
            if follows_operand && before.len() > 2 =>
        {
            "a value has at most one operator; use another instruction".into()
        }
        "0" if previous.is_some_and(|token| token.text == "[") => {
            "a segment is named by a register, such as the `.zero` register".into()
        }
        _ => {
            return upper_case_register(token.text, token.span).or_else(|| match before.first() {
                Some(first) => form(first.text),
                None => first_word(token, after.get(1)?),
            });
        }
    })
}

pub(super) fn upper_case_register(word: &str, span: Span) -> Option<Advice> {
    matches!(word.as_bytes(), [b'R', b'0'..=b'7'])
        .then(|| Advice::quoting(span, word.to_lowercase(), "write"))
}

fn form(word: &str) -> Option<Advice> {
    let (_, form) = FORMS.iter().find(|(first, _)| *first == word)?;
    Some(format!("the form is {form}").into())
}

fn first_word(token: &Token<'_>, next: &Token<'_>) -> Option<Advice> {
    if token.kind != Kind::Word {
        return None;
    }
    let hint = match token.text {
        _ if next.text == ":=" => "only a register or `m[REGISTER][VALUE]` can be assigned",
        "jmp" | "jump" | "call" => return form("goto"),
        "print" | "out" if next.kind != Kind::End => return form("output"),
        "mov" | "move" => "assign with `:=`, as in `r1 := r2`",
        "input" => "the form is `TARGET := input()`",
        "return" | "ret" => "return with `goto REGISTER`, where the register holds the link",
        word => match nearest(word, FORMS.map(|(first, _)| first)) {
            Some(keyword) => return Some(did_you_mean(token.span, keyword)),
            None if next.kind == Kind::End => {
                return Some(Advice::quoting(token.span.after(), ":", "a label ends with"));
            }
            None => return None,
        },
    };
    Some(hint.into())
}
