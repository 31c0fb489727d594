//! Contextual keywords and numbers: the tokens whose meaning depends on the program's own names.
//!
//! No extension may change a program that is valid without it. So the keywords of extensions can
//! be names, and `0xa` is 0 followed by the name `xa` if the program is valid when read that way.

use std::collections::HashSet;

use super::lex::{lex, too_large};
use super::parse::parses_without_prefixes;
use super::token::Keyword::{
    Break, Continue, Do, Let, Local, PrintInt, PrintNum, Procedure, Return, Scan, ScanInt, ScanNum,
    While,
};
use super::token::{Kind, Lexed, Token};
use crate::diagnostic::Problem;
use crate::operator::{Arithmetic, Operator};

/// The tokens of `text`, ready for the parser.
pub(crate) fn tokens(text: &str) -> Lexed {
    let Lexed { mut tokens, mut problems, certain_until } = lex(text);
    demote_once_bound(&mut tokens);
    let is_hex = |pair: &[Token]| looks_hexadecimal(text, pair[0], pair[1]);
    let is_named = demote_where_visible(text, &mut tokens);
    let mut hex = (1..tokens.len()).filter(|&at| is_hex(&tokens[at - 1..])).peekable();
    let stays_apart = hex.peek().is_none()
        || (hex.all(|at| is_named[at])
            && !tokens.iter().any(|token| implies_hexadecimal(token.kind))
            && parses_without_prefixes(text, &tokens));
    let tokens = if stays_apart { tokens } else { join_hexadecimal(text, tokens, &mut problems) };
    Lexed { tokens, problems, certain_until }
}

/// These keywords are names from the first `let` or `scan` that binds them to the end of the file.
fn demote_once_bound(tokens: &mut [Token]) {
    let mut demoted = Vec::new();
    for at in 1..tokens.len() {
        let Kind::Keyword(word @ (While | Do | PrintNum | ScanNum | Procedure | Return)) =
            tokens[at].kind
        else {
            continue;
        };
        if !demoted.contains(&word) && matches!(tokens[at - 1].kind, Kind::Keyword(Let | Scan)) {
            demoted.push(word);
        }
        if demoted.contains(&word) {
            tokens[at].kind = Kind::Name;
        }
    }
}

fn yields_to_names(kind: Kind) -> bool {
    matches!(kind, Kind::Keyword(Break | Continue | Local | PrintInt | ScanInt))
}

/// Makes `break`, `continue`, `local`, `printint` and `scanint` names wherever a variable or
/// procedure of that name is visible. Gives, for each token, whether it names something visible.
fn demote_where_visible(text: &str, tokens: &mut [Token]) -> Vec<bool> {
    let spelling = |token: Token| &text[token.span.range()];
    let headers = tokens.windows(2).filter(|pair| pair[0].kind == Kind::Keyword(Procedure));
    let procedures: HashSet<&str> = headers.map(|pair| spelling(pair[1])).collect();
    let (mut globals, mut locals) = (HashSet::new(), HashSet::new());
    // Within a procedure, how many of its braces are open.
    let mut depth = None;
    let mut is_named = vec![false; tokens.len()];
    for at in 0..tokens.len() {
        match (tokens[at].kind, depth) {
            (Kind::Keyword(Procedure), _) => depth = Some(0),
            (Kind::Mark(b'{'), Some(open)) => depth = Some(open + 1),
            (Kind::Mark(b'}'), Some(open @ 2..)) => depth = Some(open - 1),
            (Kind::Mark(b'}'), Some(_)) => (depth, locals) = (None, HashSet::new()),
            (kind, _) if kind == Kind::Name || yields_to_names(kind) => {
                let (word, next) = (spelling(tokens[at]), tokens[at + 1]);
                let before = at.checked_sub(1).map(|before| tokens[before].kind);
                let is_declared = before == Some(Kind::Keyword(Procedure));
                let is_bound =
                    matches!(before, Some(Kind::Keyword(Let | Local | Scan | ScanNum | ScanInt)));
                if is_bound || (depth == Some(0) && !is_declared) {
                    if depth.is_some() { &mut locals } else { &mut globals }.insert(word);
                }
                let is_called = next.kind == Kind::Mark(b'(') && !next.starts_line;
                is_named[at] = is_declared
                    || globals.contains(word)
                    || locals.contains(word)
                    || (is_called && procedures.contains(word));
                if is_named[at] {
                    tokens[at].kind = Kind::Name;
                }
            }
            _ => {}
        }
    }
    is_named
}

fn looks_hexadecimal(text: &str, zero: Token, word: Token) -> bool {
    let [zero, word] = [zero, word].map(|token| token.span.range());
    zero.end == word.start && &text[zero] == "0" && text[word].starts_with(['x', 'X'])
}

/// Whether the token belongs to an extension whose use makes every `0x` start a number.
fn implies_hexadecimal(kind: Kind) -> bool {
    use Arithmetic::{BitAnd, BitOr, BitXor, ShiftLeft, ShiftRight};
    yields_to_names(kind)
        || matches!(
            kind,
            Kind::Character(_)
                | Kind::Operator(Operator::Arithmetic(
                    BitAnd | BitOr | BitXor | ShiftLeft | ShiftRight
                ))
        )
}

fn join_hexadecimal(text: &str, tokens: Vec<Token>, problems: &mut Vec<Problem>) -> Vec<Token> {
    let mut joined: Vec<Token> = Vec::with_capacity(tokens.len());
    for token in tokens {
        let Some(zero) = joined.last_mut().filter(|zero| looks_hexadecimal(text, **zero, token))
        else {
            joined.push(token);
            continue;
        };
        let (digits, span) = (&text[token.span.range()][1..], zero.span.to(token.span));
        let value = if digits.is_empty() || !digits.bytes().all(|digit| digit.is_ascii_hexdigit()) {
            Err(Problem::new(span, "this is not a hexadecimal number")
                .hint("the digits after `0x` are 0 to 9 and a to f"))
        } else {
            u32::from_str_radix(digits, 16).map_err(|_| too_large(span))
        };
        let value = value.map_err(|problem| problems.push(problem));
        (zero.kind, zero.span) = (value.map_or(Kind::Invalid, Kind::Integer), span);
    }
    joined
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The text with each keyword in capitals, and each number in decimal.
    fn settled(text: &str) -> String {
        let show = |token: &Token| match token.kind {
            Kind::Keyword(_) => text[token.span.range()].to_uppercase(),
            Kind::Integer(value) => value.to_string(),
            _ => text[token.span.range()].to_owned(),
        };
        tokens(text).tokens.iter().map(show).collect::<Vec<_>>().join(" ").trim().to_owned()
    }

    #[test]
    fn binding_a_keyword_of_the_extensions_makes_it_a_name() {
        assert_eq!(settled("do let do do"), "DO LET do do");
        assert_eq!(settled("break scannum break break"), "BREAK SCANNUM break break");
    }

    #[test]
    fn a_local_name_hides_a_keyword_only_in_its_procedure() {
        assert_eq!(
            settled("procedure p(break) { if 1 then { let local } break local } break local"),
            "PROCEDURE p ( break ) { IF 1 THEN { LET local } break local } BREAK LOCAL"
        );
    }

    #[test]
    fn a_procedure_hides_a_keyword_only_in_calls() {
        assert_eq!(
            settled("printint(1) printint 1 procedure printint {}"),
            "printint ( 1 ) PRINTINT 1 PROCEDURE printint { }"
        );
    }

    #[test]
    fn a_number_is_hexadecimal_unless_the_program_is_valid_otherwise() {
        assert_eq!(settled("print 0xfF print 0X10"), "PRINT 255 PRINT 16");
        assert_eq!(settled("let xa print 0xa"), "LET xa PRINT 0 xa");
        assert_eq!(settled("let xa print (0xa)"), "LET xa PRINT ( 10 )");
        assert_eq!(settled("let xa print 1 & 0xa"), "LET xa PRINT 1 & 10");
        assert_eq!(settled("let xa print -0xa"), "LET xa PRINT - 10");
        assert_eq!(settled("let xa print 0xa print 0xb"), "LET xa PRINT 10 PRINT 11");
    }
}
