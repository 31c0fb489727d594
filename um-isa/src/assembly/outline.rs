//! The labels and constants of a text, for an editor. A line with an error has them too.

use um_cli::text::outline::{Outline, SymbolKind};

use super::assembler::span_within;
use super::scanner::{Scanner, register_in_either_case};
use super::symbols::Symbols;
use crate::editing::Outliner;

pub(super) fn outline(text: &str, symbols: &Symbols<'_>) -> Outline {
    let mut outliner = Outliner::default();
    for line in text.lines() {
        let (mut scanner, mut mnemonic, mut is_first_operand) = (Scanner::new(line), None, true);
        while !scanner.at_end() {
            if scanner.accept('{') {
                let _ = scanner.name("an instruction");
                continue;
            }
            let Some(name) = scanner.name_or_skip() else { continue };
            let (span, value) = (span_within(text, name), symbols.get(name));
            let Some(mnemonic) = mnemonic else {
                match scanner.accept(':') {
                    true => outliner.define(name, span, SymbolKind::Label, value),
                    false => mnemonic = Some(name),
                }
                continue;
            };
            if std::mem::take(&mut is_first_operand)
                && str::eq_ignore_ascii_case(mnemonic, ".define")
            {
                outliner.define(name, span, SymbolKind::Constant, value);
            } else if name != "." && (value.is_some() || register_in_either_case(name).is_none()) {
                outliner.refer(name, span);
            }
        }
    }
    outliner.outline
}
