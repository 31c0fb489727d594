//! Guesses at what the author meant: habits from other assemblers, word processors, and typos.

use um_cli::text::{Advice, Source, Span, abridge, nearest};

use super::assembler::{Assembler, Detail, span_within};
use super::error::{Cause, Fault};
use super::scanner::{Scanner, lower_case, register_in_either_case};
use super::symbols::Symbols;
use crate::spelling::Speller;

/// Every statement, as the manual writes it.
#[rustfmt::skip]
pub(crate) const FORMS: [&str; 34] = [
    "cmov a, b, c", "index a, b, c", "amend a, b, c", "add a, b, c", "mul a, b, c", "div a, b, c",
    "nand a, b, c", "halt", "alloc b, c", "abandon c", "out c", "in c", "load b, c",
    "const a, VALUE",
    ".word VALUE, ...", ".string \"text\"", ".zero N", ".define NAME, VALUE", ".origin N",
    ".file \"NAME\"", ".loc LINE [COLUMN]",
    "set a, VALUE", "copy a, b", "sub a, b, c", "inc a", "dec a", "get a, OFFSET", "put a, OFFSET",
    "jump TARGET", "call a, TARGET", "jz a, OFFSET", "jnz a, OFFSET", "print \"text\"", "outword a",
];

/// What to do about a fault.
pub(super) fn suggest(
    fault: &Fault,
    source: &Source,
    symbols: &Symbols<'_>,
    speller: &mut Speller,
) -> Option<Advice> {
    let (text, range) = (source.text(), fault.span.range());
    let start = text[..range.start].rfind('\n').map_or(0, |at| at + 1);
    let end = text[range.end..].find('\n').map_or(text.len(), |at| range.end + at);
    let (line, culprit, rest) = (&text[start..end], &text[range.clone()], &text[range.end..end]);
    if is_tufts(line) {
        return Some("this looks like the Tufts language; add `--language ums`".into());
    }
    match fault.cause {
        Cause::UnknownStatement(_) => unknown_statement(culprit, fault.span, rest),
        Cause::Undefined(_) if register_in_either_case(culprit).is_some() => {
            Some("a register cannot stand for a value".into())
        }
        Cause::Undefined(_) => speller.suggest(culprit, fault.span, symbols.names()),
        Cause::Redefined(_) => {
            let first = symbols.definition(culprit)?;
            let line = source.position(span_within(text, first)).line;
            Some(format!("the first definition is on line {line}").into())
        }
        Cause::Expected(..) if text[range.start..].starts_with("//") => {
            let slashes = Span::new(range.start..range.start + "//".len());
            Some(Advice::replace(slashes, ";", "comments start with `;` or `#`"))
        }
        Cause::Expected(..) => {
            let stray = stray_character(&text[range.start..end], fault.span);
            stray.or_else(|| Some(form(mnemonic_of(line)?)?.into()))
        }
        _ => None,
    }
}

/// For a character that a word processor or another alphabet brought in. It is at `span`, and
/// starts `rest`, the rest of its line.
pub(crate) fn stray_character(rest: &str, span: Span) -> Option<Advice> {
    let first = rest.chars().next()?;
    let straighten = |quotes: &str, straight: &str| {
        let mut advice =
            Advice::quoting(span, straight, "this is a curly quote; write a straight one,");
        let closing = rest.char_indices().skip(1).find(|&(_, next)| quotes.contains(next));
        advice.edits.extend(closing.map(|(at, quote)| {
            let start = span.range().start + at;
            (Span::new(start..start + quote.len_utf8()), straight.to_owned())
        }));
        advice
    };
    Some(match first {
        '“' | '”' | '„' | '«' | '»' => straighten("“”«»", "\""),
        '‘' | '’' => straighten("’", "'"),
        '–' | '—' | '−' => Advice::quoting(span, "-", "write a plain"),
        '\x1b' => "this starts a terminal's colour code; save the program as plain text".into(),
        _ if first.is_alphabetic() && !first.is_ascii() => {
            "names take only ASCII letters, digits and `_`".into()
        }
        _ => return None,
    })
}

fn is_tufts(line: &str) -> bool {
    let code = line.split([';', '#', '"']).next().unwrap_or(line);
    code.contains(":=") || matches!(code.split_whitespace().next(), Some(".temps" | ".section"))
}

/// Offers the first likely statement that takes the operands as they are.
fn unknown_statement(word: &str, span: Span, rest: &str) -> Option<Advice> {
    if let Some(advice) = workaround(&lower_case(word)) {
        return Some(advice.into());
    }
    let operands = without_comment(rest);
    let likely = match synonyms(&lower_case(word)) {
        [] => {
            let dotted = format!(".{}", lower_case(word));
            let names = || FORMS.into_iter().map(name_of);
            Vec::from_iter(names().find(|&name| name == dotted).or_else(|| nearest(word, names())))
        }
        names => names.to_vec(),
    };
    if let Some(name) = likely.iter().find(|name| is_well_formed(&format!("{name} {operands}"))) {
        let hint = format!("write `{}`", abridge(&format!("{name} {operands}")));
        return Some(Advice::replace(span, *name, hint));
    }
    match likely.first() {
        Some(name) => {
            Some(format!("did you mean `{name}`? It is written `{}`", form_of(name)?).into())
        }
        None => {
            operands.is_empty().then(|| Advice::quoting(span.after(), ":", "a label ends with"))
        }
    }
}

/// For a statement of other assemblers that has no equal here, and must not be taken for a typo.
fn workaround(word: &str) -> Option<&'static str> {
    Some(match word {
        "ret" | "return" => "return from `call a, TARGET` with `jump a`",
        "not" => "`nand a, b, b` sets `a` to the complement of `b`",
        "and" => "`nand a, b, c` and then `nand a, a, a` set `a` to `b & c`",
        "or" | "xor" => "`nand` is the only bitwise instruction; build the others from it",
        "cmp" | "je" | "jne" | "jnc" | "beq" | "bne" => {
            "compare with `sub`, and then `jz` or `jnz`"
        }
        "push" | "pop" => {
            "the machine has no stack; keep one in an array, with `amend` and `index`"
        }
        _ => return None,
    })
}

/// What we call the statement that other assemblers call `word`.
fn synonyms(word: &str) -> &'static [&'static str] {
    match word {
        "mov" | "move" | "mv" => &["copy", "const", "set", "cmov"],
        "li" | "lv" | "ldi" | "movi" | "loadv" | "loadval" | "ortho" | "orthography" => {
            &["const", "set"]
        }
        "jmp" | "j" | "jr" | "b" | "br" | "bra" | "goto" => &["jump"],
        "beqz" | "bz" | "cbz" => &["jz"],
        "bnez" | "bnz" | "cbnz" => &["jnz"],
        "jal" | "jalr" | "jsr" | "bl" => &["call"],
        "ld" | "lw" | "ldr" | "sload" | "segload" => &["index", "get"],
        "st" | "sw" | "str" | "store" | "sstore" | "segstore" => &["amend", "put"],
        "map" | "new" | "malloc" | "allocate" => &["alloc"],
        "unmap" | "free" | "delete" => &["abandon"],
        "output" | "putc" | "putchar" | "puts" | "write" => &["out", "print"],
        "input" | "getc" | "getchar" | "read" => &["in"],
        "loadp" | "loadprog" => &["load"],
        "hlt" | "stop" | "exit" => &["halt"],
        "mult" | "multiply" | "imul" => &["mul"],
        "divide" | "udiv" | "divu" => &["div"],
        ".data" | ".long" | ".int" | ".byte" | "dd" | "dw" => &[".word"],
        ".ascii" => &[".string"],
        ".space" | ".skip" | ".res" => &[".zero"],
        ".equ" | ".set" | ".const" => &[".define"],
        ".org" => &[".origin"],
        _ => &[],
    }
}

/// Whether a statement assembles, given that its names are defined and are not registers.
fn is_well_formed(statement: &str) -> bool {
    let is_harmless = |fault: &Fault| match fault.cause {
        Cause::Undefined(_) => register_in_either_case(&statement[fault.span.range()]).is_none(),
        Cause::NotYetDefined(_) | Cause::Empty => true,
        _ => false,
    };
    Assembler::run(statement, Detail::Everything).faults.iter().all(is_harmless)
}

fn without_comment(operands: &str) -> &str {
    let mut scanner = Scanner::new(operands);
    scanner.skip_to_end();
    operands[..span_within(operands, scanner.culprit()).range().end].trim()
}

fn mnemonic_of(line: &str) -> Option<&str> {
    let mut scanner = Scanner::new(line);
    loop {
        let name = scanner.name("").ok()?;
        if !scanner.accept(':') {
            return Some(name);
        }
    }
}

fn form(mnemonic: &str) -> Option<String> {
    form_of(mnemonic).map(|form| format!("the form is `{form}`"))
}

fn form_of(mnemonic: &str) -> Option<&'static str> {
    FORMS.into_iter().find(|form| name_of(form).eq_ignore_ascii_case(mnemonic))
}

fn name_of(form: &str) -> &str {
    form.split_once(' ').map_or(form, |(name, _)| name)
}
