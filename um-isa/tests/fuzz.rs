//! Seeded random input for the image reader, the assembler and the disassembler.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use um_cli::text::Source;
use um_isa::{Image, Instruction, assemble, assemble_source, disassemble};

#[rustfmt::skip]
const TOKENS: &[&str] = &[
    "add", "JMP", "mov", "R1", "const", "out", "halt", "set", "jump", "jz", "call", "print", "get",
    ".word", ".string", ".zero", ".origin", ".define", "r1", "r7", "r8", "a", "b", "a:", "b:", ".",
    ",", ",", ":", "+", "-", "{", "}", "'", "\"", "\\", "\\x", "0", "7", "0x", "4294967295", "'a'",
    "\"s\"", "é", ";", " ", " ", " ", "\n", "\n", "\r", "\0", "\u{feff}",
];

const OPENINGS: &[&[u8]] = &[
    b"",
    b"\x7fELF\x01\x01\x01",
    b"\x7fELF\x02\x02\x01",
    b"\xff\xfe",
    b"\xfe\xff",
    b"\xef\xbb\xbf",
    b"UM program follows colon:",
];

fn platter() -> impl Strategy<Value = u32> {
    let clean = |platter| Instruction::decode(platter).map_or(platter, Instruction::encode);
    prop_oneof![Just(0), any::<u32>(), any::<u32>().prop_map(clean), 0xd000_0000..0xd000_0100u32]
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 5000,
        rng_seed: RngSeed::Fixed(2006),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_image_survives_the_round_trip(platters in vec(platter(), 1..60)) {
        let image = Image::from_platters(platters).unwrap();
        prop_assert_eq!(assemble(&disassemble(&image)), Ok(image));
    }

    #[test]
    fn any_bytes_are_read_exactly_or_refused_with_reason(
        opening in select(OPENINGS),
        rest in prop_oneof![vec(any::<u8>(), 0..80), vec(b' '..=b'~', 0..80)],
    ) {
        let bytes = [opening, &rest].concat();
        match Image::from_bytes(&bytes) {
            Ok(image) => prop_assert_eq!(image.to_bytes(), bytes),
            Err(error) => {
                let whole = !bytes.is_empty() && bytes.len() % 4 == 0;
                prop_assert!(!whole || error.to_string().contains("looks like"), "{}", error);
            }
        }
    }

    #[test]
    fn any_text_assembles_or_names_one_of_its_lines(
        text in prop_oneof![
            4 => vec(select(TOKENS), 0..12).prop_map(|tokens| tokens.concat()),
            4 => vec(select(TOKENS), 0..6).prop_map(|tokens| tokens.join(" ")),
            1 => any::<String>(),
        ],
    ) {
        if let Ok(source) = Source::decode("a.uma", text.as_bytes()) {
            let object = assemble_source(&source);
            prop_assert_eq!(object.image(), assemble(source.text()).ok());
            prop_assert!(object.diagnostics().iter().all(|one| !one.to_string().contains('\x1b')));
        }
        match assemble(&text) {
            Ok(image) => prop_assert_eq!(assemble(&disassemble(&image)), Ok(image)),
            Err(error) => {
                prop_assert!((1..=text.split(['\n', '\r']).count()).contains(&error.line));
                prop_assert!(!error.to_string().contains(char::is_control));
            }
        }
    }
}
