//! Damaged programs and arbitrary bytes get a program or a message, and never a panic.

use fastrand::Rng;
use sumc::{Compiler, Error, Source, Stage};

use crate::sum::examples::Example;
use crate::sum::ways::cases;

const FRAGMENTS: &str = "let print scan if then else NOT AND OR while do printnum scannum procedure \
    return break continue local printint scanint array free length halt printstring exit x y 0x 0xf ' 'a' & | ^ << >> ! ~ \
    += ++ := len true for ( ) [ ] { } , ; + - * / % < <= = != > \" \"é\" \\ /* */ // \n \r \t 0 1 \
    4294967295 4294967296 “ 字 \u{301} \u{feff} \u{202e} \x1b \0";

fn fragment(rng: &mut Rng) -> Vec<u8> {
    let fragments: Vec<&str> = FRAGMENTS.split(' ').collect();
    format!("{}{}", rng.choice(fragments).unwrap(), if rng.u8(..4) == 0 { "" } else { " " }).into()
}

fn damaged(rng: &mut Rng, examples: &[Example]) -> Vec<u8> {
    let mut bytes = rng.choice(examples).unwrap().text.clone().into_bytes();
    for _ in 0..rng.u8(1..4) {
        let start = rng.usize(..=bytes.len());
        let end = bytes.len().min(start + rng.usize(..12));
        let replacement = match rng.u8(..8) {
            0 => vec![rng.u8(..)],
            1 => bytes[start..end].repeat(rng.usize(..300)),
            2 | 3 => Vec::new(),
            _ => fragment(rng),
        };
        bytes.splice(start..end, replacement);
    }
    bytes
}

/// Whether the bytes compile. Every stage must end, and every message must render.
fn compiles(bytes: &[u8]) -> bool {
    let Ok(source) = Source::decode("fuzz.sum", bytes) else { return false };
    let mut compiler = Compiler::new(&source).optimise(bytes.len().is_multiple_of(2));
    let stages =
        [Stage::Tokens, Stage::Ast, Stage::Symbols, Stage::Folded, Stage::Postfix, Stage::Ir];
    let listing = compiler.emit(stages[bytes.len() / 2 % stages.len()]);
    let errors = match compiler.compile().and_then(|program| program.image_with_debug_info()) {
        Ok(_) => Vec::new(),
        Err(Error::Invalid(errors)) => errors,
        Err(other) => panic!("{other}"),
    };
    assert!(listing.is_ok() || !errors.is_empty());
    for diagnostic in errors.iter().chain(compiler.warnings()) {
        let place = format!("fuzz.sum:{}:{}\n", diagnostic.line(), diagnostic.column());
        assert!(diagnostic.to_string().contains(&place), "{place}{diagnostic}");
    }
    errors.is_empty()
}

#[test]
fn no_input_makes_the_compiler_panic() {
    let (examples, cases) = (Example::all(), cases(3000));
    let accepted = (0..cases).filter(|&seed| {
        let rng = &mut Rng::with_seed(seed);
        let bytes = match seed % 4 {
            0 => (0..rng.u8(..16)).flat_map(|_| fragment(rng)).collect(),
            1 => {
                let mark =
                    *rng.choice(&[&b""[..], b"\xff\xfe", b"\xfe\xff", b"\xef\xbb\xbf"]).unwrap();
                mark.iter().copied().chain((0..rng.u8(..24)).map(|_| rng.u8(..))).collect()
            }
            _ => damaged(rng, &examples),
        };
        std::panic::catch_unwind(|| compiles(&bytes))
            .unwrap_or_else(|_| panic!("seed {seed}: \"{}\"", bytes.escape_ascii()))
    });
    let accepted = accepted.count() as u64;
    assert!((cases / 50..cases / 2).contains(&accepted), "{accepted} of {cases} compiled");
}
