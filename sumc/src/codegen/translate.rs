//! Lays out the whole program: main, the procedures, the runtime routines, then data.

use std::collections::BTreeSet;

use super::assembly::Assembly;
use super::labels::Label;
use super::layout::{Area, Layout};
use super::runtime::Part;
use super::steps::{Context, LONGEST_INLINE_TEXT, translate_body};
use crate::postfix::code::{Code, Op, TextId};

/// Assembly text, or `None` if the program has more platters than an Orthography can name.
pub(crate) fn translate(code: &Code) -> Option<String> {
    let mut is_target = vec![false; code.steps.len()];
    let mut parts = BTreeSet::new();
    for step in &code.steps {
        match step.op {
            Op::Jump(target) | Op::JumpIf(_, target) => is_target[target.0] = true,
            Op::Array | Op::Free | Op::Index | Op::Amend => _ = parts.insert(Part::Arrays),
            _ => {}
        }
    }
    let mut context = Context { code, layout: Layout::new(code), is_target, parts };

    let mut asm = Assembly::default();
    asm.lines(0, "; r0 is always 0, r1 is the frame, r2 to r6 hold values, and r7 is scratch.");
    if context.parts.contains(&Part::Arrays) {
        Part::ArraySetup.emit(&mut asm);
    }
    let mut fixed_areas = vec![(Label::Globals, translate_body(&mut context, &mut asm, None)?)];
    for id in code.symbols.procedure_ids() {
        let slots = translate_body(&mut context, &mut asm, Some(id))?;
        match context.layout.area(Some(id)) {
            Area::Fixed(label) => fixed_areas.push((label, slots)),
            Area::Array(_) => {
                asm.lines(0, format_args!("    .define {}, {slots}", Label::FrameSize(id)))
            }
        }
    }
    context.parts.into_iter().for_each(|part| part.emit(&mut asm));

    asm.lines(0, "\n; Data.");
    for (label, slots) in fixed_areas {
        asm.lines(slots, format_args!("{label}: .zero {slots}"));
    }
    for (id, text) in code.texts.iter().enumerate() {
        if text.len() > LONGEST_INLINE_TEXT {
            asm.lines(1, format_args!("{}: .word {}", Label::Text(TextId(id)), text.len()));
            asm.lines(text.len(), format_args!("    .string \"{}\"", text.escape_ascii()));
        }
    }
    asm.fits().then(|| asm.into_text())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::postfix::lower::tests::lowered;

    /// The operator of each instruction, up to the data.
    fn mnemonics(text: &str) -> String {
        let asm = translate(&lowered(text)).unwrap();
        let instructions = asm.lines().filter(|line| line.starts_with("    "));
        instructions.filter_map(|line| line.split_whitespace().next()).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn intermediate_values_and_recent_variables_stay_in_registers() {
        assert_eq!(
            mnemonics("scan a  let b = (a * a) + (a / a)"),
            "in const amend mul div add const amend halt"
        );
    }

    #[test]
    fn a_comparison_feeds_its_branch_directly() {
        assert_eq!(
            mnemonics("scan a  if a < 10 then { print \"y\" }"),
            "in const amend const div const const cmov load const out halt"
        );
    }

    #[test]
    fn only_recursion_allocates() {
        let allocations = |text| mnemonics(text).matches("alloc").count();
        assert_eq!(allocations("procedure p(a) { let b = a  return a + b }  p(p(1))"), 0);
        assert_eq!(allocations("procedure p(a) { let b = a  return a + p(b) }"), 1);
    }
}
