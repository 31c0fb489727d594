//! Lays out the whole program: the setup, main, the procedures, the runtime routines, then data.

use cranelift_entity::EntityRef;
use um_isa::{Image, assemble, assemble_with_labels};

use super::assembly::Assembly;
use super::debug_info::describe;
use super::expand::expand;
use super::function::{Context, Needs, translate_function};
use super::labels::Label;
use super::notes::Note;
use super::runtime::{Part, STACK_MARGIN, STACK_START};
use crate::error::Error;
use crate::flow::calls::CallGraph;
use crate::flow::ir::{Function, Op, Routine, Unit, Var};
use crate::postfix::code::Code;
use crate::source::Source;

/// The fewest platters that the stack starts with.
const SMALLEST_STACK: usize = 4096;

#[derive(Clone, Copy)]
pub(crate) struct Options {
    /// Whether every variable of the source is kept up to date in its home.
    pub(crate) keeps_variables: bool,
    /// Whether to note what debugging information needs. It changes no instruction.
    pub(crate) takes_notes: bool,
}

/// The assembly of a whole program, and what it was made from.
pub(crate) struct Translation<'a> {
    code: &'a Code,
    unit: Unit,
    asm: Assembly,
}

impl Translation<'_> {
    pub(crate) fn into_text(self) -> String {
        self.asm.text
    }

    pub(crate) fn image(&self) -> Image {
        assemble(&self.asm.text).expect("generated assembly is well formed")
    }

    /// Needs [`Options::takes_notes`].
    pub(crate) fn image_with_debug_info(
        &self,
        source: &Source,
        is_optimised: bool,
    ) -> Result<Image, Error> {
        let notes = self.asm.notes.as_ref().expect("notes were taken");
        let assembled =
            assemble_with_labels(&self.asm.text).expect("generated assembly is well formed");
        describe(source, self.code, &self.unit, notes, &assembled.labels, is_optimised)
            .attach(assembled.image)
            .map_err(|_| Error::DebugInfoTooLarge { name: source.name().into() })
    }
}

/// `None` if the program has more platters than an Orthography can name.
pub(crate) fn translate(mut unit: Unit, code: &Code, options: Options) -> Option<Translation<'_>> {
    unit.functions_mut().for_each(expand);
    let asm = lay_out(&unit, code, options)?;
    Some(Translation { code, unit, asm })
}

fn lay_out(unit: &Unit, code: &Code, options: Options) -> Option<Assembly> {
    let Options { keeps_variables, takes_notes } = options;
    let context = Context { code, calls: CallGraph::new(unit), keeps_variables };
    let instructions = || unit.functions().flat_map(Function::instructions);
    let has_arrays = instructions().any(|each| {
        matches!(each.op, Op::Index | Op::Routine(Routine::PrintString)) || each.op.renumbers()
    });
    let has_stack = unit.functions().any(|function| {
        function.instructions().any(|instruction| context.calls.recurses(function, instruction))
    });
    let setup = [has_arrays.then_some(Part::ArraySetup), has_stack.then_some(Part::StackSetup)];

    let (mut asm, mut needs) = (Assembly::new(takes_notes), Needs::default());
    asm.lines(0, "; r0 is 0, r1 is the stack pointer, r2 to r6 hold values, and r7 is scratch.");
    setup.iter().flatten().for_each(|part| part.emit(&mut asm));
    for function in unit.functions() {
        translate_function(&context, function, &mut asm, &mut needs)?;
    }
    asm.note(Note::Runtime);
    needs.parts.iter().for_each(|part| part.emit(&mut asm));

    asm.lines(0, "\n; Data.");
    if has_stack {
        asm.define(STACK_MARGIN, needs.largest_frame);
        asm.define(STACK_START, needs.largest_frame.next_power_of_two().max(SMALLEST_STACK));
    }
    let identifiers = instructions().filter_map(|instruction| match instruction.result {
        Some(Var::Identifier(cell)) => Some(cell.index() + 1),
        _ => None,
    });
    asm.zeros(Label::Globals, code.symbols.globals.len());
    asm.zeros(Label::Identifiers, identifiers.max().unwrap_or(0));
    let runtime = setup.iter().flatten().chain(&needs.parts).flat_map(|part| part.cells());
    runtime.for_each(|name| asm.zeros(Label::Runtime(name), 1));
    needs.cells.into_iter().for_each(|(label, length)| asm.zeros(label, length));
    for id in needs.texts {
        let text = &code.texts[id];
        asm.lines(1, format_args!("{}: .word {}", Label::Text(id), text.len()));
        asm.lines(text.len(), format_args!("    .string \"{}\"", text.escape_ascii()));
    }
    asm.fits().then_some(asm)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::flow::build::build;
    use crate::postfix::lower::tests::lowered;

    #[test]
    fn debugging_information_that_does_not_fit_is_named_as_the_cause() {
        let (source, code) = (Source::decode("a.sum", b"scan a").unwrap(), lowered("scan a"));
        let options = Options { keeps_variables: false, takes_notes: true };
        let mut translation = translate(build(&code), &code, options).unwrap();
        // Padding stands in for the description of a huge source.
        let room = Image::MAX_BYTES / size_of::<u32>() - translation.image().platters().len();
        translation.asm.lines(room, format_args!(".zero {room}"));
        assert_eq!(
            translation.image_with_debug_info(&source, false).err().unwrap().to_string(),
            "a.sum: its debugging information makes the image larger than the limit of 256 MiB"
        );
    }
}
